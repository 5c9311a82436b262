"""Checks that the inputs of a triple keep their relative phases through its measurements."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from pytest_autoq.automata.diagrams.bdd import FALSE
from pytest_autoq.automata.diagrams.family import Criterion, Failure, Family
from pytest_autoq.automata.diagrams.weighted import UNIT, Edge
from pytest_autoq.automata.inclusion import coherence
from pytest_autoq.automata.inclusion.approximate_equality import beyond_rounding
from pytest_autoq.automata.inclusion.coherence import Clash, Sharing
from pytest_autoq.automata.inclusion.equality import fitting_norms
from pytest_autoq.budget import Budget, OutOfBudgetError, UndecidedError, unless_undecided
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.printing import state_text
from pytest_autoq.verify import wording
from pytest_autoq.verify.provers.tree_automata import witness
from pytest_autoq.verify.provers.tree_automata.findings import Findings
from pytest_autoq.verify.provers.tree_automata.image import Image
from pytest_autoq.verify.triple.problem import HoareTriple, Violation

_LEAST_WORK_FOR_A_WARNING = 3_000_000
_ADVICE = "Pass coherent=True to demand the phases, or coherent=False if they do not matter."
PHASES_UNTOLD = (
    "Each branch of a measurement or reset has a phase of its own, and it took too long to tell whether the "
    f"inputs keep their relative phases. {_ADVICE}"
)
NO_PHASE_FOR_OUTCOMES = "no one phase fits all the inputs that give these outcomes"
NO_COMMON_FACTOR = "no one factor fits all the inputs (coherent=True)"
_LOST = "A superposition of the two inputs does not survive that."
OTHER_SIZE = f"The input {{}} gives these outcomes with another factor, of a different size. {_LOST}"
OTHER_NEVER = f"The input {{}} never gives these outcomes. {_LOST}"


def branch_criterion(triple: HoareTriple, input_norms: Edge, magnification: float = 1.0) -> Criterion:
    """Returns the criterion by which a branch of a measurement is compared.

    A branch is normalised, to norm one or to the norm of its input, and has a phase of its own.
    """
    norms = () if triple.up_to == "scale" else (UNIT, input_norms)
    return Criterion("scale", triple.atol, norms, has_branches=True, magnification=magnification)


def is_demanded(triple: HoareTriple) -> bool:
    """Tells whether the triple fails if its inputs lose their relative phases."""
    return bool(triple.coherent) or triple.up_to == "global_phase"


@dataclass(frozen=True)
class Branches:
    """These are the outputs of an image, zeros included, each of which is known to lie in `post` on its own."""

    image: Image
    outputs: Family
    post: Family
    sharing: Sharing
    input_at: Callable[[Failure], Family]

    def violation(self) -> Violation | None:
        """Looks for two inputs that give the same outcomes and cannot share a phase or, if that is asked, a factor."""
        self.image.diagram.budget.begin("comparing the phases that the measurements leave")
        if clash := self._clash(replace(self.sharing, modulus=False)):
            return self._of_phases(clash)
        if self.sharing.modulus:
            if clash := self._clash(self.sharing):
                return self._of_moduli(clash)
            coherence.bound_superpositions(self.outputs, self.post, self.sharing)
        return None

    def warning(self) -> str | None:
        """Returns a warning if two inputs gain different phases. It is for outcomes that tell nothing of the input."""
        clash = self._clash(self.sharing)
        if clash is None:
            return None
        return lost_phases(
            self._text(clash.other), self._text(clash.failure), self.image.outcomes_at(clash.failure.assignment)
        )

    def _clash(self, sharing: Sharing) -> Clash | None:
        """Looks for two inputs that need different factors.

        A history that rounding alone may have opened is never decided, and must not hide the others.
        """
        doubts: list[UndecidedError] = []
        with unless_undecided(doubts):
            return coherence.find_clash(self.outputs, self.post, sharing)
        for certain in beyond_rounding(self.image.after, sharing.input_norms, sharing.criterion.magnification):
            sure = self.outputs.where(self.image.diagram.exists(sharing.inputs, certain))
            if sure.valid in (FALSE, self.outputs.valid):
                continue
            if clash := coherence.find_clash(sure, self.post, sharing):
                return clash
        raise doubts[0]

    def _text(self, failure: Failure) -> str:
        return state_text(self.input_at(failure), wording.IN_A_NOTE)

    def _shown(self, headline: str, failure: Failure, target: Family | None, note: str) -> Violation:
        found = witness.violation(headline, self.image, failure, target)
        return replace(found, input=ex.Stored(self.input_at(failure)), notes=[note], hints_apply=False)

    def _of_phases(self, clash: Clash) -> Violation:
        turned = self.post.with_edge(self.post.diagram.multiply(self.post.edge, clash.factor))
        # A member of another norm could have just the phase that is wrong, and would be shown normalised.
        criterion = self.sharing.criterion
        fitting = turned.where(fitting_norms(self.outputs, self.post, criterion, 2 * criterion.atol))
        turned = fitting if fitting.at(clash.failure.assignment).valid else turned
        found = self._shown(
            NO_PHASE_FOR_OUTCOMES,
            clash.failure,
            turned,
            f"This output is right up to a phase, but the input {self._text(clash.other)} needs another, which the "
            "state beside it has. The phase is relative, so a superposition of the two inputs comes out wrong.",
        )
        output, expected, nearest = (
            state and ex.Normalized(state) for state in (found.output, found.expected, found.nearest)
        )
        return replace(found, output=output, expected=expected, nearest=nearest, is_branch=True)

    def _of_moduli(self, clash: Clash) -> Violation:
        shown, other = clash.other, self._text(clash.failure)
        note = OTHER_SIZE if self.outputs.at(clash.failure.assignment).nonzero else OTHER_NEVER
        return self._shown(NO_COMMON_FACTOR, shown, None, note.format(other))


def lost_phases(first: str, second: str, outcomes: Sequence[tuple[str, int]]) -> str:
    """Words the warning about two inputs that gain different phases."""
    history = f" (outcomes: {wording.outcomes_text(outcomes)})" if outcomes else ""
    return (
        f"The inputs {first} and {second} gain different phases{history}, so the triple does not hold for their sum. "
        f"A measurement or reset gives each branch a phase of its own. {_ADVICE}"
    )


def flag_lost_phases(triple: HoareTriple, findings: Findings, budget: Budget, look: Callable[[], str | None]) -> None:
    """Adds the warning that `look` returns, if the options leave coherence open.

    The verdict stands whatever `look` finds, and however long it would take.
    """
    if triple.coherent is not None or triple.up_to is not None:
        return
    budget.begin("comparing the phases that the measurements leave")
    warning: str | None = PHASES_UNTOLD
    try:
        with budget.attempt(_LEAST_WORK_FOR_A_WARNING + 10 * budget.spent):
            warning = look()
    except OutOfBudgetError:
        pass
    except UndecidedError:
        warning = None  # The phases are too near each other to tell apart, or depend on symbols alone.
    if warning:
        findings.warnings.append(warning)


def has_several_inputs(before: Family) -> bool:
    """Tells whether a precondition has several members, apart from the values of its symbols.

    Every branch keeps the relative phases of the symbols anyway.
    """
    return not before.premises.keys() >= set(before.choices)
