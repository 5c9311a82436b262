"""Applies one gate to an automaton, by the encoding that suits it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from pytest_autoq.amplitudes.arithmetic import Factored
from pytest_autoq.amplitudes.exact import ONE, Scalar, unit
from pytest_autoq.automata.apply import permutation
from pytest_autoq.automata.apply.composition import Entries, Role, Transducer, transform
from pytest_autoq.automata.apply.exactness import finest_angle
from pytest_autoq.automata.diagrams.levels import Levels
from pytest_autoq.errors import InputError
from pytest_autoq.operators import SWAP, Dense, Gate, Operator, Permutation, exact_matrix
from pytest_autoq.tolerances import FAINT_ENTRY


def numbers_of(gates: Sequence[Gate], *, phase_matters: bool) -> list[Scalar]:
    """Returns the numbers that decide the arithmetic for these gates. If they are not exact, one float is enough."""
    if finest_angle(gates, phase_matters=phase_matters) is None:
        return [1j]
    numbers: list[Scalar] = []
    for operator in {gate.operator: None for gate in gates}:
        if isinstance(operator, Dense):
            if (form := operator.exact) is None:  # It has parameters.
                return [1j]
            numbers += [entry for row in form.rows for entry in row]
            if isinstance(form.phase, Fraction):
                numbers.append(unit(form.phase))
    return numbers


class _Compiled(NamedTuple):
    """This is an operator's matrix in the automaton's arithmetic."""

    entries: Entries
    monomial: tuple[bool, int, int] | None
    """If the gate only weighs and flips one qubit, this says whether it flips, and gives the two weights."""
    dropped: float
    """This is the norm of the faint entries that are left out."""


class Transformers:
    """This applies gates whose qubits are variables of `levels`.

    Exact arithmetic leaves out an approximate global phase.
    """

    def __init__(self, levels: Levels) -> None:
        self._levels = levels
        self._entries: dict[Dense, _Compiled] = {}
        self._transducers: dict[tuple[Operator, tuple[Role, ...]], Transducer] = {}

    def apply(self, gate: Gate) -> None:
        levels = self._levels
        operator, targets, level_of = gate.operator, gate.targets, levels.level_of
        controls = {level_of[qubit]: value for qubit, value in gate.controls}
        if isinstance(operator, Permutation):
            self._compose(gate, self._reached_entries(operator, targets), remember=False)
            return
        if operator is SWAP:
            first, second = level_of[targets[0]], level_of[targets[1]]
            permutation.flip(levels, first, {second: 1})
            permutation.flip(levels, second, {first: 1, **controls})
            permutation.flip(levels, first, {second: 1})
            return
        entries, monomial, dropped = self._entries.get(operator) or self._compiled(operator)
        levels.arithmetic.error += dropped
        if monomial is None:
            self._compose(gate, entries, remember=True)
            return
        flips, low, high = monomial
        if low:
            permutation.weigh(levels, controls, low)
        if high != low:
            permutation.weigh(levels, {level_of[targets[0]]: 1, **controls}, high - low)
        if flips:
            permutation.flip(levels, level_of[targets[0]], controls)
        levels.arithmetic.settle(0)

    def _compiled(self, operator: Dense) -> _Compiled:
        arithmetic = self._levels.arithmetic
        self._levels.budget.spend(10 << 2 * operator.width)
        rows = exact_matrix(operator) if arithmetic.exact else operator.rows
        entries: dict[tuple[int, int], Factored] = {
            (row, column): arithmetic.factored(entry)
            for row, values in enumerate(rows)
            for column, entry in enumerate(values)
            if entry and (arithmetic.exact or abs(entry) > FAINT_ENTRY)
        }
        monomial = None
        if operator.width <= 1 and len(entries) == len(rows) and all(leaf is ONE for _, leaf in entries.values()):
            weights = [entry[0] & arithmetic.mask for _, entry in sorted(entries.items(), key=lambda e: e[0][1])]
            monomial = ((0, 0) not in entries, weights[0], weights[-1])
        sizes = () if arithmetic.exact else (abs(entry) for row in operator.rows for entry in row)
        dropped = math.hypot(*[size for size in sizes if size <= FAINT_ENTRY])
        return self._entries.setdefault(operator, _Compiled(entries, monomial, dropped))

    def _compose(self, gate: Gate, entries: Entries, *, remember: bool) -> None:
        level_of = self._levels.level_of
        by_level = {level_of[qubit]: (False, value) for qubit, value in gate.controls}
        by_level |= {level_of[qubit]: (True, place) for place, qubit in enumerate(reversed(gate.targets))}
        touched = sorted(by_level)
        roles = tuple([by_level[level] for level in touched])
        transducer = self._transducers.get((gate.operator, roles)) or Transducer(entries, roles, self._levels.budget)
        # A sweep adds its sums to the factors, and an old transducer is dropped before they pile up.
        self._transducers.pop((gate.operator, roles), None)
        if remember and len(transducer.factors) < 1000:
            self._transducers[gate.operator, roles] = transducer
        transform(self._levels, touched, transducer)

    def _reached_entries(self, operator: Permutation, targets: tuple[int, ...]) -> Entries:
        """Returns the columns of a permutation that the automaton can reach, and refuses two with one image."""
        levels = self._levels
        places = {levels.level_of[qubit]: place for place, qubit in enumerate(reversed(targets))}
        reached = {state: {0} for state in range(1, len(levels.tables[min(places)]))}
        for level in range(min(places), max(places) + 1):
            bit = 1 << places[level] if level in places else 0
            following: dict[int, set[int]] = {}
            for state, columns in reached.items():
                levels.budget.spend(len(columns))
                _, low, _, high = levels.tables[level][state]
                if low:
                    following.setdefault(low, set()).update(columns)
                if high:
                    following.setdefault(high, set()).update([column | bit for column in columns])
            reached = following
        sources: dict[int, int] = {}
        for column in sorted(set().union(*reached.values())):
            levels.budget.spend(10)
            if (other := sources.setdefault(row := operator.image(column), column)) != column:
                raise InputError(f"{operator.name} is not reversible: it sends both {other} and {column} to {row}")
        return dict.fromkeys(sources.items(), (0, ONE))
