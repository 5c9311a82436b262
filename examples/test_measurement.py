"""Programs that measure, and act on what they saw."""

import cirq

from pytest_autoq import SQRT2, assert_triple, bits, ket, symbols

a, b = symbols("a b")
ANY_QUBIT = a * ket("0") + b * ket("1")


def test_teleportation_of_every_state():
    message, alice, bob = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(
        [cirq.H(alice), cirq.CNOT(alice, bob)],
        [cirq.CNOT(message, alice), cirq.H(message), cirq.measure(message, key="z"), cirq.measure(alice, key="x")],
        [cirq.X(bob).with_classical_controls("x"), cirq.Z(bob).with_classical_controls("z")],
    )
    assert_triple(ANY_QUBIT @ ket("00"), circuit, ket("**") @ ANY_QUBIT)


def test_a_temporary_and_is_uncomputed_by_measurement():
    """Gidney's construction. With coherent=True every branch must keep the phases between inputs, so the CZ counts."""
    x, y, both = cirq.LineQubit.range(3)
    clean = ket(bits("inputs", 2), "0")
    circuit = cirq.Circuit(
        cirq.TOFFOLI(x, y, both),
        [cirq.H(both), cirq.measure(both, key="m"), cirq.CZ(x, y).with_classical_controls("m"), cirq.reset(both)],
    )
    assert_triple(clean, circuit, clean, coherent=True)


def test_a_repetition_code_corrects_any_one_flip():
    program = """
        OPENQASM 3;
        include "stdgates.inc";
        qubit[3] data;
        qubit[2] check;
        bit[2] syndrome;
        cx data[0], check[0]; cx data[1], check[0];
        cx data[1], check[1]; cx data[2], check[1];
        syndrome = measure check;
        if (syndrome == 1) x data[0];
        if (syndrome == 3) x data[1];
        if (syndrome == 2) x data[2];
        reset check;
    """
    error = bits("error", 3)
    damaged = (a * ket(error) + b * ket(~error)).where((error & (error - 1)) == 0)
    assert_triple(damaged @ ket("00"), program, (a * ket("000") + b * ket("111")) @ ket("00"))


def test_repeat_until_success():
    """Each try applies (I + i√2·X)/√3 to q[1] with chance 3/4, and otherwise nothing (Paetznick and Svore, 2014)."""
    attempt = "h q[0]; t q[0]; cx q[0], q[1]; h q[0]; cx q[0], q[1]; t q[0]; h q[0]; failed = measure q[0];"
    program = f"""
        OPENQASM 3;
        include "stdgates.inc";
        qubit[2] q;
        bit failed;
        {attempt}
        while (failed) {{ x q[0]; {attempt} }}
    """
    wanted = ket("0") @ (ANY_QUBIT + 1j * SQRT2 * (b * ket("0") + a * ket("1")))
    assert_triple(ket("0") @ ANY_QUBIT, program, wanted, up_to="scale")
    # Without an invariant the check finds the loop's states by itself. With one it has only to confirm them.
    invariant = wanted + 1j * ket("1") @ ANY_QUBIT
    assert_triple(ket("0") @ ANY_QUBIT, program, wanted, up_to="scale", invariants=[invariant])
