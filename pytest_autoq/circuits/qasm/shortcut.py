"""Reads a plain gate call without the parser. Nearly every statement of a large file is one."""

from __future__ import annotations

import math
import re

from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.circuits.building import RefusalError
from pytest_autoq.circuits.modifiers import placed
from pytest_autoq.circuits.qasm import arithmetic
from pytest_autoq.circuits.qasm.angles import without_needless_wrapping
from pytest_autoq.circuits.qasm.dialect import Dialect
from pytest_autoq.circuits.qasm.gates import Definition
from pytest_autoq.circuits.qasm.statements import QasmInterpreter
from pytest_autoq.circuits.qasm.syntax import Node, QasmParser
from pytest_autoq.circuits.qasm.tokens import Source
from pytest_autoq.circuits.standard_gates import Template, radians
from pytest_autoq.errors import InputError

# No part of a match can hold a comment or a string.
CALL = re.compile(
    r"\s*+((\w++)(?:\s*+\(((?:[\w\s.,+*^-]++|/(?![/*])|\([\w\s.+*^-]*+\))*+)\)|\s))([\w\s,$\[\]]++);\s*+(//.*)?"
)
_NUMBER = r"[0-9]{1,30}(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?"
_DECIMAL = re.compile(rf" ?-?{_NUMBER}").fullmatch
_MULTIPLE_OF_PI = re.compile(rf" ?(?:(-?{_NUMBER})\*pi|pi\*(-?{_NUMBER}))(?:/({_NUMBER}))?").fullmatch
_OPERAND = re.compile(r"\s*(?:\w+(?:\[[0-9]+\])?|\$[0-9]+)\s*").fullmatch


class _NotPlainError(Exception):
    """Signals that the parser must read this call, if only to say what is wrong with it."""


class Shortcut:
    """Reads plain calls, caching each gate, angle and operand. It is valid until the interpreter's `changes` grows."""

    def __init__(self, interpreter: QasmInterpreter, dialect: Dialect) -> None:
        self._dialect = dialect
        self._interpreter = interpreter
        self._own_gates = interpreter.gates.own
        self._convention = interpreter.gates.convention
        self._has_inputs = False
        self._heads: dict[str, tuple[Template, int, int]] = {}
        self._angles: dict[str, float | Parametric] = {}
        self._operands: dict[str, tuple[int, ...]] = {}

    def read(self, call: re.Match[str]) -> tuple[Template, int] | None:
        """Returns the gates for a match of `CALL` and their count of operations, or None if it needs the parser."""
        head, name, arguments, operands, _ = call.groups()
        try:
            template, length, width = self._heads.get(head) or self._gate(head, name, arguments)
            qubits = self._operands.get(operands) or self._qubits(operands)
        except (_NotPlainError, RefusalError, InputError, ArithmeticError):
            return None
        return (placed(template, qubits), length) if len(qubits) == width else None

    def _gate(self, head: str, name: str, written: str | None) -> tuple[Template, int, int]:
        gate = self._own_gates.get(name) or self._convention.gates.get(name)
        texts = written.split(",") if written else ()
        if gate is None or len(texts) != gate.angles:
            raise _NotPlainError
        if isinstance(gate, Definition):
            template, length, _ = self._interpreter.gates.expand(gate, tuple(map(self._angle, texts)))
        else:
            angles, convention = [radians(self._angle(text)) for text in texts], self._convention
            if name in convention.disputed and convention.first_use is None and convention.differs(name, angles):
                raise _NotPlainError  # The parser notes the place.
            template, length = gate.template(*angles), 1
            if self._has_inputs:
                template = without_needless_wrapping(template)
        found = self._heads[head] = template, length, gate.width
        return found

    def _angle(self, text: str) -> float | Parametric:
        if _DECIMAL(text):
            return float(text)
        if text in self._angles:
            return self._angles[text]
        if multiple := _MULTIPLE_OF_PI(text):
            return float(multiple[1] or multiple[2]) * math.pi / float(multiple[3] or 1)
        angle = self._angles[text] = arithmetic.real(self._interpreter.scope.value(self._parsed(text)))
        self._has_inputs |= isinstance(angle, Parametric)
        return angle

    def _qubits(self, text: str) -> tuple[int, ...]:
        known = self._operands
        if "," in text:
            qubits = tuple([(known.get(part) or self._qubits(part))[0] for part in text.split(",")])
            if len(set(qubits)) < len(qubits):
                raise _NotPlainError
        elif _OPERAND(text) and (wires := self._interpreter.scope.qubits(self._parsed(text))).single:
            qubits = tuple(wires.indices)
        else:
            raise _NotPlainError
        known[text] = qubits
        return qubits

    def _parsed(self, text: str) -> Node:
        parser = QasmParser(Source("", [text], 0), 0, 0, self._dialect)
        node = parser.argument()
        if parser.next.kind != "end" or parser.truncated:
            raise _NotPlainError
        return node
