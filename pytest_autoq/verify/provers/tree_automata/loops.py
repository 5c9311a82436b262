"""Decides a triple whose program loops: by the invariants given, or by finding every state that a loop reaches."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from pytest_autoq.automata.diagrams.family import Criterion, Failure, Family
from pytest_autoq.automata.diagrams.weighted import UNIT, Edge
from pytest_autoq.automata.inclusion.approximate_equality import rarity
from pytest_autoq.automata.inclusion.equality import without_idle_choices
from pytest_autoq.automata.inclusion.families import find_failure, find_failure_to_rounding
from pytest_autoq.budget import Budget, UndecidedError, unless_undecided
from pytest_autoq.circuits.deferral import Deferral
from pytest_autoq.circuits.segments import Segments, Site, Stop
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import bits
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.planning import Names
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.tolerances import LARGEST_MAGNIFICATION
from pytest_autoq.verify.provers.tree_automata import loop_free, witness
from pytest_autoq.verify.provers.tree_automata.coherence import branch_criterion
from pytest_autoq.verify.provers.tree_automata.control_flow import ControlFlow
from pytest_autoq.verify.provers.tree_automata.findings import Findings
from pytest_autoq.verify.provers.tree_automata.image import HIDDEN, Image, Start, image_of
from pytest_autoq.verify.triple.problem import POSTCONDITION, HoareTriple, Violation

_INPUT = f"{HIDDEN}input"
"""This names the precondition's unnamed choices, so that a state many rounds on still knows its input."""
_NORMS = "the lengths of the inputs"
_MOST_ROUNDS = 200
Place = tuple[Site, tuple[tuple[int, int], ...]]
"""A place is a site, with the values there of the classical bits that matter."""


class Visit(NamedTuple):
    """This is a set of states from which the program is still to be run, at a site or else at the program's start."""

    start: Start
    site: Site | None = None
    bits: tuple[tuple[int, int], ...] = ()
    is_reached: bool = True
    """It is true if runs of the program really reach these states, and false if an invariant only allows them."""
    rounds: int = 0
    magnification: float = 1.0
    """The rare outcomes on the way here magnify the rounding error in the largest of these states by this."""


class Exploration:
    """This runs a program from loop to loop with a worklist, until no new state arrives at any place.

    States at a site are compared up to scale, since the measurement that follows normalises them.
    """

    def __init__(self, triple: HoareTriple, segments: Segments, findings: Findings, budget: Budget) -> None:
        self._triple, self._segments, self._findings, self._budget = triple, segments, findings, budget
        self._pending = deque([Visit(Start(triple.pre))])
        self._seen: dict[Place, list[ex.Expression]] = {}
        self._exits: list[ex.Expression] = []
        self._first: Image | None = None
        self.arrivals: dict[Place | None, list[Family]] = {}

    @property
    def first(self) -> Image:
        """This is the image of the precondition under the program's first segment."""
        assert self._first is not None
        return self._first

    @cached_property
    def flow(self) -> ControlFlow:
        return ControlFlow(self.first.diagram)

    def outputs(self) -> ex.Expression:
        """Returns the branches that leave the program, for `run`."""
        self._explore(None)
        if not self._exits:
            raise InputError("the circuit never leaves its loop, so it has no outputs")
        union = ex.Union(self._exits)
        outputs = ex.Local([bits(_INPUT, union.names[_INPUT])], union) if _INPUT in union.names else union
        return outputs if self.first.before.symbols else ex.Normalized(outputs)

    def find_violation(self) -> Violation | None:
        triple = self._triple
        if isinstance(triple.post, ProbabilityClaim) or triple.equal:
            asked = "equal=True" if triple.equal else "probability()"
            raise InputError(f"{asked} cannot be used on a circuit with a loop, which may have any number of rounds")
        given = any(invariant is not None for invariant in triple.invariants)
        self._findings.method += ", by loop invariants" if given else ", by a fixed point"
        found = self._explore(triple.post)
        if found is None:
            self._findings.notes.append("Termination is not proved: the postcondition holds whenever the loops end.")
        return found

    def _images(self, post: ex.Expression | None) -> Iterator[tuple[Visit, Image, Sequence[Stop]]]:
        while self._pending:
            visit = self._pending.popleft()
            segment = self._segments.starting(visit.site, dict(visit.bits))
            yield visit, self._image(visit, segment.deferral, segment.stops, post), segment.stops

    def _stops(self, post: ex.Expression | None) -> Iterator[tuple[Visit, Image, Stop]]:
        return ((visit, image, stop) for visit, image, stops in self._images(post) for stop in stops)

    def _explore(self, post: ex.Expression | None) -> Violation | None:
        checked = None
        doubts: list[UndecidedError] = []  # An undecided step rules out a proof, but a later one may still refute.
        for visit, image, stop in self._stops(post):
            if image is not checked and (dirty := loop_free.unreturned_ancillas(image, self._triple.atol)):
                return dirty
            checked, reached = image, image.branches(stop.guard)
            with unless_undecided(doubts):
                if reached.valid and (found := self._arrive(visit, image, stop, reached, post)):
                    return found
        if doubts:
            raise doubts[0]
        return None

    def _invariant(self, site: Site) -> ex.Expression | None:
        return self._triple.invariants[site.loop] if self._triple.invariants else None

    def _role(self, site: Site) -> str:
        return f"the invariant of loop {site.loop + 1} ({self._triple.program.locate(site.origin)})"

    def _image(self, visit: Visit, deferral: Deferral, stops: Sequence[Stop], post: ex.Expression | None) -> Image:
        targets = {self._role(s.site): e for s in stops if s.site and (e := self._invariant(s.site)) is not None}
        if post is not None and any(stop.site is None for stop in stops):
            targets[POSTCONDITION] = post
        if post is not None and self._first is not None:
            targets[_NORMS] = self._of_the_inputs(with_norms=True)
        image = image_of(visit.start, deferral, self._triple.program, targets, self._budget, phase_matters=False)
        self._findings.exact &= image.exact
        self._first = self._first or image
        return image

    def _names(self, image: Image) -> Names:
        """Returns the index variables that each of the precondition's names has in an image."""
        names = {name: image.plan.names[name] for name in self._triple.pre.names}
        choices = self.first.before.choices if image is self.first else image.plan.names.get(_INPUT)
        named = {variable for variables in names.values() for variable in variables}
        others = [choice for choice in choices or () if choice not in named]
        return names | ({_INPUT: others} if others else {})

    def _input_variables(self, image: Image) -> list[int]:
        return [variable for variables in self._names(image).values() for variable in variables]

    def _of_the_inputs(self, *, with_norms: bool) -> ex.Expression:
        """Returns a set on no qubits that has the precondition's names, conditions and symbols."""
        before = self.first.before
        return ex.Stored(
            replace(before, edge=before.squared_norms if with_norms else UNIT, qubits=()), self._names(self.first)
        )

    def _input_norms(self, image: Image) -> Edge:
        return image.targets[_NORMS].edge if _NORMS in image.targets else image.whole.squared_norms

    def _first_variables(self, image: Image) -> dict[int, int]:
        """Maps the index variables that choose the input in this image to those that do so in the first image."""
        names = self._names(image)
        return {
            here: first
            for name, variables in self._names(self.first).items()
            for first, here in zip(variables, names[name], strict=True)
        }

    def _input_at(self, image: Image, failure: Failure) -> Family:
        assignment = {first: failure.assignment[here] for here, first in self._first_variables(image).items()}
        return witness.concrete(self.first.input_at(assignment), failure.values)

    def _note_step(self, visit: Visit, place: Place | None, image: Image, states: Family) -> None:
        self.arrivals.setdefault(place, []).append(states)
        diagram, renamed = image.diagram, self._first_variables(image)
        inputs = diagram.exists([choice for choice in states.choices if choice not in renamed], states.valid)
        self.flow.add((visit.site, visit.bits), place, self.first.diagram.imported(diagram, (0, inputs), renamed)[1])

    def _arrive(
        self, visit: Visit, image: Image, stop: Stop, reached: Family, post: ex.Expression | None
    ) -> Violation | None:
        triple = self._triple
        self._budget.begin("comparing the states at a loop")
        if stop.site is None:
            self._exits.append(ex.Stored(reached, self._names(image)))
            self._note_step(visit, None, image, reached)
            if post is None:
                return None
            target = image.targets[POSTCONDITION]
            criterion = branch_criterion(triple, self._input_norms(image), visit.magnification)
            failure = find_failure(reached, target, criterion)
            loop_free.note_free_names(loop_free.free_names(post, image, target), self._findings)
            headline = (
                loop_free.NOT_IN_POST
                if visit.is_reached
                else f"{visit.start.role} fails at the exit: it does not give the postcondition"
            )
            return None if failure is None else self._violation(headline, visit, image, failure, target)
        reached = reached.where(reached.nonzero)  # The measurement that follows gives the zero vector no branch.
        invariant, role = self._invariant(stop.site), self._role(stop.site)
        if invariant is not None:
            target = image.targets[role]
            criterion = Criterion("scale", triple.atol, has_branches=True, magnification=visit.magnification)
            if failure := find_failure_to_rounding(reached, target, criterion, role):
                when = "after the body" if visit.site is not None and stop.site.is_in_body else "on entry"
                found = self._violation(f"{role} fails {when}", visit, image, failure, target)
                return replace(found, hints_apply=False)
        self._go_on(visit, image, stop, reached)
        return None

    def _go_on(self, visit: Visit, image: Image, stop: Stop, reached: Family) -> None:
        assert stop.site is not None
        for values, part in _by_classical_values(image, reached, stop.bits):
            self._note_step(visit, (stop.site, values), image, part)
            kept = self._kept(part, image)
            magnification = visit.magnification * rarity(kept, image.after)
            own = visit._replace(magnification=min(magnification, LARGEST_MAGNIFICATION))
            self._schedule(own, (stop.site, values), ex.Stored(kept, self._names(image)), self._invariant(stop.site))

    def _kept(self, family: Family, image: Image) -> Family:
        """Drops the outcomes that made no difference, which would otherwise pile up round after round."""
        inputs = self._input_variables(image)
        free = image.diagram.support(family.edge[1], family.valid).difference(family.premises, inputs)
        return self._merged(family, [choice for choice in family.choices if choice in free], inputs)

    def _merged(self, family: Family, choices: Sequence[int], inputs: Sequence[int]) -> Family:
        return without_idle_choices(family, choices)

    def _schedule(self, visit: Visit, place: Place, states: ex.Expression, invariant: ex.Expression | None) -> None:
        symbols, seen = self.first.before.symbols, self._seen.setdefault(place, [])
        if visit.rounds >= _MOST_ROUNDS:
            raise UndecidedError(
                f"a loop still reaches new states after {_MOST_ROUNDS} rounds; give it an invariant with invariants="
            )
        if invariant is not None:
            if not seen:
                own = [
                    bits(name, width) for name, width in invariant.names.items() if name not in self._triple.pre.names
                ]
                states = ex.Tensor([self._of_the_inputs(with_norms=False), ex.Local(own, invariant)])
                self._pending.append(
                    Visit(Start(states, self._role(place[0]), symbols), *place, False, visit.rounds + 1)
                )
                seen.append(states)
            return
        start = Start(states, "the states that a loop reaches (an invariant would spare this)", symbols)
        if not seen or not self._is_covered(start, seen):
            seen.append(states)
            self._pending.append(visit._replace(start=start, site=place[0], bits=place[1], rounds=visit.rounds + 1))

    def _is_covered(self, start: Start, seen: Sequence[ex.Expression]) -> bool:
        program = replace(self._triple.program, ancillas=())
        idle = Deferral(program.num_qubits, self._budget)
        image = image_of(start, idle, program, {start.role: ex.Union(seen)}, self._budget, phase_matters=False)
        return self._covers(image, image.targets[start.role])

    def _covers(self, image: Image, seen: Family) -> bool:
        criterion = Criterion("scale", self._triple.atol)
        return find_failure_to_rounding(image.after, seen, criterion, "a fixed point") is None

    def _violation(self, headline: str, visit: Visit, image: Image, failure: Failure, target: Family) -> Violation:
        found = replace(witness.violation(headline, image, failure, target), is_branch=True)
        if visit.site is None:
            return found
        if not visit.is_reached:
            note = f"The input shown is a state that the invariant of loop {visit.site.loop + 1} allows."
            return replace(found, notes=[*found.notes, note])
        state = ex.Stored(self._input_at(image, failure))
        note = f"The outcomes shown are the last; the run had come to a loop's measurement {visit.rounds} times."
        return replace(found, input=state, notes=[*found.notes, note])


def _by_classical_values(
    image: Image, family: Family, literals: Mapping[int, int]
) -> Iterator[tuple[tuple[tuple[int, int], ...], Family]]:
    diagram, remaining = image.diagram, family.valid
    while remaining:
        assignment = family.first(remaining)
        conditions = {bit: image.literals.condition(literal) for bit, literal in literals.items()}
        values = {bit: diagram.value_at((0, condition), assignment)[1] for bit, condition in conditions.items()}
        same = diagram.all_of([image.literals.condition(literals[bit] ^ 1 ^ value) for bit, value in values.items()])
        yield tuple(values.items()), family.where(same)
        remaining = diagram.and_not(remaining, same)
