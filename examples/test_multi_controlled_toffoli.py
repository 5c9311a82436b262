"""A gate with many controls, built from Toffolis: once with clean ancillas and once with borrowed ones."""

import cirq

from pytest_autoq import assert_triple, bits, ket

WIDTH = 50
qubits = cirq.LineQubit.range(2 * WIDTH - 1)
controls, ancillas, target = qubits[:WIDTH], qubits[WIDTH:-1], qubits[-1]
# Each Toffoli adds one more control to the running AND, and the last one writes it to the target.
ladder = list(map(cirq.TOFFOLI, controls[1:], [controls[0], *ancillas], [*ancillas, target]))
c, t = bits("c", WIDTH), bits("t", 1)


def test_ancillas_are_returned_clean():
    clean = "0" * len(ancillas)
    assert_triple(ket(c, clean, t), [ladder, ladder[-2::-1]], ket(c, clean, t ^ c.all()))


def test_borrowed_ancillas_are_restored():
    borrowed = bits("borrowed", len(ancillas))
    circuit = [ladder[::-1], ladder[1:], ladder[-2::-1], ladder[1:-1]]
    assert_triple(ket(c, borrowed, t), circuit, ket(c, borrowed, t ^ c.all()))
