"""A test that fails on purpose. pytest collects it only by name: pytest examples/planted_bug.py"""

import cirq

from pytest_autoq import assert_triple, bits, ket


def test_increment():
    q, x = cirq.LineQubit.range(32), bits("x", 32)
    circuit = [cirq.X(q[i]).controlled_by(*q[i + 1 :]) for i in range(32)]
    circuit[3] = cirq.X(q[3]).controlled_by(*q[5:])  # The bug: one control is missing.
    assert_triple(ket(x), circuit, ket(x + 1))
