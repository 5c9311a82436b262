"""Each prover alone against dense matrices."""

from dataclasses import replace

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.alignment import aligned
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.simulation import arrays
from pytest_autoq.simulation.product_states import Simulator, State
from pytest_autoq.strategies import REVERSIBLE
from pytest_autoq.verify.equivalence import cancellation
from pytest_autoq.verify.equivalence.miter import Proof, Witness, mask_of
from pytest_autoq.verify.equivalence.pairing import pair
from pytest_autoq.verify.equivalence.problem import Search
from pytest_autoq.verify.equivalence.stimuli import StimulusSearch
from pytest_autoq.verify.provers import bit_sliced, dense, miter_automata, pauli_merging
from tests.equivalence import oracle

ATOL = 1e-6


def miter_of(first, second, qubits, up_to="global_phase", ignore=()):
    programs = aligned(read_program(first), read_program(second), qubits)
    return pair(programs, Budget(), up_to=up_to, inputs=None, permutation=None, ignore=ignore, atol=ATOL).miter


def index_of(bits, width):
    return int(f"{bits:0{width}b}"[::-1], 2)


def vector_of(state, width):
    terms = {state.bits: complex(state.scalar)}
    for _, amplitudes in state.factors:
        terms = {key | own: value * complex(each) for key, value in terms.items() for own, each in amplitudes.items()}
    dense_vector = np.zeros(2**width, complex)
    for key, value in terms.items():
        dense_vector[index_of(key, width)] = value
    return dense_vector


def merging(miter, budget):
    return [pauli_merging.prove(miter, tactic, budget) for tactic in pauli_merging.tactics(miter)]


def hunting(miter, budget):
    hunter = StimulusSearch(miter, [], budget)
    return [hunter.hunt(16, 10**7), hunter.phase_witness()]


def outcomes_of_each_prover(miter, budget):
    yield from merging(miter, budget)
    yield from hunting(miter, budget)
    if not miter.has_garbage:
        yield pauli_merging.refute(miter, budget)
        yield miter_automata.alternating_miter(miter, budget)
    yield dense.sample(miter, 0, budget)
    yield miter_automata.side_by_side(miter, budget)
    yield dense.compare(miter, budget)
    yield Search(miter, budget).decide()


@pytest.mark.parametrize(
    ("up_to", "ignore"),
    [("global_phase", ()), (None, ()), ("global_phase", (1,)), ("measurement", ()), ("measurement", (0,))],
)
@settings(max_examples=50)
@given(oracle.pairs(), st.sampled_from(["all states", "all states", "an ancilla", "basis states"]))
def test_no_prover_is_wrong_and_the_complete_ones_decide(up_to, ignore, circuits, inputs):
    first, second, qubits = circuits
    width = len(qubits)
    miter = miter_of(first, second, qubits, up_to, ignore)
    left, right = oracle.unitary(first, qubits), oracle.unitary(second, qubits)
    members = None
    if inputs != "all states":
        alone = inputs == "basis states" or miter.has_garbage
        miter = replace(miter, zeros=mask_of([width - 1] * (inputs == "an ancilla")), basis_only=alone)
        members = np.eye(2**width)[:, :: 2 if inputs == "an ancilla" else 1]
        if alone and miter.phase == "shared":
            miter, up_to = replace(miter, phase="own"), "scale"
    distance = oracle.distance(left, right, up_to, ignore, members)

    with Budget() as budget:
        outcomes = list(outcomes_of_each_prover(miter, budget))

    for outcome in outcomes:
        if isinstance(outcome, Proof):
            assert distance <= outcome.error + 1e-11
        if isinstance(outcome, Witness):
            state = vector_of(outcome.input, width)
            assert np.linalg.norm(state) == pytest.approx(1)
            assert not (miter.zeros and state[1::2].any())
            # A distance of d can mean chances that differ by d².
            least = 0.4 * ATOL**2 if miter.has_garbage else 0.99 * ATOL
            assert oracle.apart(left @ state, right @ state, up_to, ignore) > least
    assert not isinstance(outcomes[-1], Proof) or outcomes[-1].error <= ATOL
    if distance > 1e-5:
        assert all(isinstance(outcome, Witness) for outcome in outcomes[-3:])
    if distance < 1e-15 or (distance < 1e-11 and not miter.has_garbage):
        assert all(isinstance(outcome, Proof) for outcome in outcomes[-2:])


@settings(max_examples=40)
@given(oracle.pairs(), st.integers(0, 3))
def test_the_simulator_gives_cirqs_state(circuits, bits):
    _, circuit, qubits = circuits
    miter = miter_of(circuit, circuit, qubits, up_to=None)
    expected = oracle.unitary(circuit, qubits)[:, index_of(bits, len(qubits))]
    for exact in {False, miter.exact}:
        state = Simulator(miter.width, Budget(), exact=exact).run(State(bits), miter.first)
        assert np.linalg.norm(vector_of(state, miter.width) - expected) <= state.error + 1e-13


@settings(max_examples=40)
@given(oracle.pairs([REVERSIBLE], oracle.REWRITES[:1], [cirq.X, cirq.CNOT]))
def test_classical_runs_find_the_first_input_that_differs(circuits):
    first, second, qubits = circuits
    miter = miter_of(first, second, qubits)
    differing = np.flatnonzero(np.abs(oracle.unitary(first, qubits) - oracle.unitary(second, qubits)).sum(axis=0) > 0.5)
    found = bit_sliced.first_difference(miter, bit_sliced.every_input(miter.free), Budget())
    sampled = bit_sliced.first_difference(miter, bit_sliced.sampled_inputs(miter.free), Budget())
    if differing.size:
        assert index_of(found, miter.width) == differing[0]
        assert index_of(sampled, miter.width) in differing
    else:
        assert found is sampled is None


@settings(max_examples=40)
@given(oracle.pairs([(cirq.CNOT,), (cirq.CNOT, cirq.SWAP, cirq.H, cirq.T, cirq.T**-1)], oracle.REWRITES[:1]))
def test_cancelling_keeps_both_matrices(circuits):
    miter, budget = miter_of(*circuits), Budget()

    def matrix(gates):
        return arrays.run(np.eye(2**miter.width, dtype=complex), miter.width, gates, budget)

    parted = cancellation.part(miter.first, miter.second, budget, ends=True)
    start, end = ([miter.first[index] for index in indices] for indices in (parted.start, parted.end))
    for gates, own in ((miter.first, parted.first), (miter.second, parted.second)):
        assert np.allclose(matrix([*start, *[gates[index] for index in own], *end]), matrix(gates))
        assert np.allclose(matrix(cancellation.without_inverse_pairs(gates, budget)), matrix(gates))
        assert np.allclose(matrix(cancellation.with_swaps_last(gates, miter.width, budget)), matrix(gates))


def test_fused_dense_runs_give_cirqs_matrix():
    qubits = cirq.LineQubit.range(8)
    circuit = cirq.testing.random_circuit(qubits, 15, 0.9, {cirq.H: 1, cirq.T: 1, cirq.CNOT: 2, cirq.CSWAP: 3}, 1)
    miter = miter_of(circuit, circuit, qubits)
    matrix = arrays.run(np.eye(256, dtype=complex), 8, miter.first, Budget())
    assert np.allclose(matrix, oracle.unitary(circuit, qubits[::-1]))
