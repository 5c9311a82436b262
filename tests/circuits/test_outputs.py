"""Which classical bits a program has, what they are called, and what they hold at its end."""

import dataclasses
import struct

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr

from pytest_autoq import InputError, assert_equivalent, assert_triple, check_equivalent, check_triple, load_circuit
from pytest_autoq.circuits.alignment import with_local_bits
from pytest_autoq.circuits.loading import read_program
from tests.circuits.oracles import branches

HEADER = "OPENQASM 3;\nqubit q;\n"


def word(name, value, width):
    return {f"{name}[{index}]": value >> index & 1 for index in range(width)}


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("bit b; creg c[2];", {"b": 0, **word("c", 0, 2)}),
        ('bit b = 0; bit[3] c = "001"; c <<= 1;', {"b": 0, **word("c", 2, 3)}),
        ("bit b = 1; x q; bit m = measure q; if (m) b = 0;", {"b": 0, "m": 1}),
        (
            "output int[4] k; k = -3; output bool f; f = true; output uint[2] u;",
            {"f": 1, **word("k", 13, 4), **word("u", 0, 2)},
        ),
        ("output angle[3] a; a = -pi / 2;", word("a", 6, 3)),
        ("output float f; f = 0.3;", word("f", int.from_bytes(struct.pack(">d", 0.3)), 64)),
        ("int k = 3; const bit one = 1; { bit b = 1; }", {}),
        ("x q; { bit b = measure q; } bit b = 0;", {"(local b)": 1, "b": 0}),
        ("for int i in [0:1] { x q; bit[1] b = measure q; }", {"(local b[0])": 1, "(local b[0])#2": 0}),
        ("measure q;", {"(q)": 0}),
    ],
)
def test_the_bits_at_the_end(body, expected):
    ((bits, _),) = branches(HEADER + body)
    assert bits == expected


def test_constant_outputs_are_compared():
    assert check_equivalent(HEADER + 'bit[2] b = "01";', HEADER + 'bit[2] b = "10";').verdict == "refuted"
    assert_equivalent(HEADER + 'bit[2] b = "01";', HEADER + "bit[2] b; b[0] = 1;")


def test_a_constant_output_leaves_phases_checked():
    program = HEADER + "bit b = 1; if (b) z q;"
    assert_triple("|1>", program, "-|1>")
    assert check_triple("|1>", program, "|1>").verdict == "refuted"


def test_outputs_that_cannot_be_held():
    (warning,) = read_program(HEADER + "input float t; output float f; f = t;").warnings
    assert warning.startswith("<qasm>:3: the output f depends on an input")
    with pytest.raises(InputError, match="top level"):
        load_circuit(HEADER + "{ output bit b; }")


def test_qiskit_bits_and_variables():
    circuit = QuantumCircuit(QuantumRegister(1), ClassicalRegister(1, "c"), [Clbit()])
    outer = circuit.add_var("outer", expr.lift(True))
    with circuit.if_test(outer):
        circuit.add_var("inner", expr.lift(True))
    ((bits, _),) = branches(circuit)
    assert bits == {"c[0]": 0, "1": 0, "outer[0]": 1, "(local inner[0])": 1}


def test_a_baseline_of_the_first_release_names_local_bits_like_global_ones():
    text = HEADER + "h q; { bit b = measure q; if (b) x q; } h q; bit b = measure q;"
    program = read_program(text)
    stored = dataclasses.replace(program, bit_names=["b", "b#2"])
    assert with_local_bits(stored, program).bit_names == ["(local b)", "b"]
    assert_equivalent(with_local_bits(stored, program), program)
    other = dataclasses.replace(program, bit_names=["a", "b"])
    assert with_local_bits(other, program).bit_names == ["a", "b"]
