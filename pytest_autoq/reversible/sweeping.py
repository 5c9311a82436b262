"""SAT sweeping (Kuehlmann et al., 2002; Mishchenko et al., 2005): merges nodes that are equal, from the inputs up.

Two long computations that share their intermediate results are then compared one short step at a time.
"""

from __future__ import annotations

from collections.abc import Sequence

from pytest_autoq.logic.netlist import FALSE
from pytest_autoq.reversible.graph import Graph
from pytest_autoq.reversible.patterns import ALL_LANES, Values
from pytest_autoq.reversible.sat import Solver

_CONFLICTS = 1000
_QUESTIONS_FOR_A_SOLVER = 300


class Sweep:
    """Copies some nodes into a new graph. A node that simulation cannot tell from an earlier one is put to a solver."""

    def __init__(self, source: Graph, nodes: Sequence[int], values: Values) -> None:
        self.graph = Graph(source.budget)
        self._source, self._nodes, self._values = source, nodes, values
        self._images = {0: FALSE} | {literal >> 1: self.graph.variable() for literal in source.inputs}
        self._merged: dict[int, int] = {0: FALSE}
        self._classes: dict[int, list[int]] = {0: [FALSE]}
        self._done = self._questions = 0
        self._solver = Solver(self.graph, "minisat22")

    def image(self, literal: int) -> int:
        return self._images[literal >> 1] ^ literal & 1

    def run(self) -> None:
        """Goes on from where the budget last stopped it."""
        while self._done < len(self._nodes):
            self.graph.budget.spend(3)
            kind, a, b = self._source.nodes[node := self._nodes[self._done]]
            if kind == "input":
                literal = self._images[node]
            else:
                literal = (self.graph.and_ if kind == "and" else self.graph.xor)(self.image(a), self.image(b))
            if literal >> 1 not in self._merged:
                flip = (lanes := self._values[2 * node]) & 1
                equal = self._representative(literal ^ flip, lanes ^ ALL_LANES * flip)
                self._merged[literal >> 1] = equal ^ flip ^ literal & 1
            self._images[node] = self._merged[literal >> 1] ^ literal & 1
            self._done += 1

    def _representative(self, literal: int, lanes: int) -> int:
        earlier = self._classes.setdefault(lanes, [])
        for other in dict.fromkeys([*earlier[:1], *earlier[-1:]]):
            self._questions += 1
            if self._questions % _QUESTIONS_FOR_A_SOLVER == 0:
                self._solver = Solver(self.graph, "minisat22")  # The nodes that were merged away only slow it down.
            differences = ([literal, other ^ 1], [literal ^ 1, other])
            if all(self._solver.is_satisfiable(each, _CONFLICTS) is False for each in differences):
                self._solver.require(literal ^ 1, other)
                self._solver.require(literal, other ^ 1)
                return other
        earlier.append(literal)
        return literal
