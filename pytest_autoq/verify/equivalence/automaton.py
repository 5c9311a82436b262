"""Runs both circuits on all inputs at once, in the automaton whose spectator levels say which input is which."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import replace

from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.automata.evolution import GateList, evolve
from pytest_autoq.automata.forest import Forest
from pytest_autoq.automata.geometry import raised
from pytest_autoq.automata.levels import Levels
from pytest_autoq.automata.order import LevelOrder
from pytest_autoq.automata.transformers import numbers_of
from pytest_autoq.budget import Budget
from pytest_autoq.operators import SWAP, Gate, H, Matrix, Operator, Permutation, Rotations, X, Z, inverse
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.planning import Planner
from pytest_autoq.verify.equivalence.cancellation import with_swaps_last, without_inverse_pairs
from pytest_autoq.verify.equivalence.claim import Claim, Proof, Witness
from pytest_autoq.verify.equivalence.outputs import Outputs, Slices, log_norm
from pytest_autoq.verify.equivalence.simulator import wires_in
from pytest_autoq.verify.equivalence.span import conditioning

_MOST_UNWATCHED = 16
_GATES_BETWEEN_LOOKS = 16


def side_by_side(claim: Claim, budget: Budget, *, watched: bool = False) -> Proof | Witness | None:
    """Runs each circuit alone, and compares the outputs."""
    circuits = [_tidied(gates, claim, budget) for gates in (claim.first, claim.second)]
    inputs = all_inputs(claim, circuits, budget)
    forest, start, spectators, _ = inputs
    spans = claim.members is not None and claim.takes_superpositions and not forest.arithmetic.exact
    if spans:
        start = forest.multiply(start, raised(forest, forest.squared_lengths(start, range(claim.width)), -0.5))
    first, second = (Levels(forest, start, forest.variables) for _ in circuits)
    spread = max(_evolve(*each, claim, spectators, watched) for each in zip((first, second), circuits, strict=True))
    final = Forest(first.variables, forest.arithmetic, budget)
    found = Outputs(claim, inputs, final, first.exported(final), second.exported(final), spread).compare()
    if found is None and not watched and _is_worth_watching(forest, spread):
        return side_by_side(claim, budget, watched=True)
    if spans and isinstance(found, Proof):
        factor = conditioning(members_as_given(claim, budget), range(claim.width))
        return found._replace(error=max(found.error, sys.float_info.epsilon) * factor)
    return found


def from_both_ends(claim: Claim, budget: Budget, *, watched: bool = False) -> Proof | Witness | None:
    """Builds first† · second from the middle outwards, so that it stays near the identity if the circuits are alike.

    It is for claims without garbage or members. The wires are the rows, and the spectators the columns.
    """
    circuits = [_tidied(gates, claim, budget) for gates in (claim.first, claim.second)]
    rows, columns = (inverse(gates) for gates in circuits)
    if rows is None or columns is None:
        return None
    whole = Claim(claim.width, (), (), claim.phase, claim.finest, claim.atol)
    forest, identity, spectators, _ = all_inputs(whole, circuits, budget)
    conjugates: dict[Operator, Operator] = {}
    for index, gate in enumerate(columns):
        budget.spend(3)
        if gate.operator not in conjugates:
            conjugates[gate.operator] = _conjugate(gate.operator)
        columns[index] = gate.moved(spectators)._replace(operator=conjugates[gate.operator])
    levels = Levels(forest, identity, forest.variables)
    spread = _evolve(levels, _interleaved(rows, columns), whole, spectators, watched)
    zeros = {spectators[wire]: 0 for wire in wires_in(claim.zeros)}
    first, second = (forest.restricted(edge, zeros) for edge in (identity, levels.exported(forest)))
    inputs = Slices(forest, first, [spectators[wire] for wire in claim.free])
    found = Outputs(claim, inputs, forest, first, second, spread).compare()
    if found is None and not watched and _is_worth_watching(forest, spread):
        return from_both_ends(claim, budget, watched=True)
    return found


def _tidied(gates: Sequence[Gate], claim: Claim, budget: Budget) -> list[Gate]:
    return without_inverse_pairs(with_swaps_last(gates, claim.width, budget), budget)


def all_inputs(claim: Claim, circuits: Sequence[Sequence[Gate]], budget: Budget) -> Slices:
    """In a level order and an arithmetic that suit the circuits."""
    order = LevelOrder(claim.width, budget)
    for gates in circuits:
        order.add_circuit(GateList([gate for gate in gates if gate.operator is not SWAP or gate.controls]))
    pattern = "".join(["0" if claim.zeros >> wire & 1 else "*" for wire in range(claim.width)])
    expression: ex.Expression = ex.Ket([pattern])
    if claim.members is not None:
        expression = ex.Tensor([claim.members, ex.Ket([pattern[claim.members.width :]])])
    planner = Planner(order)
    plan = planner.plan(expression, "the inputs", range(claim.width))
    gates = [*circuits[0], *circuits[1]]
    numbers = numbers_of(gates, phase_matters=claim.phase == "none") if claim.exact else [1j]
    forest = Forest(planner.variables(), planner.arithmetic(numbers), budget)
    family = plan.family(forest)
    budget.begin("running the automaton over all inputs")
    return Slices(forest, forest.multiply(family.edge, (0, family.valid)), plan.choices, plan.names)


def members_as_given(claim: Claim, budget: Budget) -> Slices:
    """In exact numbers if they have them, whatever the gates are."""
    try:
        return all_inputs(replace(claim, finest=1.0), [[], []], budget)
    except InexactError:  # Exact amplitudes may have a length such as √3 to divide by.
        return all_inputs(replace(claim, finest=None), [[], []], budget)


def _is_worth_watching(forest: Forest, spread: float) -> bool:
    return not forest.arithmetic.exact and spread > _MOST_UNWATCHED / 2


def _evolve(levels: Levels, gates: Sequence[Gate], claim: Claim, spectators: Sequence[int], watched: bool) -> float:
    """Applies the gates. Returns log2 of the factor by which errors may count more for some superposition.

    The arithmetic bounds errors relative to each entry of the matrix. In the operator norm they then add up to at most
    the norm of the matrix of absolute values, which is small while the matrix is sparse. Watching that norm costs more
    than the gates do, so a first run takes it to be as large as it can be.
    """
    spread = len(spectators) / 2 if claim.takes_superpositions else 0.0
    if not watched:
        evolve(levels, GateList(gates))
        return spread
    seen = 0.0
    for start in range(0, len(gates) or 1, _GATES_BETWEEN_LOOKS):
        chunk = gates[start : start + _GATES_BETWEEN_LOOKS]
        if seen < spread:
            forest = Forest(levels.variables, levels.arithmetic, levels.budget)
            before = log_norm(forest, levels.exported(forest), range(claim.width), spectators)
            seen = max(seen, before + sum(map(_spread_of, chunk)))
        evolve(levels, GateList(chunk))
    return min(spread, seen)


def _spread_of(gate: Gate) -> float:
    if isinstance(gate.operator, Permutation):
        return 0.0
    return math.log2(max(sum(abs(entry) > 1e-15 for entry in row) for row in gate.operator.rows)) / 2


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
    """Both at the same pace, measured in the CX gates that each gate would take."""
    timed: list[tuple[float, int, Gate]] = []
    for gates in (first, second):
        costs = [0 if gate.operator is SWAP else (0.01, 0.01, 1, 6)[min(len(gate.qubits), 3)] for gate in gates]
        total, elapsed = sum(costs) or 1, 0.0
        for gate, cost in zip(gates, costs, strict=True):
            timed.append(((elapsed + cost / 2) / total, len(timed), gate))
            elapsed += cost
    return [gate for _, _, gate in sorted(timed)]
