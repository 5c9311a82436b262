"""The equivalence provers one at a time, which the public checks do not offer."""

from contextlib import suppress

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.alignment import aligned
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.verify.equivalence import automaton, dense
from pytest_autoq.verify.equivalence.pairing import pair
from pytest_autoq.verify.equivalence.pauli import proving
from pytest_autoq.verify.equivalence.pauli.lowering import NoRecipeError


def claim_of(first, second, up_to="global_phase", ignore=(), atol=1e-6):
    programs = aligned(read_program(first), read_program(second), None)
    return pair(programs, Budget(), up_to=up_to, inputs=None, permutation=None, ignore=ignore, atol=atol).claim


def by_merging(claim, budget):
    with suppress(NoRecipeError):
        yield from (proving.prove(claim, tactic, budget) for tactic in proving.tactics(claim))


def by_matrices(claim, budget):
    yield dense.compare(claim, budget)


def by_automata(claim, budget):
    yield automaton.side_by_side(claim, budget)
    if not claim.has_garbage:
        yield automaton.from_both_ends(claim, budget)
