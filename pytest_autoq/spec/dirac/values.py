"""Reads the parts of Dirac text that are written as in Python: `Bits` expressions and probabilities.

Python's own parser reads them. Nothing is evaluated but the operations listed here.
"""

from __future__ import annotations

import ast
import operator
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

from pytest_autoq import limits
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits, bits, concat, select
from pytest_autoq.spec.coefficients import phase
from pytest_autoq.spec.dirac.scanner import Scanner
from pytest_autoq.spec.probability import ProbabilityClaim, probability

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
    """Evaluates the expression from the scanner's position up to `end`, and leaves the scanner there.

    `names` gives the width of each named value, and `letters` are the one-letter variables in scope.
    """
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
    value = _ValueReader(scanner, source, names, letters).value(tree)
    scanner.position = end
    return value


class _ValueReader:
    """Evaluates a Python syntax tree, allowing only the operators, functions and methods that this module lists."""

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
                if name in self._letters and name in self._names:
                    self._doubt(node, "is the named value and not the letter, which stands only in kets. Rename one.")
                elif name in self._letters:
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
                if self._looks_like_power(node):
                    self._doubt(node, "is an XOR, as in Python. Write ** for a power, or 0b10 ^ 0b11 for XOR.")
                return _binary(op, self.value(left), self.value(right))
            case ast.Compare(left=left, ops=ops, comparators=others) if all(type(op) in _OPERATORS for op in ops):
                self._check_chain(node)
                sides = [self.value(side) for side in (left, *others)]
                if any(isinstance(side, str | list) for side in sides):
                    raise TypeError
                return reduce(operator.and_, [_OPERATORS[type(op)](*sides[i : i + 2]) for i, op in enumerate(ops)])
            case ast.Call(func=ast.Name(id="phase"), args=[_, turns]) if self._looks_like_power(turns):
                raise InputError("here `^` is XOR, as in Python: write ** for a power")
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
                return _FUNCTIONS[name](*map(self.value, arguments))
            case ast.Call(func=ast.Attribute(value=whole, attr=name), args=arguments, keywords=[]) if name in _METHODS:
                return getattr(Bits, name)(self.value(whole), *map(self.value, arguments))
        raise InputError(f"`{ast.unparse(node)[:60]}` is not an operation on named values")

    def _doubt(self, node: ast.expr, remark: str) -> None:
        start, end = (self._start + len(self._source[:at].decode()) for at in (node.col_offset, node.end_col_offset))
        self._scanner.doubt(start, end, remark)

    def _looks_like_power(self, node: ast.expr) -> bool:
        """Tells whether an XOR such as 2 ^ 3, 10^3 or x % 2^3 may be meant as a power, as `^` is elsewhere."""
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor)) or _has_names(node.right):
            return False
        left, right = node.left, node.right
        base = re.search(rb"(?<![\w.])[0-9]+$", self._source[left.col_offset : left.end_col_offset][-20:])
        if not base or (isinstance(left, ast.BinOp) and isinstance(left.op, ast.BitXor)):
            return False
        is_tight = self._source[left.end_col_offset : right.col_offset] in (b"^", b"^(")
        return (is_tight and base[0] == b"2") if _has_names(left) else (is_tight or base[0] == b"2")

    def _check_chain(self, chain: ast.Compare) -> None:
        """Refuses or warns of a chained comparison that looks like two comparisons without their brackets.

        Python reads x == 1 | y == 2 as x == (1 | y) == 2, but reads 0 < x & 3 < 2 as it is meant.
        """
        sides = [chain.left, *chain.comparators]
        for before, side, after in zip(sides, sides[1:], sides[2:], strict=False):
            parts = _bitwise_parts(side)
            if len(parts) == 1 or b"(" in self._source[before.end_col_offset : side.col_offset]:
                continue
            # The sides of the two comparisons that may have been meant.
            a, b, c, d = map(_has_names, [_bitwise_parts(before)[-1], parts[0], parts[-1], _bitwise_parts(after)[0]])
            advice = "& | and ^ bind more tightly than comparisons: write (x == 1) | (y == 2), or use `or`"
            if a and c and not (b or d):
                raise InputError(advice)
            if (a or b) and (c or d) and not (isinstance(side, ast.BinOp) and isinstance(side.op, ast.BitXor)):
                self._doubt(chain, f"is one chain, since {advice}. If the chain is meant, bracket its middle.")

    @staticmethod
    def _logical(op: ast.AST, values: list[Any]) -> list[Any]:
        is_condition = [isinstance(v, ProbabilityClaim) or (isinstance(v, Bits) and v.width == 1) for v in values]
        if isinstance(op, ast.And | ast.Or | ast.Not) and not all(is_condition):
            raise InputError("`and`, `or` and `not` take conditions, such as x != 0")
        return values


def _has_names(node: ast.expr) -> bool:
    return any(isinstance(part, ast.Name) for part in ast.walk(node))


def _bitwise_parts(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor):
        return [*_bitwise_parts(node.left), *_bitwise_parts(node.right)]
    return [node]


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
