"""Runs circuits on dense state vectors, in steps that can time out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pytest_autoq.budget import Budget
from pytest_autoq.operators import Gate, Permutation
from pytest_autoq.simulation.kernel import apply_gate, float_matrix
from pytest_autoq.simulation.product_states import Factor, State, tensor_product
from pytest_autoq.tolerances import STATE_VECTOR_ROUNDING

Array = NDArray[np.complex128]

_FUSED_WIDTH = 5
_FEWEST_WORTH_FUSING = 1 << 14
_ENTRIES_PER_WORK = 120


def run_state(state: State, width: int, gates: Sequence[Gate], budget: Budget) -> State:
    """Runs the gates on a state vector, and returns the output as a state with one factor."""
    amplitudes = {state.bits: complex(state.scalar)}
    for factor in state.factors:
        amplitudes = tensor_product(amplitudes, factor.amplitudes, budget)
    column = np.zeros((1 << width, 1), complex)
    column[list(amplitudes), 0] = list(amplitudes.values())
    vector = run(column, width, gates, budget)[:, 0]
    keys = np.flatnonzero(np.abs(vector) > STATE_VECTOR_ROUNDING)
    whole = Factor((1 << width) - 1, dict(zip(keys.tolist(), vector[keys].tolist(), strict=True)))
    return State(0, (whole,), error=STATE_VECTOR_ROUNDING * (len(gates) + math.sqrt(len(vector))))


def run(columns: Array, width: int, gates: Sequence[Gate], budget: Budget) -> Array:
    """Applies the gates to each column, in place if it can. Wire q is the bit 1 << q of a row's index."""
    tensor = columns.reshape([2] * width + [-1])
    axis_of, matrix_of = range(width)[::-1], cache(float_matrix)
    is_small = columns.size < _FEWEST_WORTH_FUSING or width <= _FUSED_WIDTH
    for wires, group in (([], [gate]) for gate in gates) if is_small else _fused(gates, budget):
        if len(group) == 1:
            operator, targets, controls = group[0]
            lookups = 3 << len(targets) if isinstance(operator, Permutation) else 0
            budget.spend(12 + lookups + (tensor.size << len(targets) >> len(controls)) // _ENTRIES_PER_WORK)
            apply_gate(tensor, group[0], axis_of, matrix_of)
            continue
        place_of = {wire: place for place, wire in enumerate(wires)}
        matrix = run(np.eye(1 << len(wires), dtype=complex), len(wires), [g.moved(place_of) for g in group], budget)
        budget.spend(3 * tensor.size // _ENTRIES_PER_WORK)
        axes = [axis_of[wire] for wire in reversed(wires)]
        front = np.moveaxis(tensor, axes, range(len(axes)))
        tensor = np.moveaxis((matrix @ front.reshape(len(matrix), -1)).reshape(front.shape), range(len(axes)), axes)
    return tensor.reshape(columns.shape)


def _fused(gates: Sequence[Gate], budget: Budget) -> list[tuple[list[int], list[Gate]]]:
    """Groups the gates for gate fusion.

    Each joins the earliest group that it can reach and that has room for its wires.
    """
    groups: list[tuple[list[int], list[Gate]]] = []
    latest: dict[int, int] = {}
    for gate in gates:
        budget.spend(5)
        qubits = gate.qubits
        index = max([latest.get(qubit, 0) for qubit in qubits], default=0)
        while index < len(groups) and len({*groups[index][0], *qubits}) > _FUSED_WIDTH:
            budget.spend()
            index += 1
        if index == len(groups):
            groups.append(([], []))
        wires, members = groups[index]
        wires += [qubit for qubit in qubits if qubit not in wires]
        members.append(gate)
        latest.update(dict.fromkeys(qubits, index))
    return groups
