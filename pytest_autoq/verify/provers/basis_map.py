"""Hands a triple that states a basis map to the provers of equivalence."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from pytest_autoq.operators import Gate, X
from pytest_autoq.simulation.product_states import State, wires_in
from pytest_autoq.verify.equivalence.miter import Witness
from pytest_autoq.verify.equivalence.problem import EquivalenceProblem
from pytest_autoq.verify.outcome import Outcome, Proved, Refuted, Undecided
from pytest_autoq.verify.provers.base import Prover
from pytest_autoq.verify.provers.tree_automata.image import refuse_empty
from pytest_autoq.verify.triple.basis_map import BasisMiter, basis_miter, post_form
from pytest_autoq.verify.triple.members import Member
from pytest_autoq.verify.triple.problem import TripleProblem

if TYPE_CHECKING:
    from pytest_autoq.verify.portfolio import Portfolio


class BasisMap(Prover[TripleProblem]):
    """Compares the circuit with one that is made from the specification."""

    name = "equivalence with the specification"

    def applies(self) -> bool:
        return post_form(self.problem) is not None

    @cached_property
    def _reduced(self) -> tuple[BasisMiter, Portfolio] | None:
        found = basis_miter(self.problem, self.budget)
        return found and (found, self.portfolio.of(EquivalenceProblem(found.miter, self.budget)))

    @cached_property
    def _single_inputs(self) -> dict[int, Portfolio]:
        return {}

    def attempt(self, work: int) -> Outcome:
        outcome = self.within(work, self._decide)
        if isinstance(outcome, Undecided) and not outcome.is_final and (reduced := vars(self).get("_reduced")):
            return replace(outcome, attempts=reduced[1].undecided(outcome.reason).attempts)
        return outcome

    def _decide(self) -> Outcome:
        if self._reduced is None:
            return Undecided("could not turn the specification into a circuit", is_final=True)
        reduced, portfolio = self._reduced
        outcome = portfolio.decide()
        if isinstance(outcome, Proved):
            if reduced.miter.exact and not outcome.exact:  # Where a triple is exact, atol plays no part.
                return Undecided("found a proof in floats, but no exact one", is_final=True)
            if not self.problem.members.exist():
                refuse_empty(has_members=False, has_states=False)
            return Proved(outcome.method, exact=outcome.exact)
        if isinstance(outcome, Undecided):
            return outcome
        assert isinstance(outcome.witness, Witness)
        assert isinstance(outcome.witness.input, State)
        if (member := self._culprit(reduced, outcome.witness.input)) is None:
            return Undecided("found a difference, but on no input that the precondition has", is_final=True)
        is_certain = reduced.miter.exact and not self.problem.triple.program.ancillas
        return Refuted(outcome.method, member._replace(is_certain=is_certain))

    def _culprit(self, reduced: BasisMiter, witness: State) -> Member | None:
        """Returns the member that breaks the triple. A witness may be a superposition, which is no member."""
        if not witness.factors:
            return self._member(reduced, witness.bits)
        if len(witness.factors) > 1 or len(witness.factors[0].amplitudes) != 2:
            return None
        miter, members, holds = reduced.miter, [], True
        for key in sorted(witness.bits | key for key in witness.factors[0].amplitudes):
            if key not in self._single_inputs:
                flips, zeros = [Gate(X, (wire,)) for wire in wires_in(key)], (1 << miter.width) - 1
                alone = replace(miter, first=[*flips, *miter.first], second=[*flips, *miter.second], zeros=zeros)
                self._single_inputs[key] = self.portfolio.of(EquivalenceProblem(alone, self.budget))
            outcome = self._single_inputs[key].decide()
            members.append(self._member(reduced, key))
            if isinstance(outcome, Refuted):
                return members[-1]
            holds &= isinstance(outcome, Proved) and outcome.exact
        first, second = members
        return second._replace(clashes_with=first) if first and second and holds and miter.phase == "shared" else None

    def _member(self, reduced: BasisMiter, key: int) -> Member | None:
        number = int("0" + "".join([str(key >> wire & 1) for wire in reduced.homes]), 2)
        member = self.problem.members.near(number)
        return member if member is not None and member.number == number else None
