"""Provides Hypothesis strategies for testing circuit transformers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import cirq
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument

from pytest_autoq.spec.coefficients import phase
from pytest_autoq.spec.states import StateSet, ket
from pytest_autoq.tolerances import MUTANT_DIFFERENCE

__all__ = ["CLIFFORD", "CLIFFORD_T", "REVERSIBLE", "ROTATIONS", "circuits", "mutants", "states"]

_Gate = cirq.Gate | st.SearchStrategy[cirq.Gate]
_MOST_TERMS = 8

# Failing circuits shrink towards the gates listed first.
REVERSIBLE: tuple[_Gate, ...] = (cirq.X, cirq.CNOT, cirq.SWAP, cirq.TOFFOLI, cirq.FREDKIN)
"""These gates for `circuits` permute basis states: X, CNOT, SWAP, Toffoli and Fredkin.

Examples:
    >>> from pytest_autoq.strategies import REVERSIBLE, circuits
    >>> classical = circuits(gates=REVERSIBLE)
"""
CLIFFORD: tuple[_Gate, ...] = (cirq.X, cirq.Z, cirq.H, cirq.S, cirq.Y, cirq.S**-1, cirq.CNOT, cirq.CZ, cirq.SWAP)
"""These gates for `circuits` generate the Clifford group: the Paulis, H, S and its inverse, CNOT, CZ and SWAP.

Examples:
    >>> from pytest_autoq.strategies import CLIFFORD, circuits
    >>> stabilizer_circuits = circuits(gates=CLIFFORD)
"""
CLIFFORD_T: tuple[_Gate, ...] = (*CLIFFORD[:6], cirq.T, cirq.T**-1, *CLIFFORD[6:], cirq.TOFFOLI)
"""These are the default gates of `circuits`: those of `CLIFFORD`, T and its inverse, and Toffoli.

Examples:
    >>> import cirq
    >>> from pytest_autoq.strategies import CLIFFORD_T, circuits
    >>> with_iswap = circuits(gates=(*CLIFFORD_T, cirq.ISWAP))
"""
_ANGLES = st.integers(-628, 628).filter(bool).map(lambda hundredths: hundredths / 100)
ROTATIONS: tuple[_Gate, ...] = (_ANGLES.map(cirq.rz), _ANGLES.map(cirq.rx), _ANGLES.map(cirq.ry), cirq.CNOT, cirq.CZ)
"""These gates for `circuits` make checks approximate: Rz, Rx and Ry by hundredths of a radian, CNOT and CZ.

Examples:
    >>> from pytest_autoq.strategies import CLIFFORD, ROTATIONS, circuits
    >>> mixed = circuits(gates=CLIFFORD + ROTATIONS)
"""


def circuits(
    qubits: int | Iterable[cirq.Qid] | None = None,
    *,
    gates: Iterable[cirq.Gate | st.SearchStrategy[cirq.Gate]] = CLIFFORD_T,
    min_qubits: int = 1,
    max_qubits: int | None = None,
    min_depth: int = 0,
    max_depth: int | None = None,
) -> st.SearchStrategy[cirq.Circuit]:
    """Generates Cirq circuits, which shrink towards fewer and simpler gates on fewer qubits.

    Args:
        qubits: A number of `LineQubit`s, or a list of qubits. A circuit need not touch them all. By default the number
            is drawn, from `min_qubits` to `max_qubits`.
        gates: The gates to draw from, each a Cirq gate or a strategy for gates. Failures shrink towards the first.
        min_qubits: The fewest qubits to draw.
        max_qubits: The most qubits to draw. By default it is 4, or `min_qubits` if that is more.
        min_depth: The fewest moments.
        max_depth: The most moments. By default it is 20, or `min_depth` if that is more.

    Returns:
        A strategy for `cirq.Circuit`s.

    Raises:
        hypothesis.errors.InvalidArgument: If an argument cannot be used, if `qubits` comes with a range of qubits, or
            if no gate fits.

    Examples:
        >>> import cirq
        >>> from hypothesis import given, settings
        >>> from pytest_autoq import assert_equivalent
        >>> from pytest_autoq.strategies import circuits
        >>> @settings(deadline=None, max_examples=5)
        ... @given(circuits(max_qubits=3))
        ... def test_eject_z(circuit):
        ...     assert_equivalent(circuit, cirq.eject_z(circuit))
        >>> test_eject_z()
    """
    if qubits is None:
        widths = _range("qubits", min_qubits, max_qubits, 4, least=1)
        registers = [cirq.LineQubit.range(width) for width in widths]
    elif min_qubits != 1 or max_qubits is not None:
        raise InvalidArgument("give either qubits, or min_qubits and max_qubits")
    else:
        registers = [_register(qubits)]  # type: ignore[list-item]
    depths = _range("depth", min_depth, max_depth, 20, least=0)
    choices = _choices(gates)
    on_registers = [_operations(choices, register) for register in registers]
    if all(operations.is_empty for operations in on_registers):
        raise InvalidArgument(f"no gate of gates={choices!r} fits on {len(registers[-1])} qubits")

    @st.composite
    def circuit(draw: st.DrawFn, operations: st.SearchStrategy[cirq.Operation], width: int) -> cirq.Circuit:
        drawn = draw(st.lists(operations, min_size=depths[0], max_size=depths[-1] * width))
        packed = cirq.Circuit(drawn)
        if len(packed) < depths[0]:
            packed = cirq.Circuit(drawn, strategy=cirq.InsertStrategy.NEW)
        return packed[: depths[-1]]

    return st.one_of(
        [
            circuit(each, len(register))
            for each, register in zip(on_registers, registers, strict=True)
            if not each.is_empty
        ]
    )


def states(n: int) -> st.SearchStrategy[StateSet]:
    """Generates single exact states of norm one, which shrink towards |0…0⟩.

    Args:
        n: The number of qubits.

    Returns:
        A strategy for `StateSet`s that have one member.

    Raises:
        hypothesis.errors.InvalidArgument: If `n` is not a whole number, 1 or more.

    Examples:
        >>> from hypothesis import given, settings
        >>> from pytest_autoq import assert_triple
        >>> from pytest_autoq.strategies import states
        >>> @settings(deadline=None, max_examples=5)
        ... @given(states(2))
        ... def test_h_undoes_itself(state):
        ...     assert_triple(state, "qreg q[2]; h q; h q;", state)
        >>> test_h_undoes_itself()
    """
    _whole("n", n, 1)
    products = st.text("01+-", min_size=n, max_size=n).map(ket)

    @st.composite
    def superposition(draw: st.DrawFn) -> StateSet:
        count = 1 << draw(st.integers(0, min(n, int(math.log2(_MOST_TERMS)))))
        keys = draw(st.lists(st.integers(0, 2**n - 1), min_size=count, max_size=count, unique=True))
        terms = [phase(draw(st.integers(0, 7)), 8) * ket(f"{key:0{n}b}") for key in keys]
        return sum(terms[1:], terms[0]).normalized()

    return products | superposition()


def mutants(circuit: cirq.AbstractCircuit) -> st.SearchStrategy[cirq.Circuit]:
    """Generates copies of a circuit with one bug: a gate added, dropped, inverted, replaced or moved to other qubits.

    The bug comes before the first measurement. No mutant is equivalent to the circuit, even up to a global phase.

    Args:
        circuit: The Cirq circuit to plant bugs in.

    Returns:
        A strategy for `cirq.Circuit`s.

    Raises:
        hypothesis.errors.InvalidArgument: If `circuit` is not a Cirq circuit.

    Examples:
        >>> import cirq
        >>> from hypothesis import given, settings
        >>> from pytest_autoq import check_equivalent
        >>> from pytest_autoq.strategies import mutants
        >>> circuit = cirq.Circuit(cirq.CNOT(*cirq.LineQubit.range(2)))
        >>> @settings(deadline=None, max_examples=5)
        ... @given(mutants(circuit))
        ... def test_every_mutant_is_caught(mutant):
        ...     assert check_equivalent(circuit, mutant).verdict == "refuted"
        >>> test_every_mutant_is_caught()
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InvalidArgument(f"mutants takes a Cirq circuit, not {circuit!r} (of type {type(circuit).__name__})")
    moments = list(circuit.moments)
    qubits = sorted(circuit.all_qubits()) or [cirq.LineQubit(0)]
    end = next((index for index, moment in enumerate(moments) if cirq.is_measurement(moment)), len(moments))
    extra = _operations(_choices(CLIFFORD_T), qubits)

    def added(index: int, operation: cirq.Operation) -> cirq.Circuit:
        return cirq.Circuit(*moments[:index], cirq.Moment(operation), *moments[index:])

    def changed(index: int, old: cirq.Operation) -> st.SearchStrategy[cirq.Circuit]:
        moved = st.permutations(qubits).map(lambda order: [old.with_qubits(*order[: len(old.qubits)])])
        inverse = cirq.inverse(old, None)
        replacements = st.sampled_from([[], [] if inverse is None else [inverse]]) | moved | extra.map(lambda op: [op])
        # The same qubits stay in the circuit, even if their only gate goes.
        idle = [cirq.I(q) for q in old.qubits if sum(q in moment.qubits for moment in moments) == 1]
        rest = cirq.Moment([operation for operation in moments[index] if operation is not old], idle)
        return replacements.filter(lambda new: _differ([old], new)).map(
            lambda new: cirq.Circuit(*moments[:index], *map(cirq.Moment, new), rest, *moments[index + 1 :])
        )

    places = [
        (index, operation)
        for index, moment in enumerate(moments[:end])
        for operation in moment
        if 0 < len(operation.qubits) <= 3 and cirq.has_unitary(operation) and _differ([operation], [])
    ]
    additions = st.builds(added, st.integers(0, end), extra)
    return additions | st.sampled_from(places).flatmap(lambda place: changed(*place)) if places else additions


def _differ(first: Sequence[cirq.Operation], second: Sequence[cirq.Operation]) -> bool:
    qubits = sorted({qubit for operation in (*first, *second) for qubit in operation.qubits})
    matrices = [cirq.Circuit(operations).unitary(qubit_order=qubits) for operations in (first, second)]
    return not cirq.allclose_up_to_global_phase(*matrices, atol=MUTANT_DIFFERENCE)


def _operations(choices: Sequence[_Gate], qubits: Sequence[cirq.Qid]) -> st.SearchStrategy[cirq.Operation]:
    def fits(gate: cirq.Gate) -> bool:
        return cirq.num_qubits(gate) <= len(qubits)

    @st.composite
    def operation(draw: st.DrawFn) -> cirq.Operation:
        gate, left = draw(gates), list(qubits)
        return gate.on(*[left.pop(draw(st.integers(0, len(left) - 1))) for _ in range(cirq.num_qubits(gate))])

    gates = st.one_of(
        [
            each.filter(fits) if isinstance(each, st.SearchStrategy) else st.just(each)
            for each in choices
            if isinstance(each, st.SearchStrategy) or fits(each)
        ]
    )
    return gates if gates.is_empty else operation()  # type: ignore[return-value]


def _choices(gates: object) -> list[_Gate]:
    listed: list[Any] = list(gates) if isinstance(gates, Iterable) and not isinstance(gates, str) else [gates]
    for each in listed:
        if not isinstance(each, cirq.Gate | st.SearchStrategy):
            raise InvalidArgument(f"gates must list Cirq gates or strategies for them, and it has {each!r}")
    return listed


def _register(qubits: object) -> Sequence[cirq.Qid]:
    if not isinstance(qubits, Iterable):
        return cirq.LineQubit.range(_whole("qubits", qubits, 1))
    listed = list(qubits)
    if not listed or not all(isinstance(each, cirq.Qid) for each in listed) or len(set(listed)) < len(listed):
        raise InvalidArgument(f"qubits must be a number or a list of different Cirq qubits, not {qubits!r}")
    return listed


def _range(name: str, low: object, high: object, default: int, *, least: int) -> range:
    first = _whole(f"min_{name}", low, least)
    return range(first, 1 + (max(first, default) if high is None else _whole(f"max_{name}", high, first)))


def _whole(name: str, value: object, least: int) -> int:
    if not isinstance(value, int) or isinstance(value, bool) or value < least:
        raise InvalidArgument(f"{name} must be a whole number, {least} or more, not {value!r}")
    return value
