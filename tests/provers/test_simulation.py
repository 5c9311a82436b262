"""The simulators and reductions that the equivalence provers share."""

import cirq
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq.budget import Budget
from pytest_autoq.simulation import arrays
from pytest_autoq.simulation.product_states import Simulator, State
from pytest_autoq.verify.equivalence import cancellation
from tests.equivalence import oracle
from tests.provers.harness import index_of, miter_of, vector_of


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
