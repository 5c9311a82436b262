"""Represents a set of states as the expression tree that the user wrote.

It becomes an automaton only once a check has chosen the order of the levels.
"""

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
    """Represents `number` multiplied by exp(2πi · value / n) for each (value, n) in `phases`."""

    number: Number
    phases: tuple[tuple[Bits, int], ...] = ()


class Expression:
    """Represents a set of states on `width` qubits. Each subclass is one way to make or combine such sets."""

    def __init__(
        self, width: int, operands: Sequence[Expression] = (), values: Sequence[Bits] = (), symbols: Iterable[str] = ()
    ) -> None:
        limits.QUBITS.check(width, "the width of a set of states")
        self.width = width
        self.operands = tuple(operands)
        self.values = tuple(values)
        self.names: Mapping[str, int] = merged_names([*[e.names for e in operands], *[v._names for v in values]])
        """This maps each named value that is visible from outside the expression to its width."""
        self.mentions: frozenset[str] = frozenset(self.names).union(*[operand.mentions for operand in operands])
        """This holds `names`, and also the names that stay private unless a precondition binds them."""
        self.forks: bool = any(operand.forks for operand in operands)
        """This is true if it holds a nondeterministic automaton whose branches make choices side by side."""
        self.summed: frozenset[str] = frozenset().union(*[operand.summed for operand in operands])
        """These are the names that some sum in the expression runs over."""
        self.doubts: frozenset[str] = frozenset().union(*[operand.doubts for operand in operands])
        """These sentences warn of Dirac text in the expression that may have been meant otherwise."""
        self.symbols: frozenset[str] = frozenset(symbols).union(*[operand.symbols for operand in operands])
        self.undeclared: Mapping[str, str] = {n: at for operand in operands for n, at in operand.undeclared.items()}
        """This maps each symbol that Dirac text uses and nothing declares to a place where it is used."""
        if self.undeclared:
            declared = set(symbols).union(*[operand.symbols.difference(operand.undeclared) for operand in operands])
            self.undeclared = {name: place for name, place in self.undeclared.items() if name not in declared}


class Ket(Expression):
    """Represents a product state. Each part is a `Bits` value, or a string of the characters 0, 1, +, - and *."""

    def __init__(self, parts: Sequence[str | Bits]) -> None:
        super().__init__(sum(map(len, parts)), values=[part for part in parts if isinstance(part, Bits)])
        self.parts = tuple(parts)


class Scaled(Expression):
    """Multiplies each member of the operand by the sum of `terms`."""

    def __init__(self, terms: Sequence[Term], operand: Expression) -> None:
        values = [value for term in terms for value, _ in term.phases]
        super().__init__(operand.width, [operand], values, [name for term in terms for name in names_in(term.number)])
        self.terms = tuple(terms)


class _Associative(Expression):
    """Flattens nested uses of one operation, so that a sum built in a loop is not as deep as it is long."""

    def __init__(self, width: int, operands: Sequence[Expression]) -> None:
        super().__init__(width, operands)
        flat: list[Expression] = []
        for operand in operands:
            flat += operand.operands if type(operand) is type(self) else (operand,)
        limits.GATES.check(len(flat), "the number of parts in a set of states")
        self.operands = tuple(flat)


class Tensor(_Associative):
    """Represents the tensor products of one member from each operand."""

    def __init__(self, operands: Sequence[Expression]) -> None:
        super().__init__(sum(operand.width for operand in operands), operands)


class Sum(_Associative):
    """Represents the vector sums of one member from each operand."""

    def __init__(self, operands: Sequence[Expression]) -> None:
        super().__init__(common_width(operands, "add"), operands)


class Union(_Associative):
    """Represents the states that are members of any operand."""

    def __init__(self, operands: Sequence[Expression]) -> None:
        super().__init__(common_width(operands, "take the union of"), operands)


class Intersection(Expression):
    """Keeps the members of the left operand that are also in the right one."""

    def __init__(self, left: Expression, right: Expression) -> None:
        super().__init__(common_width([left, right], "intersect"), [left, right])


class Difference(Expression):
    """Keeps the members of the left operand that are not in the right one. Only the left's names stay visible."""

    def __init__(self, left: Expression, right: Expression) -> None:
        super().__init__(common_width([left, right], "take the difference of"), [left, right])
        self.names = left.names


class Where(Expression):
    """Restricts the operand by a condition on named values, or by a constraint on symbolic amplitudes."""

    def __init__(self, operand: Expression, condition: Bits | Formula) -> None:
        if isinstance(condition, Bits):
            super().__init__(operand.width, [operand], [condition])
        else:
            super().__init__(operand.width, [operand], symbols=condition.names())
        self.condition = condition
        self.outside_sum = sorted(operand.summed.intersection(self.names).difference(operand.names))
        """The condition uses these names, which the operand only sums over. Outside the sum they are other values."""


class Normalized(Expression):
    """Scales each member of the operand to norm 1."""

    def __init__(self, operand: Expression) -> None:
        super().__init__(operand.width, [operand])


class Local(Expression):
    """Hides the names of `values`, so that each use of the expression has values of its own for them."""

    def __init__(self, values: Sequence[Bits], operand: Expression) -> None:
        super().__init__(operand.width, [operand], values)
        self.bound = merged_names([value._names for value in values])
        self.names = {name: width for name, width in self.names.items() if name not in self.bound}
        self.mentions = self.mentions.difference(self.bound)


class Braces(Local):
    """Hides the names that braces bind in Dirac text.

    As in a sum, each name also keeps its value on the right of an intersection or difference.
    """


class SumOver(Local):
    """Adds up the operand over every value of the names that it binds."""

    def __init__(self, values: Sequence[Bits], operand: Expression) -> None:
        super().__init__(values, operand)
        self.summed = self.summed.union(self.bound)


class Automaton(Expression):
    """Represents a set that is given as an explicit tree automaton."""

    def __init__(self, automaton: TreeAutomaton) -> None:
        super().__init__(len(automaton.tables))
        self.automaton = automaton
        self.forks = automaton.forks[0][0] > 1


class Stored(Expression):
    """Holds a copy of a `Family` that a check computed. `named` gives the index variables of each name it keeps."""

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
    """Returns the width that all the operands share, or raises an `InputError` that says it cannot `action` them."""
    widths = list(dict.fromkeys(operand.width for operand in operands))
    if len(widths) > 1:
        raise InputError(f"cannot {action} states on {widths[0]} and on {widths[1]} qubits")
    return widths[0]
