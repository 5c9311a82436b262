"""The automaton that gates act on is a quasi-reduced decision diagram, with one table of transitions per level."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pytest_autoq.amplitudes.arithmetic import Leaf
from pytest_autoq.amplitudes.exact import ZERO
from pytest_autoq.automata.diagrams.weighted import NOTHING, DecisionDiagram, Edge

Transition = tuple[int, int, int, int]
"""A transition is (low weight, low state, high weight, high state). The states are indices into the next table."""

EMPTY: Transition = (0, 0, 0, 0)


class Levels:
    """This is a function from all the levels' bits to amplitudes, which is changed in place.

    State 0 of each level is zero, and state 1 of the top level is the root. No level is skipped. Within a level, no
    state is a weight times another. A gate is injective, so it keeps that true at its top level, and nothing above
    needs to change: that is why the weights of a transition are not required to be in any normal form.
    """

    def __init__(self, diagram: DecisionDiagram, edge: Edge, variables: Iterable[int]) -> None:
        """`variables` must include all that `edge` depends on. They keep the diagram's order."""
        self.arithmetic = diagram.arithmetic
        self.budget = diagram.budget
        self.variables = sorted(variables, key=diagram.level_of.__getitem__)
        self.level_of = {variable: level for level, variable in enumerate(self.variables)}
        self.load(diagram, edge)
        self.budget.watch(self, "decision-diagram nodes")

    def load(self, diagram: DecisionDiagram, edge: Edge) -> None:
        """Takes the function from a diagram in which these variables lie in this order."""
        self.weight = edge[0]
        self.tables: list[list[Transition]] = []
        states = [0, edge[1]]
        for variable in self.variables:
            self.budget.spend(len(states))
            level = diagram.level_of[variable]
            following, table = {0: 0}, []
            for node in states:
                own, w0, c0, w1, c1 = diagram.nodes[node]
                if own != level:
                    w0, c0, w1, c1 = 0, node, 0, node
                low = following.setdefault(c0, len(following))
                table.append((w0, low, w1, following.setdefault(c1, len(following))))
            self.tables.append(table)
            states = list(following)
        self.leaves: list[Leaf] = [diagram.leaves[node] for node in states]
        self.size = sum(map(len, self.tables))
        """This counts the states, the zero ones included."""

    def exported(self, diagram: DecisionDiagram) -> Edge:
        """Returns the function as an edge of a diagram, which must have the same arithmetic."""
        edges = [NOTHING if leaf is ZERO else diagram.leaf((0, leaf)) for leaf in self.leaves]
        for variable, table in zip(reversed(self.variables), reversed(self.tables), strict=True):
            level, below = diagram.level_of[variable], edges
            edges = []
            for w0, c0, w1, c1 in table:
                self.budget.spend(2)
                low, high = below[c0], below[c1]
                edges.append(diagram.branch(level, (low[0] + w0, low[1]), (high[0] + w1, high[1])))
        return edges[1][0] + self.weight, edges[1][1]

    def rebuild(self, top: int, plans: Sequence[list[Transition]], bottom: list[Edge]) -> None:
        """Replaces the levels from `top` on and merges equal states. This reduction is the upward half of a sweep.

        Each plan's transitions point into the next plan, and the last one's into `bottom`, whose edges lead to states
        that stay as they are. The first plan has one transition for each state of its level.
        """
        self.budget.spend(sum(map(len, plans)) + 2 * len(plans))
        canonical, mask, tables = self.arithmetic.canonical, self.arithmetic.mask, self.tables
        below = bottom
        for level in range(top + len(plans) - 1, top, -1):
            states = {EMPTY: 0}
            edges = []
            for w0, i0, w1, i1 in plans[level - top]:
                weight, c0 = below[i0]
                other, c1 = below[i1]
                if c0:
                    weight += w0
                    transition = (0, c0, canonical(other + w1 - weight), c1) if c1 else (0, c0, 0, 0)
                else:
                    weight, transition = other + w1, (0, 0, 0, c1)
                edges.append((weight, states.setdefault(transition, len(states))))
            self.size += len(states) - len(tables[level])
            tables[level] = list(states)
            below = edges
        tables[top] = [
            ((w0 + below[i0][0]) & mask, below[i0][1], (w1 + below[i1][0]) & mask, below[i1][1])
            for w0, i0, w1, i1 in plans[0]
        ]

    def relabel(self, first: int, second: int) -> None:
        """Exchanges the variables of two levels and nothing else, which is a swap gate."""
        variables = self.variables
        variables[first], variables[second] = variables[second], variables[first]
        self.level_of[variables[first]], self.level_of[variables[second]] = first, second

    def exchange(self, level: int) -> None:
        """Lets a level and the next change places, keeping the function: the paper's forward and backward swap."""
        lower = self.tables[level + 1]
        upper_plan: list[Transition] = []
        lower_plan: list[Transition] = []
        for w0, c0, w1, c1 in self.tables[level]:
            a0, a, b0, b = lower[c0]
            c_weight, c, d0, d = lower[c1]
            upper_plan.append((0, len(lower_plan), 0, len(lower_plan) + 1))
            lower_plan += [(w0 + a0, a, w1 + c_weight, c), (w0 + b0, b, w1 + d0, d)]
        states = len(self.tables[level + 2]) if level + 2 < len(self.tables) else len(self.leaves)
        self.rebuild(level, [upper_plan, lower_plan], [(0, state) for state in range(states)])
        self.relabel(level, level + 1)
        self.arithmetic.settle(1)

    def move(self, variable: int, destination: int) -> None:
        """Moves a variable to the level `destination` by exchanges, which keep the function."""
        while (level := self.level_of[variable]) != destination:
            self.exchange(level if level < destination else level - 1)
