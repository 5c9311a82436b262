"""Decides a triple whose program has no loop."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from pytest_autoq.amplitudes.polynomial import Formula
from pytest_autoq.automata.diagrams.family import Criterion, Failure, Family
from pytest_autoq.automata.inclusion import probabilities
from pytest_autoq.automata.inclusion.approximate_equality import beyond_rounding
from pytest_autoq.automata.inclusion.coherence import Sharing, bound_superpositions, reveal_nothing, shared_relation
from pytest_autoq.automata.inclusion.equality import unmatched
from pytest_autoq.automata.inclusion.families import find_failure
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.circuits.deferral import Deferral
from pytest_autoq.logic.netlist import TRUE
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.number_text import decimal_text
from pytest_autoq.spec.printing import state_text
from pytest_autoq.spec.probability import Probability, ProbabilityClaim
from pytest_autoq.spec.queries import member
from pytest_autoq.verify import wording
from pytest_autoq.verify.outcome import Proved, Refuted
from pytest_autoq.verify.provers.tree_automata import coherence, witness
from pytest_autoq.verify.provers.tree_automata.findings import Findings
from pytest_autoq.verify.provers.tree_automata.image import Image, Start, image_of
from pytest_autoq.verify.triple.problem import POSTCONDITION, HoareTriple, Violation

NOT_IN_POST = "the output is not in the postcondition"
NOT_REACHED = "a member of the postcondition is not the output of any input (equal=True)"
NO_COMMON_PHASE = "no one global phase fits all the inputs"
NO_PHASE_REACHES = "no one global phase reaches all of the postcondition (equal=True)"
DIRTY_ANCILLAS = "a gate's decomposition does not return the ancillas that it asked for as they were"
CLASH = "This output is right up to a phase, but the input {} needs another: the phase is relative, not global."
_NO_SHARED_PHASE = "all of the postcondition is reached up to phases, but no shared one was found"
_ONLY_FAINTLY = "a member of the postcondition is reached only by a branch that rounding alone may have opened"


def decide(triple: HoareTriple, deferral: Deferral, findings: Findings, budget: Budget) -> Proved | Refuted:
    """Tests the inclusion of the image in the postcondition, and then whatever else the options demand.

    Raises `UndecidedError` if the answer lies within the rounding error.
    """
    if isinstance(triple.post, ProbabilityClaim):
        return _decide_probabilities(triple, triple.post, deferral, findings, budget)
    phase_matters = triple.up_to is None and not deferral.records
    image = image_of(
        Start(triple.pre), deferral, triple.program, {POSTCONDITION: triple.post}, budget, phase_matters=phase_matters
    )
    findings.exact = image.exact
    if dirty := unreturned_ancillas(image, triple.atol):
        return findings.refuted(dirty)
    budget.begin("comparing the outputs with the postcondition")
    outputs, post = image.branches(TRUE), image.targets[POSTCONDITION]
    criterion = Criterion(triple.up_to, triple.atol)
    if image.records:
        criterion = coherence.branch_criterion(triple, image.whole.squared_norms)
    if failure := find_failure(outputs, post, criterion):
        return findings.refuted(_with_clash(witness.violation(NOT_IN_POST, image, failure, post), image, failure))
    note_free_names(free_names(triple.post, image, post), findings)
    sharing = None
    if criterion.up_to == "scale" and (triple.coherent or triple.up_to != "scale"):
        sharing = Sharing(image.before.choices, image.whole.squared_norms, bool(triple.coherent), criterion)
    elif triple.coherent and not image.exact:
        bound_superpositions(outputs, post, Sharing(outputs.choices, outputs.squared_norms, True, criterion))
    demanded = sharing if coherence.is_demanded(triple) else None
    if demanded and (found := _incoherence(triple, image, demanded, findings)):
        return findings.refuted(found)
    if triple.equal and (found := _unreached(triple.post, image, outputs, post, criterion, demanded)):
        return findings.refuted(found)
    if sharing and not demanded:
        # It only warns, and comes last to take no time from the verdict.
        _incoherence(triple, image, sharing, findings)
    return findings.proved()


def _incoherence(triple: HoareTriple, image: Image, sharing: Sharing, findings: Findings) -> Violation | None:
    def input_at(failure: Failure) -> Family:
        return witness.concrete(image.input_at(failure.assignment), failure.values)

    def warning() -> str | None:
        return branches.warning() if reveal_nothing(image.after, sharing) else None

    branches = coherence.Branches(image, image.after, image.targets[POSTCONDITION], sharing, input_at)
    several = coherence.has_several_inputs(image.before)
    if coherence.is_demanded(triple):
        return branches.violation() if several or image.before.symbols else None
    if several:
        coherence.flag_lost_phases(triple, findings, image.diagram.budget, warning)
    return None


def unreturned_ancillas(image: Image, atol: float) -> Violation | None:
    if (failure := image.unreturned_ancillas(atol)) is None:
        return None
    return replace(witness.violation(DIRTY_ANCILLAS, image, failure, None), output=None)


def free_names(expression: ex.Expression, image: Image, post: Family) -> set[str]:
    return (expression.names.keys() - image.plan.names.keys()) | (post.symbols - image.before.symbols)


def note_free_names(names: Collection[str], findings: Findings) -> None:
    """Notes which names the proof was free to choose, since a misspelt name makes a postcondition weaker."""
    free = sorted(names)
    note = f"It holds for some value of {', '.join(free[:8])}, which only the postcondition names."
    if free and note not in findings.notes:
        findings.notes.append(note)


def _with_clash(found: Violation, image: Image, failure: Failure) -> Violation:
    if failure.clashes_with is None:
        return found
    other = state_text(witness.concrete(image.input_at(failure.clashes_with), failure.values), wording.IN_A_NOTE)
    return replace(found, headline=NO_COMMON_PHASE, notes=[CLASH.format(other)], hints_apply=False)


def _unreached(
    expression: ex.Expression,
    image: Image,
    outputs: Family,
    post: Family,
    criterion: Criterion,
    sharing: Sharing | None,
) -> Violation | None:
    """Tests the inclusion the other way, for `equal=True`, with the names that both sides use held fixed."""
    diagram = image.diagram
    diagram.budget.begin("checking that all of the postcondition is reached")
    names = image.target_plans[POSTCONDITION].names
    shared = [variable for name, own in image.plan.names.items() if name in expression.mentions for variable in own]
    assumed: dict[int, Formula] = {bit: f for bit, f in outputs.premises.items() if f.names() <= post.symbols}
    fixed = {*shared, *assumed}
    own = [choice for choice in outputs.choices if choice not in fixed]
    wanted = replace(
        post.where(diagram.exists(own, outputs.valid)),
        choices=[*shared, *assumed, *post.choices],
        premises={**assumed, **post.premises},
    )
    reached = replace(outputs, choices=own, premises={b: f for b, f in outputs.premises.items() if b not in assumed})

    def missed_by(branches: Family) -> Failure | None:
        failure = find_failure(wanted, branches, replace(criterion, branches_on_right=True))
        if failure is None and sharing is not None:
            relation, is_only = shared_relation(image.after, post, sharing)
            if missing := unmatched(wanted, branches, relation):
                if not is_only:
                    raise UndecidedError(_NO_SHARED_PHASE)
                return Failure(wanted.first(missing))
        return failure

    if (failure := missed_by(reached)) is None:
        certain = map(reached.where, beyond_rounding(outputs, image.whole.squared_norms))
        if image.records and all(sure.valid != reached.valid and missed_by(sure) for sure in certain):
            raise UndecidedError(_ONLY_FAINTLY)
        return None
    headline = NOT_REACHED
    if failure.clashes_with is not None:
        # Each member is reached under some phase, so name one that is not under the phase that holds.
        is_as_written = image.loose_phase == 1 and find_failure(outputs, post, replace(criterion, up_to=None)) is None
        failure = (is_as_written and find_failure(wanted, reached, replace(criterion, up_to=None))) or failure
        headline = NO_PHASE_REACHES
    state = ex.Stored(witness.concrete(member(wanted, failure.assignment), failure.values))
    values = witness.values_of({name: names[name] for name in expression.names}, failure)
    return Violation(headline, None, state, state, values=values, hints_apply=False)


def _decide_probabilities(
    triple: HoareTriple, claim: ProbabilityClaim, deferral: Deferral, findings: Findings, budget: Budget
) -> Proved | Refuted:
    comparisons = claim._comparisons
    # The bounds take part in the choice of arithmetic.
    targets: dict[str, ex.Expression] = {"the bounds": ex.Scaled([ex.Term(c.bound) for c in comparisons], ex.Ket([]))}
    targets |= {f"pattern {number}": comparison.pattern for number, comparison in enumerate(comparisons, start=1)}
    image = image_of(
        Start(triple.pre), deferral, triple.program, targets, budget, phase_matters=False, share_names=True
    )
    findings.exact = image.exact
    if dirty := unreturned_ancillas(image, triple.atol):
        return findings.refuted(dirty)
    budget.begin("adding up the chances")
    diagram, names = image.diagram, image.target_plans[f"pattern {len(comparisons)}"].names
    free = {variable for name in names if name not in image.plan.names for variable in names[name]}
    bounds = [
        probabilities.Bound(
            diagram.exists(set(pattern.choices) - free, pattern.edge[1]), comparison.relation, comparison.bound
        )
        for comparison, pattern in zip(comparisons, list(image.targets.values())[1:], strict=True)
    ]
    failure = probabilities.find_failure(image.whole, bounds, free, triple.atol)
    if failure is None:
        note_free_names(names.keys() - image.plan.names.keys(), findings)
        return findings.proved()
    state = witness.concrete(member(image.whole, failure.assignment), failure.values)
    notes = []
    for comparison, one in list(zip(comparisons, bounds, strict=True))[: 0 if free else 6]:
        pattern = state.diagram.imported(diagram, diagram.restricted((0, one.pattern), failure.assignment))[1]
        notes.append(
            f"{Probability(comparison.pattern)!r} is {decimal_text(probabilities.probability(state, pattern), 10)}"
        )
    branch = image.branches(TRUE).at(failure.assignment).first()
    in_one_branch = replace(failure, assignment={**failure.assignment, **branch})
    found = witness.violation(f"the output does not satisfy {claim!r}", image, in_one_branch, None)
    if image.records:
        notes.append("The chances are summed over all outcomes; the output shown is that of one.")
    return findings.refuted(replace(found, notes=notes, hints_apply=False))
