"""Recognises a set that is one ket with a phase, so that a prover can use it without building an automaton."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from pytest_autoq.amplitudes.exact import Exact
from pytest_autoq.budget import Budget
from pytest_autoq.logic.bits import Bits, concat
from pytest_autoq.logic.netlist import TRUE, Netlist, Word, evaluate
from pytest_autoq.operators import Gate, H
from pytest_autoq.spec import expressions as ex


class KetForm(NamedTuple):
    """The product state of `parts`, times an exact phase, for the values of its names that meet `conditions`."""

    parts: tuple[str | Bits, ...] = ()
    conditions: tuple[Bits, ...] = ()
    angle: Fraction = Fraction(0)
    """The phase is exp(iπ · angle), times exp(2πi · value / n) for each (value, n) in `phases`."""
    phases: tuple[tuple[Bits, int], ...] = ()

    @property
    def pattern(self) -> str:
        """It has the character of each qubit, with a question mark where that is a bit of some value."""
        return "".join([part if isinstance(part, str) else "?" * len(part) for part in self.parts])

    @property
    def hadamards(self) -> list[Gate]:
        """These gates make the ket's |+⟩ and |−⟩ of 0 and 1, and the other way round."""
        return [Gate(H, (wire,)) for wire, character in enumerate(self.pattern) if character in "+-"]

    def allows(self, values: Mapping[str, int], budget: Budget) -> bool:
        return all(evaluate(condition, values, budget) for condition in self.conditions)

    def at(self, values: Mapping[str, int], budget: Budget) -> tuple[str, Fraction]:
        """Returns the characters of the ket for these values, and its phase in half turns."""
        # One evaluation of all the parts reads each name once, however many of them slice it.
        whole = concat(*[part for part in self.parts if isinstance(part, Bits)] or "0")
        digits = iter(f"{evaluate(whole, values, budget):0{len(whole)}b}")
        texts = [part if isinstance(part, str) else "".join(islice(digits, len(part))) for part in self.parts]
        turns = [Fraction(2 * evaluate(value, values, budget), n) for value, n in self.phases]
        return "".join(texts), sum(turns, self.angle) % 2


def ket_form(expression: ex.Expression) -> KetForm | None:
    """Returns None for any other kind of set."""
    parts: list[str | Bits] = []
    conditions: list[Bits] = []
    phases: list[tuple[Bits, int]] = []
    angle, pending = Fraction(0), [expression]
    while pending:
        match current := pending.pop():
            case ex.Ket():
                parts += current.parts
            case ex.Tensor():
                pass
            case ex.Where(condition=Bits() as condition):
                conditions.append(condition)
            case ex.Scaled(terms=[ex.Term(Exact(terms=[(power, 1 | -1 as sign)], denominator=1) as root, own)]) if all(
                n.bit_count() == 1 for _, n in own
            ):
                angle += Fraction(2 * power, 1 << root.order) + int(sign < 0)
                phases += own
            case _:
                return None
        pending += reversed(current.operands)
    return KetForm(tuple(parts), tuple(conditions), angle, tuple(phases))


class KetLiterals:
    """Lowers kets to a netlist. `names` has the literals of each name, and `stars` yields one for each *."""

    def __init__(self, netlist: Netlist, names: Mapping[str, Word], stars: Iterator[int]) -> None:
        self._netlist, self._names, self._stars = netlist, names, stars
        self._done: dict[int, Word] = {}

    def of(self, value: Bits) -> Word:
        return self._netlist.lower(value, self._names.__getitem__, self._done)

    def linear(self, value: Bits, modulus: int) -> dict[int, int]:
        return self._netlist.linear(value, modulus, self._names.__getitem__)

    def wires(self, form: KetForm) -> list[int]:
        """Returns the literal on each wire, where |+⟩ counts as 0 and |−⟩ as 1."""
        literals: list[int] = []
        for part in form.parts:
            if isinstance(part, Bits):
                literals += self.of(part)
            else:
                literals += [next(self._stars) if character == "*" else int(character in "1-") for character in part]
        return literals

    def phases(self, form: KetForm) -> Iterator[tuple[int, Fraction]]:
        """Yields literals, each with the half turns that the phase gains where it is true."""
        yield TRUE, form.angle
        for value, n in form.phases:
            for literal, multiplier in self.linear(value, abs(n)).items():
                yield literal, Fraction(2 * multiplier, n)


def numbered(netlist: Netlist, expression: ex.Expression, inputs: Sequence[int]) -> tuple[KetLiterals, dict[str, Word]]:
    """Hands out the inputs as the bits of a member's number: first to the names in order, and then to each *."""
    rest = iter(inputs)
    names = {name: list(islice(rest, width)) for name, width in expression.names.items()}
    return KetLiterals(netlist, names, rest), names
