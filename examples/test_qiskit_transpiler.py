"""Qiskit's transpiler, routing onto a line with spare qubits. The layout is read from the transpiled circuit."""

import pytest

from pytest_autoq import assert_equivalent, check_equivalent, ket

qiskit = pytest.importorskip("qiskit")
qasm2 = pytest.importorskip("qiskit.qasm2")


def adder(width):
    """Cuccaro's ripple-carry adder on a, b and a carry."""
    return qiskit.synthesis.adder_ripple_c04(width, kind="fixed")


def transpiled(circuit, level, **options):
    basis = ["rz", "sx", "x", "cx"]
    return qiskit.transpile(circuit, basis_gates=basis, optimization_level=level, seed_transpiler=1, **options)


@pytest.mark.autoq_equiv
@pytest.mark.parametrize("level", range(4))
def test_routing(level):
    circuit = adder(16)
    return circuit, transpiled(circuit, level, coupling_map=qiskit.transpiler.CouplingMap.from_line(40))


def test_exported_text_has_no_layout():
    """The measurements still say which qubit is which, if the circuit starts where it did."""
    circuit = adder(4)
    circuit.measure_all()
    line = qiskit.transpiler.CouplingMap.from_line(9)
    text = qasm2.dumps(transpiled(circuit, 3, coupling_map=line, initial_layout=list(range(9))))
    assert_equivalent(circuit, text, up_to="measurement")


def test_the_transpiler_takes_idle_qubits_for_clean_ancillas():
    circuit = qiskit.QuantumCircuit(10)
    circuit.mcx([0, 1, 2, 3, 4], 5)
    by_default = transpiled(circuit, 1)
    assert "qubits_initially_zero=False" in str(check_equivalent(circuit, by_default))
    assert_equivalent(circuit, by_default, inputs=ket("****** 0000"))
    assert_equivalent(circuit, transpiled(circuit, 1, qubits_initially_zero=False))
