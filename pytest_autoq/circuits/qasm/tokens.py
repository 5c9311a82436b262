"""Splits OpenQASM into tokens, each of which knows its place."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pytest_autoq.errors import InputError

_TOKEN = re.compile(
    r"""[\s\u200b]*(?:
      (?P<name>[^\W\d]\w*|\#pragma)
    | (?P<comment>//|/\*)
    | (?P<number>0[xX][0-9a-fA-F_]+|0[bB][01_]+|0o[0-7_]+|(?:[0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)(?:[eE][-+]?[0-9]+)?)
    | (?P<symbol>->|\+\+|&&|\|\||(?:\*\*|<<|>>|[-+*/%^&|<>=!])=?|[][(){},;:@~])
    | (?P<physical>\$[0-9]+)
    | (?P<string>"[^"]*"|'[^']*')
    | (?P<stray>.)
    | $)""",
    re.VERBOSE,
)
_EXCERPT = 60


class Source(NamedTuple):
    """Holds the lines of one file, which is the main file or an included one."""

    name: str
    lines: Sequence[str]
    first_origin: int
    """A line's origin, the number by which instructions refer to it, is this plus the line's index."""


class Token(NamedTuple):
    """Holds one token's text and location. Its `kind` is the name of a group in `_TOKEN`, or "end"."""

    kind: str
    text: str
    source: Source
    line: int
    column: int
    """Lines and columns both count from 0."""

    @property
    def origin(self) -> int:
        return self.source.first_origin + self.line

    @property
    def shown(self) -> str:
        return "the end of the file" if self.kind == "end" else repr(self.text[:_EXCERPT])

    def error(self, cause: object) -> InputError:
        """Returns an error that gives the cause, quotes the line and points at this token."""
        start = max(0, self.column - _EXCERPT)
        excerpt = self.source.lines[self.line][start : self.column + _EXCERPT]
        excerpt = "".join(character if character.isprintable() else " " for character in excerpt)
        label = f"  line {self.line + 1}: "
        pointer = " " * (len(label) + self.column - start) + "^"
        return InputError(f"{self.source.name}:{self.line + 1}:{self.column + 1}: {cause}\n{label}{excerpt}\n{pointer}")


def tokenize(source: Source, line: int, column: int = 0) -> Iterator[Token]:
    """Yields the tokens from the given place on, and after them an "end" token for ever."""
    lines = source.lines
    end = line, column
    while line < len(lines):
        match = _TOKEN.match(lines[line], column)
        assert match is not None
        kind = match.lastgroup
        if kind is None or match[kind] == "//":
            line, column = line + 1, 0
            continue
        token = Token(kind, match[kind], source, line, match.start(kind))
        column = match.end()
        if kind != "comment":
            end = line, column
            yield token
            continue
        while (column := lines[line].find("*/", column)) < 0:
            line, column = line + 1, 0
            if line == len(lines):
                raise token.error("this comment is never closed with */")
        column += 2
    while True:
        yield Token("end", "", source, *end)
