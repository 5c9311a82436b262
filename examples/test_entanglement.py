"""Bell and GHZ states: one input, and then every basis input."""

import cirq
import pytest

from pytest_autoq import SQRT2, assert_triple, bits, ket, phase


@pytest.mark.autoq_triple(ket("00"), (ket("00") + ket("11")).normalized())
def test_bell():
    a, b = cirq.LineQubit.range(2)
    return cirq.Circuit(cirq.H(a), cirq.CNOT(a, b))


def ghz(width):
    first, *others = cirq.LineQubit.range(width)
    return cirq.Circuit(cirq.H(first), (cirq.CNOT(first, other) for other in others))


def test_ghz_on_a_thousand_qubits():
    assert_triple(ket("0" * 1000), ghz(1000), (ket("0" * 1000) + ket("1" * 1000)) / SQRT2)


def test_ghz_from_every_basis_state():
    sign, rest = bits("sign", 1), bits("rest", 99)
    assert_triple(ket(sign, rest), ghz(100), (ket("0", rest) + phase(sign, 2) * ket("1", ~rest)) / SQRT2)
