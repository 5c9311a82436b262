"""The logic prover for triples."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from pytest_autoq.reversible.claims import Model, Obligations
from pytest_autoq.reversible.deciding import Decision
from pytest_autoq.reversible.execution import NotLogicError
from pytest_autoq.reversible.patterns import Values
from pytest_autoq.spec.printing import abridged
from pytest_autoq.verify.outcome import Outcome, Refuted, Undecided
from pytest_autoq.verify.provers.base import Prover
from pytest_autoq.verify.provers.logic import shared
from pytest_autoq.verify.provers.logic.obligations import TripleLogic, post_form
from pytest_autoq.verify.provers.single_inputs import is_suspect, sampled, violation_on
from pytest_autoq.verify.provers.tree_automata.coherence import PHASES_UNTOLD, is_demanded, lost_phases
from pytest_autoq.verify.provers.tree_automata.findings import Findings
from pytest_autoq.verify.provers.tree_automata.image import refuse_empty
from pytest_autoq.verify.provers.tree_automata.loop_free import note_free_names
from pytest_autoq.verify.triple.members import Member
from pytest_autoq.verify.triple.problem import TripleProblem
from pytest_autoq.verify.triple.runs import outcomes_of

_TURNS_FOR_A_WARNING = 3
_SAMPLES = 3


class Logic(Prover[TripleProblem]):
    """Proves a triple between two kets, with or without measurements, if its gates are exact."""

    name = shared.NAME
    proves_exactly = True
    _logic: TripleLogic | None = None
    _base: Model | None = None
    _proved_in_turn = 0

    def applies(self) -> bool:
        return post_form(self.problem) is not None and self.problem.gates is not None and self.problem.has_exact_gates

    def attempt(self, work: int) -> Outcome:
        if self._logic is None:
            with self.budget.attempt(shared.BUILDING_SHARE * work):
                logic = TripleLogic(self.problem, self.budget)
                try:
                    logic.run  # noqa: B018
                except NotLogicError as error:
                    return self._from_suspects(logic, error, work)
                self._logic, self._decisions = logic, dict[str, Decision]()
        return (
            self.stopped()
            if self._logic is None
            else self.within(shared.BUILDING_SHARE * work, partial(self._decide, self._logic, work))
        )

    def _advanced(self, logic: TripleLogic, question: str, claim: Callable[[], Obligations], work: int) -> Decision:
        if question not in self._decisions:
            self._decisions[question] = Decision(logic.graph, claim())
        self._decisions[question].advance(work)
        return self._decisions[question]

    def _decide(self, logic: TripleLogic, work: int) -> Outcome:
        triple, search = self.problem.triple, self._advanced(logic, "a member", logic.any_member, work)
        if not search.open:
            refuse_empty(has_members=False, has_states=False)
        self._base = base = self._base or shared.least_member(search, self.problem.members.bits)
        if base is None:
            return Undecided("found no member of the precondition")
        shares = is_demanded(triple)
        decision = self._advanced(logic, "the triple", partial(logic.claim, base, shared=shares), work)
        if decision.model is not None:
            with self.budget.aside():
                model = decision.minimise(self.problem.members.bits, shared.WORK_FOR_THE_LEAST)
                return Refuted(shared.method_of(decision), self._member(logic, model, base if shares else None))
        if decision.open:
            return shared.open_text(decision)
        if triple.equal and logic.leaves_freedom:
            return Undecided("proved inclusion, but cannot tell if every member is an output", is_final=True)
        findings = Findings(method=shared.method_of(decision))
        note_free_names(logic.own, findings)
        if triple.coherent is None and triple.up_to is None and self.problem.unitary is None:
            return self._flagged(logic, base, findings, work)
        return findings.proved()

    def _flagged(self, logic: TripleLogic, base: Model, findings: Findings, work: int) -> Outcome:
        """Warns if the outcomes tell nothing about the input, and yet the inputs gain different phases."""
        self._proved_in_turn = self._proved_in_turn or self.attempts
        telling = self._advanced(logic, "outcomes", lambda: Obligations(logic.revealed(base), logic.assumption), work)
        phases = self._advanced(logic, "phases", partial(logic.phase_differences, base), work)
        if telling.model is not None or not phases.open:
            return findings.proved()
        if telling.open or phases.model is None:
            if self.attempts < self._proved_in_turn + _TURNS_FOR_A_WARNING:
                return Undecided("proved the triple, and was comparing the phases of its branches")
            findings.warnings.append(PHASES_UNTOLD)
            return findings.proved()
        assert self.problem.deferral is not None
        model = phases.minimise(self.problem.members.bits, work)
        wires = {record.wire: logic.run.wires[record.wire] for record in self.problem.deferral.records}
        values = Values(logic.graph, logic.graph.cone(wires.values()), model, 1)
        outcomes = outcomes_of(self.problem, {wire: values[literal] for wire, literal in wires.items()}, self.budget)
        first, second = (f"|{abridged(self._member(logic, each).ket or '')}⟩" for each in (base, model))
        findings.warnings.append(lost_phases(first, second, outcomes))
        return findings.proved()

    def _member(self, logic: TripleLogic, model: Model, beside: Model | None = None) -> Member:
        member = self.problem.members.near(shared.number_of(model, self.problem.members.bits))
        assert member is not None
        bits = dict(zip(logic.graph.inputs, model, strict=False))  # A later run may have added variables.
        extra = tuple([(wire, bits.get(literal, 0)) for wire, literal in logic.extra.items()])
        return member._replace(extra=extra, clashes_with=None if beside is None else self._member(logic, beside))

    def _from_suspects(self, logic: TripleLogic, error: NotLogicError, work: int) -> Outcome:
        """A fault inside a gadget leaves a superposition, and often only on rare inputs."""
        for member in self._suspects(logic, error, work):
            if member is not None and violation_on(self.problem, member, self.budget):
                return Refuted(f"{self.name}, by a gadget that stays in superposition", member)
        return Undecided(f"found that the circuit {error}", is_final=True)

    def _if_suspect(self, member: Member | None, work: int) -> Member | None:
        if member is not None:
            member = member._replace(extra=member.extra or ())
            with self.budget.attempt(work):
                return member if is_suspect(self.problem, member, self.budget) else None
        return None

    def _suspects(self, logic: TripleLogic, error: NotLogicError, work: int) -> Iterator[Member | None]:
        # The sampling prover has too little work for a run that spreads far, or that has many outcomes.
        if self.problem.unitary is None or error.after_gadgets:
            yield from (self._if_suspect(sampled(self.problem, index), work) for index in range(_SAMPLES))
        search, bits = Decision(logic.graph, logic.any_member()), self.problem.members.bits
        if is_demanded(self.problem.triple):
            search.advance(work)
        base = shared.least_member(search, bits)
        for model in shared.suspect_models(logic.graph, error.suspects, logic.assumption, bits, work):
            yield self._member(logic, model, base)
