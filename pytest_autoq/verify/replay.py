"""Runs the input of each counterexample through the whole circuit, which confirms it and gives the outputs to show."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, cast

from pytest_autoq.budget import Budget
from pytest_autoq.verify.outcome import Refuted, Undecided

if TYPE_CHECKING:
    from pytest_autoq.verify.equivalence.miter import Witness
    from pytest_autoq.verify.provers.base import Problem
    from pytest_autoq.verify.triple.members import Member
    from pytest_autoq.verify.triple.problem import Violation

_UNCONFIRMED = Undecided("an input seemed to show a difference, but running it did not confirm that", is_final=True)


def replay(problem: Problem, refuted: Refuted, budget: Budget) -> Refuted | Undecided:
    """Confirms a counterexample, or returns `Undecided` if running it shows no fault.

    Where the outputs are too large to compute, the prover's own run stands.
    """
    budget.begin("running the counterexample")
    found: Witness | Violation | None
    if problem.kind == "equivalence":
        from pytest_autoq.verify.equivalence import witness_run

        found = witness_run.confirmed(problem.miter, cast("Witness", refuted.witness), budget)
    else:
        from pytest_autoq.verify.provers import single_inputs

        found = single_inputs.confirmed(problem, cast("Member | Violation", refuted.witness), budget)
    return _UNCONFIRMED if found is None else replace(refuted, witness=found)
