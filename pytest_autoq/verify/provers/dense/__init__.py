"""Compares circuits on few wires with NumPy arrays. NumPy is imported only when an attempt is made."""

from __future__ import annotations

import math
import random
from dataclasses import replace
from functools import cached_property

from pytest_autoq.verify.equivalence.miter import Miter
from pytest_autoq.verify.outcome import Outcome, Refuted, Undecided
from pytest_autoq.verify.provers.base import EquivalenceProver
from pytest_autoq.verify.provers.miter_automata.outputs import Slices
from pytest_autoq.verify.provers.miter_automata.running import members_as_given

METHOD = "dense matrices"

_MOST_ENTRIES_LOG = 22
_MOST_GARBAGE = 9
_WORK_FOR_AN_EXACT_PROOF = 400_000


class DenseMatrices(EquivalenceProver):
    """Runs every input as a column of one matrix, and bounds the operator norm of the difference."""

    name = METHOD

    @cached_property
    def _members(self) -> Slices:
        return members_as_given(self.problem.target, self.budget)

    def cost(self) -> float:
        miter = self.problem.target
        if miter.width > _MOST_ENTRIES_LOG:
            return math.inf
        choices = len(miter.free if miter.members is None else self._members.index_variables)
        if miter.width + choices > _MOST_ENTRIES_LOG or not _garbage_fits(miter, choices):
            return math.inf
        entries = 1 << miter.width + choices
        work = entries * (len(miter.first) + len(miter.second) + 50) / 1000
        # With members, the automaton goes first where it may give an exact proof.
        return work if miter.members is None else max(work, entries, _WORK_FOR_AN_EXACT_PROOF * miter.exact)

    def attempt(self, work: int) -> Outcome:
        from pytest_autoq.verify.provers.dense import matrices

        miter = self.problem.target
        self.budget.begin("multiplying dense matrices")
        if miter.members is not None:
            return matrices.compare_members(miter, self._members, self.budget)
        return self.problem.adopted(miter, matrices.compare(miter, self.budget))


class DenseVectors(EquivalenceProver):
    """Runs two basis states, for circuits that entangle too much for the other simulators. It proves nothing."""

    name = "dense vectors"

    def applies(self) -> bool:
        miter = self.problem.target
        return (
            super().applies() and miter.members is None and miter.width < _MOST_ENTRIES_LOG and _garbage_fits(miter, 1)
        )

    def cost(self) -> float:
        return (2 << self.problem.target.width) * self.problem.size / 1000

    def attempt(self, work: int) -> Outcome:
        from pytest_autoq.verify.provers.dense import matrices

        miter, draw = self.problem.target, random.Random(self.attempts - 1).getrandbits
        self.budget.begin("running dense vectors")
        found = matrices.compare(miter, self.budget, sorted({draw(miter.width) & ~miter.zeros for _ in range(2)}))
        if isinstance(found, Refuted):
            return self.problem.adopted(miter, replace(found, method="running single inputs"))
        return Undecided(f"ran up to {2 * self.attempts} inputs, and the circuits agree on them")


def _garbage_fits(miter: Miter, free: int) -> bool:
    """Tells whether matching up the ignored wires of dense outputs is short enough to be one step."""
    ignored = miter.ignored.bit_count()
    smaller = min(ignored, miter.width + free - ignored)
    return not smaller or miter.width + free + smaller <= 3 * _MOST_GARBAGE
