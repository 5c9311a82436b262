"""Recognises a set that is one ket with a phase, so that a prover can use it without building an automaton."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from pytest_autoq.amplitudes.exact import Exact
from pytest_autoq.budget import Budget
from pytest_autoq.logic.bits import Bits, concat
from pytest_autoq.logic.netlist import evaluate
from pytest_autoq.spec import expressions as ex


class KetForm(NamedTuple):
    """The product state of `parts`, times an exact phase, for the values of its names that meet `conditions`."""

    parts: tuple[str | Bits, ...] = ()
    conditions: tuple[Bits, ...] = ()
    angle: Fraction = Fraction(0)
    """The phase is exp(iπ · angle), times exp(2πi · value / n) for each (value, n) in `phases`."""
    phases: tuple[tuple[Bits, int], ...] = ()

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
    match expression:
        case ex.Ket():
            return KetForm(expression.parts)
        case ex.Tensor():
            own = KetForm()
        case ex.Where(condition=Bits() as condition):
            own = KetForm(conditions=(condition,))
        case ex.Scaled(terms=[ex.Term(Exact(terms=[(power, 1 | -1 as sign)], denominator=1) as root, phases)]) if all(
            n.bit_count() == 1 for _, n in phases
        ):
            own = KetForm(angle=Fraction(2 * power, 1 << root.order) + int(sign < 0), phases=phases)
        case _:
            return None
    forms = [own]
    for operand in expression.operands:
        if (form := ket_form(operand)) is None:
            return None
        forms.append(form)
    return KetForm(
        tuple([part for form in forms for part in form.parts]),
        tuple([condition for form in forms for condition in form.conditions]),
        sum([form.angle for form in forms], Fraction(0)),
        tuple([phase for form in forms for phase in form.phases]),
    )
