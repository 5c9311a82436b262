"""Takes a check from its arguments to its `Result`: it makes the problem, runs the portfolio, and has it reported."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.circuits.alignment import aligned, fitted
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.model import Program
from pytest_autoq.result import Result
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.spec.queries import deciding
from pytest_autoq.spec.states import StateSet
from pytest_autoq.spec.warnings import warnings_about
from pytest_autoq.verify.equivalence.inputs import read_expression, read_inputs
from pytest_autoq.verify.equivalence.pairing import Pairing, common_width, pair
from pytest_autoq.verify.equivalence.problem import EquivalenceProblem
from pytest_autoq.verify.outcome import Proved, Refuted, Undecided
from pytest_autoq.verify.portfolio import Portfolio
from pytest_autoq.verify.provers.tree_automata.outputs import outputs
from pytest_autoq.verify.reporting.equivalence import equivalence_result
from pytest_autoq.verify.reporting.results import unknown
from pytest_autoq.verify.reporting.triple import triple_result
from pytest_autoq.verify.reporting.weak_proofs import decided_and_flagged
from pytest_autoq.verify.triple.problem import HoareTriple, TripleProblem
from pytest_autoq.verify.triple.reading import fitted_program, read_precondition, read_specs


def decide_triple(
    pre: object,
    circuit: object,
    post: object,
    budget: Budget,
    *,
    equal: bool,
    up_to: Literal["global_phase", "scale"] | None,
    qubits: object,
    drop_final_measurements: bool,
    invariants: object,
    coherent: bool | None,
    atol: float,
) -> Result:
    """Does the work of `check_triple`, whose options are valid by now."""
    specs = read_specs(pre, post, invariants, equal=equal, coherent=coherent)

    def decide(programs: Sequence[Program], budget: Budget) -> Result:
        program = fitted_program(programs[0], specs.pre.width, qubits, drop_final_measurements)
        triple = HoareTriple(specs.pre, program, specs.post, equal, up_to, specs.invariants, atol, coherent)
        portfolio = None
        try:
            with budget:
                outcome = (portfolio := Portfolio(TripleProblem(triple, budget), budget)).decide()
        except UndecidedError as error:
            outcome = _interrupted(portfolio, error)
        if isinstance(outcome, Undecided):
            return unknown("the triple was neither proved nor refuted", outcome, budget)
        return triple_result(triple, outcome, budget)

    warnings, phase_matters = specs.warnings(), up_to is None and not isinstance(specs.post, ProbabilityClaim)
    return decided_and_flagged(decide, [read_program(circuit)], budget, phase_matters=phase_matters, warnings=warnings)


def outputs_of(
    pre: object, circuit: object, budget: Budget, *, qubits: object, drop_final_measurements: bool
) -> StateSet:
    """Does the work of `run`."""
    before = read_precondition(pre)
    program = fitted_program(read_program(circuit), before.width, qubits, drop_final_measurements)
    with deciding(budget):
        return StateSet(outputs(before, program, budget))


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
            outcome = _interrupted(portfolio, error)
        return unknown("the circuits were neither proved equivalent nor told apart", outcome, budget)

    warnings = [] if states is None else warnings_about(states, "inputs=")
    return decided_and_flagged(decide, read, budget, phase_matters=up_to is None, warnings=warnings)


def _interrupted(portfolio: Portfolio | None, error: UndecidedError) -> Undecided:
    return Undecided(str(error)) if portfolio is None else portfolio.undecided(str(error))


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
