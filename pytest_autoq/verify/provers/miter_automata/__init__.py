"""Decides an equivalence with one automaton that holds every input."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

from pytest_autoq.budget import Budget
from pytest_autoq.verify.equivalence.miter import Miter, mask_of
from pytest_autoq.verify.outcome import Outcome, Proved, Refuted, Undecided
from pytest_autoq.verify.provers.base import EquivalenceProver
from pytest_autoq.verify.provers.miter_automata.outputs import METHOD, TOO_CLOSE
from pytest_autoq.verify.provers.miter_automata.running import alternating_miter, side_by_side

_SMALLER_STEPS = "Compare each step of a rewrite with the one before it, or a narrower instance, or restrict inputs=."
_Way = tuple[Callable[[Miter, Budget], Outcome], Miter]


class MiterAutomata(EquivalenceProver):
    """Builds the alternating miter, or runs the circuits side by side. It takes every kind of equivalence."""

    name = METHOD
    is_complete = True
    proves_exactly = True

    @cached_property
    def _finished(self) -> set[_Way]:
        return set()

    def attempt(self, work: int) -> Outcome:
        last, bound = TOO_CLOSE, TOO_CLOSE.bound
        for way in self._ways():
            if way in self._finished:
                continue
            self.budget.begin("running the automaton over all inputs")
            outcome = self.within(work, partial(self._run, way))
            if isinstance(outcome, Undecided):
                last = outcome
            elif isinstance(outcome, Proved):
                if outcome.error <= self.problem.provable:
                    return outcome
                bound = min(bound, outcome.error)
            elif (way[1] is self.problem.rest or way[1] is self.problem.core) and isinstance(
                found := self.problem.adopted(way[1], outcome), Refuted
            ):
                return found
        if (side_by_side, self.problem.target) not in self._finished:
            return Undecided(last.reason, advice=[_SMALLER_STEPS], bound=bound)
        reason = (
            f"the circuits differ by too nearly atol={self.problem.miter.atol:g}, or by too little to tell from the "
            "errors of floating point; try a larger or a smaller atol"
        )
        return Undecided(reason, is_final=True, bound=bound)

    def _ways(self) -> Iterator[_Way]:
        miter = self.problem.target
        if miter is self.problem.rest and self.problem.trimmed is not None:
            yield side_by_side, self.problem.trimmed  # Its witnesses are not the miter's, so only a proof counts.
        runs = [side_by_side]
        if not miter.has_garbage and miter.members is None:
            runs.insert(0 if miter.is_plain else 1, alternating_miter)
        yield from ((run, miter) for run in runs)

    def _run(self, way: _Way) -> Outcome:
        outcome = way[0](way[1], self.budget)
        self._finished.add(way)
        return outcome


class GrowingSet(EquivalenceProver):
    """Runs one basis state, and then ever more of them at once, as the bug hunt of the AutoQ paper does."""

    name = "the automaton over a growing set"

    def applies(self) -> bool:
        return super().applies() and self.problem.miter.members is None

    def attempt(self, work: int) -> Outcome:
        miter, size = self.problem.target, 0
        free, outcome = miter.free, None
        self.budget.begin("running the automaton on a growing set of inputs")
        with self.budget.attempt(work):
            while size < len(free) and not isinstance(outcome, Refuted):
                outcome = side_by_side(replace(miter, zeros=miter.zeros | mask_of(free[size:])), self.budget)
                size = 2 * size or 1
        if isinstance(outcome, Refuted):
            return self.problem.adopted(miter, outcome)
        return Undecided(f"found no difference with {size // 2} of the {len(free):,} input wires free")
