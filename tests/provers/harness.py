"""Runs the provers one at a time, which the public checks do not offer."""

from contextlib import contextmanager, suppress
from unittest.mock import patch

import numpy as np

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.alignment import aligned, fitted
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.reversible import deciding, engines
from pytest_autoq.stabilizer.decomposition import NoDecompositionError
from pytest_autoq.verify.equivalence.pairing import pair
from pytest_autoq.verify.outcome import Proved, Refuted, Undecided
from pytest_autoq.verify.portfolio import Portfolio
from pytest_autoq.verify.provers import pauli_merging
from pytest_autoq.verify.provers.dense import matrices
from pytest_autoq.verify.provers.miter_automata.running import alternating_miter, side_by_side
from pytest_autoq.verify.replay import replay
from pytest_autoq.verify.schedule import SCHEDULES, Schedule, Step
from pytest_autoq.verify.triple.problem import HoareTriple, TripleProblem
from pytest_autoq.verify.triple.reading import read_specs
from tests.soundness.writing import as_qasm

ATOL = 1e-6


def miter_of(first, second, qubits=None, up_to="global_phase", ignore=(), atol=ATOL):
    programs = aligned(read_program(first), read_program(second), qubits)
    return pair(programs, Budget(), up_to=up_to, inputs=None, permutation=None, ignore=ignore, atol=atol).miter


def triple_problem(pre, circuit, post, budget, up_to=None, coherent=None):
    specs = read_specs(pre, post, None, equal=False, coherent=coherent)
    program = fitted(read_program(circuit), specs.pre.width, None)
    return TripleProblem(HoareTriple(specs.pre, program, specs.post, False, up_to, (), ATOL, coherent), budget)


def alone(kind, problem, budget):
    """Gives one prover a few turns with ample work, and replays its counterexample."""
    prover, outcome = kind(problem, Portfolio(problem, budget)), Undecided("does not apply")
    while isinstance(outcome, Undecided) and not outcome.is_final and prover.attempts < 2:
        if not prover.applies() or prover.cost() > 10**7:
            break
        prover.attempts += 1
        outcome = prover.attempt(10**7)
    return replay(problem, outcome, budget) if isinstance(outcome, Refuted) else outcome


def by_merging(miter, budget):
    with suppress(NoDecompositionError):
        yield from (pauli_merging.prove(miter, tactic, budget) for tactic in pauli_merging.tactics(miter))


def by_matrices(miter, budget):
    yield matrices.compare(miter, budget)


def by_automata(miter, budget):
    yield side_by_side(miter, budget)
    if not miter.has_garbage:
        yield alternating_miter(miter, budget)


def index_of(bits, width):
    return int(f"{bits:0{width}b}"[::-1], 2)


def vector_of(state, width):
    terms = {state.bits: complex(state.scalar)}
    for _, amplitudes in state.factors:
        terms = {key | own: value * complex(each) for key, value in terms.items() for own, each in amplitudes.items()}
    dense_vector = np.zeros(2**width, complex)
    for key, value in terms.items():
        dense_vector[index_of(key, width)] = value
    return dense_vector


def proofs(prover, width, first, second, write=as_qasm, **options):
    with Budget() as budget:
        outcomes = prover(miter_of(write(first, width), write(second, width), **options), budget)
        return [outcome for outcome in outcomes if isinstance(outcome, Proved)]


@contextmanager
def only_the_logic_prover(engine=None):
    """Makes the public checks run nothing else, and on one engine, with SAT for what that leaves."""
    steps = {"triple": "logic.triples.Logic", "equivalence": "logic.equivalence.LogicMiter"}
    schedules = {
        kind: Schedule([Step(path, work) for work in (300_000, 10**6, 10**7)], [], []) for kind, path in steps.items()
    }
    chosen = deciding.ENGINES if engine is None else (engine, engines.Sat)
    with patch.dict(SCHEDULES, schedules), patch.object(deciding, "ENGINES", chosen):
        yield


def single_inputs_first():
    """The tree automata answer a small triple before a false counterexample could show. This gives it the chance."""
    usual = SCHEDULES["triple"]
    opening = [Step("sampling.Sampling", 10**7), Step("sampling.Sampling", 10**7), *usual.opening]
    return patch.dict(SCHEDULES, triple=usual._replace(opening=opening))
