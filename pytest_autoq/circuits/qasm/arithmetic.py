"""OpenQASM's operators and functions on numbers, parameters and measured values."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import gmpy2

from pytest_autoq import limits
from pytest_autoq.amplitudes.angles import FUNCTIONS, Parametric
from pytest_autoq.circuits.building import RefusalError, refuse_over
from pytest_autoq.circuits.classical import DEFAULT_WIDTH, OPERATIONS, Integer, Unsigned, combine
from pytest_autoq.logic.bits import COMPARISONS

Value = int | float | Parametric | Integer
CONSTANTS: dict[str, Value] = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("tau", "τ"), math.tau),
    **dict.fromkeys(("euler", "ℇ"), math.e),
    "true": Unsigned(1, 1),
    "false": Unsigned(0, 1),
}
_OTHER_NAMES = {"ln": "log", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_ROUNDINGS: dict[str, Callable[[float], int]] = {"floor": math.floor, "ceiling": math.ceil, "ceil": math.ceil}
_WIDEST_COUNT = 1024
_LARGEST_FORMULA = 10_000
_BASES = {"0x": 16, "0b": 2, "0o": 8}


def shown(value: int) -> str:
    return str(int(value)) if value.bit_length() < 200 else f"a number of {value.bit_length():,} bits"


def number(text: str) -> int | float:
    digits = text.replace("_", "").lower()
    base = _BASES.get(digits[:2], 10)
    if base == 10 and not digits.isdigit():
        return float(digits)
    if len(digits) < 100 and base == 10:
        return int(digits)
    refuse_over(limits.NUMBER_BITS, int(len(digits) * math.log2(base)), "this number")
    return int(gmpy2.mpz(digits if base == 10 else digits[2:], base))


def bit_string(text: str) -> Unsigned:
    digits = text[1:-1].replace("_", "")
    if not digits or digits.strip("01"):
        raise RefusalError("a string in an expression must consist of 0s and 1s")
    return Unsigned(int(digits, 2), len(digits))


def real(value: Value) -> float | Parametric:
    if isinstance(value, Integer):
        raise RefusalError("a real number or an angle cannot depend on a measurement; use if statements instead")
    return value if isinstance(value, Parametric) else float(value)


def truth(value: Value) -> int | Integer:
    if isinstance(value, Parametric):
        raise _needs_value(value)
    return Integer(value.truth) if isinstance(value, Integer) else Unsigned(value != 0, 1)


def whole(value: Value) -> int | Integer:
    if isinstance(value, Parametric):
        raise _needs_value(value)
    if isinstance(value, float):
        if not value.is_integer():
            raise RefusalError(f"a whole number is needed here, not {value}")
        return int(value)
    return value


def _needs_value(value: Parametric) -> RefusalError:
    return RefusalError(f"the input {', '.join(sorted(value.names))} may be used only in angles; make it a const")


def unary(symbol: str, value: Value) -> Value:
    if symbol == "+":
        return value
    if symbol == "-":
        if isinstance(value, Parametric):
            return _plain(-value)
        return combine("-", 0, value) if isinstance(value, Integer) else -value
    value = truth(value) if symbol == "!" else whole(value)
    if isinstance(value, Integer):
        return Integer(~value.bits, value.signed) if value.sized else combine("-", -1, value)
    return Unsigned(~value, value.width) if isinstance(value, Unsigned) else ~value


def binary(symbol: str, left: Value, right: Value, version: int) -> Value:
    if symbol in ("&&", "||"):
        symbol, left, right = symbol[0], truth(left), truth(right)
    if isinstance(left, int) and isinstance(right, int):
        return _on_integers(symbol, left, right, version)
    if isinstance(left, Integer) or isinstance(right, Integer):
        if symbol == "**":
            raise RefusalError("a power of a measured value is not supported; multiply it out")
        return combine(symbol, whole(left), whole(right))
    a, b = real(left), real(right)
    if symbol == "**":
        return _function("**", [a, b])
    if symbol == "/":
        return _plain(a / b)
    if symbol in ("+", "-", "*"):
        return _plain(OPERATIONS[symbol](a, b))
    for side in (a, b):
        if isinstance(side, Parametric):
            raise _needs_value(side)
    if symbol == "%":
        return _plain(OPERATIONS[symbol](a, b))
    if symbol in COMPARISONS:
        return Unsigned(OPERATIONS[symbol](a, b), 1)
    raise RefusalError(f"{symbol} takes whole numbers" + ("; a power is written ** in OpenQASM 3" * (symbol == "^")))


def _plain(value: float | Fraction | Parametric) -> float | Parametric:
    if not isinstance(value, Parametric):
        return float(value)
    # Gates that pass an input on twice can double its formula at every level.
    pending, size = [value], 0
    while pending:
        for atom, _ in pending.pop().terms:
            size += 1
            pending += (
                [] if isinstance(atom, str) else [part for part in atom.arguments if isinstance(part, Parametric)]
            )
        if size > _LARGEST_FORMULA:
            raise RefusalError(f"this angle has over {_LARGEST_FORMULA:,} terms; give its inputs values")
    return value


def _on_integers(symbol: str, left: int, right: int, version: int) -> Value:
    if symbol in COMPARISONS:
        return Unsigned(OPERATIONS[symbol](left, right), 1)
    if symbol == "/" and version == 2:
        return left / right
    if symbol == "**":
        if right < 0 or abs(left) <= 1:
            return math.pow(left, right) if right < 0 else left ** min(right, 2 + right % 2)
        refuse_over(limits.NUMBER_BITS, (abs(left).bit_length() - 1) * right, "this power")
        return int(gmpy2.mpz(left) ** right)
    if symbol in ("*", "<<"):
        size = left.bit_length() + (right if symbol == "<<" else right.bit_length())
        if size > 64:
            refuse_over(limits.NUMBER_BITS, size, "this number")
    if symbol == "/" and right and (left < 0) != (right < 0) and gmpy2.mpz(left) % right:
        raise RefusalError(
            "OpenQASM 3 divides whole numbers to a whole number, and tools round a negative one differently; "
            "write 2.0 for 2 to get the fraction"
        )
    # Python's own division takes quadratic time.
    result = int(OPERATIONS[symbol](gmpy2.mpz(left) if symbol in "*/%" else left, right))
    if isinstance(left, Unsigned) and symbol in ("<<", ">>"):
        return Unsigned(result, left.width)
    if isinstance(left, Unsigned) and isinstance(right, Unsigned) and symbol in "&|^":
        return Unsigned(result, max(left.width, right.width))
    return result


def call(name: str, arguments: Sequence[Value], version: int) -> Value:
    name = _OTHER_NAMES.get(name, name)
    if name not in (*FUNCTIONS, *_ROUNDINGS, "pow", "mod", "popcount"):
        raise RefusalError(f"the function {name} is not supported; write its value instead")
    wanted = 2 if name in ("pow", "mod") else 1
    if len(arguments) != wanted:
        raise RefusalError(f"{name} takes {wanted} argument{'s' * (wanted > 1)}, not {len(arguments)}")
    if wanted == 2:
        return binary("**" if name == "pow" else "%", arguments[0], arguments[1], version)
    if name == "popcount":
        return _popcount(whole(arguments[0]))
    argument = real(arguments[0])
    if name not in _ROUNDINGS:
        return _function(name, [argument])
    if isinstance(argument, Parametric):
        raise _needs_value(argument)
    return float(_ROUNDINGS[name](argument))


def _popcount(value: int | Integer) -> Value:
    if isinstance(value, int):
        return value.bit_count()
    if value.bits.width > _WIDEST_COUNT:
        raise RefusalError(f"popcount takes at most {_WIDEST_COUNT} measured bits; add up the counts of slices")
    width = value.bits.width.bit_length()
    first, *others = (bit.resize(width) for bit in value.bits)
    return Integer(sum(others, first), sized=False)


def _function(name: str, arguments: Sequence[float | Parametric]) -> Value:
    if any(isinstance(argument, Parametric) for argument in arguments):
        return _plain(Parametric.call(name, *arguments))
    return FUNCTIONS[name](*arguments)


def pattern(value: Value, kind: str, width: int | None) -> Unsigned | None:
    """The bits in which a variable of the given type holds a value, if that is known."""
    if isinstance(value, Parametric | Integer):
        return None
    if kind == "float":
        return Unsigned(int.from_bytes(struct.pack(">d", value)), 64)
    width = width or DEFAULT_WIDTH
    return Unsigned(round(Fraction(value / math.tau) * 2**width) if kind == "angle" else int(value), width)


def converted(value: Value, kind: str, width: int | None) -> Value:
    """The value as a variable of the given type holds it."""
    if kind == "bool":
        return truth(value)
    if kind in ("float", "angle"):
        value = real(value)
        if kind == "float" or isinstance(value, Parametric):
            return value
        if width is None or width > 52:
            return value % math.tau
        steps = 1 << width
        return round(value / math.tau * steps) % steps / steps * math.tau
    value = whole(int(value) if isinstance(value, float) else value)
    if isinstance(value, Integer):
        if width is None and value.signed and kind == "uint":
            width = DEFAULT_WIDTH
        return replace(value, sized=False) if width is None else Integer(value.resized(width), kind == "int")
    if width is None:
        return value % 2**DEFAULT_WIDTH if kind == "uint" and value < 0 else int(value)
    if kind == "int":
        return (value + (1 << width - 1) & (1 << width) - 1) - (1 << width - 1)
    return Unsigned(value, width)
