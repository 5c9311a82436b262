"""Defines a Hoare triple as the provers take it, and what they find when it fails."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.model import Program
from pytest_autoq.circuits.segments import Segments
from pytest_autoq.circuits.unrolling import unrolled
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate, Rotations
from pytest_autoq.spec.expressions import Expression
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.verify.triple.members import Members

PRECONDITION = "the precondition"
POSTCONDITION = "the postcondition"


@dataclass(frozen=True)
class HoareTriple:
    """This is the triple {pre} program {post}, with the options that say when an output is a member of `post`."""

    pre: Expression
    program: Program
    post: Expression | ProbabilityClaim
    equal: bool
    up_to: Literal["global_phase", "scale"] | None
    invariants: Sequence[Expression | None]
    """There is one entry for each loop, or there are none at all."""
    atol: float
    coherent: bool | None = False
    """With None, a proof that loses relative phases in a measurement is flagged as weak."""


@dataclass(frozen=True)
class Violation:
    """This is a run that breaks a triple, ready to be reported. Each state is a set with one member."""

    headline: str
    input: Expression | None
    output: Expression | None
    expected: Expression | None = None
    nearest: Expression | None = None
    """Where the specification allows many states, this is one of them that is near the output."""
    values: Mapping[str, int | complex] = field(default_factory=dict)
    outcomes: tuple[tuple[str, int], ...] = ()
    is_branch: bool = False
    """It is true if the output is a normalised branch of a measurement."""
    notes: Sequence[str] = ()
    hints_apply: bool = True
    exact: bool = True


class TripleProblem:
    """This is a Hoare triple as the provers take it.

    Its loops are unrolled where they can be, and its measurements are deferred if no loop is left.
    """

    kind: Literal["triple"] = "triple"
    reports_least_witness = True
    exact = True
    """Each prover says in its proof whether it has rounded, so none leaves an error for the portfolio to judge."""
    provable = 0.0

    def __init__(self, triple: HoareTriple, budget: Budget) -> None:
        budget.begin("reading the circuit")
        budget.look()
        program, wires = triple.program, triple.program.num_qubits + len(triple.program.ancillas)
        self.as_written = self.triple = triple
        self.segments_as_written = self.segments = Segments(program.body, wires, budget)
        if triple.invariants and len(triple.invariants) != (loops := self.segments.loops):
            raise InputError(f"invariants= gives {len(triple.invariants)} sets, and the circuit has {loops} loops")
        if self.segments.loops and (program := unrolled(program, budget)) is not triple.program:
            self.triple = replace(triple, program=program, invariants=())
            self.segments = Segments(program.body, wires, budget)
        self.deferral = None if self.segments.loops else self.segments.starting().deferral
        """It holds the whole program as gates, unless the program loops."""
        self.size = wires + (program.length if self.deferral is None else len(self.deferral.gates))
        self.members = Members(triple.pre, budget)
        self.runs: dict[int, Violation | None] = {}
        """These members of the precondition have been run alone, each with what it broke."""

    @cached_property
    def unitary(self) -> Sequence[Gate] | None:
        """These gates are the whole program, if it neither measures nor loops, and all its angles are numbers."""
        if self.deferral is None or self.deferral.records:
            return None
        gates = self.deferral.gates
        operators = {id(gate[0]): gate[0] for gate in gates}.values()
        return None if any(isinstance(each, Rotations) and each.parameters for each in operators) else gates
