"""Runs a set of states through one segment of a program, and builds the sets that the result is compared with."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from pytest_autoq.amplitudes import polynomial
from pytest_autoq.amplitudes.arithmetic import ApproximateArithmetic, Arithmetic, InexactError, arithmetic_for
from pytest_autoq.amplitudes.polynomial import Polynomial
from pytest_autoq.automata.apply.evolution import GateList, evolve
from pytest_autoq.automata.apply.transformers import numbers_of
from pytest_autoq.automata.diagrams.bdd import FALSE, TRUE, Assignment
from pytest_autoq.automata.diagrams.family import Criterion, Failure, Family
from pytest_autoq.automata.diagrams.levels import Levels
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram
from pytest_autoq.automata.inclusion import symbolic
from pytest_autoq.automata.inclusion.families import find_failure_to_rounding
from pytest_autoq.automata.ordering.level_order import LevelOrder
from pytest_autoq.automata.ordering.netlists import LiteralBDDs
from pytest_autoq.budget import Budget
from pytest_autoq.circuits.deferral import Deferral
from pytest_autoq.circuits.model import Program
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import bits
from pytest_autoq.operators import Rotations
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.planning import Plan, Planner
from pytest_autoq.verify.triple.problem import PRECONDITION

HIDDEN = " "
"""This begins the names that the user did not give."""


@dataclass(frozen=True)
class Start:
    """These are the states that a segment begins with. `role` is what messages call them."""

    states: ex.Expression
    role: str = PRECONDITION
    bound_symbols: frozenset[str] | None = None
    """After the first segment, these are the precondition's symbols. Any others are the start's own."""


@dataclass(frozen=True, eq=False)
class Image:
    """This is the image of a set of states under one segment, in one decision diagram with the sets to compare."""

    program: Program
    deferral: Deferral
    plan: Plan
    target_plans: Mapping[str, Plan]
    before: Family
    """This is the start, with the ancillas."""
    with_ancillas: Family
    after: Family
    """Its members are the branches of the measurements, not normalised, and some of them zero."""
    whole: Family
    """It has all the branches of each input as one state, with the outcomes as more qubits."""
    targets: Mapping[str, Family]
    """These are the other sets by their roles. The start's names are bound in them."""
    loose_phase: complex
    """Exact arithmetic has left out this approximate global phase."""

    @property
    def diagram(self) -> DecisionDiagram:
        return self.after.diagram

    @property
    def exact(self) -> bool:
        return self.diagram.arithmetic.exact

    @property
    def records(self) -> list[int]:
        return [record.wire for record in self.deferral.records]

    @cached_property
    def literals(self) -> LiteralBDDs:
        return LiteralBDDs(self.deferral.netlist, self.diagram)

    def unreturned_ancillas(self, atol: float) -> Failure | None:
        """Finds an input on which the decompositions' ancillas change the result, or do not come back as they were."""
        if not self.program.ancillas:
            return None
        diagram, actual, borrowed = self.diagram, self.with_ancillas, _borrowed(self.program, self.plan)
        returned = []
        for wire in range(self.program.num_qubits, self.plan.width):
            value = diagram.literal(borrowed[wire]) if wire in borrowed else FALSE
            returned.append(diagram.ite(value, diagram.literal(wire), diagram.literal(wire, 0)))
        edge = diagram.multiply(self.after.edge, (0, diagram.all_of(returned)))
        wanted = Family(diagram, edge, actual.qubits, symbols=actual.symbols)
        return find_failure_to_rounding(actual, wanted, Criterion(atol=atol), "the return of the ancillas")

    def branches(self, guard: int) -> Family:
        """Returns the members of `after` that occur and satisfy `guard`, which is a literal of the deferral."""
        reached = self.after.where(self.literals.condition(guard))
        return reached.where(self.after.nonzero) if self.records else reached

    def input_at(self, assignment: Assignment) -> Family:
        diagram = self.before.diagram
        edge = diagram.restricted(self.before.edge, {**assignment, **_clear_ancillas(self.program, self.plan)})
        return Family(diagram, edge, range(self.program.num_qubits), symbols=self.before.symbols)

    def outcomes_at(self, assignment: Assignment) -> tuple[tuple[str, int], ...]:
        return tuple(
            (record.name_in(self.program), assignment[record.wire])
            for record in self.deferral.records
            if self.diagram.value_at((0, self.literals.condition(record.guard)), assignment)[1]
        )


def image_of(
    start: Start,
    deferral: Deferral,
    program: Program,
    targets: Mapping[str, ex.Expression],
    budget: Budget,
    *,
    phase_matters: bool,
    share_names: bool = False,
) -> Image:
    """Plans the sets, and runs the gates. With `share_names`, a name that only the targets use has one value in all."""
    circuit = GateList(deferral.gates)
    _refuse_parameters(circuit, deferral, program)
    planner = Planner(order := _first_order(circuit, deferral, budget))
    ancillas = [bits(f"{HIDDEN}{i}", 1) if kind == "borrowed" else "0" for i, kind in enumerate(program.ancillas)]
    states = ex.Tensor([start.states, ex.Ket(ancillas)]) if ancillas else start.states
    plan = planner.plan(states, start.role, range(order.wires), fix_names=start.role != PRECONDITION)
    numbers = [*planner.numbers, *numbers_of(circuit.distinct, phase_matters=phase_matters)]
    plans, names = dict[str, Plan](), plan.names
    for role, target in targets.items():
        plans[role] = planner.plan(target, role, order.sources, names)
        names = plans[role].names if share_names else names
    variables, deciding = planner.variables(), planner.arithmetic(numbers)

    def computed(running: Arithmetic, deciding: Arithmetic) -> Image:
        before = _starting_family(start, plan, DecisionDiagram(variables, running, budget))
        # Bits that a `where` pins down need not be carried through the circuit, or into the targets.
        known = before.diagram.forced(before.valid)
        output = _evolved(before, known, circuit, order, deciding)
        diagram, records = output.diagram, [record.wire for record in deferral.records]
        edge = diagram.restricted(output.edge, dict.fromkeys(deferral.scratch, 0))
        output = replace(output, edge=edge, choices=[*before.choices, *records])
        edge = diagram.restricted(edge, _clear_ancillas(program, plan))
        after = replace(output, edge=edge, qubits=range(program.num_qubits))
        whole = replace(after, qubits=[*after.qubits, *records], choices=before.choices, made_from=before)
        built = {role: each.family(diagram, known) for role, each in plans.items()}
        phase = cmath.rect(1, math.pi * circuit.loose_phase()) if running.exact else 1 + 0j
        return Image(program, deferral, plan, plans, before, output, after if records else whole, whole, built, phase)

    # Exact arithmetic can summarise a repeated block, which is worth having even if the result is then rounded.
    summarises = not deciding.exact and arithmetic_for(numbers).exact and len(circuit.stretches) > 1
    try:
        return computed(arithmetic_for(numbers) if summarises else deciding, deciding)
    except InexactError:
        return computed(rounding := ApproximateArithmetic(), rounding)


def _refuse_parameters(circuit: GateList, deferral: Deferral, program: Program) -> None:
    for gate in circuit.distinct:
        if isinstance(gate.operator, Rotations) and gate.operator.parameters:
            raise InputError(
                f"{program.locate(deferral.origins[deferral.gates.index(gate)])}: {gate.operator.name} has the "
                f"unresolved parameter {min(gate.operator.parameters)}. Give it a value first "
                "(cirq.resolve_parameters, or assign_parameters in Qiskit); only assert_equivalent takes "
                "symbolic angles"
            )


def _first_order(circuit: GateList, deferral: Deferral, budget: Budget) -> LevelOrder:
    order = LevelOrder(deferral.wires, budget)
    budget.begin("ordering the qubits")
    order.add_circuit(circuit)
    for record in deferral.records:
        order.suggest_place(record.wire, record.qubit)
    for earlier, later in pairwise(deferral.records):
        order.link(earlier.wire, later.wire)
    return order


def _starting_family(start: Start, plan: Plan, diagram: DecisionDiagram) -> Family:
    """Builds the start. The symbols that are its own get new names, so that they stand for values of their own."""
    family, bound = plan.family(diagram), start.bound_symbols
    if bound is not None:
        renamed = {name: Polynomial.named(f"{name}′") for name in family.symbols - bound}
        edge = diagram.mapped(family.edge, int, lambda leaf: polynomial.substituted(leaf, renamed))
        premises = {bit: premise.substituted(renamed) for bit, premise in family.premises.items()}
        family = replace(family, edge=edge, premises=premises, symbols=bound | {f"{name}′" for name in renamed})
    if start.role == PRECONDITION:
        is_plain = family.valid == TRUE and family.edge[1]
        refuse_empty(has_members=bool(family.valid), has_states=bool(is_plain) or symbolic.has_states(family))
    return family


def _evolved(before: Family, known: Assignment, circuit: GateList, order: LevelOrder, deciding: Arithmetic) -> Family:
    """Applies the gates, and returns the result in the order of levels that they end with."""
    first = diagram = before.diagram
    zeros = first.cube(dict.fromkeys(range(len(before.qubits), order.wires), 0))
    edge = first.multiply(first.restricted(before.edge, known), (0, zeros))
    levels = Levels(first, edge, first.support(edge[1]) | set(range(order.wires)))
    order_before = list(levels.variables)
    first.budget.begin("running the circuit")
    evolve(levels, circuit)
    if levels.variables != order_before:
        wire_of = sorted(range(order.wires), key=order.sources.__getitem__)
        diagram = DecisionDiagram(order.completed(levels.variables, wire_of), first.arithmetic, first.budget)
    edge = levels.exported(diagram)
    if deciding is not first.arithmetic:
        source, diagram = diagram, DecisionDiagram(diagram.variables, deciding, first.budget)
        edge = diagram.imported(source, edge)
    valid = before.valid if diagram is first else diagram.imported(first, (0, before.valid))[1]
    return replace(before, diagram=diagram, edge=edge, valid=valid)


def _borrowed(program: Program, plan: Plan) -> dict[int, int]:
    """Returns the index variable that each borrowed ancilla starts as."""
    kinds = enumerate(program.ancillas)
    return {program.num_qubits + i: plan.names[f"{HIDDEN}{i}"][0] for i, kind in kinds if kind == "borrowed"}


def _clear_ancillas(program: Program, plan: Plan) -> dict[int, int]:
    return dict.fromkeys([*range(program.num_qubits, plan.width), *_borrowed(program, plan).values()], 0)


def refuse_empty(*, has_members: bool, has_states: bool) -> None:
    if not has_members:
        raise InputError(
            "the precondition is empty, so it would prove anything; no state passes its where(), & or without()"
        )
    if not has_states:
        raise InputError(
            "the precondition is empty, or only the zero vector: its terms cancel, or its constraints rule out the rest"
        )
