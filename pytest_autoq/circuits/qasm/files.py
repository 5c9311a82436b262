"""Reads an OpenQASM file line by line, with its header and its includes."""

from __future__ import annotations

import posixpath
import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cache, partial

from pytest_autoq import limits, run_context, textfile
from pytest_autoq.circuits.building import RefusalError, reading, refuse_over
from pytest_autoq.circuits.model import Instruction, Program
from pytest_autoq.circuits.qasm.conventions import Convention
from pytest_autoq.circuits.qasm.dialect import STANDARD_INCLUDES, Dialect, declared_version, dialect_of, guessed
from pytest_autoq.circuits.qasm.scope import Scope
from pytest_autoq.circuits.qasm.shortcut import CALL, Shortcut
from pytest_autoq.circuits.qasm.statements import Allowance, QasmInterpreter
from pytest_autoq.circuits.qasm.syntax import Node, QasmParser
from pytest_autoq.circuits.qasm.tokens import Source, Token
from pytest_autoq.errors import InputError
from pytest_autoq.options import OPTIONS

_BLANK = re.compile(r"\s*+(?://.*)?").fullmatch
# Statements whose instructions hold no place of their own, and which no later line can continue.
_REPEATABLE = ("call", "assign", "reset", "idle")
_STEPS_PER_INCLUDE = 1000


def read_qasm(text: str, name: str, read_include: Callable[[str], str] | None = None, u: object = None) -> Program:
    """Reads OpenQASM text. `name` is its file's name in messages, and `u` is the phase convention of `U`.

    `read_include` is given the path of an included file, relative to the main file's folder, and returns its text.
    """
    u = run_context.current().defaults.get("u", OPTIONS["u"].default) if u is None else u
    included = read_include and cache(read_include)  # The other reading must see the same files.
    text = textfile.normalized(text)
    source = Source(name, text.split("\n"), 0)
    with reading():
        try:
            reader = _QasmReader(source, dialect_of(source, text), included, u)
            reader.read(source)
        except _VersionInDoubtError:
            reader = _QasmReader(source, Dialect(2, doubtful=True), included, u)
            reader.read(source)
    interpreter = reader.interpreter
    interpreter.finish()
    builder = interpreter.builder
    names = interpreter.qubit_names or list(map(interpreter.qubit_name, range(interpreter.scope.physical_qubits)))
    return Program(
        builder.block,
        names,
        builder.bit_names,
        partial(_locate, reader.files),
        builder.length,
        warnings=tuple(builder.warnings),
        other_reading=interpreter.gates.convention.other_reading(
            partial(read_qasm, text, name, included, "specification")
        ),
    )


def _locate(files: list[tuple[int, str]], origin: int) -> str:
    first_origin, name = files[bisect_right(files, origin, key=lambda file: file[0]) - 1]
    return f"{name}:{origin - first_origin + 1}"


class _VersionInDoubtError(Exception):
    """Signals that an include looks like version 3, in a file taken for version 2 only for want of such signs."""


class _QasmReader:
    """Feeds a file and its includes to the interpreter, bypassing the parser for plain calls and repeated lines."""

    def __init__(self, main: Source, dialect: Dialect, read_include: Callable[[str], str] | None, u: object) -> None:
        self._dialect = dialect
        convention = Convention(u, 3 if dialect.doubtful else dialect.version)
        self.interpreter = QasmInterpreter(Scope(dialect.version), {}, {}, convention, Allowance())
        self.files = [(0, main.name)]
        self._next_origin = len(main.lines)
        self._shortcut = Shortcut(self.interpreter, self._dialect)
        self._known_lines: dict[str, tuple[Sequence[Instruction], int]] = {}
        self._changes = self.interpreter.changes
        self._read_include = read_include
        self._folder, file = posixpath.split(main.name.replace("\\", "/"))
        self._open = [file]
        self._warned = False

    def read(self, source: Source) -> None:
        line = self._read_plain_lines(source, 0)
        while line < len(source.lines):
            line = self._read_plain_lines(source, self._read_statements(source, line))

    def _forget_if_stale(self) -> None:
        if self._changes != self.interpreter.changes:
            self._changes = self.interpreter.changes
            self._shortcut, self._known_lines = Shortcut(self.interpreter, self._dialect), {}

    def _read_plain_lines(self, source: Source, start: int) -> int:
        """Reads lines that were seen before or hold one plain call, and returns the index of the first other line."""
        self._forget_if_stale()
        builder, lines, known = self.interpreter.builder, source.lines, self._known_lines
        read, as_call = self._shortcut.read, CALL.fullmatch
        instructions, origins = builder.block.instructions, builder.block.origins
        before, first_origin = len(instructions), source.first_origin
        room, length = builder.most - max(builder.size, builder.length), 0
        most = before + room
        for line in range(start, len(lines)):
            text = lines[line]
            found = known.get(text)
            if found is None:
                if call := as_call(text):
                    if (found := read(call)) is None:
                        break
                    known[text] = found
                elif _BLANK(text):
                    continue
                else:
                    break
            gates, count = found
            length += count
            if length > room or len(instructions) + len(gates) > most:
                length -= count
                break
            instructions += gates
            origins += [first_origin + line] * len(gates)
        else:
            line = len(lines)
        builder.count(len(instructions) - before, length)
        return line

    def _read_plain_calls(self, source: Source, line: int, column: int) -> int:
        """Reads the plain calls that follow one another within a line, and returns the column after them."""
        self._forget_if_stale()
        builder, text = self.interpreter.builder, source.lines[line]
        while (call := CALL.match(text, column)) and (found := self._shortcut.read(call)):
            gates, length = found
            if max(builder.size + len(gates), builder.length + length) > builder.most:
                break
            builder.add(gates, source.first_origin + line, length)
            column = call.end()
        return column

    def _read_statements(self, source: Source, line: int) -> int:
        """Reads statements until the next one begins a line, and returns that line."""
        builder, text = self.interpreter.builder, source.lines[line]
        mark, repeatable = builder.mark(), "/*" not in text
        before = len(builder.bit_names), self.interpreter.changes
        last_line, column = line, 0
        while True:
            column = self._read_plain_calls(source, last_line, column)
            parser = QasmParser(source, last_line, column, self._dialect, self.interpreter.gates.own)
            if parser.next.kind != "end" and parser.next.line == last_line:
                node = parser.statement()
                self._run(node)
                if parser.truncated:
                    self._warn_of_truncation(parser.truncated)
                repeatable = repeatable and node.kind in _REPEATABLE and parser.last.line == line
                last_line = parser.last.line
            following = parser.next
            if following.kind == "end":
                return len(source.lines)
            if following.line > last_line and not source.lines[following.line][: following.column].strip():
                break
            last_line, column, repeatable = following.line, following.column, repeatable and following.line == line
        if repeatable and (len(builder.bit_names), self.interpreter.changes) == before:
            self._known_lines[text] = builder.block.instructions[mark.position :], builder.length - mark.length
        return following.line

    def _warn_of_truncation(self, token: Token) -> None:
        if not self._warned:
            self._warned = True
            self.interpreter.builder.warnings.append(
                f"{token.source.name}:{token.line + 1}: OpenQASM 3 divides whole numbers to a whole number, so 1/2 is "
                f"0, and this argument of a gate loses a remainder. Write {token.text}.0 for {token.text}."
            )

    def _run(self, node: Node) -> None:
        if node.kind == "include":
            self._include(node.token)
        elif node.kind != "OPENQASM":
            self.interpreter.run(node)
        elif declared_version(node.token) != self.interpreter.scope.version:
            raise node.token.error(f"this program is being read as OpenQASM {self.interpreter.scope.version}")

    def _include(self, token: Token) -> None:
        written = token.text[1:-1].replace("\\", "/")
        dialect = self._dialect
        if written in STANDARD_INCLUDES:
            dialect.tket |= written == "hqslib1.inc"
            self.interpreter.changes += 1
            return
        path = posixpath.normpath(posixpath.join(posixpath.dirname(self._open[-1]), written))
        try:
            if path in self._open:
                raise RefusalError(f"the includes form a cycle: {' > '.join([*self._open, path])}")
            refuse_over(limits.INCLUDE_DEPTH, len(self._open), "this include")
            if self._read_include is None:
                raise RefusalError("this program has no folder to include files from")
            text = textfile.normalized(self._read_include(path))
            lines = text.split("\n")
            self.interpreter.allowance.spend(_STEPS_PER_INCLUDE + len(lines))
        except (RefusalError, InputError, OSError) as error:
            raise token.error(f"cannot include {token.text}: {error}") from None
        if dialect == Dialect(2) and guessed(text) not in (dialect, Dialect(2, tket=True)):
            raise _VersionInDoubtError
        source = Source(posixpath.join(self._folder, path), lines, self._next_origin)
        self.files.append((source.first_origin, source.name))
        self._next_origin += len(lines)
        self._open.append(path)
        self.read(source)
        self._open.pop()
