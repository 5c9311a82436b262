"""Cirq's standard transformers keep the meaning of every circuit that Hypothesis draws."""

from functools import partial

import cirq
import networkx
import pytest
from hypothesis import given, settings

from pytest_autoq import assert_equivalent
from pytest_autoq.strategies import CLIFFORD_T, ROTATIONS, circuits

TRANSFORMERS = {
    "eject_z": cirq.eject_z,
    "eject_phased_paulis": cirq.eject_phased_paulis,
    "merge_single_qubit_gates": cirq.merge_single_qubit_gates_to_phxz,
    "merge_two_qubit_unitaries": partial(cirq.merge_k_qubit_unitaries, k=2),
    "expand_composite": cirq.expand_composite,
    "to_cz": partial(cirq.optimize_for_target_gateset, gateset=cirq.CZTargetGateset()),
}


@pytest.mark.autoq_equiv
@pytest.mark.parametrize("name", TRANSFORMERS)
@settings(max_examples=20, deadline=None)
@given(circuit=circuits(gates=CLIFFORD_T + ROTATIONS))
def test_transformer(name, circuit):
    return circuit, TRANSFORMERS[name](circuit)


def test_router():
    """The router moves qubits about, and `permutation` says where each one ends."""
    qubits = cirq.LineQubit.range(12)
    circuit = cirq.Circuit(cirq.H(qubits[0]), [[cirq.CNOT(qubits[0], qubit), cirq.T(qubit)] for qubit in qubits[1:]])
    line = networkx.path_graph(qubits)
    stay = cirq.HardCodedInitialMapper({qubit: qubit for qubit in qubits})
    routed, _, final_places = cirq.RouteCQC(line).route_circuit(circuit, initial_mapper=stay)
    assert_equivalent(circuit, routed, permutation=final_places)
