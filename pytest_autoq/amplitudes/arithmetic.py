"""An edge-weighted decision diagram holds each number as a weight, which sits on the edges, times a leaf.

A weight is a complex logarithm in fixed point, packed into one int: the phase in the high bits and log2 of the modulus,
signed, in the low ones. Weights therefore multiply by `+` and divide by `-`, without rounding or underflow, and 0
stands for the number 1. The phase wraps around, so a weight is compared only after `canonical`.

Exact arithmetic takes roots of unity and powers of √2 into the weight, and leaves the rest. Approximate arithmetic
takes everything, so its only leaf is 1. A symbolic amplitude is a leaf in both.
"""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import gmpy2

from pytest_autoq.amplitudes import polynomial
from pytest_autoq.amplitudes.exact import ONE, Exact, reduced
from pytest_autoq.amplitudes.polynomial import Number, Polynomial
from pytest_autoq.tolerances import CANCELLED_SUM, DIAGRAM_ROUNDING, FLOAT_SAFE_BITS, LARGEST_EXPONENT, WEIGHT_CELL

Leaf = Exact | Polynomial
Factored = tuple[int, Leaf]

_WHOLE_BITS = 48
_MOST_REMEMBERED = 1 << 19


class InexactError(Exception):
    """A number has no exact form, so the work must start again in approximate arithmetic."""


class Arithmetic(ABC):
    """An arithmetic splits numbers into weights and leaves, adds and multiplies them, and keeps an error bound."""

    exact: bool
    canonical: Callable[[int], int]
    """Returns the one weight that stands for this one and for all that equal it."""

    def __init__(self, phase_bits: int, fraction_bits: int) -> None:
        self.phase_bits = phase_bits
        self.fraction_bits = fraction_bits
        self._low_bits = _WHOLE_BITS + fraction_bits
        self._sign = 1 << (self._low_bits - 1)
        self.mask = (1 << (self._low_bits + phase_bits)) - 1
        self.minus_one = 1 << (self._low_bits + phase_bits - 1)
        self.two = 1 << fraction_bits
        self.error = 0.0
        """This bounds the distance of each computed state from the true one, as a fraction of its norm."""

    def pack(self, phase: int, size: int) -> int:
        """Returns the weight with this phase and size, in the units of `unpack`."""
        return (phase << self._low_bits) + size

    def unpack(self, weight: int) -> tuple[int, int]:
        """Returns the phase in turns × 2^phase_bits, and the size: log2 of the modulus × 2^fraction_bits."""
        weight = (weight + self._sign) & self.mask
        return weight >> self._low_bits, (weight & (2 * self._sign - 1)) - self._sign

    def log_size(self, weight: int) -> float:
        """Returns log2 of the weight's modulus."""
        return self.unpack(weight)[1] / self.two

    def conjugate_weight(self, weight: int) -> int:
        return 2 * self.unpack(weight)[1] - weight

    def adopt(self, source: Arithmetic, weight: int) -> int:
        """Converts a weight of another arithmetic, which must be no finer than this one if this one is exact."""
        phase, size = source.unpack(weight)
        return self.pack(
            (phase << self.phase_bits) >> source.phase_bits, (size << self.fraction_bits) >> source.fraction_bits
        )

    def polar(self, weight: int, leaf: Exact = ONE) -> tuple[float, complex]:
        """Returns log2 of the modulus, and the number scaled to modulus 1. Neither can overflow."""
        phase, size = self.unpack(weight)
        quarters, rest = divmod(phase, 1 << (self.phase_bits - 2))
        turn = cmath.rect(1, 2 * math.pi * (rest / (1 << self.phase_bits))) * (1, 1j, -1, -1j)[quarters]
        if leaf is ONE:
            return size / self.two, turn
        value = leaf.precise(60)
        return size / self.two + float(gmpy2.log2(abs(value))), turn * complex(value / abs(value))

    def blank(self) -> Arithmetic:
        """Returns an arithmetic with the same weights, and with empty caches and no error."""
        return ExactArithmetic(self.phase_bits) if self.exact else ApproximateArithmetic()

    def product(self, left: Leaf, right: Leaf) -> Factored:
        if left is ONE or right is ONE:
            return 0, (right if left is ONE else left)
        return self.factored(polynomial.times(left, right))

    def factored(self, number: Number) -> Factored:
        """Splits a number that is not zero."""
        parts = self.split(number)
        assert parts is not None
        return parts

    def _symbolic_total(self, terms: Sequence[Factored]) -> Factored | None:
        base = terms[0][0]
        parts = [part for weight, leaf in terms for part in polynomial.terms_of(self.value(weight - base, leaf))]
        total = self.split(self._collected(parts))
        return None if total is None else (total[0] + base, total[1])

    def _collected(self, parts: Sequence[tuple[polynomial.Monomial, Exact | complex]]) -> Number:
        return polynomial.collected(parts)

    @abstractmethod
    def split(self, number: Number) -> Factored | None:
        """Returns a weight and a leaf, or None for zero. Numbers that differ by a weight get equal leaves."""

    @abstractmethod
    def value(self, weight: int, leaf: Leaf) -> Number:
        """Returns the weight times the leaf, which undoes `split`."""

    @abstractmethod
    def total(self, terms: Sequence[Factored]) -> Factored | None:
        """Returns the sum of the terms, or None if it is zero."""

    @abstractmethod
    def settle(self, steps: int, spread: float = 1.0) -> None:
        """Adds to `error` for one operation, which met each amplitude in at most `steps` places.

        Each step errs by a fraction of the terms that went into an amplitude. `spread` bounds how many times greater
        the state's norm would be if no terms cancelled.
        """


class ExactArithmetic(Arithmetic):
    """Weights are roots of unity times powers of √2, and nothing is rounded. A float raises `InexactError`."""

    exact = True

    def __init__(self, order: int = 3) -> None:
        """The numbers may be made of 2^order-th roots of unity."""
        super().__init__(max(order, 3), 1)
        self.canonical = self.mask.__and__
        self._totals: dict[tuple[Factored, ...], Factored | None] = {}

    def split(self, number: Number) -> Factored | None:
        if isinstance(number, Exact):
            return self._split(number.order, dict(number.terms), number.denominator)
        if not isinstance(number, Polynomial) or not all(isinstance(c, Exact) for _, c in number.terms):
            raise InexactError
        weight = self.factored(number.terms[0][1])[0]
        leaf = self.value(-weight, number)
        assert isinstance(leaf, Polynomial)
        return weight, leaf

    def _split(self, order: int, terms: dict[int, Any], denominator: Any) -> Factored | None:
        assert order <= self.phase_bits, "the arithmetic was made for coarser roots of unity"
        every_bit = 0
        for coefficient in terms.values():
            every_bit |= coefficient
        if not every_bit:
            return None
        twos, halves = gmpy2.bit_scan1(every_bit), gmpy2.bit_scan1(denominator)
        terms = {power: coefficient >> twos for power, coefficient in terms.items() if coefficient}
        phase, size = 0, 2 * (twos - halves)
        half = 1 << (order - 1)
        quarter = half >> 1
        if quarter and all((c ^ terms.get(e ^ quarter, 0)) & 1 == 0 for e, c in terms.items()):
            # Divisible by 1 + i, which is the weight √2·ω.
            phase, size = 1 << (self.phase_bits - 3), size + 1
            pairs = {e & ~quarter: (terms.get(e & ~quarter, 0), terms.get(e | quarter, 0)) for e in terms}
            terms = {e: (a + b) >> 1 for e, (a, b) in pairs.items() if a != -b}
            terms.update({e | quarter: (b - a) >> 1 for e, (a, b) in pairs.items() if a != b})
        turn = _leading_power(terms, half)
        turned = {(e - turn) % half: -c if (e - turn) & half else c for e, c in terms.items()}
        leaf = reduced(order, turned, denominator >> halves)
        return self.pack(phase + (turn << (self.phase_bits - order)), size), ONE if leaf == ONE else leaf

    def value(self, weight: int, leaf: Leaf) -> Number:
        phase, size = self.unpack(weight)
        if isinstance(leaf, Exact):
            return leaf.rotated(phase, self.phase_bits).times_sqrt2(size)
        return polynomial.times(ONE.rotated(phase, self.phase_bits).times_sqrt2(size), leaf)

    def total(self, terms: Sequence[Factored]) -> Factored | None:
        base = terms[0][0]
        key = tuple([((weight - base) & self.mask, leaf) for weight, leaf in terms])
        if key in self._totals:
            total = self._totals[key]
        else:
            total = self._total(key)
            if len(self._totals) > _MOST_REMEMBERED >> 4:
                self._totals.clear()
            self._totals[key] = total
        return None if total is None else (total[0] + base, total[1])

    def _total(self, terms: Sequence[Factored]) -> Factored | None:
        parts = [(*self.unpack(weight), leaf) for weight, leaf in terms if isinstance(leaf, Exact)]
        if len(parts) < len(terms):
            return self._symbolic_total(terms)
        order = self.phase_bits
        half, eighth = 1 << (order - 1), 1 << (order - 3)
        least = min([size for _, size, _ in parts])
        denominator = gmpy2.lcm(*[leaf.denominator for _, _, leaf in parts])
        sums: dict[int, Any] = {}
        for phase, size, leaf in parts:
            factor = (denominator // leaf.denominator) << ((size - least) >> 1)
            widen = order - leaf.order
            # √2 = ω + ω⁻¹
            for turn in (phase + eighth, phase - eighth) if (size - least) & 1 else (phase,):
                for power, coefficient in leaf.terms:
                    power = (power << widen) + turn
                    index = power & (half - 1)
                    sums[index] = sums.get(index, 0) + (-factor if power & half else factor) * coefficient
        total = self._split(order, sums, denominator)
        return None if total is None else (total[0] + least, total[1])

    def settle(self, steps: int, spread: float = 1.0) -> None:
        return


def _leading_power(terms: dict[int, Any], half: int) -> int:
    """Returns the power from which the coefficients, read once around the circle, are lexicographically greatest.

    Multiplying the number by a root of unity shifts this power alike, so it gives a normal form.
    """
    powers = sorted(terms)
    gaps = [b - a for a, b in pairwise([*powers, powers[0] + half])]
    ring = [(sign * terms[power], gap) for sign in (1, -1) for power, gap in zip(powers, gaps, strict=True)]
    first, second, same = 0, 1, 0
    while second < len(ring) and same < len(ring):
        a, b = ring[(first + same) % len(ring)], ring[(second + same) % len(ring)]
        if a == b:
            same += 1
        elif a > b:
            second, same = second + same + 1, 0
        else:
            first = max(first + same + 1, second)
            second, same = first + 1, 0
    return powers[first % len(powers)] + half * (first >= len(powers))


class ApproximateArithmetic(Arithmetic):
    """This arithmetic merges weights that differ by about 1e-12, and takes a sum that small beside its terms for zero.

    Every such error is relative, so the smallest amplitudes of a wide state are as safe as the largest.
    """

    exact = False

    def __init__(self) -> None:
        super().__init__(58, 56)
        self.canonical = self._representative
        self._half_cell = self.pack(WEIGHT_CELL >> 1, WEIGHT_CELL >> 1)
        self._cell_mask = self.mask - self.pack(WEIGHT_CELL - 1, WEIGHT_CELL - 1)
        self._representatives = {0: 0}
        self._radians = 2 * math.pi / (1 << self.phase_bits)
        self._worst = 0.0

    def _representative(self, weight: int) -> int:
        weight &= self.mask
        chosen = self._representatives.setdefault((weight + self._half_cell) & self._cell_mask, weight)
        if chosen != weight:
            self._worst = max(self._worst, self.distance_from_one(weight - chosen))
        return chosen

    def rounded(self, weight: int, spare_bits: int) -> int:
        """Returns the nearest weight whose phase and size both end in this many zero bits."""
        step = 1 << spare_bits
        return (weight + self.pack(step >> 1, step >> 1)) & (self.mask - self.pack(step - 1, step - 1))

    def distance_from_one(self, weight: int) -> float:
        """Returns the modulus of the weight's natural logarithm."""
        phase, size = self.unpack(weight)
        return math.hypot(min(phase, (1 << self.phase_bits) - phase) * self._radians, size / self.two * math.log(2))

    def _weight(self, value: complex) -> int:
        modulus, angle = cmath.polar(value)
        mantissa, exponent = math.frexp(modulus)
        return self.pack(round(angle / self._radians), exponent * self.two + round(math.log2(mantissa) * self.two))

    def _complex(self, weight: int) -> complex:
        size, turn = self.polar(weight)
        return turn * power_of_two(size)

    def split(self, number: Number) -> Factored | None:
        if isinstance(number, Polynomial):
            weights = [self.factored(coefficient)[0] for _, coefficient in number.terms]
            ratios = [self._complex(self.canonical(weight - weights[0])) for weight in weights]
            return weights[0], Polynomial(tuple(zip([monomial for monomial, _ in number.terms], ratios, strict=True)))
        if not number:
            return None
        if isinstance(number, Exact) and number.bits() > FLOAT_SAFE_BITS:
            value = number.precise(60)
            exponent = gmpy2.get_exp(abs(value))
            return self._weight(complex(value * gmpy2.exp2(-exponent))) + exponent * self.two, ONE
        return self._weight(complex(number)), ONE

    def value(self, weight: int, leaf: Leaf) -> Number:
        return self._complex(weight) if leaf is ONE else polynomial.times(self._complex(weight), leaf)

    def total(self, terms: Sequence[Factored]) -> Factored | None:
        base, largest = 0, None
        for weight, leaf in terms:
            if leaf is not ONE:
                return self._symbolic_total(terms)
            size = self.unpack(weight)[1]
            if largest is None or size > largest:
                base, largest = weight, size
        total = sum([1 if weight == base else self._complex(weight - base) for weight, _ in terms])
        if abs(total) <= CANCELLED_SUM:
            self._worst = max(self._worst, abs(total))
            return None
        return base + self._weight(total), ONE

    def _collected(self, parts: Sequence[tuple[polynomial.Monomial, Exact | complex]]) -> Number:
        groups: dict[polynomial.Monomial, list[Factored]] = {}
        for monomial, coefficient in parts:
            groups.setdefault(monomial, []).append(self.factored(coefficient))
        totals = {monomial: self.total(group) for monomial, group in groups.items()}
        return polynomial.collected([(m, self._complex(total[0])) for m, total in totals.items() if total])

    def settle(self, steps: int, spread: float = 1.0) -> None:
        self.error += spread * (DIAGRAM_ROUNDING + steps * self._worst)
        self._worst = 0.0
        if len(self._representatives) > _MOST_REMEMBERED:
            self._representatives = {0: 0}


def power_of_two(exponent: float) -> float:
    """Returns 2**exponent, kept just short of overflow."""
    return math.exp2(min(exponent, LARGEST_EXPONENT))


def arithmetic_for(numbers: Iterable[Number]) -> Arithmetic:
    """Returns an arithmetic fine enough for sums, products and quotients of `numbers`. It is exact if they all are."""
    order = 3
    for number in numbers:
        for coefficient in polynomial.coefficients_of(number) if isinstance(number, Polynomial) else (number,):
            if not isinstance(coefficient, Exact):
                return ApproximateArithmetic()
            order = max(order, coefficient.order)
    return ExactArithmetic(order)
