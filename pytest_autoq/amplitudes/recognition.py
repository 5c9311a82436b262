"""Decides when a float stands for an exact number.

A float is known only to within `INPUT_NOISE`, so it stands for a simple number that near, and only as long as no
conclusion rests on anything that small. That has three consequences.

- Noise is not taken for a rotation: an angle that only noise could tell from a simpler one `is_doubtful`.
- A rotation is not taken for noise: nothing but the identity stands for the identity.
- A gate keeps its floats. Their distance from its exact form is its deviation, and the deviations of a whole circuit
  must stay `negligible`. Otherwise the check is approximate, and works on the floats as they were given.
"""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left
from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import cache
from itertools import chain
from typing import NamedTuple

from pytest_autoq import tolerances
from pytest_autoq.amplitudes.exact import IMAGINARY, SQRT2, ZERO, Exact, Scalar, unit
from pytest_autoq.tolerances import INPUT_NOISE, INPUT_ROUNDING

_ANGLE_BITS = 20
_RING_BITS = 10
# Optimizers deal in multiples of π/8, which gates halve up to three times.
_COARSE_STEPS = 64


class ExactForm(NamedTuple):
    """A gate's exact form is the matrix `rows` times exp(iπ · phase). Only the phase may be approximate."""

    rows: tuple[tuple[Exact, ...], ...]
    phase: Fraction | float
    deviation: float = 0.0
    """This is its distance from the floats that stand for it."""


def literal(value: float, half_turn: float = 1.0) -> Fraction | float:
    """Returns an angle in units of π, as a fraction if `value` is the very float that k · half_turn / 2^m gives."""
    angle = value / half_turn
    mantissa, exponent = math.frexp(angle)
    scaled = mantissa * (1 << _ANGLE_BITS)
    numerator = round(scaled)
    if abs(scaled - numerator) > tolerances.NEARLY_DYADIC or exponent > _ANGLE_BITS:
        return angle
    fraction = Fraction(numerator, 1 << (_ANGLE_BITS - exponent))
    return fraction if float(fraction) * half_turn == value else angle


def half_turns(value: float) -> Fraction | float:
    """Returns the simple dyadic fraction that an angle in units of π stands for, or else the float itself.

    Only zero itself stands for zero.
    """
    if value == 0:
        return Fraction(0)
    if abs(value) >= 1 << _ANGLE_BITS:
        return value
    steps = round(value * _COARSE_STEPS)
    if steps and abs(value - steps / _COARSE_STEPS) <= INPUT_NOISE:
        return Fraction(steps, _COARSE_STEPS)
    mantissa, exponent = math.frexp(value)
    scaled = mantissa * (1 << _ANGLE_BITS)
    numerator = round(scaled)
    if abs(scaled - numerator) <= INPUT_ROUNDING * abs(scaled):
        return Fraction(numerator, 1 << (_ANGLE_BITS - exponent))
    return value


def deviation(distance: float) -> float:
    """Returns the distance as it counts towards a circuit's total, which is not at all if it is mere rounding."""
    return distance if distance > INPUT_ROUNDING else 0.0


def negligible(deviations: float, finest_angle: float) -> bool:
    """Tells whether a circuit's deviations, added up over every application of a gate, leave it exact."""
    return deviations <= min(tolerances.MOST_TOTAL_DEVIATION, finest_angle)


def is_doubtful(*angles: Fraction) -> bool:
    """Tells whether the angles of one gate may owe their last digits to noise."""
    is_fine = any(each.denominator > tolerances.FINEST_CLEAR_DENOMINATOR for each in angles)
    return is_fine and max(map(abs, angles)) > tolerances.BELOW_NOISE


def vouched_for(angle: Fraction, denominators: Collection[int]) -> bool:
    """Tells whether angles halved step by step lead down to a doubtful one, as in a QFT and never in noise."""
    rungs = range(tolerances.LADDER_FOOT.bit_length(), angle.denominator.bit_length())
    return all(1 << bits in denominators for bits in rungs)


def amplitude(value: complex) -> Scalar:
    """Returns the simple exact number that `value` equals to within rounding, or else `value` as a complex."""
    value = complex(value)
    slack = INPUT_ROUNDING * abs(value)
    if 0 < abs(value) < tolerances.LEAST_EXACT_AMPLITUDE:
        return value
    if not slack < min(abs(value.real), abs(value.imag)) < tolerances.NOISE_SHARE * abs(value):
        real = _simple_real(value.real, slack)
        imag = None if real is None else _simple_real(value.imag, slack)
        if real is not None and imag is not None:
            return real + IMAGINARY * imag
    angle = half_turns(cmath.phase(value) / math.pi)
    modulus = _simple_real(abs(value), slack) if isinstance(angle, Fraction) and not is_doubtful(angle) else None
    return value if modulus is None else modulus * unit(angle)


def _simple_real(value: float, slack: float) -> Exact | None:
    if abs(value) <= slack:
        return ZERO
    if value.is_integer() and abs(value) < 2**40:
        return Exact.rational(int(value))
    mantissa, exponent = math.frexp(value)
    for root, scaled in enumerate((mantissa * 1024, mantissa * 1024 / math.sqrt(2))):
        for denominator in range(1, 100, 2):
            given = scaled * denominator
            nearest = round(given)
            if abs(given - nearest) <= INPUT_ROUNDING * abs(given) and abs(nearest) < 1024 * (nearest & -nearest):
                return Exact.rational(nearest, denominator).times_sqrt2(2 * (exponent - 10) + root)
    return (_ring_real(value, slack) or None) if tolerances.LEAST_RING_AMPLITUDE < abs(value) <= 1 else None


@cache
def _fractional_parts() -> tuple[list[float], list[int]]:
    multiples = sorted(range(-(1 << _RING_BITS), (1 << _RING_BITS) + 1), key=lambda b: b * math.sqrt(2) % 1)
    return [b * math.sqrt(2) % 1 for b in multiples], multiples


def _ring_real(value: float, slack: float) -> Exact | None:
    """Looks for (a + b√2) / 2^k near `value`, by the fractional part, which b alone determines."""
    parts, multiples = _fractional_parts()
    scaled = value * (1 << _RING_BITS)
    index = bisect_left(parts, scaled % 1)
    for b in (multiples[index - 1], multiples[index % len(multiples)]):
        a = scaled - b * math.sqrt(2)
        if abs(a - round(a)) <= slack * (1 << _RING_BITS):
            return (SQRT2 * b + round(a)).times_sqrt2(-2 * _RING_BITS)
    return None


def unitary(rows: Sequence[Sequence[complex]]) -> ExactForm | None:
    """Returns the exact unitary matrix that `rows` stands for, if any.

    None is found near a multiple of the identity.
    """
    if is_nearly_idle(rows):
        return None
    size = len(rows)
    if all(sum(abs(entry) > INPUT_NOISE for entry in row) == 1 for row in rows):
        phases = [0.0, cmath.phase(max(rows[0], key=abs)) / math.pi]
        recognise = _root_of_unity
    else:
        # A Clifford+T matrix has a power of ω as its determinant, which leaves few candidates for the phase.
        start = cmath.phase(_determinant(rows)) / math.pi / size
        phases = [0.0] + [start + step / (4 * size) for step in range(size)]
        recognise = _ring_entry
    for phase in phases:
        undo = cmath.rect(1, -math.pi * phase)
        entries = []
        for entry in chain(*rows):
            if (found := recognise(entry * undo)) is None:
                break
            entries.append(found)
        else:
            matrix = tuple(tuple(entries[start : start + size]) for start in range(0, len(entries), size))
            if recognise is _root_of_unity or _is_unitary(matrix):
                simple = Fraction(0) if abs(phase) <= INPUT_ROUNDING else half_turns(phase)
                if isinstance(simple, Fraction) and is_doubtful(simple):
                    simple = phase
                turn = cmath.rect(1, math.pi * simple)
                values = {entry: complex(entry) * turn for entry in set(entries)}
                misses = (abs(values[a] - b) for a, b in zip(entries, chain(*rows), strict=True))
                return ExactForm(matrix, simple, size * deviation(max(misses)))
    return None


def is_nearly_idle(rows: Sequence[Sequence[complex]]) -> bool:
    """Tells whether only noise could set a matrix apart from a multiple of the identity."""
    first, noise = rows[0][0], 2 * INPUT_NOISE
    return all(abs(entry - first * (i == j)) <= noise for i, row in enumerate(rows) for j, entry in enumerate(row))


def _root_of_unity(entry: complex) -> Exact | None:
    if abs(entry) <= INPUT_NOISE:
        return ZERO
    steps = round(cmath.phase(entry) / math.pi * (1 << _ANGLE_BITS))
    if abs(entry - cmath.rect(1, math.pi * steps / (1 << _ANGLE_BITS))) > INPUT_NOISE:
        return None
    return Exact.root(steps, _ANGLE_BITS + 1)


def _ring_entry(entry: complex) -> Exact | None:
    real = _ring_real(entry.real, INPUT_NOISE)
    imag = None if real is None else _ring_real(entry.imag, INPUT_NOISE)
    return None if real is None or imag is None else real + IMAGINARY * imag


def _determinant(rows: Sequence[Sequence[complex]]) -> complex:
    if len(rows) == 2:
        return rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]
    import numpy as np

    return complex(np.linalg.det(np.array(rows)))


def _is_unitary(matrix: Sequence[Sequence[Exact]]) -> bool:
    conjugates = [{column: entry.conjugate() for column, entry in enumerate(row) if entry} for row in matrix]
    return all(
        sum((row[column] * entry for column, entry in other.items()), ZERO) == Exact.rational(int(i == j))
        for i, row in enumerate(matrix)
        for j, other in enumerate(conjugates[: i + 1])
    )
