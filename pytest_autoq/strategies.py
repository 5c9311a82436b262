"""Hypothesis strategies for testing circuit transformers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import cirq
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument

import pytest_autoq

if TYPE_CHECKING:
    from pytest_autoq.spec.states import StateSet

__all__ = ["CLIFFORD", "CLIFFORD_T", "REVERSIBLE", "ROTATIONS", "circuits", "mutants", "states"]

_Gate = cirq.Gate | st.SearchStrategy[cirq.Gate]
_MOST_TERMS = 8

# Failing circuits shrink towards the gates listed first.
REVERSIBLE: tuple[_Gate, ...] = (cirq.X, cirq.CNOT, cirq.SWAP, cirq.TOFFOLI, cirq.FREDKIN)
CLIFFORD: tuple[_Gate, ...] = (cirq.X, cirq.Z, cirq.H, cirq.S, cirq.Y, cirq.S**-1, cirq.CNOT, cirq.CZ, cirq.SWAP)
CLIFFORD_T: tuple[_Gate, ...] = (*CLIFFORD[:6], cirq.T, cirq.T**-1, *CLIFFORD[6:], cirq.TOFFOLI)
_ANGLES = st.integers(-628, 628).filter(bool).map(lambda hundredths: hundredths / 100)
ROTATIONS: tuple[_Gate, ...] = (_ANGLES.map(cirq.rz), _ANGLES.map(cirq.rx), _ANGLES.map(cirq.ry), cirq.CNOT, cirq.CZ)


def circuits(
    qubits: int | Iterable[cirq.Qid] | None = None,
    *,
    gates: Iterable[_Gate] = CLIFFORD_T,
    min_qubits: int = 1,
    max_qubits: int | None = None,
    min_depth: int = 0,
    max_depth: int | None = None,
) -> st.SearchStrategy[cirq.Circuit]:
    """Cirq circuits, which shrink towards fewer and simpler gates on fewer qubits.

    `qubits` is a number of `LineQubit`s or a list of qubits. Without it, the number is drawn, from `min_qubits` to
    `max_qubits` (4 by default). A circuit need not touch them all. Each of `gates` is a gate or a strategy for gates.
    The number of moments is from `min_depth` to `max_depth` (20 by default).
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
    """Single exact states of length one on `n` qubits, which shrink towards |0…0⟩."""
    _whole("n", n, 1)
    products = st.text("01+-", min_size=n, max_size=n).map(pytest_autoq.ket)

    @st.composite
    def superposition(draw: st.DrawFn) -> StateSet:
        count = 1 << draw(st.integers(0, min(n, int(math.log2(_MOST_TERMS)))))
        keys = draw(st.lists(st.integers(0, 2**n - 1), min_size=count, max_size=count, unique=True))
        terms = [pytest_autoq.phase(draw(st.integers(0, 7)), 8) * pytest_autoq.ket(f"{key:0{n}b}") for key in keys]
        return sum(terms[1:], terms[0]).normalized()

    return products | superposition()


def mutants(circuit: cirq.AbstractCircuit) -> st.SearchStrategy[cirq.Circuit]:
    """The circuit with one bug: a gate added, dropped, inverted, replaced or moved to other qubits.

    No mutant is equivalent to the circuit, even up to a global phase. Measurements are left as they are.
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
    return not cirq.allclose_up_to_global_phase(*matrices, atol=1e-3)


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
