"""The parts of Dirac text that are written as in Python: `Bits` expressions and probabilities.

Python's own parser reads them. Nothing is evaluated but the operations listed here.
"""

from __future__ import annotations

import ast
import operator
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from itertools import pairwise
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
_COMMENT_ADVICE = " (here `//` divides; begin a comment with #)"


def read_value(scanner: Scanner, end: int, names: Mapping[str, int], letters: Collection[str]) -> object:
    """The expression from the scanner's position up to `end`, where the scanner is left. It may use no `letters`."""
    scanner.peek("")
    start = scanner.position
    source = re.sub(r"\s", " ", scanner.text[start:end]).replace("≠", "!=").replace("≤", "<=").replace("≥", ">=")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval").body
    except SyntaxError as error:
        cause = f"cannot read this expression: {error.msg}{_COMMENT_ADVICE * ('//' in source)}"
        scanner.fail(cause, min(end, start + max((error.offset or 1) - 1, 0)))
    except (ValueError, RecursionError, MemoryError):
        scanner.fail("cannot read this expression: it is too deep, or holds a character that text cannot")
    value = _Reader(scanner, source, names, letters).value(tree)
    scanner.position = end
    return value


class _Reader:
    def __init__(self, scanner: Scanner, source: str, names: Mapping[str, int], letters: Collection[str]) -> None:
        self._scanner = scanner
        self._start = scanner.position
        self._source = source.encode()  # Python counts columns in bytes.
        self._names = names
        self._letters = letters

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
                if name in self._letters:
                    raise InputError(f"the letter {name} can stand only in a ket: use a named value, as in [{name}:4]")
                if name not in self._names:
                    advice = _COMMENT_ADVICE * (b"//" in self._source[: node.col_offset])
                    raise InputError(f"the name {name!r} has no width: declare it in a ket, as in [{name}:4]{advice}")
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
                sides = [self.value(left), self.value(right)]
                if isinstance(op, ast.BitXor):
                    self._refuse_power(left, right, are_numbers=all(isinstance(side, int) for side in sides))
                return _binary(op, *sides)
            case ast.Compare(left=left, ops=ops, comparators=others) if all(type(op) in _OPERATORS for op in ops):
                self._refuse_unbracketed([left, *others])
                sides = [self.value(side) for side in (left, *others)]
                if any(isinstance(side, str | list) for side in sides):
                    raise TypeError
                return reduce(operator.and_, [_OPERATORS[type(op)](*sides[i : i + 2]) for i, op in enumerate(ops)])
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
                return _FUNCTIONS[name](*map(self.value, arguments))
            case ast.Call(func=ast.Attribute(value=whole, attr=name), args=arguments, keywords=[]) if name in _METHODS:
                return getattr(Bits, name)(self.value(whole), *map(self.value, arguments))
        raise InputError(f"`{ast.unparse(node)[:60]}` is not an operation on named values")

    def _refuse_power(self, left: ast.expr, right: ast.expr, *, are_numbers: bool) -> None:
        """Elsewhere in the text `^` is a power, so 2^3 and x % 2^3 are hardly meant as XOR."""
        base = re.search(rb"(?<![\w.])[0-9]+$", self._source[left.col_offset : left.end_col_offset][-20:])
        is_tight = self._source[left.end_col_offset : right.col_offset] in (b"^", b"^(")
        in_chain = isinstance(left, ast.BinOp) and isinstance(left.op, ast.BitXor)
        if base and (are_numbers or (is_tight and base[0] == b"2" and not in_chain and isinstance(left, ast.BinOp))):
            raise InputError("here `^` is XOR, as in Python: write ** for a power, or 0b10 ^ 0b11 for XOR")

    def _refuse_unbracketed(self, sides: list[ast.expr]) -> None:
        """Python reads x == 1 | y == 2 as the chain x == (1 | y) == 2."""
        for before, side in pairwise(sides[:-1]):
            is_bitwise = isinstance(side, ast.BinOp) and isinstance(side.op, ast.BitAnd | ast.BitOr | ast.BitXor)
            if is_bitwise and b"(" not in self._source[before.end_col_offset : side.col_offset]:
                raise InputError("& | and ^ bind more tightly than comparisons: write (x == 1) | (y == 2), or use `or`")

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
