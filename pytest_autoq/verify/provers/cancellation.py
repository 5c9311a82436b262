"""Proves two circuits equal when they have the same gates, in orders that differ only on disjoint qubits."""

from __future__ import annotations

from pytest_autoq.verify.outcome import Outcome, Proved, Undecided
from pytest_autoq.verify.provers.base import EquivalenceProver


class Cancellation(EquivalenceProver):
    """Looks at what is left when the problem has taken the shared gates away."""

    name = "cancellation"
    proves_exactly = True

    def applies(self) -> bool:
        return True

    def attempt(self, work: int) -> Outcome:
        first, second = len(self.problem.own.first), len(self.problem.own.second)
        if first or second:
            return Undecided(f"left {first:,} gates of the first circuit and {second:,} of the second", is_final=True)
        return Proved(self.name)
