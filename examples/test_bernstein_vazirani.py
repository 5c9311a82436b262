"""Bernstein-Vazirani finds a secret with one query."""

import cirq

from pytest_autoq import assert_triple, bits, ket


def test_one_secret():
    secret = "1011" * 25
    *query, answer = cirq.LineQubit.range(len(secret) + 1)
    oracle = [cirq.CNOT(qubit, answer) for qubit, bit in zip(query, secret, strict=True) if bit == "1"]
    circuit = cirq.Circuit(cirq.H.on_each(query), oracle, cirq.H.on_each(query))
    assert_triple(ket("0" * len(secret), "-"), circuit, ket(secret, "-"))


def test_every_secret():
    """The secret sits in a register of its own, which the oracle reads."""
    secret, qubits = bits("secret", 100), cirq.LineQubit.range(201)
    held, query, answer = qubits[:100], qubits[100:200], qubits[200]
    oracle = [cirq.TOFFOLI(bit, qubit, answer) for bit, qubit in zip(held, query, strict=True)]
    circuit = cirq.Circuit(cirq.H.on_each(query), oracle, cirq.H.on_each(query))
    assert_triple(ket(secret, "0" * 100, "-"), circuit, ket(secret, secret, "-"))
