"""What each operation on sets of states does in a forest."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.amplitudes.exact import Exact, square_root
from pytest_autoq.amplitudes.polynomial import Number, Polynomial
from pytest_autoq.automata.agreement import agreement
from pytest_autoq.automata.conditions import FALSE, TRUE
from pytest_autoq.automata.family import Family, Standard
from pytest_autoq.automata.forest import NOTHING, UNIT, Edge, Forest
from pytest_autoq.automata.geometry import raised
from pytest_autoq.automata.near_agreement import near_agreements
from pytest_autoq.automata.signals import Signals
from pytest_autoq.automata.trees.conversion import Spectators, selected
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits
from pytest_autoq.spec.expressions import Stored


class Requirement(NamedTuple):
    condition: int
    names: frozenset[str] = frozenset()
    """Those that it was written with. The condition may not depend on them all: k < 0 is just false."""


Built = tuple[Edge, list[Requirement]]
"""A function, and the conditions for it to be a member. They stay apart so that a sum can take some as its range."""


class Builder:
    def __init__(self, forest: Forest, signals: Signals, role: str) -> None:
        self._forest = forest
        self._signals = signals
        self._role = role

    def _begin(self, part: object = None) -> None:
        self._forest.budget.begin(f"building {self._role}" if part is None else f"building {part} in {self._role}")

    def valid(self, part: Built) -> int:
        return self._forest.every([requirement.condition for requirement in part[1]])

    def ket(self, contents: Sequence[int | str], qubits: range, labels: Mapping[int, Bits]) -> Built:
        """Each qubit holds a signal, "+" or "-". `labels` says which expression starts at which index."""
        forest, arithmetic = self._forest, self._forest.arithmetic
        factors, label, label_ends = [], None, 0
        for index, (content, qubit) in enumerate(zip(contents, qubits, strict=True)):
            forest.budget.spend(4)
            if index in labels:
                label, label_ends = repr(labels[index]), index + labels[index].width
            level = forest.level_of[qubit]
            if isinstance(content, str):
                weight = -arithmetic.two // 2
                edge = forest.make(level, (weight, TRUE), (weight + arithmetic.minus_one * (content == "-"), TRUE))
            elif content <= TRUE:
                edge = 0, forest.decision(level, 1 - content, content)
            else:
                self._begin(label if index < label_ends else None)
                one, zero = self._signals.condition(content), self._signals.condition(content ^ 1)
                edge = 0, forest.choose(forest.literal(qubit), one, zero)
            factors.append(edge)
        if labels:
            self._begin(f"the ket of {', '.join(map(repr, list(labels.values())[:6]))}")
        edge = forest.product(factors)
        self._begin()
        return edge, []

    def automaton(self, spectators: Spectators, qubits: range) -> Built:
        edge, valid = spectators.build(self._forest, qubits)
        return edge, [Requirement(valid)]

    def stored(self, stored: Stored, renamed: Mapping[int, int]) -> Built:
        forest = self._forest
        forest.arithmetic.error += stored.error
        edge, (_, valid) = (forest.imported(stored.snapshot, edge, renamed) for edge in (stored.edge, stored.valid))
        # How the condition was written is lost, so only what it depends on can tell.
        support = forest.support(valid)
        names = [
            name for name, own in stored.named.items() if valid == FALSE or any(renamed[v] in support for v in own)
        ]
        return edge, [Requirement(valid, frozenset(names))]

    def tensor(self, parts: Sequence[Built]) -> Built:
        return self._forest.product([edge for edge, _ in parts]), _conditions(parts)

    def total(self, parts: Sequence[Built]) -> Built:
        forest = self._forest
        edges = [edge for edge, _ in parts]
        while len(edges) > 1:
            edges = [forest.add(*edges[i : i + 2]) if i + 1 < len(edges) else edges[i] for i in range(0, len(edges), 2)]
            forest.settle()
        return edges[0], _conditions(parts)

    def union(self, selector: Sequence[int], parts: Sequence[Built]) -> Built:
        forest = self._forest
        valid = selected(forest, selector, [(0, self.valid(part)) for part in parts])[1]
        return selected(forest, selector, [edge for edge, _ in parts]), [Requirement(valid)]

    def scaled(self, part: Built, terms: Sequence[tuple[Number, Sequence[tuple[int, Number]]]]) -> Built:
        """Each term is a number times a phase for each of its signals that is true."""
        forest, factor = self._forest, NOTHING
        for number, turns in terms:
            phases = [forest.switch(self._signals.condition(s), forest.constant(turn), UNIT) for s, turn in turns]
            factor = forest.add(factor, forest.product([forest.constant(number), *phases]))
        return forest.multiply(factor, part[0]), part[1]

    def where(self, part: Built, signal: int, label: object, names: frozenset[str]) -> Built:
        self._begin(f"the condition {label}")
        condition = self._signals.condition(signal)
        self._begin()
        return part[0], [*part[1], Requirement(condition, names)]

    def hidden(self, part: Built, names: Collection[str]) -> Built:
        """An enclosing sum may run over other values that have these names."""
        return part[0], [Requirement(condition, mentioned.difference(names)) for condition, mentioned in part[1]]

    def summed(self, part: Built, names: Collection[str], variables: Sequence[int]) -> Built:
        """Conditions on the summed names bound the sum. The others still choose members."""
        forest = self._forest
        edge, requirements = part
        bounds = [condition for condition, mentioned in requirements if not mentioned.isdisjoint(names)]
        self._begin("a sum")
        edge = forest.summed(forest.multiply(edge, (0, forest.every(bounds))), variables)
        forest.settle()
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
        """The `untied` names stand in a sieve that takes terms from a sum, and elsewhere with other values."""
        forest = self._forest
        left = Family(forest, kept[0], qubits, self.valid(kept))
        right = Family(forest, sieve[0], qubits, self.valid(sieve), choices)
        found = forest.exists(choices, forest.both(right.valid, sameness(left, right)))
        if untied and left.valid and not forest.unless(left.valid, found):
            name = untied[0]
            raise InputError(
                f"a difference in {self._role} leaves a sum no term, since in the set that it subtracts `{name}` takes "
                f"all its values and is not tied to the other `{name}`; write a condition, as in "
                f"ket(k).where(k != {name})"
            )
        return kept[0], [*kept[1], Requirement(found if inside else forest.negation(found), names)]

    def normalized(self, part: Built, qubits: range, names: frozenset[str], *, has_names: bool) -> Built:
        """Named values that give the zero vector give no member, since a condition elsewhere may rule them out."""
        forest = self._forest
        valid = self.valid(part)
        lengths = forest.squared_lengths(forest.multiply(part[0], (0, valid)), qubits)
        nonzero = forest.nonzero(lengths[1])
        if nonzero != valid and not (has_names and nonzero):
            raise InputError(f"{self._role} normalises the zero vector: its terms cancel")
        if any(isinstance(forest.leaves.get(node), Polynomial) for node in forest.reachable(lengths[1])):
            raise InputError(
                "a state with symbolic amplitudes cannot be normalised; constrain them instead, as in "
                ".where(abs(a)**2 + abs(b)**2 == 1)"
            )
        if forest.arithmetic.exact:
            scale = forest.values(lengths, lambda v: forest.constant(inverse_root(forest.number(v))) if v[1] else v)
        else:
            scale = raised(forest, lengths, -0.5)
        return forest.multiply(part[0], scale), part[1] if nonzero == valid else [*part[1], Requirement(nonzero, names)]


def sameness(left: Family, right: Family) -> int:
    """Where two members are the same state. With approximate numbers, that is amplitude by amplitude."""
    if left.forest.arithmetic.exact:
        return agreement(left, right.edge)
    same = FALSE
    for relation in islice(near_agreements(left, right, Standard()), 3):
        same = left.forest.either(same, relation)
    return left.forest.either(same, agreement(left, right.edge, 1e-9))


def inverse_root(square: Number) -> Exact:
    """1/√square. Raises `InexactError` unless that is rational, or √2 times a rational."""
    root = square_root(square) if isinstance(square, Exact) else None
    if not root:
        raise InexactError
    return root.inverse()


def _conditions(parts: Sequence[Built]) -> list[Requirement]:
    return [condition for _, conditions in parts for condition in conditions]
