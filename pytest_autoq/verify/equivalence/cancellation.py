"""Takes away what two circuits share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pytest_autoq.budget import Budget
from pytest_autoq.operators import SWAP, Gate, X


class Parted(NamedTuple):
    """Two circuits as `start`, then gates of their own, then `end`. Each list holds indices of gates, in order."""

    start: list[int]
    """Indices into the first circuit, as are those of `end`."""
    first: list[int]
    second: list[int]
    end: list[int]


def part(first: Sequence[Gate], second: Sequence[Gate], budget: Budget, *, ends: bool) -> Parted:
    start, left, right = _shared_start(first, second, list(range(len(first))), list(range(len(second))), budget)
    if not ends:
        return Parted(start, left, right, [])
    end, left, right = _shared_start(first, second, left[::-1], right[::-1], budget)
    return Parted(start, left[::-1], right[::-1], end[::-1])


def _shared_start(
    first: Sequence[Gate], second: Sequence[Gate], left: list[int], right: list[int], budget: Budget
) -> tuple[list[int], list[int], list[int]]:
    """The gates that can come first in both circuits, and those that remain of each."""
    same = 0
    for i, j in zip(left, right, strict=False):
        if first[i] != second[j]:
            break
        same += 1
    budget.spend(same // 4)
    shared, left, right = left[:same], left[same:], right[same:]

    # Past the first difference, gates on other qubits may still match, in any order.
    lanes = _Lanes(second, right, budget)
    blocked: set[int] = set()
    kept, matched = [], set()
    for position, index in enumerate(left):
        budget.spend(2)
        gate = first[index]
        qubits = gate.qubits
        if qubits and blocked.isdisjoint(qubits) and (found := lanes.take(gate, qubits)) is not None:
            shared.append(index)
            matched.add(found)
            continue
        kept.append(index)
        blocked.update(qubits)
        if len(blocked) >= lanes.width and blocked.issuperset(lanes.qubits):
            kept += left[position + 1 :]
            break
    return shared, kept, [index for index in right if index not in matched] if matched else right


class _Lanes:
    """The gates on each qubit, in order. It reads only a window of them: little is shared far past a difference."""

    _WINDOW = 4000

    def __init__(self, gates: Sequence[Gate], indices: list[int], budget: Budget) -> None:
        self._gates = gates
        self.qubits: dict[int, list[int]] = {}
        window = indices[: self._WINDOW]
        budget.spend(len(window))
        for index in reversed(window):
            _, targets, controls = gates[index]
            for qubit in targets:
                self.qubits.setdefault(qubit, []).append(index)
            for qubit, _ in controls:
                self.qubits.setdefault(qubit, []).append(index)
        self.width = len(self.qubits)

    def take(self, gate: Gate, qubits: tuple[int, ...]) -> int | None:
        """Removes `gate` if it is the next on each of its qubits."""
        lane = self.qubits.get(qubits[0])
        if not lane or self._gates[index := lane[-1]] != gate:
            return None
        if any(self.qubits[qubit][-1] != index for qubit in qubits):
            return None
        for qubit in qubits:
            self.qubits[qubit].pop()
        return index


def without_inverse_pairs(gates: Sequence[Gate], budget: Budget) -> list[Gate]:
    """Drops each gate that meets its own inverse with nothing between them on their qubits."""
    kept: list[Gate | None] = []
    lanes: dict[int, list[int]] = {}
    for gate in gates:
        budget.spend(2)
        operator, targets, controls = gate
        qubits = gate.qubits if controls else targets
        lane = lanes.get(qubits[0]) if qubits else None
        if lane and (before := kept[lane[-1]]) is not None and before[1:] == gate[1:]:
            place = lane[-1]
            if before.operator == operator.inverse and all(lanes[qubit][-1] == place for qubit in qubits):
                kept[place] = None
                for qubit in qubits:
                    lanes[qubit].pop()
                continue
        for qubit in qubits:
            lanes.setdefault(qubit, []).append(len(kept))
        kept.append(gate)
    return [gate for gate in kept if gate is not None]


def inverse(gates: Sequence[Gate]) -> list[Gate] | None:
    """None if a gate is a black box that cannot be run backwards."""
    undone = []
    for gate in reversed(gates):
        operator = gate[0].inverse
        if operator is None:
            return None
        undone.append(gate if operator is gate[0] else Gate(operator, gate[1], gate[2]))
    return undone


def with_swaps_last(gates: Sequence[Gate], width: int, budget: Budget) -> list[Gate]:
    """Renames wires in place of each swap, and of three CX gates that make one, and swaps them back at the end."""
    kept: list[Gate | None] = []
    lanes: list[list[int]] = [[] for _ in range(width)]
    place_of = list(range(width))
    moved = False
    for gate in gates:
        budget.spend(3)
        own = gate.qubits
        renamed = gate.moved(place_of) if moved else gate
        qubits = renamed.qubits
        is_swap = gate.operator is SWAP and not gate.controls
        if gate.operator is X and len(qubits) == 2 and gate.controls[0][1]:
            before = lanes[qubits[0]][-2:]
            opposite = Gate(X, qubits[:1], ((qubits[1], 1),))
            is_swap = before == lanes[qubits[1]][-2:] and [kept[index] for index in before] == [renamed, opposite]
            for _ in range(2 * is_swap):
                kept[lanes[qubits[0]].pop()] = None
                lanes[qubits[1]].pop()
        if is_swap:
            place_of[own[0]], place_of[own[1]] = qubits[1], qubits[0]
            moved = True
            continue
        for qubit in qubits:
            lanes[qubit].append(len(kept))
        kept.append(renamed)
    return [gate for gate in kept if gate is not None] + swaps(place_of)


def swaps(sources: Sequence[int]) -> list[Gate]:
    """Gates that bring the content of wire `sources[i]` to wire i."""
    holder, content = list(range(len(sources))), list(range(len(sources)))
    gates = []
    for wire, source in enumerate(sources):
        other = holder[source]
        if other != wire:
            gates.append(Gate(SWAP, (wire, other)))
            content[wire], content[other] = source, content[wire]
            holder[source], holder[content[other]] = wire, other
    return gates
