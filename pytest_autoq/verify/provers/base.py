"""The interface of a prover. CONTRIBUTING.md says how to add one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, Generic, TypeAlias, TypeVar

from pytest_autoq.verify.outcome import Outcome, Undecided

if TYPE_CHECKING:
    from pytest_autoq.verify.equivalence.problem import EquivalenceProblem
    from pytest_autoq.verify.portfolio import Portfolio
    from pytest_autoq.verify.triple.problem import TripleProblem

Problem: TypeAlias = "TripleProblem | EquivalenceProblem"
_Problem = TypeVar("_Problem", bound=Problem)


class Prover(ABC, Generic[_Problem]):
    """One method at work on one problem. It lives as long as the check, so an attempt may go on from the last."""

    name: ClassVar[str]
    is_complete: ClassVar[bool] = False
    """Given the time, it decides all that can be decided. When it gives up, the portfolio closes."""
    proves_exactly: ClassVar[bool] = False
    """It can prove without rounding, so it is still worth running when there is a proof in floats."""
    pauses: ClassVar[bool] = False
    """It makes one attempt without a limit, which the portfolio interrupts to run the others."""

    def __init__(self, problem: _Problem, portfolio: Portfolio) -> None:
        self.problem = problem
        self.portfolio = portfolio
        self.budget = portfolio.budget
        self.attempts = 0
        """The portfolio counts the attempts here, the present one included."""

    def applies(self) -> bool:
        """Tells whether the problem has a form that this prover takes."""
        return True

    def cost(self) -> float:
        """Returns the least work with which an attempt is worth making."""
        return 0

    @abstractmethod
    def attempt(self, work: int) -> Outcome:
        """Tries to decide the problem, with about this much work for each thing that it tries."""

    def within(self, work: int, run: Callable[[], Outcome]) -> Outcome:
        """Returns the outcome of `run`, or says how far it got with this much work."""
        with self.budget.attempt(work):
            return run()
        return self.stopped()

    def stopped(self) -> Undecided:
        """Describes the attempt that the budget has just cut short."""
        stage, gate, grown = self.budget.stopped_at
        place = "" if gate is None else f", at gate {gate[0] + 1:,} of {gate[1]:,}{self.place_of(*gate)}"
        return Undecided(f"stopped while {stage}{place}{f', with {grown}' * bool(grown)}")

    def place_of(self, index: int, count: int) -> str:
        """Returns where the user wrote one of the gates that were being applied, in brackets, if that is known."""
        return ""


class EquivalenceProver(Prover["EquivalenceProblem"]):
    """A prover for two circuits whose angles are all numbers, unless it says otherwise."""

    def applies(self) -> bool:
        return not self.problem.miter.parameters
