"""Checks a triple on one member of its precondition, for the sampling prover and for the replay."""

from __future__ import annotations

import random
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.amplitudes.exact import ONE, Exact, unit
from pytest_autoq.automata.apply.evolution import GateList
from pytest_autoq.budget import Budget, UndecidedError, unless_undecided
from pytest_autoq.circuits.model import Block
from pytest_autoq.errors import InputError
from pytest_autoq.simulation.product_states import wires_in
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.kets import KetForm, ket_form
from pytest_autoq.spec.printing import abridged
from pytest_autoq.tolerances import SUSPECT_PHASE
from pytest_autoq.verify.outcome import Refuted
from pytest_autoq.verify.provers import tree_automata
from pytest_autoq.verify.provers.tree_automata.coherence import (
    NO_COMMON_FACTOR,
    NO_PHASE_FOR_OUTCOMES,
    OTHER_NEVER,
    OTHER_SIZE,
    is_demanded,
)
from pytest_autoq.verify.provers.tree_automata.loop_free import CLASH, DIRTY_ANCILLAS, NO_COMMON_PHASE, NOT_IN_POST
from pytest_autoq.verify.triple.members import Member
from pytest_autoq.verify.triple.problem import HoareTriple, TripleProblem, Violation
from pytest_autoq.verify.triple.runs import Run, bits_of, borrowed_ones, outcomes_of, run_of, simulated

_CARED_FOR = str.maketrans("0*", "10")
_BORROWED = "A gate's decomposition borrows ancillas, which may hold anything. In this run, {} of them started as 1."
_MOST_WORK_FOR_SHRINKING = 1_500_000


def screen_for(problem: TripleProblem) -> KetForm | None:
    """Returns the postcondition if it is a basis state for each input, which a simulator can check at a glance."""
    return None if problem.unitary is None else _basis_form(problem)


def _basis_form(problem: TripleProblem) -> KetForm | None:
    pre, post = problem.triple.pre, problem.triple.post
    if problem.members.form is None or not isinstance(post, ex.Expression) or post.names.keys() - pre.names.keys():
        return None
    form = problem.post_ket
    return None if form is None or form.hadamards else form


def sampled(problem: TripleProblem, index: int) -> Member | None:
    """Draws a member. If the simulator can follow the program's measurements, it draws their outcomes too."""
    members, deferral = problem.members, problem.deferral
    member = members.near(members.drawn(index))
    if member is None or member.ket is None or not _can_follow(problem) or deferral is None:
        return member
    draw = random.Random(index).getrandbits
    other = members.near(members.drawn(index + 1)) if is_demanded(problem.triple) else None
    return member._replace(extra=tuple([(record.wire, draw(1)) for record in deferral.records]), clashes_with=other)


def _can_follow(problem: TripleProblem) -> bool:
    """One history settles the claim only against a ket, whose members are exact and all have length 1.

    A probability sums over the histories, and other sets may take up or tolerate a difference between two factors.
    """
    is_ket = problem.post_ket is not None
    return is_ket and problem.unitary is None and problem.gates is not None and problem.has_exact_gates


def is_suspect(problem: TripleProblem, member: Member, budget: Budget) -> bool:
    """Tells whether the triple seems to fail on this member. Only `confirmed` is sure of that."""
    post, pre = screen_for(problem), problem.members.form
    if post is None or pre is None:
        return violation_on(problem, member, budget) is not None
    output, (text, angle) = simulated(problem, member, budget, exact=False), post.at(member.values, budget)
    text += "0" * len(problem.triple.program.ancillas)
    if not _fits(output.bits, text) or not post.allows(member.values, budget):
        return True
    turn = complex(unit(angle - pre.at(member.values, budget)[1]))
    if output.factors or (problem.triple.up_to is None and abs(output.scalar - turn) > SUSPECT_PHASE):
        return violation_on(problem, member, budget) is not None  # The tolerance may allow it.
    return False


def _fits(bits: int, ket: str) -> bool:
    """Tells whether a basis state has the 0s and 1s of a ket, which may leave some wires open as *."""
    return not (bits ^ bits_of(ket)) & bits_of(ket.translate(_CARED_FOR))


def confirmed(problem: TripleProblem, member: Member | Violation, budget: Budget) -> Violation | None:
    """Runs a member that seems to break the triple, and then looks for a smaller one that does."""
    if isinstance(member, Violation):
        return member  # The tree automata have read it off their own run of that input.
    work, found = 1_000_000 + 500 * problem.size if member.extra is not None else 200_000 + 100 * problem.size, None
    with suppress(UndecidedError), budget.attempt(work):
        if (found := violation_on(problem, member, budget)) is None and not (member.is_certain and member.clashes_with):
            return None
    if found is None:
        return _unreplayed(problem, member, budget) if member.is_certain else None
    if member.extra is not None or member.clashes_with is not None:
        return found  # A solver has chosen it, or it is one of a pair.
    with suppress(UndecidedError):
        with budget.attempt(min(work, _MOST_WORK_FOR_SHRINKING)):
            pending = [list(wires_in(member.number))[::-1]]
            while pending and member.number:
                ones = pending.pop()
                fewer = problem.members.near(member.number & ~sum(1 << bit for bit in ones))
                if fewer is not None and fewer.number < member.number and is_suspect(problem, fewer, budget):
                    member = fewer
                elif len(ones) > 1:
                    pending += [ones[len(ones) // 2 :], ones[: len(ones) // 2]]
        with budget.attempt(work):
            return violation_on(problem, member, budget) or found
    return found


def violation_on(problem: TripleProblem, member: Member, budget: Budget) -> Violation | None:
    """Decides the triple for this member alone, or for it and the one that it clashes with.

    None means that it holds there, or is too close to call.
    """
    key = (member.number, member.extra, member.clashes_with and member.clashes_with.number)
    if key not in problem.runs:
        # The simulator is far faster than a diagram, and leaves the automata only the comparison.
        if (run := _run(problem, member, budget)) is None:
            triple = replace(problem.triple, pre=member.tied(member.state, problem.triple.pre.names), coherent=False)
            problem.runs[key] = _decided(triple, budget)
        else:
            problem.runs[key] = _of_a_run(problem, member, run, budget) or _of_a_pair(problem, member, run, budget)
    return problem.runs[key]


def _run(problem: TripleProblem, member: Member, budget: Budget) -> Run | None:
    """Simulates a ket, if that takes little work and the program has just one run on it, or the member picks one."""
    is_single = problem.unitary is not None and "borrowed" not in problem.triple.program.ancillas
    if member.ket is not None and (is_single or (member.extra is not None and problem.has_exact_gates)):
        work = 20_000 + (60 if member.extra is None else 250) * problem.size
        with budget.attempt(work), suppress(InexactError), unless_undecided():
            run = run_of(problem, member, budget)
            return run if run.output is not None or problem.has_exact_gates else None
    return None


def _decided(triple: HoareTriple, budget: Budget) -> Violation | None:
    # A member may be the zero vector. Any other fault of the input is for the whole check to report.
    with suppress(InputError), unless_undecided():
        outcome = tree_automata.decide(TripleProblem(replace(triple, equal=False), budget), budget)
        if isinstance(outcome, Refuted) and isinstance(outcome.witness, Violation):
            return outcome.witness
    return None


def _compared(problem: TripleProblem, runs: Sequence[tuple[Member, Run]], budget: Budget) -> Violation | None:
    """Holds some outputs against the postcondition. Several must share their phase, and a branch has one of its own."""
    triple, names = problem.triple, problem.triple.pre.names
    factors = {_factor(problem, member, run, budget) for member, run in runs}
    if len(factors) == 1 and None not in factors and (triple.up_to or problem.unitary is None or ONE in factors):
        return None
    outputs = [member.tied(run.output, names) for member, run in runs if run.output is not None]
    kets = [member.tied(ket, names) for member, _ in runs if (ket := _post_at(problem, member, budget)) is not None]
    up_to = "global_phase" if len(runs) > 1 or (problem.unitary is None and not triple.up_to) else triple.up_to
    idle = replace(triple.program, body=Block(), ancillas=())
    post = ex.Union(kets) if len(kets) == len(runs) else triple.post
    return _decided(
        replace(triple, pre=ex.Union(outputs), program=idle, post=post, up_to=up_to, coherent=False), budget
    )


def _factor(problem: TripleProblem, member: Member, run: Run, budget: Budget) -> Exact | None:
    """Returns the output over the postcondition, if they are plainly the same basis state."""
    post, pre = _basis_form(problem), problem.members.form
    if post is None or pre is None or run.basis is None or not isinstance(run.basis[1], Exact):
        return None
    text, angle = post.at(member.values, budget)
    if not _fits(run.basis[0], text) or not post.allows(member.values, budget):
        return None
    factor = run.basis[1] * unit(pre.at(member.values, budget)[1] - angle)
    return factor if isinstance(factor, Exact) else None


def _post_at(problem: TripleProblem, member: Member, budget: Budget) -> ex.Expression | None:
    """Evaluates a postcondition that is one ket, which spares the automata its arithmetic."""
    post = problem.triple.post
    if not isinstance(post, ex.Expression) or post.names.keys() - member.values.keys():
        return None
    if (form := problem.post_ket) is None or not form.allows(member.values, budget):
        return None
    text, angle = form.at(member.values, budget)
    return ex.Scaled([ex.Term(unit(angle))], ex.Ket([text]))


def _of_a_run(problem: TripleProblem, member: Member, run: Run, budget: Budget) -> Violation | None:
    if run.output is None:
        return _completed(problem, member, run, Violation(DIRTY_ANCILLAS, None, None, values=member.values), budget)
    found = _compared(problem, [(member, run)], budget)
    return found and _completed(problem, member, run, found, budget)


def _of_a_pair(problem: TripleProblem, member: Member, run: Run, budget: Budget) -> Violation | None:
    """Runs the other member along the same outcomes, and compares the two factors."""
    if member.clashes_with is None:
        return None
    other = member.clashes_with._replace(extra=member.extra and tuple(run.history.items()))
    if (theirs := _run(problem, other, budget)) is None:
        return None
    if found := _of_a_run(problem, other, theirs, budget):
        return found
    if theirs.history == run.history and _compared(problem, [(other, theirs), (member, run)], budget):
        # The report shows the one whose phase is not that of the postcondition.
        idle = replace(problem.triple.program, body=Block(), ancillas=())
        if (expected := _post_at(problem, member, budget)) is not None and run.output is not None:
            strict = replace(problem.triple, pre=run.output, program=idle, post=expected, up_to=None, coherent=False)
            if _decided(strict, budget) is None:
                member, run = other._replace(clashes_with=member), theirs
        return _clash(problem, member, run, budget)
    if not problem.triple.coherent or (theirs.history == run.history and theirs.probability == run.probability):
        return None
    note = (OTHER_SIZE if theirs.history == run.history else OTHER_NEVER).format(_text(other))
    found = Violation(NO_COMMON_FACTOR, None, run.output, values=member.values, notes=[note], hints_apply=False)
    return _completed(problem, member, run, found, budget)


def _clash(problem: TripleProblem, member: Member, run: Run, budget: Budget) -> Violation:
    assert member.clashes_with is not None
    headline = NO_PHASE_FOR_OUTCOMES if run.history else NO_COMMON_PHASE
    expected = _post_at(problem, member, budget)
    form = None if expected is None else ket_form(expected)
    expected = None if form is None or "*" in form.pattern else expected
    note = CLASH.format(_text(member.clashes_with))
    found = Violation(headline, None, run.output, expected, values=member.values, notes=[note], hints_apply=False)
    return _completed(problem, member, run, found, budget)


def _text(member: Member) -> str:
    return f"|{abridged(member.ket or '')}⟩"


def _completed(problem: TripleProblem, member: Member, run: Run, found: Violation, budget: Budget) -> Violation:
    """Adds the input and the outcomes, and the inexact global phase that exact numbers leave out."""
    angle, output = GateList(problem.gates or ()).loose_phase(), found.output
    if angle and output is not None and problem.has_exact_gates:
        output = ex.Scaled([ex.Term(unit(angle))], output)
    outcomes = outcomes_of(problem, run.history, budget)
    if ones := borrowed_ones(problem, member).bit_count():
        found = replace(found, notes=[*found.notes, _BORROWED.format(ones)], hints_apply=False)
    return replace(found, input=member.state, output=output, outcomes=outcomes, is_branch=bool(run.history))


def _unreplayed(problem: TripleProblem, member: Member, budget: Budget) -> Violation:
    """Describes the failure that the provers of a basis map have shown, with the output if that is in reach."""
    run, afresh = None, Budget()
    with suppress(UndecidedError):
        run = _run(problem, member, budget)
    run = run or Run(None, {}, 1)
    if member.clashes_with is not None:
        return _clash(problem, member, run, afresh)
    expected = _post_at(problem, member, afresh)
    found = Violation(NOT_IN_POST, None, run.output, expected, values=member.values, hints_apply=False)
    return _completed(problem, member, run, found, afresh)
