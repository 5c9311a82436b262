"""Carries out each operation on sets of states in a decision diagram."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from itertools import islice
from typing import NamedTuple

from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.amplitudes.exact import Exact, square_root
from pytest_autoq.amplitudes.polynomial import Number, Polynomial
from pytest_autoq.automata.diagrams.bdd import FALSE, TRUE
from pytest_autoq.automata.diagrams.family import Criterion, Family
from pytest_autoq.automata.diagrams.inner_products import raised
from pytest_autoq.automata.diagrams.weighted import NOTHING, UNIT, DecisionDiagram, Edge
from pytest_autoq.automata.inclusion.approximate_equality import approximate_equalities
from pytest_autoq.automata.inclusion.equality import equality
from pytest_autoq.automata.nondeterministic.conversion import IndexVariables, selected
from pytest_autoq.automata.ordering.netlists import LiteralBDDs
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits
from pytest_autoq.spec.expressions import Stored
from pytest_autoq.tolerances import SAME_MEMBER


class Requirement(NamedTuple):
    """A requirement is a condition on the index variables that every member must meet."""

    condition: int
    names: frozenset[str] = frozenset()
    """It was written with these names. The condition need not depend on them all: k < 0 is just false."""


Built = tuple[Edge, list[Requirement]]
"""A built set is a function and its requirements. They stay apart so that a sum can take some as its range."""


class SetBuilder:
    """Each method builds one kind of set from its built parts. `role` names the whole set in messages."""

    def __init__(self, diagram: DecisionDiagram, literals: LiteralBDDs, role: str) -> None:
        self._diagram = diagram
        self._literals = literals
        self._role = role

    def _begin(self, part: object = None) -> None:
        self._diagram.budget.begin(f"building {self._role}" if part is None else f"building {part} in {self._role}")

    def valid(self, part: Built) -> int:
        """Returns the condition that all the part's requirements hold."""
        return self._diagram.all_of([requirement.condition for requirement in part[1]])

    def ket(self, contents: Sequence[int | str], qubits: range, labels: Mapping[int, Bits]) -> Built:
        """Builds a ket in which each qubit holds a literal, "+" or "-".

        `labels` says which expression starts at which index, for messages.
        """
        diagram, arithmetic = self._diagram, self._diagram.arithmetic
        factors, label, label_ends = [], None, 0
        for index, (content, qubit) in enumerate(zip(contents, qubits, strict=True)):
            diagram.budget.spend(4)
            if index in labels:
                label, label_ends = repr(labels[index]), index + labels[index].width
            level = diagram.level_of[qubit]
            if isinstance(content, str):
                weight = -arithmetic.two // 2
                edge = diagram.make(level, (weight, TRUE), (weight + arithmetic.minus_one * (content == "-"), TRUE))
            elif content <= TRUE:
                edge = 0, diagram.decision(level, 1 - content, content)
            else:
                self._begin(label if index < label_ends else None)
                one, zero = self._literals.condition(content), self._literals.condition(content ^ 1)
                edge = 0, diagram.ite(diagram.literal(qubit), one, zero)
            factors.append(edge)
        if labels:
            self._begin(f"the ket of {', '.join(map(repr, list(labels.values())[:6]))}")
        edge = diagram.product(factors)
        self._begin()
        return edge, []

    def automaton(self, index_variables: IndexVariables, qubits: range) -> Built:
        edge, valid = index_variables.build(self._diagram, qubits)
        return edge, [Requirement(valid)]

    def stored(self, stored: Stored, renamed: Mapping[int, int]) -> Built:
        """Copies in a set that was computed earlier, with its variables renamed and its error bound."""
        diagram = self._diagram
        diagram.arithmetic.error += stored.error
        edge, (_, valid) = (diagram.imported(stored.snapshot, edge, renamed) for edge in (stored.edge, stored.valid))
        # How the condition was written is lost, so only what it depends on can tell.
        support = diagram.support(valid)
        names = [
            name for name, own in stored.named.items() if valid == FALSE or any(renamed[v] in support for v in own)
        ]
        return edge, [Requirement(valid, frozenset(names))]

    def tensor(self, parts: Sequence[Built]) -> Built:
        return self._diagram.product([edge for edge, _ in parts]), _conditions(parts)

    def total(self, parts: Sequence[Built]) -> Built:
        """Builds the sum of the parts."""
        diagram = self._diagram
        edges = [edge for edge, _ in parts]
        while len(edges) > 1:
            edges = [
                diagram.add(*edges[i : i + 2]) if i + 1 < len(edges) else edges[i] for i in range(0, len(edges), 2)
            ]
            diagram.settle()
        return edges[0], _conditions(parts)

    def union(self, selector: Sequence[int], parts: Sequence[Built]) -> Built:
        """Builds the union, in which the index variables `selector` spell the number of a part."""
        diagram = self._diagram
        valid = selected(diagram, selector, [(0, self.valid(part)) for part in parts])[1]
        return selected(diagram, selector, [edge for edge, _ in parts]), [Requirement(valid)]

    def scaled(self, part: Built, terms: Sequence[tuple[Number, Sequence[tuple[int, Number]]]]) -> Built:
        """Multiplies by a sum of terms. Each is a number times a phase for each of its literals that is true."""
        diagram, factor = self._diagram, NOTHING
        for number, turns in terms:
            phases = [diagram.switch(self._literals.condition(lit), diagram.constant(t), UNIT) for lit, t in turns]
            factor = diagram.add(factor, diagram.product([diagram.constant(number), *phases]))
        return diagram.multiply(factor, part[0]), part[1]

    def where(self, part: Built, literal: int, label: object, names: frozenset[str]) -> Built:
        """Keeps the members for which the literal is true."""
        self._begin(f"the condition {label}")
        condition = self._literals.condition(literal)
        self._begin()
        return part[0], [*part[1], Requirement(condition, names)]

    def hidden(self, part: Built, names: Collection[str]) -> Built:
        """Takes names out of the requirements, since an enclosing sum may use them for other values."""
        return part[0], [Requirement(condition, mentioned.difference(names)) for condition, mentioned in part[1]]

    def summed(self, part: Built, names: Collection[str], variables: Sequence[int]) -> Built:
        """Sums over the named bits. Conditions on those names bound the sum, and the others still choose members."""
        diagram = self._diagram
        edge, requirements = part
        bounds = [condition for condition, mentioned in requirements if not mentioned.isdisjoint(names)]
        self._begin("a sum")
        edge = diagram.summed(diagram.multiply(edge, (0, diagram.all_of(bounds))), variables)
        diagram.settle()
        self._begin()
        return edge, [requirement for requirement in requirements if requirement.names.isdisjoint(names)]

    def filtered(
        self,
        kept: Built,
        sieve: Built,
        qubits: range,
        choices: range,
        names: frozenset[str],
        *,
        inside: bool,
        untied: Sequence[str],
    ) -> Built:
        """Keeps the members of `kept` that are in `sieve` if `inside`, and otherwise those that are not.

        The `untied` names stand in a sieve that takes terms from a sum, and elsewhere with other values.
        """
        diagram = self._diagram
        left = Family(diagram, kept[0], qubits, self.valid(kept))
        right = Family(diagram, sieve[0], qubits, self.valid(sieve), choices)
        found = diagram.exists(choices, diagram.and_(right.valid, sameness(left, right)))
        if untied and left.valid and not diagram.and_not(left.valid, found):
            name = untied[0]
            raise InputError(
                f"a difference in {self._role} leaves a sum no term, since in the set that it subtracts `{name}` takes "
                f"all its values and is not tied to the other `{name}`; write a condition, as in "
                f"ket(k).where(k != {name})"
            )
        return kept[0], [*kept[1], Requirement(found if inside else diagram.not_(found), names)]

    def normalized(self, part: Built, qubits: range, names: frozenset[str], *, has_names: bool) -> Built:
        """Scales each member to norm 1.

        Named values that give the zero vector give no member, since a condition elsewhere may rule them out.
        """
        diagram = self._diagram
        valid = self.valid(part)
        norms = diagram.squared_norms(diagram.multiply(part[0], (0, valid)), qubits)
        nonzero = diagram.nonzero(norms[1])
        if nonzero != valid and not (has_names and nonzero):
            raise InputError(f"{self._role} normalises the zero vector: its terms cancel")
        if any(isinstance(diagram.leaves.get(node), Polynomial) for node in diagram.reachable(norms[1])):
            raise InputError(
                "a state with symbolic amplitudes cannot be normalised; constrain them instead, as in "
                ".where(abs(a)**2 + abs(b)**2 == 1)"
            )
        if diagram.arithmetic.exact:
            scale = diagram.values(norms, lambda v: diagram.constant(inverse_root(diagram.number(v))) if v[1] else v)
        else:
            scale = raised(diagram, norms, -0.5)
        return diagram.multiply(part[0], scale), part[1] if nonzero == valid else [
            *part[1],
            Requirement(nonzero, names),
        ]


def sameness(left: Family, right: Family) -> int:
    """Returns the condition that two members are the same state.

    Approximate ones are compared amplitude by amplitude.
    """
    if left.diagram.arithmetic.exact:
        return equality(left, right.edge)
    same = reduce(left.diagram.or_, islice(approximate_equalities(left, right, Criterion()), 3), FALSE)
    return left.diagram.or_(same, equality(left, right.edge, SAME_MEMBER))


def inverse_root(square: Number) -> Exact:
    """Returns 1/√square, and raises `InexactError` unless that is rational, or √2 times a rational."""
    root = square_root(square) if isinstance(square, Exact) else None
    if not root:
        raise InexactError
    return root.inverse()


def _conditions(parts: Sequence[Built]) -> list[Requirement]:
    return [condition for _, conditions in parts for condition in conditions]
