"""Decides claims about the chance of a measurement's outcome, for every member of a family."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Sequence
from typing import NamedTuple

from pytest_autoq.amplitudes import polynomial
from pytest_autoq.amplitudes.exact import ONE, Exact, Scalar
from pytest_autoq.amplitudes.polynomial import ALWAYS, Formula, Number, compared
from pytest_autoq.automata import symbolic
from pytest_autoq.automata.conditions import TRUE
from pytest_autoq.automata.family import Failure, Family
from pytest_autoq.automata.forest import Edge
from pytest_autoq.automata.geometry import Moduli, raised
from pytest_autoq.automata.near_agreement import SHORT_STATE, error_bound
from pytest_autoq.budget import UndecidedError


class Claim(NamedTuple):
    """The chance that the qubits satisfy the condition `pattern` stands in `relation` to `bound`."""

    pattern: int
    relation: str
    bound: Scalar


def weight_of(family: Family, pattern: int) -> Edge:
    """The squared length of the part of each member that fits the pattern."""
    forest = family.forest
    return forest.squared_lengths(forest.multiply(family.edge, (0, pattern)), family.qubits)


def chance(state: Family, pattern: int) -> complex:
    """Of a single state."""
    forest = state.forest
    sizes = []
    for weight, node in (weight_of(state, pattern), state.squared_lengths):
        leaf = forest.leaves[node]
        assert isinstance(leaf, Exact)
        sizes.append(forest.arithmetic.polar(weight, leaf)[0] if node else -math.inf)
    return complex(math.exp2(sizes[0] - sizes[1]))


def find_failure(family: Family, claims: Sequence[Claim], choices: Collection[int], atol: float) -> Failure | None:
    """A member for which no value of `choices` makes all the claims true."""
    forest = family.forest
    family = family.where(family.nonzero)
    if family.symbols:
        return _symbolic_failure(family, claims, choices)
    if forest.arithmetic.exact:
        surely = possibly = [_holds_exactly(family, claim) for claim in claims]
    else:
        shares = [
            forest.multiply(weight_of(family, c.pattern), raised(forest, family.squared_lengths, -1)) for c in claims
        ]
        error = 2 * error_bound(family)
        surely = [_holds(family, share, claim, atol, -error) for share, claim in zip(shares, claims, strict=True)]
        possibly = [_holds(family, share, claim, atol, error) for share, claim in zip(shares, claims, strict=True)]
    if wrong := forest.unless(family.valid, forest.exists(choices, forest.every(possibly))):
        return Failure(family.first(wrong))
    if forest.unless(family.valid, forest.exists(choices, forest.every(surely))):
        raise UndecidedError("a chance is within the rounding error of its bound")
    return None


def _excess(family: Family, claim: Claim) -> Edge:
    forest = family.forest
    return forest.subtract(weight_of(family, claim.pattern), forest.scaled(family.squared_lengths, claim.bound))


def _formula(excess: Number, relation: str) -> Formula:
    return compared(polynomial.times(-ONE, excess) if "<" in relation else excess, relation.replace("<", ">"))


def _holds_exactly(family: Family, claim: Claim) -> int:
    forest = family.forest
    return forest.where(_excess(family, claim), lambda value: _formula(forest.number(value), claim.relation) == ALWAYS)


def _holds(family: Family, chance: Edge, claim: Claim, atol: float, leeway: float) -> int:
    """`leeway` is on the root of the chance, which is a length, so a small chance has a small error."""
    forest, moduli = family.forest, Moduli(family.forest)
    bound = complex(claim.bound).real
    if claim.bound and not bound:
        bound = sys.float_info.min  # It has underflowed.
    slack = _tolerance(bound, claim.relation, atol)
    least, most = _moved(bound - slack, -leeway), _moved(bound + slack, leeway)
    above = TRUE if "<" in claim.relation else moduli.at_least(chance, least)
    below = TRUE if ">" in claim.relation else forest.negation(moduli.at_least(chance, most))
    return forest.both(above, below)


def _tolerance(bound: float, relation: str, atol: float) -> float:
    """A strict inequality gets none. It shrinks in step with a small bound, which it would otherwise swallow whole."""
    if "=" not in relation:
        return 0.0
    if bound <= 0:
        return atol
    shrunk = min(atol, atol * bound / SHORT_STATE, bound / 2)
    # A part of the state that is shorter than `atol` may be mere rounding, so it breaks no upper bound.
    return max(shrunk, atol**2) if relation == "<=" else shrunk


def _moved(chance: float, length: float) -> float:
    """The chance of a part of the state that is longer by `length`."""
    return chance if chance < 0 else max(math.sqrt(chance) + length, 0.0) ** 2


def _symbolic_failure(family: Family, claims: Sequence[Claim], choices: Collection[int]) -> Failure | None:
    forest = family.forest
    if not forest.arithmetic.exact:
        raise UndecidedError("chances with symbolic amplitudes are decided only where every number is exact")
    cases = {ALWAYS: TRUE}
    for claim in claims:
        own: symbolic.Cases = {}
        for excess, condition in forest.classes(_excess(family, claim)).items():
            symbolic.add_case(family, own, _formula(excess, claim.relation), condition)
        cases = symbolic.conjunction(family, cases, own)
    cases = {formula: forest.exists(choices, condition) for formula, condition in cases.items()}
    for length, condition in forest.classes(family.squared_lengths).items():
        symbolic.add_case(family, cases, compared(length, "=="), condition)  # The zero vector is no state.
    for assumed, members in symbolic.by_premises(family):
        if failure := symbolic.refute(members, assumed, cases):
            return failure
    return None
