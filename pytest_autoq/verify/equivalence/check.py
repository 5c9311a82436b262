"""Takes an equivalence from its arguments to its `Result`: it makes the miter, runs the portfolio, and reports."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.circuits.alignment import aligned, fitted
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.model import Program
from pytest_autoq.result import Result
from pytest_autoq.spec.warnings import warnings_about
from pytest_autoq.verify.equivalence.inputs import read_expression, read_inputs
from pytest_autoq.verify.equivalence.pairing import Pairing, common_width, pair
from pytest_autoq.verify.equivalence.problem import EquivalenceProblem
from pytest_autoq.verify.outcome import Proved, Refuted, Undecided
from pytest_autoq.verify.portfolio import Portfolio, interrupted
from pytest_autoq.verify.reporting.equivalence import equivalence_result
from pytest_autoq.verify.reporting.results import unknown
from pytest_autoq.verify.reporting.weak_proofs import decided_and_flagged
from pytest_autoq.verify.schedule import SCHEDULES


def import_provers() -> None:
    """Spares the first checks the time that this takes."""
    _ = SCHEDULES["equivalence"].provers


def decide_equivalence(
    a: object,
    b: object,
    budget: Budget,
    *,
    up_to: Literal["global_phase", "scale", "measurement"] | None,
    inputs: object,
    permutation: object,
    ignore: object,
    ignore_bits: object,
    qubits: object,
    atol: float,
) -> Result:
    """Does the work of `check_equivalent`, whose options are valid by now."""
    read = [read_program(a), read_program(b)]
    states = None if inputs is None else read_expression(inputs)
    options = partial(pair, up_to=up_to, permutation=permutation, ignore=ignore, ignore_bits=ignore_bits, atol=atol)

    def decide(read: Sequence[Program], budget: Budget) -> Result:
        programs, portfolio = aligned(read[0], read[1], qubits), None
        if states is not None and qubits is None and all(each.cirq_qubits is not None for each in programs):
            programs = (fitted(programs[0], states.width, None), fitted(programs[1], states.width, None))
        try:
            with budget:
                budget.begin("lining the circuits up")
                given = None if states is None else read_inputs(states, common_width(*programs), budget)
                pairing = (paired := partial(options, budget=budget, inputs=given))(programs)
                problem = EquivalenceProblem(pairing.miter, budget)
                outcome = (portfolio := Portfolio(problem, budget)).decide()
                if isinstance(outcome, Refuted):
                    outcome = _doubt_about(pairing, paired, portfolio) or outcome
                if not isinstance(outcome, Undecided):
                    return equivalence_result(pairing, problem, outcome, up_to, paired, budget)
        except UndecidedError as error:
            outcome = interrupted(portfolio, error)
        return unknown("the circuits were neither proved equivalent nor told apart", outcome, budget)

    warnings = [] if states is None else warnings_about(states, "inputs=")
    return decided_and_flagged(decide, read, budget, phase_matters=up_to is None, warnings=warnings)


def _doubt_about(pairing: Pairing, paired: Callable[..., Pairing], portfolio: Portfolio) -> Undecided | None:
    """Says why a difference shows nothing, if it rests on a guess at how the measurements of the two correspond."""
    if pairing.guessed:
        one, other = pairing.guessed[0]
        return Undecided(
            f"they differ if the bit {one} stands for {other}, but that is a guess, since the qubits may move "
            "and the bits share no name. Give the same names to the bits of both",
            is_final=True,
        )
    if not pairing.may_expose_phases:
        return None
    measured = paired(pairing.programs, set_aside=False).miter
    outcome = portfolio.of(EquivalenceProblem(measured, portfolio.budget)).decide()
    if isinstance(outcome, Proved):
        return Undecided(
            "they agree after the final measurements and differ before them, but the qubits may move, "
            'so those qubits may have been measured earlier too. Try up_to="measurement"',
            is_final=True,
        )
    return outcome if isinstance(outcome, Undecided) else None
