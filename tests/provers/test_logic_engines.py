"""The parts of the logic prover, against truth tables and dense matrices."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq.budget import Budget
from pytest_autoq.operators import Gate, H, X
from pytest_autoq.reversible import deciding, engines
from pytest_autoq.reversible.claims import Obligations
from pytest_autoq.reversible.fanouts import flattened
from pytest_autoq.reversible.graph import Graph
from pytest_autoq.reversible.patterns import ALL_LANES, Values, random_columns
from pytest_autoq.reversible.phases import Congruence
from pytest_autoq.reversible.rewriting import remainder
from pytest_autoq.reversible.sweeping import Sweep
from pytest_autoq.simulation import arrays

VARIABLES = 5
INPUTS = list(itertools.product((0, 1), repeat=VARIABLES))
PICKS = st.integers(0, 999)
STEPS = st.lists(st.tuples(st.sampled_from(["and_", "xor", "or_"]), PICKS, PICKS), min_size=3, max_size=25)


def built(steps):
    """Returns a graph, and each of its literals with the set of the inputs on which it is true."""
    graph, every = Graph(Budget()), frozenset(INPUTS)
    known = [(graph.variable(), frozenset(each for each in INPUTS if each[index])) for index in range(VARIABLES)]
    for name, *picks in steps:
        (a, left), (b, right) = (
            (literal ^ pick % 2, every - inputs if pick % 2 else inputs)
            for pick in picks
            for literal, inputs in [known[pick // 2 % len(known)]]
        )
        known.append(
            (getattr(graph, name)(a, b), {"and_": left & right, "xor": left ^ right, "or_": left | right}[name])
        )
    return graph, known


@given(STEPS)
def test_one_literal_is_one_function(steps):
    functions = {0: frozenset(), 1: frozenset(INPUTS)}
    for literal, inputs in built(steps)[1]:
        assert functions.setdefault(literal, inputs) == inputs
        assert functions.setdefault(literal ^ 1, frozenset(INPUTS) - inputs) == frozenset(INPUTS) - inputs


def test_uncomputation_cancels_in_any_order():
    graph = Graph(Budget())
    a, b, c, target = (graph.variable() for _ in range(4))
    wire = target
    for term in (graph.and_(a, b), c, graph.and_(a ^ 1, c), graph.and_(b, a), graph.and_(c, a)):
        wire = graph.xor(wire, term)
    assert wire == target


@pytest.mark.parametrize("engine", deciding.ENGINES, ids=lambda engine: engine.__name__)
@settings(max_examples=40)
@given(steps=STEPS, picks=st.tuples(PICKS, PICKS, PICKS))
def test_each_engine_finds_the_least_model_or_that_there_is_none(engine, steps, picks):
    graph, known = built(steps)
    (a, left), (b, right), (assumption, allowed) = (known[-1 - pick % len(known)] for pick in picks)
    with pytest.MonkeyPatch.context() as patch, graph.budget:
        patch.setattr(deciding, "ENGINES", (engine, engines.Sat))
        decision = deciding.Decision(graph, Obligations([graph.and_(a, b)], assumption, reference=[b]))
        decision.advance(10**6)
    if models := left & right & allowed:
        assert tuple(decision.model) in models
        assert tuple(decision.minimise(VARIABLES, 10**6)) == min(models)
    else:
        assert (decision.model, decision.open) == (None, [])


@pytest.mark.parametrize("value", [0, 1])
def test_a_sweep_keeps_apart_what_simulation_cannot(value):
    graph = Graph(Budget())
    first, *others = (graph.variable() for _ in range(41))
    rare = graph.all_of([literal ^ index % 2 for index, literal in enumerate(others)])
    nearly = graph.or_(first, rare) if value else graph.and_(first, rare ^ 1)
    nodes = graph.cone([nearly])
    values = Values(graph, nodes, random_columns(41), ALL_LANES)
    assert values[nearly] == values[first]
    sweep = Sweep(graph, graph.cone([first]), nodes, values)
    sweep.run()
    assert sweep.image(nearly) != sweep.image(first)


@given(STEPS, st.lists(st.tuples(PICKS, st.integers(-8, 8)), max_size=4))
def test_rewriting_leaves_nothing_just_if_the_sum_is_zero(steps, terms):
    graph, known = built(steps)
    # a + b is (a XOR b) + 2 (a AND b), and the drawn terms may spoil that.
    (a, _), (b, _), multipliers = known[-1], known[-2], {}
    drawn = [(*known[pick % len(known)], multiplier) for pick, multiplier in terms]
    for literal, *_, multiplier in [(a, 1), (b, 1), (graph.xor(a, b), -1), (graph.and_(a, b), -2), *drawn]:
        multipliers[literal] = multipliers.get(literal, 0) + multiplier
    wrong = {each for each in INPUTS if sum(multiplier for _, inputs, multiplier in drawn if each in inputs) % 8}
    left = remainder(graph, Congruence(multipliers, 3, []), 10**6)
    assert bool(left) == bool(wrong)
    if left:
        assert tuple(int(index in min(left, key=len)) for index in range(VARIABLES)) in wrong


@given(st.lists(st.tuples(st.permutations(range(4)), st.integers(0, 9)), max_size=12))
def test_flattening_keeps_the_matrix(steps):
    gates = [Gate(X, (a,), ((b, int(kind > 1)),)) if kind else Gate(H, (a,)) for (a, b, *_), kind in steps]
    before, after = (
        arrays.run(np.eye(16, dtype=complex), 4, each, Budget()) for each in (gates, flattened(gates, (), Budget()))
    )
    assert np.allclose(before, after)


def test_a_fan_out_becomes_one_gate_for_each_target():
    tree = [Gate(X, (target,), ((target // 2, 1),)) for target in range(2, 8)]
    gates = flattened([*tree[::-1], Gate(X, (1,), ((0, 1),)), *tree], (), Budget())
    assert sorted(gates, key=lambda gate: gate.targets) == [Gate(X, (target,), ((0, 1),)) for target in range(1, 8)]
