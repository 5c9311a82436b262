"""Simulates a program on one ket of its precondition, along one history of outcomes."""

from __future__ import annotations

from collections.abc import Mapping
from operator import add, mul
from typing import Any, NamedTuple

from pytest_autoq.automata.diagrams.bdd import BDD
from pytest_autoq.automata.diagrams.from_product_states import families_of
from pytest_autoq.automata.ordering.netlists import LiteralBDDs
from pytest_autoq.budget import Budget
from pytest_autoq.simulation.product_states import Factor, Simulator, State, counted
from pytest_autoq.spec import expressions as ex
from pytest_autoq.verify.equivalence.miter import mask_of
from pytest_autoq.verify.triple.members import Member
from pytest_autoq.verify.triple.problem import TripleProblem

_ONES = str.maketrans("-+*", "100")


class Run(NamedTuple):
    """One branch of the program on one input."""

    output: ex.Expression | None
    """It is normalised, and lacks any inexact global phase. It is None if an ancilla does not come back as it was."""
    history: Mapping[int, int]
    """These are the bits of the record wires."""
    probability: Any
    """It is worked out only for a coherent triple."""
    basis: tuple[int, Any] | None = None
    """If the branch is a basis state, these are its bits and its amplitude, without the member's phase."""


def bits_of(ket: str) -> int:
    """Returns the basis state that a ket has, or that H gates make it from."""
    return int("0" + ket.translate(_ONES)[::-1], 2)


def simulated(problem: TripleProblem, member: Member, budget: Budget, *, exact: bool) -> State:
    """Runs the ket of a member without its phase, on all the wires. It follows the member's outcomes if it can."""
    assert problem.deferral is not None
    assert problem.members.form is not None
    start = bits_of(member.ket or "") | borrowed_ones(problem, member)
    gates = [*problem.members.form.hadamards, *problem.deferral.gates]
    simulator, wished = Simulator(problem.deferral.wires, budget, exact=exact), dict(member.extra or ())
    wishes = {record.wire: wished.get(record.wire, 0) for record in problem.deferral.records}
    return simulator.run_along(State(start), gates, wishes) if wishes else simulator.run(State(start), gates)


def borrowed_ones(problem: TripleProblem, member: Member) -> int:
    """Returns the mask of the borrowed ancillas that start as 1."""
    program = problem.triple.program
    return mask_of(
        wire for wire, bit in member.extra or () if bit and wire < program.num_qubits + len(program.ancillas)
    )


def run_of(problem: TripleProblem, member: Member, budget: Budget) -> Run:
    """Follows the outcomes that the member asks for, wherever they can happen."""
    assert problem.deferral is not None
    assert isinstance(member.state, ex.Scaled)
    state, width = simulated(problem, member, budget, exact=problem.has_exact_gates), problem.triple.program.num_qubits
    records, qubits = mask_of(record.wire for record in problem.deferral.records), (1 << width) - 1
    ends, scalar, factors, is_dirty = state.bits, state.scalar, [], False
    for wires, amplitudes in state.factors:
        budget.spend(10 + len(amplitudes))
        ends |= (first := next(iter(amplitudes))) & ~qubits
        is_dirty |= any((key ^ first) >> width for key in amplitudes)
        if wires & qubits:
            factors.append(Factor(wires & qubits, {key & qubits: value for key, value in amplitudes.items()}))
        else:
            scalar *= amplitudes[first]
    history = {record.wire: ends >> record.wire & 1 for record in problem.deferral.records}
    if is_dirty or (ends ^ borrowed_ones(problem, member)) & ~records & ~qubits:
        return Run(None, history, None)
    branch = State(ends & qubits, tuple(factors), scalar, state.error)
    (family,) = families_of([branch], width, budget, problem.numbers)
    family.diagram.arithmetic.error += state.error
    output = ex.Scaled(member.state.terms, ex.Stored(family))
    basis = None if factors else (branch.bits, scalar)
    if not records:
        return Run(output, history, 1, basis)
    probability = _squared_norm(branch, budget) if problem.triple.coherent else None
    return Run(ex.Normalized(output), history, probability, basis)


def _squared_norm(state: State, budget: Budget) -> Any:
    product = 1
    for amplitudes in [[state.scalar], *[factor.amplitudes.values() for factor in state.factors]]:
        total = 0
        for amplitude in amplitudes:
            budget.spend(10)
            total = counted(add, budget, total, counted(mul, budget, amplitude, amplitude.conjugate()))
        product = counted(mul, budget, product, total)
    return product


def outcomes_of(problem: TripleProblem, history: Mapping[int, int], budget: Budget) -> tuple[tuple[str, int], ...]:
    """Names the measurements that take place in a history, with their results."""
    assert problem.deferral is not None
    guards = LiteralBDDs(problem.deferral.netlist, BDD([], budget), history)
    records = [record for record in problem.deferral.records if guards.condition(record.guard)]
    return tuple([(record.name_in(problem.triple.program), history[record.wire]) for record in records])
