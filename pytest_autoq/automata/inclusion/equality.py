"""Finds the values of the index variables for which two families have the same member."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from functools import reduce

from pytest_autoq.amplitudes import polynomial
from pytest_autoq.amplitudes.arithmetic import ApproximateArithmetic
from pytest_autoq.automata.diagrams.bdd import FALSE, LEAF_LEVEL, TRUE
from pytest_autoq.automata.diagrams.family import Criterion, Family
from pytest_autoq.automata.diagrams.inner_products import InnerProducts
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram, Edge
from pytest_autoq.tolerances import (
    CLEARLY_LONGER,
    LARGEST_RATIO_TOLERANCE,
    RATIO_ROUNDING_SHARES,
    RATIO_TOLERANCE_SHARE,
)


def equality(left: Family, right: Edge, tolerance: float = 0.0, rounding: float = RATIO_ROUNDING_SHARES[0]) -> int:
    """Returns the condition on the index variables that the two functions are equal on all of `left`'s qubits.

    With a tolerance, which needs approximate arithmetic, each amplitude may differ by that fraction of itself. The
    condition is then sufficient for that, and not necessary: ratios are rounded so that noise does not multiply the
    pairs of states, and that uses up the share `rounding` of the tolerance.
    """
    tolerance = min(tolerance, LARGEST_RATIO_TOLERANCE) * RATIO_TOLERANCE_SHARE
    search = _Equality(left.diagram, left.qubit_levels, tolerance, rounding)
    return search.of(left.edge[1], right[1], right[0] - left.edge[0])


class _Equality:
    """This walks two diagrams in step, and remembers each pair of nodes with the ratio between them."""

    def __init__(
        self, diagram: DecisionDiagram, qubit_levels: frozenset[int], tolerance: float, rounding: float
    ) -> None:
        self._diagram = diagram
        self._qubit_levels = qubit_levels
        self._done: dict[tuple[int, int, int], int] = {}
        self._normal = diagram.canonical
        self._is_one: Callable[[int], bool] = operator.not_
        arithmetic = diagram.arithmetic
        if tolerance and isinstance(arithmetic, ApproximateArithmetic):
            step = tolerance * rounding / (len(diagram.variables) + 1)
            spare_bits = max(0, math.floor(math.log2(step) + arithmetic.fraction_bits))
            self._normal = lambda weight: arithmetic.rounded(weight, spare_bits)
            self._is_one = lambda weight: arithmetic.distance_from_one(weight) <= tolerance * (1 - rounding)

    def of(self, u: int, v: int, ratio: int) -> int:
        """Returns the condition that node u is the weight `ratio` times node v."""
        if not u or not v:
            u, v, ratio = u or v, 0, 0
            if not u:
                return TRUE
        else:
            ratio = self._normal(ratio)
            if u == v:
                return TRUE if self._is_one(ratio) else self.of(u, 0, 0)
        key = (u, v, ratio)
        found = self._done.get(key)
        if found is None:
            diagram = self._diagram
            diagram.budget.spend(3)
            a, a_w0, a0, a_w1, a1 = diagram.nodes[u]
            b, b_w0, b0, b_w1, b1 = diagram.nodes[v]
            level = a if a < b else b
            if level == LEAF_LEVEL:
                return FALSE
            if a != level:
                a_w0, a0, a_w1, a1 = 0, u, 0, u
            if b != level:
                b_w0, b0, b_w1, b1 = 0, v, 0, v
            low = self.of(a0, b0, ratio + b_w0 - a_w0)
            if level in self._qubit_levels:
                found = low and diagram.and_(low, self.of(a1, b1, ratio + b_w1 - a_w1))
            else:
                found = diagram.decision(level, low, self.of(a1, b1, ratio + b_w1 - a_w1))
            self._done[key] = found
        return found


def leading(family: Family) -> Edge:
    """Returns each member's first amplitude that is not zero, or the first coefficient of a symbolic one."""
    diagram = family.diagram

    def first(low: Edge, high: Edge) -> Edge:
        return diagram.add(low, diagram.multiply((0, diagram.not_(diagram.nonzero(low[1]))), high))

    edge = diagram.folded(family.edge, family.qubit_levels, first)
    if family.symbols:
        edge = diagram.mapped(edge, lambda weight: weight, lambda leaf: polynomial.coefficients_of(leaf)[0])
    return edge


def proportionality(left: Family, right: Family) -> int:
    """Returns the condition that one member is the other times a number that is not zero. It takes no division."""
    diagram = left.diagram
    crossed = left.with_edge(diagram.multiply(left.edge, leading(right)))
    both_or_neither = diagram.ite(left.nonzero, right.nonzero, diagram.not_(right.nonzero))
    return diagram.and_(both_or_neither, equality(crossed, diagram.multiply(right.edge, leading(left))))


def without_idle_choices(family: Family, choices: Iterable[int]) -> Family:
    """Fixes each of these index variables whose other value gives no member that is new, up to scale."""
    products = InnerProducts(family)
    for choice in choices:
        sides = [family.at({choice: 0}), family.at({choice: 1})]
        if not family.diagram.arithmetic.exact:  # The longer side is known better.
            low, high = (products.log_norm(family.diagram.multiply(side.edge, (0, side.valid))) for side in sides)
            sides = sides[::-1] if high > low + CLEARLY_LONGER else sides
        for kept, dropped in (sides, sides[::-1]):
            if not family.diagram.and_not(dropped.valid, kept.valid) and (
                not dropped.valid or not family.diagram.and_not(dropped.valid, proportionality(dropped, kept))
            ):
                family = kept
                break
    return family


def fitting_norms(left: Family, right: Family, criterion: Criterion, tolerance: float = 0.0) -> int:
    """Returns the condition that a member has one of the norms that the criterion asks for, if it asks for any."""
    if not criterion.squared_norms:
        return TRUE
    norms = left.with_edge((left if criterion.branches_on_right else right).squared_norms)
    return reduce(left.diagram.or_, (equality(norms, allowed, tolerance) for allowed in criterion.squared_norms), FALSE)


def unmatched(left: Family, right: Family, relation: int) -> int:
    """Returns the members of `left` that the relation pairs with no member of `right`."""
    diagram = left.diagram
    return diagram.and_not(left.valid, diagram.exists(right.choices, diagram.and_(right.valid, relation)))
