"""Finds the comments of Dirac text. Where the text is spelt as in Python, `//` may be a division instead."""

from __future__ import annotations

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from enum import Enum, auto
from typing import NamedTuple

_MARK = re.compile(r"#|//|[()\[\]{},:]|(?<![A-Za-z_])(?:where\b|Constraints\b|(?:phase|probability)\s*\()")
_DECLARED = re.compile(r"\[\s*(\w+)\s*:")
_REST_OF_LINE = re.compile(".*")
_LEFT_OPERAND = re.compile(r"(?<!\band)(?<!\bor)(?<!\bnot)(?<!\bwhere)(?<=[\w)\].])")
_DIVISOR_MARK = re.compile(r"[()\[\]{},:#\n]|//|\Z")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_FIRST_OPERAND = re.compile(r"[\s(~+-]*(\.?\w+)")
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_CONNECTIVE = re.compile(r"\b(?:and|or|not|where)\b")
_RELATION = re.compile(r"[=≠≤≥]|(?<![<>])[<>](?![<>])")
_BOUND = re.compile(r"(?:[=≠≤≥]|(?<![<>])[<>])\s*([0-9]+\.?[0-9]*)\s*\Z")
_LAST_SIDE = re.compile(r"(?:[=≠≤≥]|(?<![<>])[<>](?![<>=]))((?:[^=≠≤≥<>]|<<)+)\Z")
_SINGLE_BIT = r"\w+\.(?:any|all|parity)\(\)|\w+\[-?[0-9]+\]"
_ONE_BIT = re.compile(
    r"(?:\b(?:and|or|not|where)\b|[&|])[\s~]*"
    rf"(?:{_SINGLE_BIT}|\([^()]*(?:[=≠≤≥]|[^<>][<>][^<>])[^()]*\))\s*\Z"
)
_ENDS_IN_PROSE = re.compile(r"(?:\b(?!(?:and|or|not)\b)\w+|[)\]])[,:]?\s+\(?([^\W\d_]{2,})[\s.!?)]*\Z")
_WHOLE_QUOTIENT = re.compile(r"(?<![\w.])[0-9]+[ \t]*(//)[ \t]*[0-9]+[ \t]*$", re.MULTILINE)
_BUILT_IN = ("concat", "select", "True", "False", "probability", "and", "or", "not")
_LOOKED_BACK = 100
_ARITHMETIC: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Pow: math.pow,
    ast.LShift: lambda left, right: left * math.pow(2, right),
}


class Reading(Enum):
    """Says how a `//` or a `#` is read."""

    DIVISION = auto()
    COMMENT = auto()
    DOUBTFUL = auto()
    """It is read as a comment, but may be a mistyped division."""


class Comment(NamedTuple):
    """Gives the span of one comment in the text, and says whether it is doubtful."""

    start: int
    end: int
    reading: Reading


class _Divisor(NamedTuple):
    """Holds what follows a `//` on its line, as far as a divisor would reach."""

    text: str
    unclosed: str
    """These brackets would close the ones that `text` leaves open."""
    ends_at: str


def comments(text: str, names: Collection[str]) -> Iterator[Comment]:
    """Yields the comments of the text in order. `names` are the named values that the text need not declare."""
    known = {*names, *_DECLARED.findall(text), *_BUILT_IN}
    quotients = {match.start(1) for match in _WHOLE_QUOTIENT.finditer(text)}
    position = code_ends = depth = 0
    python_from: int | None = None  # The depth of brackets at which the part in Python's spelling began.
    ends_at: tuple[str, ...] = ()
    pattern_depth = 0  # Of the brackets of probability(...), while they are open.
    while match := _MARK.search(text, position):
        mark, start = match[0], match.start()
        if code := text[position:start].rstrip():
            code_ends = position + len(code)
        position = match.end()
        if mark in ("#", "//"):
            reading = Reading.DOUBTFUL if start in quotients else Reading.COMMENT
            if mark == "//" and python_from is not None and _LEFT_OPERAND.match(text, code_ends):
                before = text[max(0, code_ends - _LOOKED_BACK) : code_ends] + text[code_ends:start][-1:]
                divisor = _divisor(text, position, is_nested=depth > 0)
                reading = _reading(before, divisor, known, begins_line=text.find("\n", code_ends, start) >= 0)
                if reading is Reading.DIVISION and python_from < 0 and not pattern_depth:
                    reading = Reading.DOUBTFUL  # To round a probability down would make it 0 or 1.
            if reading is not Reading.DIVISION:
                line = _REST_OF_LINE.match(text, position)
                assert line is not None
                position = line.end()
                yield Comment(start, position, reading)
                continue
        code_ends = position
        depth += (mark[-1] in "([{") - (mark in ")]}")
        pattern_depth = 0 if depth < pattern_depth else pattern_depth
        if mark.startswith("probability"):
            python_from, ends_at, pattern_depth = -1, (), depth
        elif python_from is None:
            python_from = depth if mark in ("[", "where") or mark.startswith("phase") else None
            ends_at = (",", ":", "Constraints") if mark == "where" else ()
        elif depth < python_from or (depth == python_from and mark in ends_at):
            python_from = None


def _divisor(text: str, start: int, *, is_nested: bool) -> _Divisor:
    unclosed: list[str] = []
    for match in _DIVISOR_MARK.finditer(text, start):
        if (mark := match[0]) in _CLOSERS:
            unclosed.append(_CLOSERS[mark])
        elif unclosed and mark in _CLOSERS.values():
            unclosed.pop()
        elif mark in ("#", "\n", "//") or (is_nested and not unclosed):
            break
    if mark == "," and _closes_a_bracket(text, match.end()):
        mark = ")"  # It is an argument, as in phase(x // 2, 8).
    return _Divisor(text[start : match.start()], "".join(reversed(unclosed)), mark)


def _closes_a_bracket(text: str, start: int) -> bool:
    """Tells whether the rest of the line closes a round bracket that it did not open."""
    depth = 0
    for match in _DIVISOR_MARK.finditer(text, start):
        depth += (match[0] == "(") - (match[0] == ")")
        if depth < 0 or match[0] in ("#", "\n"):
            break
    return depth < 0


def _reading(before: str, divisor: _Divisor, known: Collection[str], *, begins_line: bool) -> Reading:
    """Decides how to read a `//` that follows an operand. It divides only where a comment is very unlikely."""
    after = divisor.text
    if not (first := _FIRST_OPERAND.match(after)):
        # Such as {n}, in a string that lacks its f.
        return Reading.DIVISION if re.match(r"\s*\{[^\W\d]\w*\}", after) else Reading.COMMENT
    is_operand = first[1] in known or not _WORD.match(first[1])
    if not _is_python(divisor):
        last = _ENDS_IN_PROSE.search(after[-_LOOKED_BACK:])
        is_prose = not is_operand or _CONNECTIVE.match(first[1]) or (last and last[1] not in known)
        return Reading.COMMENT if is_prose else Reading.DOUBTFUL
    if divisor.ends_at == "]":
        return Reading.DIVISION
    if _CONNECTIVE.match(first[1]):
        return Reading.COMMENT
    if begins_line:
        return Reading.DOUBTFUL if is_operand else Reading.COMMENT
    if divisor.ends_at in (")", "}"):
        return Reading.DIVISION
    if _ONE_BIT.search(before):
        return Reading.COMMENT  # Nobody divides a condition.
    bound = _BOUND.search(before)
    if not is_operand:
        is_remark = bound and before[-1].isspace() and re.fullmatch(r"\s+[^\W\d_]{2,}[^\d=<>]*", after)
        return Reading.COMMENT if is_remark else Reading.DOUBTFUL
    own, *others = _CONNECTIVE.split(after)
    unknown = [part for part in [own, *others] if any(word not in known for word in _WORD.findall(part))]
    if own in unknown or not all(map(_RELATION.search, unknown)) or any(part.strip().isdigit() for part in others):
        return Reading.DOUBTFUL
    # As in `x > 0 // x != 0` and `x == 5 // 101`, which say the same again.
    comparison = _CONNECTIVE.split(before)[-1]
    repeats, is_chain = first[1] in _WORD.findall(comparison), _RELATION.search(own) and _RELATION.search(comparison)
    if (bound and repeats) or (is_chain and (bound or repeats)):
        return Reading.DOUBTFUL
    # As in `x < 2**3 // 8`, which gives the value, and `x[0] == x[1] // 11`, since nobody divides a bit.
    side = _LAST_SIDE.search(comparison)
    if side and (_size(side[1]) == _size(own) or re.fullmatch(_SINGLE_BIT, side[1].strip())):
        return Reading.DOUBTFUL
    if bound and first[1] not in known:
        number = re.match(r"[\s(]*([1-9][0-9]*)\b(?!\s*(?:\*\*|[./^]))", own)
        return Reading.DIVISION if number and 2 <= float(number[1]) <= float(bound[1]) else Reading.DOUBTFUL
    return Reading.DIVISION


def _size(source: str) -> float:
    """Returns the value of `source` if it is arithmetic on integer constants, and NaN for anything else."""

    def size(node: ast.expr) -> float:
        match node:
            case ast.Constant(value=int() as number):
                return float(number)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
                return _ARITHMETIC[type(op)](size(left), size(right))
        raise ValueError

    try:
        with warnings.catch_warnings(action="ignore"):
            return size(ast.parse(source.strip(), mode="eval").body)
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        return math.nan


def _is_python(divisor: _Divisor) -> bool:
    """Tells whether the divisor is a Python expression, or the start of one that the next line may finish."""
    source = re.sub(r"\s", " ", re.sub("[≠≤≥]", "==", divisor.text))
    for operand in ("", " 0"):
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(f"0 // {source}{operand}{divisor.unclosed}", mode="eval")
        except SyntaxError:
            continue
        except (ValueError, RecursionError, MemoryError):
            return True  # The reader of values then says what is wrong.
        return not isinstance(tree.body, ast.Tuple) and not any(isinstance(node, ast.Is) for node in ast.walk(tree))
    return False
