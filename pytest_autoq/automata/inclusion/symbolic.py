"""Decides inclusion for all values of the left family's symbols, and some values of the right family's other symbols.

Members whose polynomials match are settled without a solver. The rest fall into a few classes by which amplitudes meet
which, and each class is one question for the solver.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, islice

from pytest_autoq.amplitudes import polynomial
from pytest_autoq.amplitudes.exact import ONE, ZERO, Scalar
from pytest_autoq.amplitudes.polynomial import ALWAYS, NEVER, Formula, Number, all_of, any_of, compared, negation
from pytest_autoq.automata.diagrams.bdd import FALSE, LEAF_LEVEL, TRUE
from pytest_autoq.automata.diagrams.family import Criterion, Failure, Family
from pytest_autoq.automata.diagrams.weighted import NOTHING, Edge
from pytest_autoq.automata.inclusion import approximate_inclusion, exact_inclusion, solver
from pytest_autoq.automata.inclusion.approximate_equality import rarity
from pytest_autoq.automata.inclusion.equality import fitting_norms
from pytest_autoq.budget import UndecidedError

Cases = dict[Formula, int]
"""This maps formulas on the symbols to the condition on the index variables under which each is the one to satisfy."""

_Meetings = dict[frozenset[tuple[Number, Number]], int]
_RANDOM_TRIALS = 8
NO_MATCH = "the symbolic amplitudes do not match term by term"


def find_failure(left: Family, right: Family, criterion: Criterion) -> Failure | None:
    """Returns a member of `left`, with values of its symbols, that is not in `right`, or None if there is none."""
    diagram = left.diagram
    if not diagram.arithmetic.exact:
        return _approximate_failure(left, right, criterion)
    if criterion.up_to == "global_phase":
        return _failure_under_every_phase(left, right, criterion)
    for assumed, members in by_premises(left):
        missing = exact_inclusion.missing_members(members, granted(right, assumed), criterion)
        members = members.where(missing)
        if missing and (failure := refute(members, assumed, _cases(members, right, criterion))):
            return failure
    return None


def by_premises(family: Family) -> Iterator[tuple[Formula, Family]]:
    """Yields the members in groups, each with the constraint that is on them."""
    diagram, bits = family.diagram, list(family.premises)
    for assignment in diagram.assignments(
        diagram.exists(diagram.support(family.valid) - set(bits), family.valid), bits
    ):
        premise = all_of([family.premises[bit] for bit in bits if assignment[bit]])
        yield premise, family.where(diagram.cube(assignment))


def has_states(family: Family) -> bool:
    """Tells whether the constraints allow some member that is not the zero vector."""
    diagram = family.diagram
    for premise, members in by_premises(family.where(family.nonzero)):
        leaves = [
            diagram.leaves.get(node)
            for node in diagram.reachable(diagram.multiply(members.edge, (0, members.valid))[1])
        ]
        nonzero = any_of([negation(compared(leaf, "==")) for leaf in leaves if leaf])
        if premise == ALWAYS or solver.is_satisfiable(all_of([premise, nonzero]), diagram.budget):
            return True
    return False


def common_premise(family: Family) -> Formula:
    """Returns the constraints that are on every member."""
    return all_of([premise for bit, premise in family.premises.items() if not family.at({bit: 0}).valid])


def granted(right: Family, assumed: Formula) -> Family:
    """Keeps the members whose constraints are all among those assumed."""
    unmet = [bit for bit, premise in right.premises.items() if all_of([assumed, premise]) != assumed]
    return right.where(right.diagram.cube(dict.fromkeys(unmet, 0)))


def refute(left: Family, assumed: Formula, cases: Cases) -> Failure | None:
    """Looks for a member, with values of its symbols, for which no formula that applies to it can be satisfied."""
    diagram, remaining = left.diagram, left.valid
    while remaining:
        assignment = left.first(remaining)
        options = [formula for formula, applies in cases.items() if diagram.value_at((0, applies), assignment)[1]]
        values = solver.counterexample(assumed, options, left.symbols, diagram.budget)
        if values is not None:
            return Failure(assignment, values)
        remaining = diagram.and_not(remaining, diagram.all_of([cases[formula] for formula in options]))
    return None


def conjunction(family: Family, first: Cases, second: Cases) -> Cases:
    """Returns the cases in which a formula of `first` and one of `second` must both be satisfied."""
    joined: Cases = {}
    for one, where_one in first.items():
        for other, where_other in second.items():
            add_case(family, joined, all_of([one, other]), family.diagram.and_(where_one, where_other))
    return joined


def add_case(family: Family, cases: Cases, formula: Formula, condition: int) -> None:
    """Records in `cases` that the formula also applies where the condition holds."""
    family.diagram.budget.spend(20)
    if condition != FALSE and formula != NEVER:
        cases[formula] = family.diagram.or_(cases.get(formula, FALSE), condition)


def _cases(left: Family, right: Family, criterion: Criterion) -> Cases:
    diagram = left.diagram
    scales = criterion.up_to == "scale"
    cases = _Meeting(left, _proportional if scales else _equal).cases(left.edge, right.edge)
    if scales and not right.symbols <= left.symbols:
        # With a factor of 1 the equations are linear in the right's own symbols, which then need no solver.
        for formula, condition in _Meeting(left, _equal).cases(left.edge, right.edge).items():
            add_case(left, cases, formula, condition)
    if criterion.squared_norms:
        fits: Cases = {}
        norms = (left if criterion.branches_on_right else right).squared_norms
        for allowed in criterion.squared_norms:
            for formula, condition in _Meeting(left, _equal).cases(norms, allowed).items():
                add_case(left, fits, formula, condition)
        cases = conjunction(left, cases, fits)
    demands: Cases = {}
    for premise, members in by_premises(right):
        add_case(left, demands, premise, members.valid)
    cases = {f: diagram.exists(right.choices, where) for f, where in conjunction(left, cases, demands).items()}
    if scales:
        # Values that make the state zero leave nothing to check: that branch does not occur.
        for formula, condition in _Meeting(left, _equal).cases(left.edge, NOTHING).items():
            add_case(left, cases, formula, condition)
    return cases


def _equal(pairs: Sequence[tuple[Number, Number]]) -> Formula:
    return all_of([compared(polynomial.minus(a, b), "==") for a, b in pairs])


def _proportional(pairs: Sequence[tuple[Number, Number]]) -> Formula:
    """Returns the formula that the two states are proportional, given that the left one is not zero."""
    crossed = _equal([(polynomial.times(a, d), polynomial.times(c, b)) for (a, b), (c, d) in combinations(pairs, 2)])
    if any(a and polynomial.terms_of(b) and _is_multiple(a, b) for a, b in pairs) and crossed == ALWAYS:
        return ALWAYS
    return all_of([crossed, any_of([negation(compared(b, "==")) for _, b in pairs])])


def _is_multiple(a: Number, b: Number) -> bool:
    return polynomial.times(a, polynomial.coefficients_of(b)[0]) == polynomial.times(
        b, polynomial.coefficients_of(a)[0]
    )


class _Meeting:
    """This finds which amplitudes of two functions meet on some basis state, for each value of the index variables.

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
        diagram = self._family.diagram
        ratio = diagram.canonical(right[0] - left[0]) if left[1] and right[1] else 0
        left, right, key = (0, left[1]), (ratio, right[1]), (left[1], right[1], ratio)
        if key in self._done:
            return self._done[key]
        level = min(diagram.nodes[left[1]][0], diagram.nodes[right[1]][0])
        found: _Meetings = {}
        if level == LEAF_LEVEL:
            pair = diagram.number(left), diagram.number(right)
            self._seen.setdefault(pair, len(self._seen))
            if self._relation is not _equal or _equal([pair]) != NEVER:
                found[frozenset([pair] if left[1] or right[1] else [])] = TRUE
        else:
            (a0, a1), (b0, b1) = diagram.halves(left, level), diagram.halves(right, level)
            low, high = self._of(a0, b0), self._of(a1, b1)
            if level in self._family.qubit_levels:
                for first, where_first in low.items():
                    diagram.budget.spend(5 * len(high))
                    for second, where_second in high.items():
                        if both := diagram.and_(where_first, where_second):
                            found[first | second] = diagram.or_(found.get(first | second, FALSE), both)
            else:
                found = {p: diagram.decision(level, low.get(p, FALSE), high.get(p, FALSE)) for p in low | high}
        diagram.budget.spend(5 + len(found))
        self._done[key] = found
        return found


def _failure_under_every_phase(left: Family, right: Family, criterion: Criterion) -> Failure | None:
    as_written = replace(criterion, up_to=None)
    if find_failure(left, right, as_written) is None:
        return None
    if left.where(left.nonzero).valid:
        for turned in exact_inclusion.phases_that_fit_one(left, right):
            if find_failure(left, turned, as_written) is None:
                return None
    own_phase = replace(criterion, up_to="scale", squared_norms=(left.squared_norms,))
    if found := find_failure(left, right, own_phase) or _failure_by_trial(left, right, criterion):
        return found
    raise UndecidedError(f"{NO_MATCH}, and with one global phase no more can be decided")


def _approximate_failure(left: Family, right: Family, criterion: Criterion) -> Failure | None:
    """Refutes by trial values, and proves by approximate inclusion of the vectors of coefficients."""
    if found := _failure_by_trial(left, right, criterion):
        return found
    fits = fitting_norms(left, right, criterion, criterion.atol / 2)
    plain = replace(criterion, squared_norms=(), atol=criterion.atol / (2 if criterion.squared_norms else 1))
    right = granted(right, common_premise(left)).where(fits)
    if approximate_inclusion.find_failure(left, right, plain) is None:
        return None
    if (
        criterion.up_to == "scale"
        and approximate_inclusion.find_failure(_without_common_factors(left), right, plain) is None
    ):
        return None
    raise UndecidedError(f"{NO_MATCH}, and with approximate numbers no more can be decided")


def _without_common_factors(family: Family) -> Family:
    """Divides each member that is one polynomial times a plain state by that polynomial."""
    diagram, has_one_leaf = family.diagram, FALSE
    for node in diagram.reachable(family.edge[1]):
        if node in diagram.leaves:
            own = diagram.leaves[node]
            others = diagram.mapped(family.edge, lambda _: 0, lambda leaf: ZERO if leaf == own else ONE)  # noqa: B023
            has_one_leaf = diagram.or_(has_one_leaf, diagram.not_(diagram.exists(family.qubits, others[1])))
    plain = diagram.mapped(family.edge, int, lambda _: ONE)
    return family.with_edge(diagram.switch(has_one_leaf, plain, family.edge))


def _failure_by_trial(left: Family, right: Family, criterion: Criterion) -> Failure | None:
    find = exact_inclusion.find_failure if left.diagram.arithmetic.exact else approximate_inclusion.find_failure
    for values in trials(left, right):
        members = at_values(left, values)
        members = members.where(members.nonzero)
        if not members.valid:
            continue
        if found := find(members, at_values(right, values), criterion_at(criterion, left, values, members.edge)):
            return replace(found, values=values)
    return None


def trials(left: Family, right: Family) -> Iterator[dict[str, Scalar]]:
    """Returns values to try for the symbols of `left`, and none if `right` has symbols of its own."""
    count = len(left.symbols) + _RANDOM_TRIALS if right.symbols <= left.symbols else 0
    return islice(solver.trial_values(sorted(left.symbols)), count)


def criterion_at(criterion: Criterion, left: Family, values: Mapping[str, Scalar], remaining: Edge) -> Criterion:
    """Returns the criterion for these values of the symbols, at which `left` is `remaining`.

    If the values take out its large terms, the faint ones are known no better, so the error is magnified.
    """
    norms = tuple([at_values(left.with_edge(edge), values).edge for edge in criterion.squared_norms])
    magnification = rarity(replace(left.with_edge(remaining), valid=TRUE), left) if remaining[1] else 1.0
    return replace(criterion, squared_norms=norms, magnification=criterion.magnification * magnification)


def at_values(family: Family, values: Mapping[str, Scalar]) -> Family:
    """Returns the members for these values of the symbols."""
    diagram = family.diagram
    edge = diagram.mapped(family.edge, lambda weight: weight, lambda leaf: polynomial.substituted(leaf, values))
    premises = {bit: premise.substituted(values) for bit, premise in family.premises.items()}
    unmet = diagram.cube({bit: 0 for bit, premise in premises.items() if premise == NEVER})
    open_premises = {bit: premise for bit, premise in premises.items() if premise not in (ALWAYS, NEVER)}
    return replace(family.with_edge(edge).where(unmet), symbols=family.symbols - set(values), premises=open_premises)
