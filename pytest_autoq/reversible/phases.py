"""The phase of a basis state, as a sum of angles times literals."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from gmpy2 import mpq

from pytest_autoq.logic.netlist import FALSE, TRUE
from pytest_autoq.reversible.graph import Graph


class Congruence(NamedTuple):
    """The claim that a sum of multipliers times literals is 0 modulo 2^width. It is false just where a failure is 1."""

    terms: Mapping[int, int]
    width: int
    failures: list[int]


class Phase:
    """The angles are in half turns, and their denominators are powers of two."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.angles: dict[int, Any] = {}
        """No literal here is negated, except `TRUE`."""
        self.sign = FALSE
        """The phase gains a half turn where this literal is true. Half turns are XORed, which cancels more of them."""

    def add(self, literal: int, angle: Any) -> None:
        if literal == FALSE or not angle:
            return
        if angle.denominator == 1:
            self.sign = self._graph.xor(self.sign, literal) if angle.numerator & 1 else self.sign
        elif literal & 1 and literal != TRUE:
            self.add(TRUE, angle)
            self.add(literal ^ 1, -angle)
        elif (total := self.angles.pop(literal, 0) + angle).denominator == 1:
            self.add(literal, total)
        else:
            self.angles[literal] = total

    def terms(self) -> list[tuple[int, Any]]:
        return [*self.angles.items(), (self.sign, mpq(1))]

    def plus(self, terms: Iterable[tuple[int, Any]], factor: int = 1) -> Phase:
        total = Phase(self._graph)
        total.angles, total.sign = dict(self.angles), self.sign
        for literal, angle in terms:
            total.add(literal, scaled := mpq(angle) * factor)
            self._graph.budget.spend(1 + scaled.denominator.bit_length() // 64)
        return total

    def relative_to(self, values: Mapping[int, int]) -> Phase:
        """Returns this phase less what it is where some variables have these values."""
        literals, angles = zip(*self.terms(), strict=True)
        return self.plus(zip(self._graph.substituted(literals, values), angles, strict=True), -1)

    def is_zero(self) -> Congruence:
        """Returns the claim that the phase is a whole number of turns."""
        unit = math.lcm(*[int(angle.denominator) for _, angle in self.terms()])
        width = unit.bit_length()
        terms = {literal: int(angle * unit) for literal, angle in self.angles.items()}
        terms[self.sign] = terms.get(self.sign, 0) + unit
        return Congruence(terms, width, _digits(self._graph, terms, width))


def _digits(graph: Graph, terms: Mapping[int, int], width: int) -> list[int]:
    """Adds the terms up with full adders, column by column, and returns the bits of their sum."""
    columns: list[list[int]] = [[] for _ in range(width + 1)]
    constant = terms.get(TRUE, 0)
    for literal, multiplier in terms.items():
        multiplier %= (1 << width) * (literal > TRUE) or 1
        graph.budget.spend(multiplier.bit_count() * (1 + width // 2048))
        # Signed digits keep a multiplier such as −1 to one column: −l is ¬l − 1.
        while multiplier and (power := (multiplier & -multiplier).bit_length() - 1) < width:
            is_negative = multiplier >> power + 1 & 1
            columns[power].append(literal ^ is_negative)
            constant -= is_negative << power
            multiplier += 1 << power if is_negative else -1 << power
    digits = []
    for power, column in enumerate(columns[:-1]):
        graph.budget.spend(len(column))
        # Terms that cancel tend to be neighbours in time.
        total, rest = constant >> power & 1, sorted(column) + [FALSE] * (len(column) & 1)
        for a, b in zip(rest[::2], rest[1::2], strict=True):
            if power + 1 < width:
                columns[power + 1].append(graph.ite(graph.xor(a, b), total, a))
            total = graph.xor(total, graph.xor(a, b))
        digits.append(total)
    return digits
