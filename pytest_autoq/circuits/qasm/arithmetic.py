"""Evaluates OpenQASM's operators and functions on numbers, parameters and measured values."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import gmpy2

from pytest_autoq import limits
from pytest_autoq.amplitudes.angles import FUNCTIONS, Parametric
from pytest_autoq.circuits.building import RefusalError, counted, refuse_over
from pytest_autoq.circuits.classical import DEFAULT_WIDTH, OPERATIONS, Integer, Unsigned, combine
from pytest_autoq.circuits.qasm import unsigned
from pytest_autoq.circuits.qasm.angles import AngleValue, common_width, needs_value
from pytest_autoq.circuits.qasm.dialect import in_doubt
from pytest_autoq.circuits.qasm.floats import Narrow, in_both_precisions, with_size
from pytest_autoq.circuits.qasm.syntax import DOUBTFUL_DIVISION, REAL_DIVISION
from pytest_autoq.circuits.qasm.unsigned import Masked, Signed, Unwrapped
from pytest_autoq.logic.bits import COMPARISONS

Value = int | float | Parametric | Integer | AngleValue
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


class BitString(Unsigned):
    """Represents a known value of type `bit[n]`. Unlike a `uint[n]`, it can be cast to an angle."""


def shown(value: int) -> str:
    """Writes an integer for an error message. A huge one is described by its number of bits."""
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
    return BitString(int(digits, 2), len(digits))


def real(value: Value) -> float | Parametric:
    """Converts a value to a real number, which may be parametric but not measured. An angle gives its radians."""
    if isinstance(value, Integer):
        raise RefusalError("a real number or an angle cannot depend on a measurement; use if statements instead")
    if isinstance(value, AngleValue):
        return _plain(value.radians())
    if isinstance(value, Unwrapped) and value > value.wrapped:
        raise unsigned.ambiguous()
    return value if isinstance(value, Parametric) else float(value)


def truth(value: Value) -> int | Integer:
    """Converts a value to one bit that is 1 unless the value is zero. A measured value gives an `Integer`."""
    if isinstance(value, Narrow):
        return truth(in_both_precisions(truth, (value,)))
    if isinstance(value, Parametric):
        raise needs_value(value)
    if isinstance(value, AngleValue):
        return Unsigned(value.turns != 0, 1)
    if isinstance(value, Unwrapped) and value and not value.wrapped:
        raise unsigned.ambiguous()
    return Integer(value.truth) if isinstance(value, Integer) else Unsigned(value != 0, 1)


def whole(value: Value) -> int | Integer:
    """Converts a value to a known or measured integer, and refuses fractions, angles and parameters."""
    if isinstance(value, Parametric):
        raise needs_value(value)
    if isinstance(value, AngleValue):
        raise RefusalError("an angle is not a whole number; cast it to bit[n] for its bits, or to float for radians")
    if isinstance(value, float):
        if not value.is_integer():
            raise RefusalError(f"a whole number is needed here, not {value}")
        return int(value)
    return value


def bits_of(value: Value) -> int | Integer:
    """Converts a value for indexing or `popcount`. Unlike `whole`, it accepts an angle and gives its bits."""
    return BitString(*value.pattern()) if isinstance(value, AngleValue) else whole(value)


def unary(symbol: str, value: Value, version: int) -> Value:
    if symbol == "+":
        return value
    if symbol == "-":
        if isinstance(value, Parametric):
            return _plain(-value)
        return binary("*", -1, value, version) if isinstance(value, float) else binary("-", 0, value, version)
    if symbol == "~" and isinstance(value, AngleValue):
        bits, width = value.pattern()
        return AngleValue.with_pattern(~bits, width)
    value = truth(value) if symbol == "!" else whole(value)
    if isinstance(value, Integer):
        return Integer(~value.bits, value.signed) if value.sized else combine("-", -1, value)
    if isinstance(value, Masked):
        return Unwrapped(~value, value.size)
    return type(value)(~value, value.width) if isinstance(value, Unsigned) else binary("-", -1, value, version)


def binary(symbol: str, left: Value, right: Value, version: int) -> Value:
    """Applies a binary operator by the typing rules of the given `version` of OpenQASM."""
    if isinstance(left, Narrow) or isinstance(right, Narrow):
        return in_both_precisions(lambda a, b: binary(symbol, a, b, version), (left, right))
    if symbol in ("&&", "||"):
        symbol, left, right = symbol[0], truth(left), truth(right)
    if symbol in (REAL_DIVISION, DOUBTFUL_DIVISION):
        if isinstance(left, int) and isinstance(right, int):
            if symbol == REAL_DIVISION:
                return left / right
            if gmpy2.mpz(left) % right:
                raise RefusalError(in_doubt("1/2 is 0.5 in OpenQASM 2 and 0 in OpenQASM 3"))
        symbol = "/"
    if isinstance(left, int) and isinstance(right, int):
        result = _on_integers(symbol, left, right)
        return unsigned.known(symbol, left, right, result) if version == 3 and isinstance(result, int) else result
    if isinstance(left, AngleValue) or isinstance(right, AngleValue):
        if (found := _on_angles(symbol, left, right)) is not None:
            return found
        left, right = real(left), real(right)
    if isinstance(left, Integer) or isinstance(right, Integer):
        if symbol == "**":
            raise RefusalError("a power of a measured value is not supported; multiply it out")
        if symbol == "<<" and isinstance(left, Integer) and left.signed:  # Only bits, uints and angles lose their top.
            left = replace(left, sized=False, int_width=left.bits.width if left.sized else left.int_width)
        return (unsigned.measured if version == 3 else combine)(symbol, whole(left), whole(right))
    a, b = real(left), real(right)
    if symbol == "**":
        return _function("**", [a, b])
    if symbol == "/":
        return _plain(a / b)
    if symbol in ("+", "-", "*"):
        return _plain(OPERATIONS[symbol](a, b))
    for side in (a, b):
        if isinstance(side, Parametric):
            raise needs_value(side)
    if symbol == "%":
        return _plain(OPERATIONS[symbol](a, b))
    if symbol in COMPARISONS:
        wrapped = (side.wrapped if isinstance(side, Unwrapped) else side for side in (left, right))
        if (holds := OPERATIONS[symbol](a, b)) != OPERATIONS[symbol](*map(real, wrapped)):
            raise unsigned.ambiguous()
        return Unsigned(holds, 1)
    raise RefusalError(f"{symbol} takes whole numbers" + ("; a power is written ** in OpenQASM 3" * (symbol == "^")))


def _on_angles(symbol: str, left: Value, right: Value) -> Value | None:
    """Applies a binary operator where at least one operand is an angle.

    Returns None if the specification has no such operation, as for a product with a float; radians are meant then.
    """
    if isinstance(left, AngleValue) and isinstance(right, int):
        if symbol in ("<<", ">>"):
            return left.bitwise(symbol, right)
        if symbol in ("*", "/"):
            return left.times(right) if symbol == "*" else left.divided(right)
    if isinstance(left, int) and isinstance(right, AngleValue):
        if symbol == "/":
            raise RefusalError("a whole number cannot be divided by an angle; cast the angle to float")
        if symbol == "*":
            return right.times(left)
    sides = (left, right)
    angles = [side for side in sides if isinstance(side, AngleValue)]
    if symbol == "/" and len(angles) == 2:
        quotient, width = angles[0].turns // angles[1].turns, common_width(*angles)
        return quotient if width is None else Unsigned(quotient, width)
    if symbol not in ("+", "-", "&", "|", "^", *COMPARISONS):
        return None
    width = angles[0].width
    for side in sides:
        if isinstance(side, int) and not isinstance(side, BitString) and side and width is not None:
            raise RefusalError(f"beside an angle[{width}], a whole number may mean bits or radians; write a float")
    a, b = (side if isinstance(side, AngleValue) else _as_angle(side, width) for side in sides)
    if symbol in COMPARISONS:
        holds = OPERATIONS[symbol](a.turns, b.turns)
        if symbol[0] in "<>" and holds != OPERATIONS[symbol](_with_whole_turns(left, a), _with_whole_turns(right, b)):
            raise RefusalError("an angle lies in [0, 2π), and this bound would wrap; compare float(angle) instead")
        return Unsigned(holds, 1)
    if symbol not in ("+", "-"):
        return a.bitwise(symbol, b)
    total = a.plus(b if symbol == "+" else b.times(-1))
    if isinstance(total.value, Parametric):
        _plain(total.value)
    return total


def _with_whole_turns(value: Value, angle: AngleValue) -> Fraction:
    """Returns the turns of the `angle` that `value` became, as if it had been rounded but not wrapped."""
    if isinstance(value, int | float) and not isinstance(value, BitString):
        return angle.turns + round(value / math.tau - angle.turns)
    return angle.turns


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


def _on_integers(symbol: str, left: int, right: int) -> int | float:
    if symbol in COMPARISONS:
        return Unsigned(OPERATIONS[symbol](left, right), 1)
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
        return type(left)(result, left.width)
    if isinstance(left, Unsigned) and isinstance(right, Unsigned) and symbol in "&|^":
        return type(left)(result, max(left.width, right.width))
    return result


def call(name: str, arguments: Sequence[Value], version: int) -> Value:
    """Evaluates one of OpenQASM's built-in functions, such as `sin` or `popcount`."""
    if any(isinstance(argument, Narrow) for argument in arguments):
        return in_both_precisions(lambda *plain: call(name, plain, version), arguments)
    name = _OTHER_NAMES.get(name, name)
    if name not in (*FUNCTIONS, *_ROUNDINGS, "pow", "mod", "popcount"):
        raise RefusalError(f"the function {name} is not supported; write its value instead")
    wanted = 2 if name in ("pow", "mod") else 1
    if len(arguments) != wanted:
        raise RefusalError(f"{name} takes {counted(wanted, 'argument')}, not {len(arguments)}")
    if wanted == 2:
        return binary("**" if name == "pow" else "%", arguments[0], arguments[1], version)
    if name == "popcount":
        return _popcount(bits_of(arguments[0]))
    argument = real(arguments[0])
    if name not in _ROUNDINGS:
        return _function(name, [argument])
    if isinstance(argument, Parametric):
        raise needs_value(argument)
    return float(_ROUNDINGS[name](argument))


def _popcount(value: int | Integer) -> Value:
    if isinstance(value, int):
        if value < 0:
            raise RefusalError("popcount of a negative number depends on its size; cast it to uint[n]")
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
    """Returns the bits in which a variable of the given type holds the value, or None if they are not known."""
    width = DEFAULT_WIDTH if width is None or kind == "float" else width
    if isinstance(value, AngleValue):
        return None if isinstance(value.value, Parametric) else Unsigned(*value.resized(width).pattern())
    if isinstance(value, float):
        return Unsigned(int.from_bytes(struct.pack(">d", value)), width)
    return Unsigned(value, width) if isinstance(value, int) else None


def converted(value: Value, kind: str, width: int | None) -> Value:
    """Casts the value to the given type, as storing it in a variable does. The `kind` of a scalar `bit` is "bool"."""
    if kind == "float":
        value = value if isinstance(value, float) else real(value)
        return with_size(value, width) if isinstance(value, float) else value
    if isinstance(value, Narrow):
        return in_both_precisions(lambda plain: converted(plain, kind, width), (value,))
    if kind == "bool":
        return truth(value)
    if kind == "angle":
        return _as_angle(value, width)
    if kind == "bit" and isinstance(value, AngleValue):
        value = BitString(*value.pattern())
        if value.width != width:
            raise RefusalError(f"an angle[{value.width}] can be cast only to bit[{value.width}]; take a slice of that")
    value = whole(int(value) if isinstance(value, float) and kind != "bit" else value)
    if isinstance(value, Integer):
        if width is None and kind == "uint":
            width = max(DEFAULT_WIDTH, 0 if value.signed else value.bits.width)
        return replace(value, sized=False) if width is None else Integer(value.resized(width), kind == "int")
    if isinstance(value, Unwrapped) and value.wrapped != value and (width or 0) > (value.size or DEFAULT_WIDTH):
        raise unsigned.ambiguous()
    if width is None:
        return Unwrapped(Unwrapped(value, None).wrapped, None) if kind == "uint" else int(value)
    if kind == "int":
        return Signed((value + (1 << width - 1) & (1 << width) - 1) - (1 << width - 1), width)
    return BitString(value, width) if kind == "bit" else Unsigned(value, width)


def _as_angle(value: Value, width: int | None) -> AngleValue:
    if isinstance(value, AngleValue):
        return value.resized(width)
    if isinstance(value, BitString):
        if value.width != width:
            raise RefusalError(f"a bit[{value.width}] can be cast only to angle[{value.width}]")
        return AngleValue.with_pattern(value, value.width)
    if isinstance(value, Unsigned) and value:
        raise RefusalError("a uint cannot be cast to an angle; cast it to bit[n] for its bits, or to float for radians")
    return AngleValue.of(real(value), width)
