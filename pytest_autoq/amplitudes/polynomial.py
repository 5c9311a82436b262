"""A symbolic amplitude is a polynomial in complex unknowns and their conjugates. A formula constrains the unknowns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from pytest_autoq.amplitudes.exact import IMAGINARY, ONE, ZERO, Exact, Scalar

Monomial = tuple[tuple[str, bool], ...]
"""The factors are sorted. Each is a name, and whether it is conjugated."""


@dataclass(frozen=True)
class Polynomial:
    """The terms are sorted and not zero. It is never constant: arithmetic that leaves no unknown gives a plain number.

    An unknown and its conjugate are independent, so two polynomials are the same function only if they are equal.
    """

    terms: tuple[tuple[Monomial, Scalar], ...]

    @staticmethod
    def named(name: str) -> Polynomial:
        return Polynomial(((((name, False),), ONE),))


Number = Exact | complex | Polynomial


def terms_of(number: Number) -> tuple[tuple[Monomial, Scalar], ...]:
    """Returns the terms of any number. A constant has the empty monomial, and zero has no terms."""
    if isinstance(number, Polynomial):
        return number.terms
    return (((), number),) if number else ()


def collected(terms: Iterable[tuple[Monomial, Scalar]]) -> Number:
    """Returns the sum of the terms in normal form."""
    sums: dict[Monomial, Scalar] = {}
    for monomial, coefficient in terms:
        sums[monomial] = sums[monomial] + coefficient if monomial in sums else coefficient
    kept = sorted([term for term in sums.items() if term[1]], key=lambda term: term[0])
    if not kept:
        return ZERO
    return kept[0][1] if kept[-1][0] == () else Polynomial(tuple(kept))


def plus(left: Number, right: Number) -> Number:
    if isinstance(left, Polynomial) or isinstance(right, Polynomial):
        return collected(terms_of(left) + terms_of(right))
    return left + right


def minus(left: Number, right: Number) -> Number:
    return plus(left, times(-ONE, right))


def times(left: Number, right: Number) -> Number:
    if isinstance(left, Polynomial) or isinstance(right, Polynomial):
        return collected([(tuple(sorted(m + n)), a * b) for m, a in terms_of(left) for n, b in terms_of(right)])
    return left * right


def conjugate(number: Number) -> Number:
    if not isinstance(number, Polynomial):
        return number.conjugate()
    return collected(
        [(tuple(sorted([(name, not bar) for name, bar in monomial])), c.conjugate()) for monomial, c in number.terms]
    )


def real_part(number: Number) -> Number:
    return times(Exact.rational(1, 2), plus(number, conjugate(number)))


def imaginary_part(number: Number) -> Number:
    return real_part(times(-IMAGINARY, number))


def names_in(number: Number) -> frozenset[str]:
    return frozenset([name for monomial, _ in terms_of(number) for name, _ in monomial])


def coefficients_of(number: Number) -> list[Scalar]:
    return [coefficient for _, coefficient in terms_of(number)]


def substituted(number: Number, values: Mapping[str, Number]) -> Number:
    """Puts the values in for the unknowns that they name, and keeps the other unknowns."""
    if not isinstance(number, Polynomial):
        return number
    terms: list[tuple[Monomial, Scalar]] = []
    for monomial, coefficient in number.terms:
        product: Number = coefficient
        for name, bar in monomial:
            value = values[name] if name in values else Polynomial.named(name)
            product = times(product, conjugate(value) if bar else value)
        terms += terms_of(product)
    return collected(terms)


@dataclass(frozen=True)
class Formula:
    """A formula compares `number` with zero by "==", ">" or ">=", or is the "and", "or" or "not" of `parts`.

    The number in an inequality is real.
    """

    relation: str
    number: Number = ZERO
    parts: tuple[Formula, ...] = ()

    def numbers(self) -> list[Number]:
        return [self.number, *[number for part in self.parts for number in part.numbers()]]

    def names(self) -> frozenset[str]:
        return frozenset().union(*map(names_in, self.numbers()))

    def substituted(self, values: Mapping[str, Number]) -> Formula:
        """Returns the formula with these values put in, and whatever they decide folded to `ALWAYS` or `NEVER`."""
        parts = [part.substituted(values) for part in self.parts]
        if self.relation == "not":
            return negation(parts[0])
        if self.relation in ("and", "or"):
            return all_of(parts) if self.relation == "and" else any_of(parts)
        return compared(substituted(self.number, values), self.relation)


ALWAYS = Formula("and")
NEVER = Formula("or")


def compared(number: Number, relation: str) -> Formula:
    """Returns the formula that compares the number with zero, which is `ALWAYS` or `NEVER` for a constant."""
    if isinstance(number, Polynomial):
        return Formula(relation, number)
    if relation == "==":
        return NEVER if number else ALWAYS
    sign = number.sign() if isinstance(number, Exact) else number.real
    return ALWAYS if sign > 0 or (sign == 0 and relation == ">=") else NEVER


def negation(formula: Formula) -> Formula:
    return NEVER if formula == ALWAYS else ALWAYS if formula == NEVER else Formula("not", parts=(formula,))


def all_of(formulas: Iterable[Formula]) -> Formula:
    return _joined("and", formulas, NEVER)


def any_of(formulas: Iterable[Formula]) -> Formula:
    return _joined("or", formulas, ALWAYS)


def _joined(relation: str, formulas: Iterable[Formula], decisive: Formula) -> Formula:
    parts = {part: None for f in formulas for part in (f.parts if f.relation == relation else (f,))}
    if decisive in parts:
        return decisive
    return next(iter(parts)) if len(parts) == 1 else Formula(relation, parts=tuple(parts))
