"""Finds conditions under which members of two approximate families are sure to be within a tolerance of each other."""

from __future__ import annotations

from collections.abc import Iterator

from pytest_autoq.amplitudes.arithmetic import power_of_two
from pytest_autoq.amplitudes.exact import ONE
from pytest_autoq.automata.diagrams.bdd import TRUE
from pytest_autoq.automata.diagrams.family import Criterion, Family
from pytest_autoq.automata.diagrams.inner_products import InnerProducts, Moduli, raised
from pytest_autoq.automata.diagrams.weighted import UNIT, Edge
from pytest_autoq.automata.inclusion.equality import equality, fitting_norms, leading
from pytest_autoq.tolerances import (
    DISTANCE_ROUNDING,
    LEAST_DIVISOR,
    LIKELY_BRANCH_SHARES,
    PRUNING_SHARES,
    RATIO_ROUNDING_SHARES,
    SHORT_STATE,
)


def error_bound(family: Family) -> float:
    """Returns a bound on the rounding error of a distance between two states, as a fraction of their norm."""
    diagram = family.diagram
    diagram.settle()
    return diagram.arithmetic.error + DISTANCE_ROUNDING * (len(diagram.variables) + 4)


def beyond_rounding(branches: Family, input_norms: Edge, magnification: float = 1.0) -> Iterator[int]:
    """Yields ever larger sets of branches that are too likely, beside the likeliest, to come from rounding alone.

    The last has all such branches, and may be exponentially large after many biased measurements.
    """
    diagram = branches.diagram
    if diagram.arithmetic.exact:
        yield TRUE
        return
    # Of a symbolic norm, the first coefficient stands in.
    own, whole = (diagram.mapped(edge, int, lambda _: ONE) for edge in (branches.squared_norms, input_norms))
    probabilities, moduli = diagram.product([own, raised(diagram, whole, -1), (0, branches.valid)]), Moduli(diagram)
    least, greatest = map(power_of_two, moduli.extremes(probabilities))
    doubtful = (error_bound(branches) * magnification) ** 2
    if least >= greatest * doubtful:
        yield TRUE
        return
    for share in (*[share for share in LIKELY_BRANCH_SHARES if share > doubtful], doubtful):
        yield moduli.at_least(probabilities, greatest * share)


def rarity(some: Family, branches: Family) -> float:
    """Returns the greatest norm among `branches` over the greatest among `some`, whose error it magnifies."""
    diagram = branches.diagram
    if diagram.arithmetic.exact:
        return 1.0
    products = InnerProducts(branches)
    own, longest = products.log_norm(diagram.multiply(some.edge, (0, some.valid))), products.log_norm(branches.edge)
    return power_of_two(longest - own) if own < longest else 1.0


def approximate_equalities(left: Family, right: Family, criterion: Criterion) -> Iterator[int]:
    """Yields conditions on the index variables under which the two members meet the criterion.

    Each is sufficient, and none is necessary. The later ones cost more, and come nearer the tolerance.
    """
    for rounding in RATIO_ROUNDING_SHARES:
        yield from _relations(left, right, criterion, rounding)


def _relations(left: Family, right: Family, criterion: Criterion, rounding: float) -> Iterator[int]:
    diagram = left.diagram
    if criterion.up_to != "scale":
        shortest, longest = _norm_range(left)
        tolerance = criterion.atol * min(1.0, shortest / SHORT_STATE)
        fits = diagram.or_(left.nonzero, diagram.not_(right.nonzero))  # The zero vector has no tolerance left.
        for first, second, moved in _prunings(left, right, tolerance / longest):
            if (spare := (tolerance - moved) / longest - error_bound(left)) > 0:
                near = equality(left.with_edge(first), second, spare * longest / (longest + moved), rounding)
                yield diagram.and_(fits, near)
        return
    tolerance = criterion.atol
    if criterion.squared_norms:
        longest = max([power_of_two(Moduli(diagram).extremes(edge)[1] / 2) for edge in criterion.squared_norms])
        tolerance /= 2 * max(1.0, longest)
    fits = fitting_norms(left, right, criterion, max(0.0, tolerance - error_bound(left)))
    for first, second, moved in _prunings(_normalised(left), _normalised(right), tolerance):
        first, second = _led_by_one(left, first), _led_by_one(right, second)
        if (spare := tolerance - 2 * moved - error_bound(left)) > 0:
            yield diagram.and_(fits, equality(left.with_edge(first), second, spare, rounding))


def _norm_range(family: Family) -> tuple[float, float]:
    if not family.edge[1]:
        return 1.0, 1.0
    if family.symbols:
        longest = power_of_two(InnerProducts(family).log_norm(family.edge))
        return longest, longest
    diagram = family.diagram
    least, greatest = Moduli(diagram).extremes(diagram.multiply(family.squared_norms, (0, family.valid)))
    return power_of_two(least / 2), max(power_of_two(greatest / 2), LEAST_DIVISOR)


def _normalised(family: Family) -> Family:
    diagram = family.diagram
    scale = UNIT if family.symbols else raised(diagram, family.squared_norms, -0.5)
    return family.with_edge(diagram.multiply(family.edge, scale))


def _led_by_one(family: Family, edge: Edge) -> Edge:
    """Divides each member by its first amplitude that is not zero."""
    diagram = family.diagram
    return diagram.multiply(edge, diagram.mapped(leading(family.with_edge(edge)), int.__neg__, lambda leaf: leaf))


def _prunings(left: Family, right: Family, share: float) -> Iterator[tuple[Edge, Edge, float]]:
    """Yields both functions, first whole and then pruned, and how far pruning moved them in all."""
    yield left.edge, right.edge, 0.0
    if not (left.symbols or right.symbols):
        products = InnerProducts(left)
        for fraction in PRUNING_SHARES:
            first, first_moved = products.pruned(left.edge, share * fraction)
            second, second_moved = products.pruned(right.edge, share * fraction)
            if first_moved + second_moved:
                yield first, second, first_moved + second_moved
