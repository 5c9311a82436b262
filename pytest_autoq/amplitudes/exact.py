"""Exact numbers lie in a cyclotomic field: the rationals with every 2^m-th root of unity added.

The paper's (a + bω + cω² + dω³)/√2^k is the case m = 3, since √2 = ω − ω³.
"""

from __future__ import annotations

import cmath
import math
from fractions import Fraction
from typing import Any, overload

import gmpy2
from gmpy2 import mpz

from pytest_autoq import limits
from pytest_autoq.budget import UndecidedError
from pytest_autoq.tolerances import FLOAT_SAFE_BITS

Terms = tuple[tuple[int, Any], ...]

# One product is one uninterruptible step, so its size is bounded.
_MOST_TERM_PRODUCTS = 1 << 19


class Exact:
    """This is Σ c·ζ^e / denominator over `terms` (e, c), where ζ = exp(2πi / 2^order) and 0 ≤ e < 2^(order − 1).

    The terms are sorted and not zero, the order is the least possible and the fraction is reduced, so equal numbers
    have equal fields. Arithmetic with a `complex` gives a `complex`.
    """

    __slots__ = ("_hash", "denominator", "order", "terms")

    def __init__(self, order: int, terms: Terms, denominator: Any) -> None:
        self.order = order
        self.terms = terms
        self.denominator = denominator
        self._hash: int | None = None

    @staticmethod
    def rational(numerator: int, denominator: int = 1) -> Exact:
        if denominator < 0:
            numerator, denominator = -numerator, -denominator
        return reduced(1, {0: mpz(numerator)}, mpz(denominator))

    @staticmethod
    def root(exponent: int, order: int) -> Exact:
        """Returns the root of unity exp(2πi · exponent / 2^order)."""
        return ONE.rotated(exponent, order)

    def rotated(self, exponent: int, order: int) -> Exact:
        """Returns this number times exp(2πi · exponent / 2^order)."""
        common = max(order, self.order)
        half = 1 << (common - 1)
        step, widen = exponent << (common - order), common - self.order
        terms = {}
        for power, coefficient in self.terms:
            power = (power << widen) + step
            terms[power & (half - 1)] = -coefficient if power & half else coefficient
        return reduced(common, terms, self.denominator)

    def times_sqrt2(self, power: int) -> Exact:
        """Returns this number times √2^power."""
        number = self * SQRT2 if power & 1 else self
        shift = power >> 1
        if shift >= 0:
            return reduced(number.order, {e: c << shift for e, c in number.terms}, number.denominator)
        return reduced(number.order, dict(number.terms), number.denominator << -shift)

    @overload
    def __add__(self, other: Exact | int) -> Exact: ...
    @overload
    def __add__(self, other: complex) -> Exact | complex: ...
    def __add__(self, other: Exact | complex) -> Exact | complex:
        if not isinstance(other, Exact):
            if isinstance(other, int):
                return self + Exact.rational(other)
            return complex(self) + other if isinstance(other, float | complex) else NotImplemented
        order = max(self.order, other.order)
        mine, theirs = order - self.order, order - other.order
        if self.denominator == other.denominator:
            denominator, my_factor, their_factor = self.denominator, 1, 1
        else:
            denominator = gmpy2.lcm(self.denominator, other.denominator)
            my_factor, their_factor = denominator // self.denominator, denominator // other.denominator
        terms = {power << mine: coefficient * my_factor for power, coefficient in self.terms}
        for power, coefficient in other.terms:
            power <<= theirs
            terms[power] = terms.get(power, 0) + coefficient * their_factor
        return reduced(order, terms, denominator)

    __radd__ = __add__

    @overload
    def __mul__(self, other: Exact | int) -> Exact: ...
    @overload
    def __mul__(self, other: complex) -> Exact | complex: ...
    def __mul__(self, other: Exact | complex) -> Exact | complex:
        if not isinstance(other, Exact):
            if isinstance(other, int):
                return self * Exact.rational(other)
            return complex(self) * other if isinstance(other, float | complex) else NotImplemented
        if other is ONE or self is ONE:
            return self if other is ONE else other
        if len(self.terms) * len(other.terms) > _MOST_TERM_PRODUCTS:
            raise UndecidedError("an exact amplitude grew to thousands of different roots of unity")
        order = max(self.order, other.order)
        half = 1 << (order - 1)
        mine, theirs = order - self.order, order - other.order
        terms: dict[int, Any] = {}
        for left_power, left in self.terms:
            left_power <<= mine
            for power, right in other.terms:
                power = (power << theirs) + left_power
                if power >= half:
                    terms[power - half] = terms.get(power - half, 0) - left * right
                else:
                    terms[power] = terms.get(power, 0) + left * right
        return reduced(order, terms, self.denominator * other.denominator)

    __rmul__ = __mul__

    def __neg__(self) -> Exact:
        return Exact(self.order, tuple([(power, -coefficient) for power, coefficient in self.terms]), self.denominator)

    @overload
    def __sub__(self, other: Exact | int) -> Exact: ...
    @overload
    def __sub__(self, other: complex) -> Exact | complex: ...
    def __sub__(self, other: Exact | complex) -> Exact | complex:
        return self + -other

    def __rsub__(self, other: complex) -> Exact | complex:
        return -self + other

    def __pow__(self, exponent: int) -> Exact:
        base = self if exponent >= 0 else self.inverse()
        power = ONE
        for bit in bin(abs(exponent))[2:]:
            power = power * power * base if bit == "1" else power * power
        return power

    def inverse(self) -> Exact:
        """Raises `UndecidedError` if it is too long. Each order above that of ω may double its terms and their bits."""
        if not self.terms:
            raise ZeroDivisionError("division by zero")
        if len(self.terms) == 1:
            power, coefficient = self.terms[0]
            return Exact.rational(self.denominator, coefficient).rotated(-power, self.order)
        # Times its image under ζ → −ζ, a number has only even powers of ζ, and so a lower order.
        image = Exact(self.order, tuple([(e, -c if e & 1 else c) for e, c in self.terms]), self.denominator)
        return image._times_if_short(image._times_if_short(self).inverse())

    def _times_if_short(self, other: Exact) -> Exact:
        if self.order > 3 and len(self.terms) * len(other.terms) * other.bits() > 4 * limits.NUMBER_BITS.value:
            raise UndecidedError("the inverse of an exact amplitude has too many digits")
        return self * other

    def conjugate(self) -> Exact:
        half = 1 << (self.order - 1)
        terms = sorted([(half - e, -c) if e else (e, c) for e, c in self.terms])
        return Exact(self.order, tuple(terms), self.denominator)

    @property
    def real(self) -> Exact:
        return (self + self.conjugate()).times_sqrt2(-2)

    @property
    def imag(self) -> Exact:
        return self.rotated(-1, 2).real

    def as_fraction(self) -> Fraction | None:
        """Returns the number as a fraction, or None if it is not rational."""
        if self.order > 1:
            return None
        return Fraction(int(self.terms[0][1]), int(self.denominator)) if self.terms else Fraction(0)

    def bits(self) -> int:
        """Returns the bit length of the largest integer in this number."""
        return int(max([self.denominator.bit_length(), *[c.bit_length() for _, c in self.terms]]))

    def sign(self) -> int:
        """Returns −1, 0 or 1. The number must be real."""
        return int(gmpy2.sign(self.precise(8).real))

    def precise(self, bits: int) -> Any:
        """Returns a gmpy2 complex with `bits` correct leading bits, however much the terms cancel."""
        if not self.terms:
            return gmpy2.mpc(0)
        size = sum([abs(coefficient) for _, coefficient in self.terms])
        precision = bits + 64
        while True:
            with gmpy2.context(precision=precision):
                step = gmpy2.const_pi() / (mpz(1) << (self.order - 1))
                total = gmpy2.mpc(0)
                for power, coefficient in self.terms:
                    total += coefficient * (1j if power << 2 == 1 << self.order else gmpy2.exp(step * power * 1j))
                if gmpy2.mul_2exp(abs(total), precision - bits - 8) > size * len(self.terms):
                    return total / self.denominator
            precision *= 2

    def __complex__(self) -> complex:
        if len(self.terms) == 1 and self.order <= 3 and self.bits() < FLOAT_SAFE_BITS:
            power, coefficient = self.terms[0]
            return _EIGHTHS[power << (3 - self.order)] * (int(coefficient) / int(self.denominator))
        # Each part alone, so that a part that is zero, or far smaller than the other, comes out right.
        return complex(float(self.real.precise(60).real), float(self.imag.precise(60).real))

    def __abs__(self) -> float:
        return float(abs(self.precise(60)))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Exact)
            and self.terms == other.terms
            and self.order == other.order
            and self.denominator == other.denominator
        )

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash((self.order, self.terms, self.denominator))
        return self._hash

    def __repr__(self) -> str:
        return f"Exact({complex(self)})"


def reduced(order: int, terms: dict[int, Any], denominator: Any) -> Exact:
    """Returns the normal form of Σ terms[e]·ζ^e / denominator."""
    kept = [term for term in terms.items() if term[1]]
    if not kept:
        return ZERO
    powers = 1 << (order - 1)
    common = denominator
    for power, coefficient in kept:
        powers |= power
        if common != 1:
            common = gmpy2.gcd(common, coefficient)
    spare = (powers & -powers).bit_length() - 1
    if spare or common != 1:
        kept = [(power >> spare, coefficient // common) for power, coefficient in kept]
        denominator //= common
    kept.sort()
    return Exact(order - spare, tuple(kept), denominator)


ZERO = Exact(1, (), mpz(1))
ONE = Exact(1, ((0, mpz(1)),), mpz(1))
IMAGINARY = Exact(2, ((1, mpz(1)),), mpz(1))
SQRT2 = Exact(3, ((1, mpz(1)), (3, mpz(-1))), mpz(1))
_EIGHTHS = (1 + 0j, complex(math.sqrt(0.5), math.sqrt(0.5)), 1j, complex(-math.sqrt(0.5), math.sqrt(0.5)))

Scalar = Exact | complex
"""A `complex` is always an approximate number."""


def square_root(square: Scalar) -> Exact | None:
    """Returns the square root if it is rational, or √2 times a rational, and otherwise None."""
    ratio = square.as_fraction() if isinstance(square, Exact) else None
    for twos, value in enumerate((ratio, ratio / 2) if ratio is not None and ratio >= 0 else ()):
        if gmpy2.is_square(value.numerator) and gmpy2.is_square(value.denominator):
            return Exact.rational(gmpy2.isqrt(value.numerator), gmpy2.isqrt(value.denominator)).times_sqrt2(twos)
    return None


def unit(half_turns: Fraction | float) -> Scalar:
    """Returns exp(iπ · half_turns), which is exact for a fraction whose denominator is a power of two."""
    if isinstance(half_turns, Fraction):
        if half_turns.denominator.bit_count() == 1:
            return Exact.root(half_turns.numerator, half_turns.denominator.bit_length())
        half_turns = float(half_turns % 2)
    return cmath.rect(1.0, math.pi * math.remainder(half_turns, 2))
