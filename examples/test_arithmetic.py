"""Reversible arithmetic, each circuit against the function that it should compute."""

import cirq

from pytest_autoq import assert_triple, bits, ket, select


def stages(a, b, carry):
    """From the least significant bit up: the carry into a position, and the two bits there."""
    return list(zip([carry, *a[:0:-1]], b[::-1], a[::-1], strict=True))


def carries(a, b, carry):
    """Leaves the carry out of a + b on the first qubit of a (Cuccaro, Draper, Kutin and Moulton, 2004)."""
    return [[cirq.CNOT(x, y), cirq.CNOT(x, c), cirq.TOFFOLI(c, y, x)] for c, y, x in stages(a, b, carry)]


def test_adder():
    qubits, a, b = cirq.LineQubit.range(129), bits("a", 64), bits("b", 64)
    registers = qubits[:64], qubits[64:128], qubits[128]
    sums = [[cirq.TOFFOLI(c, y, x), cirq.CNOT(x, c), cirq.CNOT(c, y)] for c, y, x in stages(*registers)[::-1]]
    assert_triple(ket(a, b, "0"), [carries(*registers), sums], ket(a, a + b, "0"))


def test_comparator():
    qubits, a, b = cirq.LineQubit.range(130), bits("a", 64), bits("b", 64)
    # ~a + b carries just when a < b.
    compute = [cirq.X.on_each(qubits[:64]), carries(qubits[:64], qubits[64:128], qubits[128])]
    circuit = [compute, cirq.CNOT(qubits[0], qubits[129]), cirq.inverse(compute)]
    assert_triple(ket(a, b, "00"), circuit, ket(a, b, "0", a < b))


def test_modular_multiplier():
    """Shor's multiplier by 7 modulo 15, under a control: 7x = -8x, and doubling rotates the bits."""
    control, *register = cirq.LineQubit.range(5)
    times_seven = [*map(cirq.SWAP, register[:0:-1], register[-2::-1]), *cirq.X.on_each(register)]
    c, x = bits("c", 1), bits("x", 4)
    product = (x.resize(7) * 7 % 15).resize(4)
    circuit = [gate.controlled_by(control) for gate in times_seven]
    assert_triple(ket(c, x).where((x > 0) & (x < 15)), circuit, ket(c, select(c, product, x)))


def test_table_lookup():
    table, qubits = [3, 1, 4, 1, 5, 9, 2, 6], cirq.LineQubit.range(7)
    circuit = [
        cirq.X(qubit).controlled_by(*qubits[:3], control_values=cirq.big_endian_int_to_bits(index, bit_count=3))
        for index, entry in enumerate(table)
        for qubit, bit in zip(qubits[3:], f"{entry:04b}", strict=True)
        if bit == "1"
    ]
    address, data = bits("address", 3), bits("data", 4)
    assert_triple(ket(address, data), circuit, ket(address, data ^ address.lookup(table, 4)))
