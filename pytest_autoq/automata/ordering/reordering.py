"""Improves the variable order while a circuit runs, by sifting and by carrying a shared qubit along."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pytest_autoq.automata.diagrams.levels import Levels
from pytest_autoq.operators import SWAP, Gate

LONG_SPAN = 24
_MOVE_COST = 3
_MOST_GROWTH = 1.3


def sift(levels: Levels, work: int) -> None:
    """Sifts for about `work` (Rudell, 1993): each variable in turn moves to where the automaton is smallest."""
    ends = levels.budget.spent + work
    for variable in sorted(levels.variables, key=lambda v: -len(levels.tables[levels.level_of[v]])):
        if levels.budget.spent >= ends:
            return
        start = levels.level_of[variable]
        best, best_size = start, levels.size
        for direction in (range(start - 1, -1, -1), range(start + 1, len(levels.variables))):
            for level in direction:
                levels.move(variable, level)
                if levels.size < best_size:
                    best, best_size = level, levels.size
                elif levels.size > _MOST_GROWTH * best_size or levels.budget.spent >= ends:
                    break
        levels.move(variable, best)


class Tour(NamedTuple):
    """The gates before `end` share the qubit `hub`, or have one qubit. With no hub, moving it would not pay."""

    end: int
    hub: int | None


def tour(levels: Levels, gates: Sequence[Gate], start: int) -> Tour:
    """Looks at the run of gates from `start` that share a qubit, such as the target of an oracle.

    Each would sweep all the levels between that qubit and its others. Carrying it along visits each level about once.
    """
    shared, end = set(gates[start].qubits), start
    while end < len(gates) and gates[end].operator is not SWAP:
        qubits = gates[end].qubits
        if len(qubits) > 1:
            if shared.isdisjoint(qubits):
                break
            shared.intersection_update(qubits)
        end += 1
    hub = min(shared)
    home = place = levels.level_of[hub]
    staying = moving = 0
    for gate in gates[start:end]:
        if others := [levels.level_of[qubit] for qubit in gate.qubits if qubit != hub and hub in gate.qubits]:
            staying += max(home, *others) - min(home, *others)
            stop = beside(place, others)
            moving += _MOVE_COST * abs(stop - place) + max(others) - min(others) + 2
            place = stop
    levels.budget.spend(4 * (end - start))
    return Tour(max(end, start + 1), hub if moving + _MOVE_COST * abs(home - place) < staying else None)


def beside(level: int, others: Sequence[int]) -> int:
    """Returns the nearest place for a variable at `level` that is among the levels `others` or next to them."""
    return max(min(others) - 1, min(level, max(others) + 1))
