"""Stores nondeterministic tree automata so that they share their states, and keeps them reduced."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from pytest_autoq.amplitudes.exact import Scalar
from pytest_autoq.budget import Budget

EMPTY = 0
"""This state accepts no tree, of whatever height."""

Transitions = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class TreeAutomaton:
    """An automaton has one table of states for each qubit, and then the leaves. The root is state 0 of the first table.

    A transition is a pair of states of the next table. Every state is reachable, and only a root may be empty.
    """

    tables: Sequence[Sequence[Transitions]]
    leaves: Sequence[tuple[Scalar, ...]]

    @cached_property
    def forks(self) -> list[list[int]]:
        """Returns, for each state, how many choices side by side it may take to pick one of its trees."""
        forks = [[int(len(amplitudes) > 1) for amplitudes in self.leaves]]
        for table in reversed(self.tables):
            below = forks[-1]
            forks.append([max([len(state) > 1, *[below[a] + below[b] for a, b in state]]) for state in table])
        return forks[::-1]


class Trees:
    """This is a table of shared states, known by ints.

    A state of height 0 is a set of amplitudes, and any other is a set of pairs of states.
    """

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.transitions: list[Transitions] = [()]
        self.amplitudes: dict[int, tuple[Scalar, ...]] = {}
        self.zeros: set[int] = set()
        """These states accept the zero tree and no other."""
        self._states: dict[object, int] = {(): EMPTY, frozenset(): EMPTY}
        self._unions: dict[frozenset[int], int] = {}
        budget.watch(self, "automaton states")

    @property
    def size(self) -> int:
        return len(self.transitions)

    def leaf(self, amplitudes: Iterable[Scalar]) -> int:
        """Returns the state of height 0 that accepts any of these amplitudes."""
        distinct = tuple(dict.fromkeys(amplitudes))
        self.budget.spend(5 * len(distinct))
        state = self._states.setdefault(frozenset(distinct), len(self.transitions))
        if state == len(self.transitions):
            self.transitions.append(())
            self.amplitudes[state] = distinct
            if not any(distinct):
                self.zeros.add(state)
        return state

    def state(self, transitions: Iterable[tuple[int, int]]) -> int:
        """Returns the reduced state, in which transitions that share one child are merged. Equal states get one int."""
        pairs = [(low, high) for low, high in transitions if low and high]
        self.budget.spend(3 + 2 * len(pairs))
        for _ in range(2 if len(pairs) > 1 else 0):
            partners: dict[int, set[int]] = {}
            for shared, other in pairs:
                partners.setdefault(shared, set()).add(other)
            pairs = [(self.union(others), shared) for shared, others in partners.items()]
        key = tuple(sorted(pairs))
        state = self._states.setdefault(key, len(self.transitions))
        if state == len(self.transitions):
            self.transitions.append(key)
            if len(key) == 1 and self.zeros.issuperset(key[0]):
                self.zeros.add(state)
        return state

    def union(self, states: Collection[int]) -> int:
        key = frozenset(states) - {EMPTY}
        if len(key) <= 1:
            return next(iter(key), EMPTY)
        if key not in self._unions:
            parts = sorted(key)
            if parts[0] in self.amplitudes:
                self._unions[key] = self.leaf([amplitude for part in parts for amplitude in self.amplitudes[part]])
            else:
                self._unions[key] = self.state([pair for part in parts for pair in self.transitions[part]])
        return self._unions[key]

    def reachable(self, root: int) -> list[int]:
        found, seen = [root], {root}
        for state in found:
            self.budget.spend(1 + len(self.transitions[state]))
            children = sorted({child for pair in self.transitions[state] for child in pair} - seen)
            seen.update(children)
            found += children
        return found

    def grafted(self, state: int, graft: Callable[[Scalar], int], done: dict[int, int] | None = None) -> int:
        """Puts the state `graft(a)` in the place of each leaf a."""
        done = {} if done is None else done
        if state not in done:
            if state in self.amplitudes:
                done[state] = self.union([graft(amplitude) for amplitude in self.amplitudes[state]])
            else:
                pairs = self.transitions[state]
                done[state] = self.state(
                    [(self.grafted(a, graft, done), self.grafted(b, graft, done)) for a, b in pairs]
                )
        return done[state]

    def scaled(self, state: int, factor: Scalar) -> int:
        return self.grafted(state, lambda amplitude: self.leaf([amplitude * factor]))

    def single(self, state: int, done: dict[int, int] | None = None) -> int:
        """Returns a state that accepts just one of this state's trees, and the zero tree only if it must."""
        done = {} if done is None else done
        if state not in done:
            if state in self.amplitudes:
                done[state] = self.leaf([max(self.amplitudes[state], key=bool)])
            else:
                options = [
                    self.state([(self.single(a, done), self.single(b, done))]) for a, b in self.transitions[state]
                ]
                done[state] = max(options, key=lambda option: option not in self.zeros)
        return done[state]

    def added(self, automaton: TreeAutomaton) -> int:
        """Adds an automaton to the table, and returns its root."""
        states = [self.leaf(amplitudes) for amplitudes in automaton.leaves]
        for table in reversed(automaton.tables):
            states = [self.state([(states[low], states[high]) for low, high in state]) for state in table]
        return states[0]

    def automaton(self, root: int, height: int) -> TreeAutomaton:
        """Copies the states under `root` out of the table."""
        tables, states = [], [root]
        for _ in range(height):
            self.budget.spend(3 * len(states))
            below: dict[int, int] = {}
            tables.append(
                [
                    tuple([(below.setdefault(a, len(below)), below.setdefault(b, len(below))) for a, b in pairs])
                    for pairs in map(self.transitions.__getitem__, states)
                ]
            )
            states = list(below)
        return TreeAutomaton(tables, [self.amplitudes.get(state, ()) for state in states])
