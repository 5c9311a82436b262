"""Inclusion with symbolic amplitudes: for all values of the left family's symbols, and some of the right's others.

Members whose polynomials match are settled without a solver. The rest fall into a few classes by which amplitudes
meet which, and each class is one question for the solver.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, islice

from pytest_autoq.amplitudes import polynomial
from pytest_autoq.amplitudes.exact import ONE, ZERO, Scalar
from pytest_autoq.amplitudes.polynomial import ALWAYS, NEVER, Formula, Number, all_of, any_of, compared, negation
from pytest_autoq.automata import closeness, exact_inclusion, solver
from pytest_autoq.automata.agreement import fitting_lengths
from pytest_autoq.automata.conditions import FALSE, LEAF_LEVEL, TRUE
from pytest_autoq.automata.family import Failure, Family, Standard
from pytest_autoq.automata.forest import NOTHING, Edge
from pytest_autoq.automata.near_agreement import rarity
from pytest_autoq.budget import UndecidedError

Cases = dict[Formula, int]
"""Formulas on the symbols, each with the condition on the spectators under which it is the one to satisfy."""

_Meetings = dict[frozenset[tuple[Number, Number]], int]
_RANDOM_TRIALS = 8
_NO_MATCH = "the symbolic amplitudes do not match term by term"


def find_failure(left: Family, right: Family, standard: Standard) -> Failure | None:
    forest = left.forest
    if not forest.arithmetic.exact:
        return _approximate_failure(left, right, standard)
    if standard.up_to == "global_phase":
        return _failure_under_every_phase(left, right, standard)
    for assumed, members in by_premises(left):
        missing = exact_inclusion.missing_members(members, granted(right, assumed), standard)
        members = members.where(missing)
        if missing and (failure := refute(members, assumed, _cases(members, right, standard))):
            return failure
    return None


def by_premises(family: Family) -> Iterator[tuple[Formula, Family]]:
    """The members grouped by the constraint that is on them."""
    forest, bits = family.forest, list(family.premises)
    for assignment in forest.assignments(forest.exists(forest.support(family.valid) - set(bits), family.valid), bits):
        premise = all_of([family.premises[bit] for bit in bits if assignment[bit]])
        yield premise, family.where(forest.cube(assignment))


def has_states(family: Family) -> bool:
    """Whether the constraints allow some member that is not the zero vector."""
    forest = family.forest
    for premise, members in by_premises(family.where(family.nonzero)):
        leaves = [
            forest.leaves.get(node) for node in forest.reachable(forest.multiply(members.edge, (0, members.valid))[1])
        ]
        nonzero = any_of([negation(compared(leaf, "==")) for leaf in leaves if leaf])
        if premise == ALWAYS or solver.is_satisfiable(all_of([premise, nonzero]), forest.budget):
            return True
    return False


def common_premise(family: Family) -> Formula:
    """The constraints that are on every member."""
    return all_of([premise for bit, premise in family.premises.items() if not family.at({bit: 0}).valid])


def granted(right: Family, assumed: Formula) -> Family:
    """The members whose constraints are all among those assumed."""
    unmet = [bit for bit, premise in right.premises.items() if all_of([assumed, premise]) != assumed]
    return right.where(right.forest.cube(dict.fromkeys(unmet, 0)))


def refute(left: Family, assumed: Formula, cases: Cases) -> Failure | None:
    """A member, with values of its symbols, for which no formula that applies to it can be satisfied."""
    forest, remaining = left.forest, left.valid
    while remaining:
        assignment = left.first(remaining)
        options = [formula for formula, applies in cases.items() if forest.value_at((0, applies), assignment)[1]]
        values = solver.counterexample(assumed, options, left.symbols, forest.budget)
        if values is not None:
            return Failure(assignment, values)
        remaining = forest.unless(remaining, forest.every([cases[formula] for formula in options]))
    return None


def conjunction(family: Family, first: Cases, second: Cases) -> Cases:
    joined: Cases = {}
    for one, where_one in first.items():
        for other, where_other in second.items():
            add_case(family, joined, all_of([one, other]), family.forest.both(where_one, where_other))
    return joined


def add_case(family: Family, cases: Cases, formula: Formula, condition: int) -> None:
    family.forest.budget.spend(20)
    if condition != FALSE and formula != NEVER:
        cases[formula] = family.forest.either(cases.get(formula, FALSE), condition)


def _cases(left: Family, right: Family, standard: Standard) -> Cases:
    forest = left.forest
    scales = standard.up_to == "scale"
    cases = _Meeting(left, _proportional if scales else _equal).cases(left.edge, right.edge)
    if scales and not right.symbols <= left.symbols:
        # With a factor of 1 the equations are linear in the right's own symbols, which then need no solver.
        for formula, condition in _Meeting(left, _equal).cases(left.edge, right.edge).items():
            add_case(left, cases, formula, condition)
    if standard.squared_lengths:
        fits: Cases = {}
        lengths = (left if standard.branches_on_right else right).squared_lengths
        for allowed in standard.squared_lengths:
            for formula, condition in _Meeting(left, _equal).cases(lengths, allowed).items():
                add_case(left, fits, formula, condition)
        cases = conjunction(left, cases, fits)
    demands: Cases = {}
    for premise, members in by_premises(right):
        add_case(left, demands, premise, members.valid)
    cases = {f: forest.exists(right.choices, where) for f, where in conjunction(left, cases, demands).items()}
    if scales:
        # Values that make the state zero leave nothing to check: that branch does not occur.
        for formula, condition in _Meeting(left, _equal).cases(left.edge, NOTHING).items():
            add_case(left, cases, formula, condition)
    return cases


def _equal(pairs: Sequence[tuple[Number, Number]]) -> Formula:
    return all_of([compared(polynomial.minus(a, b), "==") for a, b in pairs])


def _proportional(pairs: Sequence[tuple[Number, Number]]) -> Formula:
    """For a left state that is not zero."""
    crossed = _equal([(polynomial.times(a, d), polynomial.times(c, b)) for (a, b), (c, d) in combinations(pairs, 2)])
    if any(a and polynomial.terms_of(b) and _is_multiple(a, b) for a, b in pairs) and crossed == ALWAYS:
        return ALWAYS
    return all_of([crossed, any_of([negation(compared(b, "==")) for _, b in pairs])])


def _is_multiple(a: Number, b: Number) -> bool:
    return polynomial.times(a, polynomial.coefficients_of(b)[0]) == polynomial.times(
        b, polynomial.coefficients_of(a)[0]
    )


class _Meeting:
    """Finds which amplitudes of two functions meet on some basis state, for each value of the spectators.

    A pair is kept only up to a common weight, which changes neither equality nor proportion.
    """

    def __init__(self, family: Family, relation: Callable[[Sequence[tuple[Number, Number]]], Formula]) -> None:
        self._family = family
        self._relation = relation
        self._done: dict[tuple[int, int, int], _Meetings] = {}
        self._seen: dict[tuple[Number, Number], int] = {}

    def cases(self, left: Edge, right: Edge) -> Cases:
        cases: Cases = {}
        for pairs, condition in self._of(left, right).items():
            add_case(self._family, cases, self._relation(sorted(pairs, key=self._seen.__getitem__)), condition)
        return cases

    def _of(self, left: Edge, right: Edge) -> _Meetings:
        forest = self._family.forest
        ratio = forest.canonical(right[0] - left[0]) if left[1] and right[1] else 0
        left, right, key = (0, left[1]), (ratio, right[1]), (left[1], right[1], ratio)
        if key in self._done:
            return self._done[key]
        level = min(forest.nodes[left[1]][0], forest.nodes[right[1]][0])
        found: _Meetings = {}
        if level == LEAF_LEVEL:
            pair = forest.number(left), forest.number(right)
            self._seen.setdefault(pair, len(self._seen))
            if self._relation is not _equal or _equal([pair]) != NEVER:
                found[frozenset([pair] if left[1] or right[1] else [])] = TRUE
        else:
            (a0, a1), (b0, b1) = forest.halves(left, level), forest.halves(right, level)
            low, high = self._of(a0, b0), self._of(a1, b1)
            if level in self._family.qubit_levels:
                for first, where_first in low.items():
                    forest.budget.spend(5 * len(high))
                    for second, where_second in high.items():
                        if both := forest.both(where_first, where_second):
                            found[first | second] = forest.either(found.get(first | second, FALSE), both)
            else:
                found = {p: forest.decision(level, low.get(p, FALSE), high.get(p, FALSE)) for p in low | high}
        forest.budget.spend(5 + len(found))
        self._done[key] = found
        return found


def _failure_under_every_phase(left: Family, right: Family, standard: Standard) -> Failure | None:
    as_written = replace(standard, up_to=None)
    if find_failure(left, right, as_written) is None:
        return None
    if left.where(left.nonzero).valid:
        for turned in exact_inclusion.phases_that_fit_one(left, right):
            if find_failure(left, turned, as_written) is None:
                return None
    own_phase = replace(standard, up_to="scale", squared_lengths=(left.squared_lengths,))
    if found := find_failure(left, right, own_phase) or _failure_by_trial(left, right, standard):
        return found
    raise UndecidedError(f"{_NO_MATCH}, and with one global phase no more can be decided")


def _approximate_failure(left: Family, right: Family, standard: Standard) -> Failure | None:
    """Refutes by trial, and proves by closeness of the coefficients."""
    if found := _failure_by_trial(left, right, standard):
        return found
    fits = fitting_lengths(left, right, standard, standard.atol / 2)
    plain = replace(standard, squared_lengths=(), atol=standard.atol / (2 if standard.squared_lengths else 1))
    right = granted(right, common_premise(left)).where(fits)
    if closeness.find_failure(left, right, plain) is None:
        return None
    if standard.up_to == "scale" and closeness.find_failure(_without_common_factors(left), right, plain) is None:
        return None
    raise UndecidedError(f"{_NO_MATCH}, and with approximate numbers no more can be decided")


def _without_common_factors(family: Family) -> Family:
    """Each member that is one polynomial times a plain state, divided by that polynomial."""
    forest, has_one_leaf = family.forest, FALSE
    for node in forest.reachable(family.edge[1]):
        if node in forest.leaves:
            own = forest.leaves[node]
            others = forest.mapped(family.edge, lambda _: 0, lambda leaf: ZERO if leaf == own else ONE)  # noqa: B023
            has_one_leaf = forest.either(has_one_leaf, forest.negation(forest.exists(family.qubits, others[1])))
    plain = forest.mapped(family.edge, int, lambda _: ONE)
    return family.with_edge(forest.switch(has_one_leaf, plain, family.edge))


def _failure_by_trial(left: Family, right: Family, standard: Standard) -> Failure | None:
    find = exact_inclusion.find_failure if left.forest.arithmetic.exact else closeness.find_failure
    trials = len(left.symbols) + _RANDOM_TRIALS if right.symbols <= left.symbols else 0
    for values in islice(solver.trial_values(sorted(left.symbols)), trials):
        members = at_values(left, values)
        members = members.where(members.nonzero)
        if not members.valid:
            continue
        if found := find(members, at_values(right, values), standard_at(standard, left, values, members.edge)):
            return replace(found, values=values)
    return None


def standard_at(standard: Standard, left: Family, values: Mapping[str, Scalar], remaining: Edge) -> Standard:
    """`remaining` is `left` at these values. If they take out its long terms, the faint ones are known no better."""
    lengths = tuple([at_values(left.with_edge(edge), values).edge for edge in standard.squared_lengths])
    magnification = rarity(replace(left.with_edge(remaining), valid=TRUE), left) if remaining[1] else 1.0
    return replace(standard, squared_lengths=lengths, magnification=standard.magnification * magnification)


def at_values(family: Family, values: Mapping[str, Scalar]) -> Family:
    """The members for these values of the symbols."""
    forest = family.forest
    edge = forest.mapped(family.edge, lambda weight: weight, lambda leaf: polynomial.substituted(leaf, values))
    premises = {bit: premise.substituted(values) for bit, premise in family.premises.items()}
    unmet = forest.cube({bit: 0 for bit, premise in premises.items() if premise == NEVER})
    open_premises = {bit: premise for bit, premise in premises.items() if premise not in (ALWAYS, NEVER)}
    return replace(family.with_edge(edge).where(unmet), symbols=family.symbols - set(values), premises=open_premises)
