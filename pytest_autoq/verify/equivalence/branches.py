"""Picks the branch of each output that a counterexample shows. The wires beyond the user's qubits tell them apart."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from pytest_autoq.automata.agreement import proportionality
from pytest_autoq.automata.conditions import Assignment
from pytest_autoq.automata.family import Family
from pytest_autoq.automata.forest import Edge, Forest
from pytest_autoq.automata.geometry import Geometry
from pytest_autoq.automata.twins import Twins
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.queries import only_member
from pytest_autoq.verify.equivalence.outputs import worst

_LEAST_SINE = 1e-9


class Branch(NamedTuple):
    wires: Assignment
    state: Family | None
    """None if the branch never happens."""
    chance: float


def likeliest(state: Family, width: int) -> Family:
    forest, others = state.forest, state.qubits[width:]
    found = _branch(state, width, worst(forest, forest.squared_lengths(state.edge, range(width)), others)[0]).state
    assert found is not None
    return found


def differing(first: Family, second: Family, width: int, hidden: Sequence[int]) -> tuple[list[Branch], bool]:
    """A branch of each with the same visible wires, and whether only their chances differ.

    The hidden wires of one circuit mean nothing to the other, so each circuit has its own values for them.
    """
    source, qubits = first.forest, range(width)
    visible = [wire for wire in first.qubits[width:] if wire not in hidden]
    twins = Twins(source, hidden)
    forest, sides = twins.forest, (first, second)
    pairs = [*hidden, *twins.of.values()]

    def squared_overlaps(left: Edge, right: Edge) -> Edge:
        overlaps = twins.outer_product(left, right, qubits)
        return forest.multiply(overlaps, forest.conjugated(overlaps))

    weights = [source.squared_lengths(side.edge, qubits) for side in sides]
    across = squared_overlaps(first.edge, second.edge)
    place: dict[int, int] = {}
    if visible:
        # Where the two density matrices are furthest apart, in the Hilbert-Schmidt norm.
        purities = [forest.summed(squared_overlaps(side.edge, side.edge), pairs) for side in sides]
        shared = forest.summed(across, pairs)
        apart = forest.subtract(forest.add(*purities), forest.add(shared, shared))
        place = worst(forest, apart if apart[1] else purities[0], visible)[0]
    turned = forest.subtract(forest.multiply(twins.ket(weights[0]), twins.twin(weights[1])), across)
    found = worst(forest, forest.restricted(turned, place), pairs)[0]
    own = [{wire: found[wire] for wire in hidden}, {wire: found[twin] for wire, twin in twins.of.items()}]
    shown = [_branch(side, width, place | wires) for side, wires in zip(sides, own, strict=True)]
    if _are_turned(source, [source.restricted(s.edge, b.wires) for s, b in zip(sides, shown, strict=True)], qubits):
        return shown, False
    shown = [_whole(side, width, place, hidden) for side in sides]
    if shown[0].state is None or shown[1].state is None or min(each.chance for each in shown) > 1 - 1e-9:
        return shown, False
    return [_at_its_length(side, each, hidden) for side, each in zip(sides, shown, strict=True)], True


def _are_turned(forest: Forest, edges: Sequence[Edge], qubits: Sequence[int]) -> bool:
    if not (edges[0][1] and edges[1][1]):
        return False
    left, right = (Family(forest, edge, qubits) for edge in edges)
    if forest.arithmetic.exact:
        return not proportionality(left, right)
    return Geometry(left).pair(*edges).sine > _LEAST_SINE


def _chance(state: Family, wires: Assignment) -> float:
    edge = state.forest.multiply(state.edge, (0, state.forest.cube(wires)))
    geometry = Geometry(state)
    return 4 ** (geometry.log_length(edge) - geometry.log_length(state.edge)) if edge[1] else 0.0


def _branch(state: Family, width: int, wires: Assignment) -> Branch:
    forest, chance = state.forest, _chance(state, wires)
    part = Family(forest, forest.restricted(state.edge, wires), range(width))
    if part.edge[1] and chance < 1 - 1e-9:
        part = only_member(ex.Normalized(ex.Stored(part)), forest.budget)
    return Branch(wires, part if part.edge[1] else None, chance)


def _whole(state: Family, width: int, place: Assignment, hidden: Sequence[int]) -> Branch:
    """The branches that differ in hidden wires alone, taken as one."""
    forest = state.forest
    weights = forest.squared_lengths(forest.restricted(state.edge, place), range(width))
    one = _branch(state, width, {**place, **worst(forest, weights, hidden)[0]})
    return Branch(place, one.state, _chance(state, place))


def _at_its_length(state: Family, branch: Branch, hidden: Sequence[int]) -> Branch:
    assert branch.state is not None
    forest, qubits = state.forest, branch.state.qubits
    if not hidden:
        return branch._replace(state=Family(forest, forest.restricted(state.edge, branch.wires), qubits))
    scaled = ex.Scaled([ex.Term(complex(math.sqrt(branch.chance)))], ex.Normalized(ex.Stored(branch.state)))
    return branch._replace(state=only_member(scaled, forest.budget))
