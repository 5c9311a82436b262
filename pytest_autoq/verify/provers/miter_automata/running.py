"""Runs both circuits on all inputs at once, in a decision diagram whose index variables say which input is which."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import replace

from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.automata.apply.evolution import GateList, evolve
from pytest_autoq.automata.apply.transformers import numbers_of
from pytest_autoq.automata.diagrams.inner_products import raised
from pytest_autoq.automata.diagrams.levels import Levels
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram
from pytest_autoq.automata.ordering.level_order import LevelOrder
from pytest_autoq.budget import Budget
from pytest_autoq.operators import SWAP, Gate, H, Matrix, Operator, Permutation, Rotations, X, Z, inverse
from pytest_autoq.simulation.product_states import wires_in
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.planning import Planner
from pytest_autoq.tolerances import STRUCTURAL_ZERO
from pytest_autoq.verify.equivalence.cancellation import with_swaps_last, without_inverse_pairs
from pytest_autoq.verify.equivalence.miter import Miter
from pytest_autoq.verify.outcome import Outcome, Proved, Undecided
from pytest_autoq.verify.provers.miter_automata.outputs import OutputDiagrams, Slices, log_operator_norm
from pytest_autoq.verify.provers.miter_automata.span import conditioning

_MOST_UNWATCHED = 16
_GATES_BETWEEN_LOOKS = 16


def side_by_side(miter: Miter, budget: Budget, *, watched: bool = False) -> Outcome:
    """Runs each circuit alone, and compares the outputs."""
    circuits = [_tidied(gates, miter, budget) for gates in (miter.first, miter.second)]
    inputs = all_inputs(miter, circuits, budget)
    diagram, start, index_variables, _ = inputs
    spans = miter.members is not None and miter.takes_superpositions and not diagram.arithmetic.exact
    if spans:
        start = diagram.multiply(start, raised(diagram, diagram.squared_norms(start, range(miter.width)), -0.5))
    first, second = (Levels(diagram, start, diagram.variables) for _ in circuits)
    spread = max(
        _evolve(*each, miter, index_variables, watched) for each in zip((first, second), circuits, strict=True)
    )
    final = DecisionDiagram(first.variables, diagram.arithmetic, budget)
    found = OutputDiagrams(miter, inputs, final, first.exported(final), second.exported(final), spread).compare()
    if isinstance(found, Undecided) and not watched and _is_worth_watching(diagram, spread):
        return side_by_side(miter, budget, watched=True)
    if spans and isinstance(found, Proved):
        factor = conditioning(members_as_given(miter, budget), range(miter.width))
        return replace(found, error=max(found.error, sys.float_info.epsilon) * factor)
    return found


def alternating_miter(miter: Miter, budget: Budget, *, watched: bool = False) -> Outcome:
    """Builds first† · second from the middle outwards, so that it stays near the identity if the circuits are alike.

    It is for miters without garbage or members. The wires are the rows, and the index variables the columns.
    """
    circuits = [_tidied(gates, miter, budget) for gates in (miter.first, miter.second)]
    rows, columns = (inverse(gates) for gates in circuits)
    if rows is None or columns is None:
        return Undecided("met a gate that cannot be run backwards")
    whole = Miter(miter.width, (), (), miter.phase, miter.finest, miter.atol)
    diagram, identity, index_variables, _ = all_inputs(whole, circuits, budget)
    conjugates: dict[Operator, Operator] = {}
    for index, gate in enumerate(columns):
        budget.spend(3)
        if gate.operator not in conjugates:
            conjugates[gate.operator] = _conjugate(gate.operator)
        columns[index] = gate.moved(index_variables)._replace(operator=conjugates[gate.operator])
    levels = Levels(diagram, identity, diagram.variables)
    spread = _evolve(levels, _interleaved(rows, columns), whole, index_variables, watched)
    zeros = {index_variables[wire]: 0 for wire in wires_in(miter.zeros)}
    first, second = (diagram.restricted(edge, zeros) for edge in (identity, levels.exported(diagram)))
    inputs = Slices(diagram, first, [index_variables[wire] for wire in miter.free])
    found = OutputDiagrams(miter, inputs, diagram, first, second, spread).compare()
    if isinstance(found, Undecided) and not watched and _is_worth_watching(diagram, spread):
        return alternating_miter(miter, budget, watched=True)
    return found


def _tidied(gates: Sequence[Gate], miter: Miter, budget: Budget) -> list[Gate]:
    return without_inverse_pairs(with_swaps_last(gates, miter.width, budget), budget)


def all_inputs(miter: Miter, circuits: Sequence[Sequence[Gate]], budget: Budget) -> Slices:
    """Builds the miter's inputs, in a variable order and an arithmetic that suit the circuits."""
    order = LevelOrder(miter.width, budget)
    for gates in circuits:
        order.add_circuit(GateList([gate for gate in gates if gate.operator is not SWAP or gate.controls]))
    pattern = "".join(["0" if miter.zeros >> wire & 1 else "*" for wire in range(miter.width)])
    expression: ex.Expression = ex.Ket([pattern])
    if miter.members is not None:
        expression = ex.Tensor([miter.members, ex.Ket([pattern[miter.members.width :]])])
    planner = Planner(order)
    plan = planner.plan(expression, "the inputs", range(miter.width))
    gates = [*circuits[0], *circuits[1]]
    numbers = numbers_of(gates, phase_matters=miter.phase == "none") if miter.exact else [1j]
    diagram = DecisionDiagram(planner.variables(), planner.arithmetic(numbers), budget)
    family = plan.family(diagram)
    budget.begin("running the automaton over all inputs")
    return Slices(diagram, diagram.multiply(family.edge, (0, family.valid)), plan.choices, plan.names)


def members_as_given(miter: Miter, budget: Budget) -> Slices:
    """Builds the miter's inputs in exact numbers if they have them, whatever the gates are."""
    try:
        return all_inputs(replace(miter, finest=1.0), [[], []], budget)
    except InexactError:  # Exact amplitudes may have a norm such as √3 to divide by.
        return all_inputs(replace(miter, finest=None), [[], []], budget)


def _is_worth_watching(diagram: DecisionDiagram, spread: float) -> bool:
    return not diagram.arithmetic.exact and spread > _MOST_UNWATCHED / 2


def _evolve(
    levels: Levels, gates: Sequence[Gate], miter: Miter, index_variables: Sequence[int], watched: bool
) -> float:
    """Applies the gates. Returns log2 of the factor by which errors may count more for some superposition.

    The arithmetic bounds errors relative to each entry of the matrix. In the operator norm they then add up to at most
    the norm of the matrix of absolute values, which is small while the matrix is sparse. Watching that norm costs more
    than the gates do, so a first run takes it to be as large as it can be.
    """
    spread = len(index_variables) / 2 if miter.takes_superpositions else 0.0
    if not watched:
        evolve(levels, GateList(gates))
        return spread
    seen = 0.0
    for start in range(0, len(gates) or 1, _GATES_BETWEEN_LOOKS):
        chunk = gates[start : start + _GATES_BETWEEN_LOOKS]
        if seen < spread:
            diagram = DecisionDiagram(levels.variables, levels.arithmetic, levels.budget)
            before = log_operator_norm(diagram, levels.exported(diagram), range(miter.width), index_variables)
            seen = max(seen, before + sum(map(_spread_of, chunk)))
        evolve(levels, GateList(chunk))
    return min(spread, seen)


def _spread_of(gate: Gate) -> float:
    """Returns log2 of the factor by which a gate may raise the norm of the matrix of absolute values."""
    if isinstance(gate.operator, Permutation):
        return 0.0
    return math.log2(max(sum(abs(entry) > STRUCTURAL_ZERO for entry in row) for row in gate.operator.rows)) / 2


def _conjugate(operator: Operator) -> Operator:
    if isinstance(operator, Permutation) or any(operator is real for real in (X, Z, H, SWAP)):
        return operator
    if isinstance(operator, Matrix):
        return Matrix(operator.name, [[entry.conjugate() for entry in row] for row in operator.rows])
    # A string with an odd number of Y's turns into its negative, which has the other eigenspace.
    factors = [(pauli, angle if pauli.count("Y") & 1 else -angle) for pauli, angle in operator.factors]
    phase = -sum([angle for pauli, angle in operator.factors if pauli.count("Y") & 1], operator.phase)
    return Rotations(operator.name, operator.width, factors, phase)


def _interleaved(first: Sequence[Gate], second: Sequence[Gate]) -> list[Gate]:
    """Merges two lists of gates so that both advance at one pace, measured in the CX gates that each would take."""
    timed: list[tuple[float, int, Gate]] = []
    for gates in (first, second):
        costs = [0 if gate.operator is SWAP else (0.01, 0.01, 1, 6)[min(len(gate.qubits), 3)] for gate in gates]
        total, elapsed = sum(costs) or 1, 0.0
        for gate, cost in zip(gates, costs, strict=True):
            timed.append(((elapsed + cost / 2) / total, len(timed), gate))
            elapsed += cost
    return [gate for _, _, gate in sorted(timed)]
