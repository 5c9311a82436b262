"""Backward rewriting (Ciesielski et al., 2015) decides claims about words, such as that one is a product of two."""

from __future__ import annotations

import heapq
from collections import defaultdict

from pytest_autoq.reversible.graph import Graph
from pytest_autoq.reversible.phases import Congruence

_Monomial = frozenset[int]


def remainder(graph: Graph, congruence: Congruence, most_terms: int) -> list[list[int]] | None:
    """Returns the monomials, as lists of variables, that are left when every node is replaced by its operands.

    The congruence holds just if none is left. It returns None if they become too many.
    """
    order, modulus, count = _order(graph, [literal >> 1 for literal in congruence.terms]), 1 << congruence.width, 0
    # A monomial holds ranks, and waits for the highest. Variable v has the rank −1 − v.
    ranks = {literal >> 1: -1 - variable for variable, literal in enumerate(graph.inputs)}
    ranks |= {node: rank for rank, node in enumerate(reversed(order), 1)}
    waiting: defaultdict[int, dict[_Monomial, int]] = defaultdict(dict)

    def polynomial(literal: int) -> list[tuple[_Monomial, int]]:
        own = [(frozenset([ranks[literal >> 1]]), -1 if literal & 1 else 1)] if literal >> 1 else []
        return [*own, (frozenset(), 1)] if literal & 1 else own

    def add(monomial: _Monomial, multiplier: int) -> None:
        nonlocal count
        terms = waiting[max(0, 0, *monomial)]
        before = terms.pop(monomial, 0)
        if total := (before + multiplier) % modulus:
            terms[monomial] = total
        count += bool(total) - bool(before)

    for literal, multiplier in congruence.terms.items():
        for monomial, sign in polynomial(literal):
            add(monomial, sign * multiplier)
    for node in order:
        if not (terms := waiting.pop(ranks[node], None)):
            continue
        kind, a, b = graph.nodes[node]
        left, right, own = polynomial(a), polynomial(b), {ranks[node]}
        expansion = [(m | n, s * t) for m, s in left for n, t in right]
        if kind == "xor":  # Its operands are never negated.
            expansion = [*left, *right, (expansion[0][0], -2)]
        count -= len(terms)
        for monomial, multiplier in terms.items():
            graph.budget.spend(1 + len(expansion))
            rest = monomial - own
            for factor, sign in expansion:
                add(rest | factor, sign * multiplier)
        if count > most_terms:
            return None
    return [[-1 - rank for rank in monomial] for monomial in waiting[0]]


def _order(graph: Graph, roots: list[int]) -> list[int]:
    """Lists the gates under some nodes, each before its operands, and the latest first.

    A gate goes ahead if the polynomial has both its operands already. That completes a full adder, whose terms cancel,
    before any of its inputs is opened.
    """
    users: defaultdict[int, list[int]] = defaultdict(list)
    operands = {}
    for node in graph.cone(2 * root for root in roots):
        kind, a, b = graph.nodes[node]
        if kind != "input":
            operands[node] = [each for each in (a >> 1, b >> 1) if each in operands]
            for each in operands[node]:
                users[each].append(node)
    uses, reached = {node: len(users[node]) for node in operands}, set(roots)
    ready: list[tuple[bool, int]] = []

    def offer(node: int) -> None:
        if uses[node] == 0:
            heapq.heappush(ready, (not reached.issuperset(operands[node]), -node))

    for node in operands:
        offer(node)
    order = []
    while ready:
        graph.budget.spend(4)
        if uses[node := -heapq.heappop(ready)[1]] == 0:
            uses[node] = -1
            order.append(node)
            new = [each for each in operands[node] if each not in reached]
            reached.update(new)
            for each in operands[node]:
                uses[each] -= 1
            for candidate in [*operands[node], *[user for each in new for user in users[each]]]:
                offer(candidate)
    return order
