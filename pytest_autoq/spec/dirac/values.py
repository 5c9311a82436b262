"""The parts of Dirac text that are written as in Python: `Bits` expressions and probabilities.

Python's own parser reads them. Nothing is evaluated but the operations listed here.
"""

from __future__ import annotations

import ast
import operator
import warnings
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

from pytest_autoq import limits
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits, bits, concat, select
from pytest_autoq.spec.coefficients import phase
from pytest_autoq.spec.dirac.scanner import Scanner
from pytest_autoq.spec.probability import ChanceClaim, probability

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.BitXor: operator.xor,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.Invert: operator.invert,
    ast.USub: operator.neg,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.And: operator.and_,
    ast.Or: operator.or_,
    ast.Not: operator.invert,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "concat": concat,
    "select": select,
    "phase": phase,
    "probability": probability,
}
_METHODS = ("resize", "all", "any", "parity", "lookup")


def read_value(scanner: Scanner, end: int, names: Mapping[str, int]) -> object:
    """The expression from the scanner's position up to `end`, where the scanner is left."""
    scanner.peek("")
    start = scanner.position
    source = scanner.text[start:end].replace("\n", " ").replace("≠", "!=").replace("≤", "<=").replace("≥", ">=")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval").body
    except SyntaxError as error:
        scanner.fail(f"cannot read this expression: {error.msg}", min(end, start + max((error.offset or 1) - 1, 0)))
    except (ValueError, RecursionError, MemoryError):
        scanner.fail("cannot read this expression: it is too deep, or holds a character that text cannot")
    value = _Reader(scanner, start, names).value(tree)
    scanner.position = end
    return value


class _Reader:
    def __init__(self, scanner: Scanner, start: int, names: Mapping[str, int]) -> None:
        self._scanner = scanner
        self._start = start
        self._names = names

    def value(self, node: ast.expr) -> Any:
        with self._scanner.nested(), self._scanner.blaming(self._start + node.col_offset):
            try:
                return self._value(node)
            except InputError:
                raise
            except (TypeError, ValueError, AttributeError):
                raise InputError(f"the parts of `{ast.unparse(node)[:60]}` do not fit its operation") from None

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() | str() as constant):
                return constant
            case ast.Name(id=name):
                if name not in self._names:
                    raise InputError(f"the name {name!r} has no width: declare it once in a ket, as in [{name}:4]")
                return bits(name, self._names[name])
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return [self.value(item) for item in items]
            case ast.Slice(lower=lower, upper=upper, step=step):
                return slice(*[part and self.value(part) for part in (lower, upper, step)])
            case ast.Subscript(value=whole, slice=index):
                return Bits.__getitem__(self.value(whole), self.value(index))
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](*self._logical(op, [self.value(operand)]))
            case ast.BoolOp(op=op, values=parts):
                return reduce(_OPERATORS[type(op)], self._logical(op, [self.value(part) for part in parts]))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _binary(op, self.value(left), self.value(right))
            case ast.Compare(left=left, ops=ops, comparators=others) if all(type(op) in _OPERATORS for op in ops):
                sides = [self.value(side) for side in (left, *others)]
                return reduce(operator.and_, [_OPERATORS[type(op)](*sides[i : i + 2]) for i, op in enumerate(ops)])
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
                return _FUNCTIONS[name](*map(self.value, arguments))
            case ast.Call(func=ast.Attribute(value=whole, attr=name), args=arguments, keywords=[]) if name in _METHODS:
                return getattr(Bits, name)(self.value(whole), *map(self.value, arguments))
        raise InputError(f"`{ast.unparse(node)[:60]}` is not an operation on named values")

    @staticmethod
    def _logical(op: ast.AST, values: list[Any]) -> list[Any]:
        is_condition = [isinstance(v, ChanceClaim) or (isinstance(v, Bits) and v.width == 1) for v in values]
        if isinstance(op, ast.And | ast.Or | ast.Not) and not all(is_condition):
            raise InputError("`and`, `or` and `not` take conditions, such as x != 0")
        return values


def _binary(op: ast.operator, left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):
        grown = {ast.Pow: left.bit_length() * right, ast.LShift: right}.get(type(op), 0)
        limits.NUMBER_BITS.check(grown + left.bit_length() + right.bit_length(), "a number")
    elif isinstance(left, str | list) or isinstance(right, str | list):
        # Patterns may be repeated and joined, as in "0" * 8.
        text, other = (left, right) if isinstance(left, str) else (right, left)
        if not isinstance(text, str) or not isinstance(op, ast.Mult | ast.Add):
            raise TypeError
        limits.QUBITS.check(len(text) * (other if isinstance(other, int) else 2), "a pattern")
    elif isinstance(op, ast.Pow):
        raise TypeError
    return _OPERATORS[type(op)](left, right)
