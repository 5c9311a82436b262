"""`check_equivalent` and `assert_equivalent`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from pytest_autoq.automata.family import DEFAULT_ATOL
from pytest_autoq.budget import DEFAULT_TIMEOUT, Budget, UndecidedError
from pytest_autoq.circuits.alignment import aligned, fitted
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.result import Result
from pytest_autoq.verify.equivalence import parameters, report
from pytest_autoq.verify.equivalence.claim import Proof
from pytest_autoq.verify.equivalence.evidence import gather
from pytest_autoq.verify.equivalence.hints import hints
from pytest_autoq.verify.equivalence.inputs import read_expression, read_inputs
from pytest_autoq.verify.equivalence.pairing import common_width, pair
from pytest_autoq.verify.equivalence.search import Search
from pytest_autoq.verify.options import asserting, check_choice, checked_amount, public_check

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
    qubits: Iterable[Any] | None = None,
    atol: float | None = None,
    timeout: float | None = None,
) -> Result:
    """Whether two circuits agree on every input, superpositions included, or on every member of `inputs`.

    Args:
        a: A circuit. Its outputs are the expected ones.
        b: The circuit to compare with it.
        up_to: None for amplitudes as written, "global_phase" for one phase for all inputs, "scale" for a phase for each
            member of `inputs`, or "measurement" for the same chances in the final measurements.
        inputs: The states to compare on, such as `ket("***00")` for clean ancillas.
        permutation: `permutation[i]` is the position in `b`'s output of `a`'s qubit i.
        ignore: Positions in `a`'s output that hold garbage.
        qubits: The order of the qubits.
        atol: Where a number is approximate, the outputs may differ by a vector of this length. 1e-6 by default.
        timeout: In seconds, 60 by default.

    Raises:
        InputError: If a circuit or an option cannot be used.
    """
    check_choice("up_to", up_to, (None, "global_phase", "scale", "measurement"))
    atol = checked_amount("atol", atol, DEFAULT_ATOL)
    budget = Budget(checked_amount("timeout", timeout, DEFAULT_TIMEOUT, infinite=True))
    programs = aligned(read_program(a), read_program(b), qubits)
    expression = None if inputs is None else read_expression(inputs)
    if expression is not None and qubits is None and all(each.cirq_qubits is not None for each in programs):
        programs = (fitted(programs[0], expression.width, None), fitted(programs[1], expression.width, None))
    search = None
    try:
        with budget:
            budget.begin("lining the circuits up")
            given = None if expression is None else read_inputs(expression, common_width(*programs), budget)
            paired = partial(pair, up_to=up_to, inputs=given, permutation=permutation, ignore=ignore, atol=atol)
            pairing = paired(programs, budget)
            claim, values = pairing.claim, dict[str, float]()
            search = Search(claim, budget)
            if pairing.parameters:
                outcome, values = parameters.decide(claim, search, pairing.parameters, budget)
            else:
                outcome = search.decide()
            if isinstance(outcome, Proof):
                return report.proved(pairing, up_to, outcome, budget)
            if values:
                claim = parameters.bound(claim, values)
            evidence = gather(pairing, claim, outcome, budget)
            advice = hints(pairing, search, evidence, partial(paired, budget=budget), budget)
            return report.refuted(pairing, claim, search.parted, outcome, evidence, values, advice, budget)
    except UndecidedError as error:
        return report.unknown(error, math.inf if search is None else search.nearest, budget)


assert_equivalent = asserting(check_equivalent, "Proves that two circuits agree on every input.")
