"""Inclusion of one family in another: for all choices on the left there are choices on the right."""

from __future__ import annotations

from pytest_autoq.automata import closeness, exact_inclusion, symbolic
from pytest_autoq.automata.family import Failure, Family, Standard


def find_failure(left: Family, right: Family, standard: Standard) -> Failure | None:
    """The least member of `left` that is not in `right`, or None. Raises `UndecidedError` if it cannot tell."""
    if not left.valid:
        return None
    if left.symbols or right.symbols:
        return symbolic.find_failure(left, right, standard)
    if left.forest.arithmetic.exact:
        return exact_inclusion.find_failure(left, right, standard)
    return closeness.find_failure(left, right, standard)
