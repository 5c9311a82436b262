"""Turns the states of the product-state simulator into decision diagrams."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from pytest_autoq.amplitudes.arithmetic import ApproximateArithmetic, arithmetic_for
from pytest_autoq.amplitudes.exact import Scalar
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.weighted import NOTHING, DecisionDiagram, Edge
from pytest_autoq.budget import Budget
from pytest_autoq.simulation.product_states import Amplitudes, State, wires_in


def families_of(states: Sequence[State], width: int, budget: Budget, numbers: Sequence[Scalar] = ()) -> list[Family]:
    """Puts the states in one diagram, in whose order the wires of each factor stay together."""
    factors = sorted([factor for state in states for factor in state.factors], key=lambda f: -f.wires.bit_count())
    order = dict.fromkeys([wire for factor in factors for wire in wires_in(factor.wires)]) | dict.fromkeys(range(width))
    own = [state.scalar for state in states if state.scalar != 1] + [v for f in factors for v in f.amplitudes.values()]
    exact = not any(state.error for state in states)
    diagram = DecisionDiagram(
        list(order), arithmetic_for([*numbers, *own]) if exact else ApproximateArithmetic(), budget
    )
    found = []
    for state in states:
        entangled = sum(factor.wires for factor in state.factors)
        classical = {wire: state.bits >> wire & 1 for wire in range(width) if not entangled >> wire & 1}
        parts = [
            _edge(diagram, sorted(wires_in(f.wires), key=diagram.level_of.__getitem__), f.amplitudes)
            for f in state.factors
        ]
        edge = diagram.product([*parts, (0, diagram.cube(classical))])
        found.append(Family(diagram, edge if state.scalar == 1 else diagram.scaled(edge, state.scalar), range(width)))
    return found


def _edge(diagram: DecisionDiagram, wires: Sequence[int], amplitudes: Amplitudes) -> Edge:
    diagram.budget.spend(3 * len(amplitudes))
    constants = {value: diagram.constant(value) for value in set(amplitudes.values())}
    edges = {key: constants[value] for key, value in amplitudes.items()}
    for wire in reversed(wires):
        diagram.budget.spend(2 * len(edges))
        bit, get = 1 << wire, edges.get
        make = partial(diagram.make, diagram.level_of[wire])
        edges = {key: make(get(key, NOTHING), get(key | bit, NOTHING)) for key in {key & ~bit for key in edges}}
    return edges[0]
