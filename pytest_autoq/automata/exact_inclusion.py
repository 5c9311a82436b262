"""Inclusion in exact arithmetic. A symbolic amplitude matches here only if it is the same polynomial."""

from __future__ import annotations

from collections.abc import Iterator

from pytest_autoq.amplitudes.exact import Exact
from pytest_autoq.automata.agreement import agreement, fitting_lengths, leading, proportionality, unmatched
from pytest_autoq.automata.conditions import FALSE, TRUE
from pytest_autoq.automata.family import Failure, Family, Standard


def find_failure(left: Family, right: Family, standard: Standard) -> Failure | None:
    missing = missing_members(left, right, standard)
    if not missing:
        return None
    if standard.up_to != "global_phase" or not left.where(left.nonzero).valid:
        return Failure(left.first(missing))
    clashing = []
    for turned in phases_that_fit_one(left, right):
        clashing.append(missing_members(left, turned, Standard()))
        if not clashing[-1]:
            return None
    # A member that is wrong whatever the phase is the plainer counterexample.
    if wrong := missing_members(left, right, Standard("scale", squared_lengths=(left.squared_lengths,))):
        return Failure(left.first(wrong))
    return Failure(left.first(clashing[0]), clashes_with=left.first(left.nonzero))


def missing_members(left: Family, right: Family, standard: Standard) -> int:
    """Members that do not lie in `right`, with no global phase tried."""
    right = right.where(fitting_lengths(left, right, standard))
    missing = unmatched(left, right, agreement(left, right.edge))
    if missing and standard.up_to == "scale":
        return unmatched(left.where(missing), right, proportionality(left, right))
    return missing


def phases_that_fit_one(left: Family, right: Family) -> Iterator[Family]:
    """`right` times each phase under which it holds the first member of `left` that is not zero."""
    forest = left.forest
    assignment = left.first(left.nonzero)
    member, options = left.at(assignment), right.at(assignment)
    own = forest.number(leading(member))
    factors = leading(options)
    options = options.where(proportionality(member, options))
    while options.valid != FALSE:
        factor = forest.value_at(factors, options.first())
        options = options.where(forest.negation(agreement(left.with_edge(factors), factor)))
        theirs = forest.number(factor)
        assert isinstance(own, Exact)
        assert isinstance(theirs, Exact)
        if own * own.conjugate() == theirs * theirs.conjugate():
            # Leaves are equal just where the two differ by a root of unity, which spares a division.
            weight, node = leading(member)
            phase = (weight - factor[0], TRUE) if node == factor[1] else forest.constant(own * theirs.inverse())
            yield right.with_edge(forest.multiply(right.edge, phase))
