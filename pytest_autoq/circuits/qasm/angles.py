"""OpenQASM 3's `angle` type is a fraction of a turn, which wraps like an unsigned integer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from pytest_autoq.amplitudes.angles import Angle, Call, Parametric
from pytest_autoq.circuits import standard_gates
from pytest_autoq.circuits.building import RefusalError
from pytest_autoq.circuits.classical import OPERATIONS
from pytest_autoq.circuits.model import Block, If, Loop
from pytest_autoq.circuits.modifiers import each_once
from pytest_autoq.circuits.standard_gates import Template
from pytest_autoq.operators import Gate, Rotations
from pytest_autoq.tolerances import INPUT_ROUNDING

_TAU = Fraction(math.tau)
_LARGEST_DENOMINATOR = 1 << 16
_NO_ROUNDING = "an angle that depends on an input cannot be rounded to a size; declare it as a plain angle or a float"


class AngleInput(str):
    """This names an `input angle`, which lies in [0, 2π) in whatever expression it ends up."""

    __slots__ = ()


@dataclass(frozen=True)
class AngleValue:
    """This is a value of the type `angle`.

    Without a `width` it has unlimited precision, since the specification leaves that to the machine.
    """

    value: Fraction | Parametric
    """A known value is in turns, in [0, 1). One that depends on inputs is in radians, and is not wrapped yet."""
    width: int | None

    @staticmethod
    def of(radians: float | Parametric, width: int | None) -> AngleValue:
        """Casts a number of radians to an angle, rounded to `width` bits if that is given."""
        if isinstance(radians, Parametric):
            if width is not None:
                raise RefusalError(_NO_ROUNDING)
            return _symbolic(radians, None)
        if not math.isfinite(radians):
            raise RefusalError(f"an angle must be finite, and this one is {radians}")
        if width is not None:
            # The rounding error of 11*pi/8 must not fill the lowest bits of a wide angle.
            half_turns = standard_gates.radians(radians)
            turns = half_turns / 2 if isinstance(half_turns, Fraction) else Fraction(radians / math.tau)
            return AngleValue.with_pattern(round(turns * (1 << width)), width)
        # Three times 2*pi/3 must come to 0, and not to just under a turn.
        turns = Fraction(radians) / _TAU
        simple = turns.limit_denominator(_LARGEST_DENOMINATOR)
        return AngleValue((simple if abs(simple - turns) <= INPUT_ROUNDING * abs(turns) else turns) % 1, None)

    @staticmethod
    def with_pattern(pattern: int, width: int) -> AngleValue:
        """Returns the angle whose bits are the lowest `width` bits of `pattern`."""
        return AngleValue(Fraction(pattern & (1 << width) - 1, 1 << width), width)

    @property
    def turns(self) -> Fraction:
        if isinstance(self.value, Parametric):
            raise needs_value(self.value)
        return self.value

    def pattern(self) -> tuple[int, int]:
        """Returns the angle's bits as a number, and how many they are."""
        if self.width is None:
            raise RefusalError("an angle without a size has no bits; give it a size, as in angle[16]")
        return int(self.turns * (1 << self.width)), self.width

    def resized(self, width: int | None) -> AngleValue:
        if width is None or (self.width is not None and width >= self.width):
            return AngleValue(self.value, width)
        if isinstance(self.value, Parametric):
            raise RefusalError(_NO_ROUNDING)
        return AngleValue.with_pattern(round(self.value * (1 << width)), width)

    def radians(self) -> float | Parametric:
        """Returns the angle in radians, wrapped into [0, 2π)."""
        if isinstance(self.value, Parametric):
            return self.value if self._stays_in_one_turn(self.value) else _wrapped(self.value)
        radians = float(self.value * _TAU)
        if (
            self.width is not None
            and isinstance(read := standard_gates.radians(radians), Fraction)
            and read != 2 * self.value
        ):
            raise RefusalError("this angle has more bits than floating point keeps; give it a size of at most 32")
        return radians

    def _stays_in_one_turn(self, value: Parametric) -> bool:
        least = most = float(value.offset)
        for atom, coefficient in value.terms:
            if not isinstance(atom, AngleInput) and _reduced(atom) is None:
                return False
            low, high = (0, math.tau) if isinstance(atom, str) else (-math.pi / 2, math.pi / 2)
            least += min(coefficient * low, coefficient * high)
            most += max(coefficient * low, coefficient * high)
        return least >= 0 and (most < math.tau or (most == math.tau and any(c > 0 for _, c in value.terms)))

    def plus(self, other: AngleValue) -> AngleValue:
        width = common_width(self, other)
        if isinstance(self.value, Fraction) and isinstance(other.value, Fraction):
            return AngleValue((self.value + other.value) % 1, width)
        a, b = (side.value if isinstance(side.value, Parametric) else side.radians() for side in (self, other))
        return _symbolic(a + b, width)

    def times(self, factor: int) -> AngleValue:
        if isinstance(self.value, Fraction):
            return AngleValue(self.value * factor % 1, self.width)
        return _symbolic(self.value * Fraction(factor), self.width)

    def divided(self, divisor: int) -> AngleValue:
        if divisor < 0:
            raise RefusalError("an angle cannot be divided by a negative whole number; write -(a / n) or a / -2.0")
        if isinstance(self.value, Fraction):
            if self.width is None:
                return AngleValue(self.value / divisor, None)
            return AngleValue.with_pattern(self.pattern()[0] // divisor, self.width)
        if self.width is not None and divisor > 1:
            raise RefusalError(
                f"dividing an angle[{self.width}] drops its lowest bits, which is not modelled for an input; "
                f"divide by {divisor}.0, or declare the input as a plain angle"
            )
        return _symbolic(self.radians() / divisor, self.width)

    def bitwise(self, symbol: str, other: AngleValue | int) -> AngleValue:
        """Applies a bitwise operator. `other` is a whole number for a shift, and otherwise an angle."""
        width = common_width(self, other) if isinstance(other, AngleValue) else self.width
        pattern, width = self.resized(width).pattern()
        operand = other.resized(width).pattern()[0] if isinstance(other, AngleValue) else min(other, width)
        return AngleValue.with_pattern(OPERATIONS[symbol](pattern, operand), width)


def needs_value(value: Parametric) -> RefusalError:
    """Returns the error for an input that is used where a known number is needed."""
    return RefusalError(f"the input {', '.join(sorted(value.names))} may be used only in angles; make it a const")


def common_width(first: AngleValue, second: AngleValue) -> int | None:
    return None if first.width is None or second.width is None else max(first.width, second.width)


def _symbolic(radians: Angle, width: int | None) -> AngleValue:
    if isinstance(radians, Parametric):
        offset = AngleValue.of(float(radians.offset), None).turns * _TAU  # Whole turns drop out of a + pi - pi.
        return AngleValue(Parametric(radians.terms, float(offset)), width)
    return AngleValue.of(float(radians), width)


def _wrapped(radians: Parametric) -> Parametric:
    """Returns the value modulo 2π, in functions that every baseline can store: arctan(tan(y)) is y modulo π."""
    reduced = Parametric.call("arctan", Parametric.call("tan", (radians - math.pi) / 2))
    return Parametric(frozenset((atom, 2.0) for atom, _ in reduced.terms), math.pi)


def _reduced(atom: str | Call) -> Parametric | None:
    """Returns y if the atom is arctan(tan(y))."""
    for function in ("arctan", "tan"):
        if not (isinstance(atom, Call) and atom.function == function):
            return None
        (argument,) = atom.arguments
        if not isinstance(argument, Parametric) or function == "tan":
            break
        (atom, coefficient), *others = argument.terms
        if others or coefficient != 1 or argument.offset:
            return None
    return argument if isinstance(argument, Parametric) else None


def without_needless_wrapping(template: Template) -> Template:
    """Unwraps each angle to which a whole turn makes no difference, since the provers need angles to be linear."""

    def linear(angle: Angle) -> Angle:
        if not isinstance(angle, Parametric):
            return angle
        total: Angle = angle
        for atom, coefficient in angle.terms:
            turns = coefficient * math.pi / 2
            if (inner := _reduced(atom)) is not None and math.isclose(turns, round(turns), rel_tol=INPUT_ROUNDING):
                total = total - Parametric(frozenset({(atom, coefficient)})) + inner * coefficient
        return angle if total is angle else linear(standard_gates.half_turns(total))

    def changed(gate: Gate) -> Gate:
        old = gate.operator
        if not isinstance(old, Rotations) or not old.parameters:
            return gate
        factors = [(pauli, linear(angle)) for pauli, angle in old.factors]
        return gate._replace(operator=Rotations(old.name, old.width, factors, linear(old.phase)))

    return each_once(template, changed)


def check_fine_enough(name: str, width: int, body: Block) -> None:
    """Refuses a sized input angle if the gates can tell its few values from all real numbers, which are checked."""
    frequency = sum(
        abs(coefficient) * math.pi
        for angle in _angles(body)
        if isinstance(angle, Parametric)
        for atom, coefficient in angle.terms
        if atom == name
    )
    if math.log2(2 * round(frequency) or 1) >= width:
        raise RefusalError(
            f"the input {name} has only {1 << width} values, and inputs are checked for all real numbers; "
            "declare it as a plain angle, or check each value as a const"
        )


def _angles(block: Block) -> Iterator[Angle]:
    for instruction in block.instructions:
        match instruction:
            case Gate(Rotations() as operator) if operator.parameters:
                yield from (operator.phase, *(angle for _, angle in operator.factors))
            case If(_, then, otherwise):
                yield from _angles(then)
                yield from _angles(otherwise)
            case Loop(_, body):
                yield from _angles(body)
