"""Turns expressions into families, which are sets of states in an edge-weighted decision diagram, in two passes.

The first pass hands out index variables and tells the level order what interacts. It returns a function for the second,
which builds the family in a diagram once the order and the arithmetic are known.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from pytest_autoq.amplitudes import polynomial
from pytest_autoq.amplitudes.arithmetic import Arithmetic, arithmetic_for
from pytest_autoq.amplitudes.exact import Exact, unit
from pytest_autoq.amplitudes.polynomial import Formula, Number
from pytest_autoq.automata.diagrams.bdd import LEAF_LEVEL, Assignment
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram
from pytest_autoq.automata.nondeterministic.conversion import IndexVariables
from pytest_autoq.automata.ordering.level_order import LevelOrder
from pytest_autoq.automata.ordering.netlists import LiteralBDDs, place_netlist
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits, merged_names
from pytest_autoq.logic.netlist import FALSE, TRUE, Netlist, Word
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.building import Built, SetBuilder

Names = Mapping[str, Sequence[int]]
"""This maps each named value to its index variables, most significant first."""

_Build = Callable[[SetBuilder], Built]
_WIDEST_KEPT_TOGETHER = 16


@dataclass(frozen=True)
class Plan:
    """Holds the result of the first pass over one expression. Its method `family` runs the second."""

    width: int
    names: Names
    """This has the expression's own names, and those that were already bound when it was planned."""
    choices: Sequence[int]
    symbols: frozenset[str]
    premises: Mapping[int, Formula]
    _build: _Build
    _netlist: Netlist
    _role: str

    def family(self, diagram: DecisionDiagram, known: Assignment | None = None) -> Family:
        """Builds the set in `diagram`, where qubit i is variable i.

        If `known` is given, the family is right only where those index variables have those values.
        """
        diagram.budget.begin(f"building {self._role}")
        builder = SetBuilder(diagram, LiteralBDDs(self._netlist, diagram, known), self._role)
        built = self._build(builder)
        diagram.settle()
        return Family(
            diagram, built[0], range(self.width), builder.valid(built), self.choices, self.symbols, self.premises
        )


@dataclass
class _PlanScope:
    """Holds the wires and the names that are in force while one part of an expression is planned."""

    wires: Sequence[int]
    """This gives, for each qubit, the wire that stands for it in the level order."""
    fixed: dict[str, Sequence[int]]
    """These names have one value throughout: those of the precondition, of enclosing sums and of braces."""
    names: dict[str, Sequence[int]] = field(default_factory=dict)
    summed: frozenset[str] = frozenset()


class Planner:
    """Plans all the sets of one check, so that they share a level order and an arithmetic."""

    def __init__(self, order: LevelOrder) -> None:
        self.order = order
        self.netlist = Netlist(order.budget)
        self.numbers: list[Number] = []
        self._outputs: list[tuple[int, int]] = []
        self._symbols: set[str] = set()
        self._premises: dict[int, Formula] = {}

    def plan(
        self,
        expression: ex.Expression,
        role: str,
        wires: Sequence[int],
        bound: Names | None = None,
        *,
        fix_names: bool = False,
    ) -> Plan:
        """Runs the first pass over an expression. `role` names it in messages, as in "the precondition".

        `bound` holds the names that already have index variables. With `fix_names`, the expression's own names are
        treated like those, and keep one value throughout.
        """
        self.order.budget.begin(f"reading {role}")
        first = self.order.count
        self._symbols, self._premises = set(), {}
        scope = _PlanScope(wires, dict(bound or {}), dict(bound or {}))
        self._declare(expression.names, scope)
        if fix_names:
            scope.fixed |= scope.names
        build = self._plan(expression, 0, scope)
        choices = range(first, self.order.count)
        symbols = frozenset(self._symbols)
        return Plan(expression.width, scope.names, choices, symbols, self._premises, build, self.netlist, role)

    def variables(self) -> list[int]:
        """Returns the variables in the order of their levels. Call it once, after everything is planned."""
        place_netlist(self.netlist, self._outputs, self.order)
        return self.order.chosen()

    def arithmetic(self, others: Sequence[Number] = ()) -> Arithmetic:
        """Returns an arithmetic that suits the numbers of all the planned sets, and the `others` too."""
        return arithmetic_for([*self.numbers, *others])

    def _declare(self, names: Mapping[str, int], scope: _PlanScope) -> None:
        merged_names([{name: len(scope.names[name]) for name in names if name in scope.names}, names])
        for name, width in names.items():
            if name not in scope.names:
                scope.names[name] = [self.order.new_index_variable() for _ in range(width)]

    def _inputs(self, scope: _PlanScope) -> Callable[[str], Word]:
        return lambda name: [self.netlist.input(variable) for variable in scope.names[name]]

    def _note(self, numbers: Sequence[Number]) -> None:
        self.numbers += numbers
        self._symbols.update(*map(polynomial.names_in, numbers))

    def _plan(self, expression: ex.Expression, start: int, scope: _PlanScope) -> _Build:
        self.order.budget.spend(10)
        qubits = range(start, start + expression.width)
        wires = scope.wires[start : start + expression.width]
        match expression:
            case ex.Ket():
                return self._ket(expression, qubits, scope)
            case ex.Stored():
                return self._stored(expression, qubits, scope)
            case ex.Automaton():
                self._note([amplitude for leaf in expression.automaton.leaves for amplitude in leaf])
                return partial(
                    SetBuilder.automaton,
                    index_variables=IndexVariables(expression.automaton, self.order, wires),
                    qubits=qubits,
                )
            case ex.Tensor():
                parts = []
                for operand in expression.operands:
                    parts.append(self._plan(operand, start, scope))
                    start += operand.width
                return lambda builder: builder.tensor([part(builder) for part in parts])
            case ex.Local():
                return self._local(expression, start, scope)
            case ex.Intersection() | ex.Difference():
                return self._filtered(expression, qubits, scope)
        parts = [self._plan(operand, start, scope) for operand in expression.operands]
        if len(parts) > 1 and len(wires) <= _WIDEST_KEPT_TOGETHER:
            self.order.chain(wires)
        match expression:
            case ex.Sum():
                return lambda builder: builder.total([part(builder) for part in parts])
            case ex.Union():
                if not scope.summed.isdisjoint(expression.mentions):
                    raise InputError("a union inside sum_over() cannot use the name that is summed; add two sums")
                selector = [self.order.new_index_variable() for _ in range((len(parts) - 1).bit_length())]
                for variable in reversed(selector):
                    self.order.put_above(variable, wires)
                return lambda builder: builder.union(selector, [part(builder) for part in parts])
            case ex.Scaled():
                terms = [self._term(term, scope) for term in expression.terms]
                return lambda builder: builder.scaled(parts[0](builder), terms)
            case ex.Where():
                literal, label = self._condition(expression.condition, scope)
                names = frozenset(name for value in expression.values for name in value._names)
                return lambda builder: builder.where(parts[0](builder), literal, label, names)
        assert isinstance(expression, ex.Normalized)
        has_names = bool(expression.names)
        return lambda builder: builder.normalized(parts[0](builder), qubits, expression.mentions, has_names=has_names)

    def _ket(self, ket: ex.Ket, qubits: range, scope: _PlanScope) -> _Build:
        contents: list[int | str] = []
        labels: dict[int, Bits] = {}
        for part in ket.parts:
            if isinstance(part, Bits):
                labels[len(contents)] = part
                contents += self.netlist.lower(part, self._inputs(scope))
            else:
                for character in part:
                    star = self.netlist.input(self.order.new_index_variable()) if character == "*" else character
                    contents.append(FALSE if character == "0" else TRUE if character == "1" else star)
        self.order.budget.spend(len(contents))
        self._outputs += [
            (literal, scope.wires[qubit])
            for literal, qubit in zip(contents, qubits, strict=True)
            if isinstance(literal, int) and literal > TRUE
        ]
        return lambda builder: builder.ket(contents, qubits, labels)

    def _term(self, term: ex.Term, scope: _PlanScope) -> tuple[Number, list[tuple[int, Number]]]:
        turns: list[tuple[int, Number]] = [
            (literal, unit(Fraction(2 * multiplier, n)))
            for value, n in term.phases
            for literal, multiplier in self.netlist.linear(value, abs(n), self._inputs(scope)).items()
        ]
        self._note([term.number, *[turn for _, turn in turns]])
        return term.number, turns

    def _condition(self, condition: Bits | Formula, scope: _PlanScope) -> tuple[int, object]:
        if isinstance(condition, Bits):
            return self.netlist.lower(condition, self._inputs(scope))[0], condition
        self._note(condition.numbers())
        variable = self.order.new_index_variable()
        self._premises[variable] = condition
        return self.netlist.input(variable), "a constraint"

    def _local(self, expression: ex.Local, start: int, scope: _PlanScope) -> _Build:
        inner = _PlanScope(scope.wires, dict(scope.fixed), dict(scope.names), scope.summed)
        for name in expression.bound:
            inner.names.pop(name, None)
            inner.fixed.pop(name, None)
        self._declare(expression.bound, inner)
        if isinstance(expression, ex.Braces | ex.SumOver):
            inner.fixed |= {name: inner.names[name] for name in expression.bound}
        if not isinstance(expression, ex.SumOver):
            inner.summed = inner.summed.difference(expression.bound)
            body = self._plan(expression.operands[0], start, inner)
            return lambda builder: builder.hidden(body(builder), expression.bound)
        inner.summed |= set(expression.bound)
        part = self._plan(expression.operands[0], start, inner)
        variables = [variable for name in expression.bound for variable in inner.names[name]]
        return lambda builder: builder.summed(part(builder), expression.bound, variables)

    def _filtered(self, expression: ex.Expression, qubits: range, scope: _PlanScope) -> _Build:
        """Plans an intersection or a difference.

        The right operand is a set in its own right: a name that it shares with the left is not tied to it.
        """
        left, right = expression.operands
        inside = isinstance(expression, ex.Intersection)
        symbols_before, self._symbols = self._symbols, set()
        kept = self._plan(left, qubits.start, scope)
        first = self.order.count
        shared = {name: scope.names[name] for name in right.names if inside and name not in left.names}
        inner = _PlanScope(scope.wires, scope.fixed, scope.fixed | shared, scope.summed)
        self._declare(right.names, inner)
        sieve = self._plan(right, qubits.start, inner)
        if self._symbols:
            raise InputError("sets with symbolic amplitudes cannot be intersected or subtracted; use .where()")
        self._symbols = symbols_before
        choices, names = range(first, self.order.count), expression.mentions
        outer = scope.names.keys() - {*scope.fixed, *shared, *left.names} if scope.summed & names else set()
        untied = sorted(outer.intersection(right.names))
        return lambda builder: builder.filtered(
            kept(builder), sieve(builder), qubits, choices, names, inside=inside, untied=untied
        )

    def _stored(self, stored: ex.Stored, qubits: range, scope: _PlanScope) -> _Build:
        snapshot, order = stored.snapshot, self.order
        self._note([*snapshot.leaves.values(), *[n for formula in stored.premises.values() for n in formula.numbers()]])
        self.numbers.append(Exact.root(1, snapshot.arithmetic.phase_bits) if snapshot.arithmetic.exact else 1j)
        renamed = dict(zip(stored.qubits, qubits, strict=True))
        wire_of = {variable: scope.wires[qubit] for variable, qubit in renamed.items()}
        for name, variables in stored.named.items():
            renamed.update(zip(variables, scope.names[name], strict=True))
        used = {snapshot.variables[node[0]] for node in snapshot.nodes if node[0] != LEAF_LEVEL} | set(stored.premises)
        waiting: list[int] = []
        for variable in snapshot.variables:
            if variable in wire_of:
                for index_variable in waiting:
                    order.attach(index_variable, wire_of[variable])
                waiting = []
            elif variable in used:
                if variable not in renamed:
                    renamed[variable] = order.new_index_variable()
                waiting.append(renamed[variable])
        order.chain([wire_of[variable] for variable in snapshot.variables if variable in wire_of])
        self._premises |= {renamed[variable]: premise for variable, premise in stored.premises.items()}
        return lambda builder: builder.stored(stored, renamed)
