"""The linear span of the members of `inputs`."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, cast

from pytest_autoq.amplitudes.exact import Exact
from pytest_autoq.automata.agreement import proportionality
from pytest_autoq.automata.conditions import Assignment
from pytest_autoq.automata.family import Family
from pytest_autoq.automata.forest import Edge
from pytest_autoq.automata.geometry import Geometry
from pytest_autoq.automata.twins import Twins

if TYPE_CHECKING:
    from pytest_autoq.verify.equivalence.outputs import Slices

_MOST_ENUMERATED = 256
_ROUNDING = 1e-13


def conditioning(inputs: Slices, wires: Sequence[int]) -> float:
    """A bound on the length of the coefficients that make a state of length one from normalised members.

    An error on the members counts so many times for a superposition. It is infinite if no bound is found.
    """
    if _are_orthogonal_or_parallel(inputs, wires):
        return 1.0
    forest = inputs.forest
    members = inputs.members(wires)
    if forest.count(members, inputs.spectators) > _MOST_ENUMERATED:
        return math.inf
    import numpy as np

    places = list(forest.assignments(members, inputs.spectators))
    edges = [forest.restricted(inputs.edge, places[index]) for index in independent(inputs, wires, places)]
    geometry = Geometry(Family(forest, inputs.edge, wires))
    gram = np.array([[geometry.pair(left, right).overlap for right in edges] for left in edges])
    least = np.linalg.eigvalsh(gram)[0] - _ROUNDING * len(edges)
    return 1 / math.sqrt(least) if least > 0 else math.inf


def _are_orthogonal_or_parallel(inputs: Slices, wires: Collection[int]) -> bool:
    twins = Twins(inputs.forest, inputs.spectators)
    forest, sides = twins.forest, (twins.ket(inputs.edge), twins.twin(inputs.edge))
    overlapping = forest.nonzero(twins.outer_product(inputs.edge, inputs.edge, wires)[1])
    left, right = (Family(forest, forest.multiply(side, (0, overlapping)), list(wires)) for side in sides)
    return not forest.unless(overlapping, proportionality(left, right))


def independent(inputs: Slices, wires: Sequence[int], places: Sequence[Assignment]) -> list[int]:
    """The indices of the members that are no sum of earlier ones, by Gaussian elimination in their own arithmetic."""
    forest, kept = inputs.forest, []
    pivots: dict[frozenset[int], Edge] = {}
    for index, place in enumerate(places):
        row = forest.restricted(inputs.edge, place)
        while row[1]:
            position, value = forest.first_value(row)
            column = frozenset(wire for wire, bit in position.items() if bit)
            number = cast("Exact | complex", forest.number((0, value[1])))
            row = forest.scaled(
                (row[0] - value[0], row[1]), number.inverse() if isinstance(number, Exact) else 1 / number
            )
            if column not in pivots:
                pivots[column] = row
                kept.append(index)
                break
            # Rounding must not leave the column standing.
            others = forest.negation(forest.cube({wire: int(wire in column) for wire in wires}))
            row = forest.multiply(forest.subtract(row, pivots[column]), (0, others))
    return kept
