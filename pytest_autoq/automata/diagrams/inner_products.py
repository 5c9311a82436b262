"""Computes norms, inner products and moduli of states in floating point, without overflow or cancellation."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from pytest_autoq.amplitudes.arithmetic import power_of_two
from pytest_autoq.amplitudes.polynomial import Polynomial
from pytest_autoq.automata.diagrams.bdd import FALSE, LEAF_LEVEL, TRUE
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.weighted import NOTHING, DecisionDiagram, Edge
from pytest_autoq.tolerances import CLEARLY_LARGER, EXTREME_LOG_NORM, PLAIN_LOG_NORM

_ROOT_HALF = math.sqrt(0.5)


def unit_for(log_norm: float) -> float:
    """Returns log2 of a unit in which a norm, and its square, fit a float. It is 0 for any but extreme norms."""
    return 0.0 if math.isinf(log_norm) else log_norm - min(max(log_norm, -PLAIN_LOG_NORM), PLAIN_LOG_NORM)


def in_units(log_norm: float, unit: float) -> float:
    """Returns a norm in a unit, given log2 of both. Only the zero vector gets the norm zero."""
    return 0.0 if math.isinf(log_norm) else math.exp2(min(max(log_norm - unit, -EXTREME_LOG_NORM), EXTREME_LOG_NORM))


class Pair(NamedTuple):
    """A pair gives two states' norms, the inner product of their directions, and the sine of the angle between them."""

    left: float
    right: float
    overlap: complex
    sine: float
    unit: float = 0.0
    """Norms and distances are in units of 2 to this power."""
    log_norms: tuple[float, float] = (0.0, 0.0)
    """These are log2 of the two norms themselves, which may be too far apart for any one unit."""

    def distance(self, phase: float = 0.0) -> float:
        """Returns the norm of left − exp(i·phase)·right."""
        cosine = abs(self.overlap)
        turn = 2 * math.sin((cmath.phase(self.overlap) - phase) / 2)
        apart = math.sqrt(2 * self.sine**2 / (1 + cosine) + cosine * turn**2)
        return math.hypot(self.left - self.right, math.sqrt(self.left) * math.sqrt(self.right) * apart)

    def least_distance(self) -> float:
        """Returns the distance under the phase that makes it least."""
        return self.distance(cmath.phase(self.overlap))


class InnerProducts:
    """This measures the functions of one family's diagram.

    A symbolic amplitude counts as the vector of its coefficients.

    A node's size is log2 of its root mean square over the qubits, so a skipped level needs no correction. Over an index
    variable it is the larger branch, which makes it a bound for every member.
    """

    def __init__(self, family: Family) -> None:
        self._diagram = family.diagram
        self._qubit_levels = family.qubit_levels
        self._shapes: dict[int, tuple[float, complex, complex]] = {FALSE: (-math.inf, 0j, 0j)}
        self._angles: dict[tuple[int, int], tuple[complex, float]] = {}

    def log_norm(self, edge: Edge) -> float:
        """Returns log2 of a state's norm, or of an upper bound on the norms of all members."""
        return self._shape(edge[1])[0] + self._diagram.arithmetic.log_size(edge[0]) + len(self._qubit_levels) / 2

    def _shape(self, node: int) -> tuple[float, complex, complex]:
        """Returns the node's size, and the two branches' shares of the node scaled to norm 1."""
        found = self._shapes.get(node)
        if found is None:
            diagram = self._diagram
            diagram.budget.spend(5)
            level, w0, c0, w1, c1 = diagram.nodes[node]
            if level == LEAF_LEVEL:
                leaf = diagram.leaves[node]
                if isinstance(leaf, Polynomial):
                    found = math.log2(math.hypot(*[abs(c) for _, c in leaf.terms])), 1 + 0j, 0j
                else:
                    found = *diagram.arithmetic.polar(0, leaf), 0j
            else:
                (low, low_turn), (high, high_turn) = diagram.arithmetic.polar(w0), diagram.arithmetic.polar(w1)
                low, high = low + self._shape(c0)[0], high + self._shape(c1)[0]
                size = max(low, high)
                low, high = math.exp2(low - size), math.exp2(high - size)
                if level in self._qubit_levels:
                    norm = math.hypot(low, high)
                    size, low, high = size + math.log2(norm) - 0.5, low / norm, high / norm
                found = size, low * low_turn, high * high_turn
            self._shapes[node] = found
        return found

    def pair(self, left: Edge, right: Edge, *, unit: float | None = None) -> Pair:
        """Compares two single states. By default the unit is the `unit_for` the greater norm."""
        sizes = self.log_norm(left), self.log_norm(right)
        unit = unit_for(max(sizes)) if unit is None else unit
        overlap, squared_sine = self._angle(left[1], right[1]) if bool(left[1]) == bool(right[1]) else (0j, 1.0)
        turn = self._diagram.arithmetic.polar(left[0] - right[0])[1]
        return Pair(
            in_units(sizes[0], unit), in_units(sizes[1], unit), overlap * turn, math.sqrt(squared_sine), unit, sizes
        )

    def _angle(self, u: int, v: int) -> tuple[complex, float]:
        """Returns ⟨v|u⟩ and 1 − |⟨v|u⟩|², the latter as a sum of squares so that it keeps its digits when tiny."""
        if u == v:
            return 1 + 0j, 0.0
        found = self._angles.get((u, v))
        if found is None:
            nodes = self._diagram.nodes
            self._diagram.budget.spend(5)
            level = min(nodes[u][0], nodes[v][0])
            if level == LEAF_LEVEL:
                found = self._leaf_angle(u, v)
            else:
                (p0, u0, p1, u1), (q0, v0, q1, v1) = self._halves(u, level), self._halves(v, level)
                low, low_sine = self._angle(u0, v0) if u0 and v0 else (0j, 1.0)
                high, high_sine = self._angle(u1, v1) if u1 and v1 else (0j, 1.0)
                across = abs(p0 * low * q1 - p1 * high * q0) ** 2
                overlap = p0 * low * q0.conjugate() + p1 * high * q1.conjugate()
                found = overlap, abs(p0) ** 2 * low_sine + abs(p1) ** 2 * high_sine + across
            self._angles[u, v] = found
        return found

    def _halves(self, node: int, level: int) -> tuple[complex, int, complex, int]:
        own, _, low, _, high = self._diagram.nodes[node]
        if own != level:
            return _ROOT_HALF, node, _ROOT_HALF, node
        _, low_share, high_share = self._shape(node)
        return low_share, low, high_share, high

    def _leaf_angle(self, u: int, v: int) -> tuple[complex, float]:
        vectors = []
        for node in (u, v):
            leaf, (size, turn, _) = self._diagram.leaves[node], self._shape(node)
            if isinstance(leaf, Polynomial):
                vectors.append({monomial: complex(c) * math.exp2(-size) for monomial, c in leaf.terms})
            else:
                vectors.append({(): turn})
        left, right = vectors
        overlap = sum([value * right.get(key, 0).conjugate() for key, value in left.items()], 0j)
        return overlap, sum([abs(left.get(key, 0) - overlap * right.get(key, 0)) ** 2 for key in left | right])

    def pruned(self, edge: Edge, share: float) -> tuple[Edge, float]:
        """Drops the branches below `share` of their node.

        It returns the rest, and a bound on how far a member moved.
        """
        diagram = self._diagram
        done: dict[int, tuple[Edge, float]] = {}
        for node in diagram.reachable(edge[1]):
            level, w0, c0, w1, c1 = diagram.nodes[node]
            if level == LEAF_LEVEL:
                done[node] = (0, node), 0.0
                continue
            branches, errors = [], []
            for weight, child, part in zip((w0, w1), (c0, c1), map(abs, self._shape(node)[1:]), strict=True):
                kept, error = done[child] if part > share else (NOTHING, 1.0)
                branches.append((kept[0] + weight, kept[1]))
                errors.append(part * error)
            done[node] = diagram.make(level, *branches), (math.hypot if level in self._qubit_levels else max)(*errors)
        kept, error = done[edge[1]]
        return (kept[0] + edge[0], kept[1]), error * power_of_two(self.log_norm(edge))


class Moduli:
    """This answers questions about the modulus of a function's values, in approximate arithmetic."""

    def __init__(self, diagram: DecisionDiagram) -> None:
        self._diagram = diagram
        self._ranges = {FALSE: (math.inf, -math.inf)}
        self._thresholds: dict[tuple[int, float], int] = {}

    def extremes(self, edge: Edge) -> tuple[float, float]:
        """Returns log2 of the least and of the greatest modulus, with zeros left out."""
        weight, node = edge
        if node not in self._ranges:
            self._diagram.budget.spend(4)
            level, w0, c0, w1, c1 = self._diagram.nodes[node]
            if level == LEAF_LEVEL:
                self._ranges[node] = 0.0, 0.0
            else:
                low, high = self.extremes((w0, c0)), self.extremes((w1, c1))
                self._ranges[node] = min(low[0], high[0]), max(low[1], high[1])
        size = self._diagram.arithmetic.log_size(weight)
        return self._ranges[node][0] + size, self._ranges[node][1] + size

    def at_least(self, edge: Edge, bound: float) -> int:
        """Returns the condition that the modulus is at least `bound`."""
        return TRUE if bound <= 0 else self._at_least(edge, math.log2(bound))

    def _at_least(self, edge: Edge, bound: float) -> int:
        diagram = self._diagram
        least, greatest = self.extremes(edge)
        if greatest < bound or least >= bound:
            return diagram.nonzero(edge[1]) if least >= bound else FALSE
        key = edge[1], bound - diagram.arithmetic.log_size(edge[0])
        if key not in self._thresholds:
            diagram.budget.spend(4)
            level = diagram.nodes[edge[1]][0]
            low, high = diagram.halves(edge, level)
            self._thresholds[key] = diagram.decision(level, self._at_least(low, bound), self._at_least(high, bound))
        return self._thresholds[key]

    def argmax(self, edge: Edge) -> dict[int, int]:
        """Returns a place where the modulus is greatest. Variables that make no difference there may be missing."""
        diagram, place = self._diagram, {}
        while (level := diagram.nodes[edge[1]][0]) != LEAF_LEVEL:
            low, high = diagram.halves(edge, level)
            is_high = self.extremes(high)[1] > self.extremes(low)[1] + CLEARLY_LARGER
            place[diagram.variables[level]], edge = (1, high) if is_high else (0, low)
        return place


def raised(diagram: DecisionDiagram, edge: Edge, power: float) -> Edge:
    """Returns |f|**power where f is not zero, in approximate arithmetic. The power is a multiple of 1/2."""
    return diagram.mapped(edge, lambda weight: diagram.arithmetic.unpack(weight)[1] * int(2 * power) // 2, lambda x: x)


def cosines(state: Edge, family: Family) -> Edge:
    """Returns ⟨member|state⟩ over both norms for each member of the family, and zero where there is no member."""
    diagram = family.diagram
    overlaps = diagram.summed(diagram.multiply(diagram.conjugated(family.edge), state), family.qubits)
    norms = [raised(diagram, edge, -0.5) for edge in (family.squared_norms, family.with_edge(state).squared_norms)]
    return diagram.product([overlaps, *norms, (0, family.valid)])
