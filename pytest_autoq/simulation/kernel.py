"""Applies one gate to a NumPy array in place.

An array has an axis of length two for each qubit, and one last axis that gates leave alone. `axis_of` maps each qubit
to its axis. NumPy is imported late, because a small check must not pay for loading it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pytest_autoq.operators import Dense, Gate, Permutation, X
from pytest_autoq.tolerances import CANCELLED_SUM

Axes = Sequence[int] | Mapping[int, int]


def float_matrix(operator: Dense) -> Any:
    import numpy as np

    return np.array(operator.rows)


def gate_view(array: Any, gate: Gate, axis_of: Axes, *next_axes: int) -> Any:
    """Returns a view of the part where the controls hold, with the targets' axes first and then `next_axes`."""
    axes = [axis_of[qubit] for qubit in gate.qubits]
    axes += next_axes
    axes += [axis for axis in range(array.ndim) if axis not in axes]
    view = array.transpose(axes)
    return view[tuple([value for _, value in gate.controls])] if gate.controls else view


def apply_gate(
    array: Any, gate: Gate, axis_of: Axes, matrix_of: Callable[[Dense], Any] = float_matrix, *, cancel: bool = False
) -> float:
    """Applies the gate to an array of complex floats.

    With `cancel`, a sum that nearly cancels becomes zero, as it does in a decision diagram. The result is then the
    largest such sum as a fraction of its terms, which the caller must charge as error. Otherwise it is 0.
    """
    import numpy as np

    operator, view, worst = gate.operator, gate_view(array, gate, axis_of), 0.0
    if operator is X:
        view[...] = view[::-1].copy()
        return worst
    rows = view.reshape(1 << len(gate.targets), -1)
    if not isinstance(operator, Permutation):
        result = (matrix := matrix_of(operator)) @ rows
        if cancel and np.count_nonzero(matrix) > len(matrix):
            sizes, terms = np.abs(result), np.abs(matrix) @ np.abs(rows)
            cancelled = (sizes <= CANCELLED_SUM * terms) & (sizes > 0)
            worst = float((sizes[cancelled] / terms[cancelled]).max(initial=0))
            result[cancelled] = 0
    elif len(set(images := list(map(operator.image, range(len(rows)))))) == len(rows):
        result = rows[np.argsort(images)]
    else:  # A black box need not be injective on the states that never reach it.
        np.add.at(result := np.zeros_like(rows), images, rows)
    view[...] = result.reshape(view.shape)
    return worst
