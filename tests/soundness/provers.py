"""The equivalence provers one at a time, which the public checks do not offer."""

from contextlib import suppress

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.alignment import aligned
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.stabilizer.decomposition import NoDecompositionError
from pytest_autoq.verify.equivalence.pairing import pair
from pytest_autoq.verify.provers import dense, miter_automata, pauli_merging


def miter_of(first, second, up_to="global_phase", ignore=(), atol=1e-6):
    programs = aligned(read_program(first), read_program(second), None)
    return pair(programs, Budget(), up_to=up_to, inputs=None, permutation=None, ignore=ignore, atol=atol).miter


def by_merging(miter, budget):
    with suppress(NoDecompositionError):
        yield from (pauli_merging.prove(miter, tactic, budget) for tactic in pauli_merging.tactics(miter))


def by_matrices(miter, budget):
    yield dense.compare(miter, budget)


def by_automata(miter, budget):
    yield miter_automata.side_by_side(miter, budget)
    if not miter.has_garbage:
        yield miter_automata.alternating_miter(miter, budget)
