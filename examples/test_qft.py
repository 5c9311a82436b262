"""The quantum Fourier transform against its formula, with exact phases."""

import cirq

from pytest_autoq import SQRT2, assert_triple, bits, ket, phase, sum_over


def fourier(value, width):
    k = bits("k", width)
    return sum_over(k, phase(value * k, 2**width) * ket(k)) / SQRT2**width


def test_every_input_on_8_qubits():
    x = bits("x", 8)
    assert assert_triple(ket(x), cirq.qft(*cirq.LineQubit.range(8)), fourier(x, 8)).exact


def test_one_input_on_64_qubits():
    value = 0xC0FFEE_0000_BEEF_01
    assert assert_triple(ket(f"{value:064b}"), cirq.qft(*cirq.LineQubit.range(64)), fourier(value, 64)).exact
