"""Builds sets of states on their own, away from any circuit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from pytest_autoq.amplitudes.arithmetic import ApproximateArithmetic, InexactError
from pytest_autoq.amplitudes.exact import Exact, Scalar
from pytest_autoq.amplitudes.polynomial import Number
from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram
from pytest_autoq.automata.nondeterministic import conversion, languages
from pytest_autoq.automata.nondeterministic.store import Trees
from pytest_autoq.automata.ordering.level_order import LevelOrder
from pytest_autoq.budget import Budget
from pytest_autoq.errors import InputError
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.building import inverse_root
from pytest_autoq.spec.planning import Planner


def families(
    expressions: Sequence[ex.Expression],
    budget: Budget,
    *,
    in_qubit_order: bool = False,
    numbers: Sequence[Number] = (),
) -> list[Family]:
    """Builds sets of the same width in one decision diagram. A name in one is not tied to the same name in another."""
    order = LevelOrder(expressions[0].width, budget)
    planner = Planner(order)
    plans = [planner.plan(expression, "the set", range(order.wires)) for expression in expressions]
    variables = planner.variables()
    if in_qubit_order:
        variables = order.completed(range(order.wires), range(order.wires))
    try:
        diagram = DecisionDiagram(variables, planner.arithmetic(numbers), budget)
        return [plan.family(diagram) for plan in plans]
    except InexactError:
        diagram = DecisionDiagram(variables, ApproximateArithmetic(), budget)
        return [plan.family(diagram) for plan in plans]


def tree_state(expression: ex.Expression, trees: Trees, *, approximate: bool = False) -> int:
    """Adds the set to the nondeterministic automaton `trees`, and returns the automaton state that accepts it.

    Raises `InexactError` for symbols, and for approximate numbers unless they are allowed.
    """
    if isinstance(expression, ex.Automaton):
        if not approximate and not all(isinstance(a, Exact) for leaf in expression.automaton.leaves for a in leaf):
            raise InexactError
        return trees.added(expression.automaton)
    if expression.forks and _has_no_ties(expression):
        states = [tree_state(operand, trees, approximate=approximate) for operand in expression.operands]
        match expression:
            case ex.Union():
                return trees.union(states)
            case ex.Sum():
                return reduce(lambda left, right: languages.sums(trees, left, right, {}), states)
            case ex.Tensor():
                return reduce(lambda left, right: languages.tensor(trees, left, right), states)
            case ex.Intersection() | ex.Difference():
                return languages.filtered(trees, *states, inside=isinstance(expression, ex.Intersection))
            case ex.Scaled(terms=[ex.Term(Exact() as factor, ())]):
                return trees.scaled(states[0], factor)
            case ex.Normalized():
                return _normalized(trees, states[0])
    (family,) = families([expression], trees.budget, in_qubit_order=True)
    if family.symbols or not (approximate or family.diagram.arithmetic.exact):
        raise InexactError
    return conversion.state_of(trees, family)


def _has_no_ties(expression: ex.Expression) -> bool:
    """Tells whether the operands choose their members independently, with no shared name that ties them together."""
    names = [name for operand in expression.operands for name in operand.names]
    return len(names) == len(set(names)) or not isinstance(expression, ex.Sum | ex.Tensor)


def _normalized(trees: Trees, state: int) -> int:
    def square(amplitude: Scalar) -> Scalar:
        return amplitude * amplitude.conjugate()

    by_norm = languages.partition(trees, state, square, lambda low, high: low + high)
    if not all(by_norm):
        raise InputError("the set normalises the zero vector")
    return trees.union([trees.scaled(part, inverse_root(norm)) for norm, part in by_norm.items()])
