"""Evaluates the numbers and functions of Dirac text."""

from __future__ import annotations

import cmath
import math
import re
from collections.abc import Callable

from gmpy2 import mpz

from pytest_autoq import limits
from pytest_autoq.amplitudes import angles, exact
from pytest_autoq.amplitudes.exact import IMAGINARY, Exact, unit
from pytest_autoq.errors import InputError
from pytest_autoq.spec.coefficients import SQRT2, Coefficient, of_number, required
from pytest_autoq.tolerances import DECIMAL_RANGE

_PI = of_number(complex(math.pi))
NAMED = {"i": of_number(IMAGINARY), "pi": _PI, "π": _PI, "SQRT2": SQRT2}
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
DECIMAL = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?{_DIGITS})?"
PREFIXED = r"0[bBoOxX][0-9A-Fa-f_][0-9A-Za-z_]*"


def literal(text: str) -> Coefficient:
    """Reads a number written in decimal or with a prefix such as 0x, and refuses one that is out of range."""
    limits.NUMBER_BITS.check(3 * len(text), "a number")
    if re.fullmatch(PREFIXED, text):
        try:
            return required(int(text, 0))
        except ValueError:
            raise InputError(f"{text[:40]!r} has a digit that its base does not") from None
    text = text.replace("_", "")
    if text.isdigit():
        return required(int(mpz(text)))
    mantissa, _, exponent = text.lower().partition("e")
    if len(exponent) > 9:
        raise InputError(f"the exponent of this number is {limits.NUMBER_BITS.complaint()}")
    if DECIMAL_RANGE[0] < float(text) < DECIMAL_RANGE[1] or not mantissa.strip("0."):
        return required(float(text))
    raise InputError("this number is too large or too small for a decimal; write it as a multiple of a power of 2")


def whole(value: Coefficient) -> int:
    """Converts an exponent to an int, and refuses one that is not a whole number or is too large."""
    number = value._scalar
    ratio = number.as_fraction() if isinstance(number, Exact) else None
    if ratio is None or ratio.denominator != 1:
        raise InputError(f"a power must be a whole number, not {value!r}")
    limits.NUMBER_BITS.check(abs(ratio.numerator) // 2, "a power")
    return ratio.numerator


def square_root(value: Coefficient) -> Coefficient:
    root = exact.square_root(value._scalar)
    # Adding 0j drops the sign of a zero, which would pick the other root of a negative number.
    return of_number(cmath.sqrt(complex(value) + 0j) if root is None else root)


def turned(half_turns: Coefficient) -> Coefficient:
    """Returns exp(iπ · half_turns)."""
    number = half_turns._scalar
    ratio = number.as_fraction() if isinstance(number, Exact) else None
    if ratio is not None:
        limits.QUBITS.check(ratio.denominator.bit_length(), "the denominator of a phase")
        return of_number(unit(ratio))
    return exponential(of_number(1j * math.pi * complex(number)))


def exponential(exponent: Coefficient) -> Coefficient:
    value = complex(exponent)
    if not cmath.isfinite(value):
        raise InputError("this exponent is too large")
    angle = angles.from_radians(value.imag)
    assert not isinstance(angle, angles.Parametric)
    return of_number(unit(angle)) * (of_number(complex(math.exp(value.real))) if value.real else 1)


def power_of_e(constant: Coefficient, exponent: Coefficient) -> Coefficient:
    """Evaluates e^(exponent) in a text that defines a `constant` called e.

    A constant has only whole powers, so any other exponent means the exponential function.
    """
    number = exponent._scalar
    ratio = number.as_fraction() if isinstance(number, Exact) else None
    return constant ** whole(exponent) if ratio is not None and ratio.denominator == 1 else exponential(exponent)


FUNCTIONS: dict[str, Callable[[Coefficient], Coefficient]] = {
    "real": lambda value: value.real,
    "imag": lambda value: value.imag,
    "conj": Coefficient.conjugate,
    "sqrt": square_root,
    "exp": exponential,
    "eipi": turned,
    "ei2pi": lambda value: turned(2 * value),
}
