"""Tracks what OpenQASM's names stand for, and evaluates expressions over them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from pytest_autoq import limits
from pytest_autoq.circuits.building import RefusalError, refuse_over
from pytest_autoq.circuits.classical import DEFAULT_WIDTH, Integer, combine, word
from pytest_autoq.circuits.qasm import arithmetic
from pytest_autoq.circuits.qasm.arithmetic import CONSTANTS, BitString, Value, shown
from pytest_autoq.circuits.qasm.syntax import Node
from pytest_autoq.circuits.qasm.tokens import Token
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits, concat


class Wires(NamedTuple):
    """Lists the qubits or classical bits of a register, or of a selection from one, in the order of their indices."""

    indices: Sequence[int]
    quantum: bool
    single: bool
    """This is true for one wire that is not a register, and so is repeated in a broadcast."""


@dataclass
class Variable:
    """Represents a classical variable. It has a known `value` until a measurement can affect it, and then `bits`."""

    kind: str
    width: int | None
    value: Value | None = None
    constant: bool = False
    bits: Sequence[int] | None = None
    """These classical bits hold the variable, least significant first."""
    single: bool = False
    was_read: bool = False
    local: bool = False


class Scope:
    """Holds the declared names, with one level for each open block, and evaluates expressions and operands."""

    def __init__(self, version: int, names: dict[str, Wires | Variable] | None = None) -> None:
        self.version = version
        self.levels = [names or {}]
        self.physical_qubits = 0
        self.allows_physical = True
        self._words: dict[Sequence[int], Bits] = {}

    @contextmanager
    def inner(self) -> Iterator[None]:
        self.levels.append({})
        try:
            yield
        finally:
            self.levels.pop()

    def declare(self, name: Token, meaning: Wires | Variable) -> None:
        if name.text in self.levels[-1] or name.text in ("pi", "π"):
            raise name.error(f"{name.shown} is already declared")
        self.levels[-1][name.text] = meaning

    def get(self, name: str) -> Wires | Variable | None:
        for level in reversed(self.levels):
            if name in level:
                return level[name]
        return None

    def find(self, name: Token) -> Wires | Variable:
        if (meaning := self.get(name.text)) is None:
            raise name.error(f"{name.shown} is not declared")
        return meaning

    def value(self, node: Node) -> Value:
        try:
            return self._value(node)
        except InputError:
            raise
        except (RefusalError, ArithmeticError, ValueError) as error:
            raise node.token.error(explained(error)) from None

    def _value(self, node: Node) -> Value:
        token = node.token
        match node.kind:
            case "number":
                return arithmetic.number(token.text)
            case "name":
                if token.text in CONSTANTS and self.get(token.text) is None:
                    return CONSTANTS[token.text]
                return self._read(self.find(token), token)
            case "chain":
                total = self.value(node.parts[0])
                for step in node.parts[1:]:
                    symbol = step.token.text
                    if symbol == "++":
                        raise step.token.error("++ joins registers only in a let statement")
                    if symbol in ("&&", "||") and isinstance(total, int) and bool(total) == (symbol == "||"):
                        total = arithmetic.truth(total)
                    else:
                        total = arithmetic.binary(symbol, total, self.value(step.parts[0]), self.version)
                return total
            case "unary":
                return arithmetic.unary(token.text, self.value(node.parts[0]), self.version)
            case "function":
                return arithmetic.call(token.text, [self.value(part) for part in node.parts], self.version)
            case "string":
                return arithmetic.bit_string(token.text)
            case "cast":
                return arithmetic.converted(self.value(node.parts[1]), *self.type(node.parts[0]))
            case "index":
                return self._selected_bits(node)
        raise token.error(f"a number is needed here, not {token.shown}")

    def _read(self, meaning: Wires | Variable, name: Token) -> Value:
        if isinstance(meaning, Wires):
            if meaning.quantum:
                raise name.error(f"{name.shown} holds qubits, and a number is needed here")
            if not meaning.indices:
                raise name.error(f"{name.shown} has no bits")
            return Integer(self._word(meaning.indices))
        meaning.was_read = True
        if meaning.value is not None:
            return meaning.value
        if meaning.bits is None:
            raise name.error(f"{name.shown} has not been given a value")
        return Integer(self._word(meaning.bits), meaning.kind == "int")

    def _word(self, bits: Sequence[int]) -> Bits:
        key = bits if isinstance(bits, range) else tuple(bits)
        if key not in self._words:
            self._words[key] = word(bits[::-1])
        return self._words[key]

    def _selected_bits(self, node: Node) -> Value:
        base, selector = node.parts
        index = None if selector.kind in ("range", "list") else arithmetic.whole(self.value(selector))
        meaning = self.get(base.token.text) if base.kind == "name" else None
        in_bits = isinstance(meaning, Wires) or (meaning is not None and meaning.bits is not None)
        if in_bits and not isinstance(index, Integer):
            return self._read(self._select(self.wires(base), node, index), node.token)
        value = arithmetic.bits_of(self.value(base))
        if isinstance(index, Integer):
            return Integer(combine(">>", value, index).resized(1))
        width = meaning.width if isinstance(meaning, Variable) else None
        width = value.bits.width if isinstance(value, Integer) else getattr(value, "width", width)
        every = Wires(range(width or DEFAULT_WIDTH), quantum=False, single=False)
        chosen = self._select(every, node, index).indices
        if isinstance(value, Integer):
            return Integer(concat(*(value.bits[-1 - position] for position in reversed(chosen))))
        return BitString(sum((value >> position & 1) << place for place, position in enumerate(chosen)), len(chosen))

    def integer(self, node: Node) -> int:
        value = self.value(node)
        try:
            value = arithmetic.whole(value)
        except RefusalError as error:
            raise node.token.error(error) from None
        if isinstance(value, Integer):
            raise node.token.error("this number must not depend on a measurement; use if statements instead")
        return value

    def size(self, node: Node, smallest: int = 1) -> int | None:
        if node.kind == "absent":
            return None
        size = self.integer(node)
        if size < smallest:
            raise node.token.error(f"a size must be at least {smallest}, not {shown(size)}")
        if size > limits.QUBITS.value:
            raise node.token.error(f"the size {shown(size)} is {limits.QUBITS.complaint()}")
        return size

    def type(self, declared: Node) -> tuple[str, int | None]:
        """Returns a declared type's kind and width. A scalar `bit` converts like a `bool`, which `bit[1]` does not."""
        kind, size = declared.token.text, self.size(declared.parts[0])
        return ("bool", 1) if kind in ("bit", "bool") and size is None else (kind, size)

    def range(self, node: Node, size: int | None = None) -> range:
        """Evaluates a range with both ends included. Given a register's `size`, an end may be missing or negative."""
        first, step, last = (None if part.kind == "absent" else self.integer(part) for part in node.parts)
        if step == 0:
            raise node.token.error("the step of a range cannot be 0")
        step = step or 1
        if size is not None:
            ends = (0, size - 1) if step > 0 else (size - 1, 0)
            first = ends[0] if first is None else self._position(first, size, node.parts[0])
            last = ends[1] if last is None else self._position(last, size, node.parts[2])
        if first is None or last is None:
            raise node.token.error("the range of a loop needs both of its ends")
        return range(first, last + (1 if step > 0 else -1), step)

    def _position(self, index: int, size: int, node: Node) -> int:
        if not (-size if self.version == 3 else 0) <= index < size:
            raise node.token.error(f"the index {shown(index)} is out of range for a register of size {size}")
        return index % size

    def _select(self, register: Wires, node: Node, index: int | None = None) -> Wires:
        """Returns the wires that an index node selects. `index` is the selector's value, if that is known already."""
        selector, indices = node.parts[1], register.indices
        if register.single:
            raise node.token.error(f"{node.token.shown} is not a register, so it takes no index")
        if index is not None:
            chosen = [indices[self._position(index, len(indices), selector)]]
        elif selector.kind == "range":
            chosen = [indices[position] for position in self.range(selector, len(indices))]
        else:
            parts = selector.parts if selector.kind == "list" else (selector,)
            chosen = [indices[self._position(self.integer(part), len(indices), part)] for part in parts]
        if not chosen:
            raise selector.token.error("this selects nothing; a range that counts down needs a step, as in [3:-1:0]")
        return Wires(chosen, register.quantum, selector.kind not in ("range", "list"))

    def wires(self, node: Node) -> Wires:
        token = node.token
        if node.kind == "index":
            return self._select(self.wires(node.parts[0]), node)
        if node.kind == "physical":
            return self._physical(token)
        if node.kind == "chain" and all(step.token.text == "++" for step in node.parts[1:]):
            return self._joined([node.parts[0], *(step.parts[0] for step in node.parts[1:])])
        meaning = self.find(token) if node.kind == "name" else None
        if isinstance(meaning, Variable) and meaning.value is None and meaning.bits is not None:
            return Wires(meaning.bits, quantum=False, single=meaning.single)
        if not isinstance(meaning, Wires):
            raise token.error(f"qubits or bits are needed here, not {token.shown}")
        return meaning

    def _physical(self, token: Token) -> Wires:
        if not self.allows_physical:
            raise token.error("a physical qubit cannot be mixed with declared qubits; use one kind throughout")
        index = int(arithmetic.number(token.text[1:]))
        refuse_over(limits.QUBITS, index + 1, "this physical qubit")
        self.physical_qubits = max(self.physical_qubits, index + 1)
        return Wires((index,), quantum=True, single=True)

    def _joined(self, nodes: Sequence[Node]) -> Wires:
        quantum = self.wires(nodes[0]).quantum
        indices: list[int] = []
        for node in nodes:
            part = self.wires(node)
            indices += part.indices
            if part.quantum != quantum or len(set(indices)) < len(indices):
                raise node.token.error("++ joins qubits with other qubits, or bits with other bits")
        return Wires(indices, quantum, single=False)

    def qubits(self, node: Node) -> Wires:
        wires = self.wires(node)
        if not wires.quantum:
            raise node.token.error(f"{node.token.shown} holds classical bits, and qubits are needed here")
        return wires


def explained(error: Exception) -> str:
    """Returns the message for an error that evaluating an expression raised."""
    if isinstance(error, ZeroDivisionError):
        return "this divides by zero"
    if isinstance(error, OverflowError):
        return "this number is too large for floating point"
    return str(error) if isinstance(error, RefusalError) else f"this has no real value ({error})"
