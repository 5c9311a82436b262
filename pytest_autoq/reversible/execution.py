"""Runs gates on the literals of a graph, and recovers that logic from gadgets that pass through superpositions.

A wire that leaves the computational basis joins a *window*: a table of the exact state of a few wires, for each value
of the literals that have acted on them. The wire leaves it as soon as it is classical in every row. That covers any
Toffoli gate in Clifford+T, with or without relative phases. A measurement that is a fair coin becomes a new variable.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

from pytest_autoq.logic.netlist import FALSE, TRUE
from pytest_autoq.operators import SWAP, Gate, Operator, Permutation, X
from pytest_autoq.reversible.graph import Graph
from pytest_autoq.reversible.phases import Phase
from pytest_autoq.reversible.tables import Parity, Table, Tables, angle_of, monomials

_MOST_WIRES = 5
_MOST_BITS = 11
"""A window may have this many wires and variables together."""
_MOST_TERMS = 16
"""An amplitude may sum this many roots of unity. Rotations by ever finer angles double the count with each layer."""
_MOST_CONDITIONS = 2
_WIDEST_TABLE = 10
_GATES_BETWEEN_LOOKS = 128


class NotLogicError(Exception):
    """Some wires do not come back to the computational basis."""

    def __init__(self, reason: str, wires: Collection[int] = (), suspects: Iterable[int] = ()) -> None:
        super().__init__(reason)
        self.wires = wires
        self.suspects = suspects
        """These literals are true on inputs that may show a fault in a gadget."""
        self.after_gadgets = False
        """It is true if earlier gadgets did come back, so that this is more likely a fault than a different method."""


class _Window:
    __slots__ = ("nearly_closed", "table", "variables", "wires")

    def __init__(self, table: Table) -> None:
        self.table = table
        self.wires: list[int] = []
        self.variables: list[int] = []
        """No literal here is negated, and none is an XOR of the others."""
        self.nearly_closed: list[tuple[list[int], list[int]]] = []


class Execution:
    """One run. `wires` holds the literal of each wire, and is up to date whenever no window is open."""

    def __init__(
        self, graph: Graph, wires: Sequence[int], records: Collection[int], outcome: Callable[[int], int]
    ) -> None:
        """The `records` are traced out or measured in the end. `outcome` gives a variable for what one is set to."""
        self.wires = list(wires)
        self.phase = Phase(graph)
        self._graph, self._records, self._outcome = graph, records, outcome
        self._tables = Tables(graph.budget)
        self._windows: dict[int, _Window] = {}
        self._shapes: dict[int, tuple[int, Any, Any] | None] = {}
        self.gadgets = 0
        """This counts the windows that have computed a product."""
        self.index = 0
        """This is the last gate that needed a window."""
        self.entered: dict[int, int] = {}
        """Each of these wires last joined a window at this gate."""
        self.turned: dict[int, int] = {}
        """These wires still await an H. Each has the variable that its first H made, which is summed over."""

    def run(self, gates: Sequence[Gate]) -> None:
        """Raises `NotLogicError` if a window grows too large, or is still open at the end."""
        budget, windows = self._graph.budget, self._windows
        # A CX measures only if its target keeps the outcome for good.
        writes = Counter([wire for gate in gates for wire in gate.targets] if self._records else ())
        self._records = {wire for wire in self._records if writes[wire] == 1}
        for start in range(0, len(gates), _GATES_BETWEEN_LOOKS):
            chunk = gates[start : start + _GATES_BETWEEN_LOOKS]
            budget.gate = start, len(gates)
            budget.spend(3 * len(chunk))
            for index, gate in enumerate(chunk, start):
                operator, targets, controls = gate
                conditions = [self.wires[wire] ^ 1 ^ value for wire, value in controls if wire not in windows]
                if FALSE in conditions:
                    continue
                is_open = len(conditions) < len(controls) or not windows.keys().isdisjoint(targets)
                if is_open or not self._classically(operator, targets, conditions):
                    self.index = index
                    self._in_a_window(gate, conditions)
        if windows:
            raise self._failure("leaves wires in superposition", *dict.fromkeys(windows.values()))

    def _classically(self, operator: Operator, targets: Sequence[int], conditions: list[int]) -> bool:
        """Applies a gate to classical wires, if it is of a kind that keeps them so."""
        graph, wires = self._graph, self.wires
        if operator is X:
            fires = conditions[0] if len(conditions) == 1 else graph.all_of(conditions)
            wires[targets[0]] = graph.xor(wires[targets[0]], fires)
        elif operator is SWAP:
            change = graph.and_(graph.all_of(conditions), graph.xor(wires[targets[0]], wires[targets[1]]))
            for wire in targets:
                wires[wire] = graph.xor(wires[wire], change)
        elif isinstance(operator, Permutation):
            self._permute(operator, targets, graph.all_of(conditions))
        elif (shape := self._shape(operator)) is None:
            return False
        else:
            flips, low, step = shape
            if low:
                self.phase.add(graph.all_of(conditions), low)
            if step:
                self.phase.add(graph.all_of([*conditions, wires[targets[0]]]), step)
            if flips:
                wires[targets[0]] = graph.xor(wires[targets[0]], graph.all_of(conditions))
        return True

    def _shape(self, operator: Operator) -> tuple[int, Any, Any] | None:
        """Describes a gate that only flips and turns one wire: whether it flips, the angle of 0, and what 1 adds."""
        if id(operator) not in self._shapes:
            shape = None
            if operator.width <= 1 and all(len(column) == 1 for column in self._tables.columns(operator)):
                entries = [column[0] for column in self._tables.columns(operator)]
                low, high = angle_of(entries[0][1]), angle_of(entries[-1][1])
                shape = None if low is None or high is None else (entries[0][0], low, high - low)
            self._shapes[id(operator)] = shape
        return self._shapes[id(operator)]

    def _permute(self, operator: Permutation, targets: Sequence[int], fires: int) -> None:
        if operator.preimage is None or operator.width > _WIDEST_TABLE:
            raise NotLogicError(f"has a black box, {operator.name}")
        self._graph.budget.spend(operator.width**2 << operator.width)
        wires, before = targets[::-1], [self.wires[wire] for wire in reversed(targets)]
        changes = [index ^ operator.image(index) for index in range(1 << operator.width)]
        for shift, wire in enumerate(wires):
            change = self._polynomial(monomials([each >> shift & 1 for each in changes]), before)
            self.wires[wire] = self._graph.xor(before[shift], self._graph.and_(fires, change))

    def _in_a_window(self, gate: Gate, conditions: list[int]) -> None:
        operator, targets, controls = gate
        if isinstance(operator, Permutation) and operator.preimage is None:
            raise NotLogicError(f"has a black box, {operator.name}")
        live = [control for control in controls if control[0] in self._windows]
        if operator is X and targets[0] in self._records and not conditions and self._measures(targets[0], live):
            return
        window = self._window_of([*[wire for wire, _ in live], *targets])
        if len(conditions) > _MOST_CONDITIONS:
            conditions = [self._graph.all_of(conditions)]
        parities = tuple([self._parity(window, literal) for literal in conditions])
        place = window.wires.index
        tested = sum([1 << place(wire) for wire, _ in live]) if live else 0
        wanted = sum([value << place(wire) for wire, value in live]) if live else 0
        window.table = window.table.then(Table.applied, operator, tuple(map(place, targets)), tested, wanted, parities)
        self._check_size(window, ())
        self._release(window)

    def _measures(self, record: int, controls: Sequence[tuple[int, int]]) -> bool:
        if len(controls) != 1 or not controls[0][1] or self.wires[record] != FALSE or record in self._windows:
            return False
        window = self._windows[controls[0][0]]
        if (table := window.table.then(Table.measured, window.wires.index(controls[0][0]))) is None:
            return False
        self.wires[record] = self._outcome(record)
        window.table = table
        window.variables.append(self.wires[record])
        self._release(window)
        return True

    def _window_of(self, wires: Sequence[int]) -> _Window:
        """Returns one window that holds all these wires."""
        windows = self._windows
        window = next((windows[wire] for wire in wires if wire in windows), None) or _Window(self._tables.empty)
        for wire in wires:
            if (other := windows.get(wire)) is window:
                continue
            if other is None:
                value, self.entered[wire] = self._parity(window, self.wires[wire]), self.index
                self._check_size(window, [wire])
                window.table = window.table.then(Table.with_wire, value)
            else:
                window.nearly_closed += other.nearly_closed
                variables = tuple([self._parity(window, literal) for literal in other.variables])
                self._check_size(window, other.wires)
                window.table = window.table.then(Table.joined, other.table, variables)
            for each in [wire] if other is None else other.wires:
                window.wires.append(each)
                windows[each] = window
        return window

    def _parity(self, window: _Window, literal: int) -> Parity:
        """Writes a literal in the window's variables, to which it adds one if it must."""
        if literal <= TRUE:
            return literal
        if literal & ~1 in window.variables:
            return 2 << window.variables.index(literal & ~1) | literal & 1
        if (known := self._graph.linear_in(literal, window.variables)) is not None:
            return known
        window.variables.append(literal & ~1)
        self._check_size(window, ())
        window.table = window.table.then(Table.with_variable)
        return 1 << len(window.variables) | literal & 1

    def _check_size(self, window: _Window, joining: Sequence[int]) -> None:
        wires = len(window.wires) + len(joining)
        if wires > _MOST_WIRES or wires + len(window.variables) > _MOST_BITS or window.table.most_terms > _MOST_TERMS:
            window.wires += joining
            raise self._failure("keeps too many wires in superposition, or for too long", window)

    def _failure(self, reason: str, *windows: _Window) -> NotLogicError:
        """Its suspects are true where a gadget that had nearly ended was left in a superposition."""
        moments = [moment for window in windows[:2] for moment in window.nearly_closed]
        suspects = [self._polynomial(*moment) for moment in [*moments[:2], *moments[2:][-2:]]]
        return NotLogicError(reason, [wire for window in windows for wire in window.wires], suspects)

    def _release(self, window: _Window) -> None:
        """Takes out the wires that are classical again, and closes the window if that is all of them."""
        while (settled := window.table.settled) is not None:
            place, function, window.table = settled
            wire = window.wires.pop(place)
            del self._windows[wire]
            self.wires[wire] = self._polynomial(function, window.variables)
            if not window.wires:
                self._close(window, function, self.wires[wire])
                return
        if (rows := window.table.superposed) is not None:
            window.nearly_closed.append((rows, list(window.variables)))

    def _close(self, window: _Window, function: list[int], output: int) -> None:
        """Moves the phases of a window into the whole phase. `output` is its last wire, a function of its variables."""
        table, variables, graph = window.table, window.variables, self._graph
        self.gadgets += any(mask & mask - 1 for mask in function)
        # A gadget's inverse has the same phases only in terms of the same variables: the older of before and after.
        for index, literal in enumerate(variables):
            if output < literal and [mask for mask in function if mask >> index & 1] == [1 << index]:
                others = tuple([mask for mask in function if mask != 1 << index] + [0] * (output & 1))
                table, variables[index] = table.then(Table.solved_for, index, others, output <= TRUE), output & ~1
                break
        if table.phases is None:
            raise NotLogicError("has a phase that is no root of unity")
        signs, angles = table.phases
        for mask in signs:
            self.phase.sign = graph.xor(self.phase.sign, graph.all_of(_picked(variables, mask)))
        for mask, angle in angles:
            self.phase.add(graph.parity(variables, mask) if mask else TRUE, angle)

    def _polynomial(self, masks: Sequence[int], variables: Sequence[int]) -> int:
        """Builds an XOR of products. It factors out the commonest variable, so that a·b ⊕ a·c becomes a·(b ⊕ c)."""
        graph, products = self._graph, [mask for mask in masks if mask & mask - 1]
        graph.budget.spend(3 + len(masks))
        if not products:
            return graph.parity(variables, sum(masks)) ^ (0 in masks)
        uses = Counter([index for mask in products for index in range(mask.bit_length()) if mask >> index & 1])
        bit = 1 << (index := max(uses, key=lambda index: (uses[index], variables[index])))
        factor = self._polynomial([mask ^ bit for mask in products if mask & bit], variables)
        rest = self._polynomial([mask for mask in masks if mask == bit or not mask & bit], variables)
        return graph.xor(rest, graph.and_(variables[index], factor))


def _picked(literals: Sequence[int], mask: int) -> list[int]:
    return [literal for index, literal in enumerate(literals) if mask >> index & 1]
