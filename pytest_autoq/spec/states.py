"""`StateSet` and the ways to make one."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, SupportsIndex

from pytest_autoq import limits
from pytest_autoq.amplitudes.polynomial import ALWAYS, NEVER
from pytest_autoq.budget import Budget
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits, constant, require_condition
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec import printing, queries, tables, terms, timbuk
from pytest_autoq.spec.coefficients import Constraint, Factor, coefficient

_MOST_AMPLITUDES_LISTED = 1 << 24


class StateSet:
    """An immutable set of quantum states. The leftmost qubit is the first, and the most significant bit.

    A question about a set that takes over a minute raises `InconclusiveError`.
    """

    __module__ = "pytest_autoq"
    __slots__ = ("_expression",)
    __array_ufunc__ = None  # NumPy's scalars then defer to the reflected operators.

    def __init__(self, expression: ex.Expression) -> None:
        if not isinstance(expression, ex.Expression):
            raise InputError("make a StateSet with ket(), dirac(), from_vector(), from_transitions() or load_states()")
        self._expression = expression

    @property
    def num_qubits(self) -> int:
        return self._expression.width

    def _joined(self, kind: Callable[[list[ex.Expression]], ex.Expression], other: object) -> StateSet:
        if not isinstance(other, StateSet):
            return NotImplemented  # type: ignore[no-any-return]
        return StateSet(kind([self._expression, other._expression]))

    def __add__(self, other: StateSet) -> StateSet:
        return self._joined(ex.Sum, other)

    def __radd__(self, other: int) -> StateSet:
        """Lets the built-in `sum` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __sub__(self, other: StateSet) -> StateSet:
        return self + -other if isinstance(other, StateSet) else NotImplemented

    def __neg__(self) -> StateSet:
        return self * -1

    def __mul__(self, other: Factor) -> StateSet:
        if isinstance(other, StateSet):
            raise InputError("states do not multiply with *; their tensor product is written s @ t")
        factor = coefficient(other)
        return NotImplemented if factor is None else StateSet(ex.Scaled(factor._terms, self._expression))

    __rmul__ = __mul__

    def __truediv__(self, other: Factor) -> StateSet:
        return NotImplemented if (factor := coefficient(other)) is None else self * (1 / factor)

    def __matmul__(self, other: StateSet) -> StateSet:
        return self._joined(ex.Tensor, other)

    def __pow__(self, count: int) -> StateSet:
        if not isinstance(count, SupportsIndex) or operator.index(count) < 0:
            raise InputError(f"a tensor power must be an int, zero or more, not {count!r}")
        limits.QUBITS.check(count * max(1, self.num_qubits), "the width of a tensor power")
        return StateSet(ex.Tensor([self._expression] * count))

    def __or__(self, other: StateSet) -> StateSet:
        return self._joined(ex.Union, other)

    def __and__(self, other: StateSet) -> StateSet:
        return self._joined(lambda pair: ex.Intersection(*pair), other)

    def without(self, other: StateSet) -> StateSet:
        """The members that are not in `other`."""
        return StateSet(ex.Difference(self._expression, _expression_of(other, "without()")))

    def normalized(self) -> StateSet:
        """Every member scaled to length 1."""
        return StateSet(ex.Normalized(self._expression))

    def where(self, condition: Bits | Constraint) -> StateSet:
        """The members whose named values, or symbolic amplitudes, satisfy `condition`."""
        if isinstance(condition, Constraint):
            if condition._formula not in (ALWAYS, NEVER):
                return StateSet(ex.Where(self._expression, condition._formula))
            condition = constant(int(bool(condition)))
        require_condition(condition, "where()")
        return StateSet(ex.Where(self._expression, condition))

    def __le__(self, other: StateSet) -> bool:
        if not isinstance(other, StateSet):
            return NotImplemented
        ex.common_width([self._expression, other._expression], "compare")
        with queries.deciding(Budget()) as budget:
            return queries.includes(self._expression, other._expression, budget)

    def __lt__(self, other: StateSet) -> bool:
        return self <= other and not other <= self if isinstance(other, StateSet) else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, StateSet):
            return NotImplemented
        return self.num_qubits == other.num_qubits and self <= other <= self

    def __hash__(self) -> int:
        return hash(self.num_qubits)

    def __contains__(self, state: StateSet) -> bool:
        with queries.deciding(Budget()) as budget:
            queries.only_member(_expression_of(state, "`in`"), budget)
        return state.num_qubits == self.num_qubits and state <= self

    def __bool__(self) -> bool:
        with queries.deciding(Budget()) as budget:
            return not queries.is_empty(self._expression, budget)

    def count(self) -> int:
        """The number of distinct members."""
        with queries.deciding(Budget()) as budget:
            return queries.count(self._expression, budget)

    def __iter__(self) -> Iterator[StateSet]:
        budget = Budget()
        members = queries.members(self._expression, budget)
        while True:
            budget.restart()
            with queries.deciding(budget):
                member = next(members, None)
            if member is None:
                return
            yield StateSet(member)

    def amplitude(self, bit_string: str) -> complex:
        """One amplitude of a single state."""
        string = _characters(bit_string, "01", "amplitude()")
        if len(string) != self.num_qubits:
            raise InputError(f"the state has {self.num_qubits} qubits, and {bit_string!r} has {len(string)} bits")
        with queries.deciding(Budget()) as budget:
            state = queries.only_member(self._expression, budget)
            return printing.as_complex(state, terms.amplitude_at(state, string))

    def amplitudes(self) -> dict[str, complex]:
        """The amplitudes of a single state that are not zero, by bit string."""
        with queries.deciding(Budget()) as budget:
            state = queries.only_member(self._expression, budget)
            if (count := terms.term_count(state)) > _MOST_AMPLITUDES_LISTED:
                raise InputError(f"the state has about 2**{math.log2(count):.0f} terms; ask for one with .amplitude()")
            return {string: printing.as_complex(state, edge) for string, edge in sorted(terms.largest_terms(state))}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the set as a `.aut` file, which `load_states` reads."""
        with queries.deciding(Budget()) as budget:
            automaton = tables.automaton_of(self._expression, budget)
        timbuk.write(automaton, path)

    def to_dot(self) -> str:
        """The set's tree automaton in Graphviz's language."""
        with queries.deciding(Budget()) as budget:
            return tables.dot_text(tables.automaton_of(self._expression, budget))

    def __str__(self) -> str:
        return printing.set_text(self._expression)

    def __repr__(self) -> str:
        text = printing.for_terminal(str(self))
        return f"<StateSet {text if len(text) <= 200 else text[:197] + '...'}>"


def _expression_of(states: object, user: str) -> ex.Expression:
    if not isinstance(states, StateSet):
        raise InputError(f"{user} takes a StateSet, such as ket('01'), not {states!r}")
    return states._expression


def _characters(text: object, allowed: str, user: str) -> str:
    if not isinstance(text, str):
        raise InputError(f"{user} takes a string of {' '.join(allowed)}, not {text!r}")
    kept = text.replace(" ", "").replace("_", "").replace("−", "-")
    if stray := kept.lstrip(allowed):
        place = f"{stray[0]!r} at index {text.index(stray[0])} of {printing.abridged(text)!r}"
        raise InputError(f"{user} takes the characters {' '.join(allowed)}, not the {place}")
    return kept


def ket(*parts: str | Bits) -> StateSet:
    """A product state, from strings of 0, 1, + and -, and from `Bits`. Each * is 0 or 1."""
    if not parts:
        raise InputError("ket() needs at least one string or Bits, such as ket('01')")
    return StateSet(ex.Ket([part if isinstance(part, Bits) else _characters(part, "01+-*", "ket()") for part in parts]))


def sum_over(name: Bits, states: StateSet) -> StateSet:
    """The superposition of `states` over all values of `name`, or over those that a `where` in it allows."""
    if not isinstance(name, Bits) or name._operation != "name":
        raise InputError(f"sum_over() takes a name made by bits(), not {name!r}")
    return StateSet(ex.SumOver([name], _expression_of(states, "sum_over()")))


def from_vector(array: Iterable[Any]) -> StateSet:
    """One state from its 2**n amplitudes in Cirq's order: the first qubit is the most significant bit."""
    return StateSet(ex.Automaton(tables.from_vector(array)))


def from_transitions(root: Hashable, inner: Mapping[Any, Iterable[Any]], leaves: Mapping[Any, Any]) -> StateSet:
    """The set of a tree automaton: `inner` maps a state to its (low, high) pairs, `leaves` to its amplitudes."""
    return StateSet(ex.Automaton(tables.from_transitions(root, inner, leaves)))
