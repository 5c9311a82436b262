"""One family is included in another if, for all choices on the left, some choices on the right give the same state."""

from __future__ import annotations

from dataclasses import replace

from pytest_autoq.automata.diagrams.family import Criterion, Failure, Family
from pytest_autoq.automata.inclusion import approximate_inclusion, exact_inclusion, symbolic
from pytest_autoq.budget import UndecidedError
from pytest_autoq.tolerances import STEP_DRIFT


def find_failure_to_rounding(left: Family, right: Family, criterion: Criterion, subject: str) -> Failure | None:
    """Checks inclusion for a step whose error would be passed on, so it must hold far more closely than `atol`.

    If it holds only within `atol`, this raises `UndecidedError`, which names `subject`.
    """
    failure = find_failure(left, right, replace(criterion, atol=min(criterion.atol, STEP_DRIFT)))
    if failure is None or left.diagram.arithmetic.exact:
        return failure
    if (failure := find_failure(left, right, criterion)) is None:
        raise UndecidedError(f"{subject} holds within atol but not within rounding, so its errors could add up")
    return failure


def find_failure(left: Family, right: Family, criterion: Criterion) -> Failure | None:
    """Returns a member of `left` that is not in `right`, or None. It raises `UndecidedError` if it cannot tell."""
    if not left.valid:
        return None
    if left.symbols or right.symbols:
        return symbolic.find_failure(left, right, criterion)
    if left.diagram.arithmetic.exact:
        return exact_inclusion.find_failure(left, right, criterion)
    return approximate_inclusion.find_failure(left, right, criterion)
