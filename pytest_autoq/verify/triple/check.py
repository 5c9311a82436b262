"""The public checks of triples: {pre} circuit {post}."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.automata.diagrams.family import DEFAULT_ATOL
from pytest_autoq.automata.nondeterministic.store import Trees
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.circuits.alignment import fitted
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.measurements import split_final_measurements
from pytest_autoq.circuits.model import Program
from pytest_autoq.circuits.segments import Segments
from pytest_autoq.circuits.unrolling import unrolled
from pytest_autoq.errors import InputError
from pytest_autoq.logic.netlist import TRUE
from pytest_autoq.result import Result
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.files import read_spec, read_states
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.spec.queries import deciding
from pytest_autoq.spec.states import StateSet
from pytest_autoq.spec.warnings import names_in, warnings_about
from pytest_autoq.verify.reporting import triple as triple_report
from pytest_autoq.verify.triple import coherent_loops, loop_free, nondeterministic
from pytest_autoq.verify.triple.image import HIDDEN, PRECONDITION, Image, Start
from pytest_autoq.verify.triple.loops import Exploration
from pytest_autoq.verify.triple.problem import Findings, HoareTriple, Violation
from pytest_autoq.verify.weak_proofs import decided_and_flagged

UpTo = Literal["global_phase", "scale"] | None


def decide_triple(
    pre: object,
    circuit: object,
    post: object,
    budget: Budget,
    *,
    equal: bool,
    up_to: UpTo,
    qubits: object,
    drop_final_measurements: bool,
    invariants: object,
    coherent: bool | None,
    atol: float,
) -> Result:
    before = read_states(pre, PRECONDITION, {})._expression
    after = read_spec(post, loop_free.POSTCONDITION, before.names)
    if isinstance(after, ProbabilityClaim) and equal:
        raise InputError("equal=True compares sets, and this postcondition is a probability")
    if isinstance(after, ProbabilityClaim) and coherent:
        raise InputError("coherent=True compares phases, and this postcondition is a probability")
    wanted = after if isinstance(after, ProbabilityClaim) else after._expression
    _check_width(
        before, wanted._comparisons[0].pattern if isinstance(wanted, ProbabilityClaim) else wanted, "postcondition"
    )
    sets = _invariants(invariants, before)

    def decide(programs: Sequence[Program], budget: Budget) -> Result:
        program = _fitted(programs[0], before.width, qubits, drop_final_measurements)
        return _decide(HoareTriple(before, program, wanted, equal, up_to, sets, atol, coherent), budget)

    warnings = [
        *warnings_about(before, PRECONDITION),
        *warnings_about(wanted, loop_free.POSTCONDITION, names_in(before)),
    ]
    warnings += [warning for each in sets if each is not None for warning in warnings_about(each, "an invariant")]
    phase_matters = up_to is None and not isinstance(wanted, ProbabilityClaim)
    return decided_and_flagged(decide, [read_program(circuit)], budget, phase_matters=phase_matters, warnings=warnings)


def _decide(triple: HoareTriple, budget: Budget) -> Result:
    findings = Findings()
    try:
        with budget:
            found = refute(triple, findings, budget)
    except UndecidedError as reason:
        return triple_report.unknown(reason, findings, budget)
    if found is None:
        return triple_report.proved(triple, findings, budget)
    return triple_report.refuted(triple, found, findings, budget, refute)


def outputs_of(
    pre: object, circuit: object, budget: Budget, *, qubits: object, drop_final_measurements: bool
) -> StateSet:
    before = read_states(pre, PRECONDITION, {})._expression
    program = _fitted(read_program(circuit), before.width, qubits, drop_final_measurements)
    with deciding(budget):
        program = unrolled(program, budget)
        segments = Segments(program.body, program.num_qubits + len(program.ancillas), budget)
        if segments.loops:
            triple = HoareTriple(before, program, before, False, "scale", (), DEFAULT_ATOL)
            return StateSet(Exploration(triple, segments, Findings(), budget).outputs())
        deferral = segments.starting().deferral
        if nondeterministic.applies(before, deferral) and not before.names:
            with suppress(InexactError):
                trees = Trees(budget)
                return StateSet(
                    ex.Automaton(trees.automaton(nondeterministic.outputs(before, deferral.gates, trees), before.width))
                )
        image = Image(Start(before), deferral, program, {}, budget, phase_matters=True)
        if dirty := loop_free.unreturned_ancillas(image, DEFAULT_ATOL):
            raise InputError(dirty.headline)
        names = {name: variables for name, variables in image.plan.names.items() if not name.startswith(HIDDEN)}
        outputs = ex.Stored(image.branches(TRUE), names)
        return StateSet(ex.Normalized(outputs) if image.records and not image.after.symbols else outputs)


def refute(triple: HoareTriple, findings: Findings, budget: Budget) -> Violation | None:
    """None if the triple holds."""
    program = triple.program
    budget.begin("reading the circuit")
    budget.look()
    segments = Segments(program.body, program.num_qubits + len(program.ancillas), budget)
    if triple.invariants and len(triple.invariants) != segments.loops:
        raise InputError(f"invariants= gives {len(triple.invariants)} sets, and the circuit has {segments.loops} loops")
    if segments.loops:
        if (straightened := unrolled(program, budget)) is program:
            return coherent_loops.refute(triple, segments, findings, budget)
        # An invariant is a claim too, though a loop with a fixed number of rounds needs none.
        if any(triple.invariants) and (found := Exploration(triple, segments, Findings(), budget).refute()):
            return found
        return refute(replace(triple, program=straightened, invariants=()), findings, budget)
    deferral = segments.starting().deferral
    shares_a_factor = triple.coherent and triple.up_to == "scale"
    if not (isinstance(triple.post, ProbabilityClaim) or shares_a_factor) and nondeterministic.applies(
        triple.pre, deferral, triple.post
    ):
        with suppress(InexactError):
            found = nondeterministic.refute(triple, triple.post, deferral, budget)
            findings.method = "nondeterministic tree automata"
            return found
    return loop_free.refute(triple, deferral, findings, budget)


def _fitted(program: Program, width: int, qubits: object, drop_final_measurements: bool) -> Program:
    program = fitted(program, width, qubits)
    return split_final_measurements(program)[0] if drop_final_measurements else program


def _invariants(invariants: object, pre: ex.Expression) -> list[ex.Expression | None]:
    given = invariants if isinstance(invariants, list | tuple) else [] if invariants is None else [invariants]
    sets = [None if spec is None else read_states(spec, "an invariant", pre.names)._expression for spec in given]
    for invariant in sets:
        _check_width(pre, invariant or pre, "invariant")
    return sets


def _check_width(pre: ex.Expression, other: ex.Expression, role: str) -> None:
    if other.width != pre.width:
        raise InputError(f"the precondition has {pre.width} qubits, and the {role} has {other.width}")
