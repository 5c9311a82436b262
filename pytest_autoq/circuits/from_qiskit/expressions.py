"""Translates Qiskit's classical conditions and expressions into `Bits`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from pytest_autoq.circuits.building import RefusalError
from pytest_autoq.circuits.classical import OPERATIONS, Integer, combine, word
from pytest_autoq.logic.bits import Bits, constant

Storage = Mapping[Any, Sequence[int]]
"""This maps each `Clbit` and `Var` to its classical bits, least significant first."""

_SYMBOLS = {
    "BIT_AND": "&",
    "BIT_OR": "|",
    "BIT_XOR": "^",
    "LOGIC_AND": "&",
    "LOGIC_OR": "|",
    "EQUAL": "==",
    "NOT_EQUAL": "!=",
    "LESS": "<",
    "LESS_EQUAL": "<=",
    "GREATER": ">",
    "GREATER_EQUAL": ">=",
    "SHIFT_LEFT": "<<",
    "SHIFT_RIGHT": ">>",
    "ADD": "+",
    "SUB": "-",
    "MUL": "*",
}


def width_of(kind: Any) -> int:
    if kind.kind is types.Bool:
        return 1
    if kind.kind is types.Uint:
        return int(kind.width)
    raise RefusalError(f"classical values of type {kind} are not supported; use Bool or Uint")


def condition(test: Any, storage: Storage) -> Bits:
    """Translates the condition of an `if` or a `while`, an expression or a (target, value) pair, into one bit."""
    if isinstance(test, tuple):
        target, wanted = test
        return combine(
            "==", Integer(value(target, storage)), int(bool(wanted) if isinstance(target, Clbit) else wanted)
        ).bits
    return Integer(value(test, storage)).truth


def location(node: Any, storage: Storage) -> Sequence[int]:
    """Returns the classical bits of something that can be stored to, least significant first."""
    if isinstance(node, expr.Index):
        if not isinstance(node.index, expr.Value):
            raise RefusalError("a store to an index that is computed is not supported; use a constant index")
        return [_element(location(node.target, storage), node.index.value)]
    if isinstance(node, expr.Var) and not node.standalone:
        node = node.var
    parts = list(node) if isinstance(node, ClassicalRegister) else [node]
    if not parts or not all(part in storage for part in parts):
        raise RefusalError(f"{node} has no bits in this circuit")
    return [bit for part in parts for bit in storage[part]]


def _element(bits: Sequence[Any], index: int) -> Any:
    if index >= len(bits):
        raise RefusalError(f"the index {index} is out of range for {len(bits)} bits")
    return bits[index]


def value(node: Any, storage: Storage) -> Bits:
    """Translates a bit, a register or a classical expression into `Bits`."""
    if isinstance(node, Clbit | ClassicalRegister | expr.Var):
        return word(location(node, storage)[::-1])
    width = width_of(node.type)
    if isinstance(node, expr.Value):
        return constant(int(node.value), width)
    if isinstance(node, expr.Cast):
        operand = Integer(value(node.operand, storage))
        return operand.truth if node.type.kind is types.Bool else operand.resized(width)
    if isinstance(node, expr.Index):
        target = value(node.target, storage)
        if isinstance(node.index, expr.Value):
            return target[_element(range(target.width)[::-1], node.index.value)]
        return (target >> value(node.index, storage))[-1]
    if isinstance(node, expr.Unary) and node.op.name in ("BIT_NOT", "LOGIC_NOT"):
        return ~value(node.operand, storage)
    if isinstance(node, expr.Binary) and node.op.name in _SYMBOLS:
        result: Bits = OPERATIONS[_SYMBOLS[node.op.name]](value(node.left, storage), value(node.right, storage))
        return Integer(result).resized(width)
    if isinstance(node, expr.Binary) and node.op.name == "DIV":
        divisor = int(node.right.value) if isinstance(node.right, expr.Value) else Integer(value(node.right, storage))
        return combine("/", Integer(value(node.left, storage)), divisor).resized(width)
    raise RefusalError(f"the classical expression {node} is not supported; use logic, comparisons and arithmetic")
