"""Runs a whole circuit on an automaton."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial

from pytest_autoq.automata.apply import dense, repeats
from pytest_autoq.automata.apply.exactness import Distinct
from pytest_autoq.automata.apply.transformers import Transformers
from pytest_autoq.automata.diagrams.levels import Levels
from pytest_autoq.automata.ordering import reordering
from pytest_autoq.operators import SWAP, Dense, Gate

_SMALL_WIDTH = 16


class GateList:
    """This holds a circuit's gates in order, and finds its distinct gates and its repeats at the speed of C."""

    def __init__(self, gates: Sequence[Gate]) -> None:
        self.gates = gates
        self._objects = dict(zip(map(id, gates), gates, strict=True))
        self.distinct = Distinct(self._objects.values(), gates)

    @cached_property
    def stretches(self) -> list[repeats.Stretch]:
        """Splits the circuit into stretches that repeat and stretches that do not."""
        if len(self.distinct) > min(len(self.gates) // 2, sys.maxunicode):
            return [repeats.Stretch(0, len(self.gates), 1)]
        letters = {gate: chr(index) for index, gate in enumerate(self.distinct)}
        by_identity = {identity: letters[gate] for identity, gate in self._objects.items()}
        return repeats.stretches("".join(map(by_identity.__getitem__, map(id, self.gates))))

    def loose_phase(self) -> float:
        """Returns the approximate global phase, in units of π, that exact arithmetic leaves out."""
        phases = {
            identity: form.phase
            for identity, gate in self._objects.items()
            if isinstance(gate.operator, Dense)
            and (form := gate.operator.exact)
            and not isinstance(form.phase, Fraction)
        }
        return math.fsum([phases.get(id(gate), 0.0) for gate in self.gates]) if phases else 0.0


def evolve(levels: Levels, circuit: GateList) -> None:
    """Applies the gates. The levels may end in another order."""
    evolution = _LevelEvolution(levels, len(circuit.gates))
    if not levels.arithmetic.exact:
        evolution.run(circuit.gates, 0)
        return
    for start, period, count in circuit.stretches:
        applied = 0
        if count > 1:
            block = circuit.gates[start : start + period]
            applied = repeats.summarise(levels, partial(evolution.run, block, start, keep_order=True), count)
        evolution.run(circuit.gates[start + applied * period : start + count * period], start + applied * period)


class _LevelEvolution:
    """This applies gates in turn, and decides when to move to an array, to carry a shared qubit along, and to sift."""

    def __init__(self, levels: Levels, total: int) -> None:
        self._levels = levels
        self._total = total
        self._apply = Transformers(levels).apply
        self._sift_at = max(2 * levels.size, 1000) + _SMALL_WIDTH * len(levels.tables)
        self._sifted_after = levels.budget.spent

    def run(self, gates: Sequence[Gate], done_before: int, *, keep_order: bool = False) -> None:
        levels, index, tour_ends = self._levels, 0, 0
        may_go_dense = True
        while index < len(gates):
            levels.budget.spend(3)
            levels.budget.gate = done_before + index, self._total
            gate = gates[index]
            if may_go_dense and isinstance(gate.operator, Dense) and dense.pays(levels, len(gates) - index):
                before, index = index, dense.run(levels, gates, index)
                may_go_dense = index > before
                continue
            if index >= tour_ends and self._is_long(gate):
                tour_ends, hub = reordering.tour(levels, gates, index)
                if hub is not None:
                    self._carry(hub, gates[index:tour_ends])
                    index = tour_ends
                    continue
            if gate.operator is SWAP and not gate.controls and not keep_order:
                levels.relabel(levels.level_of[gate.targets[0]], levels.level_of[gate.targets[1]])
            else:
                self._apply(gate)
            if levels.size > self._sift_at and not keep_order:
                self._sift()
            index += 1

    def _is_long(self, gate: Gate) -> bool:
        if len(self._levels.tables) <= reordering.LONG_SPAN or len(gate.controls) + len(gate.targets) < 2:
            return False
        places = [self._levels.level_of[qubit] for qubit in gate.qubits]
        return max(places) - min(places) > reordering.LONG_SPAN

    def _carry(self, hub: int, gates: Sequence[Gate]) -> None:
        levels = self._levels
        home = levels.level_of[hub]
        for gate in gates:
            if hub in gate.qubits and (others := [levels.level_of[q] for q in gate.qubits if q != hub]):
                levels.move(hub, reordering.beside(levels.level_of[hub], others))
            self._apply(gate)
        levels.move(hub, home)

    def _sift(self) -> None:
        levels = self._levels
        before = levels.size
        # Sifting may cost a few times what the gates have, so a hopeless order never takes over the check.
        reordering.sift(levels, 2 * (levels.budget.spent - self._sifted_after) + 200 * levels.size)
        self._sift_at = max(self._sift_at, (2 if levels.size < 0.7 * before else 6) * levels.size)
        self._sifted_after = levels.budget.spent
