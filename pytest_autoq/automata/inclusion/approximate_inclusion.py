"""Decides approximate inclusion, where `atol` bounds the norm of the difference of two states.

Members that match amplitude by amplitude are settled all at once. Each of the others is measured on its own. The
arithmetic's error bound counts against the tolerance for a proof, and is added to it for a refutation.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator

from pytest_autoq.amplitudes.arithmetic import power_of_two
from pytest_autoq.automata.diagrams.bdd import FALSE, TRUE, Assignment
from pytest_autoq.automata.diagrams.family import Criterion, Failure, Family
from pytest_autoq.automata.diagrams.inner_products import InnerProducts, Moduli, Pair, cosines, in_units, unit_for
from pytest_autoq.automata.diagrams.weighted import Edge
from pytest_autoq.automata.inclusion.approximate_equality import approximate_equalities, error_bound
from pytest_autoq.automata.inclusion.equality import equality, unmatched
from pytest_autoq.budget import UndecidedError
from pytest_autoq.tolerances import COSINE_ROUNDING, LEAST_DIVISOR, SHORT_STATE

_Arc = tuple[float, float]
"""An arc holds the phases within the second number of the first."""


def find_failure(left: Family, right: Family, criterion: Criterion) -> Failure | None:
    """Returns a member of `left` that is surely not near `right`, or None if all surely are.

    It raises `UndecidedError` if the answer lies within the rounding error.
    """
    if criterion.up_to != "scale" and (unit := unit_for(InnerProducts(left).log_norm(left.edge))) < 0:
        # The tolerance shrinks in step with short states, so scaling up both sides changes nothing but the range.
        weight = round(-unit) * left.diagram.arithmetic.two
        left, right = (side.with_edge(side.diagram.multiply(side.edge, (weight, TRUE))) for side in (left, right))
    search = _ApproximateInclusion(left, right, criterion)
    return search.failure_under_every_phase() if criterion.up_to == "global_phase" else search.failure()


class _ApproximateInclusion:
    """This is one search for a failure. An assignment picks a member of the left family."""

    def __init__(self, left: Family, right: Family, criterion: Criterion) -> None:
        self._left, self._right, self._criterion = left, right, criterion
        self._diagram = left.diagram
        self._products, self._moduli = InnerProducts(left), Moduli(left.diagram)
        self._error = error_bound(left)
        self._scales = criterion.up_to == "scale"

    def failure(self) -> Failure | None:
        doubt = None
        for assignment, distance in self._unproved(0.0):
            tolerance, error = self._margins(assignment)
            if self._is_surely_outside(assignment, distance):
                return Failure(assignment)
            doubt = doubt or self._too_close_to_call(assignment)
            if error >= tolerance:
                break
        if doubt:
            raise doubt
        return None

    def _is_surely_outside(self, assignment: Assignment, distance: float) -> bool:
        (tolerance, error), amplification = self._margins(assignment), self._amplification(assignment)
        reach = tolerance + error * amplification
        if distance <= reach or self._error * amplification >= 1:
            return False
        # The distance is from the members that look close under the plain error, and a rare branch has a larger one.
        farther = self._pairs(assignment, amplification) if amplification > 1 else ()
        return all(self._distance(pair, both, 0.0) > reach for pair, both in farther)

    def failure_under_every_phase(self) -> Failure | None:
        """Guesses the phase, and narrows the arcs that it may lie in by each member that the guess fails."""
        left = self._left
        first = left.first(left.nonzero) if left.where(left.nonzero).valid else left.first()
        arcs = self._arcs(first)
        if not arcs:
            return Failure(first)
        witnesses: list[Assignment] = []
        while (found := next(self._unproved(arcs[0][0]), None)) is not None:
            assignment = found[0]
            if assignment in witnesses:
                raise self._too_close_to_call(assignment)
            witnesses.append(assignment)
            own = self._arcs(assignment)
            arcs = [part for arc in arcs for other in own for part in _intersection(arc, other)]
            if not arcs:
                return Failure(assignment, clashes_with=first if own else None)
        return None

    def _arcs(self, assignment: Assignment) -> list[_Arc]:
        """Returns all the phases under which the member may be close to one on the right."""
        reach = sum(self._margins(assignment))
        arcs = []
        for pair, _ in self._pairs(assignment):
            if (least := pair.least_distance()) <= reach:
                # distance² = least² + 4·left·right·|overlap|·sin²(turn / 2)
                swing = 2 * math.sqrt(pair.left * abs(pair.overlap)) * math.sqrt(pair.right)
                slack = math.sqrt(reach - least) * math.sqrt(reach + least)
                arcs.append((cmath.phase(pair.overlap), 2 * math.asin(slack / swing) if slack < swing else math.pi))
        return arcs

    def _unproved(self, phase: float) -> Iterator[tuple[Assignment, float]]:
        """Yields the members not shown to be close to one on the right, each with its distance from the nearest."""
        left, right, diagram = self._left, self._right, self._diagram
        used = diagram.support(left.edge[1], right.edge[1], right.valid, *[n for _, n in self._criterion.squared_norms])
        if not used <= set(left.qubits):
            turned = right.with_edge(diagram.scaled(right.edge, cmath.rect(1, phase)))
            with diagram.budget.attempt(2_000_000 + 100 * len(diagram.nodes)):
                for relation in approximate_equalities(self._left, turned, self._criterion):
                    left = left.where(unmatched(left, turned, relation))
                    if not left.valid:
                        break
        while left.valid != FALSE:
            assignment = left.first()
            tolerance, error = self._margins(assignment)
            least = math.inf
            for pair, both in self._pairs(assignment):
                if (least := min(least, self._distance(pair, both, phase))) <= tolerance - error:
                    break
            else:
                yield assignment, least
            left = left.where(diagram.not_(diagram.cube({v: bit for v, bit in assignment.items() if v in used})))

    def _state(self, assignment: Assignment) -> Edge:
        return self._diagram.restricted(self._left.edge, assignment)

    def _unit(self, assignment: Assignment) -> float:
        """All the norms and distances of one member are in units of 2 to the power that this returns."""
        if self._scales:
            return unit_for(max([0.0, *self._log_norms(assignment)]))
        return unit_for(self._products.log_norm(self._state(assignment)))

    def _margins(self, assignment: Assignment) -> tuple[float, float]:
        """Returns the tolerance and the error bound for one member."""
        atol = self._criterion.atol * math.exp2(-max(self._unit(assignment), 0.0))
        if self._scales:
            return atol, self._error * max([1.0, *self._norms(assignment)])
        norm = self._norm(assignment)
        return atol * min(1.0, norm / SHORT_STATE), self._error * norm

    def _norm(self, assignment: Assignment) -> float:
        return in_units(self._products.log_norm(self._state(assignment)), self._unit(assignment))

    def _norms(self, assignment: Assignment) -> list[float]:
        return [in_units(size, self._unit(assignment)) for size in self._log_norms(assignment)]

    def _log_norms(self, assignment: Assignment) -> list[float]:
        """Returns log2 of the norms at which one member on the left may be compared."""
        if self._criterion.branches_on_right and self._criterion.squared_norms:
            return [self._products.log_norm(self._state(assignment))]
        return self._allowed_log_norms(assignment)

    def _allowed_log_norms(self, assignment: Assignment) -> list[float]:
        """Returns log2 of the criterion's norms. The assignment must pick the branch, on whichever side that is."""
        values = [self._diagram.value_at(edge, assignment) for edge in self._criterion.squared_norms]
        return [self._diagram.arithmetic.log_size(weight) / 2 for weight, node in values if node]

    def _amplification(self, assignment: Assignment) -> float:
        """Returns the factor by which normalising a rare branch of a measurement magnifies its error."""
        if not self._criterion.has_branches or self._criterion.branches_on_right:
            return 1.0
        longest = self._moduli.extremes(self._left.squared_norms)[1] / 2
        own = self._products.log_norm(self._state(assignment))
        return self._criterion.magnification * max(1.0, power_of_two(longest - own))

    def _too_close_to_call(self, assignment: Assignment) -> UndecidedError:
        if self._unit(assignment):
            return UndecidedError("an output is too near the tolerance to call at its extreme length; normalise it")
        tolerance, error = self._margins(assignment)
        return UndecidedError(
            f"an output is too near the tolerance of {tolerance:.1e} to call, given a rounding error of up to "
            f"{error * self._amplification(assignment):.1e}; a larger atol may settle it"
        )

    def _pairs(self, assignment: Assignment, amplification: float = 1.0) -> Iterator[tuple[Pair, Assignment]]:
        """Yields the member paired with each one on the right that it might be close to, and what picks the two."""
        diagram, state = self._diagram, self._state(assignment)
        options = self._right.at(assignment)
        if options.choices and state[1] and not (self._left.symbols or options.symbols):
            norms = self._norms(assignment) if self._scales else [self._norm(assignment)]
            tolerance, error = self._margins(assignment)
            sine = 2 * (tolerance + error * amplification) / max(min(norms, default=1.0), LEAST_DIVISOR)
            least_cosine = 1 - min(sine, 1.0) ** 2 - COSINE_ROUNDING
            options = options.where(self._moduli.at_least(cosines(state, options), least_cosine))
        while options.valid != FALSE:
            choice = options.first()
            member = diagram.restricted(options.edge, choice)
            yield self._products.pair(state, member, unit=self._unit(assignment)), {**assignment, **choice}
            same = equality(options, member)
            # Equal branches may come from inputs of different norms.
            for edge in self._criterion.squared_norms if self._criterion.branches_on_right else ():
                own = Family(diagram, diagram.restricted(edge, assignment), ())
                same = diagram.and_(same, equality(own, diagram.restricted(own.edge, choice)))
            options = options.where(diagram.not_(same))

    def _distance(self, pair: Pair, assignment: Assignment, phase: float) -> float:
        if not self._scales:
            return pair.distance(phase)
        asked, distances = pair.log_norms[0 if self._criterion.branches_on_right else 1], []
        for size in self._allowed_log_norms(assignment):
            # The distance from a short state is relative to its norm, so that may have a unit of its own.
            unit = min(unit_for(size), 0.0) or pair.unit
            scaled = pair._replace(left=in_units(size, unit), right=in_units(asked, unit))
            distances.append(scaled.least_distance() / min(1.0, scaled.left / SHORT_STATE))
        return min(distances, default=pair.sine)


def _intersection(first: _Arc, second: _Arc) -> list[_Arc]:
    if first[1] >= math.pi or second[1] >= math.pi:
        return [min(first, second, key=lambda arc: arc[1])]
    offset = math.remainder(second[0] - first[0], math.tau)
    parts = []
    for centre in (offset, offset - math.copysign(math.tau, offset)):
        start, end = max(-first[1], centre - second[1]), min(first[1], centre + second[1])
        if start <= end:
            parts.append((first[0] + (start + end) / 2, (end - start) / 2))
    return parts
