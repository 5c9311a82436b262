"""An edge-weighted decision diagram is a function from bits to amplitudes, or a deterministic weighted automaton."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from pytest_autoq.amplitudes import polynomial
from pytest_autoq.amplitudes.arithmetic import Arithmetic, Factored, Leaf
from pytest_autoq.amplitudes.exact import ONE, ZERO
from pytest_autoq.amplitudes.polynomial import Number
from pytest_autoq.automata.diagrams.bdd import BDD, FALSE, LEAF_LEVEL, TRUE, Assignment, Node
from pytest_autoq.budget import Budget

Edge = tuple[int, int]
"""An edge is a weight and a node. Node 0 is zero everywhere, whatever the weight."""

NOTHING: Edge = (0, FALSE)
UNIT: Edge = (0, TRUE)
_LEAF_WORK = 20
_Done = dict[tuple[int, int, int], Edge]


class Snapshot(NamedTuple):
    """A snapshot keeps part of a diagram after it and its caches are gone. `DecisionDiagram.imported` reads it."""

    variables: Sequence[int]
    arithmetic: Arithmetic
    nodes: Sequence[Node]
    leaves: Mapping[int, Leaf]


class DecisionDiagram(BDD):
    """This is a table of edge-weighted decision diagrams that share their nodes with each other and with BDDs.

    Each node's first branch that is not zero has the weight 0, so in exact arithmetic a function has one edge. A
    condition is also the function with the values 0 and 1.
    """

    def __init__(self, variables: Sequence[int], arithmetic: Arithmetic, budget: Budget) -> None:
        super().__init__(variables, budget)
        self.arithmetic = arithmetic
        self.canonical = arithmetic.canonical
        self.leaves: dict[int, Leaf] = {FALSE: ZERO, TRUE: ONE}
        self._leaf_nodes: dict[Leaf, int] = {ONE: TRUE}
        self._sums: _Done = {}
        self._branches: dict[tuple[int, int, int, int], Edge] = {}
        self._products: dict[tuple[int, int], Edge] = {}
        self._supports = {FALSE: FALSE}

    def constant(self, number: Number) -> Edge:
        return self.leaf(self.arithmetic.split(number))

    def leaf(self, factored: Factored | None) -> Edge:
        """Returns the constant function for a number that is already split."""
        if factored is None:
            return NOTHING
        weight, leaf = factored
        node = self._leaf_nodes.get(leaf)
        if node is None:
            self.budget.spend(_LEAF_WORK * len(leaf.terms))
            node = self._leaf_nodes[leaf] = len(self.nodes)
            self.nodes.append((LEAF_LEVEL, 0, node, 0, node))
            self.leaves[node] = leaf
        return weight, node

    def number(self, edge: Edge) -> Number:
        """Returns the value of a constant function."""
        return self.arithmetic.value(edge[0], self.leaves[edge[1]]) if edge[1] else ZERO

    def make(self, level: int, low: Edge, high: Edge) -> Edge:
        """Returns the normalised edge with these cofactors, which must both lie below `level`."""
        w0, c0 = low
        w1, c1 = high
        if not c0:
            return (w1, self.intern((level, 0, 0, 0, c1))) if c1 else NOTHING
        ratio = self.canonical(w1 - w0) if c1 else 0
        if c0 == c1 and not ratio:
            return low
        return w0, self.intern((level, 0, c0, ratio, c1))

    def halves(self, edge: Edge, level: int) -> tuple[Edge, Edge]:
        """Returns the two cofactors on a level that is not below the edge's own."""
        weight, node = edge
        own, w0, c0, w1, c1 = self.nodes[node]
        return ((weight + w0, c0), (weight + w1, c1)) if own == level else (edge, edge)

    def branch(self, level: int, low: Edge, high: Edge) -> Edge:
        """Returns `low` where the level's bit is 0 and `high` where it is 1, wherever their own levels lie."""
        (w0, c0), (w1, c1) = low, high
        a, a_w0, a0, a_w1, a1 = self.nodes[c0]
        b, b_w0, b0, b_w1, b1 = self.nodes[c1]
        top = a if a < b else b
        if level <= top:
            return self.make(level, self.halves(low, level)[0], self.halves(high, level)[1])
        base, ratio = (w0, self.canonical(w1 - w0) if c1 else 0) if c0 else (w1, 0)
        key = (level, c0, c1, ratio)
        found = self._branches.get(key)
        if found is None:
            self.budget.spend(3)
            if a != top:
                a_w0, a0, a_w1, a1 = 0, c0, 0, c0
            if b != top:
                b_w0, b0, b_w1, b1 = 0, c1, 0, c1
            found = self._branches[key] = self.make(
                top,
                self.branch(level, (a_w0, a0), (b_w0 + ratio, b0)) if a0 or b0 else NOTHING,
                self.branch(level, (a_w1, a1), (b_w1 + ratio, b1)) if a1 or b1 else NOTHING,
            )
        return found[0] + base, found[1]

    def add(self, left: Edge, right: Edge) -> Edge:
        if left[1] > right[1]:
            left, right = right, left
        (weight, a), (other, b) = left, right
        if not a:
            return right
        ratio = self.canonical(other - weight)
        key = (a, b, ratio)
        found = self._sums.get(key)
        if found is None:
            self.budget.spend(4)
            level = min(self.nodes[a][0], self.nodes[b][0])
            if a == b:
                found = self.multiply(self.leaf(self.arithmetic.total([(0, ONE), (ratio, ONE)])), (0, a))
            elif level == LEAF_LEVEL:
                found = self.leaf(self.arithmetic.total([(0, self.leaves[a]), (ratio, self.leaves[b])]))
            else:
                (a0, a1), (b0, b1) = self.halves((0, a), level), self.halves((ratio, b), level)
                found = self.make(level, self.add(a0, b0), self.add(a1, b1))
            self._sums[key] = found
        return found[0] + weight, found[1]

    def subtract(self, left: Edge, right: Edge) -> Edge:
        return self.add(left, (right[0] + self.arithmetic.minus_one, right[1]))

    def multiply(self, left: Edge, right: Edge) -> Edge:
        """Returns the pointwise product. For functions of different levels it is the tensor product."""
        weight = left[0] + right[0]
        a, b = (left[1], right[1]) if left[1] < right[1] else (right[1], left[1])
        if a <= TRUE:
            return (weight, b) if a else NOTHING
        found = self._products.get((a, b))
        if found is None:
            self.budget.spend(3)
            level = min(self.nodes[a][0], self.nodes[b][0])
            if level == LEAF_LEVEL:
                found = self.leaf(self.arithmetic.product(self.leaves[a], self.leaves[b]))
            else:
                (a0, a1), (b0, b1) = self.halves((0, a), level), self.halves((0, b), level)
                found = self.make(level, self.multiply(a0, b0), self.multiply(a1, b1))
            self._products[a, b] = found
        return found[0] + weight, found[1]

    def product(self, factors: Iterable[Edge]) -> Edge:
        # From the bottom up, each factor is walked once.
        return reduce(self.multiply, sorted(factors, key=lambda edge: -self.nodes[edge[1]][0]), UNIT)

    def scaled(self, edge: Edge, number: Number) -> Edge:
        return self.multiply(self.constant(number), edge)

    def switch(self, condition: int, if_true: Edge, if_false: Edge) -> Edge:
        """Returns the ite of a condition and two functions."""
        return self.add(self.multiply((0, condition), if_true), self.multiply((0, self.not_(condition)), if_false))

    def nonzero(self, node: int) -> int:
        """Returns the condition that the function is not zero."""
        found = self._supports.get(node)
        if found is None:
            self.budget.spend()
            level, _, low, _, high = self.nodes[node]
            found = TRUE if level == LEAF_LEVEL else self.decision(level, self.nonzero(low), self.nonzero(high))
            self._supports[node] = found
        return found

    def restricted(self, edge: Edge, assignment: Assignment) -> Edge:
        """Returns the cofactor in which the assignment's variables are fixed."""
        bits = {self.level_of[variable]: value for variable, value in assignment.items()}
        return self._restricted(edge, bits, max(bits, default=-1), {})

    def _restricted(self, edge: Edge, bits: dict[int, int], deepest: int, done: dict[int, Edge]) -> Edge:
        weight, node = edge
        level, w0, c0, w1, c1 = self.nodes[node]
        if level > deepest:
            return edge
        if node not in done:
            self.budget.spend(2)
            if level in bits:
                done[node] = self._restricted((w1, c1) if bits[level] else (w0, c0), bits, deepest, done)
            else:
                low = self._restricted((w0, c0), bits, deepest, done)
                done[node] = self.make(level, low, self._restricted((w1, c1), bits, deepest, done))
        return done[node][0] + weight, done[node][1]

    def summed(self, edge: Edge, variables: Collection[int]) -> Edge:
        """Returns the sum over all values of `variables`."""
        levels = {self.level_of[variable] for variable in variables}
        # Means need no correction for the levels that a node skips.
        weight, node = self.folded(edge, levels, self._mean)
        return weight + len(levels) * self.arithmetic.two, node

    def _mean(self, low: Edge, high: Edge) -> Edge:
        weight, node = self.add(low, high)
        return weight - self.arithmetic.two, node

    def folded(self, edge: Edge, levels: Collection[int], join: Callable[[Edge, Edge], Edge]) -> Edge:
        """Removes `levels` by joining their branches. `join(f, f)` must be `f`, and weights must factor out."""
        done: dict[int, Edge] = {}
        for node in self.reachable(edge[1]):
            level, w0, c0, w1, c1 = self.nodes[node]
            if level == LEAF_LEVEL:
                done[node] = (0, node)
            else:
                self.budget.spend(2)
                low, high = (done[c0][0] + w0, done[c0][1]), (done[c1][0] + w1, done[c1][1])
                done[node] = join(low, high) if level in levels else self.make(level, low, high)
        return done[edge[1]][0] + edge[0], done[edge[1]][1]

    def mapped(self, edge: Edge, weights: Callable[[int], int], leaves: Callable[[Leaf], Number]) -> Edge:
        """Applies a map that respects products, given by what it does to weights and to leaves that are not zero."""
        return self.imported(self, edge, None, weights, leaves)

    def conjugated(self, edge: Edge) -> Edge:
        return self.mapped(edge, self.arithmetic.conjugate_weight, polynomial.conjugate)

    def squared_norms(self, edge: Edge, qubits: Collection[int]) -> Edge:
        """Returns Σ |amplitude|² over `qubits`, as a function of the other variables."""
        arithmetic = self.arithmetic
        squares = self.mapped(
            edge, lambda w: 2 * arithmetic.unpack(w)[1], lambda leaf: polynomial.times(leaf, polynomial.conjugate(leaf))
        )
        return self.summed(squares, qubits)

    def values(self, edge: Edge, image: Callable[[Edge], Edge], done: dict[Edge, Edge] | None = None) -> Edge:
        """Applies any map of constants. Each distinct value is visited, which `mapped` avoids."""
        done = {} if done is None else done
        edge = (self.canonical(edge[0]), edge[1]) if edge[1] else NOTHING
        if edge not in done:
            self.budget.spend(3)
            level = self.nodes[edge[1]][0]
            if level == LEAF_LEVEL:
                self.budget.spend(_LEAF_WORK)
                done[edge] = image(edge)
            else:
                low, high = self.halves(edge, level)
                done[edge] = self.make(level, self.values(low, image, done), self.values(high, image, done))
        return done[edge]

    def where(self, edge: Edge, test: Callable[[Edge], bool]) -> int:
        """Returns the condition that the function's value passes `test`."""
        return self.values(edge, lambda value: UNIT if test(value) else NOTHING)[1]

    def classes(self, edge: Edge) -> dict[Number, int]:
        """Maps each value of the function to the condition under which it is taken."""
        done: dict[Edge, Edge] = {}
        self.values(edge, lambda value: value, done)
        constants = [value for value in done if self.nodes[value[1]][0] == LEAF_LEVEL]
        return {self.number(constant): self.where(edge, constant.__eq__) for constant in constants}

    def first_value(self, edge: Edge) -> tuple[dict[int, int], Edge]:
        """Returns the first place where a function is not zero, with unlisted variables 0, and its value there."""
        place = {}
        while (level := self.nodes[edge[1]][0]) != LEAF_LEVEL:
            low, high = self.halves(edge, level)
            place[self.variables[level]], edge = (0, low) if low[1] else (1, high)
        return place, edge

    def value_at(self, edge: Edge, place: Assignment) -> Edge:
        """Returns the value where the listed variables are as given and the others are 0."""
        while (level := self.nodes[edge[1]][0]) != LEAF_LEVEL:
            edge = self.halves(edge, level)[place.get(self.variables[level], 0)]
        return edge

    def imported(
        self,
        source: DecisionDiagram | Snapshot,
        edge: Edge,
        renamed: Mapping[int, int] | None = None,
        weights: Callable[[int], int] | None = None,
        leaves: Callable[[Leaf], Number] | None = None,
    ) -> Edge:
        """Copies a function from another diagram, whose levels may lie in any other order.

        On the way, `renamed` replaces its variables, and `weights` and `leaves` act as they do in `mapped`.
        """
        same_numbers = source.arithmetic is self.arithmetic

        def adopted(weight: int) -> int:
            if weights is not None:
                return weights(weight)
            return weight if same_numbers or not weight else self.arithmetic.adopt(source.arithmetic, weight)

        done = {FALSE: NOTHING}
        for node in self.reachable(edge[1], nodes=source.nodes):
            level, w0, c0, w1, c1 = source.nodes[node]
            self.budget.spend(3)
            if level != LEAF_LEVEL:
                variable = source.variables[level]
                done[node] = self.branch(
                    self.level_of[variable if renamed is None else renamed[variable]],
                    (done[c0][0] + adopted(w0), done[c0][1]),
                    (done[c1][0] + adopted(w1), done[c1][1]),
                )
            elif node == TRUE:
                done[node] = UNIT
            elif node:
                leaf = source.leaves[node]
                if leaves is None and same_numbers:
                    done[node] = self.leaf((0, leaf))
                else:
                    done[node] = self.constant(leaf if leaves is None else leaves(leaf))
        return done[edge[1]][0] + adopted(edge[0]), done[edge[1]][1]

    def snapshot(self, *edges: Edge) -> tuple[Snapshot, list[Edge]]:
        """Returns a copy of these functions alone, and their edges in it."""
        kept = self.reachable(FALSE, TRUE, *[node for _, node in edges])
        index = {node: place for place, node in enumerate(kept)}
        nodes = [(level, w0, index[c0], w1, index[c1]) for level, w0, c0, w1, c1 in map(self.nodes.__getitem__, kept)]
        leaves = {index[node]: self.leaves[node] for node in kept if node in self.leaves}
        snapshot = Snapshot(self.variables, self.arithmetic.blank(), nodes, leaves)
        return snapshot, [(weight, index[node]) for weight, node in edges]

    def settle(self) -> None:
        """Charges the rounding since the last call to the arithmetic's error bound."""
        self.arithmetic.settle(len(self.variables))
