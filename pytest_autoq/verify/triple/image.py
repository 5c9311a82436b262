"""Runs a set of states through one segment of a program, and builds the sets that the result is compared with."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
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

HIDDEN = " "
"""Begins the names that the user did not give."""

PRECONDITION = "the precondition"


@dataclass(frozen=True)
class Start:
    states: ex.Expression
    role: str = PRECONDITION
    bound_symbols: frozenset[str] | None = None
    """After the first segment: the precondition's symbols. Any others are the start's own."""


class Image:
    """`before` is the start, `after` its image, and `targets` the other sets, in which the start's names are bound.

    The members of `after` are the branches of the measurements, not normalised, and some of them zero.
    """

    def __init__(
        self,
        start: Start,
        deferral: Deferral,
        program: Program,
        targets: Mapping[str, ex.Expression],
        budget: Budget,
        *,
        phase_matters: bool,
        share_names: bool = False,
    ) -> None:
        """With `share_names`, a name that only the targets use has one value in all of them."""
        self.deferral = deferral
        self._start, self._program, self._budget = start, program, budget
        self._circuit = GateList(deferral.gates)
        self._refuse_parameters()
        self._order = order = LevelOrder(deferral.wires, budget)
        budget.begin("ordering the qubits")
        order.add_circuit(self._circuit)
        for record in deferral.records:
            order.suggest_place(record.wire, record.qubit)
        for earlier, later in pairwise(deferral.records):
            order.link(earlier.wire, later.wire)
        planner = Planner(order)
        ancillas = [bits(f"{HIDDEN}{i}", 1) if kind == "borrowed" else "0" for i, kind in enumerate(program.ancillas)]
        states = ex.Tensor([start.states, ex.Ket(ancillas)]) if ancillas else start.states
        self.plan = planner.plan(states, start.role, range(order.wires), fix_names=start.role != PRECONDITION)
        numbers = [*planner.numbers, *numbers_of(self._circuit.distinct, phase_matters=phase_matters)]
        self.target_plans: dict[str, Plan] = {}
        names = self.plan.names
        for role, target in targets.items():
            self.target_plans[role] = planner.plan(target, role, order.sources, names)
            names = self.target_plans[role].names if share_names else names
        self._variables = planner.variables()
        arithmetic = planner.arithmetic(numbers)
        # Exact arithmetic can summarise a repeated block, which is worth having even if the result is then rounded.
        summarises = not arithmetic.exact and arithmetic_for(numbers).exact and len(self._circuit.stretches) > 1
        try:
            self._compute(arithmetic_for(numbers) if summarises else arithmetic, arithmetic)
        except InexactError:
            arithmetic = ApproximateArithmetic()
            self._compute(arithmetic, arithmetic)
        self.exact = arithmetic.exact

    def _refuse_parameters(self) -> None:
        for gate in self._circuit.distinct:
            if isinstance(gate.operator, Rotations) and gate.operator.parameters:
                place = self._program.locate(self.deferral.origins[self.deferral.gates.index(gate)])
                raise InputError(
                    f"{place}: {gate.operator.name} has the unresolved parameter {min(gate.operator.parameters)}. Give "
                    "it a value first (cirq.resolve_parameters, or assign_parameters in Qiskit); only "
                    "assert_equivalent takes symbolic angles"
                )

    def _compute(self, running: Arithmetic, deciding: Arithmetic) -> None:
        budget, order, deferral = self._budget, self._order, self.deferral
        first = DecisionDiagram(self._variables, running, budget)
        self.before = before = self._with_own_symbols(self.plan.family(first))
        if self._start.role == PRECONDITION:
            is_plain = before.valid == TRUE and before.edge[1]
            refuse_empty(has_members=bool(before.valid), has_states=bool(is_plain) or symbolic.has_states(before))
        extra = range(self.plan.width, order.wires)
        # Bits that a `where` pins down need not be carried through the circuit, or into the targets.
        known = first.forced(before.valid)
        edge = first.multiply(first.restricted(before.edge, known), (0, first.cube(dict.fromkeys(extra, 0))))
        levels = Levels(first, edge, first.support(edge[1]) | set(range(order.wires)))
        order_before = list(levels.variables)
        budget.begin("running the circuit")
        evolve(levels, self._circuit)
        self.loose_phase = cmath.rect(1, math.pi * self._circuit.loose_phase()) if running.exact else 1 + 0j
        diagram, valid = first, before.valid
        if levels.variables != order_before:
            wire_of = sorted(range(order.wires), key=order.sources.__getitem__)
            diagram = DecisionDiagram(order.completed(levels.variables, wire_of), running, budget)
        edge = levels.exported(diagram)
        if deciding is not running:
            source, diagram = diagram, DecisionDiagram(diagram.variables, deciding, budget)
            edge = diagram.imported(source, edge)
        if diagram is not first:
            valid = diagram.imported(first, (0, valid))[1]
        self.diagram = diagram
        self.literals = LiteralBDDs(deferral.netlist, diagram)
        self.records = [record.wire for record in deferral.records]
        edge = diagram.restricted(edge, dict.fromkeys(deferral.scratch, 0))
        self._with_ancillas = replace(
            before, diagram=diagram, edge=edge, valid=valid, choices=[*before.choices, *self.records]
        )
        ancillas = dict.fromkeys([*range(self._program.num_qubits, self.plan.width), *self._borrowed().values()], 0)
        self.after = replace(
            self._with_ancillas, edge=diagram.restricted(edge, ancillas), qubits=range(self._program.num_qubits)
        )
        self.whole = replace(
            self.after, qubits=[*self.after.qubits, *self.records], choices=before.choices, made_from=before
        )
        """All the branches of each input as one state, with the outcomes as more qubits."""
        self.after = self.after if self.records else self.whole
        self.targets = {role: plan.family(diagram, known) for role, plan in self.target_plans.items()}

    def _with_own_symbols(self, family: Family) -> Family:
        bound = self._start.bound_symbols
        if bound is None:
            return family
        renamed = {name: Polynomial.named(f"{name}′") for name in family.symbols - bound}
        edge = family.diagram.mapped(family.edge, int, lambda leaf: polynomial.substituted(leaf, renamed))
        premises = {bit: premise.substituted(renamed) for bit, premise in family.premises.items()}
        return replace(family, edge=edge, premises=premises, symbols=bound | {f"{name}′" for name in renamed})

    def _borrowed(self) -> dict[int, int]:
        """The index variable that each borrowed ancilla starts as."""
        first, kinds = self._program.num_qubits, self._program.ancillas
        return {first + i: self.plan.names[f"{HIDDEN}{i}"][0] for i, kind in enumerate(kinds) if kind == "borrowed"}

    def unreturned_ancillas(self, atol: float) -> Failure | None:
        """An input on which the decompositions' ancillas change the result, or do not come back as they were."""
        if not self._program.ancillas:
            return None
        diagram, actual, borrowed = self.diagram, self._with_ancillas, self._borrowed()
        returned = []
        for wire in range(self._program.num_qubits, self.plan.width):
            value = diagram.literal(borrowed[wire]) if wire in borrowed else FALSE
            returned.append(diagram.ite(value, diagram.literal(wire), diagram.literal(wire, 0)))
        edge = diagram.multiply(self.after.edge, (0, diagram.all_of(returned)))
        wanted = Family(diagram, edge, actual.qubits, symbols=actual.symbols)
        return find_failure_to_rounding(actual, wanted, Criterion(atol=atol), "the return of the ancillas")

    def branches(self, guard: int) -> Family:
        """The members of `after` that occur and satisfy one of the deferral's literals."""
        reached = self.after.where(self.literals.condition(guard))
        return reached.where(self.after.nonzero) if self.records else reached

    def input_at(self, assignment: Assignment) -> Family:
        diagram, width = self.before.diagram, self._program.num_qubits
        ancillas = dict.fromkeys([*range(width, self.plan.width), *self._borrowed().values()], 0)
        edge = diagram.restricted(self.before.edge, {**assignment, **ancillas})
        return Family(diagram, edge, range(width), symbols=self.before.symbols)

    def outcomes_at(self, assignment: Assignment) -> tuple[tuple[str, int], ...]:
        return tuple(
            (record.name_in(self._program), assignment[record.wire])
            for record in self.deferral.records
            if self.diagram.value_at((0, self.literals.condition(record.guard)), assignment)[1]
        )


def named_values(names: Mapping[str, Sequence[int]], assignment: Assignment) -> dict[str, int]:
    digits = {name: "".join([str(assignment[variable]) for variable in variables]) for name, variables in names.items()}
    return {name: int(text or "0", 2) for name, text in digits.items()}


def refuse_empty(*, has_members: bool, has_states: bool) -> None:
    if not has_members:
        raise InputError(
            "the precondition is empty, so it would prove anything; no state passes its where(), & or without()"
        )
    if not has_states:
        raise InputError(
            "the precondition is empty, or only the zero vector: its terms cancel, or its constraints rule out the rest"
        )
