"""Angles are in units of π, or half turns. One is exact, or approximate, or depends on parameters."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from pytest_autoq.amplitudes import recognition
from pytest_autoq.tolerances import CANCELLED_COEFFICIENT

FUNCTIONS: dict[str, Callable[..., float]] = {
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
    "abs": abs,
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
}


@dataclass(frozen=True)
class Call:
    """A call applies one of `FUNCTIONS` to parameters. Sums treat it as a parameter of its own."""

    function: str
    arguments: tuple[Parametric | float, ...]


@dataclass(frozen=True)
class Parametric:
    """This is the real number `offset + Σ coefficient · atom`, where an atom is a parameter's name or a `Call`.

    There is at least one term: arithmetic in which all of them cancel gives a plain number.
    """

    terms: frozenset[tuple[str | Call, float]]
    offset: Fraction | float = Fraction(0)

    @staticmethod
    def named(name: str) -> Parametric:
        return Parametric(frozenset({(name, 1.0)}))

    @staticmethod
    def call(function: str, *arguments: Angle) -> Parametric:
        plain = tuple(value if isinstance(value, Parametric) else float(value) for value in arguments)
        return Parametric(frozenset({(Call(function, plain), 1.0)}))

    @property
    def names(self) -> frozenset[str]:
        found: set[str] = set()
        for atom, _ in self.terms:
            if isinstance(atom, str):
                found.add(atom)
            else:
                found.update(*(value.names for value in atom.arguments if isinstance(value, Parametric)))
        return frozenset(found)

    def at(self, values: Mapping[str, float]) -> float:
        """Evaluates the number. It raises `ArithmeticError` or `ValueError` where a function is not defined."""
        parts = [float(self.offset)]
        for atom, coefficient in self.terms:
            if isinstance(atom, str):
                parts.append(coefficient * values[atom])
            else:
                arguments = [value.at(values) if isinstance(value, Parametric) else value for value in atom.arguments]
                parts.append(coefficient * FUNCTIONS[atom.function](*arguments))
        return math.fsum(parts)

    def __add__(self, other: Angle) -> Angle:
        if not isinstance(other, Parametric):
            return Parametric(self.terms, self.offset + other)
        terms = dict(self.terms)
        for atom, coefficient in other.terms:
            total = terms.pop(atom, 0.0) + coefficient
            if abs(total) > CANCELLED_COEFFICIENT * abs(coefficient):
                terms[atom] = total
        offset = self.offset + other.offset
        return Parametric(frozenset(terms.items()), offset) if terms else offset

    __radd__ = __add__

    def __mul__(self, other: Angle) -> Angle:
        if isinstance(other, Parametric):
            return Parametric.call("*", *sorted((self, other), key=lambda factor: sorted(factor.names)))
        if other == 0:
            return Fraction(0)
        terms = frozenset((atom, coefficient * float(other)) for atom, coefficient in self.terms)
        return Parametric(terms, self.offset * other if self.offset else Fraction(0))

    __rmul__ = __mul__

    def __neg__(self) -> Angle:
        return self * -1

    def __sub__(self, other: Angle) -> Angle:
        return self + -other

    def __rsub__(self, other: Angle) -> Angle:
        return -self + other

    def __truediv__(self, other: Angle) -> Angle:
        return Parametric.call("/", self, other) if isinstance(other, Parametric) else self * (1 / Fraction(other))

    def __rtruediv__(self, other: Angle) -> Angle:
        return Parametric.call("/", other, self)


Angle = Fraction | float | Parametric
"""A `Fraction` is exact, and its denominator is a power of two. A `float` may stand for one: see `recognition`."""


def from_half_turns(value: Angle) -> Angle:
    """Returns the angle for a finite number of half turns, without rounding it."""
    if isinstance(value, Parametric):
        return Parametric(value.terms, recognition.literal(float(value.offset)))
    if isinstance(value, Fraction) and value.denominator.bit_count() == 1:
        return value
    return recognition.literal(float(value))


def from_radians(value: float) -> Fraction | float:
    """Returns the angle that the phase of an amplitude stands for."""
    return recognition.half_turns(value / math.pi)
