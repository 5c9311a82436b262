"""Computes the literals of a netlist on scratch wires, with X gates and their controls (Bennett, 1973)."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from pytest_autoq.budget import Budget
from pytest_autoq.logic.netlist import Netlist
from pytest_autoq.operators import Gate, X


class Oracle:
    """Collects the `gates` that compute the literals asked for. The same gates in reverse clear the scratch wires."""

    def __init__(
        self, netlist: Netlist, scratch: Iterator[int], budget: Budget, wire_of: Callable[[int], int] = int
    ) -> None:
        """`scratch` yields wires that are 0, and `wire_of` gives the wire that holds each input of the netlist."""
        self.gates: list[Gate] = []
        self._netlist, self._scratch, self._budget, self._wire_of = netlist, scratch, budget, wire_of
        self._held: dict[int, int] = {}

    def controls(self, literal: int) -> tuple[tuple[int, int], ...] | None:
        """Returns controls that hold just where a literal, which is no constant, is true. None means never."""
        controls: dict[int, int] = {}
        pending, seen = [literal], {literal}
        while pending:
            self._budget.spend()
            literal = pending.pop()
            kind, first, second = self._netlist.nodes[literal >> 1]
            if kind == "and" and not literal & 1:
                pending += {first, second} - seen
                seen.update((first, second))
            elif controls.setdefault(self._wire(literal >> 1), ~literal & 1) != ~literal & 1:
                return None
        return tuple(sorted(controls.items()))

    def _wire(self, node: int) -> int:
        kind, first, second = self._netlist.nodes[node]
        if kind == "input":
            return self._wire_of(first)
        if node not in self._held:
            terms = [self.controls(literal) for literal in ([2 * node] if kind == "and" else [first, second])]
            self._held[node] = wire = next(self._scratch)
            self.gates += [Gate(X, (wire,), controls) for controls in terms if controls is not None]
        return self._held[node]
