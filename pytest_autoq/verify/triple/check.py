"""Takes a triple from its arguments to its `Result`: it makes the problem, runs the portfolio, and has it reported."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.model import Program
from pytest_autoq.result import Result
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.spec.queries import deciding
from pytest_autoq.spec.states import StateSet
from pytest_autoq.verify.outcome import Undecided
from pytest_autoq.verify.portfolio import Portfolio, interrupted
from pytest_autoq.verify.provers.tree_automata.outputs import outputs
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
            outcome = interrupted(portfolio, error)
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
