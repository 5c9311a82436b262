"""Decides claims about the probability of a measurement's outcome, for every member of a family."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Sequence
from typing import NamedTuple

from pytest_autoq.amplitudes import polynomial
from pytest_autoq.amplitudes.exact import ONE, Exact, Scalar
from pytest_autoq.amplitudes.polynomial import ALWAYS, Formula, Number, compared
from pytest_autoq.automata.diagrams.bdd import TRUE
from pytest_autoq.automata.diagrams.family import Failure, Family
from pytest_autoq.automata.diagrams.inner_products import Moduli, raised
from pytest_autoq.automata.diagrams.weighted import Edge
from pytest_autoq.automata.inclusion import symbolic
from pytest_autoq.automata.inclusion.approximate_equality import error_bound
from pytest_autoq.budget import UndecidedError
from pytest_autoq.tolerances import SHORT_STATE


class Bound(NamedTuple):
    """The probability that the qubits satisfy the condition `pattern` stands in `relation` to `bound`."""

    pattern: int
    relation: str
    bound: Scalar


def weight_of(family: Family, pattern: int) -> Edge:
    """Returns the squared norm of the part of each member that fits the pattern."""
    diagram = family.diagram
    return diagram.squared_norms(diagram.multiply(family.edge, (0, pattern)), family.qubits)


def probability(state: Family, pattern: int) -> complex:
    """Returns the probability that measuring a single state gives an outcome that fits the pattern."""
    diagram = state.diagram
    sizes = []
    for weight, node in (weight_of(state, pattern), state.squared_norms):
        leaf = diagram.leaves[node]
        assert isinstance(leaf, Exact)
        sizes.append(diagram.arithmetic.polar(weight, leaf)[0] if node else -math.inf)
    return complex(math.exp2(sizes[0] - sizes[1]))


def find_failure(family: Family, claims: Sequence[Bound], choices: Collection[int], atol: float) -> Failure | None:
    """Returns a member for which no value of `choices` makes all the claims true, or None if there is none."""
    diagram = family.diagram
    family = family.where(family.nonzero)
    if family.symbols:
        return _symbolic_failure(family, claims, choices)
    if diagram.arithmetic.exact:
        surely = possibly = [_holds_exactly(family, claim) for claim in claims]
    else:
        shares = [
            diagram.multiply(weight_of(family, c.pattern), raised(diagram, family.squared_norms, -1)) for c in claims
        ]
        error = 2 * error_bound(family)
        surely = [_holds(family, share, claim, atol, -error) for share, claim in zip(shares, claims, strict=True)]
        possibly = [_holds(family, share, claim, atol, error) for share, claim in zip(shares, claims, strict=True)]
    if wrong := diagram.and_not(family.valid, diagram.exists(choices, diagram.all_of(possibly))):
        return Failure(family.first(wrong))
    if diagram.and_not(family.valid, diagram.exists(choices, diagram.all_of(surely))):
        raise UndecidedError("a chance is within the rounding error of its bound")
    return None


def _excess(family: Family, claim: Bound) -> Edge:
    """Returns the probability less the bound, times the member's squared norm so that nothing is divided."""
    diagram = family.diagram
    return diagram.subtract(weight_of(family, claim.pattern), diagram.scaled(family.squared_norms, claim.bound))


def _formula(excess: Number, relation: str) -> Formula:
    return compared(polynomial.times(-ONE, excess) if "<" in relation else excess, relation.replace("<", ">"))


def _holds_exactly(family: Family, claim: Bound) -> int:
    diagram = family.diagram
    return diagram.where(
        _excess(family, claim), lambda value: _formula(diagram.number(value), claim.relation) == ALWAYS
    )


def _holds(family: Family, probability: Edge, claim: Bound, atol: float, leeway: float) -> int:
    """Returns the condition that the claim holds, with `leeway` in its favour.

    `leeway` is on the root of the probability, which is a norm, so a small probability has a small error.
    """
    diagram, moduli = family.diagram, Moduli(family.diagram)
    bound = complex(claim.bound).real
    if claim.bound and not bound:
        bound = sys.float_info.min  # It has underflowed.
    slack = _tolerance(bound, claim.relation, atol)
    least, most = _moved(bound - slack, -leeway), _moved(bound + slack, leeway)
    above = TRUE if "<" in claim.relation else moduli.at_least(probability, least)
    below = TRUE if ">" in claim.relation else diagram.not_(moduli.at_least(probability, most))
    return diagram.and_(above, below)


def _tolerance(bound: float, relation: str, atol: float) -> float:
    """Returns the tolerance for a bound. A strict inequality gets none, and it shrinks in step with a small bound."""
    if "=" not in relation:
        return 0.0
    if bound <= 0:
        return atol
    shrunk = min(atol, atol * bound / SHORT_STATE, bound / 2)
    # A part of the state that is shorter than `atol` may be mere rounding, so it breaks no upper bound.
    return max(shrunk, atol**2) if relation == "<=" else shrunk


def _moved(probability: float, norm: float) -> float:
    """Returns the probability of a part of the state whose norm is greater by `norm`."""
    return probability if probability < 0 else max(math.sqrt(probability) + norm, 0.0) ** 2


def _symbolic_failure(family: Family, claims: Sequence[Bound], choices: Collection[int]) -> Failure | None:
    diagram = family.diagram
    if not diagram.arithmetic.exact:
        raise UndecidedError("chances with symbolic amplitudes are decided only where every number is exact")
    cases = {ALWAYS: TRUE}
    for claim in claims:
        own: symbolic.Cases = {}
        for excess, condition in diagram.classes(_excess(family, claim)).items():
            symbolic.add_case(family, own, _formula(excess, claim.relation), condition)
        cases = symbolic.conjunction(family, cases, own)
    cases = {formula: diagram.exists(choices, condition) for formula, condition in cases.items()}
    for norm, condition in diagram.classes(family.squared_norms).items():
        symbolic.add_case(family, cases, compared(norm, "=="), condition)  # The zero vector is no state.
    for assumed, members in symbolic.by_premises(family):
        if failure := symbolic.refute(members, assumed, cases):
            return failure
    return None
