"""Turns a triple that states a basis map with phases into a miter: its circuit against one made from its specs.

The second circuit XORs into each wire the difference between its input and its output. A wire that changes, and that
those differences read, is first copied to an ancilla by both circuits. So the map need not be reversible.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.oracles import Oracle
from pytest_autoq.circuits.standard_gates import controlled_gate, global_phase
from pytest_autoq.logic.netlist import TRUE, Netlist
from pytest_autoq.operators import Gate, X
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.kets import KetForm, numbered
from pytest_autoq.verify.equivalence.angles import survey
from pytest_autoq.verify.equivalence.miter import Miter, Phase, mask_of
from pytest_autoq.verify.triple.problem import TripleProblem


class BasisMiter(NamedTuple):
    """The miter implies the triple. It leaves out the precondition's `where`, so its witness may be no member."""

    miter: Miter
    homes: Sequence[int]
    """These wires hold the bits of a member's number, the most significant first."""


def post_form(problem: TripleProblem) -> KetForm | None:
    """Returns the postcondition if the triple has the form of a basis map."""
    triple = problem.triple
    if problem.members.form is None or not isinstance(triple.post, ex.Expression) or any(problem.as_written.invariants):
        return None
    form = problem.post_ket
    if form is None or form.conditions or triple.post.names.keys() - triple.pre.names.keys():
        return None
    return None if "*" in form.pattern or problem.unitary is None else form


def basis_miter(problem: TripleProblem, budget: Budget) -> BasisMiter | None:
    """Returns None if an input is held by no wire, or if the two kinds of check would count errors differently."""
    triple, pre, post, circuit = problem.triple, problem.members.form, post_form(problem), problem.unitary
    if pre is None or post is None or circuit is None:
        return None
    budget.begin("turning the specification into a circuit")
    program, logic = triple.program, _Logic(problem.members.bits, budget)
    kets = numbered(logic.netlist, triple.pre, logic.inputs)[0]
    before, after = kets.wires(pre), kets.wires(post)
    wire_with = {literal: wire for wire, literal in reversed(list(enumerate(before)))}
    if not wire_with.keys() >= set(logic.inputs):
        return None
    homes, wires = [wire_with[literal] for literal in logic.inputs], program.num_qubits + len(program.ancillas)
    fresh, free = count(wires), set(homes)
    derived = {wire: logic.terms(literal) for wire, literal in enumerate(before) if wire not in free}
    start = logic.gates(derived, [], Oracle(logic.netlist, fresh, budget, homes.__getitem__))
    changes = {wire: logic.terms(before[wire], after[wire]) for wire in range(len(before))}
    copies: dict[int, int] = {}

    def stable_wire(variable: int) -> int:
        home = homes[variable]
        if changes[home] and home not in copies:
            copies[home] = next(fresh)
        return copies.get(home, home)

    phases = [*kets.phases(post), *[(literal, -angle) for literal, angle in kets.phases(pre)]]
    reference = logic.gates(changes, phases, Oracle(logic.netlist, fresh, budget, stable_wire))
    start += [Gate(X, (copy,), ((home, 1),)) for home, copy in copies.items()]
    first, second = [*start, *pre.hadamards, *circuit], [*start, *reference, *post.hadamards]

    phase_matters, width = triple.up_to is None, next(fresh)
    finest, own = (survey(gates, phase_matters=phase_matters).finest for gates in ([*first, *second], circuit))
    # An equivalence may overlook the defect of a matrix, and would ask a black box about inputs that are no members.
    is_defective = any(gate[0].inverse is None for gate in circuit)
    # The copies keep the errors of different inputs apart, so the miter would not see them add up in a superposition.
    hides_errors = finest is None and triple.coherent and copies
    if (finest is None) != (own is None) or is_defective or hides_errors:
        return None
    borrowed = [wire for wire, kind in enumerate(program.ancillas, program.num_qubits) if kind == "borrowed"]
    alone = triple.up_to == "scale" and not triple.coherent and not borrowed
    zeros = (1 << width) - 1 & ~mask_of([*homes, *borrowed])
    phase: Phase = "own" if alone else "none" if phase_matters else "shared"
    return BasisMiter(Miter(width, first, second, phase, finest, triple.atol, zeros, basis_only=alone), homes)


class _Logic:
    """The netlist of the two specs. Its input i is bit i of a member's number, counted from the most significant."""

    def __init__(self, bits: int, budget: Budget) -> None:
        self.netlist = Netlist(budget)
        self.inputs = [self.netlist.input(variable) for variable in range(bits)]
        self._budget = budget

    def terms(self, *literals: int) -> list[int]:
        """Returns literals with the same XOR as these. None of them is an XOR, and none but `TRUE` is negated."""
        # The latest node is opened first, so that all the paths to a node have cancelled before it is.
        pending, terms, is_negated = sorted(-literal for literal in literals), [], 0
        while pending:
            self._budget.spend(2)
            literal = -heapq.heappop(pending)
            kind, first, second = self.netlist.nodes[literal >> 1]
            is_negated ^= literal & 1
            if pending and -pending[0] >> 1 == literal >> 1:
                is_negated ^= heapq.heappop(pending) & 1
            elif kind == "xor":
                heapq.heappush(pending, -first)
                heapq.heappush(pending, -second)
            elif literal > TRUE:
                terms.append(literal & ~1)
        return terms + [TRUE] * is_negated

    def gates(self, flips: dict[int, list[int]], phases: Sequence[tuple[int, Fraction]], oracle: Oracle) -> list[Gate]:
        """Returns a circuit that XORs these terms into their wires and applies these phases."""
        steps = [(term, Gate(X, (wire,))) for wire, terms in flips.items() for term in terms]
        steps += [(literal, gate) for literal, angle in phases for gate in global_phase(angle)]
        body: list[Gate] = []
        for literal, gate in steps:
            self._budget.spend(3)
            if (controls := () if literal == TRUE else oracle.controls(literal)) is not None:
                body += controlled_gate(gate, controls)
        return [*oracle.gates, *body, *reversed(oracle.gates)]
