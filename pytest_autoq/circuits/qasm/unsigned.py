"""Handles arithmetic on a `uint` that C99 does not promote to `int`, and which therefore wraps within an expression.

Tools that compute with Python's integers do not wrap, and `for uint j in [0:i - 1]` is meant to be empty at 0. So a
known value is kept unwrapped, and refused where the two readings give different results.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Self, TypeGuard

from pytest_autoq.circuits.building import RefusalError
from pytest_autoq.circuits.classical import DEFAULT_WIDTH, OPERATIONS, Integer, Unsigned, combine
from pytest_autoq.logic.bits import COMPARISONS

_INT_WIDTH = 32


class Unwrapped(int):
    """Holds the value, before wrapping, of an expression of a wide `uint` type. With no size, it wraps only below 0."""

    size: int | None

    def __new__(cls, value: int, size: int | None) -> Self:
        number = super().__new__(cls, value)
        number.size = size
        return number

    @property
    def wrapped(self) -> int:
        return int(self) if self.size is None and self >= 0 else self % (1 << (self.size or DEFAULT_WIDTH))


class Signed(int):
    """Represents a known value of type `int[n]`. Beside it, a narrower `uint` becomes signed and does not wrap."""

    width: int

    def __new__(cls, value: int, width: int) -> Self:
        number = super().__new__(cls, value)
        number.width = width
        return number


class Masked(int):
    """Represents a known value such as `u & 3`.

    C99 promotes it to `int`, but in Qiskit's exports `~` and `<<` keep the size of `u`.
    """

    size: int

    def __new__(cls, value: int, size: int) -> Self:
        number = super().__new__(cls, value)
        number.size = size
        return number


def ambiguous() -> RefusalError:
    """Returns the refusal for a result that depends on whether a `uint` wraps."""
    return RefusalError(
        "this leaves the range of a uint, which wraps by the specification but not in most tools; cast the operands "
        "to int, or the result to uint[n], to say which is meant"
    )


def _typing(symbol: str, left: int | Integer, right: int | Integer) -> tuple[int | Integer, ...]:
    """Returns the operands that decide the type of the result."""
    return (left,) if symbol in ("<<", ">>", "**") else (left, right)


def _int_width(symbol: str, left: int | Integer, right: int | Integer) -> int:
    """Returns n if the result has the type `int[n]`, wider than a plain `int` and than each `uint`, and otherwise 0."""
    widths = [0]
    for side in _typing(symbol, left, right):
        if isinstance(side, Signed):
            widths.append(side.width)
        elif isinstance(side, Integer):
            widths.append(side.bits.width if side.sized and side.signed else side.int_width)
    others = [_INT_WIDTH, *(size or DEFAULT_WIDTH for size in _sizes(symbol, left, right))]
    return max(widths) if max(widths) > max(others) else 0


def _sizes(symbol: str, left: int | Integer, right: int | Integer) -> list[int | None]:
    """Returns the sizes of the operands that make the result a wide `uint`."""
    sizes: list[int | None] = []
    for side in _typing(symbol, left, right):
        if isinstance(side, Unwrapped):
            sizes.append(side.size)
        elif isinstance(side, Unsigned) and side.width >= _INT_WIDTH:
            sizes.append(side.width)
        elif isinstance(side, Integer) and side.sized and not side.signed and side.bits.width >= _INT_WIDTH:
            sizes.append(side.bits.width)
    return sizes


def known(symbol: str, left: int, right: int, result: int) -> int:
    """Gives its type to `result`, which an operator gave on known, unwrapped values. Refuses it if wrapping matters."""
    sides = (left, right)
    if width := _int_width(symbol, left, right):
        if any(isinstance(side, Unwrapped) and side.wrapped != side for side in sides):
            raise ambiguous()
        return result if symbol in COMPARISONS else Signed(result, width)
    if not (sizes := _sizes(symbol, left, right)):
        return _masked(symbol, left, right, result)
    if symbol == "&" and any(map(_is_narrow, sides)) and _kept(left) & _kept(right) == result:
        return known(symbol, _kept(left), _kept(right), result)  # The bits in doubt are gone.
    size = None if None in sizes else max(filter(None, sizes))
    if symbol in (*COMPARISONS, "/", "%", ">>"):
        own = [side.wrapped if isinstance(side, Unwrapped) else side for side in sides]
        a, b = (Unwrapped(side, size).wrapped if side < 0 else side for side in own)
        if (a, b) != sides and OPERATIONS[symbol](a, b) != result:
            raise ambiguous()
    elif any(isinstance(side, Unwrapped) and side.size not in (size, None) and side.wrapped != side for side in sides):
        raise ambiguous()
    return result if isinstance(result, Unsigned) else Unwrapped(result, size)


def _masked(symbol: str, left: int, right: int, result: int) -> int:
    """Returns `result` with the size that it would keep if its operands were measured."""
    if symbol not in ("&", "|", "^", "/", "<<", ">>") or isinstance(result, Unsigned) or min(left, right) < 0:
        return result
    sides = (left, right) if symbol in "&|^" else (left,)
    sizes = [s.size if isinstance(s, Masked) else s.width for s in sides if isinstance(s, Masked | Unsigned)]
    if not sizes:
        return result
    size = max(*sizes, *(side.bit_length() for side in sides))
    return Unwrapped(result, size) if result >> size else Masked(result, size)


def _is_narrow(value: int | Integer) -> TypeGuard[Unwrapped]:
    """Tells whether this is a value such as `~(u & 3)`, which has overflowed a size that only Qiskit would keep."""
    return isinstance(value, Unwrapped) and (value.size or DEFAULT_WIDTH) < _INT_WIDTH


def _kept(value: int) -> int:
    return Masked(value.wrapped, value.size or DEFAULT_WIDTH) if _is_narrow(value) else value


def _beside_measured(symbol: str, value: int | Integer, other: int | Integer) -> int | Integer:
    if not (_is_narrow(value) and isinstance(other, Integer)):
        return value
    masks = symbol == "&" and not other.signed and not (value ^ value.wrapped) % (1 << other.bits.width)
    if value != value.wrapped and not masks:
        raise ambiguous()
    return value.wrapped


def measured(symbol: str, left: int | Integer, right: int | Integer) -> Integer:
    """Applies an operator where at least one operand is measured.

    Whether the result leaves the range is not known here, so it wraps as the specification says.
    """
    left, right = _beside_measured(symbol, left, right), _beside_measured(symbol, right, left)
    if width := _int_width(symbol, left, right):
        result = combine(symbol, left, right)
        return result if symbol in COMPARISONS else replace(result, int_width=width)
    width = max((size or DEFAULT_WIDTH for size in _sizes(symbol, left, right)), default=0)
    if not width or symbol in ("<<", ">>") or any(_outranks(side, width) for side in (left, right)):
        return combine(symbol, left, right)
    a, b = (side % (1 << width) if isinstance(side, int) else Integer(side.resized(width)) for side in (left, right))
    result = combine(symbol, a, b)
    return result if symbol in COMPARISONS else Integer(result.resized(width))


def _outranks(value: int | Integer, width: int) -> bool:
    if isinstance(value, Integer):
        return value.sized and value.bits.width > width
    return not isinstance(value, Unwrapped) and value.bit_length() > width
