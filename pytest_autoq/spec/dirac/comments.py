"""Finds the comments of Dirac text. Where the text is spelt as in Python, `//` may be a division instead."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from enum import Enum, auto
from typing import NamedTuple

_MARK = re.compile(r"#|//|[()\[\]{},:]|(?<![A-Za-z_])(?:where\b|Constraints\b|(?:phase|probability)\s*\()")
_DECLARED = re.compile(r"\[\s*(\w+)\s*:")
_REST_OF_LINE = re.compile(".*")
_LEFT_OPERAND = re.compile(r"(?<!\band)(?<!\bor)(?<!\bnot)(?<!\bwhere)(?<=[\w)\].])")
_TWO_WORDS = re.compile(r"(?:[^\S\n]|[(~+-])*(\{|\.?\w+)(?::?[^\S\n]+([^\W\d]\w*)(?![\w(]))?")
_JOINS_OPERANDS = re.compile(r"(?:and|or|xor|not|mod|if|in|for|where)\b|is\s+(?:not\s+)?[0-9]", re.IGNORECASE)
_CLOSES_VALUE = re.compile(r"[^\[\]\n]{0,200}\]")
_WHOLE_QUOTIENT = re.compile(r"(?<![\w.])[0-9]+[ \t]*(//)[ \t]*[0-9]+[ \t]*$", re.MULTILINE)
_BUILT_IN = ("concat", "select", "True", "False")


class Reading(Enum):
    DIVISION = auto()
    COMMENT = auto()
    DOUBTFUL = auto()
    """A comment that may be a mistyped division."""
    QUOTIENT = auto()
    """As in 7 // 2, outside the parts in Python's spelling."""


class Comment(NamedTuple):
    start: int
    end: int
    reading: Reading


def comments(text: str, names: Collection[str]) -> Iterator[Comment]:
    """`names` are the named values that the text need not declare."""
    known = {*names, *_DECLARED.findall(text), *_BUILT_IN}
    quotients = {match.start(1) for match in _WHOLE_QUOTIENT.finditer(text)}
    position = code_ends = depth = 0
    python_from: int | None = None  # The depth of brackets at which the part in Python's spelling began.
    ends_at: tuple[str, ...] = ()
    while match := _MARK.search(text, position):
        mark, start = match[0], match.start()
        if code := text[position:start].rstrip():
            code_ends = position + len(code)
        position = match.end()
        if mark in ("#", "//"):
            reading = Reading.QUOTIENT if start in quotients else Reading.COMMENT
            if mark == "//" and python_from is not None and _LEFT_OPERAND.match(text, code_ends):
                reading = _reading(text, position, known, begins_line=text.find("\n", code_ends, start) >= 0)
            if reading is not Reading.DIVISION:
                line = _REST_OF_LINE.match(text, position)
                assert line is not None
                position = line.end()
                yield Comment(start, position, reading)
                continue
        code_ends = position
        depth += (mark[-1] in "([{") - (mark in ")]}")
        if mark.startswith("probability"):
            python_from, ends_at = -1, ()
        elif python_from is None:
            python_from = depth if mark in ("[", "where") or mark.startswith("phase") else None
            ends_at = (",", ":", "Constraints") if mark == "where" else ()
        elif depth < python_from or (depth == python_from and mark in ends_at):
            python_from = None


def _reading(text: str, position: int, known: Collection[str], *, begins_line: bool) -> Reading:
    """Of a `//` that follows an operand and ends at `position`."""
    if not (match := _TWO_WORDS.match(text, position)):
        return Reading.COMMENT
    first, second = match.groups()
    is_prose = second is not None and not _JOINS_OPERANDS.match(text, match.start(2))
    if first in known or not first[0].isalpha():
        if begins_line:
            return Reading.DIVISION if _CLOSES_VALUE.match(text, position) else Reading.DOUBTFUL
        return Reading.DOUBTFUL if is_prose and second not in known else Reading.DIVISION
    if is_prose or begins_line:
        return Reading.COMMENT
    # A word as short as `n` is a name left undeclared, which the division then refuses.
    return Reading.DOUBTFUL if len(first) > 2 else Reading.DIVISION
