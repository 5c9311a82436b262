"""Converts between small matrices and Pauli rotations."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pytest_autoq.operators import Rows
from pytest_autoq.stabilizer.pauli_strings import AXES, RADIANS_PER_TURN
from pytest_autoq.tolerances import PURITY_ROUNDING, ROTATION_ROUNDING

_Array = NDArray[np.complex128]
_LETTERS: dict[str, Any] = {
    "I": [[1, 0], [0, 1]],
    "X": [[0, 1], [1, 0]],
    "Y": [[0, -1j], [1j, 0]],
    "Z": [[1, 0], [0, -1]],
}


@cache
def _paulis(width: int) -> dict[str, _Array]:
    return {
        "".join(letters): np.array(reduce(np.kron, [_LETTERS[letter] for letter in letters]), complex)
        for letters in itertools.product(_LETTERS, repeat=width)
    }


def _rotation(letters: str, turns: float) -> _Array:
    paulis, angle = _paulis(len(letters)), turns * RADIANS_PER_TURN
    return math.cos(angle) * paulis["I" * len(letters)] - 1j * math.sin(angle) * paulis[letters]


def as_rotations(rows: Rows) -> tuple[list[tuple[str, float]], float]:
    """Returns rotations that multiply to a matrix, and a bound on their distance from it. One about I…I is a phase.

    The inverse is brought to the identity by Givens rotations. The Pauli terms of each one's generator commute.
    """
    left = np.array(rows).conj().T
    size = len(left)
    paulis = _paulis(size.bit_length() - 1)
    steps = []

    def apply(generator: _Array) -> None:
        nonlocal left
        for letters, pauli in paulis.items():
            turns = float(np.vdot(pauli, generator).real) / size / RADIANS_PER_TURN
            if abs(turns) > ROTATION_ROUNDING:
                steps.append((letters, turns))
                left = _rotation(letters, turns) @ left

    for column, row in itertools.combinations(range(size), 2):
        if abs(left[row, column]) > ROTATION_ROUNDING:
            apply(np.diag(np.angle(left[:, column])).astype(complex))
            mixing = np.zeros((size, size), complex)
            mixing[column, row] = 1j * math.atan2(abs(left[row, column]), abs(left[column, column]))
            apply(mixing + mixing.conj().T)
    apply(np.diag(np.angle(np.diag(left))).astype(complex))
    return steps, float(np.linalg.norm(left - np.eye(size))) + ROTATION_ROUNDING * len(steps)


_Joint = list[tuple[str, float]]


class Factored(NamedTuple):
    """The latest `rotations` rotations are within `error` of those in `joint` and then an operator on each qubit."""

    rotations: int
    joint: _Joint
    local: tuple[Rows, Rows]
    error: float


@cache
def _joint_parts(with_t: bool) -> tuple[list[_Joint], _Array]:
    """Returns a Clifford operator of each of the 20 kinds that one-qubit gates leave distinct, and their inverses.

    If `with_t`, each comes after each T-like rotation on both qubits.
    """
    strings = [first + second for first in AXES for second in AXES]
    parts: list[_Joint] = [[], *[[(letters, 1.0)] for letters in strings]]
    parts += [[*part, ("XX", 1), ("YY", 1), ("ZZ", 1)] for part in parts]
    if with_t:
        parts = [[(letters, 0.5), *part] for letters in strings for part in parts]
    inverses = [reduce(np.matmul, [_rotation(p, -turns) for p, turns in part], _paulis(2)["II"]) for part in parts]
    return parts, np.array(inverses)


def factored(latest_first: Sequence[tuple[str, float]], fewest: int, slack: float, *, with_t: bool) -> Factored | None:
    """Finds the most of the latest rotations whose product is one of `_joint_parts` and then one-qubit operators."""
    classes, inverses = _joint_parts(with_t)
    products = list(itertools.accumulate([_rotation(*step) for step in latest_first], np.matmul))[fewest - 1 :]
    # An operator is a tensor product if, with its indices regrouped by qubit, it has rank one.
    candidates = np.array(products)[:, None] @ inverses
    regrouped = candidates.reshape(-1, 2, 2, 2, 2).transpose(0, 1, 3, 2, 4).reshape(-1, 4, 4)
    gram = (regrouped @ regrouped.conj().transpose(0, 2, 1)).reshape(-1, 16).view(float)
    purity = np.einsum("ij,ij->i", gram, gram)
    for index in np.flatnonzero(purity > 16 - PURITY_ROUNDING - 64 * slack**2)[::-1].tolist():
        whole = regrouped[index]
        second = whole[np.abs(whole).sum(axis=1).argmax()]
        second = second * (math.sqrt(2) / np.linalg.norm(second))
        first = whole @ second.conj() / 2
        error = float(np.linalg.norm(whole - np.outer(first, second)))
        if error <= 4 * slack:
            count, kind = divmod(index, len(classes))
            local = (first.reshape(2, 2).tolist(), second.reshape(2, 2).tolist())
            return Factored(fewest + count, classes[kind], local, error + ROTATION_ROUNDING * len(latest_first))
    return None
