"""The public checks. Each validates its options and hands over to the provers."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from pytest_autoq.automata.diagrams.family import DEFAULT_ATOL
from pytest_autoq.budget import DEFAULT_TIMEOUT, Budget
from pytest_autoq.result import Result
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.spec.states import StateSet
from pytest_autoq.verify.checks import decide_equivalence, decide_triple, outputs_of
from pytest_autoq.verify.options import asserting, check_choice, checked_amount, public_check, reusable

Spec = StateSet | str | os.PathLike[str]


@public_check
def check_triple(
    pre: Spec,
    circuit: object,
    post: Spec | ProbabilityClaim,
    *,
    equal: bool = False,
    up_to: Literal["global_phase", "scale"] | None = None,
    qubits: Iterable[object] | None = None,
    drop_final_measurements: bool = False,
    invariants: Sequence[Spec | None] | None = None,
    coherent: bool | None = None,
    atol: float | None = None,
    timeout: float | None = None,
) -> Result:
    """Decides whether `circuit` takes every state of `pre` into `post`, and returns the result whatever it is."""
    budget = Budget(checked_amount("timeout", timeout, DEFAULT_TIMEOUT, infinite=True))
    check_choice("equal", equal, (False, True))
    check_choice("up_to", up_to, (None, "global_phase", "scale"))
    check_choice("coherent", coherent, (None, False, True))
    check_choice("drop_final_measurements", drop_final_measurements, (False, True))
    return decide_triple(
        pre,
        circuit,
        post,
        budget,
        equal=equal,
        up_to=up_to,
        qubits=reusable(qubits),
        drop_final_measurements=drop_final_measurements,
        invariants=invariants,
        coherent=coherent,
        atol=checked_amount("atol", atol, DEFAULT_ATOL),
    )


assert_triple = asserting(check_triple, "Proves that `circuit` takes every state of `pre` into `post`.")


@public_check
def run(
    pre: Spec,
    circuit: object,
    *,
    qubits: Iterable[object] | None = None,
    drop_final_measurements: bool = False,
    timeout: float | None = None,
) -> StateSet:
    """The set of outputs, with the names of `pre`. Each branch of a measurement is a member, normalised."""
    budget = Budget(checked_amount("timeout", timeout, DEFAULT_TIMEOUT, infinite=True))
    check_choice("drop_final_measurements", drop_final_measurements, (False, True))
    return outputs_of(pre, circuit, budget, qubits=qubits, drop_final_measurements=drop_final_measurements)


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
    """Whether two circuits agree on every input, superpositions included, or on all that `inputs` spans.

    Args:
        a: A circuit. Its outputs are the expected ones.
        b: The circuit to compare with it.
        up_to: None for amplitudes as written, "global_phase" for one phase for all inputs, "scale" for a phase for each
            member of `inputs`, or "measurement" for the same probabilities in the final measurements.
        inputs: The states to compare on, such as `ket("***00")` for clean ancillas.
        permutation: `permutation[i]` is the position in `b`'s output of `a`'s qubit i.
        ignore: Positions in `a`'s output that hold garbage.
        ignore_bits: Classical bits, registers or Cirq keys that are not compared, such as `["c[0]"]`.
        qubits: The order of the qubits.
        atol: Where a number is approximate, the outputs may differ by a vector of this length. 1e-6 by default.
        timeout: In seconds, 60 by default.

    Raises:
        InputError: If a circuit or an option cannot be used.
    """
    check_choice("up_to", up_to, (None, "global_phase", "scale", "measurement"))
    atol = checked_amount("atol", atol, DEFAULT_ATOL)
    budget = Budget(checked_amount("timeout", timeout, DEFAULT_TIMEOUT, infinite=True))
    # A circuit that has two readings is paired twice, so no option may be a generator.
    return decide_equivalence(
        a,
        b,
        budget,
        up_to=up_to,
        inputs=inputs,
        permutation=reusable(permutation),
        ignore=reusable(ignore),
        ignore_bits=reusable(ignore_bits),
        qubits=reusable(qubits),
        atol=atol,
    )


assert_equivalent = asserting(check_equivalent, "Proves that two circuits agree on every input.")
