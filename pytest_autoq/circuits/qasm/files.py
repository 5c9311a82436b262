"""Takes an OpenQASM file line by line, with its header and its includes."""

from __future__ import annotations

import posixpath
import re
from bisect import bisect_right
from collections.abc import Callable
from functools import partial

from pytest_autoq import limits, textfile
from pytest_autoq.circuits.building import RefusalError, refuse_over, within_recursion_limit
from pytest_autoq.circuits.model import Program
from pytest_autoq.circuits.qasm.scope import Scope
from pytest_autoq.circuits.qasm.shortcut import Shortcut
from pytest_autoq.circuits.qasm.statements import Allowance, Interpreter
from pytest_autoq.circuits.qasm.syntax import TYPES, Parser
from pytest_autoq.circuits.qasm.tokens import Source, Token, tokenize
from pytest_autoq.errors import InputError

_STOCK_INCLUDES = {"qelib1.inc": 2, "hqslib1.inc": 2, "stdgates.inc": 3}
_COMMENT = re.compile(r"//.*|/\*(?s:.*?)(?:\*/|\Z)")
_STOCK_INCLUDE = re.compile(rf"""include\s*["']({"|".join(map(re.escape, _STOCK_INCLUDES))})""")
_ONLY_IN_VERSION_3 = re.compile(rf"[@$]|(?:\A|[;{{}}])\s*(?:qubit|const|input|let|for|while|{'|'.join(TYPES)})\b")
# Statements whose instructions hold no place of their own, and which no later line can continue.
_REPEATABLE = ("call", "assign", "reset", "idle")
_STEPS_PER_INCLUDE = 1000


def read_qasm(text: str, name: str, read_include: Callable[[str], str] | None = None) -> Program:
    """`read_include` gets the path of an included file, relative to the main file's folder."""
    text = textfile.normalized(text)
    source = Source(name, text.split("\n"), 0)
    reader = _Reader(source, _version(source, text), read_include)
    with within_recursion_limit():
        reader.read(source)
    interpreter = reader.interpreter
    builder = interpreter.builder
    names = interpreter.qubit_names or list(map(interpreter.qubit_name, range(interpreter.scope.physical_qubits)))
    return Program(builder.block, names, builder.bit_names, partial(_locate, reader.files), builder.length)


def _locate(files: list[tuple[int, str]], origin: int) -> str:
    first_origin, name = files[bisect_right(files, origin, key=lambda file: file[0]) - 1]
    return f"{name}:{origin - first_origin + 1}"


def _version(source: Source, text: str) -> int:
    """From the header, or else from the stock include, or else from the syntax."""
    tokens = tokenize(source, 0)
    first = next(tokens)
    if first.kind == "end":
        raise InputError(f"{source.name} is empty: it holds no OpenQASM statement")
    if first.text == "OPENQASM":
        return _declared_version(next(tokens))
    code = _COMMENT.sub(" ", text)
    if include := _STOCK_INCLUDE.search(code):
        return _STOCK_INCLUDES[include[1]]
    return 3 if _ONLY_IN_VERSION_3.search(code) else 2


def _declared_version(number: Token) -> int:
    if not re.fullmatch(r"[23](\.[0-9]+)?", number.text):
        raise number.error(f"expected version 2 or 3 of OpenQASM, found {number.shown}")
    return int(number.text[0])


class _Reader:
    def __init__(self, main: Source, version: int, read_include: Callable[[str], str] | None) -> None:
        self.interpreter = Interpreter(Scope(version), {}, Allowance())
        self.files = [(0, main.name)]
        self._next_origin = len(main.lines)
        self._shortcut = Shortcut(self.interpreter)
        self._read_include = read_include
        folder, file = posixpath.split(main.name.replace("\\", "/"))
        self._folder = folder
        self._open = [file]

    def read(self, source: Source) -> None:
        line = self._read_plain_lines(source, 0)
        while line < len(source.lines):
            line = self._read_plain_lines(source, self._read_statements(source, line))

    def _read_plain_lines(self, source: Source, start: int) -> int:
        """Returns the first line that needs the parser."""
        builder, lines = self.interpreter.builder, source.lines
        self._shortcut.forget_if_stale()
        known, read = self._shortcut.lines.get, self._shortcut.read
        instructions, origins = builder.block.instructions, builder.block.origins
        before, first_origin = len(instructions), source.first_origin
        room, length = builder.most - max(builder.size, builder.length), 0
        most = before + room
        for line in range(start, len(lines)):
            found = known(lines[line]) or read(lines[line])
            if found is None:
                break
            gates, count = found
            if length + count > room or len(instructions) + len(gates) > most:
                break
            length += count
            instructions += gates
            origins += [first_origin + line] * len(gates)
        else:
            line = len(lines)
        builder.count(len(instructions) - before, length)
        return line

    def _read_statements(self, source: Source, line: int) -> int:
        """Reads statements until the next one begins a line, and returns that line."""
        parser = Parser(source, line, self.interpreter.scope.version, self.interpreter.gates.own)
        builder = self.interpreter.builder
        mark, bits, repeatable = builder.mark(), len(builder.bit_names), "/*" not in source.lines[line]
        while parser.next.kind != "end":
            node = parser.statement()
            repeatable = repeatable and node.kind in _REPEATABLE
            if node.kind == "include":
                self._include(node.token)
            elif node.kind != "OPENQASM":
                self.interpreter.run(node)
            elif _declared_version(node.token) != self.interpreter.scope.version:
                raise node.token.error(f"this program is being read as OpenQASM {self.interpreter.scope.version}")
            following = parser.next
            if following.line > parser.last.line and not source.lines[following.line][: following.column].strip():
                if repeatable and parser.last.line == line and len(builder.bit_names) == bits:
                    added = builder.block.instructions[mark.position :]
                    self._shortcut.lines[source.lines[line]] = added, builder.length - mark.length
                return following.line
        return len(source.lines)

    def _include(self, token: Token) -> None:
        written = token.text[1:-1].replace("\\", "/")
        if written in _STOCK_INCLUDES:
            return
        path = posixpath.normpath(posixpath.join(posixpath.dirname(self._open[-1]), written))
        try:
            if path in self._open:
                raise RefusalError(f"the includes form a cycle: {' > '.join([*self._open, path])}")
            refuse_over(limits.INCLUDE_DEPTH, len(self._open), "this include")
            if self._read_include is None:
                raise RefusalError("this program has no folder to include files from")
            lines = textfile.normalized(self._read_include(path)).split("\n")
            self.interpreter.allowance.spend(_STEPS_PER_INCLUDE + len(lines))
        except (RefusalError, InputError, OSError) as error:
            raise token.error(f"cannot include {token.text}: {error}") from None
        source = Source(posixpath.join(self._folder, path), lines, self._next_origin)
        self.files.append((source.first_origin, source.name))
        self._next_origin += len(lines)
        self._open.append(path)
        self.read(source)
        self._open.pop()
