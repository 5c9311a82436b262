"""Runs the provers by the schedule, holds each proof against the tolerance, and has each counterexample replayed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from typing import Any

from pytest_autoq.budget import Budget, OutOfBudgetError, UndecidedError
from pytest_autoq.verify.outcome import Outcome, Proved, Refuted, Undecided
from pytest_autoq.verify.provers.base import Problem, Prover
from pytest_autoq.verify.replay import replay
from pytest_autoq.verify.schedule import SCHEDULES

_Turn = tuple[type[Prover[Any]], int]

_HEAD_START = 300_000
"""In the opening, a prover that pauses may fall behind an even pace by this much work."""


class _SettledError(Exception):
    """Unwinds a paused prover, because the others have ended the search."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


class Portfolio:
    """All the provers of one problem. If `decide` is cut short, a later call goes on with the turn that it was in."""

    def __init__(self, problem: Problem, budget: Budget, *, replays: bool = True) -> None:
        self.problem = problem
        self.budget = budget
        self._replays = replays
        self._provers: dict[type[Prover[Any]], Prover[Any]] = {}
        self._reasons: dict[Prover[Any], Undecided] = {}
        self._held: Proved | Refuted | None = None
        """This answer stands unless the closing steps find an exact proof, or the least counterexample."""
        self._given_up: Undecided | None = None
        """A complete prover has ended with this."""
        self._turns = self._schedule()
        self._present: _Turn | None = None
        self._answer: Proved | Refuted | None = None
        self._is_opening = True

    def of(self, problem: Problem) -> Portfolio:
        """Returns the portfolio of a problem that a prover has derived. That prover answers for the witnesses."""
        return Portfolio(problem, self.budget, replays=False)

    def decide(self) -> Outcome:
        """Runs the schedule. Raises `OutOfBudgetError` if the time or the memory runs out first."""
        try:
            while self._answer is None and (turn := self._present or next(self._turns, None)):
                self._present = turn
                self._answer, self._present = self._take_turn(*turn), None
        except _SettledError as settled:
            return settled.outcome
        except OutOfBudgetError:
            if self._held is None:
                raise
        return self._last_word()

    def undecided(self, reason: str) -> Undecided:
        """Sums up how far each prover has got."""
        reasons, attempts = self._reasons.values(), dict[str, str]()
        for prover, each in sorted(self._reasons.items(), key=lambda item: not item[0].pauses):
            attempts |= {prover.name: each.reason} | {f"  {name}": text for name, text in each.attempts.items()}
        return Undecided(
            reason,
            advice=list(dict.fromkeys(chain.from_iterable(each.advice for each in reasons))),
            bound=min([each.bound for each in reasons], default=Undecided.bound),
            exact=any(each.exact for each in reasons),
            attempts=attempts,
        )

    def _last_word(self) -> Outcome:
        reason = "no prover applies" if self._given_up is None else self._given_up.reason
        return self._answer or self._held or replace(self.undecided(reason), is_final=True)

    def _schedule(self) -> Iterator[_Turn]:
        """Yields each prover with its work. It spends nothing, since a generator that is cut short cannot go on."""
        size, schedule = self.problem.size, SCHEDULES[self.problem.kind]
        yield from ((step.prover, step.work(size, 0)) for step in schedule.opening)
        self._is_opening, rounds = False, count() if schedule.round else ()
        for round_, step in ((round_, step) for round_ in rounds for step in schedule.round):
            if self._held or self._given_up:
                break
            yield step.prover, step.work(size, round_)
        yield from ((step.prover, step.work(size, 0)) for step in schedule.closing)

    def _ready(self, kind: type[Prover[Any]], work: int) -> Prover[Any] | None:
        """Returns the prover of this kind, unless it has nothing to add."""
        if self._held and not (kind.proves_exactly if isinstance(self._held, Proved) else kind.is_complete):
            return None
        prover = self._provers.get(kind) or self._provers.setdefault(kind, kind(self.problem, self))
        has_given_up = prover in self._reasons and self._reasons[prover].is_final
        return prover if not has_given_up and prover.applies() and prover.cost() <= work else None

    def _take_turn(self, kind: type[Prover[Any]], work: int) -> Proved | Refuted | None:
        """Returns the answer if this turn ends the search."""
        if (prover := self._ready(kind, work)) is None:
            return None
        prover.attempts += 1
        try:
            outcome = self._judged(self._with_pauses(prover, work) if prover.pauses else prover.attempt(work))
        except OutOfBudgetError:
            self._reasons.setdefault(prover, prover.stopped())  # An earlier attempt will have got further.
            raise
        except UndecidedError as doubt:
            outcome = Undecided(str(doubt), is_final=True)
        if isinstance(outcome, Undecided):
            before = self._reasons.get(prover, outcome)
            self._reasons[prover] = replace(outcome, bound=min(before.bound, outcome.bound))
            self._given_up = outcome if outcome.is_final and prover.is_complete else self._given_up
            return None
        if isinstance(outcome, Proved):
            if isinstance(self._held, Refuted):
                return self._held  # A counterexample that has been replayed outweighs any proof.
            can_improve = self.problem.exact and outcome.error > 0
        else:
            can_improve = self.problem.reports_least_witness and not prover.is_complete
        if not can_improve:
            return outcome
        self._held = self._held or outcome
        return None

    def _judged(self, outcome: Outcome) -> Outcome:
        if isinstance(outcome, Refuted):
            return replay(self.problem, outcome, self.budget) if self._replays else outcome
        if isinstance(outcome, Undecided):
            return outcome
        if not outcome.error <= self.problem.provable:
            return Undecided(f"bounded the distance by {outcome.error:.1e}, which is too much", bound=outcome.error)
        return replace(outcome, exact=outcome.exact and self.problem.exact and not outcome.error)

    def _with_pauses(self, prover: Prover[Any], work: int) -> Outcome:
        """Each time the prover has had its work, the schedule goes on inside its call, as far as its next turn.

        Starting it afresh in each round would waste up to half of the timeout.
        """
        budget, started = self.budget, self.budget.spent
        gates_began = None

        def pause_if_due() -> None:
            nonlocal work, started, gates_began
            is_due = budget.spent - started >= work
            if self._is_opening and budget.fraction is not None:
                # A diagram that blows up falls behind the pace of one that stays small, long before its work is spent.
                gates_began = budget.spent if gates_began is None else gates_began
                is_due |= budget.spent - gates_began > _HEAD_START + work * budget.fraction
            if is_due:
                with budget.aside():
                    work = self._others_before(prover)
                started = budget.spent

        with budget.interrupted_by(pause_if_due):
            return prover.attempt(work)

    def _others_before(self, paused: Prover[Any]) -> int:
        """Runs the schedule as far as the next turn of the paused prover, and returns the work of that turn."""
        for kind, work in self._turns:
            if kind is type(paused):
                return work
            # The paused prover may still have the memory that it needs. If not, its next look ends the check.
            with suppress(OutOfBudgetError):
                if (answer := self._take_turn(kind, work)) is not None:
                    raise _SettledError(answer)
        raise _SettledError(self._last_word())


def interrupted(portfolio: Portfolio | None, error: UndecidedError) -> Undecided:
    """Describes a check that was cut short, perhaps before it had a portfolio."""
    return Undecided(str(error)) if portfolio is None else portfolio.undecided(str(error))
