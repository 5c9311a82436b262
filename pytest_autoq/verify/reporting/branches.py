"""Picks the branch of each output that a counterexample shows. The wires beyond the user's qubits tell them apart."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from pytest_autoq.automata.diagrams.bdd import Assignment
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.inner_products import InnerProducts
from pytest_autoq.automata.diagrams.primed import PrimedCopy
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram, Edge
from pytest_autoq.automata.inclusion.equality import proportionality
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.queries import only_member
from pytest_autoq.tolerances import CERTAIN_BRANCH_SLACK, PARALLEL_BRANCH_SINE
from pytest_autoq.verify.provers.miter_automata.outputs import worst


class Branch(NamedTuple):
    """This is the part of an output in which the wires beyond the user's qubits have the values `wires`."""

    wires: Assignment
    state: Family | None
    """It is None if the branch never happens."""
    probability: float


def likeliest(state: Family, width: int) -> Family:
    """Returns the state of the first `width` wires in the most probable branch, or in the first if it is exact."""
    diagram, others = state.diagram, state.qubits[width:]
    found = _branch(state, width, worst(diagram, diagram.squared_norms(state.edge, range(width)), others)[0]).state
    assert found is not None
    return found


def differing(first: Family, second: Family, width: int, hidden: Sequence[int]) -> tuple[list[Branch], bool]:
    """Returns a branch of each output with the same visible wires, and whether only their probabilities differ.

    The hidden wires of one circuit mean nothing to the other, so each circuit has its own values for them.
    """
    source, qubits = first.diagram, range(width)
    visible = [wire for wire in first.qubits[width:] if wire not in hidden]
    primed = PrimedCopy(source, hidden)
    diagram, sides = primed.diagram, (first, second)
    pairs = [*hidden, *primed.of.values()]

    def squared_overlaps(left: Edge, right: Edge) -> Edge:
        overlaps = primed.outer_product(left, right, qubits)
        return diagram.multiply(overlaps, diagram.conjugated(overlaps))

    weights = [source.squared_norms(side.edge, qubits) for side in sides]
    across = squared_overlaps(first.edge, second.edge)
    place: dict[int, int] = {}
    if visible:
        # Where the two density matrices are furthest apart, in the Hilbert-Schmidt norm.
        purities = [diagram.summed(squared_overlaps(side.edge, side.edge), pairs) for side in sides]
        shared = diagram.summed(across, pairs)
        apart = diagram.subtract(diagram.add(*purities), diagram.add(shared, shared))
        place = worst(diagram, apart if apart[1] else purities[0], visible)[0]
    turned = diagram.subtract(diagram.multiply(primed.ket(weights[0]), primed.primed(weights[1])), across)
    found = worst(diagram, diagram.restricted(turned, place), pairs)[0]
    own = [{wire: found[wire] for wire in hidden}, {wire: found[copy] for wire, copy in primed.of.items()}]
    shown = [_branch(side, width, place | wires) for side, wires in zip(sides, own, strict=True)]
    if _are_turned(source, [source.restricted(s.edge, b.wires) for s, b in zip(sides, shown, strict=True)], qubits):
        return shown, False
    shown = [_whole(side, width, place, hidden) for side in sides]
    if any(each.state is None for each in shown) or min(each.probability for each in shown) > 1 - CERTAIN_BRANCH_SLACK:
        return shown, False
    return [_at_its_norm(side, each, hidden) for side, each in zip(sides, shown, strict=True)], True


def _are_turned(diagram: DecisionDiagram, edges: Sequence[Edge], qubits: Sequence[int]) -> bool:
    """Tells whether two states are both nonzero and are not proportional."""
    if not (edges[0][1] and edges[1][1]):
        return False
    left, right = (Family(diagram, edge, qubits) for edge in edges)
    if diagram.arithmetic.exact:
        return not proportionality(left, right)
    return InnerProducts(left).pair(*edges).sine > PARALLEL_BRANCH_SINE


def _probability(state: Family, wires: Assignment) -> float:
    edge = state.diagram.multiply(state.edge, (0, state.diagram.cube(wires)))
    products = InnerProducts(state)
    return 4 ** (products.log_norm(edge) - products.log_norm(state.edge)) if edge[1] else 0.0


def _branch(state: Family, width: int, wires: Assignment) -> Branch:
    diagram, probability = state.diagram, _probability(state, wires)
    part = Family(diagram, diagram.restricted(state.edge, wires), range(width))
    if part.edge[1] and probability < 1 - CERTAIN_BRANCH_SLACK:
        part = only_member(ex.Normalized(ex.Stored(part)), diagram.budget)
    return Branch(wires, part if part.edge[1] else None, probability)


def _whole(state: Family, width: int, place: Assignment, hidden: Sequence[int]) -> Branch:
    """Takes the branches that differ in hidden wires alone as one, with the sum of their probabilities."""
    diagram = state.diagram
    weights = diagram.squared_norms(diagram.restricted(state.edge, place), range(width))
    one = _branch(state, width, {**place, **worst(diagram, weights, hidden)[0]})
    return Branch(place, one.state, _probability(state, place))


def _at_its_norm(state: Family, branch: Branch, hidden: Sequence[int]) -> Branch:
    assert branch.state is not None
    diagram, qubits = state.diagram, branch.state.qubits
    if not hidden:
        return branch._replace(state=Family(diagram, diagram.restricted(state.edge, branch.wires), qubits))
    scaled = ex.Scaled([ex.Term(complex(math.sqrt(branch.probability)))], ex.Normalized(ex.Stored(branch.state)))
    return branch._replace(state=only_member(scaled, diagram.budget))
