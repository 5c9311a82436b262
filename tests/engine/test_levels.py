"""The automaton that gates act on, and the fast paths that must give the same function for less work."""

import random

import pytest

from pytest_autoq.amplitudes.arithmetic import ApproximateArithmetic, ExactArithmetic
from pytest_autoq.amplitudes.exact import IMAGINARY, ONE
from pytest_autoq.automata.apply import dense, repeats
from pytest_autoq.automata.apply.evolution import GateList, evolve
from pytest_autoq.automata.apply.transformers import Transformers
from pytest_autoq.automata.diagrams.levels import Levels
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram
from pytest_autoq.automata.ordering import reordering
from pytest_autoq.budget import Budget
from pytest_autoq.operators import Gate, H, T, X


def cx(control, target):
    return Gate(X, (target,), ((control, 1),))


def edge_of(diagram, amplitudes):
    edges = [diagram.constant(amplitude) for amplitude in amplitudes]
    for level in reversed(range(len(diagram.variables))):
        edges = [diagram.make(level, *edges[start : start + 2]) for start in range(0, len(edges), 2)]
    return edges[0]


def zeros(width, arithmetic=ExactArithmetic):
    diagram = DecisionDiagram(range(width), arithmetic(), Budget())
    return Levels(diagram, (0, diagram.cube(dict.fromkeys(range(width), 0))), range(width))


def amplitudes_of(levels):
    width = len(levels.variables)
    diagram = DecisionDiagram(range(width), levels.arithmetic, Budget())
    edge = levels.exported(diagram)
    places = [dict(enumerate(map(int, f"{index:0{width}b}"))) for index in range(2**width)]
    return [diagram.number(diagram.value_at(edge, place)) for place in places]


def one_by_one(levels, gates):
    """Applies the gates by no fast path."""
    transformers = Transformers(levels)
    for gate in gates:
        transformers.apply(gate)
    return levels


def evolved(levels, gates):
    evolve(levels, GateList(gates))
    return levels


def test_exchanging_levels_keeps_every_weight():
    diagram = DecisionDiagram(range(3), ExactArithmetic(), Budget())
    edge = edge_of(diagram, [ONE, IMAGINARY, ONE * -2, ONE * 4, IMAGINARY * 2, -ONE, ONE * 8, IMAGINARY * -4])
    levels = Levels(diagram, edge, range(3))
    for variable in (0, 1, 2):
        levels.move(variable, 2)
        assert not diagram.subtract(levels.exported(diagram), edge)[1]


@pytest.mark.parametrize(("low", "high"), [(3 << 60, 1), (1, 3 << 60), (1, (1 << 62) - 1)])
def test_making_room_in_an_array_of_integers_keeps_its_values(low, high):
    diagram = DecisionDiagram([0], ExactArithmetic(), Budget())
    levels = Levels(diagram, edge_of(diagram, [ONE * low, ONE * high]), [0])
    assert dense.run(levels, [Gate(H, (0,))] * 3, 0) == 3
    assert amplitudes_of(levels) == [(ONE * total).times_sqrt2(-1) for total in (low + high, low - high)]


@pytest.mark.parametrize("arithmetic", [ExactArithmetic, ApproximateArithmetic])
def test_an_array_saves_work_once_the_levels_are_wide(arithmetic):
    draw = random.Random(0)
    pairs = [draw.sample(range(8), 2) for _ in range(150)]
    gates = [gate for a, b in pairs for gate in (Gate(H, (a,)), Gate(T, (a,)), cx(a, b))]
    fast, slow = evolved(zeros(8, arithmetic), gates), one_by_one(zeros(8, arithmetic), gates)
    assert dense.pays(slow, len(gates))
    assert not dense.pays(zeros(8, arithmetic), len(gates))
    assert fast.budget.spent < slow.budget.spent / 2
    assert list(map(complex, amplitudes_of(fast))) == pytest.approx(list(map(complex, amplitudes_of(slow))), abs=1e-9)


def test_a_summary_applies_its_block_only_until_the_iterates_are_dependent():
    levels, block, runs = zeros(1), [Gate(H, (0,)), Gate(T, (0,))], []
    assert repeats.summarise(levels, lambda: runs.append(one_by_one(levels, block)), 100) == 100
    assert len(runs) == 2
    assert amplitudes_of(levels) == amplitudes_of(one_by_one(zeros(1), block * 100))


def test_a_repeated_block_takes_less_work_than_it_has_gates():
    gates = [Gate(H, (0,)), Gate(T, (0,))] * 5000
    assert evolved(zeros(1), gates).budget.spent < len(gates)


def test_carrying_a_shared_qubit_saves_work():
    gates = [cx(qubit, 120) for qubit in range(120)]
    assert reordering.tour(zeros(121), gates, 0) == (120, 120)
    fast, slow = evolved(zeros(121), gates), one_by_one(zeros(121), gates)
    assert fast.variables == slow.variables
    assert fast.budget.spent < slow.budget.spent / 2


def test_sifting_brings_entangled_pairs_together():
    gates = [gate for qubit in range(12) for gate in (Gate(H, (qubit,)), cx(qubit, qubit + 12))]
    assert evolved(zeros(24), gates).size < 1000 < 2**12 < one_by_one(zeros(24), gates).size
