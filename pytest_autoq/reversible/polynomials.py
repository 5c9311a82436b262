"""Writes literals as polynomials over GF(2), which are equal just if the functions are."""

from __future__ import annotations

from pytest_autoq.reversible.graph import Graph

_ONE = frozenset([0])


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
