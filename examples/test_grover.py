"""Grover's search: exact amplitudes for one oracle, and a bound on success for all of them."""

import math

import cirq

from pytest_autoq import SQRT2, assert_triple, bits, ket, probability, sum_over


def grover(marked, search):
    """Searches for the value that the register `marked` holds."""
    compare = [[cirq.CNOT(bit, qubit), cirq.X(qubit)] for bit, qubit in zip(marked, search, strict=True)]
    flip_all_ones = cirq.Z(search[-1]).controlled_by(*search[:-1])
    diffuse = [cirq.H.on_each(search), cirq.X.on_each(search)]
    one_round = cirq.FrozenCircuit(compare, flip_all_ones, cirq.inverse(compare), diffuse, flip_all_ones, diffuse[::-1])
    rounds = int(math.pi / 4 * 2 ** (len(search) / 2))
    return cirq.Circuit(cirq.H.on_each(search), cirq.CircuitOperation(one_round, repetitions=rounds))


def test_exact_amplitudes():
    qubits, other = cirq.LineQubit.range(6), bits("other", 3)
    found = (11 * ket("101") - sum_over(other, ket(other).where(other != 0b101))) / SQRT2**7
    assert_triple(ket("101 000"), grover(qubits[:3], qubits[3:]), ket("101") @ found)


def test_every_oracle_on_16_bits():
    qubits, x = cirq.LineQubit.range(32), bits("x", 16)
    assert_triple(ket(x, "0" * 16), grover(qubits[:16], qubits[16:]), probability("*" * 16, x) >= 0.9999)
