"""Relations under which members of two approximate families are sure to be within a tolerance of each other."""

from __future__ import annotations

from collections.abc import Iterator

from pytest_autoq.amplitudes.arithmetic import power_of_two
from pytest_autoq.amplitudes.exact import ONE
from pytest_autoq.automata.agreement import agreement, fitting_lengths, leading
from pytest_autoq.automata.conditions import TRUE
from pytest_autoq.automata.family import Family, Standard
from pytest_autoq.automata.forest import UNIT, Edge
from pytest_autoq.automata.geometry import Geometry, Moduli, raised

SHORT_STATE = 1e-3
"""The tolerance shrinks in step with a state shorter than this, which it would otherwise swallow whole."""


def error_bound(family: Family) -> float:
    """Of a distance between two states, as a fraction of their length."""
    forest = family.forest
    forest.settle()
    # Measuring a distance rounds once more at each level.
    return forest.arithmetic.error + 4e-16 * (len(forest.variables) + 4)


def beyond_rounding(branches: Family, input_lengths: Edge, magnification: float = 1.0) -> Iterator[int]:
    """Ever larger sets of branches that are too long, beside the longest, for rounding alone to have opened them.

    The last has all such branches, and may be exponentially large after many biased measurements.
    """
    forest = branches.forest
    if forest.arithmetic.exact:
        yield TRUE
        return
    # Of a symbolic length, the first coefficient stands in.
    own, whole = (forest.mapped(edge, int, lambda _: ONE) for edge in (branches.squared_lengths, input_lengths))
    chances, moduli = forest.product([own, raised(forest, whole, -1), (0, branches.valid)]), Moduli(forest)
    least, greatest = map(power_of_two, moduli.extremes(chances))
    doubtful = (error_bound(branches) * magnification) ** 2
    if least >= greatest * doubtful:
        yield TRUE
        return
    for share in (*[share for share in (0.5, 1e-3, 1e-6) if share > doubtful], doubtful):
        yield moduli.at_least(chances, greatest * share)


def rarity(some: Family, branches: Family) -> float:
    """How many times longer the longest branch is than the longest of some, whose rounding error that magnifies."""
    forest = branches.forest
    if forest.arithmetic.exact:
        return 1.0
    geometry = Geometry(branches)
    own, longest = geometry.log_length(forest.multiply(some.edge, (0, some.valid))), geometry.log_length(branches.edge)
    return power_of_two(longest - own) if own < longest else 1.0


def near_agreements(left: Family, right: Family, standard: Standard) -> Iterator[int]:
    """Each relation is sufficient, and none is necessary. The later ones cost more, and come nearer the tolerance."""
    for rounding in (0.4, 0.04):
        yield from _relations(left, right, standard, rounding)


def _relations(left: Family, right: Family, standard: Standard, rounding: float) -> Iterator[int]:
    forest = left.forest
    if standard.up_to != "scale":
        shortest, longest = _length_range(left)
        tolerance = standard.atol * min(1.0, shortest / SHORT_STATE)
        fits = forest.either(left.nonzero, forest.negation(right.nonzero))  # The zero vector has no tolerance left.
        for first, second, moved in _prunings(left, right, tolerance / longest):
            if (spare := (tolerance - moved) / longest - error_bound(left)) > 0:
                near = agreement(left.with_edge(first), second, spare * longest / (longest + moved), rounding)
                yield forest.both(fits, near)
        return
    tolerance = standard.atol
    if standard.squared_lengths:
        longest = max([power_of_two(Moduli(forest).extremes(edge)[1] / 2) for edge in standard.squared_lengths])
        tolerance /= 2 * max(1.0, longest)
    fits = fitting_lengths(left, right, standard, max(0.0, tolerance - error_bound(left)))
    for first, second, moved in _prunings(_normalised(left), _normalised(right), tolerance):
        first, second = _led_by_one(left, first), _led_by_one(right, second)
        if (spare := tolerance - 2 * moved - error_bound(left)) > 0:
            yield forest.both(fits, agreement(left.with_edge(first), second, spare, rounding))


def _length_range(family: Family) -> tuple[float, float]:
    if not family.edge[1]:
        return 1.0, 1.0
    if family.symbols:
        longest = power_of_two(Geometry(family).log_length(family.edge))
        return longest, longest
    forest = family.forest
    least, greatest = Moduli(forest).extremes(forest.multiply(family.squared_lengths, (0, family.valid)))
    return power_of_two(least / 2), max(power_of_two(greatest / 2), 1e-300)


def _normalised(family: Family) -> Family:
    forest = family.forest
    scale = UNIT if family.symbols else raised(forest, family.squared_lengths, -0.5)
    return family.with_edge(forest.multiply(family.edge, scale))


def _led_by_one(family: Family, edge: Edge) -> Edge:
    forest = family.forest
    return forest.multiply(edge, forest.mapped(leading(family.with_edge(edge)), int.__neg__, lambda leaf: leaf))


def _prunings(left: Family, right: Family, share: float) -> Iterator[tuple[Edge, Edge, float]]:
    """Both functions, and how far pruning moved them in all."""
    yield left.edge, right.edge, 0.0
    if not (left.symbols or right.symbols):
        geometry = Geometry(left)
        for fraction in (0.3, 0.003):
            first, first_moved = geometry.pruned(left.edge, share * fraction)
            second, second_moved = geometry.pruned(right.edge, share * fraction)
            if first_moved + second_moved:
                yield first, second, first_moved + second_moved
