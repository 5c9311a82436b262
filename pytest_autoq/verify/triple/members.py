"""Single members of a precondition, by number."""

from __future__ import annotations

import random
from collections.abc import Mapping
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from pytest_autoq.amplitudes.exact import unit
from pytest_autoq.automata.diagrams.bdd import TRUE
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.budget import Budget
from pytest_autoq.logic.bits import bits, constant
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec import queries
from pytest_autoq.spec.kets import ket_form
from pytest_autoq.spec.realising import families

FEW_BITS = 4
"""Numbers of this many bits are all tried. A set that is listed has no more."""
_TRIES_FOR_A_MEMBER = 16


class Member(NamedTuple):
    """One state of a precondition, with the values of the precondition's names that give it."""

    number: int
    state: ex.Expression
    values: Mapping[str, int]
    ket: str | None = None
    """If the state is a ket with a phase, these are its characters: 0, 1, + and -."""
    is_certain: bool = False
    """It is true if an exact prover has shown that the triple fails here, so that this stands without a replay."""
    clashes_with: Member | None = None
    """If it is set, each of the two may be right alone, but they cannot share a phase or a factor."""
    extra: tuple[tuple[int, int], ...] | None = None
    """If set, it picks one run: these bits are what borrowed ancillas start as, and what records should end as."""

    def tied(self, states: ex.Expression, widths: Mapping[str, int]) -> ex.Expression:
        """Gives `states` this member's names and values, so that a postcondition can refer to them."""
        for name, value in self.values.items():
            states = ex.Where(states, bits(name, widths[name]) == constant(value, widths[name]))
        return states


class Members:
    """The bits of a number make the precondition's choices: first its names in order, and then each * and union."""

    def __init__(self, pre: ex.Expression, budget: Budget) -> None:
        self._pre, self._budget = pre, budget
        self.form = ket_form(pre)
        self._is_listed = pre.forks and not pre.names and not pre.symbols
        """Such a set has too many choices, so the number counts its first members."""

    @cached_property
    def _family(self) -> Family:
        return families([self._pre], self._budget)[0]

    @cached_property
    def bits(self) -> int:
        """The numbers have this many bits."""
        if self.form is None:
            return FEW_BITS if self._is_listed else len(self._family.choices)
        return sum(self._pre.names.values()) + self.form.pattern.count("*")

    def drawn(self, index: int) -> int:
        """Counts up if the numbers are few. Otherwise 0 and 1 come first, and then some with many or few ones."""
        if index < 2 or self.bits <= FEW_BITS:
            return index % (1 << self.bits)
        if index == 3:
            return (1 << self.bits) - 1
        a, b, c = map(random.Random(index).getrandbits, [self.bits] * 3)
        return (a | b | c, a & b, a, a)[index % 4]

    def exist(self) -> bool:
        """Tells whether a ket has any member. A few numbers are tried first, since the BDD may be large."""
        form, tries = self.form, (self._split(self.drawn(index))[0] for index in range(_TRIES_FOR_A_MEMBER))
        assert form is not None
        return any(form.allows(values, self._budget) for values in tries) or bool(self._family.valid)

    def near(self, number: int) -> Member | None:
        """Returns the member of this number, or of a similar one if the precondition rules it out."""
        if self._is_listed:
            state = next(islice(queries.members(self._pre, self._budget), number, None), None)
            return None if state is None else Member(number, state, {})
        if self.form is None or not self.form.allows(self._split(number)[0], self._budget):
            if not self._family.valid:
                return None
            number = self._solution(number)
        values, others = self._split(number)
        if self.form is None:
            family, digits = self._family, map(int, self._digits(number))
            # The constraints on symbols must stay, and they hang on their own index variables.
            chosen = {v: bit for v, bit in zip(family.choices, digits, strict=True) if v not in family.premises}
            return Member(number, ex.Stored(family.at(chosen)), values)
        text, angle = self.form.at(values, self._budget)
        text = text.replace("*", "{}").format(*others)
        return Member(number, ex.Scaled([ex.Term(unit(angle))], ex.Ket([text])), values, text)

    def _digits(self, number: int) -> str:
        return f"{number:0{self.bits}b}" if self.bits else ""

    def _split(self, number: int) -> tuple[dict[str, int], str]:
        """Returns the values of the names, and the digits that are left."""
        digits, values, start = self._digits(number), {}, 0
        for name, width in self._pre.names.items():
            values[name], start = int(digits[start : start + width], 2), start + width
        return values, digits[start:]

    def _solution(self, number: int) -> int:
        """Walks down the BDD of the precondition's conditions, and leaves a bit as it is wherever it can."""
        family = self._family
        digits = dict(zip(family.choices, self._digits(number), strict=True))
        node = family.valid
        while node != TRUE:
            level, _, low, _, high = family.diagram.nodes[node]
            variable = family.diagram.variables[level]
            is_set = not low or (bool(high) and digits[variable] == "1")
            digits[variable], node = ("1", high) if is_set else ("0", low)
        return int("0" + "".join(digits.values()), 2)
