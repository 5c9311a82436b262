"""Turns Cirq's measurement keys into classical bits, and its conditions on those keys into `Bits` expressions."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial, reduce
from typing import Any

import cirq
import sympy

from pytest_autoq.circuits.building import ProgramBuilder, RefusalError
from pytest_autoq.circuits.classical import Integer, combine, word
from pytest_autoq.logic.bits import Bits, select

_CONNECTIVES = {sympy.And: operator.and_, sympy.Or: operator.or_, sympy.Xor: operator.xor}
_ARITHMETIC = {sympy.Add: "+", sympy.Mul: "*", sympy.Mod: "%"}
_HIGHEST_POWER = 64


class Records:
    """Tracks the records of each measurement key. A record is the classical bits that one measurement wrote."""

    def __init__(self, builder: ProgramBuilder) -> None:
        self._builder = builder
        self._records: dict[str, list[Sequence[int]]] = {}
        self._looped: set[str] = set()
        self._counted_back: set[str] = set()
        self._loops = 0

    @contextmanager
    def in_loop(self) -> Iterator[None]:
        if not self._loops:
            self._counted_back.clear()
        self._loops += 1
        yield
        self._loops -= 1

    def new(self, key: str, width: int) -> Sequence[int]:
        """Returns the bits for a measurement. A loop reuses the key's last record, which the next round must find."""
        records = self._records.setdefault(key, [])
        if records and len(records[-1]) != width:
            raise RefusalError(f"the key {key!r} has measured {len(records[-1])} qubits before, and now {width}")
        if self._loops:
            self._looped.add(key)
            if key in self._counted_back:
                raise _history_lost(key)
        if not (records and self._loops):
            records.append(self._builder.new_bits([key] if width == 1 else (f"{key}[{i}]" for i in range(width))))
        return records[-1]

    def _bits(self, key: object, index: int = -1) -> Sequence[int]:
        name = str(key)
        records = self._records.get(name, [])
        if index != -1:
            if name in self._looped:
                raise _history_lost(name)
            self._counted_back.add(name)
        if not records:
            raise RefusalError(f"its condition reads the key {name!r}, which has not been measured yet")
        if not -len(records) <= index < len(records):
            raise RefusalError(f"its condition reads record {index} of the key {name!r}, which has {len(records)}")
        return records[index]

    def condition(self, condition: Any) -> Bits:
        """Translates the condition of a classically controlled operation into a one-bit expression."""
        if type(condition) is cirq.KeyCondition:
            return Integer(word(self._bits(condition.key, condition.index))).truth
        if type(condition) is cirq.BitMaskKeyCondition:
            value = Integer(word(self._bits(condition.key, condition.index)))
            masked = value if condition.bitmask is None else combine("&", value, int(condition.bitmask))
            return combine("==" if condition.equal_target else "!=", masked, int(condition.target_value)).bits
        if type(condition) is cirq.SympyCondition:
            return self._truth(condition.expr)
        raise RefusalError(
            f"a {type(condition).__name__} is not supported; use a key, a BitMaskKeyCondition or a SymPy expression"
        )

    def _truth(self, expression: Any) -> Bits:
        return Integer.of(self._value(expression)).truth

    def _value(self, expression: Any) -> Integer | int:
        kind, arguments = type(expression), expression.args
        if expression is sympy.true or expression is sympy.false:
            return int(bool(expression))
        if expression.is_Number and expression.is_finite and expression % 1 == 0:
            return int(expression)
        if kind is sympy.Indexed and len(expression.indices) == 1 and expression.indices[0].is_Integer:
            bits, index = self._bits(expression.base.name), int(expression.indices[0])
            if not -len(bits) <= index < len(bits):
                raise RefusalError(f"its condition reads {expression}, but that key has {len(bits)} bits")
            return Integer(word([bits[index]]))
        if isinstance(expression, sympy.Symbol):
            return Integer(word(self._bits(expression.name)))
        if expression.is_Relational:
            if len({isinstance(side, sympy.Expr) for side in arguments}) > 1:
                raise RefusalError(
                    f"{expression} in its condition compares a number with a truth value, and to SymPy 1 is not True; "
                    "compare a key with 0 or 1"
                )
            return combine(expression.rel_op, *map(self._value, arguments))
        if kind in _ARITHMETIC:
            return reduce(partial(combine, _ARITHMETIC[kind]), map(self._value, arguments))
        if kind is sympy.Pow and arguments[1].is_Integer and 0 < arguments[1] <= _HIGHEST_POWER:
            return reduce(partial(combine, "*"), [self._value(arguments[0])] * int(arguments[1]))
        if kind in _CONNECTIVES:
            return Integer(reduce(_CONNECTIVES[kind], map(self._truth, arguments)))
        if kind is sympy.Not:
            return Integer(~self._truth(arguments[0]))
        if kind is sympy.ITE:
            return Integer(select(*map(self._truth, arguments)))
        if kind in (sympy.Implies, sympy.Equivalent):
            return self._value(expression.to_nnf(simplify=False))
        raise RefusalError(
            f"{expression} in its condition is not supported; use whole numbers, + - * %, comparisons and logic"
        )


def _history_lost(key: str) -> RefusalError:
    return RefusalError(f"a loop measures the key {key!r}, so only its last record can be read; use another key")
