"""Works out which version of OpenQASM a file is written in, since one expression can have different values in each."""

from __future__ import annotations

import re
from dataclasses import dataclass

from pytest_autoq.circuits.qasm.tokens import Source, Token, tokenize
from pytest_autoq.errors import InputError

STANDARD_INCLUDES = ("qelib1.inc", "hqslib1.inc", "stdgates.inc")
_COMMENT_OR_STRING = re.compile(r"""//.*|/\*(?s:.*?)(?:\*/|\Z)|"[^"\n]*"|'[^'\n]*'""")
_KEYWORDS = "qubit|const|input|output|let|for|while|switch|else|box|bit|bool|int|uint|float|angle"
# A modifier, a physical qubit, a slice, an assignment, a keyword that begins a statement, a block under an if.
# Each pattern begins with a character, which makes it several times faster than one pattern for all.
_ONLY_IN_VERSION_3 = ("@", r"\$", ":", "=(?<![=!<>]=)(?!=)", rf";\s*+(?:{_KEYWORDS})\b", r"\)\s*+\{;")
_USUAL_IN_VERSION_3 = ("π", "τ", "ℇ", "%", "**", "gphase", "delay[")
_KEYWORD_GATE = re.compile(rf"gate\s+({_KEYWORDS})\b")


@dataclass
class Dialect:
    """Describes the version and variant of OpenQASM that a file is read as."""

    version: int
    declared: bool = False
    """This is true if an `OPENQASM` header gave the version."""
    doubtful: bool = False
    """This is true if the file has no header and signs of both versions. What they read differently is refused."""
    tket: bool = False
    """This is true if the file includes hqslib1.inc, and so has version 3's operators outside gate arguments."""


def dialect_of(source: Source, text: str) -> Dialect:
    """Returns the dialect that the file's header declares, or a guess if it has no header."""
    tokens = tokenize(source, 0)
    first = next(tokens)
    if first.kind == "end":
        raise InputError(f"{source.name} is empty: it holds no OpenQASM statement")
    return Dialect(declared_version(next(tokens)), declared=True) if first.text == "OPENQASM" else guessed(text)


def guessed(text: str) -> Dialect:
    """Guesses the dialect of a text from the standard file that it includes, and from its syntax."""
    strings = set()

    def blank(match: re.Match[str]) -> str:
        strings.add(match[0].strip("\"'"))
        return " "

    code = ";" + _COMMENT_OR_STRING.sub(blank, text).replace("{", "{;").replace("}", ";")
    if "hqslib1.inc" in strings:
        return Dialect(2, tket=True)
    if own_gates := set(_KEYWORD_GATE.findall(code)):  # Only version 2 allows these names, and a call is no keyword.
        code = re.sub(rf"\b(?:{'|'.join(own_gates)})\b", "g", code)
    if "stdgates.inc" in strings or any(re.search(pattern, code) for pattern in _ONLY_IN_VERSION_3):
        return Dialect(2, doubtful=True) if "qelib1.inc" in strings or own_gates else Dialect(3)
    return Dialect(2, doubtful=any(sign in code for sign in _USUAL_IN_VERSION_3))


def declared_version(number: Token) -> int:
    if not re.fullmatch(r"[23](\.[0-9]+)?", number.text):
        raise number.error(f"expected version 2 or 3 of OpenQASM, found {number.shown}")
    return int(number.text[0])


def in_doubt(difference: str) -> str:
    """Returns the message that refuses a construct of a `doubtful` file, given how the versions differ on it."""
    return (
        f"{difference}, and this program has no header and signs of both; begin it with OPENQASM 2.0; or OPENQASM 3.0;"
    )
