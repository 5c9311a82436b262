"""Defines Pauli strings, and the angles of rotations about them.

The rotation by `turns` about P is exp(−iπ · turns · P / 4). So a whole number of turns is a Clifford gate, and half a
turn is T, up to a phase.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from gmpy2 import mpq

from pytest_autoq.amplitudes.angles import Angle

PauliString = tuple[int, ...]
"""A Pauli string lists its generators: 2q is X on qubit q, 2q + 1 is Z, and the two in that order are Y."""

Turns = Any
"""Turns are a gmpy2 `mpq` (exact, and twenty times faster than a `Fraction`), a `float` or a `Parametric`."""

Rotation = tuple[PauliString, Turns]

RADIANS_PER_TURN = math.pi / 4
"""A rotation by t turns is no further than t times this from the identity."""

EXACT = type(mpq(0))
AXES = "XYZ"


def pauli_string(letters: str, qubits: Iterable[int]) -> PauliString:
    generators = []
    for letter, qubit in zip(letters, qubits, strict=True):
        if letter in "XY":
            generators.append(2 * qubit)
        if letter in "YZ":
            generators.append(2 * qubit + 1)
    return tuple(generators)


def as_turns(angle: Angle) -> Turns:
    """Converts a `Fraction` to an `mpq`. Only the type changes, not the unit."""
    return mpq(angle.numerator, angle.denominator) if isinstance(angle, Fraction) else angle


def as_angle(turns: Turns) -> Angle:
    """Converts an `mpq` to a `Fraction`. Only the type changes, not the unit."""
    angle: Angle = Fraction(int(turns.numerator), int(turns.denominator)) if type(turns) is EXACT else turns
    return angle


def total(first: Turns, second: Turns) -> Turns:
    """Adds two angles of any kinds. The sum is exact only if both are."""
    if type(first) is type(second) is EXACT:
        return first + second
    if type(first) is float and type(second) is EXACT:
        return first + float(second)
    if type(first) is EXACT and type(second) is float:
        return float(first) + second
    return as_turns(as_angle(first) + as_angle(second))


def scaled(turns: Turns, share: Turns) -> Turns:
    """Multiplies an angle of any kind by `share`, which is exact."""
    return turns * share if type(turns) is EXACT else turns * as_angle(share)
