"""The exact state of a few wires, for each value of a few Boolean variables. Each step is computed only once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from operator import add, mul
from typing import Any

from gmpy2 import mpq

from pytest_autoq.amplitudes.exact import ONE, ZERO, Exact
from pytest_autoq.budget import Budget
from pytest_autoq.operators import Operator, Permutation, exact_matrix

Row = tuple[Exact, ...]
Parity = int
"""It is the XOR of the variables in the mask `parity >> 1`, negated if bit 0 is set."""


def value_of(parity: Parity, row: int) -> int:
    return ((parity >> 1 & row).bit_count() ^ parity) & 1


def angle_of(number: Exact) -> Any:
    """Returns the half turns, above −1 and up to 1, of a root of unity, and None for any other number."""
    if len(number.terms) != 1 or number.denominator != 1 or abs(number.terms[0][1]) != 1:
        return None
    angle = mpq(2 * number.terms[0][0], 1 << number.order)
    return angle if number.terms[0][1] > 0 else angle - 1 if angle else mpq(1)


def monomials(values: Sequence[int]) -> list[int]:
    """Returns the masks of the products whose XOR has this truth table: its algebraic normal form."""
    table = list(values)
    for shift in range(len(table).bit_length() - 1):
        table = [value ^ table[row ^ 1 << shift] * (row >> shift & 1) for row, value in enumerate(table)]
    return [row for row, value in enumerate(table) if value]


class Table:
    """Row r is the state where variable i is bit i of r. In a row, wire i is bit i of the index."""

    def __init__(self, rows: tuple[Row, ...], tables: Tables) -> None:
        self.rows = rows
        self.wires = len(rows[0]).bit_length() - 1
        self._tables = tables
        self._steps: dict[tuple[Any, ...], Any] = {}

    def then(self, step: Callable[..., Any], *arguments: Any) -> Any:
        """Returns `step(self, *arguments)`. A gadget that recurs goes through the same tables, so this is a look-up."""
        key = (step, *arguments)
        if key not in self._steps:
            self._tables.budget.spend(20 + (len(self.rows) << self.wires))
            self._steps[key] = step(self, *arguments)
        return self._steps[key]

    def _with(self, rows: Sequence[Sequence[Exact]]) -> Table:
        return self._tables.of(tuple(map(tuple, rows)))

    def with_variable(self) -> Table:
        return self._with(self.rows * 2)

    def with_wire(self, value: Parity) -> Table:
        zeros = (ZERO,) * len(self.rows[0])
        return self._with([zeros + row if value_of(value, r) else row + zeros for r, row in enumerate(self.rows)])

    def joined(self, other: Table, variables: tuple[Parity, ...]) -> Table:
        """Returns the tensor product. Each of the other's variables is a parity of this one's."""
        times, rows = self._tables.times, []
        for r, row in enumerate(self.rows):
            theirs = other.rows[sum([value_of(parity, r) << index for index, parity in enumerate(variables)])]
            rows.append([times(mine, each) for each in theirs for mine in row])
        return self._with(rows)

    def applied(
        self, operator: Operator, targets: tuple[int, ...], tested: int, wanted: int, conditions: tuple[Parity, ...]
    ) -> Table:
        """Applies a gate where the wires in the mask `tested` are as in `wanted`, and all the conditions are true."""
        times, plus, columns = self._tables.times, self._tables.plus, self._tables.columns(operator)
        spread = [
            sum([(i >> shift & 1) << wire for shift, wire in enumerate(targets[::-1])]) for i in range(len(columns))
        ]
        column_of, own = dict(zip(spread, columns, strict=True)), spread[-1]

        @lru_cache(None)
        def image(row: Row) -> list[Exact]:
            self._tables.budget.spend(4 * len(row))
            after = [ZERO if index & tested == wanted else amplitude for index, amplitude in enumerate(row)]
            for index, amplitude in enumerate(row):
                for target, entry in column_of[index & own] if amplitude and index & tested == wanted else ():
                    moved = index & ~own | spread[target]
                    after[moved] = plus(after[moved], times(entry, amplitude))
            return after

        fires = [all(value_of(parity, r) for parity in conditions) for r in range(len(self.rows))]
        return self._with([image(row) if fires[r] else row for r, row in enumerate(self.rows)])

    def measured(self, wire: int) -> Table | None:
        """Makes the outcome one more variable, if it is a fair coin in every row."""
        halves = [
            [
                [a.times_sqrt2(1) if index >> wire & 1 == bit else ZERO for index, a in enumerate(row)]
                for row in self.rows
            ]
            for bit in (0, 1)
        ]
        is_fair = all(sum([a * a.conjugate() for a in row], ZERO) == ONE for row in halves[0])
        return self._with(halves[0] + halves[1]) if is_fair else None

    @cached_property
    def most_terms(self) -> int:
        return max([len(amplitude.terms) for row in self.rows for amplitude in row])

    @cached_property
    def settled(self) -> tuple[int, list[int], Table] | None:
        """If a wire is classical in every row, this is the wire, its `monomials`, and the table without it."""
        for wire in reversed(range(self.wires)):
            values = [{index >> wire & 1 for index, amplitude in enumerate(row) if amplitude} for row in self.rows]
            if all(len(each) == 1 for each in values):
                bits = [each.pop() for each in values]
                rows = [[a for i, a in enumerate(row) if i >> wire & 1 == bits[r]] for r, row in enumerate(self.rows)]
                return wire, monomials(bits), self._with(rows)
        return None

    @cached_property
    def superposed(self) -> list[int] | None:
        """If only some rows are no basis state, these are the `monomials` of the function that tells which."""
        rows = [int(sum(map(bool, row)) > 1) for row in self.rows]
        return None if all(rows) else monomials(rows)

    def solved_for(self, variable: int, function: tuple[int, ...], constant: bool) -> Table:
        """Changes to a variable that is the old one XOR other monomials. With `constant`, the new one is always 0."""
        rows = []
        for r in range(len(self.rows)):
            r &= ~(constant << variable)
            rows.append(self.rows[r ^ (sum([mask & r == mask for mask in function]) & 1) << variable])
        return self._with(rows)

    @cached_property
    def phases(self) -> tuple[list[int], list[tuple[int, Any]]] | None:
        """For a table of no wires, these are the `monomials` of its half turns, and angles for parities, by mask.

        T gates on the wires around a gadget add angles to parities too, so in this form the two cancel.
        """
        angles = [angle_of(row[0]) for row in self.rows]
        if None in angles:
            return None
        spectrum = [mpq(0) if angle == 1 else angle for angle in angles]
        first = spectrum[0]
        for bit in [1 << shift for shift in range(len(angles).bit_length() - 1)]:
            spectrum = [spectrum[r ^ bit] - a if r & bit else spectrum[r ^ bit] + a for r, a in enumerate(spectrum)]
        terms = [(mask, -2 * angle / len(angles) if mask else first) for mask, angle in enumerate(spectrum)]
        return monomials([int(angle == 1) for angle in angles]), [term for term in terms if term[1]]


class Tables:
    """Keeps one `Table` for each content."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.times, self.plus = lru_cache(None)(mul), lru_cache(None)(add)
        self.columns = lru_cache(None)(_columns)
        self._known: dict[tuple[Row, ...], Table] = {}
        self.empty = self.of(((ONE,),))

    def of(self, rows: tuple[Row, ...]) -> Table:
        return self._known.get(rows) or self._known.setdefault(rows, Table(rows, self))


def _columns(operator: Operator) -> list[list[tuple[int, Any]]]:
    """Returns the entries of each column that are not zero, with their rows."""
    if isinstance(operator, Permutation):
        return [[(operator.image(index), ONE)] for index in range(1 << operator.width)]
    return [
        [(row, entry) for row, entry in enumerate(column) if entry]
        for column in zip(*exact_matrix(operator), strict=True)
    ]
