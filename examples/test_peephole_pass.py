"""A peephole pass with a planted bug, which Hypothesis finds and shrinks."""

import cirq
import pytest
from hypothesis import given, settings

from pytest_autoq import RefutedError, assert_equivalent
from pytest_autoq.strategies import circuits

SELF_INVERSE = (cirq.X, cirq.H, cirq.CNOT)
CIRCUITS = circuits(max_qubits=3, gates=[*SELF_INVERSE, cirq.T])


def cancel_pairs(circuit, same):
    """Drops a self-inverse gate together with the one before it on its qubits, if `same` says that they match."""
    operations, dropped = list(circuit.all_operations()), set()
    for index, operation in enumerate(operations):
        before = max((i for i in range(index) if set(operations[i].qubits) & set(operation.qubits)), default=None)
        if before not in (None, *dropped) and operation.gate in SELF_INVERSE and same(operations[before], operation):
            dropped |= {before, index}
    return cirq.Circuit(operation for index, operation in enumerate(operations) if index not in dropped)


def same_operation(first, second):
    return first == second


def same_gate_and_qubits(first, second):
    """The bug: CNOT(a, b) and CNOT(b, a) have the same set of qubits."""
    return first.gate == second.gate and set(first.qubits) == set(second.qubits)


@pytest.mark.autoq_equiv
@settings(max_examples=50, deadline=None)
@given(CIRCUITS)
def test_the_sound_pass(circuit):
    return circuit, cancel_pairs(circuit, same_operation)


def test_the_planted_bug_is_found_and_shrunk():
    tried = []

    @settings(max_examples=500, deadline=None, database=None)
    @given(CIRCUITS)
    def the_faulty_pass(circuit):
        tried.append(circuit)
        assert_equivalent(circuit, cancel_pairs(circuit, same_gate_and_qubits))

    with pytest.raises(RefutedError) as raised:
        the_faulty_pass()

    print(tried[-1], raised.value, sep="\n")  # Shown by pytest -s.
    assert len(list(tried[-1].all_operations())) <= 3
