"""Defines what may multiply a state: exact numbers, floats, phases that depend on named values, and symbols."""

from __future__ import annotations

import cmath
import numbers
import operator
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, SupportsIndex

from pytest_autoq import limits, tolerances
from pytest_autoq.amplitudes import exact, polynomial, recognition
from pytest_autoq.amplitudes.exact import ONE, ZERO, Exact, Scalar
from pytest_autoq.amplitudes.polynomial import ALWAYS, NEVER, Formula, Number, Polynomial
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits, NoTruthValueError, require_no_lost_sign
from pytest_autoq.spec.expressions import Term
from pytest_autoq.spec.number_text import formula_text, number_text

MOST_DECIMALS_MEANT = 12


class Coefficient:
    """Stands for a number that may multiply a state. `SQRT2`, `phase` and `symbols` make them.

    It takes part in `+`, `-`, `*`, `/` and `**` with other coefficients and Python's numbers, and a comparison gives a
    `Constraint`. If it has no unknowns, `complex()`, `float()` and `abs()` give Python's numbers.

    Examples:
        >>> from pytest_autoq import SQRT2, phase
        >>> complex(phase(1, 8) * SQRT2)
        (1+1j)
        >>> float(phase(1, 4).real), float(phase(1, 4).imag)
        (0.0, 1.0)
    """

    __slots__ = ("_terms",)
    __array_ufunc__ = None  # NumPy's scalars then defer to the reflected operators.

    def __init__(self, terms: Iterable[Term]) -> None:
        plain: Number = ZERO
        phased = []
        for term in terms:
            if term.phases:
                phased.append(term)
            else:
                plain = polynomial.plus(plain, term.number) if plain else term.number
        if isinstance(plain, complex) and not cmath.isfinite(plain):
            raise InputError(f"an amplitude must be finite, not {plain!r}")
        self._terms = (Term(plain), *phased) if plain or not phased else tuple(phased)

    @property
    def _number(self) -> Number:
        if self._terms[-1].phases:
            raise InputError(f"{self!r} depends on named values, so it can only multiply states")
        return self._terms[0].number

    @property
    def _scalar(self) -> Scalar:
        if isinstance(number := self._number, Polynomial):
            raise InputError(f"{self!r} is symbolic, and a plain number is needed here")
        return number

    @property
    def real(self) -> Coefficient:
        """This is the real part. A phase that depends on named values has none, and raises `InputError`."""
        return of_number(polynomial.real_part(self._number))

    @property
    def imag(self) -> Coefficient:
        """This is the imaginary part. A phase that depends on named values has none, and raises `InputError`."""
        return of_number(polynomial.imaginary_part(self._number))

    def conjugate(self) -> Coefficient:
        """Takes the complex conjugate.

        Returns:
            The conjugate, which is exact if this number is.

        Examples:
            >>> from pytest_autoq import phase
            >>> bool(phase(1, 8).conjugate() == phase(7, 8))
            True
        """
        return Coefficient(
            Term(polynomial.conjugate(number), tuple((value, -n) for value, n in phases))
            for number, phases in self._terms
        )

    def __add__(self, other: Factor) -> Coefficient:
        return NotImplemented if (right := coefficient(other)) is None else Coefficient(self._terms + right._terms)

    __radd__ = __add__

    def __mul__(self, other: Factor) -> Coefficient:
        if (right := coefficient(other)) is None:
            return NotImplemented
        sizes = [
            [part for term in side._terms for part in polynomial.coefficients_of(term.number)] for side in (self, right)
        ]
        bits = [max([part.bits() for part in side if isinstance(part, Exact)], default=1) for side in sizes]
        parts = [sum([len(part.terms) if isinstance(part, Exact) else 1 for part in side]) for side in sizes]
        limits.NUMBER_BITS.check((sum(bits) + 20) * parts[0] * parts[1], "a product of coefficients")
        return Coefficient(
            Term(polynomial.times(a.number, b.number), a.phases + b.phases) for a in self._terms for b in right._terms
        )

    __rmul__ = __mul__

    def __neg__(self) -> Coefficient:
        return self * -1

    def __pos__(self) -> Coefficient:
        return self

    def __sub__(self, other: Factor) -> Coefficient:
        return NotImplemented if (right := coefficient(other)) is None else self + -right

    def __rsub__(self, other: Factor) -> Coefficient:
        return (-self).__add__(other)

    def __truediv__(self, other: Factor) -> Coefficient:
        return NotImplemented if (right := coefficient(other)) is None else self * right._inverse()

    def __rtruediv__(self, other: Factor) -> Coefficient:
        return self._inverse().__mul__(other)

    def _inverse(self) -> Coefficient:
        (number, phases), *others = self._terms
        if others or isinstance(number, Polynomial):
            raise InputError(f"cannot divide by {self!r}, which may be zero; multiply the other side by it")
        if not number:
            raise InputError("a coefficient is divided by zero")
        if isinstance(number, Exact) and len(number.terms) > 1:
            limits.NUMBER_BITS.check(number.bits() << 3 * min(number.order - 1, 20), "the inverse of a coefficient")
        inverse = number.inverse() if isinstance(number, Exact) else 1 / number
        return Coefficient([Term(inverse, tuple((value, -n) for value, n in phases))])

    def __pow__(self, exponent: int) -> Coefficient:
        if not isinstance(exponent, SupportsIndex):
            return of_number(recognition.amplitude(complex(self) ** exponent))
        exponent = operator.index(exponent)
        base = self if exponent >= 0 else self._inverse()
        if base._terms[-1].phases or isinstance(base._number, Polynomial):
            limits.NESTING.check(abs(exponent), "the power of a coefficient with unknowns")
        power = of_number(ONE)
        for bit in format(abs(exponent), "b"):
            power = power * power * base if bit == "1" else power * power
        return power

    def __abs__(self) -> float | Modulus:
        return Modulus(self) if isinstance(self._number, Polynomial) else abs(self._number)

    def __complex__(self) -> complex:
        return complex(self._scalar)

    def __float__(self) -> float:
        if complex(self).imag:
            raise TypeError(f"{self!r} is not real")
        return complex(self).real

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __hash__(self) -> int:
        number = self._terms[0].number
        return hash(number if isinstance(number, Polynomial) else complex(number))

    def _compared(self, other: object, relation: str, sign: int = 1) -> Constraint:
        if (right := as_bound(other)) is None:
            return NotImplemented  # type: ignore[no-any-return]
        difference = ((self - right) * sign)._number
        if relation != "==" and polynomial.imaginary_part(difference):
            raise InputError(f"{self!r} and {right!r} are not both real: compare their .real, .imag or abs()")
        return Constraint(polynomial.compared(difference, relation))

    def __eq__(self, other: object) -> Constraint:  # type: ignore[override]
        return self._compared(other, "==")

    def __ne__(self, other: object) -> Constraint:  # type: ignore[override]
        return NotImplemented if coefficient(other) is None else ~self._compared(other, "==")

    def __gt__(self, other: Factor) -> Constraint:
        return self._compared(other, ">")

    def __ge__(self, other: Factor) -> Constraint:
        return self._compared(other, ">=")

    def __lt__(self, other: Factor) -> Constraint:
        return self._compared(other, ">", -1)

    def __le__(self, other: Factor) -> Constraint:
        return self._compared(other, ">=", -1)

    def __repr__(self) -> str:
        terms = []
        for number, phases in self._terms:
            factors = [f"phase({value!r}, {n})" for value, n in phases[:4]]
            terms.append(" * ".join(factors if factors and number == ONE else [number_text(number), *factors]))
        return " + ".join(terms[:8])


Factor = Coefficient | complex | Fraction


class Modulus:
    """Stands for `abs()` of a symbolic amplitude. It is no polynomial, so compare it or raise it to an even power.

    Examples:
        >>> from pytest_autoq import ket, symbols
        >>> a, b = symbols("a b")
        >>> unit_vectors = (a * ket("0") + b * ket("1")).where(abs(a) ** 2 + abs(b) ** 2 == 1)
    """

    def __init__(self, of: Coefficient) -> None:
        self._square = of * of.conjugate()

    def __pow__(self, exponent: int) -> Coefficient:
        if not isinstance(exponent, int) or exponent < 0 or exponent % 2:
            raise InputError(f"abs() of a symbol can be raised only to an even power, not to {exponent!r}")
        return self._square ** (exponent // 2)

    def _against(self, other: Modulus | Factor) -> tuple[Coefficient, Coefficient]:
        """Returns the squares of both sides. That of a negative bound keeps its sign."""
        if isinstance(other, Modulus):
            return self._square, other._square
        bound = as_bound(required(other))
        assert bound is not None
        return self._square, bound * bound * (1 if bound >= 0 else -1)

    def __eq__(self, other: Modulus | Factor) -> Constraint:  # type: ignore[override]
        return Coefficient.__eq__(*self._against(other))

    def __ne__(self, other: Modulus | Factor) -> Constraint:  # type: ignore[override]
        return ~(self == other)

    def __gt__(self, other: Modulus | Factor) -> Constraint:
        return Coefficient.__gt__(*self._against(other))

    def __ge__(self, other: Modulus | Factor) -> Constraint:
        return Coefficient.__ge__(*self._against(other))

    def __lt__(self, other: Modulus | Factor) -> Constraint:
        return Coefficient.__lt__(*self._against(other))

    def __le__(self, other: Modulus | Factor) -> Constraint:
        return Coefficient.__le__(*self._against(other))


class Constraint:
    """Holds a comparison of coefficients, for `StateSet.where`. Join them with `&`, `|` and `~`.

    One that has no symbols has a truth value. To solve the others, a check needs Z3, from the extra `symbolic`.

    Examples:
        >>> from pytest_autoq import SQRT2, ket, symbols
        >>> bool(SQRT2 > 1)
        True
        >>> a = symbols("a")
        >>> positive = (a * ket("0")).where((a.real > 0) & (a.imag == 0))
    """

    __slots__ = ("_formula",)

    def __init__(self, formula: Formula) -> None:
        self._formula = formula

    def __and__(self, other: Constraint) -> Constraint:
        return Constraint(polynomial.all_of([self._formula, _formula_of(other)]))

    def __or__(self, other: Constraint) -> Constraint:
        return Constraint(polynomial.any_of([self._formula, _formula_of(other)]))

    def __invert__(self) -> Constraint:
        return Constraint(polynomial.negation(self._formula))

    def __bool__(self) -> bool:
        if self._formula not in (ALWAYS, NEVER):
            raise NoTruthValueError(self)
        return self._formula == ALWAYS

    def __repr__(self) -> str:
        return formula_text(self._formula)


def _formula_of(other: object) -> Formula:
    if not isinstance(other, Constraint):
        raise InputError(f"a constraint on symbols joins only with another, not with {other!r}; use .where() twice")
    return other._formula


def of_number(number: Number) -> Coefficient:
    return Coefficient([Term(number)])


def coefficient(value: object) -> Coefficient | None:
    """Returns `value` as a coefficient, or None if it is no kind of number."""
    if isinstance(value, Coefficient):
        return value
    if isinstance(value, numbers.Rational):
        return of_number(Exact.rational(int(value.numerator), int(value.denominator)))
    if isinstance(value, numbers.Number):
        number = complex(value)  # type: ignore[call-overload]
        is_single = getattr(getattr(value, "real", None), "itemsize", 8) < 8  # NumPy's float32 and complex64
        may_be_noise = is_single and 0 < abs(number) < tolerances.NOISE_SHARE
        return of_number(number if may_be_noise or not cmath.isfinite(number) else recognition.amplitude(number))
    return None


def as_bound(value: object) -> Coefficient | None:
    """Reads the other side of a comparison, where a short decimal is exact: 0.999 is 999/1000."""
    found = coefficient(value)
    number = None if found is None else found._number
    if isinstance(number, complex) and float(written := f"{number.real:.{MOST_DECIMALS_MEANT}g}") == number:
        return coefficient(Fraction(written))
    return found


def required(value: object) -> Coefficient:
    if (found := coefficient(value)) is None:
        raise InputError(f"an amplitude must be a number, not {value!r}")
    return found


SQRT2: Coefficient = of_number(exact.SQRT2)
"""This is the square root of two, exactly.

Examples:
    >>> from pytest_autoq import SQRT2, ket
    >>> (ket("0") - ket("1")) / SQRT2 == ket("-")
    True
"""


def phase(k: int | Bits, n: int) -> Coefficient:
    """Makes the phase exp(2πik/n), which is exact if k/n is a multiple of 1/2**m.

    Args:
        k: The numerator. If it is `Bits`, the phase depends on named values, and can only multiply states.
        n: The denominator, 1 or more.

    Returns:
        The phase, as a coefficient for states.

    Raises:
        InputError: If `k` is neither an int nor `Bits`, or if `n` is not a positive int.

    Examples:
        >>> from pytest_autoq import bits, check_triple, ket, phase
        >>> x = bits("x", 1)
        >>> bool(check_triple(ket(x), "qreg q[1]; t q;", phase(x, 8) * ket(x)))
        True
    """
    if not isinstance(k, Bits | SupportsIndex) or not isinstance(n, SupportsIndex) or operator.index(n) < 1:
        raise InputError(f"phase(k, n) takes an int or Bits, then a positive int, not {k!r} and {n!r}")
    n = operator.index(n)
    limits.QUBITS.check(n.bit_length(), "the denominator of a phase")
    if isinstance(k, Bits):
        require_no_lost_sign(k, n)
        return Coefficient([Term(ONE, ((k, n),))])
    return of_number(exact.unit(Fraction(2 * operator.index(k), n)))


class _Symbol(Coefficient):
    """Unpacks to itself, so that both `a = symbols("a")` and `(a,) = symbols("a")` work."""

    __slots__ = ()

    def __iter__(self) -> Iterator[Coefficient]:
        yield self


def symbols(names: str) -> Any:
    """Makes unknown complex amplitudes.

    A triple holds for all values of the symbols in its precondition, and for some value of those that only its
    postcondition has.

    Args:
        names: One or more identifiers, parted by spaces or commas.

    Returns:
        One `Coefficient` for one name, or a tuple of them for several.

    Raises:
        InputError: If there is no name, or if one is not an identifier.

    Examples:
        >>> from pytest_autoq import check_triple, ket, symbols
        >>> a, b = symbols("a b")
        >>> bool(check_triple(a * ket("0") + b * ket("1"), "qreg q[1]; h q;", a * ket("+") + b * ket("-")))
        True
    """
    found = re.findall(r"[^\s,]+", names) if isinstance(names, str) else []
    if not found or not all(name.isidentifier() for name in found):
        raise InputError(f'symbols() takes names such as "a b", not {names!r}')
    made = tuple(_Symbol([Term(Polynomial.named(name))]) for name in found)
    return made if len(made) > 1 else made[0]
