"""Runs gates on a NumPy array once an approximate automaton has so many states that it is a vector in all but name."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pytest_autoq.amplitudes.arithmetic import ApproximateArithmetic
from pytest_autoq.amplitudes.exact import ONE
from pytest_autoq.automata.levels import Levels
from pytest_autoq.operators import Dense, Gate

_MOST_LEVELS = 22
_FEWEST_STATES = 150
_AMPLITUDES_PER_STATE = 32


def pays(levels: Levels, gates_left: int) -> bool:
    amplitudes = 1 << min(len(levels.tables), _MOST_LEVELS + 1)
    return (
        not levels.arithmetic.exact
        and len(levels.tables) <= _MOST_LEVELS
        and levels.size >= max(_FEWEST_STATES, amplitudes // _AMPLITUDES_PER_STATE)
        and gates_left * levels.size > 2 * amplitudes
        and levels.leaves[1:] == [ONE]
    )


def run(levels: Levels, gates: Sequence[Gate], start: int) -> int:
    """Applies gates from `start` for as long as they have matrices, and returns the index of the first one left."""
    import numpy as np

    arithmetic = levels.arithmetic
    assert isinstance(arithmetic, ApproximateArithmetic)
    vector = _vector(levels)
    if vector is None:
        return start
    index = start
    while index < len(gates) and isinstance(operator := gates[index].operator, Dense):
        gate = gates[index]
        levels.budget.spend(30 + (vector.size << operator.width) // 100)
        levels.budget.fraction = index / len(gates)
        axes = [levels.level_of[qubit] for qubit in gate.qubits]
        # The trailing axis keeps this a view when the gate takes every level.
        view = np.moveaxis(vector[..., None], axes, range(len(axes)))[tuple([value for _, value in gate.controls])]
        matrix = np.array(operator.rows)
        columns = view.reshape(len(matrix), -1)
        result = matrix @ columns
        # As in the automaton, a sum that cancels is zero and not noise.
        sizes, terms = np.abs(result), np.abs(matrix) @ np.abs(columns)
        cancelled = (sizes <= arithmetic.CANCELLED * terms) & (sizes > 0)
        worst = float((sizes[cancelled] / terms[cancelled]).max(initial=0))
        result[cancelled] = 0
        view[...] = result.reshape(view.shape)
        arithmetic.error += len(matrix) ** 0.5 * (arithmetic.ROUNDING + worst)
        index += 1
    _store(levels, vector.reshape(-1).tolist())
    return index


def _vector(levels: Levels) -> Any:
    """The amplitudes, with one axis for each level, or None if floats cannot span them."""
    import numpy as np

    arithmetic = levels.arithmetic
    states, sizes, phases = np.array([1]), np.zeros(1), np.zeros(1)
    for table in levels.tables:
        levels.budget.spend(3 * len(table) + states.size // 10)
        parts = [[arithmetic.unpack(w0), arithmetic.unpack(w1)] for w0, _, w1, _ in table]
        weights = np.array(parts, dtype=float)[states].reshape(-1, 2)
        phases = (np.repeat(phases, 2) + weights[:, 0] / 2.0**arithmetic.phase_bits) % 1
        sizes = np.repeat(sizes, 2) + weights[:, 1] / arithmetic.two
        states = np.array([(c0, c1) for _, c0, _, c1 in table])[states].reshape(-1)
    sizes[states == 0] = 0
    widest = float(np.abs(sizes).max())
    if widest > 400:
        return None
    arithmetic.settle(0, len(levels.tables) * (1 + widest / 8))
    return np.where(states == 0, 0, np.exp2(sizes) * np.exp(2j * np.pi * phases)).reshape([2] * len(levels.tables))


def _store(levels: Levels, amplitudes: list[complex]) -> None:
    bottom = []
    for amplitude in amplitudes:
        levels.budget.spend(2)
        bottom.append((levels.arithmetic.factored(amplitude)[0], 1) if amplitude else (0, 0))
    plans = [[(0, 2 * state, 0, 2 * state + 1) for state in range(1 << level)] for level in range(len(levels.tables))]
    zero = 2 if len(plans) > 1 else len(bottom)
    # The top plan must list the zero state before the root.
    plans[0].insert(0, (0, zero, 0, zero))
    for level, plan in enumerate(plans[1:], start=2):
        plan.append((0, 1 << level, 0, 1 << level))
    levels.rebuild(0, plans, [*bottom, (0, 0)])
    levels.arithmetic.settle(len(plans))
