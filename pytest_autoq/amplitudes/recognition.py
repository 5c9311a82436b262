"""Finds the simple exact value that a float stands for, when there is one."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from pytest_autoq.amplitudes.exact import IMAGINARY, SQRT2, ZERO, Exact, Scalar, unit

_ROUNDING = 1e-15
# Optimizers leave up to 1.3e-14 on an exponent that should be a multiple of 1/4.
_OPTIMIZER_NOISE = 5e-14
_LEAST_AMPLITUDE = 1e-13
NOISE_SHARE = 1e-5
"""A float this small beside its neighbour may be noise, even that of single precision."""
_ANGLE_BITS = 20
_RING_BITS = 10


def half_turns(value: float) -> Fraction | float:
    """An angle in units of π: a fraction if it is a simple dyadic one to within rounding, else the float itself.

    Only zero itself is zero.
    """
    if value == 0:
        return Fraction(0)
    if abs(value) >= 1 << _ANGLE_BITS:
        return value
    eighths = round(value * 8)
    if eighths and abs(value - eighths / 8) <= _OPTIMIZER_NOISE:
        return Fraction(eighths, 8)
    mantissa, exponent = math.frexp(value)
    scaled = mantissa * (1 << _ANGLE_BITS)
    numerator = round(scaled)
    if abs(scaled - numerator) <= _ROUNDING * abs(scaled):
        return Fraction(numerator, 1 << (_ANGLE_BITS - exponent))
    return value


def amplitude(value: complex) -> Scalar:
    """The simple exact number that `value` equals to within rounding, else `value` as an approximate one."""
    value = complex(value)
    slack = _ROUNDING * abs(value)
    # What a simulator leaves of a cancellation is a small multiple of a tiny power of two, and only looks simple.
    if 0 < abs(value) < _LEAST_AMPLITUDE:
        return value
    if not slack < min(abs(value.real), abs(value.imag)) < NOISE_SHARE * abs(value):
        real = _simple_real(value.real, slack)
        imag = None if real is None else _simple_real(value.imag, slack)
        if real is not None and imag is not None:
            return real + IMAGINARY * imag
    angle = half_turns(cmath.phase(value) / math.pi)
    if isinstance(angle, Fraction) and (modulus := _simple_real(abs(value), slack)) is not None:
        return modulus * unit(angle)
    return value


def _simple_real(value: float, slack: float) -> Exact | None:
    if abs(value) <= slack:
        return ZERO
    if value.is_integer() and abs(value) < 2**40:
        return Exact.rational(int(value))
    mantissa, exponent = math.frexp(value)
    for root, scaled in enumerate((mantissa * 1024, mantissa * 1024 / math.sqrt(2))):
        for denominator in range(1, 100, 2):
            numerator = scaled * denominator
            nearest = round(numerator)
            if abs(numerator - nearest) <= _ROUNDING * abs(numerator) and abs(nearest) < 1024 * (nearest & -nearest):
                return Exact.rational(nearest, denominator).times_sqrt2(2 * (exponent - 10) + root)
    return (_ring_real(value, slack) or None) if 1e-3 < abs(value) <= 1 else None


@cache
def _fractional_parts() -> tuple[list[float], list[int]]:
    multiples = sorted(range(-(1 << _RING_BITS), (1 << _RING_BITS) + 1), key=lambda b: b * math.sqrt(2) % 1)
    return [b * math.sqrt(2) % 1 for b in multiples], multiples


def _ring_real(value: float, slack: float) -> Exact | None:
    """(a + b√2) / 2^k, found from the fractional part, which b alone determines."""
    parts, multiples = _fractional_parts()
    scaled = value * (1 << _RING_BITS)
    index = bisect_left(parts, scaled % 1)
    for b in (multiples[index - 1], multiples[index % len(multiples)]):
        a = scaled - b * math.sqrt(2)
        if abs(a - round(a)) <= slack * (1 << _RING_BITS):
            return (SQRT2 * b + round(a)).times_sqrt2(-2 * _RING_BITS)
    return None


def unitary(rows: Sequence[Sequence[complex]]) -> tuple[tuple[tuple[Exact, ...], ...], Fraction | float] | None:
    """An exact unitary matrix and a phase, in units of π, whose product is `rows` to within rounding."""
    if all(sum(abs(entry) > _OPTIMIZER_NOISE for entry in row) == 1 for row in rows):
        phases = [0.0, cmath.phase(max(rows[0], key=abs)) / math.pi]
        recognise = _root_of_unity
    else:
        # A Clifford+T matrix has a power of ω as its determinant, which leaves few candidates for the phase.
        size = len(rows)
        start = cmath.phase(_determinant(rows)) / math.pi / size
        phases = [0.0] + [start + step / (4 * size) for step in range(size)]
        recognise = _ring_entry
    for phase in phases:
        undo = cmath.rect(1, -math.pi * phase)
        entries = []
        for entry in (entry for row in rows for entry in row):
            if (found := recognise(entry * undo)) is None:
                break
            entries.append(found)
        else:
            size = len(rows)
            matrix = tuple(tuple(entries[start : start + size]) for start in range(0, len(entries), size))
            if recognise is _root_of_unity or _is_unitary(matrix):
                return matrix, Fraction(0) if abs(phase) <= _ROUNDING else half_turns(phase)
    return None


def _root_of_unity(entry: complex) -> Exact | None:
    if abs(entry) <= _OPTIMIZER_NOISE:
        return ZERO
    steps = round(cmath.phase(entry) / math.pi * (1 << _ANGLE_BITS))
    if abs(entry - cmath.rect(1, math.pi * steps / (1 << _ANGLE_BITS))) > _OPTIMIZER_NOISE:
        return None
    return Exact.root(steps, _ANGLE_BITS + 1)


def _ring_entry(entry: complex) -> Exact | None:
    real = _ring_real(entry.real, _OPTIMIZER_NOISE)
    imag = None if real is None else _ring_real(entry.imag, _OPTIMIZER_NOISE)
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
