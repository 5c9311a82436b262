"""Writes numbers as text that `dirac` reads back: exactly where that is short, and otherwise in decimals."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

import gmpy2

from pytest_autoq.amplitudes.exact import Exact, Scalar
from pytest_autoq.amplitudes.polynomial import Formula, Number, Polynomial

MINUS = "−"
_LONGEST_EXACT = 28
_MOST_MONOMIALS = 12


def number_text(number: Number, digits: int = 12) -> str:
    if isinstance(number, Polynomial):
        terms = []
        for monomial, scalar in number.terms[:_MOST_MONOMIALS]:
            names = "*".join([f"conj({name})" if is_conjugated else name for name, is_conjugated in monomial])
            terms.append(multiplied(number_text(scalar, digits), names, "*") if names else number_text(scalar, digits))
        return joined(terms + ["…"] * (len(number.terms) > _MOST_MONOMIALS))
    return (exact_text(number) if isinstance(number, Exact) else None) or decimal_text(number, digits)


def joined(terms: Sequence[str]) -> str:
    """Writes the sum of the terms, subtracting each one that begins with a minus sign."""
    return terms[0] + "".join([f" {MINUS} {term[1:]}" if term[0] == MINUS else f" + {term}" for term in terms[1:]])


def multiplied(factor: str, subject: str, sign: str = "") -> str:
    """Writes a factor before a name or a ket, in brackets if need be, with `sign` between. A factor 1 is left out."""
    if factor in ("1", MINUS + "1"):
        return factor[:-1] + subject
    if _is_sum(factor):
        return f"({factor}){sign}{subject}"
    if "/" in factor and not factor.endswith(")"):
        return f"{MINUS * factor.startswith(MINUS)}({factor.removeprefix(MINUS)}){sign}{subject}"
    return factor + sign + subject


def _is_sum(text: str) -> bool:
    depth = 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == " " and not depth:
            return True
    return False


def divided(text: str, denominator: str) -> str:
    """Writes `text` over `denominator`, in brackets if it is a sum. A denominator of 1 is left out."""
    return text if denominator == "1" else f"({text})/{denominator}" if _is_sum(text) else f"{text}/{denominator}"


def root_two_text(power: int) -> str:
    """Writes √2 raised to `power`, which must not be negative."""
    if power > 20:
        return f"√2^{power}" if power & 1 else f"2^{power // 2}"
    return f"√{1 << power}" if power & 1 else str(1 << power // 2)


def denominator_texts(odd: int, twos: int) -> Iterator[tuple[int, str]]:
    """Writes the denominator odd·2^twos, and then that over √2 if it is even. Each comes with its power of √2."""
    for power in range(2 * twos, max(-1, 2 * twos - 2), -1):
        text = root_two_text(power)
        if odd > 1:
            text = f"({odd}*{text})" if power & 1 or power > 20 else str(odd << power // 2)
        yield power, text


@lru_cache(maxsize=64)  # A report writes the same few amplitudes many times.
def exact_text(number: Exact) -> str | None:
    """Writes an exact number in the shortest form found, or returns None if every form is too long."""
    if not number:
        return "0"
    if len(number.terms) > 4 or max([abs(whole) for _, whole in number.terms]).bit_length() > 40:
        return None
    twos = gmpy2.bit_scan1(number.denominator)
    odd = int(number.denominator >> twos)
    if odd.bit_length() > 40:
        return None
    options = []
    for power, denominator in denominator_texts(odd, twos):
        for whole in _whole_texts(number.times_sqrt2(power) * odd):
            options.append(divided(whole, denominator))
    options = [text for text in options if len(text) <= _LONGEST_EXACT + len(str(twos))]
    return min(reversed(options), key=len, default=None)  # 1/√2 rather than √2/2


def _whole_texts(number: Exact) -> list[str]:
    """Returns the ways to write a number whose denominator is 1, and none for any other number."""
    if number.denominator != 1:
        return []
    texts = []
    if number.order <= 3:
        parts = []
        for part, unit in ((number.real, ""), (number.imag, "i")):
            coefficients = {power << (3 - part.order): whole for power, whole in part.terms}
            parts += [(coefficients.get(0, 0), unit), (coefficients.get(1, 0), f"√2{unit}")] * (part.denominator == 1)
        if len(parts) == 4:
            texts.append(joined([_times(whole, unit) for whole, unit in parts if whole]))
    if number.order >= 3:
        turns = [(whole, Fraction(power, 1 << (number.order - 1))) for power, whole in number.terms]
        if len(turns) == 1 and turns[0][0] < 0:
            turns = [(-turns[0][0], turns[0][1] - 1)]
        texts.append(joined([_times(whole, _root_text(turn), "*") for whole, turn in turns]))
    return texts


def _times(whole: int, unit: str, sign: str = "") -> str:
    text = str(whole).replace("-", MINUS)
    return multiplied(text, unit, sign) if unit else text


def _root_text(half_turns: Fraction) -> str:
    if half_turns in (0, Fraction(1, 2)):
        return "i" if half_turns else ""
    if half_turns.numerator.bit_length() > 64:
        return "?" * _LONGEST_EXACT * 2
    return f"e^({_times(half_turns.numerator, 'πi')}/{root_two_text(2 * (half_turns.denominator.bit_length() - 1))})"


def decimal_text(number: Scalar, digits: int) -> str:
    value = number.precise(64) if isinstance(number, Exact) else gmpy2.mpc(number)
    least = abs(value) * 10.0**-digits / 2
    parts = [(part, unit) for part, unit in ((value.real, ""), (value.imag, "i")) if abs(part) > least]
    texts = [format(part, f".{digits}g").removesuffix(".0") + unit for part, unit in parts]
    return joined([MINUS + text[1:] if text[0] == "-" else text for text in texts]) if texts else "0"


def count_text(count: int) -> str:
    """Writes a count in full if it is below a million, and otherwise as a power of 2."""
    if count < 10**6:
        return f"{count:,}"
    return f"2^{count.bit_length() - 1}" if count.bit_count() == 1 else f"about 2^{math.log2(count):.1f}"


def formula_text(formula: Formula) -> str:
    if formula.relation in ("and", "or"):
        parts = [f"({formula_text(part)})" for part in formula.parts]
        return (" & " if formula.relation == "and" else " | ").join(parts) or str(formula.relation == "and")
    if formula.relation == "not":
        return f"~({formula_text(formula.parts[0])})"
    return f"{number_text(formula.number)} {formula.relation} 0"
