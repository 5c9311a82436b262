import subprocess
import sys

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

from pytest_autoq import InputError, load_circuit
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.measurements import split_final_measurements
from pytest_autoq.circuits.qasm import read_qasm
from tests.circuits.oracles import assert_close, outputs, qiskit_unitary, unitary

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q;\n'


def by_qiskit(text):
    if "OPENQASM 3" in text:
        return qasm3.loads(text)
    return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def gates(source):
    return read_program(source).body.instructions


def test_public_files_give_qiskits_state(corpus):
    kinds = dict(line.split("\t")[:2] for line in (corpus / "qasmbench" / "expected.tsv").read_text().splitlines())
    paths = [*(corpus / "qasmbench").glob("*.qasm"), *(corpus.parent / "cases").glob("*/*.qasm")]
    assert len(paths) > 70
    for path in paths:
        kind = kinds.get(path.stem.removesuffix("_transpiled"))
        if kind == "malformed":
            with pytest.raises(InputError, match=rf"{path.name}:\d+:9: 'q' is not declared"):
                load_circuit(path)
        elif kind == "dynamic":
            assert len(load_circuit(path)) > 0
        else:
            program, _ = split_final_measurements(read_program(path))
            reference = by_qiskit(path.read_text(encoding="utf-8")).remove_final_measurements(inplace=False)
            expected = Statevector(reference).reverse_qargs().data
            assert_close(outputs(program, np.eye(len(expected), 1))[:, 0], expected)


@settings(max_examples=15)
@given(st.integers(0, 9999))
def test_what_exporters_write(seed):
    circuit = random_circuit(4, 4, seed=seed)
    for text in (qasm2.dumps(circuit), qasm3.dumps(circuit)):
        cirq.testing.assert_allclose_up_to_global_phase(unitary(text), qiskit_unitary(circuit), atol=1e-8)
    assert_close(unitary(text), qiskit_unitary(by_qiskit(text)))
    other = cirq.testing.random_circuit(3, 6, 1, random_state=seed)
    for version in ("2.0", "3.0"):
        cirq.testing.assert_allclose_up_to_global_phase(
            unitary(other.to_qasm(version=version)), other.unitary(), atol=1e-8
        )


def expressions(operators):
    leaves = st.sampled_from(["pi", "1", "2", "3", "0.5", "1e-1", ".25", "2."])
    return st.recursive(
        leaves,
        lambda inner: st.one_of(
            st.tuples(inner, st.sampled_from(operators), inner).map("".join),
            st.tuples(st.sampled_from(["({})", " -{}", "sin({})", "cos({})"]), inner).map(lambda p: p[0].format(p[1])),
        ),
        max_leaves=5,
    )


@settings(max_examples=150)
@given(expressions(["+", "-", "*", "/", "^"]))
def test_version_2_arithmetic_is_qiskits(expression):
    text = f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[1];\nrz({expression}) q[0];\n'
    try:
        angle = float(by_qiskit(text).data[0].params[0])
    except qasm2.QASM2ParseError:
        angle = np.nan
    if abs(angle) < 1e4:
        assert_close(unitary(text), np.diag(np.exp([-0.5j * angle, 0.5j * angle])))


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("h q;", "h q[0]; h q[1]; h q[2]; h q[3];"),
        ("cx q[0:1], q[2:3];", "cx q[0], q[2]; cx q[1], q[3];"),
        ("cx q[0], q[{3, 1}];", "cx q[0], q[3]; cx q[0], q[1];"),
        ("x q[-1]; y q[:1]; z q[2:]; s q[3:-2:0];", "x q[3]; y q[0]; y q[1]; z q[2]; z q[3]; s q[3]; s q[1];"),
        ("let r = q[3] ++ q[0:1]; ccx r[0], r[1], r[2:2][0];", "ccx q[3], q[0], q[1];"),
        ("const int n = 2; const float a = τ / 2**n; rz(a) q[n + 1];", "rz(pi/2) q[3];"),
        ("rz(1/2) q[0]; rz(1.0/2) q[1]; rz(3^1) q[2]; rz(-2**2) q[3];", "rz(0.5) q[1]; rz(2) q[2]; rz(-4) q[3];"),
        ("rz(0x10 + 0b1_1 + 0o7 + 1_0 % 3 + (1 << 2)) q[0];", "rz(31) q[0];"),
        ("rz(pow(2, 3) + mod(7, 4) + floor(1.5) + popcount(7) + int(2.9) + arccos(1)) q[0];", "rz(17) q[0];"),
        ("angle[2] a = 1.5; angle b = -pi/2; p(a) q[0]; p(b / 3) q[1];", "s q[0]; s q[1];"),
        ("for int i in [0:2] cx q[i], q[i + 1];", "cx q[0], q[1]; cx q[1], q[2]; cx q[2], q[3];"),
        ("for i in [3:-2:0] { x q[i]; } for int i in [1:0] { y q[0]; }", "x q[3]; x q[1];"),
        ("for float a in {0.5, 1} { rx(a / 2) q[0]; }", "rx(0.25) q[0]; rx(0.5) q[0];"),
        ("for uint i in [0:1] for uint j in [0:i] cz q[j], q[i + 2];", "cz q[0], q[2]; cz q[0], q[3]; cz q[1], q[3];"),
        ("for int i in [0:9] { if (i == 1) continue; if (i > 2) break; x q[i]; }", "x q[0]; x q[2];"),
        ("int k = 0; for int i in [1:3] { x q[k]; k += 1; }", "x q[0]; x q[1]; x q[2];"),
        ("int k = 0;\nx q[k];\nk = 2;\nx q[k];\nk += 1;\nk += 1;\nrz(k) q[0];", "x q[0]; x q[2]; rz(4) q[0];"),
        ("uint[2] k = 2; while (k != 1) { x q[k]; k += 1; }", "x q[2]; x q[3]; x q[0];"),
        ('const bit[3] b = "110"; for int i in [0:2] if (b[i]) x q[i]; else z q[i];', "z q[0]; x q[1]; x q[2];"),
        ('for bit b in "10" { if (b) x q[0]; else y q[0]; }', "y q[0]; x q[0];"),
        ("switch (2) { case 0, 1 { x q[0]; } case 2 { y q[0]; } default { z q[0]; } }", "y q[0];"),
        ("ctrl(2) @ x q[0], q[1], q[2]; ctrl @ gphase(pi/2) q[3];", "ccx q[0], q[1], q[2]; s q[3];"),
        ("inv @ ctrl @ pow(2) @ t q[1], q[0];", "csdg q[1], q[0];"),
        (
            "gate g(a) u, v { for int i in [1:2] { crz(a * i) v, u; } } g(1) q[2], q[0];",
            "crz(1) q[0], q[2]; crz(2) q[0], q[2];",
        ),
        ("h q[0];\ngate g a { h a; }\ngate h a { x a; }\nh q[0];\ng q[0];", "h q[0]; x q[0]; h q[0];"),
        ("barrier; barrier q[0], q; delay[10ns] q[0]; box[1us] { x q[0]; } ; opaque unused a;", "x q[0];"),
        ("x /* y q[0];\nz q[0];\n*/ q[0]\n; // h q[0]; /*\n\ty\tq [ 1 ] ;/**/", "x q[0]; y q[1];"),
        ("h q[0]; /*\n*/\nh q[0]; /*\nx q[0];\n*/", "h q[0]; h q[0];"),
        ("x q[0]; h q[1:1]; y q[2]; // z q;\nx q[0]; h q[1:1]; y q[2]; // z q;", "x q[0]; h q[1]; y q[2];" * 2),
        ("rz(-3*pi/7) q[0];\nrz(pi*-0.3) q[0];", "rz(((-3) * pi) / 7) q[0:0]; rz(pi * (-0.3)) q[0:0];"),
        ("if (false)\nx q[0];\nelse\ny q[0];\nx q[0];", "y q[0]; x q[0];"),
    ],
)
def test_version_3_against_plain_gates(written, plain):
    assert gates(HEADER + written + "\n") == gates(HEADER + plain)


def test_version_2_may_use_the_keywords_of_version_3_as_names():
    text = "OPENQASM 2.0;\nqreg input[2];\ngate pow(angle) in { rz(angle^2) in; }\ngate box a { x a; }\n"
    assert gates(text + "pow(1/2) input[1]; box input;") == gates("qreg q[2]; rz(0.25) q[1]; x q;")


@pytest.mark.parametrize(
    ("start", "angle"),
    [
        ("qreg q[1];", 0.5),
        ('include "qelib1.inc"; qreg q[1];', 0.5),
        ("// qubit $0 @\nqreg q[1];", 0.5),
        ("qubit[1] q;", 0),
        ('include "stdgates.inc"; qreg q[1];', 0),
    ],
)
def test_the_version_of_a_file_without_a_header(start, angle):
    assert gates(f"{start} rz(1/2) q[0];") == gates(f"qreg q[1]; rz({angle}) q[0];")


def test_qubit_order_and_physical_qubits():
    assert read_program("qreg z[2]; qubit a; x a;").qubit_names == ["z[0]", "z[1]", "a"]
    program = read_program("OPENQASM 3;\ncx $3, $1;\n")
    assert (program.num_qubits, program.body.instructions[0].qubits) == (4, (3, 1))


def test_length_counts_standard_gates():
    text = HEADER + "bit[4] c; gate g a, b { id a; dcx a, b; }\nbarrier q;\ng q[0], q[1];\nh q;\nh q;\nc = measure q;\n"
    assert len(load_circuit(text)) == 14


def test_loops_repeat_the_same_objects():
    program = read_program(HEADER + "for int i in [1:1000] { for int j in [1:500] { h q[0]; cx q[0], q[1]; } }")
    assert program.length == 1_000_000
    assert len(set(map(id, program.body.instructions))) == 2


def test_includes_and_the_place_of_each_gate(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "outer.inc").write_text('include "inner.inc";\nx q[0];', encoding="utf-16")
    (tmp_path / "lib" / "inner.inc").write_text("gate g a {\n  h a;\n}")
    (tmp_path / "main.qasm").write_text('qreg q[1];\ninclude "lib/outer.inc";\n\ng q[0];\ng q[0];\ng\nq;\n')
    program = read_program(str(tmp_path / "main.qasm"))
    places = [program.locate(origin).removeprefix(tmp_path.as_posix()) for origin in program.body.origins]
    assert places == ["/lib/outer.inc:2", "/main.qasm:4", "/main.qasm:5", "/main.qasm:6"]


def test_the_include_reader_gets_paths_from_the_main_folder():
    files = {"a/b.inc": 'include "../c.inc";', "c.inc": "qreg q[3];"}
    assert read_qasm('include "a/b.inc";', "dir/main.qasm", files.__getitem__).num_qubits == 3


def test_text_as_saved():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    text = qasm2.dumps(circuit) + " // end"
    for variant in ("\ufeff" + text, text.replace("\n", "\r"), text.replace("\n", " "), text.replace(" ", "\u00a0")):
        assert gates(variant) == gates(text)


def test_reading_qasm_imports_no_framework():
    code = "import sys, pytest_autoq; pytest_autoq.load_circuit('qreg q[1]; rz(1) q;'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert {"cirq", "qiskit", "numpy", "sympy"}.isdisjoint(modules)
