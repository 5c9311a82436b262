"""Runs gates on a NumPy array once an automaton has so many states that it is a vector in all but name."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from gmpy2 import mpz

from pytest_autoq.amplitudes.arithmetic import Factored, Leaf
from pytest_autoq.amplitudes.exact import ZERO, Exact, reduced
from pytest_autoq.amplitudes.polynomial import Number
from pytest_autoq.automata.diagrams.levels import Levels
from pytest_autoq.automata.diagrams.weighted import NOTHING
from pytest_autoq.operators import Dense, Gate, exact_matrix
from pytest_autoq.simulation.kernel import apply_gate, gate_view
from pytest_autoq.tolerances import ARRAY_LOG_RANGE, DIAGRAM_ROUNDING, FAINT_ENTRY

_MOST_NUMBERS = 1 << 22
_FEWEST_STATES = 150
_AMPLITUDES_PER_STATE = 32


def pays(levels: Levels, gates_left: int) -> bool:
    """Tells whether the array would fit, and would run the gates that are left faster than the automaton."""
    if levels.size < _FEWEST_STATES or len(levels.tables) >= _MOST_NUMBERS.bit_length():
        return False
    amplitudes = 1 << len(levels.tables)
    parts = 1 << min(levels.arithmetic.phase_bits - 1, 30) if levels.arithmetic.exact else 1
    return (
        amplitudes * parts <= min(_MOST_NUMBERS, _AMPLITUDES_PER_STATE * levels.size)
        and gates_left * levels.size > 2 * amplitudes * parts
    )


def run(levels: Levels, gates: Sequence[Gate], start: int) -> int:
    """Applies gates from `start` for as long as they have matrices, and returns the index of the first one left."""
    amplitudes = _amplitudes(levels)
    if amplitudes is None:
        return start
    vector = _Integers(levels, amplitudes) if levels.arithmetic.exact else _Floats(levels, amplitudes)
    index = start
    while index < len(gates) and isinstance(operator := gates[index].operator, Dense):
        levels.budget.gate = index, len(gates)
        vector.apply(gates[index], operator)
        index += 1
    _store(levels, vector.amplitudes())
    return index


class _Floats:
    """This array holds approximate amplitudes, and charges its rounding to the automaton's error bound."""

    def __init__(self, levels: Levels, amplitudes: Sequence[Number]) -> None:
        import numpy as np

        self._levels = levels
        values = [0j if amplitude is ZERO else amplitude for amplitude in amplitudes]
        self._array = np.array(values, dtype=complex).reshape([2] * len(levels.tables) + [1])

    def apply(self, gate: Gate, operator: Dense) -> None:
        import numpy as np

        self._levels.budget.spend(30 + (self._array.size << operator.width) // 100)
        matrix = np.array(operator.rows)
        faint = np.abs(matrix) <= FAINT_ENTRY
        self._levels.arithmetic.error += float(np.linalg.norm(matrix[faint]))
        matrix[faint] = 0
        worst = apply_gate(self._array, gate, self._levels.level_of, lambda _: matrix, cancel=True)
        self._levels.arithmetic.error += len(matrix) ** 0.5 * (DIAGRAM_ROUNDING + worst)

    def amplitudes(self) -> list[Number]:
        return self._array.reshape(-1).tolist()  # type: ignore[no-any-return]


class _Integers:
    """This array holds each exact amplitude as coefficients of the powers of a root of unity, over one denominator."""

    def __init__(self, levels: Levels, amplitudes: Sequence[Number]) -> None:
        import numpy as np

        self._levels = levels
        self._order = levels.arithmetic.phase_bits
        self._parts = 1 << (self._order - 1)
        distinct = [amplitude for amplitude in dict.fromkeys(amplitudes) if isinstance(amplitude, Exact)]
        self._denominator = math.lcm(*[int(amplitude.denominator) for amplitude in distinct])
        rows: dict[Number, list[int]] = {}
        for amplitude in distinct:
            levels.budget.spend(self._parts)
            terms = dict(self._terms(amplitude, self._denominator))
            rows[amplitude] = [terms.get(power, 0) for power in range(self._parts)]
        self._largest = max([abs(whole) for row in rows.values() for whole in row])
        """This bounds the coefficients. While it is small they are machine integers."""
        array = np.array([rows[amplitude] for amplitude in amplitudes], np.int64 if self._largest < 1 << 62 else object)
        self._array: Any = array.reshape([2] * len(levels.tables) + [self._parts])
        self._matrices: dict[Dense, tuple[list[list[tuple[int, int]]], int]] = {}

    def _terms(self, number: Exact, denominator: int) -> list[tuple[int, int]]:
        factor = denominator // int(number.denominator)
        return [(power << (self._order - number.order), int(whole) * factor) for power, whole in number.terms]

    def _matrix(self, operator: Dense) -> tuple[list[list[tuple[int, int]]], int]:
        """Returns the gate's action on the coefficients, as sparse rows of integers and their denominator."""
        matrix = [[entry for entry in row if isinstance(entry, Exact)] for row in exact_matrix(operator)]
        denominator, parts = math.lcm(*[int(entry.denominator) for row in matrix for entry in row]), self._parts
        rows = [
            [
                (column * parts + (part - power) % parts, whole if part >= power else -whole)
                for column, entry in enumerate(row)
                for power, whole in self._terms(entry, denominator)
            ]
            for row in matrix
            for part in range(parts)
        ]
        return rows, denominator

    def apply(self, gate: Gate, operator: Dense) -> None:
        import numpy as np

        rows, denominator = self._matrices.get(operator) or self._matrices.setdefault(operator, self._matrix(operator))
        growth = max(denominator, *[sum([abs(whole) for _, whole in row]) for row in rows])
        self._make_room(growth)
        view = gate_view(self._array, gate, self._levels.level_of, self._array.ndim - 1)
        columns = view.reshape(len(rows), -1)
        result = np.zeros(columns.shape, columns.dtype)
        for row, total in zip(rows, result, strict=True):
            self._levels.budget.spend(len(row) * (2 + total.size // (10 if columns.dtype == object else 300)))
            for column, whole in row:
                total += columns[column] if whole == 1 else columns[column] * whole
        if gate.controls and denominator > 1:
            self._array *= denominator
        view[...] = result.reshape(view.shape)
        self._denominator *= denominator
        self._largest *= growth

    def _make_room(self, growth: int) -> None:
        """Cancels common powers of two, and leaves machine integers if the next gate could overflow them."""
        import numpy as np

        is_small = self._array.dtype != object
        if growth == 1 or (self._largest * growth < 1 << 62 if is_small else self._largest.bit_length() % 16 > 1):
            return
        every_bit = int(np.bitwise_or.reduce(self._array, axis=None)) | self._denominator
        twos = (every_bit & -every_bit).bit_length() - 1
        self._array >>= twos
        self._denominator >>= twos
        self._largest = int(np.abs(self._array).max())
        self._array = self._array.astype(np.int64 if self._largest * growth < 1 << 62 else object, copy=False)

    def amplitudes(self) -> list[Number]:
        rows = list(map(tuple, self._array.reshape(-1, self._parts).tolist()))
        numbers = {}
        for row in dict.fromkeys(rows):
            self._levels.budget.spend(self._parts)
            numbers[row] = reduced(self._order, dict(enumerate(map(mpz, row))), mpz(self._denominator))
        return [numbers[row] for row in rows]


def _amplitudes(levels: Levels) -> list[Number] | None:
    """Lists the amplitudes without the root's weight.

    It gives None if they are symbolic, or too far apart for floats.
    """
    arithmetic = levels.arithmetic
    if not all(isinstance(leaf, Exact) for leaf in levels.leaves):
        return None
    edges = [(0, 1)]
    for table in levels.tables:
        above, edges = edges, []
        for weight, state in above:
            levels.budget.spend()
            w0, c0, w1, c1 = table[state]
            edges += (
                ((weight + w0) & arithmetic.mask, c0) if c0 else NOTHING,
                ((weight + w1) & arithmetic.mask, c1) if c1 else NOTHING,
            )
    values: dict[tuple[int, int], Number] = {NOTHING: ZERO}
    widest = 0.0
    for weight, state in dict.fromkeys(edges).keys() - values.keys():
        levels.budget.spend(8)
        widest = max(widest, abs(arithmetic.log_size(weight)))
        values[weight, state] = arithmetic.value(weight, levels.leaves[state])
    if widest > ARRAY_LOG_RANGE and not arithmetic.exact:
        return None
    arithmetic.settle(0, 1 + widest / 8)
    return [values[edge] for edge in edges]


def _store(levels: Levels, amplitudes: Sequence[Number]) -> None:
    """Replaces the automaton's levels by those of these amplitudes, and keeps the root's weight."""
    leaves: dict[Leaf, int] = {ZERO: 0}
    known: dict[Number, Factored | None] = {}
    bottom = []
    for amplitude in amplitudes:
        levels.budget.spend(10 if levels.arithmetic.exact else 3)
        parts = (
            known[amplitude] if amplitude in known else known.setdefault(amplitude, levels.arithmetic.split(amplitude))
        )
        bottom.append(NOTHING if parts is None else (parts[0], leaves.setdefault(parts[1], len(leaves))))
    levels.leaves = list(leaves)
    # Each plan ends with a zero state, which the top one must list before the root.
    plans = [
        [*[(0, 2 * state, 0, 2 * state + 1) for state in range(1 << level)], (0, 2 << level, 0, 2 << level)]
        for level in range(len(levels.tables))
    ]
    plans[0].reverse()
    levels.rebuild(0, plans, [*bottom, NOTHING])
    levels.arithmetic.settle(len(plans))
