"""Decides a triple on nondeterministic automata, as the paper does, where index variables would be too many.

Each function raises `InexactError` if a number is approximate, symbolic or too long to divide by. The caller then uses
index variables.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from pytest_autoq.amplitudes.arithmetic import InexactError, arithmetic_for
from pytest_autoq.amplitudes.exact import ONE, Exact
from pytest_autoq.automata.apply.evolution import GateList
from pytest_autoq.automata.apply.transformers import numbers_of
from pytest_autoq.automata.diagrams.family import Failure
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram
from pytest_autoq.automata.inclusion.equality import leading
from pytest_autoq.automata.nondeterministic import conversion, languages
from pytest_autoq.automata.nondeterministic.gates import evolved
from pytest_autoq.automata.nondeterministic.store import Trees
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.circuits.deferral import Deferral
from pytest_autoq.operators import Gate, inverse
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.realising import tree_state
from pytest_autoq.verify.outcome import Proved, Refuted
from pytest_autoq.verify.provers.tree_automata import witness
from pytest_autoq.verify.provers.tree_automata.image import Start, image_of, refuse_empty
from pytest_autoq.verify.provers.tree_automata.loop_free import (
    NO_COMMON_PHASE,
    NO_PHASE_REACHES,
    NOT_IN_POST,
    NOT_REACHED,
)
from pytest_autoq.verify.triple.problem import HoareTriple, Violation

_METHOD = "nondeterministic tree automata"


def applies(pre: ex.Expression, deferral: Deferral, post: ex.Expression | None = None) -> bool:
    if deferral.wires > pre.width:
        return False
    return pre.forks if post is None else (pre.forks or post.forks) and pre.names.keys().isdisjoint(post.mentions)


def outputs(pre: ex.Expression, gates: Sequence[Gate], trees: Trees) -> int:
    if not arithmetic_for(numbers_of(GateList(gates).distinct, phase_matters=True)).exact:
        raise InexactError
    state = tree_state(pre, trees)
    refuse_empty(has_members=bool(state), has_states=state not in trees.zeros)
    trees.budget.begin("running the circuit")
    return evolved(trees, state, pre.width, gates)


def decide(triple: HoareTriple, post: ex.Expression, deferral: Deferral, budget: Budget) -> Proved | Refuted:
    found = _find_violation(triple, post, deferral, budget)
    return Proved(_METHOD) if found is None else Refuted(_METHOD, found)


def _find_violation(triple: HoareTriple, post: ex.Expression, deferral: Deferral, budget: Budget) -> Violation | None:
    trees = Trees(budget)
    budget.begin("building the postcondition")
    target = tree_state(post, trees)
    if not (triple.pre.forks or triple.equal):
        return _find_by_membership(triple, deferral, trees, target)
    reached = outputs(triple.pre, deferral.gates, trees)
    budget.begin("comparing the outputs with the postcondition")

    def single(tree: int) -> ex.Expression:
        return ex.Automaton(trees.automaton(tree, post.width))

    headline, tree = _missing(trees, reached, target, triple.up_to)
    if tree is not None:
        backwards = inverse(deferral.gates)
        assert backwards is not None, "a black box is refused on the way forwards"
        start = evolved(trees, tree, post.width, backwards)
        return _with_expected(Violation(headline, single(start), single(tree)), trees, target, post.width)
    headline, tree = _missing(trees, target, reached, triple.up_to) if triple.equal else ("", None)
    if tree is None:
        return None
    headline = NO_PHASE_REACHES if headline == NO_COMMON_PHASE else NOT_REACHED
    state = single(tree)
    return Violation(headline, None, state, state, hints_apply=False)


def _with_expected(found: Violation, trees: Trees, target: int, width: int) -> Violation:
    if not target:
        return found
    one = trees.single(target)
    state = ex.Automaton(trees.automaton(one, width))
    found = replace(found, hints_apply=found.headline != NO_COMMON_PHASE)
    return replace(found, expected=state) if one == target else replace(found, nearest=state)


def _missing(trees: Trees, left: int, right: int, up_to: str | None) -> tuple[str, int | None]:
    def missing(state: int) -> int | None:
        return languages.missing_tree(trees, left, state)

    return _first_failure(missing, trees, right, lambda: _amplitudes(trees, left), up_to)


def _find_by_membership(triple: HoareTriple, deferral: Deferral, trees: Trees, target: int) -> Violation | None:
    """Tests each output for membership in `target`.

    This is for a precondition that index variables hold well, such as all basis states.
    """
    image = image_of(Start(triple.pre), deferral, triple.program, {}, trees.budget, phase_matters=triple.up_to is None)
    if not image.exact or image.after.symbols:
        raise InexactError
    trees.budget.begin("comparing the outputs with the postcondition")
    qubits, source = iter(image.after.qubits), image.diagram
    # The qubits take their own order, and the index variables stay beside those that they govern if it is that already.
    variables = [next(qubits) if variable in image.after.qubits else variable for variable in source.variables]
    diagram = DecisionDiagram(variables, source.arithmetic, trees.budget)
    family = replace(image.after, diagram=diagram, edge=diagram.imported(source, image.after.edge))
    valid = diagram.imported(source, (0, image.after.valid))[1]

    def missing(state: int) -> int | None:
        return diagram.and_not(valid, conversion.membership(trees, state, family)) or None

    def amplitudes() -> list[Exact]:
        return [number for number in diagram.classes(leading(family)) if isinstance(number, Exact) and number]

    headline, condition = _first_failure(missing, trees, target, amplitudes, triple.up_to)
    if condition is None:
        return None
    found = witness.violation(headline, image, Failure(diagram.smallest(condition, family.choices)), None)
    return _with_expected(found, trees, target, triple.pre.width)


def _first_failure(
    missing: Callable[[int], int | None],
    trees: Trees,
    right: int,
    amplitudes: Callable[[], list[Exact]],
    up_to: str | None,
) -> tuple[str, int | None]:
    """Returns a headline, and what `missing` finds outside `right` when the factors that `up_to` allows are tried.

    A factor that works takes some amplitude on the right to one on the left, so there are few to try.
    """
    plain = missing(right)
    if plain is None or up_to is None:
        return NOT_IN_POST, plain
    factors = {ONE: None}
    for reciprocal in [_reciprocal(amplitude, trees.budget) for amplitude in _amplitudes(trees, right)]:
        for amplitude in amplitudes():
            trees.budget.spend(30)
            factor = amplitude * reciprocal
            if up_to == "scale" or factor * factor.conjugate() == ONE:
                factors[factor] = None
    options = [trees.scaled(right, factor) for factor in factors]
    wrong = missing(trees.union(options))
    if wrong is not None or up_to == "scale":
        return NOT_IN_POST, wrong
    return NO_COMMON_PHASE, None if any(missing(option) is None for option in options) else plain


def _reciprocal(amplitude: Exact, budget: Budget) -> Exact:
    try:
        reciprocal = amplitude.inverse()
    except UndecidedError:
        raise InexactError from None
    budget.spend(len(reciprocal.terms) * (30 + reciprocal.bits() // 64))
    return reciprocal


def _amplitudes(trees: Trees, state: int) -> list[Exact]:
    found = {amplitude: None for below in trees.reachable(state) for amplitude in trees.amplitudes.get(below, ())}
    return [amplitude for amplitude in found if isinstance(amplitude, Exact) and amplitude]
