"""A set of states as it was written. It becomes an automaton only once a check has chosen the order of the levels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from pytest_autoq import limits
from pytest_autoq.amplitudes.polynomial import Formula, Number, names_in
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.nondeterministic.store import TreeAutomaton
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits, merged_names


class Term(NamedTuple):
    """A number times exp(2πi · value / n) for each (value, n) in `phases`."""

    number: Number
    phases: tuple[tuple[Bits, int], ...] = ()


class Expression:
    def __init__(
        self, width: int, operands: Sequence[Expression] = (), values: Sequence[Bits] = (), symbols: Iterable[str] = ()
    ) -> None:
        limits.QUBITS.check(width, "the width of a set of states")
        self.width = width
        self.operands = tuple(operands)
        self.values = tuple(values)
        self.names: Mapping[str, int] = merged_names([*[e.names for e in operands], *[v._names for v in values]])
        """The named values that can be seen from outside, with their widths."""
        self.mentions: frozenset[str] = frozenset(self.names).union(*[operand.mentions for operand in operands])
        """Those, and the names that it would take from a precondition but keeps to itself otherwise."""
        self.forks: bool = any(operand.forks for operand in operands)
        """Whether it holds an automaton that makes choices side by side."""
        self.summed: frozenset[str] = frozenset().union(*[operand.summed for operand in operands])
        """The names that a sum in it runs over."""
        self.doubts: frozenset[str] = frozenset().union(*[operand.doubts for operand in operands])
        """Sentences on Dirac text in it that may have been meant otherwise."""
        self.symbols: frozenset[str] = frozenset(symbols).union(*[operand.symbols for operand in operands])
        self.undeclared: Mapping[str, str] = {n: at for operand in operands for n, at in operand.undeclared.items()}
        """The symbols that Dirac text uses and nothing declares, each with a place where it stands."""
        if self.undeclared:
            declared = set(symbols).union(*[operand.symbols.difference(operand.undeclared) for operand in operands])
            self.undeclared = {name: place for name, place in self.undeclared.items() if name not in declared}


class Ket(Expression):
    """A product state. A string part has the characters 0, 1, +, - and *."""

    def __init__(self, parts: Sequence[str | Bits]) -> None:
        super().__init__(sum(map(len, parts)), values=[part for part in parts if isinstance(part, Bits)])
        self.parts = tuple(parts)


class Scaled(Expression):
    def __init__(self, terms: Sequence[Term], operand: Expression) -> None:
        values = [value for term in terms for value, _ in term.phases]
        super().__init__(operand.width, [operand], values, [name for term in terms for name in names_in(term.number)])
        self.terms = tuple(terms)


class _Associative(Expression):
    """Kept flat, so that a sum built in a loop is not as deep as it is long."""

    def __init__(self, width: int, operands: Sequence[Expression]) -> None:
        super().__init__(width, operands)
        flat: list[Expression] = []
        for operand in operands:
            flat += operand.operands if type(operand) is type(self) else (operand,)
        limits.GATES.check(len(flat), "the number of parts in a set of states")
        self.operands = tuple(flat)


class Tensor(_Associative):
    def __init__(self, operands: Sequence[Expression]) -> None:
        super().__init__(sum(operand.width for operand in operands), operands)


class Sum(_Associative):
    def __init__(self, operands: Sequence[Expression]) -> None:
        super().__init__(common_width(operands, "add"), operands)


class Union(_Associative):
    def __init__(self, operands: Sequence[Expression]) -> None:
        super().__init__(common_width(operands, "take the union of"), operands)


class Intersection(Expression):
    def __init__(self, left: Expression, right: Expression) -> None:
        super().__init__(common_width([left, right], "intersect"), [left, right])


class Difference(Expression):
    def __init__(self, left: Expression, right: Expression) -> None:
        super().__init__(common_width([left, right], "take the difference of"), [left, right])
        self.names = left.names


class Where(Expression):
    def __init__(self, operand: Expression, condition: Bits | Formula) -> None:
        if isinstance(condition, Bits):
            super().__init__(operand.width, [operand], [condition])
        else:
            super().__init__(operand.width, [operand], symbols=condition.names())
        self.condition = condition
        self.outside_sum = sorted(operand.summed.intersection(self.names).difference(operand.names))
        """The condition's names that the operand only sums over. Out here they are other values."""


class Normalized(Expression):
    def __init__(self, operand: Expression) -> None:
        super().__init__(operand.width, [operand])


class Local(Expression):
    """Hides names: each use of the expression has values of its own for them."""

    def __init__(self, values: Sequence[Bits], operand: Expression) -> None:
        super().__init__(operand.width, [operand], values)
        self.bound = merged_names([value._names for value in values])
        self.names = {name: width for name, width in self.names.items() if name not in self.bound}
        self.mentions = self.mentions.difference(self.bound)


class Braces(Local):
    """As in a sum, each name also keeps its value on the right of an intersection or difference."""


class SumOver(Local):
    def __init__(self, values: Sequence[Bits], operand: Expression) -> None:
        super().__init__(values, operand)
        self.summed = self.summed.union(self.bound)


class Automaton(Expression):
    def __init__(self, automaton: TreeAutomaton) -> None:
        super().__init__(len(automaton.tables))
        self.automaton = automaton
        self.forks = automaton.forks[0][0] > 1


class Stored(Expression):
    """A family that a check computed. `named` gives the variables of the names that it keeps."""

    def __init__(self, family: Family, named: Mapping[str, Sequence[int]] | None = None) -> None:
        super().__init__(len(family.qubits), symbols=family.symbols)
        diagram = family.diagram
        diagram.settle()
        self.snapshot, (self.edge, self.valid) = diagram.snapshot(family.edge, (0, family.valid))
        self.qubits = family.qubits
        self.named = named or {}
        self.names = {name: len(variables) for name, variables in self.named.items()}
        self.mentions = frozenset(self.names)
        self.premises = family.premises
        self.error = diagram.arithmetic.error


def common_width(operands: Sequence[Expression], action: str) -> int:
    widths = list(dict.fromkeys(operand.width for operand in operands))
    if len(widths) > 1:
        raise InputError(f"cannot {action} states on {widths[0]} and on {widths[1]} qubits")
    return widths[0]
