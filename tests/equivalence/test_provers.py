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
from pytest_autoq.strategies import REVERSIBLE
from pytest_autoq.verify.equivalence import arrays, automaton, cancellation, classical, dense
from pytest_autoq.verify.equivalence.claim import Proof, Witness, mask_of
from pytest_autoq.verify.equivalence.hunting import Hunter
from pytest_autoq.verify.equivalence.pairing import pair
from pytest_autoq.verify.equivalence.pauli import proving
from pytest_autoq.verify.equivalence.search import Search
from pytest_autoq.verify.equivalence.simulator import Simulator, State
from tests.equivalence import oracle

ATOL = 1e-6


def claim_of(first, second, qubits, up_to="global_phase", ignore=()):
    programs = aligned(read_program(first), read_program(second), qubits)
    return pair(programs, Budget(), up_to=up_to, inputs=None, permutation=None, ignore=ignore, atol=ATOL).claim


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


def merging(claim, budget):
    return [proving.prove(claim, tactic, budget) for tactic in proving.tactics(claim)]


def hunting(claim, budget):
    hunter = Hunter(claim, [], budget)
    return [hunter.hunt(16, 10**7), hunter.phase_witness()]


def outcomes_of_each_prover(claim, budget):
    yield from merging(claim, budget)
    yield from hunting(claim, budget)
    if not claim.has_garbage:
        yield proving.refute(claim, budget)
        yield automaton.from_both_ends(claim, budget)
    yield dense.sample(claim, 0, budget)
    yield automaton.side_by_side(claim, budget)
    yield dense.compare(claim, budget)
    yield Search(claim, budget).decide()


@pytest.mark.parametrize(
    ("up_to", "ignore"),
    [("global_phase", ()), (None, ()), ("global_phase", (1,)), ("measurement", ()), ("measurement", (0,))],
)
@settings(max_examples=50)
@given(oracle.pairs(), st.sampled_from(["all states", "all states", "an ancilla", "basis states"]))
def test_no_prover_is_wrong_and_the_complete_ones_decide(up_to, ignore, circuits, inputs):
    first, second, qubits = circuits
    width = len(qubits)
    claim = claim_of(first, second, qubits, up_to, ignore)
    left, right = oracle.unitary(first, qubits), oracle.unitary(second, qubits)
    members = None
    if inputs != "all states":
        alone = inputs == "basis states" or claim.has_garbage
        claim = replace(claim, zeros=mask_of([width - 1] * (inputs == "an ancilla")), basis_only=alone)
        members = np.eye(2**width)[:, :: 2 if inputs == "an ancilla" else 1]
        if alone and claim.phase == "shared":
            claim, up_to = replace(claim, phase="own"), "scale"
    distance = oracle.distance(left, right, up_to, ignore, members)

    with Budget() as budget:
        outcomes = list(outcomes_of_each_prover(claim, budget))

    for outcome in outcomes:
        if isinstance(outcome, Proof):
            assert distance <= outcome.error + 1e-11
        if isinstance(outcome, Witness):
            state = vector_of(outcome.input, width)
            assert np.linalg.norm(state) == pytest.approx(1)
            assert not (claim.zeros and state[1::2].any())
            # A distance of d can mean chances that differ by d².
            least = 0.4 * ATOL**2 if claim.has_garbage else 0.99 * ATOL
            assert oracle.apart(left @ state, right @ state, up_to, ignore) > least
    assert not isinstance(outcomes[-1], Proof) or outcomes[-1].error <= ATOL
    if distance > 1e-5:
        assert all(isinstance(outcome, Witness) for outcome in outcomes[-3:])
    if distance < 1e-15 or (distance < 1e-11 and not claim.has_garbage):
        assert all(isinstance(outcome, Proof) for outcome in outcomes[-2:])


@settings(max_examples=40)
@given(oracle.pairs(), st.integers(0, 3))
def test_the_simulator_gives_cirqs_state(circuits, bits):
    _, circuit, qubits = circuits
    claim = claim_of(circuit, circuit, qubits, up_to=None)
    expected = oracle.unitary(circuit, qubits)[:, index_of(bits, len(qubits))]
    for exact in {False, claim.exact}:
        state = Simulator(claim.width, Budget(), exact=exact).run(State(bits), claim.first)
        assert np.linalg.norm(vector_of(state, claim.width) - expected) <= state.error + 1e-13


@settings(max_examples=40)
@given(oracle.pairs([REVERSIBLE], oracle.REWRITES[:1], [cirq.X, cirq.CNOT]))
def test_classical_runs_find_the_first_input_that_differs(circuits):
    first, second, qubits = circuits
    claim = claim_of(first, second, qubits)
    differing = np.flatnonzero(np.abs(oracle.unitary(first, qubits) - oracle.unitary(second, qubits)).sum(axis=0) > 0.5)
    found = classical.first_difference(claim, classical.every_input(claim.free), Budget())
    sampled = classical.first_difference(claim, classical.sampled_inputs(claim.free), Budget())
    if differing.size:
        assert index_of(found, claim.width) == differing[0]
        assert index_of(sampled, claim.width) in differing
    else:
        assert found is sampled is None


@settings(max_examples=40)
@given(oracle.pairs([(cirq.CNOT,), (cirq.CNOT, cirq.SWAP, cirq.H, cirq.T, cirq.T**-1)], oracle.REWRITES[:1]))
def test_cancelling_keeps_both_matrices(circuits):
    claim, budget = claim_of(*circuits), Budget()

    def matrix(gates):
        return arrays.run(np.eye(2**claim.width, dtype=complex), claim.width, gates, budget)

    parted = cancellation.part(claim.first, claim.second, budget, ends=True)
    start, end = ([claim.first[index] for index in indices] for indices in (parted.start, parted.end))
    for gates, own in ((claim.first, parted.first), (claim.second, parted.second)):
        assert np.allclose(matrix([*start, *[gates[index] for index in own], *end]), matrix(gates))
        assert np.allclose(matrix(cancellation.without_inverse_pairs(gates, budget)), matrix(gates))
        assert np.allclose(matrix(cancellation.with_swaps_last(gates, claim.width, budget)), matrix(gates))


def test_fused_dense_runs_give_cirqs_matrix():
    qubits = cirq.LineQubit.range(8)
    circuit = cirq.testing.random_circuit(qubits, 15, 0.9, {cirq.H: 1, cirq.T: 1, cirq.CNOT: 2, cirq.CSWAP: 3}, 1)
    claim = claim_of(circuit, circuit, qubits)
    matrix = arrays.run(np.eye(256, dtype=complex), 8, claim.first, Budget())
    assert np.allclose(matrix, oracle.unitary(circuit, qubits[::-1]))
