"""Inclusion of one family in another: for all choices on the left there are choices on the right."""

from __future__ import annotations

from dataclasses import replace

from pytest_autoq.automata import closeness, exact_inclusion, symbolic
from pytest_autoq.automata.family import Failure, Family, Standard
from pytest_autoq.budget import UndecidedError

ROUNDING_ONLY = 1e-10


def find_failure_to_rounding(left: Family, right: Family, standard: Standard, subject: str) -> Failure | None:
    """For a step whose error would be passed on: it must hold far more closely than the tolerance asks."""
    failure = find_failure(left, right, replace(standard, atol=min(standard.atol, ROUNDING_ONLY)))
    if failure is None or left.forest.arithmetic.exact:
        return failure
    if (failure := find_failure(left, right, standard)) is None:
        raise UndecidedError(f"{subject} holds within atol but not within rounding, so its errors could add up")
    return failure


def find_failure(left: Family, right: Family, standard: Standard) -> Failure | None:
    """The least member of `left` that is not in `right`, or None. Raises `UndecidedError` if it cannot tell."""
    if not left.valid:
        return None
    if left.symbols or right.symbols:
        return symbolic.find_failure(left, right, standard)
    if left.forest.arithmetic.exact:
        return exact_inclusion.find_failure(left, right, standard)
    return closeness.find_failure(left, right, standard)
