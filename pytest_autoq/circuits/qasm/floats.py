"""Computes floats narrower than a double in both precisions, and refuses a decision on which the two differ.

Gates get the double: the specification takes a `float[32]` angle modulo its own 2π, so its π/2 is exact as well.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from typing import Self, TypeVar

from pytest_autoq.circuits.building import RefusalError

_Value = TypeVar("_Value")


class Narrow(float):
    """Represents the double-precision value of an expression that has a narrower float in it."""

    rounded: float
    """This is the value that results when each step is rounded to its type."""
    size: int

    def __new__(cls, value: float, rounded: float, size: int) -> Self:
        number = super().__new__(cls, value)
        code = "e" if size <= 16 else "f" if size <= 32 else "d"
        (number.rounded,), number.size = struct.unpack(f">{code}", struct.pack(f">{code}", rounded)), size
        return number


def with_size(value: float, size: int | None) -> float:
    """Casts a value to `float[size]`, where no size means 64 bits."""
    size = size or 64
    if isinstance(value, Narrow):
        return Narrow(value, value.rounded, size)
    return Narrow(value, value, size) if size <= 32 else value


def in_both_precisions(operation: Callable[..., _Value], operands: Sequence[object]) -> _Value | Narrow:
    """Applies `operation` to the doubles and to the rounded values, and refuses integer results that differ."""
    result = operation(*[float(each) if isinstance(each, Narrow) else each for each in operands])
    if not isinstance(result, int | float):
        return result
    other = operation(*[each.rounded if isinstance(each, Narrow) else each for each in operands])
    if isinstance(result, float) and isinstance(other, float):
        return Narrow(result, other, max(getattr(each, "size", 64) for each in operands if isinstance(each, float)))
    if result != other:
        raise RefusalError("this result depends on the rounding of a float narrower than 64 bits; use float[64]")
    return result
