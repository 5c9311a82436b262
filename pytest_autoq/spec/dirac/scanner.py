"""Tracks a position in Dirac text, and raises errors that point at it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NoReturn

from pytest_autoq import limits
from pytest_autoq.budget import UndecidedError
from pytest_autoq.errors import InputError
from pytest_autoq.spec.dirac.comments import Reading, comments

_SPACE = re.compile(r"\s*")
_SPACE_ON_LINE = re.compile(r"[^\S\n]*")
_SHOWN = 50
_MOST_DOUBTS = 5


class Scanner:
    """Matches regular expressions at a moving position in Dirac text, whose comments it has replaced by spaces."""

    def __init__(self, text: str, file: str | None, names: Collection[str]) -> None:
        limits.FILE_MIB.check(len(text) >> 20, file or "the Dirac text")
        self._source = text = text.replace("\r\n", "\n").replace("\r", "\n").removeprefix("\ufeff")
        self.position = 0
        self.by_line = False
        """While this is true, the end of a line ends an expression."""
        self._file = file
        self._depth = 0
        self._placed: InputError | None = None
        self.doubts: list[str] = []
        """These sentences warn of text that was read in one way, and may have been meant in another."""
        self.text = self._without_comments(text.replace("−", "-"), names)

    def _without_comments(self, text: str, names: Collection[str]) -> str:
        pieces, done = [], 0
        for start, end, reading in comments(text, names):
            if reading is Reading.DOUBTFUL:
                advice = "Begin a comment with #; to divide, write (x // 2) on one line, or / for an amplitude."
                self.doubt(start, end, f"is read as a comment, where `//` can also divide. {advice}")
            pieces += [text[done:start], " " * (end - start)]
            done = end
        return "".join([*pieces, text[done:]])

    def peek(self, pattern: str) -> re.Match[str] | None:
        """Skips white space, and matches `pattern` there without consuming it."""
        space = (_SPACE_ON_LINE if self.by_line else _SPACE).match(self.text, self.position)
        assert space is not None
        self.position = space.end()
        return re.compile(pattern).match(self.text, self.position)

    def take(self, pattern: str) -> re.Match[str] | None:
        if match := self.peek(pattern):
            self.position = match.end()
        return match

    def expect(self, pattern: str, wanted: str) -> re.Match[str]:
        return self.take(pattern) or self.unexpected(wanted)

    def unexpected(self, wanted: str) -> NoReturn:
        found = self.text[self.position : self.position + 1]
        ends = {"": "the end", "\n": "the end of the line", "\ufffd": "bytes in a legacy code page; save it as UTF-8"}
        self.fail(f"expected {wanted}, found {ends.get(found, repr(found))}")

    def place(self, position: int) -> str:
        number, column = self._source.count("\n", 0, position) + 1, position - self._source.rfind("\n", 0, position)
        return f"{self._file}:{number}:{column}" if self._file else f"Dirac text, line {number}, column {column}"

    def doubt(self, start: int, end: int, remark: str) -> None:
        """Adds a sentence to `doubts` that quotes the text from `start` to `end` and goes on with `remark`."""
        if len(self.doubts) < _MOST_DOUBTS:
            self.doubts.append(f"`{' '.join(self._source[start:end].split())[:_SHOWN]}` ({self.place(start)}) {remark}")

    def fail(self, cause: str, position: int | None = None) -> NoReturn:
        position = min(self.position if position is None else position, len(self._source.rstrip()))
        start = self._source.rfind("\n", 0, position) + 1
        line = self._source[max(start, position - _SHOWN) : position + _SHOWN].partition("\n")[0].replace("\t", " ")
        caret = " " * min(position - start, _SHOWN) + "^"
        self._placed = InputError(f"{self.place(position)}: {cause}\n    {line}\n    {caret}")
        raise self._placed from None

    @contextmanager
    def blaming(self, position: int) -> Iterator[None]:
        """Gives this position to errors that the operations on sets and numbers raise."""
        try:
            yield
        except (InputError, UndecidedError, ArithmeticError) as error:
            if error is self._placed:
                raise
            self.fail(str(error), position)

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > limits.NESTING.value:
            self.fail(f"the text is {limits.NESTING.complaint()}")
        try:
            yield
        except RecursionError:
            self.fail("the text is nested too deeply for Python's recursion limit")
        self._depth -= 1

    def closing(self, start: int, stops: str) -> int:
        """Returns the position of the first character in `stops` from `start` on, outside brackets, or else the end."""
        depth = 0
        for match in re.compile(rf"[(\[{{}}\])]|[{re.escape(stops)}]").finditer(self.text, start):
            if depth == 0 and match[0] in stops:
                return match.start()
            depth += (match[0] in "([{") - (match[0] in ")]}")
        return len(self.text)
