"""Writes states and sets of states in Dirac notation."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from pytest_autoq.amplitudes.exact import ONE, Exact
from pytest_autoq.amplitudes.polynomial import Number, Polynomial, times
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.weighted import Edge
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.errors import InputError
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec import queries
from pytest_autoq.spec.number_text import (
    MINUS,
    count_text,
    decimal_text,
    denominator_texts,
    divided,
    exact_text,
    joined,
    multiplied,
    number_text,
)
from pytest_autoq.spec.terms import largest_terms, term_count, without_plus_and_minus

if TYPE_CHECKING:
    from pytest_autoq.spec.states import StateSet

_FEWEST_TERMS_TO_FACTOR = 9
_LONG_RUN = re.compile(r"([01+-])\1{7,}")
_MEMBERS_SHOWN = 8
_WORK_FOR_TEXT = 2_000_000
_ASCII = {
    "⟩": ">",
    "⟨": "<",
    MINUS: "-",
    "√": "sqrt",
    "πi": "pi*i",
    "π": "pi",
    "…": "...",
    "⊗": "(x)",
    "∑": "sum",
    "≠": "!=",
}


class Style(NamedTuple):
    """Limits how much of a state is written: how many terms and digits, and how each bit string is shortened."""

    terms: int
    digits: int
    characters: int
    """All the kets together get this much room, but the first is always written."""
    shorten: Callable[[str], str] = str


IN_FULL = Style(terms=256, digits=12, characters=20_000)


def to_ascii(text: str) -> str:
    for symbol, spelling in _ASCII.items():
        text = text.replace(symbol, spelling)
    return text.encode("ascii", "backslashreplace").decode()


def for_terminal(text: str) -> str:
    """Returns the text itself if standard output can encode it, and otherwise spells it in ASCII."""
    try:
        text.encode(getattr(sys.__stdout__, "encoding", None) or "ascii")
    except (UnicodeError, LookupError):
        return to_ascii(text)
    return text


def abridged(bit_string: str, room: int = 64, around: Sequence[int] = ()) -> str:
    """Shortens a bit string that is longer than `room` by counting its runs, as in 1 0{500}.

    If that is still too long, it keeps only the ends and the parts `around` the given positions.
    """
    if len(bit_string) <= room:
        return bit_string
    counted = _LONG_RUN.sub(lambda run: f" {run[1]}{{{len(run[0])}}} ", bit_string).replace("  ", " ").strip()
    if len(counted) <= room:
        return counted
    reach = room // (2 * len(around) + 2)
    kept = {i for centre in (0, len(bit_string), *around) for i in range(centre - reach, centre + reach)}
    return re.sub("…+", "…", "".join([character if i in kept else "…" for i, character in enumerate(bit_string)]))


def amplitude_text(state: Family, amplitude: Edge, digits: int) -> str:
    arithmetic = state.diagram.arithmetic
    power = 0 if arithmetic.exact or not amplitude[1] else round(arithmetic.log_size(amplitude[0]))
    if abs(power) < 900:
        return number_text(state.diagram.number(amplitude), digits)
    rest = state.diagram.number((amplitude[0] - power * arithmetic.two, amplitude[1]))
    return multiplied(number_text(rest, digits), f"2^{power}", "*")


def state_text(state: Family, style: Style = IN_FULL) -> str:
    """Writes a single state as a sum of kets. If not all fit, it gives the largest terms and the number of terms."""
    count, signs = term_count(state), dict[int, str]()
    if count >= _FEWEST_TERMS_TO_FACTOR:
        state, signs = without_plus_and_minus(state)
        count >>= len(signs)
    terms, room = [], style.characters
    for term in islice(largest_terms(state), style.terms):
        terms.append(term)
        room -= (length := len(style.shorten(term[0])))
        if room < length:
            break
    terms.sort()
    if not terms:
        return f"0|{style.shorten('0' * len(state.qubits))}⟩"
    kets = [
        "".join([signs.get(place, bit) for place, bit in enumerate(string)]) if signs else string for string, _ in terms
    ]
    factors, denominator = _factors(state, [amplitude for _, amplitude in terms], style.digits)
    parts = [multiplied(factor, f"|{style.shorten(ket)}⟩") for factor, ket in zip(factors, kets, strict=True)]
    if count == len(terms):
        return divided(joined(parts), denominator)
    return f"{divided(joined([*parts, '…']), denominator)}  [{count_text(count)} terms]"


def _factors(state: Family, amplitudes: Sequence[Edge], digits: int) -> tuple[list[str], str]:
    """Writes the amplitudes over the common denominator that makes the whole shortest, and returns that too."""
    plain = [amplitude_text(state, amplitude, digits) for amplitude in amplitudes]
    if not state.diagram.arithmetic.exact:
        return plain, "1"
    numbers = [state.diagram.number(amplitude) for amplitude in amplitudes]
    scalars = [c for n in numbers for c in ([c for _, c in n.terms] if isinstance(n, Polynomial) else [n])]
    exacts = [scalar for scalar in scalars if isinstance(scalar, Exact)]
    if not all(map(exact_text, exacts)):
        return [number_text(n, digits) if isinstance(n, Polynomial) else decimal_text(n, digits) for n in numbers], "1"
    common = math.lcm(*[int(scalar.denominator) for scalar in exacts])
    twos = (common & -common).bit_length() - 1
    odd = common >> twos
    options = [(plain, "1")]
    for power, text in denominator_texts(odd, twos):
        scale: Number = ONE.times_sqrt2(power) * odd
        options.append(([number_text(times(scale, number), digits) for number in numbers], text))
    return min(options[::-1], key=lambda o: sum([len(multiplied(factor, "")) for factor in o[0]]) + len(o[1]))


def set_text(expression: ex.Expression) -> str:
    """Writes the first few members of a set. Its work is bounded, so it is quick even if the set cannot be built."""
    budget = Budget()
    try:
        with budget, budget.attempt(_WORK_FOR_TEXT):
            found = list(islice(queries.members(expression, budget), _MEMBERS_SHOWN + 1))
            style = IN_FULL if len(found) == 1 else Style(terms=16, digits=12, characters=1000, shorten=abridged)
            texts = [state_text(queries.only_member(one, budget), style) for one in found[:_MEMBERS_SHOWN]]
            return texts[0] if len(found) == 1 else "{" + ", ".join(texts + ["…"] * (len(found) > len(texts))) + "}"
    except (UndecidedError, ValueError):
        pass
    return f"{{… states on {expression.width} qubits}}"


def largest_amplitudes(state: StateSet, count: int) -> list[tuple[str, complex]]:
    """Returns up to `count` bit strings of a single state with their amplitudes, the largest first."""
    with queries.deciding(Budget()) as budget:
        family = queries.only_member(state._expression, budget)
        return [(string, as_complex(family, edge)) for string, edge in islice(largest_terms(family), count)]


def as_complex(state: Family, amplitude: Edge) -> complex:
    number = state.diagram.number(amplitude)
    if isinstance(number, Polynomial):
        raise InputError(f"the amplitude {number_text(number)} is symbolic, so it has no value as a complex number")
    return complex(number)
