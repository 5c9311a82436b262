"""Evaluates a graph on many inputs at once, one bit of a Python integer for each."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence

from pytest_autoq.reversible.graph import Graph

_SAMPLES = 256
_LANES_PER_WORK = 1 << 13
LANES = 6 * _SAMPLES + 2
ALL_LANES = (1 << LANES) - 1


def random_columns(count: int) -> list[int]:
    """Returns the bits of each variable: 0, then random inputs with few, some and many ones, and then all ones."""
    draw, columns = random.Random(0).getrandbits, []
    for _ in range(count):
        a, b, c, d, e, f, g, h = (draw(_SAMPLES) for _ in range(8))
        column = 1
        for part in (a | b | c | d | e, f | g | h, a ^ h, b ^ g, c, d & e & f):
            column = column << _SAMPLES | part
        columns.append(column << 1)
    return columns


def every_input(variables: Sequence[int], chunk: int, inner: int) -> dict[int, int]:
    """Returns 2^inner lanes, in which the last variables take every value and the others spell the chunk's number."""
    columns, lanes, outer = dict[int, int](), 1, len(variables) - inner
    for variable in reversed(variables[outer:]):
        columns = {other: column | column << lanes for other, column in columns.items()}
        columns[variable] = ((1 << lanes) - 1) << lanes
        lanes *= 2
    return columns | {each: ((1 << lanes) - 1) * (chunk >> i & 1) for i, each in enumerate(reversed(variables[:outer]))}


def work_of(nodes: int, lanes: int) -> int:
    """Returns the work of evaluating some nodes."""
    return nodes * (1 + lanes // _LANES_PER_WORK)


class Values:
    """The value of each of some nodes in every lane."""

    def __init__(
        self, graph: Graph, nodes: Sequence[int], columns: Sequence[int] | Mapping[int, int], ones: int
    ) -> None:
        """Each node must come after its operands, and `ones` has a bit for each lane."""
        self._ones = ones
        self._values = values = {0: 0}
        for start in range(0, len(nodes), 1024):
            graph.budget.spend(work_of(min(1024, len(nodes) - start), ones.bit_length()))
            for node in nodes[start : start + 1024]:
                kind, a, b = graph.nodes[node]
                if kind == "xor":
                    values[node] = values[a >> 1] ^ values[b >> 1]
                else:
                    values[node] = columns[a] if kind == "input" else self[a] & self[b]

    def __getitem__(self, literal: int) -> int:
        value = self._values[literal >> 1]
        return value ^ self._ones if literal & 1 else value
