"""Checks a triple on one member of its precondition, for the sampling prover and for the replay."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.amplitudes.exact import Exact, Scalar, unit
from pytest_autoq.automata.apply.evolution import GateList
from pytest_autoq.automata.apply.transformers import numbers_of
from pytest_autoq.automata.diagrams.from_product_states import families_of
from pytest_autoq.budget import Budget, UndecidedError, unless_undecided
from pytest_autoq.circuits.model import Block
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate, H
from pytest_autoq.simulation.product_states import Simulator, State, wires_in
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.kets import KetForm, ket_form
from pytest_autoq.spec.printing import abridged
from pytest_autoq.tolerances import SUSPECT_PHASE
from pytest_autoq.verify.outcome import Refuted
from pytest_autoq.verify.provers import tree_automata
from pytest_autoq.verify.provers.tree_automata.loop_free import CLASH, NO_COMMON_PHASE, NOT_IN_POST
from pytest_autoq.verify.triple.members import Member
from pytest_autoq.verify.triple.problem import TripleProblem, Violation

_ONES, _CARED_FOR = str.maketrans("-+*", "100"), str.maketrans("0*", "10")


def screen_for(problem: TripleProblem) -> KetForm | None:
    """Returns the postcondition if it is a basis state for each input, which a simulator can check at a glance."""
    pre, post = problem.triple.pre, problem.triple.post
    if problem.members.form is None or not isinstance(post, ex.Expression) or post.names.keys() - pre.names.keys():
        return None
    form = ket_form(post)
    if form is None or any(isinstance(part, str) and part.strip("01*") for part in form.parts):
        return None
    return None if problem.unitary is None else form


def is_suspect(problem: TripleProblem, member: Member, budget: Budget) -> bool:
    """Tells whether the triple seems to fail on this member. Only `confirmed` is sure of that."""
    post, pre = screen_for(problem), problem.members.form
    if post is None or pre is None:
        return _violation(problem, member, budget) is not None
    output, (text, angle) = _simulated(problem, member, budget, exact=False), post.at(member.values, budget)
    text += "0" * len(problem.triple.program.ancillas)
    wrong = (output.bits ^ _mask(text.translate(_ONES))) & _mask(text.translate(_CARED_FOR))
    if wrong or not post.allows(member.values, budget):
        return True
    turn = complex(unit(angle - pre.at(member.values, budget)[1]))
    if output.factors or (problem.triple.up_to is None and abs(output.scalar - turn) > SUSPECT_PHASE):
        return _violation(problem, member, budget) is not None  # The tolerance may allow it.
    return False


def confirmed(problem: TripleProblem, member: Member | Violation, budget: Budget) -> Violation | None:
    """Runs a member that seems to break the triple, and then looks for a smaller one that does."""
    if isinstance(member, Violation):
        return member  # The tree automata have read it off their own run of that input.
    work, found = 200_000 + 100 * problem.size, None
    with suppress(UndecidedError), budget.attempt(work):
        if (found := _violation(problem, member, budget)) is None and member.clashes_with is None:
            return None
    if found is None:
        return _unreplayed(problem, member, budget) if member.is_certain else None
    with suppress(UndecidedError):
        with budget.attempt(work):
            pending = [list(wires_in(member.number))[::-1]]
            while pending and member.number:
                ones = pending.pop()
                fewer = problem.members.near(member.number & ~sum(1 << bit for bit in ones))
                if fewer is not None and fewer.number < member.number and is_suspect(problem, fewer, budget):
                    member = fewer
                elif len(ones) > 1:
                    pending += [ones[len(ones) // 2 :], ones[: len(ones) // 2]]
        with budget.attempt(work):
            return _violation(problem, member, budget) or found
    return found


def _violation(problem: TripleProblem, member: Member, budget: Budget) -> Violation | None:
    """Decides the triple for this member alone. None means that it holds there, or is too close to call."""
    if member.number not in problem.runs:
        triple, found = replace(problem.triple, equal=False, coherent=False), None
        # The simulator is far faster than a diagram, and leaves the automata only the comparison.
        if (start := _output(problem, member, budget)) is not None:
            triple = replace(triple, program=replace(triple.program, body=Block(), ancillas=()))
        triple = replace(triple, pre=member.tied(start or member.state, triple.pre.names))
        # A member may be the zero vector. Any other fault of the input is for the whole check to report.
        with suppress(InputError), unless_undecided():
            outcome = tree_automata.decide(TripleProblem(triple, budget), budget)
            if isinstance(outcome, Refuted) and isinstance(outcome.witness, Violation):
                found = outcome.witness if start is None else _completed(problem, member, outcome.witness)
        problem.runs[member.number] = found
    return problem.runs[member.number]


def _output(problem: TripleProblem, member: Member, budget: Budget) -> ex.Expression | None:
    """Simulates a ket, if that takes little work and every ancilla is clean before and after."""
    program = problem.triple.program
    if member.ket is None or problem.unitary is None or "borrowed" in program.ancillas:
        return None
    assert isinstance(member.state, ex.Scaled)
    with budget.attempt(20_000 + 60 * problem.size), suppress(InexactError):
        numbers = _numbers(problem)
        state = _simulated(problem, member, budget, exact=all(isinstance(number, Exact) for number in numbers))
        if not (state.bits | sum(wires for wires, _ in state.factors)) >> program.num_qubits:
            (family,) = families_of([state], program.num_qubits, budget, numbers)
            family.diagram.arithmetic.error += state.error
            return ex.Scaled(member.state.terms, ex.Stored(family))
    return None


def _numbers(problem: TripleProblem) -> list[Scalar]:
    """Returns numbers that are exact just if the gates are so in the whole check."""
    phase_matters = problem.triple.up_to is None and isinstance(problem.triple.post, ex.Expression)
    return numbers_of(GateList(problem.unitary or ()).distinct, phase_matters=phase_matters)


def _completed(problem: TripleProblem, member: Member, found: Violation) -> Violation:
    """Adds the input to what a simulated output broke, and the inexact global phase that exact numbers leave out."""
    angle, output = GateList(problem.unitary or ()).loose_phase(), found.output
    if angle and output is not None and all(isinstance(number, Exact) for number in _numbers(problem)):
        output = ex.Scaled([ex.Term(unit(angle))], output)
    return replace(found, input=member.state, output=output)


def _simulated(problem: TripleProblem, member: Member, budget: Budget, *, exact: bool) -> State:
    """Runs the ket of a member without its phase, with the ancillas as 0."""
    assert member.ket is not None
    assert problem.unitary is not None
    turned = [Gate(H, (wire,)) for wire, character in enumerate(member.ket) if character in "+-"]
    simulator = Simulator(len(member.ket) + len(problem.triple.program.ancillas), budget, exact=exact)
    return simulator.run(State(_mask(member.ket.translate(_ONES))), [*turned, *problem.unitary])


def _mask(digits: str) -> int:
    return int("0" + digits[::-1], 2)


def _unreplayed(problem: TripleProblem, member: Member, budget: Budget) -> Violation:
    """Describes the failure that the provers of a basis map have shown, with the output if that is in reach."""
    post = problem.triple.post
    form = ket_form(post) if isinstance(post, ex.Expression) else None
    assert form is not None
    (text, angle), output = form.at(member.values, Budget()), None
    with suppress(UndecidedError):
        output = _output(problem, member, budget)
    expected = ex.Scaled([ex.Term(unit(angle))], ex.Ket([text]))
    found = _completed(
        problem, member, Violation(NOT_IN_POST, None, output, expected, values=member.values, hints_apply=False)
    )
    if member.clashes_with is None:
        return found
    other = f"|{abridged(member.clashes_with.ket or '')}⟩"
    return replace(found, headline=NO_COMMON_PHASE, notes=[CLASH.format(other)])
