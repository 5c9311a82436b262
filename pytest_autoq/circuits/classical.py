"""Represents integers that depend on measurements, with arithmetic that widens its results instead of overflowing."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from pytest_autoq import limits
from pytest_autoq.circuits.building import RefusalError, refuse_over
from pytest_autoq.circuits.model import classical_bit
from pytest_autoq.logic.bits import COMPARISONS, Bits, concat, constant, select

DEFAULT_WIDTH = 64
OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.floordiv,
    "%": operator.mod,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Unsigned(int):
    """Represents an unsigned integer whose value is known, and which has a width that `~` and `<<` keep."""

    width: int

    def __new__(cls, value: int, width: int) -> Self:
        number = super().__new__(cls, value & (1 << width) - 1)
        number.width = width
        return number


@dataclass(frozen=True, eq=False)
class Integer:
    """Represents an integer that depends on measurements. Its `bits` are in two's complement if it is `signed`."""

    bits: Bits
    signed: bool = False
    sized: bool = True
    """This is true if the width is that of a type, which `<<` and `~` keep, and false if it merely fits the value."""
    int_width: int = 0
    """This is n for the result of arithmetic on an `int[n]` that C99 does not promote, and 0 otherwise."""

    @staticmethod
    def of(value: Integer | int) -> Integer:
        if isinstance(value, Integer):
            return value
        refuse_over(limits.QUBITS, value.bit_length(), "the width of this number")
        if isinstance(value, Unsigned):
            return Integer(constant(int(value), value.width))
        return Integer(constant(int(value), value.bit_length() + (value <= 0)), value < 0, sized=False)

    def resized(self, width: int) -> Bits:
        """Returns the value modulo 2**width, as that many bits."""
        refuse_over(limits.QUBITS, width, "the width of this number")
        extra = width - self.bits.width
        if self.signed and extra > 0:
            return concat(select(self.bits[0], constant(-1, extra), 0), self.bits)
        return self.bits.resize(width) if extra else self.bits

    @property
    def truth(self) -> Bits:
        """This single bit is 1 if the value is not zero."""
        return self.bits if self.bits.width == 1 else self.bits.any()


def word(bits: Sequence[int]) -> Bits:
    """Returns an expression for the value of these classical bits, of which the first is the most significant."""
    return classical_bit(bits[0]) if len(bits) == 1 else concat(*map(classical_bit, bits))


def combine(symbol: str, first: Integer | int, second: Integer | int) -> Integer:
    """Applies the binary operator `symbol`, one of `OPERATIONS`, to two integers that may be known or measured."""
    left, right = Integer.of(first), Integer.of(second)
    operation = OPERATIONS[symbol]
    signed = left.signed or right.signed
    if symbol in ("/", "%", "<<", ">>"):
        if symbol == "%" and isinstance(second, int) and second > 0 and second.bit_count() == 1:
            return Integer(left.resized(right.bits.width) & (second - 1), sized=False)
        if signed and (symbol != "<<" or right.signed):
            raise RefusalError(f"{symbol} on a measured value that may be negative is not supported; make it unsigned")
        if symbol in ("/", "%") and not (isinstance(second, int) and second):
            raise RefusalError("a measured value can be divided only by a constant other than zero")
        width = left.bits.width + (DEFAULT_WIDTH if symbol == "<<" and not left.sized else 0)
        return Integer(
            operation(left.resized(width), right.bits).resize(width), left.signed, left.sized and symbol != "%"
        )
    widths = [side.bits.width + (signed and not side.signed) for side in (left, right)]
    width = sum(widths) if symbol == "*" else max(widths) + (symbol in ("+", "-"))
    a, b = left.resized(width), right.resized(width)
    if symbol not in COMPARISONS:
        return Integer(operation(a, b), signed or symbol == "-", symbol in "&|^" and (left.sized or right.sized))
    if signed:
        a, b = a ^ 1 << width - 1, b ^ 1 << width - 1
    return Integer(operation(a, b))
