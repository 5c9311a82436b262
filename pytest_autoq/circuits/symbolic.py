"""Reads angles that are given as numbers of any type, or as SymPy expressions."""

from __future__ import annotations

import math
import operator
import sys
from fractions import Fraction
from functools import reduce
from typing import Any

from pytest_autoq.amplitudes.angles import FUNCTIONS, Parametric
from pytest_autoq.circuits.building import RefusalError

_OTHER_NAMES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "Abs": "abs"}


def real_value(value: Any) -> float | Parametric:
    """Converts a real number to a float, and a SymPy expression with free symbols to a `Parametric`."""
    if type(value) is float:
        return value
    if "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Basic) and value.free_symbols:
        found = _from_sympy(value)
        return float(found) if isinstance(found, Fraction) else found
    try:
        number = complex(value)
    except (TypeError, ValueError, OverflowError):
        number = complex(0, math.nan)
    if number.imag:
        raise RefusalError(f"an angle must be a real number, and this one is {value!r}")
    return number.real


def _from_sympy(expression: Any) -> Fraction | float | Parametric:
    if expression.is_Symbol:
        return Parametric.named(expression.name)
    name = type(expression).__name__
    name = "**" if expression.is_Pow else _OTHER_NAMES.get(name, name)
    if name not in (*FUNCTIONS, "Add", "Mul"):
        raise RefusalError(f"{name} in the angle {expression} is not supported; give its parameters values")
    arguments = [real_value(argument) for argument in expression.args]
    if name in FUNCTIONS:
        return Parametric.call(name, *arguments)
    return reduce(operator.add if name == "Add" else operator.mul, arguments)
