"""Turns a failing member of a family into the states of a counterexample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from pytest_autoq.amplitudes.arithmetic import ApproximateArithmetic
from pytest_autoq.amplitudes.exact import Scalar
from pytest_autoq.automata.diagrams.bdd import LEAF_LEVEL, TRUE, Assignment
from pytest_autoq.automata.diagrams.family import Failure, Family
from pytest_autoq.automata.diagrams.inner_products import Moduli, cosines
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram
from pytest_autoq.automata.inclusion import symbolic
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.building import sameness
from pytest_autoq.spec.planning import Names
from pytest_autoq.spec.queries import member
from pytest_autoq.verify.provers.tree_automata.image import HIDDEN, Image
from pytest_autoq.verify.triple.problem import Violation

_WORK_FOR_NEAREST = 150_000


def violation(headline: str, image: Image, failure: Failure, target: Family | None) -> Violation:
    """Describes a member of the image that is not in `target`, with the expected or nearest state if there is one."""
    assignment = failure.assignment
    state = concrete(member(image.after, assignment), failure.values)
    output: ex.Expression = ex.Stored(state)
    if image.records and state.edge[1]:
        output = ex.Normalized(output)
    if image.loose_phase != 1:
        output = ex.Scaled([ex.Term(image.loose_phase)], output)
    found = Violation(
        headline,
        ex.Stored(concrete(image.input_at(assignment), failure.values)),
        output,
        values=values_of(image.plan.names, failure),
        outcomes=image.outcomes_at(assignment),
        is_branch=bool(image.records),
    )
    if target is None:
        return found
    options = concrete(target.at(assignment), failure.values)
    if not options.valid:
        return replace(found, notes=["The specification allows no state at all for these values."])
    first = member(options, options.first())
    if not options.choices and not options.symbols:
        return replace(found, expected=ex.Stored(first))
    with options.diagram.budget.attempt(_WORK_FOR_NEAREST + options.diagram.budget.spent // 4):
        if not options.symbols:
            if not options.diagram.and_not(options.valid, sameness(options, first)):
                return replace(found, expected=ex.Stored(first))
            first = member(options, _nearest(state, options))
    return replace(found, nearest=ex.Stored(first))


def values_of(names: Names, failure: Failure) -> dict[str, int | complex]:
    values: dict[str, int | complex] = {}
    for name, variables in names.items():
        if not name.startswith(HIDDEN):
            values[name] = int("".join([str(failure.assignment[variable]) for variable in variables]) or "0", 2)
    return values | {name: complex(value) for name, value in sorted(failure.values.items())}


def concrete(family: Family, values: Mapping[str, Scalar]) -> Family:
    """Gives the symbols of a family these values."""
    if not values:
        return family
    if family.diagram.arithmetic.exact and any(isinstance(value, complex) for value in values.values()):
        family = _rounded(family)
    return symbolic.at_values(family, values)


def _rounded(family: Family) -> Family:
    source = family.diagram
    diagram = DecisionDiagram(source.variables, ApproximateArithmetic(), source.budget)
    edge, (_, valid) = diagram.imported(source, family.edge), diagram.imported(source, (0, family.valid))
    return replace(family, diagram=diagram, edge=edge, valid=valid, made_from=None)


def _nearest(state: Family, options: Family) -> Assignment:
    """Picks the option at the least angle from the state.

    If all are orthogonal to it, this picks one with a term that differs from the state's first in the fewest bits.
    """
    rounded = _rounded(options)
    diagram = rounded.diagram
    cosine = cosines(diagram.imported(state.diagram, state.edge), rounded)
    if cosine[1]:
        return dict.fromkeys(options.choices, 0) | Moduli(diagram).argmax(cosine)
    term = options.diagram.first_value(state.edge)[0]
    qubits = set(options.qubits)
    paths: dict[int, tuple[int, int]] = {TRUE: (0, 0)}
    node = diagram.and_(rounded.valid, diagram.nonzero(rounded.edge[1])) or rounded.valid
    for below in diagram.reachable(node):
        level, _, low, _, high = diagram.nodes[below]
        if level != LEAF_LEVEL:
            variable = diagram.variables[level]
            paths[below] = min(
                (paths[child][0] + (variable in qubits and bit != term.get(variable, 0)), bit)
                for bit, child in enumerate((low, high))
                if child
            )
    choice = dict.fromkeys(options.choices, 0)
    while node != TRUE:
        level, _, low, _, high = diagram.nodes[node]
        if diagram.variables[level] not in qubits:
            choice[diagram.variables[level]] = paths[node][1]
        node = high if paths[node][1] else low
    return choice
