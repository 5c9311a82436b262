"""Whether the branches of a measurement are the members of another family times one factor for all inputs.

Some of the left family's choices are inputs, and the others are the history of outcomes. The question is: for each
history, is there a factor, such that for all inputs there is a member on the right?
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from pytest_autoq.amplitudes import polynomial
from pytest_autoq.amplitudes.arithmetic import power_of_two
from pytest_autoq.amplitudes.exact import IMAGINARY, Exact, Scalar
from pytest_autoq.amplitudes.polynomial import Polynomial
from pytest_autoq.automata import closeness, solver, symbolic
from pytest_autoq.automata.agreement import agreement, fitting_lengths, leading, proportionality, unmatched
from pytest_autoq.automata.conditions import FALSE, TRUE, Assignment
from pytest_autoq.automata.family import Failure, Family, Standard
from pytest_autoq.automata.forest import UNIT, Edge
from pytest_autoq.automata.geometry import Geometry, Moduli, cosines, raised
from pytest_autoq.automata.inclusion import find_failure
from pytest_autoq.automata.near_agreement import SHORT_STATE, error_bound, near_agreements, rarity
from pytest_autoq.budget import UndecidedError, unless_undecided

_Factor = tuple[Edge, Edge]
"""A numerator and a denominator, as functions of the history. Both are zero where there is no factor."""

_RANDOM_TRIALS = 8
_COSINE_ROUNDING = 1e-7
_ANY_PHASE = Exact.rational(3, 5) + IMAGINARY * Exact.rational(4, 5)
"""It is no root of unity, so it stands for all phases."""


@dataclass(frozen=True)
class Sharing:
    """What the inputs must share."""

    inputs: Sequence[int]
    input_lengths: Edge
    """Squared. The zero vector is no input, and reaches no history."""
    modulus: bool
    """The whole factor, so that all inputs reach a history if one does. Otherwise those that reach it share a phase."""
    standard: Standard
    """That by which each branch is a member on its own."""


class Clash(NamedTuple):
    """Two inputs with one history. `failure` does not fit the factor that `other` needs."""

    failure: Failure
    other: Failure
    factor: Edge
    """That factor, up to a positive number."""


def find_clash(left: Family, right: Family, sharing: Sharing) -> Clash | None:
    """`left` includes the branches that are zero. Raises `UndecidedError` if it cannot tell."""
    if _absorbs(right, left.symbols, _ANY_PHASE):
        if not sharing.modulus:
            return None
        if sharing.standard.squared_lengths:
            # The members are not free in length, so the chances are still to be shared.
            if clash := _clash_of_chances(left, sharing):
                return clash
            if _has_unit_inputs(left, sharing):
                return None
        if _absorbs(right, left.symbols, _ANY_PHASE * 2):
            return None
    forest = left.forest
    inputs = set(sharing.inputs)
    history = [choice for choice in left.choices if choice not in inputs]
    unsettled = forest.unless(histories(left, sharing.inputs), sharing_histories(left, right, sharing))
    while unsettled:
        outcomes = forest.smallest(unsettled, history)
        branches = left.at(outcomes)
        standard = replace(sharing.standard, magnification=sharing.standard.magnification * rarity(branches, left))
        if clash := _clash_in(branches, right, replace(sharing, standard=standard)):
            first, second = (replace(each, assignment={**each.assignment, **outcomes}) for each in clash[:2])
            return Clash(first, second, clash.factor)
        unsettled = forest.unless(unsettled, forest.cube(outcomes))
    return None


def for_superpositions(left: Family, right: Family, sharing: Sharing) -> Sharing:
    """With the tolerance that each input must meet for their superpositions to meet the one given.

    If at most r inputs have an error at any one basis state, a superposition's is at most √r times the greatest.
    """
    forest = left.forest
    if forest.arithmetic.exact:
        return sharing
    matched = forest.both(_factors(left, right, sharing).options, forest.nonzero(right.edge[1]))
    terms = forest.either(forest.both(left.valid, forest.nonzero(left.edge[1])), forest.exists(right.choices, matched))
    root = Moduli(forest).extremes(forest.summed((0, terms), sharing.inputs))[1] / 2
    if root < 0.25:  # As log2, for r = 1 give or take rounding.
        return sharing
    return replace(sharing, standard=replace(sharing.standard, atol=sharing.standard.atol * math.exp2(-root)))


def bound_superpositions(left: Family, right: Family, sharing: Sharing) -> None:
    """For families with no clash. Raises `UndecidedError` if the inputs' errors may add up to exceed the tolerance."""
    if (finer := for_superpositions(left, right, sharing)) is sharing:
        return

    def misfit() -> Clash | Failure | None:
        if finer.standard.up_to == "scale":
            return find_clash(left, right, finer)
        # No factor is free here, so one that all inputs share is part of their error.
        return find_failure(left, right, finer.standard)

    with unless_undecided():
        if finer.standard.atol > error_bound(left) and misfit() is None:
            return
    raise UndecidedError(
        "each input is right within atol, but their errors may add up in a superposition unless each is below "
        f"{finer.standard.atol:.1e} (coherent=True); exact gates or a larger atol may settle it"
    )


def histories(branches: Family, inputs: Sequence[int]) -> int:
    """Those that some input reaches."""
    return branches.forest.exists(inputs, branches.forest.both(branches.valid, branches.nonzero))


def sharing_histories(left: Family, right: Family, sharing: Sharing) -> int:
    """The histories in which the first factor that suits some input suits all. That is sufficient, and no more."""
    factors = _factors(left, right, sharing)
    factor = factors.first(factors.options)
    missing = unmatched(factors.left, factors.right, factors.fitting(factor))
    return left.forest.negation(left.forest.exists(sharing.inputs, missing))


def shared_relation(left: Family, right: Family, sharing: Sharing) -> tuple[int, bool]:
    """Where a branch is a member under that first factor, and whether no other factor could suit all inputs."""
    forest, factors = left.forest, _factors(left, right, sharing)
    relation = forest.both(factors.right.valid, factors.fitting(factors.first(factors.options)))
    if not forest.arithmetic.exact or left.symbols or right.symbols:
        return relation, False
    undecided = forest.exists(right.choices, forest.unless(factors.options, relation))
    decisive = histories(left.where(forest.negation(undecided)), sharing.inputs)
    return relation, decisive == histories(left, sharing.inputs)


def reveal_nothing(branches: Family, sharing: Sharing) -> bool:
    """Whether all inputs give each history with the same chance."""
    forest = branches.forest
    weights, totals = (
        forest.multiply(e, (0, branches.valid)) for e in (branches.squared_lengths, sharing.input_lengths)
    )
    weight, total = (
        leading(replace(branches, edge=forest.multiply(edge, (0, branches.nonzero)), qubits=sharing.inputs))
        for edge in (weights, totals)
    )
    mine, theirs = forest.multiply(weights, total), forest.multiply(totals, weight)
    if forest.nonzero(mine[1]) != forest.nonzero(theirs[1]):
        return False
    if forest.arithmetic.exact or branches.symbols:
        return agreement(branches.with_edge(mine), theirs, sharing.standard.atol) == TRUE
    # The range of the quotients takes one pass, where `agreement` would follow each quotient that occurs.
    least, greatest = Moduli(forest).extremes(forest.multiply(mine, raised(forest, theirs, -1)))
    return max(-least, greatest) <= math.log2(1 + sharing.standard.atol)


def _clash_in(left: Family, right: Family, sharing: Sharing) -> Clash | None:
    """For one history. A factor must suit the first input that reaches it, which leaves few to try."""
    instances = list(_instances(left, right, sharing))
    reaching = [(values, factors) for values, factors in instances if factors.left.where(factors.left.nonzero).valid]
    found, is_open = None, False
    for values, factors in reaching[:1]:
        other = Failure(factors.left.first(factors.left.nonzero), values)
        for factor in factors.suiting(other.assignment):
            if failure := _misfit(instances, factor, factors.share):
                turn = left.forest.multiply(factor[0], left.forest.conjugated(factor[1]))
                found = found or Clash(failure, other, turn)
            elif not (left.symbols or right.symbols) and factors.holds(factor):
                return None
            else:
                is_open = True
    if found is None or is_open:
        reason = (
            "the symbolic amplitudes do not match term by term"
            if left.symbols or right.symbols
            else "their factors differ by too nearly atol"
        )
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
    """The families themselves, or those for some values of their symbols."""
    if not (left.symbols or right.symbols):
        yield {}, _factors(left, right, sharing)
        return
    trials = len(left.symbols) + _RANDOM_TRIALS if right.symbols <= left.symbols else 0
    for values in islice(solver.trial_values(sorted(left.symbols)), trials):
        input_lengths = symbolic.at_values(left.with_edge(sharing.input_lengths), values).edge
        branches = symbolic.at_values(left, values)
        standard = symbolic.standard_at(sharing.standard, left, values, branches.edge)
        own = replace(sharing, input_lengths=input_lengths, standard=standard)
        yield values, _factors(branches, symbolic.at_values(right, values), own)


def _clash_of_chances(left: Family, sharing: Sharing) -> Clash | None:
    """Two inputs that give one history with different chances."""
    weights = replace(left.with_edge(left.squared_lengths), qubits=())
    totals = Family(left.forest, sharing.input_lengths, (), symbols=left.symbols)
    return find_clash(weights, totals, replace(sharing, standard=Standard(atol=2 * sharing.standard.atol)))


def _has_unit_inputs(left: Family, sharing: Sharing) -> bool:
    units = agreement(left.with_edge(sharing.input_lengths), UNIT, 1e-10)
    return not left.forest.unless(left.valid, units)


def _absorbs(right: Family, bound: frozenset[str], factor: Exact) -> bool:
    """Whether the family's own symbols can take up the factor."""
    if right.symbols <= bound:
        return False
    scaled = {name: polynomial.times(factor, Polynomial.named(name)) for name in right.symbols - bound}
    forest = right.forest
    edge = forest.mapped(right.edge, int, lambda leaf: polynomial.substituted(leaf, scaled))
    keeps_premises = all(premise.substituted(scaled) == premise for premise in right.premises.values())
    return keeps_premises and agreement(right.with_edge(edge), forest.scaled(right.edge, factor), 1e-10) == TRUE


def _factors(left: Family, right: Family, sharing: Sharing) -> _Factors:
    return (_ExactFactors if left.forest.arithmetic.exact else _ApproximateFactors)(left, right, sharing)


class _Factors(ABC):
    """The factors between the members of two families."""

    def __init__(self, left: Family, right: Family, sharing: Sharing) -> None:
        self.left = left.where(left.forest.nonzero(sharing.input_lengths[1]) if sharing.modulus else left.nonzero)
        self._sharing, self._forest, self._all_members = sharing, left.forest, right
        fits = fitting_lengths(left, right, sharing.standard, 2 * sharing.standard.atol)
        self.right = symbolic.granted(right, symbolic.common_premise(left)).where(fits)

    @cached_property
    def share(self) -> float:
        """The most by which a branch that fits can be off, as a fraction of its length."""
        return 0.0

    def first(self, options: int) -> _Factor:
        """For each history, the factor of the first input and member among `options`."""
        over = [*self._sharing.inputs, *self.right.choices]
        numerator, denominator = (
            leading(Family(self._forest, self._forest.multiply(edge, (0, options)), over)) for edge in self._ratio
        )
        return numerator, denominator

    def suiting(self, assignment: Assignment) -> Iterator[_Factor]:
        """Each factor that suits one input."""
        forest = self._forest
        options = forest.both(self.options, forest.cube(assignment))
        while options:
            factor = self.first(options)
            yield factor
            mine, theirs = (forest.multiply(a, b) for a, b in zip(self._ratio, factor[::-1], strict=True))
            options = forest.unless(options, agreement(self.left.with_edge(mine), theirs, 1e-10))

    @property
    @abstractmethod
    def options(self) -> int:
        """Where a branch that is not zero may be a multiple of a member."""

    @property
    @abstractmethod
    def _ratio(self) -> _Factor:
        """That multiple."""

    @abstractmethod
    def fitting(self, factor: _Factor) -> int:
        """Where the branch surely is the factor times the member."""

    @abstractmethod
    def misfits(self, factor: _Factor, share: float) -> int:
        """The branches that surely are not the factor times any member. `share` is that of its source."""

    @abstractmethod
    def holds(self, factor: _Factor) -> bool:
        """Whether the factor surely suits all inputs, given that there are no misfits."""


class _ExactFactors(_Factors):
    """It cross-multiplies, since dividing exact numbers is dear."""

    @cached_property
    def options(self) -> int:
        left, right = self.left, self.right
        return self._forest.every([left.valid, left.nonzero, right.valid, proportionality(left, right)])

    @cached_property
    def _ratio(self) -> _Factor:
        return leading(self.left), leading(self.right)

    def fitting(self, factor: _Factor) -> int:
        forest = self._forest
        mine, theirs = (forest.multiply(a, b) for a, b in zip(self._ratio, factor[::-1], strict=True))
        if self._sharing.modulus:
            neither = forest.negation(forest.either(self.left.nonzero, self.right.nonzero))
            same = forest.both(self.options, agreement(self.left.with_edge(mine), theirs))
            return forest.both(forest.nonzero(factor[0][1]), forest.either(same, neither))
        return forest.where(forest.product([mine, forest.conjugated(theirs), (0, self.options)]), self._is_positive)

    def _is_positive(self, constant: Edge) -> bool:
        number = self._forest.number(constant)
        assert isinstance(number, Exact)
        return number == number.conjugate() and number.sign() > 0

    def misfits(self, factor: _Factor, share: float) -> int:
        return unmatched(self.left, self.right, self.fitting(factor))

    def holds(self, factor: _Factor) -> bool:
        return True


class _ApproximateFactors(_Factors):
    """To share a phase is to share a factor, once both sides have length one."""

    def __init__(self, left: Family, right: Family, sharing: Sharing) -> None:
        any_length = sharing.standard.up_to == "scale" and not sharing.standard.squared_lengths
        if any_length:
            right = _with_shortest_of_length_one(right)
        super().__init__(left, right, sharing)
        self._moduli = Moduli(self._forest)
        self._error = error_bound(left)
        self._branches, self._members, self._atol = self.left, right, sharing.standard.atol
        if not sharing.modulus:
            if not any_length:
                self._atol /= max(1.0, power_of_two(Geometry(right).log_length(right.edge)))
            self._branches, self._members = (
                each.with_edge(self._forest.multiply(each.edge, _inverse_sizes(each))) for each in (self.left, right)
            )

    @cached_property
    def share(self) -> float:
        forest, left = self._forest, self.left
        faintest = self._moduli.extremes(forest.multiply(left.squared_lengths, (0, left.valid)))[0]
        amplification = power_of_two(max(0.0, self._moduli.extremes(left.squared_lengths)[1] - faintest) / 2)
        amplification *= self._sharing.standard.magnification
        shortest = power_of_two(self._moduli.extremes(self._all_members.squared_lengths)[0] / 2)
        return self._sharing.standard.atol / min(1.0, max(shortest, SHORT_STATE)) + self._error * amplification

    @cached_property
    def _cosines(self) -> Edge:
        return cosines(self._branches.edge, self._members)

    @cached_property
    def options(self) -> int:
        left, forest = self.left, self._forest
        if left.symbols or self.right.symbols:
            scale = Standard("scale", self._atol)
            parallel = next(near_agreements(self._branches, self._members, scale), FALSE)
            return forest.every([left.valid, left.nonzero, self.right.valid, parallel])
        least_cosine = max(1 - min(self.share, 1.0) ** 2 - _COSINE_ROUNDING, _COSINE_ROUNDING)
        return forest.both(left.valid, self._moduli.at_least(self._cosines, least_cosine))

    @cached_property
    def _ratio(self) -> _Factor:
        forest, branches, members = self._forest, self._branches, self._members
        if branches.symbols or members.symbols:
            return forest.multiply(leading(branches), self._inverse(leading(members))), UNIT
        if not self._sharing.modulus:
            return forest.multiply(self._cosines, raised(forest, self._cosines, -1)), UNIT
        sizes = [raised(forest, branches.squared_lengths, 0.5), _inverse_sizes(members)]
        return forest.product([self._cosines, *sizes]), UNIT

    def _inverse(self, edge: Edge) -> Edge:
        return self._forest.mapped(edge, int.__neg__, lambda leaf: leaf)

    def _divided(self, factor: _Factor) -> tuple[Family, Family]:
        """The branches over the factor, and the members that they may be."""
        edge = self._forest.multiply(self._branches.edge, self._inverse(factor[0]))
        return self._branches.with_edge(edge), self._members.where(self.right.valid)

    def fitting(self, factor: _Factor) -> int:
        forest, (branches, members) = self._forest, self._divided(factor)
        relation = FALSE
        for each in near_agreements(members, branches, Standard(atol=self._atol)):
            relation = forest.either(relation, each)
            if not unmatched(branches, members, relation):
                break
        return forest.both(forest.nonzero(factor[0][1]), relation)

    def misfits(self, factor: _Factor, share: float) -> int:
        # The factor is that of one input, which may itself be off by as much again.
        forest, share = self._forest, max(self.share, share)
        if share >= 1:
            return FALSE

        def is_near_one(constant: Edge) -> bool:
            quotient = forest.number(constant)
            assert not isinstance(quotient, Polynomial)
            return abs(complex(quotient) - 1) <= 2 * share / (1 - share)

        quotients = forest.product([self._ratio[0], self._inverse(factor[0]), (0, self.options)])
        near = forest.both(self.options, forest.where(quotients, is_near_one))
        neither = forest.negation(forest.either(self.left.nonzero, self._members.nonzero))
        return unmatched(self.left, self._members, forest.either(near, neither))

    def holds(self, factor: _Factor) -> bool:
        return closeness.find_failure(*self._divided(factor), Standard(atol=self._atol)) is None


def _with_shortest_of_length_one(family: Family) -> Family:
    """Where lengths are free, the tolerance must not depend on the one that the members happen to have."""
    forest = family.forest
    if family.symbols:  # These are compared amplitude by amplitude, within a fraction that the longest sets.
        size = Geometry(family).log_length(family.edge)
    else:
        size = Moduli(forest).extremes(forest.multiply(family.squared_lengths, (0, family.valid)))[0] / 2
    if math.isinf(size):
        return family
    return family.with_edge(forest.multiply(family.edge, (round(-size * forest.arithmetic.two), TRUE)))


def _inverse_sizes(family: Family) -> Edge:
    """A symbolic member has no one length, and its first coefficient stands in."""
    forest = family.forest
    return raised(forest, leading(family), -1) if family.symbols else raised(forest, family.squared_lengths, -0.5)
