"""Defines a Hoare triple as the provers take it, and what they find when it fails."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from pytest_autoq.amplitudes.exact import Exact, Scalar
from pytest_autoq.automata.apply.evolution import GateList
from pytest_autoq.automata.apply.transformers import numbers_of
from pytest_autoq.budget import Budget
from pytest_autoq.circuits.model import Program
from pytest_autoq.circuits.segments import Segments
from pytest_autoq.circuits.unrolling import unrolled
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate, Rotations
from pytest_autoq.spec.expressions import Expression
from pytest_autoq.spec.kets import KetForm, ket_form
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
        self.runs: dict[object, Violation | None] = {}
        """These members of the precondition have been run alone, each with what it broke."""

    @cached_property
    def post_ket(self) -> KetForm | None:
        """This is the postcondition, if it is one ket with a phase."""
        return ket_form(self.triple.post) if isinstance(self.triple.post, Expression) else None

    @cached_property
    def gates(self) -> Sequence[Gate] | None:
        """These gates are the whole program, if it does not loop and all its angles are numbers."""
        if self.deferral is None:
            return None
        operators = {id(gate[0]): gate[0] for gate in self.deferral.gates}.values()
        return (
            None if any(isinstance(each, Rotations) and each.parameters for each in operators) else self.deferral.gates
        )

    @property
    def unitary(self) -> Sequence[Gate] | None:
        """These are the `gates` of a program that does not measure."""
        return None if self.deferral is None or self.deferral.records else self.gates

    @cached_property
    def numbers(self) -> list[Scalar]:
        """These numbers are exact just if the `gates` are so in the tree automata."""
        is_set = isinstance(self.triple.post, Expression)
        phase_matters = self.triple.up_to is None and is_set and self.unitary is not None
        return numbers_of(GateList(self.gates or ()).distinct, phase_matters=phase_matters)

    @property
    def has_exact_gates(self) -> bool:
        return all(isinstance(number, Exact) for number in self.numbers)
