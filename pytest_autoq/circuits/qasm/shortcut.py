"""Reads a line of plain gate calls without the parser. Nearly every line of a large file is one."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.circuits import modifiers
from pytest_autoq.circuits.building import RefusalError
from pytest_autoq.circuits.model import Instruction
from pytest_autoq.circuits.qasm import arithmetic
from pytest_autoq.circuits.qasm.gates import Expansion
from pytest_autoq.circuits.qasm.statements import Interpreter
from pytest_autoq.circuits.qasm.syntax import Node, Parser
from pytest_autoq.circuits.qasm.tokens import Source
from pytest_autoq.circuits.stock import STOCK, Template
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate

_DECIMAL = r"-?[0-9]+\.[0-9]*(?:[eE][-+]?[0-9]+)?"
_SIMPLE_ANGLE = re.compile(rf" ?(?:({_DECIMAL})(\*pi)?|pi\*({_DECIMAL}))")
_SIMPLE_QUBIT = re.compile(r"\s*(?:\w+(?:\[[0-9]+\])?|\$[0-9]+)\s*")


class _NotPlainError(Exception):
    """The parser must read this line, if only to say what is wrong with it."""


class Shortcut:
    """Remembers each distinct line, gate, angle and operand, for as long as their meanings stay the same."""

    def __init__(self, interpreter: Interpreter) -> None:
        self._interpreter = interpreter
        self._changes = interpreter.changes
        self.lines: dict[str, tuple[Sequence[Instruction], int]] = {}
        self._heads: dict[str, tuple[Expansion, int]] = {}
        self._angles: dict[str, float | Parametric] = {}
        self._qubits: dict[str, int] = {}

    def forget_if_stale(self) -> None:
        if self._changes != self._interpreter.changes:
            self._changes = self._interpreter.changes
            for table in (self.lines, self._heads, self._angles, self._qubits):
                table.clear()

    def read(self, line: str) -> tuple[Template, int] | None:
        """The gates of a line and their length, or None if it needs the parser."""
        code = line.partition("//")[0]
        *calls, rest = code.split(";")
        if (rest and not rest.isspace()) or "/*" in code:
            return None
        try:
            found = self._call(calls[0]) if len(calls) == 1 else self._calls(calls)
        except (_NotPlainError, RefusalError, InputError, ArithmeticError):
            return None
        self.lines[line] = found
        return found

    def _calls(self, calls: list[str]) -> tuple[Template, int]:
        gates: list[Gate] = []
        total = 0
        for part, length in map(self._call, calls):
            gates += part
            total += length
            if len(gates) > self._interpreter.builder.most:
                raise _NotPlainError
        return gates, total

    def _call(self, call: str) -> tuple[Template, int]:
        head, bracket, operands = call.rpartition(")")
        if not bracket:
            head, _, operands = call.replace("\t", " ").lstrip().partition(" ")
        (template, length), width = self._heads.get(head + bracket) or self._head(head, bracket)
        known = self._qubits
        qubits = tuple([known[text] if text in known else self._qubit(text) for text in operands.split(",")])
        if len(qubits) != width or (width > 1 and len(set(qubits)) < width):
            raise _NotPlainError
        return modifiers.placed(template, qubits), length

    def _head(self, head: str, closer: str) -> tuple[Expansion, int]:
        name, opener, written = head.partition("(")
        name, gates = name.strip(), self._interpreter.gates
        gate = gates.own.get(name) or STOCK.get(name)
        if gate is None or bool(opener) != bool(closer):
            raise _NotPlainError
        arguments = tuple(map(self._angle, written.split(","))) if written else ()
        if len(arguments) != gate.angles:
            raise _NotPlainError
        found = self._heads[head + closer] = gates.expand(gate, arguments), gate.width
        return found

    def _angle(self, text: str) -> float | Parametric:
        if simple := _SIMPLE_ANGLE.fullmatch(text):
            return float(simple[1] or simple[3]) * (math.pi if simple[2] or simple[3] else 1.0)
        if text not in self._angles:
            self._angles[text] = arithmetic.real(self._interpreter.scope.value(self._parsed(text)))
        return self._angles[text]

    def _qubit(self, text: str) -> int:
        if not _SIMPLE_QUBIT.fullmatch(text):
            raise _NotPlainError
        wires = self._interpreter.scope.qubits(self._parsed(text))
        if not wires.single:
            raise _NotPlainError
        self._qubits[text] = wires.indices[0]
        return wires.indices[0]

    def _parsed(self, text: str) -> Node:
        parser = Parser(Source("", [text], 0), 0, self._interpreter.scope.version)
        node = parser.expression()
        if parser.next.kind != "end":
            raise _NotPlainError
        return node
