import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from qiskit.circuit import library
from qiskit.quantum_info import Operator

from pytest_autoq import operators
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.standard_gates import STANDARD_GATES
from tests.circuits.oracles import assert_close, qiskit_unitary, unitary

QISKIT = {name: gate.base_class for name, gate in library.get_standard_gate_name_mapping().items()} | {
    "U": library.UGate,
    "CX": library.CXGate,
    "cnot": library.CXGate,
    "phase": library.PhaseGate,
    "cphase": library.CPhaseGate,
    "gphase": library.GlobalPhaseGate,
    "u0": lambda _: library.IGate(),
    "c3x": library.C3XGate,
    "c4x": library.C4XGate,
    "c3sqrtx": library.C3SXGate,
    "rc3x": library.RC3XGate,
    "csxdg": lambda: library.SXdgGate().control(annotated=True),
    "U1q": library.RGate,
    "Rz": library.RZGate,
    "RZZ": library.RZZGate,
    "Rxxyyzz": lambda x, y, z: (
        Operator(library.RXXGate(x)) @ Operator(library.RYYGate(y)) @ Operator(library.RZZGate(z))
    ),
    "ZZ": lambda: library.RZZGate(math.pi / 2),
}
ANGLES = [(0.3, -1.1, 7.9, 2.2), (-0.3 * math.pi, 2.3 * math.pi, 0.0, 1.0), (math.pi, 0.0, math.pi, -math.pi / 2)]


def call(name, angles, modifier="", controls=0):
    width = STANDARD_GATES[name].width + controls
    operands = ", ".join(f"q[{index}]" for index in range(width))
    return f"OPENQASM 3;\nqubit[{width}] q;\n{modifier}{name}({', '.join(map(str, angles))}) {operands};\n"


@pytest.mark.parametrize("name", STANDARD_GATES)
def test_matrix_is_qiskits_plain_and_modified(name):
    for angles in {angles[: STANDARD_GATES[name].angles] for angles in ANGLES}:
        matrix = qiskit_unitary(QISKIT[name](*angles))
        on, off, identity = np.diag([0, 1]), np.diag([1, 0]), np.eye(len(matrix))
        assert_close(unitary(call(name, angles)), matrix)
        assert_close(unitary(call(name, angles, "ctrl @ ", 1)), np.kron(on, matrix) + np.kron(off, identity))
        assert_close(unitary(call(name, angles, "negctrl @ ", 1)), np.kron(off, matrix) + np.kron(on, identity))
        assert_close(unitary(call(name, angles, "inv @ ")), matrix.conj().T)
        assert_close(unitary(call(name, angles, "pow(-3) @ ")), np.linalg.matrix_power(matrix, -3))
        values, vectors = np.linalg.eig(matrix)
        turns = np.where(np.abs(values + 1) < 1e-9, math.pi, np.angle(values))
        principal = vectors @ np.diag(np.exp(0.3j * turns)) @ np.linalg.inv(vectors)
        assert_close(unitary(call(name, angles, "pow(0.3) @ ")), principal)


@pytest.mark.parametrize("name", [name for name, gate in STANDARD_GATES.items() if gate.angles])
def test_symbolic_angles_bind_to_the_same_matrix(name):
    values = dict(zip("abcd"[: STANDARD_GATES[name].angles], ANGLES[0], strict=False))
    text = call(name, values, "ctrl @ ", 1).replace("qubit", "".join(f"input float {n};" for n in values) + "qubit")
    assert_close(unitary(text, values), unitary(call(name, values.values(), "ctrl @ ", 1)))


@pytest.mark.parametrize(
    ("written", "shared"),
    [("u3(pi,0,pi)", "X"), ("u2(0,pi)", "H"), ("p(pi/4)", "T"), ("u1(-3*pi/2)", "S"), ("pow(2) @ s", "Z"), ("y", "Y")],
)
def test_gates_that_equal_a_shared_operator_use_it(written, shared):
    (gate,) = read_program(f"qreg q[1]; {written} q[0];").body.instructions
    assert gate.operator is getattr(operators, shared)


def test_angles_are_exact_when_simple_and_never_rounded_to_zero():
    text = "qreg q[1];\np(0.7853981633974483) q[0];\np(pi/2^60) q[0];\np(1e-30) q[0];\np(pi*0.3) q[0];\n"
    angles = [gate.operator.factors[0][1] for gate in read_program(text).body.instructions]
    assert angles == [Fraction(1, 4), Fraction(1, 2**60), 1e-30 / math.pi, pytest.approx(0.3)]
    assert list(map(type, angles)) == [Fraction, Fraction, float, float]


def test_huge_angles_keep_their_digits():
    assert_close(unitary("qreg q[1]; rz(1e15) q[0];"), qiskit_unitary(library.RZGate(1e15)))
    assert_close(unitary("qreg q[1]; p(2^70*pi) q[0];"), np.eye(2))


def test_the_manual_lists_every_gate():
    page = (Path(__file__).parents[2] / "docs" / "circuits.md").read_text(encoding="utf-8")
    assert [name for name in STANDARD_GATES if f"`{name}`" not in page and f"`{name}(" not in page] == []
