"""Decides inclusion in exact arithmetic. A symbolic amplitude matches here only if it is the same polynomial."""

from __future__ import annotations

from collections.abc import Iterator

from pytest_autoq.amplitudes.exact import Exact
from pytest_autoq.automata.diagrams.bdd import FALSE, TRUE
from pytest_autoq.automata.diagrams.family import Criterion, Failure, Family
from pytest_autoq.automata.inclusion.equality import equality, fitting_norms, leading, proportionality, unmatched


def find_failure(left: Family, right: Family, criterion: Criterion) -> Failure | None:
    """Returns a member of `left` that is not in `right`, or None if there is none."""
    missing = missing_members(left, right, criterion)
    if not missing:
        return None
    if criterion.up_to != "global_phase" or not left.where(left.nonzero).valid:
        return Failure(left.first(missing))
    clashing = []
    for turned in phases_that_fit_one(left, right):
        clashing.append(missing_members(left, turned, Criterion()))
        if not clashing[-1]:
            return None
    # A member that is wrong whatever the phase is the plainer counterexample.
    if wrong := missing_members(left, right, Criterion("scale", squared_norms=(left.squared_norms,))):
        return Failure(left.first(wrong))
    return Failure(left.first(clashing[0]), clashes_with=left.first(left.nonzero))


def missing_members(left: Family, right: Family, criterion: Criterion) -> int:
    """Returns the members of `left` that do not lie in `right`, with no global phase tried."""
    right = right.where(fitting_norms(left, right, criterion))
    missing = unmatched(left, right, equality(left, right.edge))
    if missing and criterion.up_to == "scale":
        return unmatched(left.where(missing), right, proportionality(left, right))
    return missing


def phases_that_fit_one(left: Family, right: Family) -> Iterator[Family]:
    """Yields `right` times each phase under which it holds the first member of `left` that is not zero."""
    diagram = left.diagram
    assignment = left.first(left.nonzero)
    member, options = left.at(assignment), right.at(assignment)
    own = diagram.number(leading(member))
    factors = leading(options)
    options = options.where(proportionality(member, options))
    while options.valid != FALSE:
        factor = diagram.value_at(factors, options.first())
        options = options.where(diagram.not_(equality(left.with_edge(factors), factor)))
        theirs = diagram.number(factor)
        assert isinstance(own, Exact)
        assert isinstance(theirs, Exact)
        if own * own.conjugate() == theirs * theirs.conjugate():
            # Leaves are equal just where the two differ by a root of unity, which spares a division.
            weight, node = leading(member)
            phase = (weight - factor[0], TRUE) if node == factor[1] else diagram.constant(own * theirs.inverse())
            yield right.with_edge(diagram.multiply(right.edge, phase))
