"""Defines `StateSet` and the ways to make one."""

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
    """Holds an immutable set of quantum states. A single state is a set with one member.

    Make one with `ket`, `dirac`, `from_vector`, `from_transitions` or `load_states`. The leftmost qubit is the first,
    and the most significant bit. A question about a set that takes over a minute raises `InconclusiveError`.

    - `s + t`, `s - t`, `-s`, `c * s`, `s / c` and `sum(...)` form superpositions, member by member.
    - `s @ t` is the tensor product, and `s ** n` the tensor power.
    - `s | t` is the union, and `s & t` the intersection.
    - `s <= t`, `s < t`, `s == t` and `state in s` compare amplitudes as written.
    - `bool(s)` tells whether there is a member, `iter(s)` gives the members, and `str(s)` gives Dirac text.

    Examples:
        >>> from pytest_autoq import SQRT2, ket
        >>> bell = (ket("00") + ket("11")) / SQRT2
        >>> print(bell)
        (|00⟩ + |11⟩)/√2
        >>> (bell @ ket("*")).num_qubits, ket("01") in ket("0*")
        (3, True)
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
        """This is the number of qubits of each member."""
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
        """Takes the difference of two sets.

        Args:
            other: The states to remove. It is a set in its own right: as a rule, a name that it shares with this set is
                not tied to it.

        Returns:
            The members that are not in `other`.

        Raises:
            InputError: If `other` is not a `StateSet` on as many qubits.

        Examples:
            >>> from pytest_autoq import ket
            >>> ket("***").without(ket("000")).count()
            7
        """
        return StateSet(ex.Difference(self._expression, _expression_of(other, "without()")))

    def normalized(self) -> StateSet:
        """Scales every member to norm 1.

        The zero vector is refused once the set is used, except that values of a name that give it just give no member.

        Returns:
            The scaled members. A factor is exact if it is rational, or √2 times a rational.

        Examples:
            >>> from pytest_autoq import ket
            >>> (ket("0") + ket("1")).normalized() == ket("+")
            True
        """
        return StateSet(ex.Normalized(self._expression))

    def where(self, condition: Bits | Constraint) -> StateSet:
        """Keeps the members whose named values, or symbolic amplitudes, satisfy a condition.

        Args:
            condition: A 1-bit `Bits` value, such as `x != 0`, or a comparison of `symbols`.

        Returns:
            The members that satisfy it.

        Raises:
            InputError: If the condition is wider than one bit, or of another type, such as Python's `bool`.

        Examples:
            >>> from pytest_autoq import bits, ket
            >>> x = bits("x", 4)
            >>> ket(x).where((x > 2) & (x < 8)).count()
            5
        """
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
        """Counts the members, without listing them.

        Returns:
            The number of distinct members.

        Raises:
            InconclusiveError: If that takes over a minute.

        Examples:
            >>> from pytest_autoq import ket
            >>> ket("*" * 100).count() == 2**100
            True
        """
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
        """Looks up one amplitude of a single state.

        Args:
            bit_string: The basis state, with a `0` or `1` for each qubit.

        Returns:
            Its amplitude, in floating point.

        Raises:
            InputError: If the set is not a single state, or if the string does not fit it.

        Examples:
            >>> from pytest_autoq import ket
            >>> ket("+-").amplitude("01")
            (-0.5+0j)
        """
        string = _characters(bit_string, "01", "amplitude()")
        if len(string) != self.num_qubits:
            raise InputError(f"the state has {self.num_qubits} qubits, and {bit_string!r} has {len(string)} bits")
        with queries.deciding(Budget()) as budget:
            state = queries.only_member(self._expression, budget)
            return printing.as_complex(state, terms.amplitude_at(state, string))

    def amplitudes(self) -> dict[str, complex]:
        """Lists the amplitudes of a single state that are not zero.

        Returns:
            The amplitudes in floating point, by bit string in ascending order.

        Raises:
            InputError: If the set is not a single state, or if it has over 2**24 terms.

        Examples:
            >>> from pytest_autoq import ket
            >>> (ket("00") + 2j * ket("11")).amplitudes()
            {'00': (1+0j), '11': 2j}
        """
        with queries.deciding(Budget()) as budget:
            state = queries.only_member(self._expression, budget)
            if (count := terms.term_count(state)) > _MOST_AMPLITUDES_LISTED:
                raise InputError(f"the state has about 2**{math.log2(count):.0f} terms; ask for one with .amplitude()")
            return {string: printing.as_complex(state, edge) for string, edge in sorted(terms.largest_terms(state))}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the set as a `.aut` file, which `load_states` reads. The file keeps the members, and not their names.

        Args:
            path: The file to write. One that exists is replaced.

        Raises:
            InputError: If the set has symbolic amplitudes, or if the file cannot be written.

        Examples:
            >>> import pathlib, tempfile
            >>> from pytest_autoq import ket, load_states
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     path = pathlib.Path(folder, "states.aut")
            ...     ket("+*").save(path)
            ...     load_states(path) == ket("+*")
            True
        """
        with queries.deciding(Budget()) as budget:
            automaton = tables.automaton_of(self._expression, budget)
        timbuk.write(automaton, path)

    def to_dot(self) -> str:
        """Draws the set's tree automaton.

        Returns:
            The picture in Graphviz's DOT language.

        Raises:
            InputError: If the set has symbolic amplitudes.

        Examples:
            >>> from pytest_autoq import ket
            >>> ket("0*").to_dot().startswith("digraph")
            True
        """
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
    """Makes a product state, or a set of them.

    Args:
        *parts: Strings of `0`, `1`, `+`, `-` and `*`, and `Bits`, from left to right. Each `*` is 0 or 1 on its own.
            Spaces and `_` are ignored.

    Returns:
        The set that has a member for each value of the `*`s and of the names.

    Raises:
        InputError: If there is no part, or if a part is of another type or holds another character.

    Examples:
        >>> from pytest_autoq import bits, ket
        >>> ket("1**0").count()
        4
        >>> x = bits("x", 1)
        >>> ket(x, "0", ~x) == ket("001") | ket("100")
        True
    """
    if not parts:
        raise InputError("ket() needs at least one string or Bits, such as ket('01')")
    return StateSet(ex.Ket([part if isinstance(part, Bits) else _characters(part, "01+-*", "ket()") for part in parts]))


def sum_over(name: Bits, states: StateSet) -> StateSet:
    """Forms a superposition over all values of a name.

    Args:
        name: The value to sum over, just as `bits` returned it.
        states: The term of the sum. A `where` in it that mentions `name` leaves terms out.

    Returns:
        The sum, which is not normalised.

    Raises:
        InputError: If `name` is not a bare name, or if `states` is not a `StateSet`.

    Examples:
        >>> from pytest_autoq import bits, ket, sum_over
        >>> k = bits("k", 2)
        >>> sum_over(k, ket(k).where(k < 2)) == ket("00") + ket("01")
        True
    """
    if not isinstance(name, Bits) or name._operation != "name":
        raise InputError(f"sum_over() takes a name made by bits(), not {name!r}")
    return StateSet(ex.SumOver([name], _expression_of(states, "sum_over()")))


def from_vector(array: Iterable[Any]) -> StateSet:
    """Makes one state from its amplitudes.

    Args:
        array: The 2**n amplitudes in Cirq's order, where the first qubit is the most significant bit. A float is read
            as the simple exact value that it equals to within rounding, if there is one.

    Returns:
        The set whose only member is that state, which is not normalised.

    Raises:
        InputError: If the length is not a power of two, or if an entry is not a finite number.

    Examples:
        >>> from pytest_autoq import from_vector, ket
        >>> from_vector([2**-0.5, 2**-0.5, 0, 0]) == ket("0+")
        True
    """
    return StateSet(ex.Automaton(tables.from_vector(array)))


def from_transitions(root: Hashable, inner: Mapping[Any, Iterable[Any]], leaves: Mapping[Any, Any]) -> StateSet:
    """Makes the set that a tree automaton accepts.

    A quantum state is a binary tree, with a level for each qubit and amplitudes at the leaves. Each branch chooses its
    transition on its own.

    Args:
        root: The automaton's state at the root.
        inner: For each inner state, the `(low, high)` pairs of states that may follow it, for the qubit's 0 and 1.
        leaves: For each leaf state, the amplitudes that it may have.

    Returns:
        The set of the trees that the automaton accepts.

    Raises:
        InputError: If the transitions do not describe trees of one height, or if an amplitude is not a number.

    Examples:
        >>> from pytest_autoq import from_transitions, ket
        >>> basis = from_transitions("q", {"q": [("one", "zero"), ("zero", "one")]}, {"zero": [0], "one": [1]})
        >>> basis == ket("*")
        True
    """
    return StateSet(ex.Automaton(tables.from_transitions(root, inner, leaves)))
