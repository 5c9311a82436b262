"""Decides by algebra: polynomials over GF(2), and backward rewriting of words (Ciesielski et al., 2015)."""

from __future__ import annotations

import heapq

from pytest_autoq.reversible.graph import Graph
from pytest_autoq.reversible.phases import Congruence

_ONE = frozenset([0])
_Monomial = frozenset[int]


class NormalForms:
    """The algebraic normal form of each node: a set of monomials, each a mask of variables."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._forms: dict[int, frozenset[int]] = {0: frozenset()}

    def of(self, literal: int) -> frozenset[int]:
        if (form := self._forms.get(literal >> 1)) is None:
            kind, a, b = self._graph.nodes[literal >> 1]
            if kind == "input":
                form = frozenset([1 << a])
            elif kind == "xor":
                form = self.of(a) ^ self.of(b)
            else:
                form = self._product(*sorted((self.of(a), self.of(b)), key=len))
            self._graph.budget.spend(2 + len(form) * (1 + len(self._graph.inputs) // 1000) // 8)
            self._forms[literal >> 1] = form
        return form ^ _ONE if literal & 1 else form

    def _product(self, few: frozenset[int], many: frozenset[int]) -> frozenset[int]:
        total: set[int] = set()
        for left in few:
            self._graph.budget.spend(1 + len(many) * (1 + len(self._graph.inputs) // 1000) // 4)
            for right in many:
                if (monomial := left | right) in total:
                    total.remove(monomial)
                else:
                    total.add(monomial)
        return frozenset(total)


def remainder(graph: Graph, congruence: Congruence, most_terms: int) -> list[list[int]] | None:
    """Returns the monomials, as lists of variables, that are left when every node is replaced by its operands.

    The latest node goes first. The congruence holds just if none is left. It returns None if they become too many.
    """
    modulus, waiting, left = 1 << congruence.width, list[int](), dict[_Monomial, int]()
    by_latest: dict[int, dict[_Monomial, int]] = {}
    inputs, count = frozenset(literal >> 1 for literal in graph.inputs), 0

    def add(monomial: _Monomial, multiplier: int) -> None:
        nonlocal count
        if (latest := max(monomial - inputs, default=0)) and latest not in by_latest:
            by_latest[latest] = {}
            heapq.heappush(waiting, -latest)
        terms = by_latest[latest] if latest else left
        before = terms.pop(monomial, 0)
        if total := (before + multiplier) % modulus:
            terms[monomial] = total
        count += bool(total) - bool(before)

    for literal, multiplier in congruence.terms.items():
        for monomial, sign in _as_polynomial(literal):
            add(monomial, sign * multiplier)
    while waiting:
        terms = by_latest.pop(node := -heapq.heappop(waiting))
        kind, a, b = graph.nodes[node]
        expansion = [(m | n, s * t) for m, s in _as_polynomial(a) for n, t in _as_polynomial(b)]
        if kind == "xor":
            expansion = [*_as_polynomial(a), *_as_polynomial(b), (expansion[0][0], -2)]
        count -= len(terms)
        for monomial, multiplier in terms.items():
            graph.budget.spend(1 + len(expansion))
            rest = monomial - {node}
            for factor, sign in expansion:
                add(rest | factor, sign * multiplier)
        if count > most_terms:
            return None
    return [[graph.nodes[node][1] for node in monomial] for monomial in left]


def _as_polynomial(literal: int) -> list[tuple[_Monomial, int]]:
    own = [(frozenset([literal >> 1]), -1 if literal & 1 else 1)] if literal >> 1 else []
    return [*own, (frozenset(), 1)] if literal & 1 else own
