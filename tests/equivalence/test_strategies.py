import cirq
import numpy as np
import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument

from pytest_autoq import ket
from pytest_autoq.strategies import ROTATIONS, circuits, mutants, states
from tests.equivalence import oracle


@settings(max_examples=40)
@given(circuits(min_qubits=2, max_qubits=3, gates=[cirq.H, cirq.CZ], min_depth=2, max_depth=5))
def test_circuits_keep_to_their_options(circuit):
    assert 2 <= len(circuit) <= 5
    assert circuit.all_qubits() <= set(cirq.LineQubit.range(3))
    assert {operation.gate for operation in circuit.all_operations()} <= {cirq.H, cirq.CZ}


def test_circuits_shrink():
    found = find(circuits(), lambda circuit: any(len(operation.qubits) == 2 for operation in circuit.all_operations()))
    assert found == cirq.Circuit(cirq.CNOT(*cirq.LineQubit.range(2)))


@settings(max_examples=60)
@given(circuits(max_depth=4) | circuits(cirq.GridQubit.rect(1, 2), gates=ROTATIONS, max_depth=3), st.data())
def test_no_mutant_is_equivalent(circuit, data):
    mutant = data.draw(mutants(circuit))
    qubits = sorted(mutant.all_qubits())
    assert oracle.distance(oracle.unitary(circuit, qubits), oracle.unitary(mutant, qubits)) > 1e-4


@settings(max_examples=30)
@given(states(3))
def test_states_have_length_one(state):
    assert np.linalg.norm(oracle.vector(state)) == pytest.approx(1)


def test_states_shrink():
    assert find(states(2), lambda _: True) == ket("00")


@pytest.mark.parametrize(
    "make",
    [
        lambda: circuits(0),
        lambda: circuits(2, max_qubits=3),
        lambda: circuits(1, gates=[cirq.CNOT]),
        lambda: circuits(gates=["h"]),
        lambda: circuits(min_depth=3, max_depth=2),
        lambda: states(0),
        lambda: mutants("qreg q[1];"),
    ],
)
def test_misuse_is_refused(make):
    with pytest.raises(InvalidArgument):
        make()
