"""Counts and finds the terms of a single state, which may have far more than could ever be listed."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

from pytest_autoq.amplitudes.exact import Exact
from pytest_autoq.automata.diagrams.bdd import LEAF_LEVEL
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.weighted import Edge


def term_count(state: Family) -> int:
    diagram = state.diagram
    return diagram.count(diagram.nonzero(state.edge[1]), state.qubits)


def largest_terms(state: Family) -> Iterator[tuple[str, Edge]]:
    """Yields bit strings with their amplitudes, the largest first. Among equals, 0 comes before 1."""
    diagram, arithmetic = state.diagram, state.diagram.arithmetic
    peaks: dict[int, float] = {}
    for node in diagram.reachable(state.edge[1]):
        level, w0, c0, w1, c1 = diagram.nodes[node]
        if level != LEAF_LEVEL:
            peaks[node] = max(arithmetic.log_size(w0) + peaks[c0], arithmetic.log_size(w1) + peaks[c1])
        elif node:
            leaf = diagram.leaves[node]
            peaks[node] = arithmetic.polar(0, leaf)[0] if isinstance(leaf, Exact) else 0.0
        else:
            peaks[node] = -math.inf
    width = len(state.qubits)
    steps = sorted([(diagram.level_of[qubit], width - 1 - place) for place, qubit in enumerate(state.qubits)])
    waiting = [(0.0, 0, 0, state.edge)] if state.edge[1] else []
    while waiting:
        diagram.budget.spend(4)
        _, height, index, edge = heapq.heappop(waiting)
        if -height == width:
            yield format(index, f"0{width}b")[:width], edge
            continue
        level, shift = steps[-height]
        for bit, half in enumerate(diagram.halves(edge, level)):
            if half[1]:
                # Rounded, so that rounding noise does not turn the descent into a search of every branch.
                peak = round(arithmetic.log_size(half[0]) + peaks[half[1]], 6)
                heapq.heappush(waiting, (-peak, height - 1, index | bit << shift, half))


def amplitude_at(state: Family, bit_string: str) -> Edge:
    return state.diagram.value_at(state.edge, dict(zip(state.qubits, map(int, bit_string), strict=True)))


def without_plus_and_minus(state: Family) -> tuple[Family, dict[int, str]]:
    """Factors out the qubits that are unentangled and in |+⟩ or |−⟩.

    Returns the state with those qubits in |0⟩ instead, and a map from their positions to "+" or "-".
    """
    diagram, arithmetic = state.diagram, state.diagram.arithmetic
    nodes = [diagram.nodes[node] for node in diagram.reachable(state.edge[1])]
    used = {node[0] for node in nodes}
    not_minus = {level for level, _, c0, w1, c1 in nodes if c0 != c1 or w1 != diagram.canonical(arithmetic.minus_one)}
    # A level that some branch skips is |+⟩ there.
    jumps = {(level, diagram.nodes[child][0]) for level, _, c0, _, c1 in nodes for child in (c0, c1) if child}
    reach, skipped = {level: level for level in used}, set()
    for level, landing in jumps:
        reach[level] = max(reach[level], landing)
    farthest = -1
    for level in sorted(used):
        if farthest > level:
            skipped.add(level)
        farthest = max(farthest, reach[level])
    signs = {}
    for place, qubit in enumerate(state.qubits):
        level = diagram.level_of[qubit]
        if level not in used or (level not in not_minus and level not in skipped):
            signs[place] = "-" if level in used else "+"
    zeros = {state.qubits[place]: 0 for place in signs}
    weight, node = diagram.multiply(diagram.restricted(state.edge, zeros), (0, diagram.cube(zeros)))
    return state.with_edge((weight + len(signs) * arithmetic.two // 2, node)), signs
