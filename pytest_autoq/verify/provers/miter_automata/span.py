"""Examines the linear span of the members of `inputs`."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, cast

from pytest_autoq.amplitudes.exact import Exact
from pytest_autoq.automata.diagrams.bdd import Assignment
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.inner_products import InnerProducts
from pytest_autoq.automata.diagrams.primed import PrimedCopy
from pytest_autoq.automata.diagrams.weighted import Edge
from pytest_autoq.automata.inclusion.equality import proportionality
from pytest_autoq.tolerances import GRAM_ROUNDING

if TYPE_CHECKING:
    from pytest_autoq.verify.provers.miter_automata.outputs import Slices

_MOST_ENUMERATED = 256


def conditioning(inputs: Slices, wires: Sequence[int]) -> float:
    """Bounds the norm of the coefficients that make a unit vector from the normalised members.

    An error on the members counts so many times for a superposition. The result is infinite if no bound is found.
    """
    if _are_orthogonal_or_parallel(inputs, wires):
        return 1.0
    diagram = inputs.diagram
    members = inputs.members(wires)
    if diagram.count(members, inputs.index_variables) > _MOST_ENUMERATED:
        return math.inf
    import numpy as np

    places = list(diagram.assignments(members, inputs.index_variables))
    edges = [diagram.restricted(inputs.edge, places[index]) for index in independent(inputs, wires, places)]
    products = InnerProducts(Family(diagram, inputs.edge, wires))
    gram = np.array([[products.pair(left, right).overlap for right in edges] for left in edges])
    least = np.linalg.eigvalsh(gram)[0] - GRAM_ROUNDING * len(edges)
    return 1 / math.sqrt(least) if least > 0 else math.inf


def _are_orthogonal_or_parallel(inputs: Slices, wires: Collection[int]) -> bool:
    primed = PrimedCopy(inputs.diagram, inputs.index_variables)
    diagram, sides = primed.diagram, (primed.ket(inputs.edge), primed.primed(inputs.edge))
    overlapping = diagram.nonzero(primed.outer_product(inputs.edge, inputs.edge, wires)[1])
    left, right = (Family(diagram, diagram.multiply(side, (0, overlapping)), list(wires)) for side in sides)
    return not diagram.and_not(overlapping, proportionality(left, right))


def independent(inputs: Slices, wires: Sequence[int], places: Sequence[Assignment]) -> list[int]:
    """Returns the indices of the members that are linearly independent of those before them.

    It uses Gaussian elimination in their own arithmetic.
    """
    diagram, kept = inputs.diagram, []
    pivots: dict[frozenset[int], Edge] = {}
    for index, place in enumerate(places):
        row = diagram.restricted(inputs.edge, place)
        while row[1]:
            position, value = diagram.first_value(row)
            column = frozenset(wire for wire, bit in position.items() if bit)
            number = cast("Exact | complex", diagram.number((0, value[1])))
            row = diagram.scaled(
                (row[0] - value[0], row[1]), number.inverse() if isinstance(number, Exact) else 1 / number
            )
            if column not in pivots:
                pivots[column] = row
                kept.append(index)
                break
            # Rounding must not leave the column standing.
            others = diagram.not_(diagram.cube({wire: int(wire in column) for wire in wires}))
            row = diagram.multiply(diagram.subtract(row, pivots[column]), (0, others))
    return kept
