"""SAT sweeping (Kuehlmann et al., 2002; Mishchenko et al., 2005): merges nodes that are equal, from the inputs up.

Two long computations that share their intermediate results are then compared one short step at a time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from pytest_autoq.logic.netlist import FALSE
from pytest_autoq.reversible.graph import Graph
from pytest_autoq.reversible.patterns import ALL_LANES, Values
from pytest_autoq.reversible.sat import Solver

_CONFLICTS = 1000
_QUESTIONS_FOR_A_SOLVER = 300


class Sweep:
    """Copies some nodes into a new graph. A node that simulation cannot tell from an earlier one is put to a solver.

    The reference goes first. Where the circuit meets one of its nodes, all that came before is left free (a cut
    point), so that a question is no harder for coming late.
    """

    def __init__(self, source: Graph, reference: Sequence[int], circuit: Sequence[int], values: Values) -> None:
        self.graph = Graph(source.budget)
        self._source, self._values, self._references = source, values, len(reference)
        self._nodes = list(dict.fromkeys([*reference, *circuit]))
        self._images = {0: FALSE} | {literal >> 1: self.graph.variable() for literal in source.inputs}
        self._merged: dict[int, int] = {0: FALSE}
        self._classes: dict[int, list[int]] = {0: [FALSE]}
        self._cuts: list[float] = [math.inf] * len(self.graph.nodes)
        """For each new node, this is the earliest node of the reference that it uses directly."""
        self.done = self._questions = 0
        self._solver = Solver(self.graph, "minisat22")

    def image(self, literal: int) -> int:
        return self._images[literal >> 1] ^ literal & 1

    def run(self) -> None:
        """Goes on from where the budget last stopped it."""
        while self.done < len(self._nodes):
            self.graph.budget.spend(3)
            kind, a, b = self._source.nodes[node := self._nodes[self.done]]
            if kind == "input":
                literal = self._images[node]
            else:
                literal = (self.graph.and_ if kind == "and" else self.graph.xor)(self.image(a), self.image(b))
            for new in range(len(self._cuts), len(self.graph.nodes)):
                _, a, b = self.graph.nodes[new]
                self._cuts.append(new if self.done < self._references else min(self._cuts[a >> 1], self._cuts[b >> 1]))
            if literal >> 1 not in self._merged:
                flip = (lanes := self._values[2 * node]) & 1
                equal = self._representative(literal ^ flip, lanes ^ ALL_LANES * flip)
                self._merged[literal >> 1] = equal ^ flip ^ literal & 1
            self._images[node] = self._merged[literal >> 1] ^ literal & 1
            self.done += 1

    def _representative(self, literal: int, lanes: int) -> int:
        earlier = self._classes.setdefault(lanes, [])
        for other in dict.fromkeys([*earlier[:1], *earlier[-1:]] if self.done >= self._references else ()):
            self._questions += 1
            cut = min(self._cuts[literal >> 1], self._cuts[other >> 1] - 1)
            cut = 0 if cut == math.inf else int(cut)
            # The nodes that were merged away only slow a solver down.
            if self._questions > _QUESTIONS_FOR_A_SOLVER or cut < self._solver.cut:
                self._solver, self._questions = Solver(self.graph, "minisat22", cut), 0
            differences = ([literal, other ^ 1], [literal ^ 1, other])
            if all(self._solver.is_satisfiable(each, _CONFLICTS) is False for each in differences):
                self._solver.require(literal ^ 1, other)
                self._solver.require(literal, other ^ 1)
                return other
        earlier.append(literal)
        return literal
