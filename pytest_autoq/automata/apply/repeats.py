"""Finds a block of gates that repeats, and applies all its repetitions at the cost of a few."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pytest_autoq.amplitudes.exact import ONE, ZERO, Exact
from pytest_autoq.amplitudes.polynomial import Monomial, terms_of
from pytest_autoq.automata.diagrams.levels import Levels
from pytest_autoq.automata.diagrams.weighted import NOTHING, DecisionDiagram, Edge
from pytest_autoq.budget import unless_undecided

_FEWEST_REPETITIONS = 6
_FEWEST_GATES = 200
_WINDOW = 32
_PERIODS_TRIED = 24
_MOST_DIMENSIONS = 8


class Stretch(NamedTuple):
    """A stretch is the `period` gates from `start` on, run `repetitions` times."""

    start: int
    period: int
    repetitions: int


def stretches(text: str) -> list[Stretch]:
    """Splits a circuit, written with one character for each gate, into stretches that repeat and that do not."""
    found: list[Stretch] = []
    done = 0
    for stretch in _repeating(text, 0, len(text), depth=4):
        found += [Stretch(done, stretch.start - done, 1), stretch]
        done = stretch.start + stretch.period * stretch.repetitions
    return [*found, Stretch(done, len(text) - done, 1)]


def _repeating(text: str, start: int, end: int, depth: int) -> list[Stretch]:
    if end - start < _FEWEST_GATES or depth == 0:
        return []
    middle = occurrence = (start + end) // 2
    window = text[middle : middle + _WINDOW]
    reach = min(end, middle + (end - start) // _FEWEST_REPETITIONS + _WINDOW)
    for _ in range(_PERIODS_TRIED):
        occurrence = text.find(window, occurrence + 1, reach)
        if occurrence < 0:
            break
        period = occurrence - middle
        first, last = _extent(text, middle, period, start, end)
        count = (last - first) // period
        if count >= _FEWEST_REPETITIONS and count * period >= _FEWEST_GATES:
            after = _repeating(text, first + count * period, end, depth)
            return [*_repeating(text, start, first, depth), Stretch(first, period, count), *after]
    return _repeating(text, start, middle, depth - 1) + _repeating(text, middle, end, depth - 1)


def _extent(text: str, middle: int, period: int, start: int, end: int) -> tuple[int, int]:
    """Returns where the part of the text around `middle` that has this period starts and ends."""
    shifted = middle + period
    ahead = _longest(lambda n: text[middle : middle + n] == text[shifted : shifted + n], end - shifted)
    behind = _longest(lambda n: text[middle - n : middle] == text[shifted - n : shifted], middle - start)
    return middle - behind, shifted + ahead


def _longest(holds: Callable[[int], bool], most: int) -> int:
    length, step = 0, 1
    while step <= most and holds(step):
        length, step = step, 2 * step
    while step := step // 2:
        if length + step <= most and holds(length + step):
            length += step
    return length


class _Row(NamedTuple):
    """A row of the Gaussian elimination is a function, its pivot, and how it is made from the iterates."""

    edge: Edge
    place: dict[int, int]
    monomial: Monomial
    combination: list[Exact]


def summarise(levels: Levels, apply_block: Callable[[], None], count: int) -> int:
    """Applies a block B up to `count` times, in exact arithmetic, and returns how many times that was.

    Once an iterate Bᵏv is a linear combination of the earlier ones, every later iterate is one too, and its
    coefficients are those of a power of t modulo a polynomial. The block must keep the order of the levels.
    """
    budget = levels.budget
    diagram = DecisionDiagram(levels.variables, levels.arithmetic, budget)
    iterates: list[Edge] = []
    rows: list[_Row] = []
    allowance = 20_000 + 100 * levels.size
    for applied in range(min(_MOST_DIMENSIONS, count // 2) + 1):
        if applied:
            before = budget.spent
            apply_block()
            allowance = 20_000 + 4 * (budget.spent - before)
        row = None
        with budget.attempt(allowance), unless_undecided():
            iterates.append(levels.exported(diagram))
            row = _eliminated(diagram, iterates[-1], rows)
        if row is None:
            break
        if row.edge[1]:
            rows.append(row)
            continue
        total = NOTHING
        for iterate, coefficient in zip(iterates, _power_modulo(row.combination, count, levels), strict=False):
            total = diagram.add(total, diagram.scaled(iterate, coefficient))
        levels.load(diagram, total)
        return count
    return applied


def _eliminated(diagram: DecisionDiagram, edge: Edge, rows: Sequence[_Row]) -> _Row:
    combination = [ZERO] * len(rows) + [ONE]
    for row in rows:
        factor = dict(terms_of(diagram.number(diagram.value_at(edge, row.place)))).get(row.monomial, ZERO)
        assert isinstance(factor, Exact)
        edge = diagram.subtract(edge, diagram.scaled(row.edge, factor))
        for index, coefficient in enumerate(row.combination):
            combination[index] -= factor * coefficient
    if not edge[1]:
        return _Row(edge, {}, (), combination)
    place, value = diagram.first_value(edge)
    monomial, pivot = terms_of(diagram.number(value))[0]
    assert isinstance(pivot, Exact)
    diagram.budget.spend(len(pivot.terms) ** 4 + 4 ** min(pivot.order, len(pivot.terms)))  # Inverses fill in.
    inverse = pivot.inverse()
    return _Row(diagram.scaled(edge, inverse), place, monomial, [inverse * c for c in combination])


def _power_modulo(modulus: Sequence[Exact], exponent: int, levels: Levels) -> list[Exact]:
    """Returns t^exponent modulo a monic polynomial. Coefficients run from the constant up."""
    degree = len(modulus) - 1
    power = [ONE]
    for bit in format(exponent, "b"):
        shift = int(bit)
        square = [ZERO] * (2 * len(power) - 1 + shift)
        for i, left in enumerate(power):
            for j, right in enumerate(power):
                levels.budget.spend(len(left.terms) * len(right.terms) * (1 + left.bits() // 200))
                square[i + j + shift] += left * right
        while len(square) > degree:
            leading = square.pop()
            for index in range(degree):
                square[len(square) - degree + index] -= leading * modulus[index]
        power = square
    return power
