"""A netlist's signals as conditions, and what they ask of the level order."""

from __future__ import annotations

from collections.abc import Sequence

from pytest_autoq.automata.conditions import FALSE, Assignment, Conditions
from pytest_autoq.automata.order import LevelOrder
from pytest_autoq.logic.netlist import Netlist


class Signals:
    """The netlist's inputs are variables of `conditions`, or constants where they are `known`."""

    def __init__(self, netlist: Netlist, conditions: Conditions, known: Assignment | None = None) -> None:
        self._known = known or {}
        self._netlist = netlist
        self._conditions = conditions
        self._built = {0: FALSE}

    def condition(self, signal: int) -> int:
        conditions = self._conditions
        if signal not in self._built:
            kind, first, second = self._netlist.nodes[signal >> 1]
            if signal & 1:
                built = conditions.negation(self.condition(signal ^ 1))
            elif kind == "input":
                built = self._known[first] if first in self._known else conditions.literal(first)
            elif kind == "and":
                built = conditions.both(self.condition(first), self.condition(second))
            else:
                built = conditions.choose(self.condition(first), self.condition(second ^ 1), self.condition(second))
            self._built[signal] = built
        return self._built[signal]


def place_signals(netlist: Netlist, outputs: Sequence[tuple[int, int]], order: LevelOrder) -> None:
    """Attaches each input to a wire, and links the wires that a gate joins. `outputs` pairs signals with wires."""
    nodes, anchors = netlist.nodes, order.anchors
    for signal, wire in outputs:
        if nodes[signal >> 1][0] == "input":
            order.attach(nodes[signal >> 1][1], wire)
    depths = [0] * len(nodes)
    for node, (kind, first, second) in enumerate(nodes):
        if kind in ("and", "xor"):
            depths[node] = 1 + max(depths[first >> 1], depths[second >> 1])
    if any(kind == "input" and first not in anchors for kind, first, _ in nodes):
        _attach_the_rest(netlist, outputs, order, depths)
    homes: list[int | None] = [None] * len(nodes)
    for node, (kind, first, second) in enumerate(nodes):
        if kind == "input":
            homes[node] = anchors.get(first)
        elif node:
            shallow, deep = sorted((first >> 1, second >> 1), key=depths.__getitem__)
            homes[node] = near = homes[shallow]
            if near is not None and (far := homes[deep]) is not None:
                order.link(near, far)
                if depths[deep] > depths[shallow]:
                    order.prefer(near, far)  # A carry that comes from below is built once and shared.
    for signal, wire in outputs:
        if (home := homes[signal >> 1]) is not None:
            order.link(wire, home)


def _attach_the_rest(
    netlist: Netlist, outputs: Sequence[tuple[int, int]], order: LevelOrder, depths: list[int]
) -> None:
    """An input that no qubit holds goes beside one that it meets in a gate, or else beside the first it feeds."""
    nodes, anchors = netlist.nodes, order.anchors
    for kind, first, second in reversed(nodes):
        if kind in ("and", "xor") and not depths[first >> 1] and not depths[second >> 1]:
            a, b = nodes[first >> 1][1], nodes[second >> 1][1]
            if a in anchors or b in anchors:
                order.attach(a, anchors.get(b, 0))
                order.attach(b, anchors[a])
    seen = {0}
    loose = [(2 * node, 0) for node in reversed(range(len(nodes) if order.wires else 0))]
    for signal, wire in [*sorted(outputs, key=lambda output: depths[output[0] >> 1]), *loose]:
        pending = [signal >> 1]
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                kind, first, second = nodes[node]
                if kind == "input":
                    order.attach(first, wire)
                else:
                    pending += sorted((first >> 1, second >> 1), key=lambda child: -depths[child])
