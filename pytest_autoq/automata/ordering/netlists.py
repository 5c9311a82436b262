"""Builds BDDs for the literals of an XOR-AND graph, and finds what the graph asks of the variable order."""

from __future__ import annotations

from collections.abc import Sequence

from pytest_autoq.automata.diagrams.bdd import BDD, FALSE, Assignment
from pytest_autoq.automata.ordering.level_order import LevelOrder
from pytest_autoq.logic.netlist import Netlist


class LiteralBDDs:
    """This builds BDDs on demand. The netlist's inputs are variables of `bdd`, or constants where they are `known`."""

    def __init__(self, netlist: Netlist, bdd: BDD, known: Assignment | None = None) -> None:
        self._known = known or {}
        self._netlist = netlist
        self._bdd = bdd
        self._built = {0: (FALSE, 0)}

    @property
    def built(self) -> int:
        """So many nodes of the netlist have their BDD."""
        return len(self._built) - 1

    def condition(self, literal: int) -> int:
        """Returns the BDD of a literal."""
        node, is_negated = self._signed(literal)
        return self._bdd.not_(node) if is_negated else node

    def _signed(self, literal: int) -> tuple[int, int]:
        """Returns a BDD, and whether it is of the negation. To negate one takes as long as to build it."""
        bdd = self._bdd
        if (built := self._built.get(literal >> 1)) is None:
            kind, first, second = self._netlist.nodes[literal >> 1]
            if kind == "input":
                built = self._known[first] if first in self._known else bdd.literal(first), 0
            else:
                (a, not_a), (b, not_b) = self._signed(first), self._signed(second)
                if kind == "xor":
                    built = bdd.xor(a, b), not_a ^ not_b
                elif not_a == not_b:
                    built = (bdd.or_ if not_a else bdd.and_)(a, b), not_a
                else:
                    built = bdd.and_not(b, a) if not_a else bdd.and_not(a, b), 0
            self._built[literal >> 1] = built
        return built[0], built[1] ^ literal & 1


def place_netlist(netlist: Netlist, outputs: Sequence[tuple[int, int]], order: LevelOrder) -> None:
    """Attaches each input to a wire, and links the wires that a gate joins. `outputs` pairs literals with wires."""
    nodes, anchors = netlist.nodes, order.anchors
    for literal, wire in outputs:
        if nodes[literal >> 1][0] == "input":
            order.attach(nodes[literal >> 1][1], wire)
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
    for literal, wire in outputs:
        if (home := homes[literal >> 1]) is not None:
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
    for literal, wire in [*sorted(outputs, key=lambda output: depths[output[0] >> 1]), *loose]:
        pending = [literal >> 1]
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                kind, first, second = nodes[node]
                if kind == "input":
                    order.attach(first, wire)
                else:
                    pending += sorted((first >> 1, second >> 1), key=lambda child: -depths[child])
