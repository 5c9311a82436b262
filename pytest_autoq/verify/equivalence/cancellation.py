"""Takes away the gates that two circuits share, and those that undo each other within one circuit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pytest_autoq.budget import Budget
from pytest_autoq.operators import SWAP, Gate, X

_FIRST_WINDOW = 48


class Parted(NamedTuple):
    """This splits two circuits into a shared `start`, gates of their own, and a shared `end`.

    Each list holds indices of gates, in order.
    """

    start: list[int]
    """These index the first circuit, as do those of `end`."""
    first: list[int]
    second: list[int]
    end: list[int]


def part(first: Sequence[Gate], second: Sequence[Gate], budget: Budget, *, ends: bool) -> Parted:
    """Finds the gates that both circuits can start with and, if `ends` is true, those that both can end with."""
    start, left, right = _shared_start(first, second, list(range(len(first))), list(range(len(second))), budget)
    if not ends:
        return Parted(start, left, right, [])
    end, left, right = _shared_start(first, second, left[::-1], right[::-1], budget)
    return Parted(start, left[::-1], right[::-1], end[::-1])


def _shared_start(
    first: Sequence[Gate], second: Sequence[Gate], left: list[int], right: list[int], budget: Budget
) -> tuple[list[int], list[int], list[int]]:
    """Returns the indices of the gates that can come first in both circuits, and of those that remain in each."""
    same = 0
    for i, j in zip(left, right, strict=False):
        if first[i] != second[j]:
            break
        same += 1
    budget.spend(same // 4)
    shared, left, right = left[:same], left[same:], right[same:]

    # Past the first difference, gates on other qubits may still match. The window grows while they do.
    window = _FIRST_WINDOW
    while left and right:
        budget.spend(2 * min(window, len(left) + len(right)))
        matches = _matches(first, second, left[:window], right[:window])
        if not matches:
            break
        shared += matches
        taken = set(matches.values())
        left[:window] = [index for index in left[:window] if index not in matches]
        right[:window] = [index for index in right[:window] if index not in taken]
        if len(matches) < window // 16:
            break
        window *= 2
    return shared, left, right


def _matches(first: Sequence[Gate], second: Sequence[Gate], left: list[int], right: list[int]) -> dict[int, int]:
    """Pairs up equal gates of the two circuits that have nothing before them on their qubits but other such pairs."""
    lanes: dict[int, list[int]] = {}
    for index in reversed(right):
        gate = second[index]
        for qubit in gate.qubits if gate[2] else gate[1]:
            lanes.setdefault(qubit, []).append(index)
    matches = {}
    for index in left:
        gate = first[index]
        qubits = gate.qubits if gate[2] else gate[1]
        heads = {lane[-1] if (lane := lanes.get(qubit)) else -1 for qubit in qubits}
        if len(heads) == 1 and (head := heads.pop()) >= 0 and second[head] == gate:
            matches[index] = head
            for qubit in qubits:
                lanes[qubit].pop()
        else:
            for qubit in qubits:
                lanes.pop(qubit, None)
            if not lanes:
                break
    return matches


def reached_from(wires: Iterable[int], gates: Iterable[Gate]) -> list[Gate]:
    """Returns the forward light cone of these wires. The gates outside it can all come first."""
    reached, kept = set(wires), []
    for gate in gates:
        if not reached.isdisjoint(qubits := gate.qubits):
            reached.update(qubits)
            kept.append(gate)
    return kept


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
    """Returns swap gates that bring the content of wire `sources[i]` to wire i."""
    holder, content = list(range(len(sources))), list(range(len(sources)))
    gates = []
    for wire, source in enumerate(sources):
        other = holder[source]
        if other != wire:
            gates.append(Gate(SWAP, (wire, other)))
            content[wire], content[other] = source, content[wire]
            holder[source], holder[content[other]] = wire, other
    return gates
