"""Flags a proof about a loop that a run can enter and never leave."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

from pytest_autoq.automata.diagrams.family import Failure, Family
from pytest_autoq.automata.inclusion import symbolic
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.circuits.segments import Segments, Site, Stop
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.printing import state_text
from pytest_autoq.verify.provers.tree_automata.coherence import has_several_inputs
from pytest_autoq.verify.provers.tree_automata.findings import Findings
from pytest_autoq.verify.provers.tree_automata.image import Image, Start
from pytest_autoq.verify.provers.tree_automata.loops import Exploration, Place, Visit
from pytest_autoq.verify.triple.problem import HoareTriple
from pytest_autoq.verify.wording import IN_A_NOTE

_LEAST_WORK_FOR_SINGLE_STATES = 100_000
_Trap = tuple[Site, Family]
"""A trap is the site where a run is caught, and the input that the run began with."""


def flag_trap(proof: Exploration, triple: HoareTriple, segments: Segments, findings: Findings, budget: Budget) -> None:
    """Adds a warning if a run can be caught in a loop.

    The verdict stands whatever is found, and however long the search would take.
    """
    with suppress(UndecidedError):
        trap = _by_control_flow(proof, triple, segments, budget)
        if trap is None:
            with budget.attempt(_work_for_a_search(budget)):
                trap = _FirstVisits(replace(triple, invariants=()), segments, Findings(), budget).trap()
        if trap is not None:
            findings.warnings.append(_warning(trap, triple, has_several_inputs(proof.first.before)))


def _work_for_a_search(budget: Budget) -> int:
    return _LEAST_WORK_FOR_SINGLE_STATES + 2 * budget.spent


def _warning(trap: _Trap, triple: HoareTriple, several: bool) -> str:
    run = f"For the input {state_text(trap[1], IN_A_NOTE)}, a run" if several else "A run"
    return (
        f"The loop at {triple.program.locate(trap[0].origin)} may never exit. {run} that enters it can be caught for "
        "ever, and then meets any postcondition. Make the body able to change the condition"
        + (", or leave that input out of the precondition." if several else ".")
    )


def _by_control_flow(proof: Exploration, triple: HoareTriple, segments: Segments, budget: Budget) -> _Trap | None:
    if (trap := proof.flow.trap()) is None:
        return None
    first, place = proof.first, cast("Place", trap[0])
    with suppress(UndecidedError):
        if first.before.premises and not any(map(symbolic.has_states, proof.arrivals[place])):
            return None
    state = first.input_at(first.diagram.smallest(trap[1], first.before.choices))
    if any(triple.invariants):
        # An invariant may allow states that no run has, and only those may lead there.
        alone = replace(triple, pre=ex.Stored(state), invariants=())
        with suppress(UndecidedError), budget.attempt(_work_for_a_search(budget)):
            if not state.edge[1] or not _FirstVisits(alone, segments, Findings(), budget).reaches(place):
                return None
    return place[0], state


def _leaves(stop: Stop, site: Site) -> bool:
    return stop.site is None or stop.site.loop != site.loop


class _FirstVisits(Exploration):
    """Finds a state that is caught at a place which others leave, as control flow alone cannot.

    A body that measures without preparing its qubit again is left in the first round or never, so it takes two visits
    to each place.
    """

    def trap(self) -> _Trap | None:
        for visit, image, stops in self._images(None):
            if visit.site is not None and (state := self._caught(visit, visit.site, image, stops)):
                return visit.site, state
            for stop in stops:
                if stop.site is not None:
                    self._go_on(visit, image, stop, image.branches(stop.guard).where(image.after.nonzero))
        return None

    def reaches(self, place: Place) -> bool:
        for visit, image, stop in self._stops(None):
            if stop.site is not None:
                self._go_on(visit, image, stop, image.branches(stop.guard).where(image.after.nonzero))
            if place in self.arrivals:
                return True
        return False

    def _is_covered(self, start: Start, seen: Sequence[ex.Expression]) -> bool:
        return len(seen) > 1

    def _caught(self, visit: Visit, site: Site, image: Image, stops: Sequence[Stop]) -> Family | None:
        """Returns the input behind the first state with no way out in this round, if it has none later either."""
        diagram, before = image.diagram, image.before
        staying = image.after.valid
        for stop in stops:
            if _leaves(stop, site):
                staying = diagram.and_not(staying, diagram.exists(image.records, image.branches(stop.guard).valid))
        if not staying:
            return None
        assignment = diagram.smallest(staying, before.choices)
        alone = replace(self._triple, pre=ex.Stored(image.input_at(assignment)))
        if _SingleState(alone, self._segments, Findings(), self._budget).can_leave(site, visit.bits):
            return None
        occurs = symbolic.has_states(before.where(before.diagram.cube(assignment)))
        return self._input_at(image, Failure(assignment)) if occurs else None


class _SingleState(Exploration):
    """This follows one state round a loop, to see whether it can ever get out."""

    def can_leave(self, site: Site, bits: tuple[tuple[int, int], ...]) -> bool:
        """Tells whether the precondition, put at this site with these classical bits, can leave the loop."""
        self._pending = deque([Visit(Start(self._triple.pre), site, bits)])
        for visit, image, stop in self._stops(None):
            if (reached := image.branches(stop.guard)).valid:
                if _leaves(stop, site):
                    return True
                self._go_on(visit, image, stop, reached)
        return False
