"""Circuits that are built in Python are held to the copies in autoq_baselines/."""

import cirq
import pytest


def fourier(width):
    qubits = cirq.LineQubit.range(width)
    circuit = cirq.Circuit()
    for index, target in enumerate(qubits):
        circuit.append(cirq.H(target))
        for distance, control in enumerate(qubits[index + 1 :], start=1):
            circuit.append(cirq.CZ(control, target) ** (1 / 2**distance))
    return circuit


@pytest.mark.parametrize("width", [2, 4])
def test_fourier(autoq_baseline, width):
    autoq_baseline(fourier(width))
