"""Writes a one-qubit operator with as few rotations as it can.

The quaternion (w, x, y, z) stands for w − i(xX + yY + zZ). Axes are numbered 0, 1 and 2.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from gmpy2 import mpq

from pytest_autoq.stabilizer.pauli_strings import RADIANS_PER_TURN, Turns
from pytest_autoq.tolerances import ROTATION_ROUNDING

Quaternion = tuple[float, float, float, float]
Vector = tuple[float, float, float]
Step = tuple[int, Turns]
"""A step is an axis, and the turns about it."""

IDENTITY: Quaternion = (1.0, 0.0, 0.0, 0.0)
_MOST_T_GATES = 6
_ONTO_Z: dict[tuple[int, bool], list[Step]] = {
    (0, True): [(1, mpq(-1))],
    (0, False): [(1, mpq(1))],
    (1, True): [(0, mpq(1))],
    (1, False): [(0, mpq(-1))],
    (2, True): [],
    (2, False): [(0, mpq(2))],
}


def product(steps: Iterable[Step], start: Quaternion = IDENTITY) -> Quaternion:
    """Returns the operator that is `start` followed by the steps."""
    w, x, y, z = start
    for axis, turns in steps:
        angle = float(turns) * RADIANS_PER_TURN
        c, s = math.cos(angle), math.sin(angle)
        if axis == 0:
            w, x, y, z = c * w - s * x, c * x + s * w, c * y - s * z, c * z + s * y
        elif axis == 1:
            w, x, y, z = c * w - s * y, c * x + s * z, c * y + s * w, c * z - s * x
        else:
            w, x, y, z = c * w - s * z, c * x - s * y, c * y + s * x, c * z + s * w
    return w, x, y, z


def from_matrix(rows: Sequence[Sequence[complex]]) -> tuple[Quaternion, float, float]:
    """Returns the nearest quaternion, the phase that goes with it in half turns, and their distance from `rows`."""
    (a, b), (c, d) = rows
    angle = cmath.phase(a * d - b * c) / 2
    undo = cmath.rect(1, -angle)
    top, bottom = (a * undo + (d * undo).conjugate()) / 2, (c * undo - (b * undo).conjugate()) / 2
    norm = math.hypot(abs(top), abs(bottom))
    top, bottom = top / norm, bottom / norm
    misses = (a * undo - top, b * undo + bottom.conjugate(), c * undo - bottom, d * undo - top.conjugate())
    error = math.hypot(*map(abs, misses)) + ROTATION_ROUNDING
    return (top.real, -bottom.imag, bottom.real, -top.imag), angle / math.pi, error


def shortest(operator: Quaternion, last_axis: int, slack: float) -> tuple[list[Step], float]:
    """Returns steps that multiply to `operator`, and a bound on their distance from it.

    The last step is about `last_axis`. It takes up the arbitrary angle that an optimizer may have moved across the next
    gate, so that the steps before it are T gates whenever they can be.
    """
    shift = (last_axis + 1) % 3
    w, parts = operator[0], operator[1:]
    x, y, z = parts[shift], parts[(shift + 1) % 3], parts[last_axis]
    for steps in _onto_an_axis(_sent_to_z((w, x, y, z)), slack):
        # The inverse of what is left of the operator after the steps.
        left = product(steps, (w, -x, -y, -z))
        sent = _sent_to_z((left[0], -left[1], -left[2], -left[3]))
        axis = max(range(3), key=lambda index: abs(sent[index]))
        clifford = _ONTO_Z[axis, sent[axis] > 0]
        left = product(clifford, left)
        error = 1.5 * math.hypot(left[1], left[2])
        if error <= 2 * slack:
            break
    last = (2, math.atan2(-left[3], left[0]) / RADIANS_PER_TURN)
    return [((axis + shift) % 3, turns) for axis, turns in (*steps, *clifford, last)], error + ROTATION_ROUNDING


def _onto_an_axis(vector: Vector, slack: float) -> Iterator[list[Step]]:
    """Yields steps that may turn `vector` onto an axis, the simplest first. The last ones surely do."""
    known = _short_sequences().get(_rounded(vector))
    if known is not None:
        yield known
    for axis in range(3):
        if abs(vector[axis]) <= 2 * slack:
            yield [(axis, -math.atan2(vector[(axis + 2) % 3], vector[(axis + 1) % 3]) / math.pi * 2)]
    x, y, z = vector
    yield [(2, math.atan2(x, y) / math.pi * 2), (0, math.atan2(math.hypot(x, y), z) / math.pi * 2)]


@cache
def _short_sequences() -> dict[Vector, list[Step]]:
    """Maps each vector that a few T gates turn onto an axis to the fewest that do."""
    table: dict[Vector, list[Step]] = {}
    sequences: list[tuple[list[Step], Quaternion]] = [([], IDENTITY)]
    half = mpq(1, 2)
    for steps, operator in sequences:
        for clifford in ([], _ONTO_Z[0, True], _ONTO_Z[1, True]):
            x, y, z = _sent_to_z(product(clifford, operator))
            table.setdefault(_rounded((x, y, z)), steps)
            table.setdefault(_rounded((-x, -y, -z)), steps)
        if len(steps) < _MOST_T_GATES:
            axes = [axis for axis in range(3) if not steps or axis != steps[-1][0]]
            sequences += [([*steps, (axis, half)], product([(axis, half)], operator)) for axis in axes]
    return table


def _rounded(vector: Vector) -> Vector:
    return round(vector[0] * 997), round(vector[1] * 997), round(vector[2] * 997)


def _sent_to_z(operator: Quaternion) -> Vector:
    """Returns the Bloch vector that the operator turns onto the Z axis."""
    w, x, y, z = operator
    return 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)
