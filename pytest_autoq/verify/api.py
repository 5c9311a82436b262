"""Defines the public checks. Each validates its options and hands over to the provers."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, ParamSpec, TypeVar

from pytest_autoq import run_context
from pytest_autoq.budget import Budget
from pytest_autoq.errors import InconclusiveError, InputError, require_proved
from pytest_autoq.options import OPTIONS, Check, checked_arguments
from pytest_autoq.result import Result
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.spec.states import StateSet

_Parameters = ParamSpec("_Parameters")
_Returned = TypeVar("_Returned")


def public_check(function: Callable[_Parameters, _Returned]) -> Callable[_Parameters, _Returned]:
    """Fills in the options that the caller left out from the run context, and keeps our frames out of errors."""
    parameters = inspect.signature(function).parameters

    @functools.wraps(function)
    def check(*arguments: _Parameters.args, **options: _Parameters.kwargs) -> _Returned:
        __tracebackhide__ = True
        for name, value in run_context.current().defaults.items():
            if name in parameters and (name not in options or (options[name] is None and OPTIONS[name].none_is_unset)):
                options[name] = value
        try:
            return function(*arguments, **options)
        except (InputError, InconclusiveError) as error:
            raise error.with_traceback(None) from error.__cause__

    return check


def _decided(check: Check, operands: Sequence[object], arguments: dict[str, Any]) -> Result:
    """Decides a claim within its timeout, and tells the run context of the result."""
    __tracebackhide__ = True
    options = checked_arguments(check, arguments)
    # Importing takes most of the time of a small check, so each kind loads only its own modules.
    if check is Check.TRIPLE:
        from pytest_autoq.verify.triple.check import decide_triple

        decide: Callable[..., Result] = decide_triple
    else:
        from pytest_autoq.verify.equivalence.check import decide_equivalence

        decide = decide_equivalence
    around, budget = run_context.current(), Budget(options.pop("timeout"))
    result = decide(*operands, budget, **options)
    if around.on_result is not None:
        around.on_result(result)
    return result


@public_check
def assert_triple(
    pre: StateSet | str | os.PathLike[str],
    circuit: object,
    post: StateSet | ProbabilityClaim | str | os.PathLike[str],
    *,
    equal: bool = False,
    up_to: Literal["global_phase", "scale"] | None = None,
    qubits: Iterable[object] | None = None,
    drop_final_measurements: bool = False,
    invariants: Sequence[StateSet | str | os.PathLike[str] | None] | None = None,
    coherent: bool | None = None,
    atol: float | None = None,
    timeout: float | None = None,
) -> Result:
    """Proves the Hoare triple {pre} circuit {post}: the circuit takes every state of `pre` into `post`.

    A name or a symbol of `pre` has the same value in `post`. If the circuit measures or resets, every branch that can
    occur must be in `post`, once it is normalised and up to a phase of its own. Under pytest, an option that you leave
    out is taken from the nearest `autoq` marker, flag or ini option.

    Args:
        pre: The inputs, as a `StateSet`, Dirac text, or the path of a `.hsl` or `.aut` file. An empty set is refused,
            since it would prove anything.
        circuit: Anything that `load_circuit` takes or returns.
        post: The allowed outputs, in the same forms as `pre`, or a comparison of a `probability`.
        equal: Whether all of `post` must be reached too, for each value of the names that both sides use.
        up_to: How an output may differ from its member of `post`. None compares amplitudes as written.
            `"global_phase"` allows one phase, the same for every input. `"scale"` allows each state a factor of its
            own, which is not zero.
        qubits: All the qubits from left to right, idle ones included: Cirq qubits, or else names or positions. By
            default Cirq's qubits are sorted, and others keep the order in which they were declared.
        drop_final_measurements: Whether to check the state just before the measurements that end the circuit.
        invariants: One set, or None, for each loop in source order. It holds the states just before the measurement
            that the loop tests, up to scale. A loop without one is followed until it reaches no new state.
        coherent: Whether the inputs must keep their relative phases through measurements. True requires one factor,
            shared by all inputs, for each history of outcomes, so the triple extends to superpositions of its inputs.
            None does not, but flags the proof as weak if the outcomes tell nothing about the input and yet the phases
            differ. False neither requires nor flags it.
        atol: How long the difference between an output and its member of `post` may be, 1e-6 by default. It applies
            only where a number is approximate.
        timeout: The seconds after which the verdict is unknown, 60 by default. Reading the input counts towards it,
            but is not interrupted.

    Returns:
        The result, whose verdict is "proved".

    Raises:
        RefutedError: If the triple is false. Its `result` holds a counterexample.
        InconclusiveError: If the triple was neither proved nor refuted.
        InputError: If the circuit, a specification or an option cannot be used.
        AssertionError: If the proof is weak and strict mode is on.

    Examples:
        >>> from pytest_autoq import assert_triple, bits, ket
        >>> x, y = bits("x", 1), bits("y", 1)
        >>> assert_triple(ket(x, y), "qreg q[2]; cx q[0], q[1];", ket(x, x ^ y)).exact
        True
        >>> bool(assert_triple("|0>", "qreg q[1]; y q;", "|1>", up_to="global_phase"))
        True
    """
    __tracebackhide__ = True
    return require_proved(_decided(Check.TRIPLE, (pre, circuit, post), locals()))


@public_check
def check_triple(
    pre: StateSet | str | os.PathLike[str],
    circuit: object,
    post: StateSet | ProbabilityClaim | str | os.PathLike[str],
    *,
    equal: bool = False,
    up_to: Literal["global_phase", "scale"] | None = None,
    qubits: Iterable[object] | None = None,
    drop_final_measurements: bool = False,
    invariants: Sequence[StateSet | str | os.PathLike[str] | None] | None = None,
    coherent: bool | None = None,
    atol: float | None = None,
    timeout: float | None = None,
) -> Result:
    """Decides whether the circuit takes every state of `pre` into `post`, and returns the result whatever it is.

    It takes the arguments of `assert_triple`, which describes them in full.

    Args:
        pre: The inputs, as a `StateSet`, Dirac text or a path.
        circuit: Anything that `load_circuit` takes or returns.
        post: The allowed outputs, or a comparison of a `probability`.
        equal: Whether all of `post` must be reached too.
        up_to: None for amplitudes as written, `"global_phase"` for one phase, or `"scale"` for a factor for each state.
        qubits: All the qubits from left to right.
        drop_final_measurements: Whether to check the state just before the measurements that end the circuit.
        invariants: One set, or None, for each loop in source order.
        coherent: Whether the inputs must keep their relative phases through measurements.
        atol: The tolerance where a number is approximate, 1e-6 by default.
        timeout: The seconds after which the verdict is unknown, 60 by default.

    Returns:
        The result, whose verdict is "proved", "refuted" or "unknown".

    Raises:
        InputError: If the circuit, a specification or an option cannot be used.

    Examples:
        >>> from pytest_autoq import bits, check_triple, ket
        >>> x = bits("x", 2)
        >>> result = check_triple(ket(x), "qreg q[2]; x q[1];", ket(x + 1))
        >>> print(result.verdict, dict(result.counterexample.values))
        refuted {'x': 1}
    """
    __tracebackhide__ = True
    return _decided(Check.TRIPLE, (pre, circuit, post), locals())


@public_check
def run(
    pre: StateSet | str | os.PathLike[str],
    circuit: object,
    *,
    qubits: Iterable[object] | None = None,
    drop_final_measurements: bool = False,
    timeout: float | None = None,
) -> StateSet:
    """Computes the set of states that the circuit makes of `pre`.

    Args:
        pre: The inputs, as a `StateSet`, Dirac text or a path.
        circuit: Anything that `load_circuit` takes or returns.
        qubits: All the qubits from left to right, as in `assert_triple`.
        drop_final_measurements: Whether to stop just before the measurements that end the circuit.
        timeout: The seconds after which to give up, 60 by default.

    Returns:
        The outputs, with the names of `pre`. Each branch of a measurement is a member, normalised unless it has
            symbols. After a loop, branches that differ only by a factor may be listed once.

    Raises:
        InconclusiveError: If the outputs could not be computed, as when the time runs out.
        InputError: If the circuit, the specification or an option cannot be used.

    Examples:
        >>> from pytest_autoq import ket, run
        >>> run(ket("*"), "qreg q[1]; h q;") == ket("+") | ket("-")
        True
    """
    options = checked_arguments(Check.RUN, locals())
    from pytest_autoq.verify.triple.check import outputs_of

    return outputs_of(pre, circuit, Budget(options.pop("timeout")), **options)


@public_check
def assert_equivalent(
    a: object,
    b: object,
    *,
    up_to: Literal["global_phase", "scale", "measurement"] | None = "global_phase",
    inputs: StateSet | str | os.PathLike[str] | None = None,
    permutation: Sequence[int] | Mapping[Any, Any] | None = None,
    ignore: Iterable[Any] | None = None,
    ignore_bits: Iterable[str] | None = None,
    qubits: Iterable[Any] | None = None,
    atol: float | None = None,
    timeout: float | None = None,
) -> Result:
    """Proves that two circuits agree on every input, superpositions included.

    The circuits may come from different frameworks. A classical bit that both declare is an output too. Under pytest,
    an option that you leave out is taken from the nearest `autoq` marker, flag or ini option.

    Args:
        a: The reference, as anything that `load_circuit` takes or returns. Its outputs are the expected ones.
        b: The circuit to compare with it.
        up_to: How the outputs may differ. `"global_phase"` allows one phase, the same for every input. None compares
            amplitudes as written, as a circuit that will be controlled needs. `"scale"` allows each member of `inputs`
            a phase of its own, and is `"global_phase"` without `inputs`. `"measurement"` asks only that the final
            measurements have the same probabilities, and ignores unmeasured qubits; if no compared bit comes from a
            measurement, every qubit counts as measured.
        inputs: The states to compare on, such as `ket("**0")` for a clean ancilla: a `StateSet`, Dirac text or a path.
            Their superpositions are covered too, except with `ignore`, `"scale"` or `"measurement"`.
        permutation: Where the qubits end up: `permutation[i]` is the position in `b`'s output of `a`'s qubit i. A
            mapping of positions or Cirq qubits serves too, such as the last value that `RouteCQC.route_circuit`
            returns.
        ignore: The positions in `a`'s output, or the Cirq qubits, that hold garbage. The other qubits must be in the
            same state, which may be a mixed one.
        ignore_bits: The classical bits that are not compared, by name: `["c[0]"]`, a whole register, or a Cirq key. A
            bit that is matched with one by name is left out too. Their measurements still disturb the qubits.
        qubits: All the qubits from left to right. By default two Cirq circuits are compared on the sorted union of
            theirs, and all other pairs by position.
        atol: How long the difference between the outputs may be, for an input of norm one, 1e-6 by default. It applies
            only where a number is approximate.
        timeout: The seconds after which the verdict is unknown, 60 by default.

    Returns:
        The result, whose verdict is "proved".

    Raises:
        RefutedError: If the circuits differ. Its `result` holds an input that shows it.
        InconclusiveError: If the equivalence was neither proved nor refuted.
        InputError: If a circuit or an option cannot be used.
        AssertionError: If the proof is weak and strict mode is on.

    Examples:
        >>> from pytest_autoq import assert_equivalent
        >>> assert_equivalent("qreg q[1]; h q; z q; h q;", "qreg q[1]; x q;").exact
        True
        >>> bool(assert_equivalent("qreg q[2]; swap q[0], q[1];", "qreg q[2];", permutation=[1, 0]))
        True
    """
    __tracebackhide__ = True
    return require_proved(_decided(Check.EQUIVALENCE, (a, b), locals()))


@public_check
def check_equivalent(
    a: object,
    b: object,
    *,
    up_to: Literal["global_phase", "scale", "measurement"] | None = "global_phase",
    inputs: StateSet | str | os.PathLike[str] | None = None,
    permutation: Sequence[int] | Mapping[Any, Any] | None = None,
    ignore: Iterable[Any] | None = None,
    ignore_bits: Iterable[str] | None = None,
    qubits: Iterable[Any] | None = None,
    atol: float | None = None,
    timeout: float | None = None,
) -> Result:
    """Decides whether two circuits agree on every input, and returns the result whatever it is.

    It takes the arguments of `assert_equivalent`, which describes them in full.

    Args:
        a: The reference circuit. Its outputs are the expected ones.
        b: The circuit to compare with it.
        up_to: None for amplitudes as written, `"global_phase"` for one phase, `"scale"` for a phase for each member of
            `inputs`, or `"measurement"` for the same probabilities in the final measurements.
        inputs: The states to compare on, such as `ket("**0")` for a clean ancilla.
        permutation: For each qubit of `a`, its position in `b`'s output.
        ignore: The positions in `a`'s output that hold garbage.
        ignore_bits: The classical bits, registers or Cirq keys that are not compared.
        qubits: All the qubits from left to right.
        atol: The tolerance where a number is approximate, 1e-6 by default.
        timeout: The seconds after which the verdict is unknown, 60 by default.

    Returns:
        The result, whose verdict is "proved", "refuted" or "unknown".

    Raises:
        InputError: If a circuit or an option cannot be used.

    Examples:
        >>> from pytest_autoq import check_equivalent
        >>> cnot, nothing = "qreg q[2]; cx q[0], q[1];", "qreg q[2];"
        >>> print(check_equivalent(cnot, nothing).verdict)
        refuted
        >>> print(check_equivalent(cnot, nothing, inputs="|0*>").verdict)
        proved
    """
    __tracebackhide__ = True
    return _decided(Check.EQUIVALENCE, (a, b), locals())
