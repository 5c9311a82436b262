"""Answers questions about sets of states: inclusion, emptiness, size and members."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pytest_autoq.amplitudes.arithmetic import InexactError
from pytest_autoq.automata.diagrams.bdd import FALSE, TRUE, Assignment
from pytest_autoq.automata.diagrams.family import Criterion, Family
from pytest_autoq.automata.inclusion.families import find_failure
from pytest_autoq.automata.nondeterministic import conversion, languages
from pytest_autoq.automata.nondeterministic.store import Trees
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.errors import InconclusiveError, InputError
from pytest_autoq.logic.bits import constant
from pytest_autoq.result import Result, Verdict
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.building import sameness
from pytest_autoq.spec.realising import families, tree_state


@contextmanager
def deciding(budget: Budget) -> Iterator[Budget]:
    """Runs work that has no `Result` to return under a budget, and raises `InconclusiveError` if it is undecided."""
    try:
        with budget:
            yield budget
    except UndecidedError as error:
        result = Result(Verdict.UNKNOWN, False, "none", budget.seconds, f"Unknown: {error}.")
        raise InconclusiveError(result) from None


def includes(small: ex.Expression, large: ex.Expression, budget: Budget) -> bool:
    """Tells whether every member of `small` is a member of `large`."""
    if small.forks or large.forks:
        with suppress(InexactError):
            trees = Trees(budget)
            state = tree_state(large, trees)
            if small.forks:
                return languages.missing_tree(trees, tree_state(small, trees), state) is None
            (family,) = families([small], budget, in_qubit_order=True)
            if family.diagram.arithmetic.exact and not family.symbols:
                return not family.diagram.and_not(family.valid, conversion.membership(trees, state, family))
    left, right = families([small, large], budget)
    return find_failure(left, right, Criterion()) is None


def is_empty(expression: ex.Expression, budget: Budget) -> bool:
    if expression.forks:
        with suppress(InexactError):
            return not tree_state(expression, Trees(budget))
    (family,) = families([expression], budget)
    if family.valid and family.premises:
        # Only the solver can tell whether the constraints can be met.
        return includes(expression, ex.Where(ex.Ket(["0" * expression.width]), constant(0)), budget)
    return not family.valid


def count(expression: ex.Expression, budget: Budget) -> int:
    """Returns the number of distinct states in the set."""
    if expression.forks:
        with suppress(InexactError):
            trees = Trees(budget)
            return languages.AcceptedTrees(trees, tree_state(expression, trees)).count()
    family, copy = families([expression, expression], budget)
    diagram = family.diagram
    # Each member is counted at the first assignment that gives it.
    earlier = FALSE
    for own, other in sorted(
        zip(family.choices, copy.choices, strict=True), key=lambda pair: -diagram.level_of[pair[0]]
    ):
        is_set = diagram.literal(other)
        earlier = diagram.ite(
            diagram.literal(own), diagram.ite(is_set, earlier, TRUE), diagram.and_not(earlier, is_set)
        )
    repeated = diagram.exists(copy.choices, diagram.all_of([copy.valid, earlier, sameness(family, copy)]))
    return diagram.count(diagram.and_not(family.valid, repeated), family.choices)


def members(expression: ex.Expression, budget: Budget) -> Iterator[ex.Expression]:
    """Yields each member of the set once. Advance the iterator only inside `deciding(budget)`."""
    if expression.forks:
        with suppress(InexactError):
            trees = Trees(budget)
            for tree in languages.AcceptedTrees(trees, tree_state(expression, trees)):
                yield ex.Automaton(trees.automaton(tree, expression.width))
            return
    (family,) = families([expression], budget)
    while family.valid:
        one = member(family, family.first())
        yield ex.Stored(one)
        family = family.where(family.diagram.not_(sameness(family, one)))


def member(family: Family, assignment: Assignment) -> Family:
    """Returns the state that an assignment to all the index variables picks."""
    return Family(
        family.diagram, family.diagram.restricted(family.edge, assignment), family.qubits, symbols=family.symbols
    )


def only_member(expression: ex.Expression, budget: Budget) -> Family:
    """Returns the one state of a set, and raises an `InputError` if the set is empty or has several."""
    if expression.forks and count(expression, budget) == 1:
        expression = next(members(expression, budget))
    if not expression.forks:
        (family,) = families([expression], budget)
        if family.valid:
            one = member(family, family.first())
            if not family.choices or not family.diagram.and_not(family.valid, sameness(family, one)):
                return one
    raise InputError("this needs a single state, and the set is empty or has several; take its members with a for loop")
