"""Refutes a triple by running single members of its precondition. Most bugs show on almost any input."""

from __future__ import annotations

from pytest_autoq.verify.outcome import Outcome, Refuted, Undecided
from pytest_autoq.verify.provers.base import Prover
from pytest_autoq.verify.provers.single_inputs import is_suspect, sampled, screen_for
from pytest_autoq.verify.triple.members import FEW_BITS
from pytest_autoq.verify.triple.problem import TripleProblem
from pytest_autoq.verify.wording import inputs_tried

_INPUTS_PER_ATTEMPT = 3
_SCREENED_PER_INPUT = 8


class Sampling(Prover[TripleProblem]):
    """Tries corner values and then random ones, each moved to a solution of the `where`. It proves nothing."""

    name = "running single inputs"
    _drawn = 0

    def applies(self) -> bool:
        return self.problem.members.form is None or self.problem.members.bits > 0

    def cost(self) -> float:
        return self.problem.size if screen_for(self.problem) else 3000 + 30 * self.problem.size

    def attempt(self, work: int) -> Outcome:
        return self.within(work, self._next_inputs)

    def stopped(self) -> Undecided:
        return Undecided(inputs_tried(self._drawn))

    def _next_inputs(self) -> Outcome:
        problem, bits = self.problem, self.problem.members.bits
        if not bits:
            return Undecided("has nothing to add, since there is just one input", is_final=True)
        for _ in range(_INPUTS_PER_ATTEMPT * self.attempts * (_SCREENED_PER_INPUT if screen_for(problem) else 1)):
            if bits <= FEW_BITS and self._drawn >> bits:
                return Undecided(inputs_tried(self._drawn), is_final=True)
            self.budget.begin(self.name)
            member = sampled(problem, self._drawn)
            if member is not None and is_suspect(problem, member, self.budget):
                return Refuted(self.name, member)
            self._drawn += 1
        return self.stopped()
