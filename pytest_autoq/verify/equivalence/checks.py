"""`check_equivalent` and `assert_equivalent`."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from pytest_autoq.automata.family import DEFAULT_ATOL
from pytest_autoq.budget import DEFAULT_TIMEOUT, Budget, UndecidedError
from pytest_autoq.circuits.alignment import aligned, fitted
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.model import Program
from pytest_autoq.result import Result
from pytest_autoq.spec.expressions import Expression
from pytest_autoq.spec.warnings import warnings_about
from pytest_autoq.verify.equivalence import parameters, report, uncompared
from pytest_autoq.verify.equivalence.claim import Proof, Witness
from pytest_autoq.verify.equivalence.evidence import gather
from pytest_autoq.verify.equivalence.hints import hints
from pytest_autoq.verify.equivalence.inputs import read_expression, read_inputs
from pytest_autoq.verify.equivalence.pairing import Pairing, common_width, pair
from pytest_autoq.verify.equivalence.search import Search
from pytest_autoq.verify.options import asserting, check_choice, checked_amount, public_check, reusable
from pytest_autoq.verify.weak_proofs import decided_and_flagged

if TYPE_CHECKING:
    from pytest_autoq.spec.states import StateSet

UpTo = Literal["global_phase", "scale", "measurement"] | None


@public_check
def check_equivalent(
    a: object,
    b: object,
    *,
    up_to: UpTo = "global_phase",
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
            member of `inputs`, or "measurement" for the same chances in the final measurements.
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
    read = [read_program(a), read_program(b)]
    expression = None if inputs is None else read_expression(inputs)
    # A circuit that has two readings is paired twice.
    qubits, ignore, ignore_bits, moves = map(reusable, (qubits, ignore, ignore_bits, permutation))
    paired = partial(pair, up_to=up_to, permutation=moves, ignore=ignore, ignore_bits=ignore_bits, atol=atol)

    def decide(read: Sequence[Program], budget: Budget) -> Result:
        programs = aligned(read[0], read[1], qubits)
        if expression is not None and qubits is None and all(each.cirq_qubits is not None for each in programs):
            programs = (fitted(programs[0], expression.width, None), fitted(programs[1], expression.width, None))
        return _decide(programs, expression, paired, up_to, budget)

    warnings = [] if expression is None else warnings_about(expression, "inputs=")
    return decided_and_flagged(decide, read, budget, phase_matters=up_to is None, warnings=warnings)


def _decide(
    programs: tuple[Program, Program],
    inputs: Expression | None,
    paired: Callable[..., Pairing],
    up_to: UpTo,
    budget: Budget,
) -> Result:
    search = None
    try:
        with budget:
            budget.begin("lining the circuits up")
            given = None if inputs is None else read_inputs(inputs, common_width(*programs), budget)
            paired = partial(paired, budget=budget, inputs=given)
            pairing = paired(programs)
            claim = pairing.claim
            search = Search(claim, budget)
            outcome, values = _outcome(pairing, search, budget)
            if isinstance(outcome, Proof):
                return report.proved(pairing, up_to, outcome, tuple(uncompared.warnings(pairing, budget)), budget)
            if pairing.guessed:
                one, other = pairing.guessed[0]
                raise UndecidedError(
                    f"they differ if the bit {one} stands for {other}, but that is a guess, since the qubits may move "
                    "and the bits share no name. Give the same names to the bits of both"
                )
            if pairing.may_expose_phases:
                whole = paired(programs, set_aside=False)
                if isinstance(_outcome(whole, Search(whole.claim, budget), budget)[0], Proof):
                    raise UndecidedError(
                        "they agree after the final measurements and differ before them, but the qubits may move, "
                        'so those qubits may have been measured earlier too. Try up_to="measurement"'
                    )
            if values:
                claim = parameters.bound(claim, values)
            evidence = gather(pairing, claim, outcome, budget)
            advice = hints(pairing, search, evidence, paired, budget)
            return report.refuted(pairing, claim, search.parted, outcome, evidence, values, advice, budget)
    except UndecidedError as error:
        return report.unknown(error, math.inf if search is None else search.nearest, budget)


def _outcome(pairing: Pairing, search: Search, budget: Budget) -> tuple[Proof | Witness, dict[str, float]]:
    if pairing.parameters:
        return parameters.decide(pairing.claim, search, pairing.parameters, budget)
    return search.decide(), {}


assert_equivalent = asserting(check_equivalent, "Proves that two circuits agree on every input.")
