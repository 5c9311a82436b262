"""Output sets against Cirq's simulator, and each fast path against it too."""

import random

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq import bits, check_triple, from_vector, ket, run
from pytest_autoq.automata.apply import repeats
from tests.oracle import (
    APPROXIMATE_GATES,
    EXACT_GATES,
    adder,
    automata,
    circuits,
    keys,
    sign_patterns,
    simulated,
    vector_of,
)
from tests.soundness.oracle import Op, apply
from tests.soundness.writing import as_cirq, as_qasm


def random_circuit(width, depth, gates, seed):
    domain = {gate: gate.num_qubits() for gate in gates}
    qubits = cirq.LineQubit.range(width)
    return cirq.Circuit(cirq.H.on_each(qubits), cirq.testing.random_circuit(qubits, depth, 0.9, domain, seed))


@given(st.data(), st.integers(1, 5), st.sampled_from([EXACT_GATES, EXACT_GATES + APPROXIMATE_GATES]))
def test_each_basis_state_gives_its_column(data, width, gates):
    circuit, x = data.draw(circuits(width, gates, most=14)), bits("x", width)
    outputs, matrix = run(ket(x), circuit), cirq.unitary(circuit)
    for value in data.draw(st.lists(st.integers(0, 2**width - 1), min_size=1, max_size=3)):
        assert vector_of(outputs.where(x == value)) == pytest.approx(matrix[:, value], abs=1e-10)


@given(st.data(), st.integers(1, 3))
def test_nondeterministic_sets(data, width):
    states, vectors = data.draw(automata(width).filter(lambda pair: any(map(np.any, pair[1])) and len(pair[1]) < 70))
    circuit = data.draw(circuits(width))
    outputs = run(states, circuit)
    assert keys(map(vector_of, outputs)) == keys(simulated(circuit, vector) for vector in vectors)
    assert outputs.count() == len(vectors)


@settings(max_examples=10)
@given(circuits(3, most=5))
def test_all_sign_patterns(circuit):
    matrix = cirq.unitary(circuit)
    signs = [np.array([1 - 2 * (pattern >> bit & 1) for bit in range(8)]) for pattern in range(256)]
    expected = keys(matrix @ vector for vector in signs)
    assert keys(map(vector_of, run(sign_patterns(3), circuit))) == expected
    assert bool(check_triple(sign_patterns(3), circuit, sign_patterns(3))) == (expected <= keys(signs))


def test_both_halves_of_a_sum_come_from_one_tree():
    outputs = run(sign_patterns(1), cirq.H(cirq.q(0)))
    assert keys(map(vector_of, outputs)) == keys(2**0.5 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]))


def test_sign_patterns_beyond_enumeration():
    q, signs = cirq.LineQubit.range(40), sign_patterns(40)
    keeping = [cirq.CX(q[30], q[2]), cirq.CCZ(q[0], q[7], q[39]), cirq.H(q[5]), cirq.H(q[5]), cirq.SWAP(q[1], q[9])]
    assert check_triple(signs, keeping, signs, equal=True)
    assert check_triple(signs, [*keeping, cirq.S(q[39])], signs).verdict == "refuted"
    assert check_triple(ket("*" * 40), cirq.H.on_each(q), signs.normalized())
    assert check_triple(ket("*" * 40), cirq.H.on_each(q[1:]), signs.normalized()).verdict == "refuted"


@settings(max_examples=30)
@given(circuits(4, most=6), st.integers(40, 70), circuits(4, most=3))
def test_repeated_blocks(block, repetitions, around):
    block = block + cirq.Circuit(cirq.X(cirq.q(0)) for _ in range(6))
    circuit = around + cirq.Circuit(cirq.CircuitOperation(block.freeze(), repetitions=repetitions)) + around
    matrix = cirq.unitary(around) @ np.linalg.matrix_power(cirq.unitary(block), repetitions) @ cirq.unitary(around)
    assert keys(map(vector_of, run(ket("0**1"), circuit))) == keys(matrix[:, [1, 3, 5, 7]].T)


def test_a_repeated_block_is_summarised():
    q = cirq.q(0)
    block = cirq.FrozenCircuit(cirq.H(q), cirq.T(q))
    output = run(ket("0"), cirq.CircuitOperation(block, repetitions=5000))
    assert vector_of(output) == pytest.approx(np.linalg.matrix_power(cirq.unitary(block), 5000)[:, 0], abs=1e-9)


@given(st.text("abc", max_size=9), st.text("abcd", min_size=1, max_size=12), st.integers(0, 300), st.text("abe"))
def test_stretches_spell_the_circuit(before, block, count, after):
    text = before + block * count + after
    assert "".join(text[start : start + period] * times for start, period, times in repeats.stretches(text)) == text


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("extra", [[], APPROXIMATE_GATES], ids=["exact", "approximate"])
def test_wide_levels_run_in_numpy(seed, extra):
    circuit = random_circuit(8, 40, EXACT_GATES + extra, seed)
    outputs = run(ket("*0000001"), circuit)
    assert keys(map(vector_of, outputs)) == keys(simulated(circuit, np.eye(256)[index]) for index in (1, 129))


def test_exact_coefficients_outgrow_machine_integers():
    circuit = random_circuit(7, 260, [cirq.H, cirq.T, cirq.CX, cirq.H.controlled()], 0)
    output = run(ket("0" * 7), circuit)
    result = check_triple(output, cirq.inverse(circuit), ket("0" * 7))
    assert (result.verdict, result.exact) == ("proved", True)
    assert vector_of(output) == pytest.approx(simulated(circuit, np.eye(128)[0]), abs=1e-10)


def test_a_deep_exact_circuit_outgrows_machine_integers():
    rng = random.Random(0)
    layers = [[Op("h", (q,)), Op("t", (q,)), Op("x", (q,), (), (((q + rng.randint(1, 7)) % 8, 1),))] for q in range(8)]
    ops = [op for _ in range(24) for layer in rng.sample(layers, 8) for op in layer]
    state = run(ket("0" * 8), as_qasm(ops, 8))
    assert np.allclose(vector_of(state), apply(ops, np.eye(256)[0]))


def test_a_shared_qubit_is_carried_along():
    q, x = cirq.LineQubit.range(121), bits("x", 120)
    parity = [cirq.CX(qubit, q[-1]) for qubit in q[:-1]]
    assert check_triple(ket(x, "0"), parity, ket(x, x.parity()))
    assert check_triple(ket(x, "0"), parity[1:], ket(x, x.parity())).counterexample.values == {"x": 2**119}


def test_the_order_is_improved_when_a_level_grows():
    q = cirq.LineQubit.range(44)
    # These gates do nothing, but they link every pair, so the first order is a poor one.
    decoys = [cirq.CZ(a, b) for a in q for b in q if a < b]
    pairs = [[cirq.H(a), cirq.CX(a, b)] for a, b in zip(q[:22], q[22:], strict=True)]
    output = run(ket("0" * 44), [decoys, pairs], timeout=60)
    assert output.amplitude("0110" * 5 + "01" + "0110" * 5 + "01") == pytest.approx(2**-11)
    assert output.amplitude("1" + "0" * 43) == 0


def test_registers_may_lie_one_after_another():
    a, b = bits("a", 96), bits("b", 96)
    assert check_triple(ket(a, b, "0"), adder(96), ket(a, a + b, "0"))


@pytest.mark.parametrize("seed", range(5))
def test_matrix_gates_with_controls_between_their_targets(seed):
    q, vector = cirq.LineQubit.range(5), cirq.testing.random_superposition(32, random_state=seed)
    gate = cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=seed))
    circuit = cirq.Circuit(gate(q[4], q[0], q[2]).controlled_by(q[3], q[1], control_values=[0, 1]))
    assert vector_of(run(from_vector(vector), circuit)) == pytest.approx(simulated(circuit, vector), abs=1e-10)


def test_a_controlled_permutation_that_leaves_a_quarter_of_its_matrix_empty():
    ops = [Op("add", (0, 1), (1, 2), ((2, 1),))]
    state = np.arange(1.0, 9.0)
    assert check_triple(from_vector(state), as_cirq(ops, 3), from_vector(apply(ops, state)))
