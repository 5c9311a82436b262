"""Shor's nine-qubit code corrects any Pauli error on any one qubit, for every encoded state."""

import cirq
import pytest

from pytest_autoq import assert_triple, ket, run, symbols

qubits = cirq.LineQubit.range(9)
blocks = [qubits[:3], qubits[3:6], qubits[6:]]
a, b = symbols("a b")
MESSAGE = a * ket("0") + b * ket("1")


def spread(first, second, third):
    return [cirq.CNOT(first, second), cirq.CNOT(first, third)]


def vote(first, second, third):
    """Takes the majority onto the first qubit, by measuring where the others disagree with it."""
    keys = [str(second), str(third)]
    yield spread(first, second, third)
    yield cirq.measure(second, key=keys[0]), cirq.measure(third, key=keys[1])
    yield cirq.X(first).with_classical_controls(*keys)


ENCODE = cirq.Circuit(spread(*qubits[::3]), cirq.H.on_each(qubits[::3]), (spread(*block) for block in blocks))
DECODE = cirq.Circuit((vote(*block) for block in blocks), cirq.H.on_each(qubits[::3]), vote(*qubits[::3]))


@pytest.mark.parametrize("error", [cirq.X, cirq.Y, cirq.Z, cirq.H])
def test_any_error_on_one_qubit_is_corrected(error):
    encoded = run(MESSAGE @ ket("0" * 8), ENCODE)
    damaged = encoded
    for qubit in qubits:
        damaged |= run(encoded, error(qubit))
    assert_triple(damaged, DECODE, MESSAGE @ ket("*" * 8))
