"""Decides any Hoare triple with tree automata, by the method of the AutoQ paper (Chen et al., 2023)."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.budget import Budget, UndecidedError, unless_undecided
from pytest_autoq.spec import expressions as ex
from pytest_autoq.verify.outcome import Outcome, Proved, Refuted, Undecided
from pytest_autoq.verify.provers.base import Prover
from pytest_autoq.verify.provers.tree_automata import coherent_loops, loop_free, nondeterministic
from pytest_autoq.verify.provers.tree_automata.findings import Findings
from pytest_autoq.verify.provers.tree_automata.loops import Exploration
from pytest_autoq.verify.triple.problem import TripleProblem

_FEWER_INPUTS = "Prove a narrower instance, or fix most of the input bits with constants in the ket or with where()."
_A_REFERENCE = "Compare the circuit with a reference by assert_equivalent, which need not build the states."
_AN_INVARIANT = "Give each loop an invariant with invariants=."


class TreeAutomata(Prover[TripleProblem]):
    """Builds the image of the precondition, and tests its inclusion in the postcondition."""

    name = "tree automata"
    is_complete = True
    proves_exactly = True
    pauses = True

    @cached_property
    def _findings(self) -> Findings:
        return Findings()

    def attempt(self, work: int) -> Outcome:
        doubts: list[UndecidedError] = []
        with unless_undecided(doubts):
            return decide(self.problem, self.budget, self._findings)
        return Undecided(str(doubts[0]), is_final=True, exact=self._findings.exact)

    def stopped(self) -> Undecided:
        advice = [_AN_INVARIANT] * (self.problem.deferral is None and not all(self.problem.triple.invariants or [None]))
        advice += [_FEWER_INPUTS] * bool(self.problem.triple.pre.names)
        return replace(super().stopped(), advice=[*advice, _A_REFERENCE], exact=self._findings.exact)

    def place_of(self, index: int, count: int) -> str:
        deferral = self.problem.deferral
        if deferral is None or count != len(deferral.gates):
            return ""
        return f" ({self.problem.triple.program.locate(deferral.origins[index])})"


def decide(problem: TripleProblem, budget: Budget, findings: Findings | None = None) -> Proved | Refuted:
    """Decides a triple by the method that suits its program and its sets.

    Raises `UndecidedError` if the answer lies within the rounding error, or if a loop reaches no fixed point.
    """
    triple, deferral, findings = problem.triple, problem.deferral, findings or Findings()
    if deferral is None:
        return coherent_loops.decide(triple, problem.segments, findings, budget)
    # An invariant is a claim too, though a loop with a fixed number of rounds needs none.
    if any(problem.as_written.invariants):
        exploration = Exploration(problem.as_written, problem.segments_as_written, Findings(), budget)
        if found := exploration.find_violation():
            return findings.refuted(found)
    post, shares_a_factor = triple.post, triple.coherent and triple.up_to == "scale"
    if isinstance(post, ex.Expression) and not shares_a_factor and nondeterministic.applies(triple.pre, deferral, post):
        with suppress(InexactError):
            return nondeterministic.decide(triple, post, deferral, budget)
    return loop_free.decide(triple, deferral, findings, budget)
