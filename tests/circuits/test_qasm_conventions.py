"""The phases of U, u2 and u3: Qiskit's by default, and the specification's on request."""

import cirq
import numpy as np
import pytest

from pytest_autoq import InputError, check_equivalent, load_circuit, run_context
from pytest_autoq.circuits.loading import read_program

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\n'
FLIP = HEAD + "gate flip a {\nU(pi, 0, pi) a; gphase(-pi/2); }\nctrl @ flip q[0], q[1];"


def specified_u(theta, phi, lam):
    turn, phi, lam = np.exp(1j * np.array([theta, phi, lam]))
    return np.array([[1 + turn, -1j * lam * (1 - turn)], [1j * phi * (1 - turn), phi * lam * (1 + turn)]]) / 2


@pytest.mark.parametrize(
    ("call", "matrix"),
    [
        ("U(0.3, 0.5, 7.1)", specified_u(0.3, 0.5, 7.1)),
        ("U(-9.3, 0.5, 0.7)", specified_u(-9.3, 0.5, 0.7)),
        ("u3(0.3, 0.5, 7.1)", specified_u(0.3, 0.5, 7.1) * np.exp(-0.5j * 7.9)),
        ("u2(0.5, 0.7)", specified_u(np.pi / 2, 0.5, 0.7) * np.exp(-0.5j * (np.pi / 2 + 1.2))),
        ("u(0.3, 0.5, 0.7)", specified_u(0.3, 0.5, 0.7) * np.exp(-0.15j)),
    ],
)
def test_the_matrices_of_the_specification(call, matrix):
    a, b = cirq.LineQubit.range(2)
    circuit = load_circuit(f"{HEAD}{call} q[0];\nctrl @ {call} q[0], q[1];", u="specification")
    gate = cirq.MatrixGate(matrix)
    assert check_equivalent(circuit, [gate(a), gate(b).controlled_by(a)], up_to=None).verdict == "proved"


def test_the_option_comes_from_the_call_or_else_from_the_run_context():
    cx = HEAD + "cx q[0], q[1];"
    assert check_equivalent(FLIP, cx).verdict == "refuted"
    assert check_equivalent(load_circuit(load_circuit(FLIP), u="specification"), cx).verdict == "proved"
    with run_context.within(run_context.RunContext({"u": "specification"})):
        by_default, by_request = load_circuit(FLIP), load_circuit(FLIP, u="qiskit")
    assert check_equivalent(by_default, cx).verdict == "proved"
    assert check_equivalent(by_request, cx).verdict == "refuted"


@pytest.mark.parametrize("source", [FLIP, cirq.X(cirq.LineQubit(0))])
@pytest.mark.parametrize("u", ["spec", 3, ["qiskit"]])
def test_an_unknown_convention_is_refused(source, u):
    with pytest.raises(InputError, match='u= takes "qiskit" or "specification"'):
        load_circuit(source, u=u)


@pytest.mark.parametrize(
    "program",
    [
        HEAD + "U(0, 1, 2) q[0];\nctrl @ U(4*pi, 1, 2) q[0], q[1];",
        HEAD + "u3(1, 0.5, -0.5) q[0];\nu2(pi, 3*pi) q[0];\nctrl @ u(1, 2, 3) q[0], q[1];",
        HEAD + "gate unused a { U(1, 2, 3) a; }\nif (false) U(1, 2, 3) q[0];",
        HEAD + "gate u3(a, b, c) t { rx(a) t; }\nu3(1, 2, 3) q[0];",
        "OPENQASM 2.0;\nqreg q[1];\nU(1, 2, 3) q[0];\nu3(1, 2, 3) q[0];",
    ],
)
def test_no_other_reading_where_the_conventions_agree(program):
    assert read_program(program).other_reading is None


@pytest.mark.parametrize(
    ("body", "line", "only_global_phase"),
    [
        ("U(0, 0, 1) q[0];\nU(1, 0, 0) q[0];", 5, True),
        ("x q[0]; u2(0, pi) q[0];", 4, True),
        ("inv @ pow(2.0) @ U(1, 0, 0) q[0];\nctrl @ x q[0], q[1];", 4, True),
        ("U(1, 0, 0) q[0];\nnegctrl @ u3(0, 0, 1) q[0], q[1];", 5, False),
        ("pow(0.5) @ U(1, 0, 0) q[0];", 4, False),
        ("gate f a { U(1, 0, 0) a; }\ngate g a { f a; }\ng q[0];\nctrl @ g q[0], q[1];", 4, False),
        ("input float t;\nctrl @ U(t, 0, 0) q[0], q[1];", 5, False),
    ],
)
def test_where_the_conventions_differ(body, line, only_global_phase):
    other = read_program(HEAD + body).other_reading
    assert other.only_global_phase == only_global_phase
    assert other.warning.startswith(f"<qasm>:{line}: ")
    assert 'u="specification"' in other.warning
    assert other.read().other_reading is None


def test_the_other_reading_keeps_the_order_and_the_files_as_they_were(tmp_path):
    (tmp_path / "flip.inc").write_text("gate flip a { U(pi, 0, pi) a; gphase(-pi/2); }")
    (tmp_path / "main.qasm").write_text(HEAD + 'include "flip.inc";\nctrl @ flip q[0], q[1];')
    program = read_program(load_circuit(tmp_path / "main.qasm", qubits=[1, 0]))
    for path in tmp_path.iterdir():
        path.unlink()
    assert check_equivalent(program.other_reading.read(), HEAD + "cx q[1], q[0];").verdict == "proved"
