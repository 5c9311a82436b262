"""Decides whether the branches of a measurement are the members of another family times one factor for all inputs.

Some of the left family's choices are inputs, and the others are the history of outcomes. The question is: for each
history, is there a factor, such that for all inputs there is a member on the right?
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from pytest_autoq.amplitudes import polynomial
from pytest_autoq.amplitudes.arithmetic import power_of_two
from pytest_autoq.amplitudes.exact import IMAGINARY, Exact, Scalar
from pytest_autoq.amplitudes.polynomial import Polynomial
from pytest_autoq.automata.diagrams.bdd import FALSE, TRUE, Assignment
from pytest_autoq.automata.diagrams.family import Criterion, Failure, Family
from pytest_autoq.automata.diagrams.inner_products import InnerProducts, Moduli, cosines, raised
from pytest_autoq.automata.diagrams.weighted import UNIT, Edge
from pytest_autoq.automata.inclusion import approximate_inclusion, symbolic
from pytest_autoq.automata.inclusion.approximate_equality import approximate_equalities, error_bound, rarity
from pytest_autoq.automata.inclusion.equality import equality, fitting_norms, leading, proportionality, unmatched
from pytest_autoq.automata.inclusion.families import find_failure
from pytest_autoq.budget import UndecidedError, unless_undecided
from pytest_autoq.tolerances import ABSORBED_FACTOR, COSINE_ROUNDING, SAME_FACTOR, SHORT_STATE, UNIT_NORM

_Factor = tuple[Edge, Edge]
"""A factor is a numerator and a denominator, as functions of the history. Both are zero where there is none."""

_ANY_PHASE = Exact.rational(3, 5) + IMAGINARY * Exact.rational(4, 5)
"""This phase is no root of unity, so it stands for all phases."""


@dataclass(frozen=True)
class Sharing:
    """This says which index variables are inputs, and what the inputs must share."""

    inputs: Sequence[int]
    input_norms: Edge
    """These are the inputs' squared norms. The zero vector is no input, and reaches no history."""
    modulus: bool
    """If this is set, they share the whole factor, so all inputs reach a history if one does.

    Otherwise those that reach it share only a phase.
    """
    criterion: Criterion
    """Each branch on its own is a member by this criterion."""


class Clash(NamedTuple):
    """A clash is two inputs with one history, where `failure` does not fit the factor that `other` needs."""

    failure: Failure
    other: Failure
    factor: Edge
    """This is that factor, up to a positive number."""


def find_clash(left: Family, right: Family, sharing: Sharing) -> Clash | None:
    """Returns a clash, or None if there is none. It raises `UndecidedError` if it cannot tell.

    `left` includes the branches that are zero.
    """
    if _absorbs(right, left.symbols, _ANY_PHASE):
        if not sharing.modulus:
            return None
        if sharing.criterion.squared_norms:
            # The members are not free in norm, so the probabilities are still to be shared.
            if clash := _clash_of_probabilities(left, sharing):
                return clash
            if _has_unit_inputs(left, sharing):
                return None
        if _absorbs(right, left.symbols, _ANY_PHASE * 2):
            return None
    diagram = left.diagram
    inputs = set(sharing.inputs)
    history = [choice for choice in left.choices if choice not in inputs]
    unsettled = diagram.and_not(histories(left, sharing.inputs), sharing_histories(left, right, sharing))
    while unsettled:
        outcomes = diagram.smallest(unsettled, history)
        branches = left.at(outcomes)
        criterion = replace(sharing.criterion, magnification=sharing.criterion.magnification * rarity(branches, left))
        if clash := _clash_in(branches, right, replace(sharing, criterion=criterion)):
            first, second = (replace(each, assignment={**each.assignment, **outcomes}) for each in clash[:2])
            return Clash(first, second, clash.factor)
        unsettled = diagram.and_not(unsettled, diagram.cube(outcomes))
    return None


def for_superpositions(left: Family, right: Family, sharing: Sharing) -> Sharing:
    """Returns `sharing` with the tolerance that each input must meet for superpositions to meet the one given.

    If at most r inputs have an error at any one basis state, a superposition's is at most √r times the greatest.
    """
    diagram = left.diagram
    if diagram.arithmetic.exact:
        return sharing
    matched = diagram.and_(_factors(left, right, sharing).options, diagram.nonzero(right.edge[1]))
    terms = diagram.or_(diagram.and_(left.valid, diagram.nonzero(left.edge[1])), diagram.exists(right.choices, matched))
    root = Moduli(diagram).extremes(diagram.summed((0, terms), sharing.inputs))[1] / 2
    if root < 0.25:  # As log2, for r = 1 give or take rounding.
        return sharing
    return replace(sharing, criterion=replace(sharing.criterion, atol=sharing.criterion.atol * math.exp2(-root)))


def bound_superpositions(left: Family, right: Family, sharing: Sharing) -> None:
    """Raises `UndecidedError` if the inputs' errors may add up to exceed the tolerance. There must be no clash."""
    if (finer := for_superpositions(left, right, sharing)) is sharing:
        return

    def misfit() -> Clash | Failure | None:
        if finer.criterion.up_to == "scale":
            return find_clash(left, right, finer)
        # No factor is free here, so one that all inputs share is part of their error.
        return find_failure(left, right, finer.criterion)

    with unless_undecided():
        if finer.criterion.atol > error_bound(left) and misfit() is None:
            return
    raise UndecidedError(
        "each input is right within atol, but their errors may add up in a superposition unless each is below "
        f"{finer.criterion.atol:.1e} (coherent=True); exact gates or a larger atol may settle it"
    )


def histories(branches: Family, inputs: Sequence[int]) -> int:
    """Returns the histories that some input reaches."""
    return branches.diagram.exists(inputs, branches.diagram.and_(branches.valid, branches.nonzero))


def sharing_histories(left: Family, right: Family, sharing: Sharing) -> int:
    """Returns the histories in which the first factor that suits some input suits all. Others may have a factor too."""
    factors = _factors(left, right, sharing)
    factor = factors.first(factors.options)
    missing = unmatched(factors.left, factors.right, factors.fitting(factor))
    return left.diagram.not_(left.diagram.exists(sharing.inputs, missing))


def shared_relation(left: Family, right: Family, sharing: Sharing) -> tuple[int, bool]:
    """Returns where a branch is a member under the first factor, and whether no other could suit all inputs."""
    diagram, factors = left.diagram, _factors(left, right, sharing)
    relation = diagram.and_(factors.right.valid, factors.fitting(factors.first(factors.options)))
    if not diagram.arithmetic.exact or left.symbols or right.symbols:
        return relation, False
    undecided = diagram.exists(right.choices, diagram.and_not(factors.options, relation))
    decisive = histories(left.where(diagram.not_(undecided)), sharing.inputs)
    return relation, decisive == histories(left, sharing.inputs)


def reveal_nothing(branches: Family, sharing: Sharing) -> bool:
    """Tells whether all inputs give each history with the same probability."""
    diagram = branches.diagram
    weights, totals = (diagram.multiply(e, (0, branches.valid)) for e in (branches.squared_norms, sharing.input_norms))
    weight, total = (
        leading(replace(branches, edge=diagram.multiply(edge, (0, branches.nonzero)), qubits=sharing.inputs))
        for edge in (weights, totals)
    )
    mine, theirs = diagram.multiply(weights, total), diagram.multiply(totals, weight)
    if diagram.nonzero(mine[1]) != diagram.nonzero(theirs[1]):
        return False
    if diagram.arithmetic.exact or branches.symbols:
        return equality(branches.with_edge(mine), theirs, sharing.criterion.atol) == TRUE
    # The range of the quotients takes one pass, where `equality` would follow each quotient that occurs.
    least, greatest = Moduli(diagram).extremes(diagram.multiply(mine, raised(diagram, theirs, -1)))
    return max(-least, greatest) <= math.log2(1 + sharing.criterion.atol)


def _clash_in(left: Family, right: Family, sharing: Sharing) -> Clash | None:
    """Looks for a clash in one history. A factor must suit the first input that reaches it, which leaves few to try."""
    instances = list(_instances(left, right, sharing))
    reaching = [(values, factors) for values, factors in instances if factors.left.where(factors.left.nonzero).valid]
    found, is_open = None, False
    for values, factors in reaching[:1]:
        other = Failure(factors.left.first(factors.left.nonzero), values)
        for factor in factors.suiting(other.assignment):
            if failure := _misfit(instances, factor, factors.share):
                turn = left.diagram.multiply(factor[0], left.diagram.conjugated(factor[1]))
                found = found or Clash(failure, other, turn)
            elif not (left.symbols or right.symbols) and factors.holds(factor):
                return None
            else:
                is_open = True
    if found is None or is_open:
        reason = symbolic.NO_MATCH if left.symbols or right.symbols else "their factors differ by too nearly atol"
        raise UndecidedError(f"the inputs were not shown to stay coherent through the measurements: {reason}")
    return found


def _misfit(
    instances: Sequence[tuple[Mapping[str, Scalar], _Factors]], factor: _Factor, share: float
) -> Failure | None:
    for values, factors in instances:
        if missing := factors.misfits(factor, share):
            return Failure(factors.left.first(missing), values)
    return None


def _instances(left: Family, right: Family, sharing: Sharing) -> Iterator[tuple[Mapping[str, Scalar], _Factors]]:
    """Yields the factors of the families themselves, or those for some trial values of their symbols."""
    if not (left.symbols or right.symbols):
        yield {}, _factors(left, right, sharing)
        return
    for values in symbolic.trials(left, right):
        input_norms = symbolic.at_values(left.with_edge(sharing.input_norms), values).edge
        branches = symbolic.at_values(left, values)
        criterion = symbolic.criterion_at(sharing.criterion, left, values, branches.edge)
        own = replace(sharing, input_norms=input_norms, criterion=criterion)
        yield values, _factors(branches, symbolic.at_values(right, values), own)


def _clash_of_probabilities(left: Family, sharing: Sharing) -> Clash | None:
    """Looks for two inputs that give one history with different probabilities."""
    weights = replace(left.with_edge(left.squared_norms), qubits=())
    totals = Family(left.diagram, sharing.input_norms, (), symbols=left.symbols)
    return find_clash(weights, totals, replace(sharing, criterion=Criterion(atol=2 * sharing.criterion.atol)))


def _has_unit_inputs(left: Family, sharing: Sharing) -> bool:
    units = equality(left.with_edge(sharing.input_norms), UNIT, UNIT_NORM)
    return not left.diagram.and_not(left.valid, units)


def _absorbs(right: Family, bound: frozenset[str], factor: Exact) -> bool:
    """Tells whether the family's own symbols, those not in `bound`, can take up the factor."""
    if right.symbols <= bound:
        return False
    scaled = {name: polynomial.times(factor, Polynomial.named(name)) for name in right.symbols - bound}
    diagram = right.diagram
    moved = right.with_edge(diagram.mapped(right.edge, int, lambda leaf: polynomial.substituted(leaf, scaled)))
    keeps_premises = all(premise.substituted(scaled) == premise for premise in right.premises.values())
    return keeps_premises and equality(moved, diagram.scaled(right.edge, factor), ABSORBED_FACTOR) == TRUE


def _factors(left: Family, right: Family, sharing: Sharing) -> _Factors:
    return (_ExactFactors if left.diagram.arithmetic.exact else _ApproximateFactors)(left, right, sharing)


class _Factors(ABC):
    """This finds and tests the factors between the branches on the left and the members on the right."""

    def __init__(self, left: Family, right: Family, sharing: Sharing) -> None:
        self.left = left.where(left.diagram.nonzero(sharing.input_norms[1]) if sharing.modulus else left.nonzero)
        self._sharing, self._diagram, self._all_members = sharing, left.diagram, right
        fits = fitting_norms(left, right, sharing.criterion, 2 * sharing.criterion.atol)
        self.right = symbolic.granted(right, symbolic.common_premise(left)).where(fits)

    @cached_property
    def share(self) -> float:
        """Returns the most by which a branch that fits can be off, as a fraction of its norm."""
        return 0.0

    def first(self, options: int) -> _Factor:
        """Returns, for each history, the factor of the first input and member among `options`."""
        over = [*self._sharing.inputs, *self.right.choices]
        numerator, denominator = (
            leading(Family(self._diagram, self._diagram.multiply(edge, (0, options)), over)) for edge in self._ratio
        )
        return numerator, denominator

    def suiting(self, assignment: Assignment) -> Iterator[_Factor]:
        """Yields each factor that suits one input."""
        diagram = self._diagram
        options = diagram.and_(self.options, diagram.cube(assignment))
        while options:
            factor = self.first(options)
            yield factor
            mine, theirs = (diagram.multiply(a, b) for a, b in zip(self._ratio, factor[::-1], strict=True))
            options = diagram.and_not(options, equality(self.left.with_edge(mine), theirs, SAME_FACTOR))

    @property
    @abstractmethod
    def options(self) -> int:
        """Returns the condition that a branch is not zero and may be a multiple of a member."""

    @property
    @abstractmethod
    def _ratio(self) -> _Factor:
        """Returns the factor from the member to the branch, wherever `options` holds."""

    @abstractmethod
    def fitting(self, factor: _Factor) -> int:
        """Returns the condition that the branch surely is the factor times the member."""

    @abstractmethod
    def misfits(self, factor: _Factor, share: float) -> int:
        """Returns the branches that surely are not the factor times any member.

        `share` is that of the families that the factor came from.
        """

    @abstractmethod
    def holds(self, factor: _Factor) -> bool:
        """Tells whether the factor surely suits all inputs, given that there are no misfits."""


class _ExactFactors(_Factors):
    """This compares factors by cross-multiplying, since dividing exact numbers is dear."""

    @cached_property
    def options(self) -> int:
        left, right = self.left, self.right
        return self._diagram.all_of([left.valid, left.nonzero, right.valid, proportionality(left, right)])

    @cached_property
    def _ratio(self) -> _Factor:
        return leading(self.left), leading(self.right)

    def fitting(self, factor: _Factor) -> int:
        diagram = self._diagram
        mine, theirs = (diagram.multiply(a, b) for a, b in zip(self._ratio, factor[::-1], strict=True))
        if self._sharing.modulus:
            neither = diagram.not_(diagram.or_(self.left.nonzero, self.right.nonzero))
            same = diagram.and_(self.options, equality(self.left.with_edge(mine), theirs))
            return diagram.and_(diagram.nonzero(factor[0][1]), diagram.or_(same, neither))
        return diagram.where(diagram.product([mine, diagram.conjugated(theirs), (0, self.options)]), self._is_positive)

    def _is_positive(self, constant: Edge) -> bool:
        number = self._diagram.number(constant)
        assert isinstance(number, Exact)
        return number == number.conjugate() and number.sign() > 0

    def misfits(self, factor: _Factor, share: float) -> int:
        return unmatched(self.left, self.right, self.fitting(factor))

    def holds(self, factor: _Factor) -> bool:
        return True


class _ApproximateFactors(_Factors):
    """This compares factors in floating point. To share a phase is to share a factor, once both sides have norm one."""

    def __init__(self, left: Family, right: Family, sharing: Sharing) -> None:
        any_norm = sharing.criterion.up_to == "scale" and not sharing.criterion.squared_norms
        if any_norm:
            right = _with_shortest_of_norm_one(right)
        super().__init__(left, right, sharing)
        self._moduli = Moduli(self._diagram)
        self._error = error_bound(left)
        self._branches, self._members, self._atol = self.left, right, sharing.criterion.atol
        if not sharing.modulus:
            if not any_norm:
                self._atol /= max(1.0, power_of_two(InnerProducts(right).log_norm(right.edge)))
            self._branches, self._members = (
                each.with_edge(self._diagram.multiply(each.edge, _inverse_sizes(each))) for each in (self.left, right)
            )

    @cached_property
    def share(self) -> float:
        diagram, left = self._diagram, self.left
        faintest = self._moduli.extremes(diagram.multiply(left.squared_norms, (0, left.valid)))[0]
        amplification = power_of_two(max(0.0, self._moduli.extremes(left.squared_norms)[1] - faintest) / 2)
        amplification *= self._sharing.criterion.magnification
        shortest = power_of_two(self._moduli.extremes(self._all_members.squared_norms)[0] / 2)
        return self._sharing.criterion.atol / min(1.0, max(shortest, SHORT_STATE)) + self._error * amplification

    @cached_property
    def _cosines(self) -> Edge:
        return cosines(self._branches.edge, self._members)

    @cached_property
    def options(self) -> int:
        left, diagram = self.left, self._diagram
        if left.symbols or self.right.symbols:
            scale = Criterion("scale", self._atol)
            parallel = next(approximate_equalities(self._branches, self._members, scale), FALSE)
            return diagram.all_of([left.valid, left.nonzero, self.right.valid, parallel])
        least_cosine = max(1 - min(self.share, 1.0) ** 2 - COSINE_ROUNDING, COSINE_ROUNDING)
        return diagram.and_(left.valid, self._moduli.at_least(self._cosines, least_cosine))

    @cached_property
    def _ratio(self) -> _Factor:
        diagram, branches, members = self._diagram, self._branches, self._members
        if branches.symbols or members.symbols:
            return diagram.multiply(leading(branches), self._inverse(leading(members))), UNIT
        if not self._sharing.modulus:
            return diagram.multiply(self._cosines, raised(diagram, self._cosines, -1)), UNIT
        sizes = [raised(diagram, branches.squared_norms, 0.5), _inverse_sizes(members)]
        return diagram.product([self._cosines, *sizes]), UNIT

    def _inverse(self, edge: Edge) -> Edge:
        return self._diagram.mapped(edge, int.__neg__, lambda leaf: leaf)

    def _divided(self, factor: _Factor) -> tuple[Family, Family]:
        """Returns the branches divided by the factor, and the members that they may be."""
        edge = self._diagram.multiply(self._branches.edge, self._inverse(factor[0]))
        return self._branches.with_edge(edge), self._members.where(self.right.valid)

    def fitting(self, factor: _Factor) -> int:
        diagram, (branches, members) = self._diagram, self._divided(factor)
        relation = FALSE
        for each in approximate_equalities(members, branches, Criterion(atol=self._atol)):
            relation = diagram.or_(relation, each)
            if not unmatched(branches, members, relation):
                break
        return diagram.and_(diagram.nonzero(factor[0][1]), relation)

    def misfits(self, factor: _Factor, share: float) -> int:
        # The factor is that of one input, which may itself be off by as much again.
        diagram, share = self._diagram, max(self.share, share)
        if share >= 1:
            return FALSE

        def is_near_one(constant: Edge) -> bool:
            quotient = diagram.number(constant)
            assert not isinstance(quotient, Polynomial)
            return abs(complex(quotient) - 1) <= 2 * share / (1 - share)

        quotients = diagram.product([self._ratio[0], self._inverse(factor[0]), (0, self.options)])
        near = diagram.and_(self.options, diagram.where(quotients, is_near_one))
        neither = diagram.not_(diagram.or_(self.left.nonzero, self._members.nonzero))
        return unmatched(self.left, self._members, diagram.or_(near, neither))

    def holds(self, factor: _Factor) -> bool:
        return approximate_inclusion.find_failure(*self._divided(factor), Criterion(atol=self._atol)) is None


def _with_shortest_of_norm_one(family: Family) -> Family:
    """Rescales the family. Where norms are free, the tolerance must not depend on those that the members have."""
    diagram = family.diagram
    if family.symbols:  # These are compared amplitude by amplitude, within a fraction that the longest sets.
        size = InnerProducts(family).log_norm(family.edge)
    else:
        size = Moduli(diagram).extremes(diagram.multiply(family.squared_norms, (0, family.valid)))[0] / 2
    if math.isinf(size):
        return family
    return family.with_edge(diagram.multiply(family.edge, (round(-size * diagram.arithmetic.two), TRUE)))


def _inverse_sizes(family: Family) -> Edge:
    """Returns one over each member's norm. A symbolic member has no one norm, and its first coefficient stands in."""
    diagram = family.diagram
    return raised(diagram, leading(family), -1) if family.symbols else raised(diagram, family.squared_norms, -0.5)
