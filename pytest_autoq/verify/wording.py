"""Words the pieces that the reports of triples and of equivalence share. Each stays short for any size of state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import islice

import gmpy2

from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.spec.number_text import decimal_text
from pytest_autoq.spec.printing import Style, abridged, amplitude_text
from pytest_autoq.spec.terms import amplitude_at, largest_terms

IN_A_NOTE = Style(terms=4, digits=6, characters=140, shorten=abridged)
_MOST_NAMES = 8
_MOST_ROWS = 6
_MOST_OUTCOMES = 12
_WORK_FOR_DIFFERENCE = 60_000


def listed(texts: Sequence[str], most: int = _MOST_NAMES) -> str:
    return ", ".join(texts if len(texts) <= most else [*texts[: most - 2], "…", texts[-1]])


def inputs_tried(count: int) -> str:
    return f"found nothing wrong with {count:,} input{'s' * (count > 1)}" if count else "could not finish one input"


def value_text(value: complex) -> str:
    if not isinstance(value, int):
        return decimal_text(complex(value), 10)
    return str(value) if value.bit_length() <= 70 else f"0x{abridged(f'{value:x}', 48)}"


def norm_text(norm: float, log_unit: float, digits: int) -> str:
    """Writes the number norm · 2^log_unit, which need not fit a float."""
    return f"{norm * gmpy2.exp2(log_unit) if log_unit else norm:.{digits}g}"


def values_text(values: Mapping[str, complex]) -> str:
    return listed([f"{name} = {value_text(value)}" for name, value in values.items()])


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def first_differences(first: Family, second: Family) -> list[int]:
    """Returns up to two positions where the states' first kets differ, to keep in sight when kets are shortened."""
    if len(first.qubits) <= 64:
        return []
    mine, theirs = (state.diagram.first_value(state.edge)[0] for state in (first, second))
    pairs = enumerate(zip(first.qubits, second.qubits, strict=True))
    return [place for place, (a, b) in pairs if mine.get(a, 0) != theirs.get(b, 0)][:2]


def style_for(apart: Sequence[int] = (), digits: int = 6) -> Style:
    return Style(terms=8, digits=digits, characters=200, shorten=lambda bits: abridged(bits, around=apart))


def outcomes_text(outcomes: Sequence[tuple[str, int]]) -> str:
    ones = [f"{name} = 1" for name, bit in outcomes if bit]
    if len(outcomes) > _MOST_OUTCOMES > len(ones):
        zeros = len(outcomes) - len(ones)
        return f"{', '.join(ones)}, and the other {zeros} are 0" if ones else f"all {zeros} are 0"
    return listed([f"{name} = {bit}" for name, bit in outcomes], _MOST_OUTCOMES)


def differing_amplitudes(first: Family, second: Family, labels: tuple[str, str], style: Style) -> list[str]:
    """Returns a table of the amplitudes in which two single states differ. They must share a decision diagram."""
    diagram = first.diagram
    difference = None
    with diagram.budget.attempt(_WORK_FOR_DIFFERENCE):
        difference = first.with_edge(diagram.subtract(first.edge, second.edge))
    rows: dict[str, Sequence[str]] = {}
    for state in [first, second] if difference is None else [difference]:
        for string, amplitude in islice(largest_terms(state), _MOST_ROWS if difference else 4 * _MOST_ROWS):
            texts = [amplitude_text(side, amplitude_at(side, string), style.digits) for side in (first, second)]
            if texts[0] != texts[1] or (difference and not rows):
                remark = f"(apart by {amplitude_text(state, amplitude, 3)})" * (texts[0] == texts[1])
                rows[string] = (f"|{style.shorten(string)}⟩", *texts, remark)
    lines = table([("", *labels, ""), *[rows[string] for string in sorted(rows)[:_MOST_ROWS]]])
    title = "The amplitudes that differ most:" if difference else "Some amplitudes that differ:"
    return ["", title, *lines] if rows else []
