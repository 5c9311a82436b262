"""Follows a program's loops a second time, keeping the inputs' relative phases, which a plain fixed point forgets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from pytest_autoq.automata.diagrams.family import Criterion, Family
from pytest_autoq.automata.diagrams.inner_products import raised
from pytest_autoq.automata.diagrams.weighted import UNIT
from pytest_autoq.automata.inclusion import coherence
from pytest_autoq.automata.inclusion.coherence import Sharing
from pytest_autoq.automata.inclusion.equality import without_idle_choices
from pytest_autoq.budget import Budget, UndecidedError, unless_undecided
from pytest_autoq.circuits.segments import Segments, Stop
from pytest_autoq.spec import expressions as ex
from pytest_autoq.tolerances import STEP_DRIFT
from pytest_autoq.verify.outcome import Proved, Refuted
from pytest_autoq.verify.provers.tree_automata.coherence import (
    Branches,
    branch_criterion,
    flag_lost_phases,
    has_several_inputs,
    is_demanded,
)
from pytest_autoq.verify.provers.tree_automata.findings import Findings
from pytest_autoq.verify.provers.tree_automata.image import Image
from pytest_autoq.verify.provers.tree_automata.loops import Exploration, Visit
from pytest_autoq.verify.provers.tree_automata.nontermination import flag_trap
from pytest_autoq.verify.triple.problem import POSTCONDITION, HoareTriple, Violation


def decide(triple: HoareTriple, segments: Segments, findings: Findings, budget: Budget) -> Proved | Refuted:
    """Decides a triple whose program loops."""
    plain = Exploration(triple, segments, findings, budget)
    if found := plain.find_violation() or _incoherence(triple, plain.first.before, segments, findings, budget):
        return findings.refuted(found)
    flag_trap(plain, triple, segments, findings, budget)  # It comes last, to take no time from the verdict.
    return findings.proved()


def _incoherence(
    triple: HoareTriple, inputs: Family, segments: Segments, findings: Findings, budget: Budget
) -> Violation | None:
    several = has_several_inputs(inputs)
    if is_demanded(triple) and (several or inputs.symbols):
        if _holds_by_invariants(triple, segments, budget):
            return None
        doubts: list[UndecidedError] = []
        for branches, _ in _CoherentExploration(replace(triple, invariants=()), segments, budget).exits():
            with unless_undecided(doubts):
                if found := branches.violation():
                    return found
        if doubts:
            raise doubts[0]
    elif several:
        flag_lost_phases(triple, findings, budget, partial(_warning, triple, segments, budget))
    return None


def _holds_by_invariants(triple: HoareTriple, segments: Segments, budget: Budget) -> bool:
    """Tells whether the invariants prove coherence. They need not state the phases, so False refutes nothing."""
    if triple.invariants and None not in triple.invariants:
        with unless_undecided():
            for each, _ in _CoherentExploration(triple, segments, budget).exits():
                if coherence.find_clash(each.outputs, each.post, each.sharing):
                    return False
                if triple.coherent:
                    coherence.bound_superpositions(each.outputs, each.post, each.sharing)
            return True
    return False


def _warning(triple: HoareTriple, segments: Segments, budget: Budget) -> str | None:
    if _holds_by_invariants(triple, segments, budget):
        return None
    for branches, reveals in _CoherentExploration(replace(triple, invariants=()), segments, budget).exits(ask=True):
        if reveals:
            break
        with unless_undecided():
            if warning := branches.warning():
                return warning
    return None


class _CoherentExploration(Exploration):
    """This exploration compares the states at a site up to one factor for each history, and keeps zero states."""

    def __init__(self, triple: HoareTriple, segments: Segments, budget: Budget) -> None:
        super().__init__(triple, segments, Findings(), budget)
        self._errors_may_add_up = False

    def exits(self, *, ask: bool = False) -> Iterator[tuple[Branches, bool]]:
        """Yields the branches at each exit of the program.

        With `ask`, each comes with whether an outcome so far has told something about the input.
        """
        assert isinstance(self._triple.post, ex.Expression)
        reveals = False
        for visit, image, stop in self._stops(self._triple.post):
            inputs, norms = self._inputs(visit, image), self._input_norms(image)
            branches = image.after.where(image.literals.condition(stop.guard))
            branches = branches.where(coherence.histories(branches, inputs))
            criterion = branch_criterion(self._triple, norms, visit.magnification)
            sharing = Sharing(inputs, norms, bool(self._triple.coherent), criterion)
            reveals = reveals or (ask and not coherence.reveal_nothing(branches, sharing))
            if stop.site is None:
                post = image.targets[POSTCONDITION]
                yield Branches(image, branches, post, sharing, partial(self._input_at, image)), reveals
            elif branches.valid:
                self._check_invariant(image, stop, branches, sharing)
                self._go_on(visit, image, stop, branches)
        if self._errors_may_add_up:  # Last, since any exit could still have refuted the triple.
            raise UndecidedError(
                "a loop reaches a fixed point within rounding for each input, but their errors may add up in a "
                "superposition (coherent=True); exact gates may settle it"
            )

    def _inputs(self, visit: Visit, image: Image) -> Sequence[int]:
        """Returns the index variables whose values must share a factor.

        The members of an invariant must share it too, since any input may have led to any of them.
        """
        return self._input_variables(image) if visit.is_reached else image.before.choices

    def _check_invariant(self, image: Image, stop: Stop, branches: Family, sharing: Sharing) -> None:
        assert stop.site is not None
        target = image.targets.get(self._role(stop.site))
        if target is None:
            return
        sharing = replace(sharing, criterion=self._closely)
        if coherence.find_clash(branches, target, sharing):
            raise UndecidedError("an invariant does not state the phases")
        if sharing.modulus:
            coherence.bound_superpositions(branches, target, sharing)

    @property
    def _closely(self) -> Criterion:
        """This is the tight criterion for a step whose error would be passed on, round after round."""
        return Criterion("scale", min(self._triple.atol, STEP_DRIFT))

    def _merged(self, family: Family, choices: Sequence[int], inputs: Sequence[int]) -> Family:
        diagram = family.diagram
        outcomes = [choice for choice in family.choices if choice not in inputs]
        as_one_state = replace(
            family.with_edge(diagram.multiply(family.edge, (0, family.valid))),
            qubits=[*family.qubits, *inputs],
            valid=diagram.exists(inputs, family.valid),
        )
        merged = without_idle_choices(as_one_state, choices)
        return replace(merged, qubits=family.qubits).where(diagram.exists(outcomes, family.valid))

    def _covers(self, image: Image, seen: Family) -> bool:
        diagram, inputs = image.diagram, self._input_variables(image)
        # All inputs must be covered by one earlier history, so its outcomes are not left to each of them to choose.
        earlier = replace(seen, choices=())
        sharing = Sharing(inputs, UNIT, bool(self._triple.coherent), self._closely)
        if sharing.modulus and not (image.exact or seen.symbols):
            # A rare history would otherwise tighten the tolerance of all the others.
            weights = diagram.summed(diagram.multiply(seen.squared_norms, (0, seen.valid)), inputs)
            earlier = earlier.with_edge(diagram.multiply(seen.edge, raised(diagram, weights, -0.5)))

        def covers(sharing: Sharing) -> bool:
            covered = coherence.sharing_histories(image.after, earlier, sharing)
            return not diagram.and_not(coherence.histories(image.after, inputs), diagram.exists(seen.choices, covered))

        if not covers(sharing):
            return False
        if sharing.modulus and (finer := coherence.for_superpositions(image.after, earlier, sharing)) is not sharing:
            self._errors_may_add_up |= not covers(finer)
        return True
