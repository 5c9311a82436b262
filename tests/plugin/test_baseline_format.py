import dataclasses
import json
import re
from fractions import Fraction
from pathlib import Path

import cirq
import numpy as np
import pytest
import qiskit
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq import InputError, check_equivalent, check_triple, load_circuit
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.model import Block, Program
from pytest_autoq.circuits.stored.reading import read_baseline
from pytest_autoq.circuits.stored.writing import baseline_text
from pytest_autoq.logic.bits import Bits
from pytest_autoq.operators import Gate, Matrix, Permutation, Rotations, X

DATA = Path(__file__).parent / "data"
a, b, c = cirq.LineQubit(1), cirq.GridQubit(2, 3), cirq.NamedQubit("änna")


class Increment(cirq.ArithmeticGate):
    def __init__(self, width):
        self.width = width

    def registers(self):
        return [[2] * self.width]

    def with_registers(self, *registers):
        return Increment(len(registers[0]))

    def apply(self, value):
        return value + 1


class FlipThroughAncilla(cirq.Gate):
    def _num_qubits_(self):
        return 2

    def _decompose_with_context_(self, qubits, context):
        (work,) = context.qubit_manager.qalloc(1)
        yield from (cirq.CNOT(qubits[0], work), cirq.CNOT(work, qubits[1]), cirq.CNOT(qubits[0], work))


def unitary_circuit():
    return cirq.Circuit(
        [gate(a) for gate in (cirq.H, cirq.X, cirq.Y, cirq.Z, cirq.S, cirq.T)],
        cirq.SWAP(a, b),
        cirq.rx(0.3)(b).controlled_by(a, c, control_values=[0, 1]),
        cirq.CZ(a, c) ** (1 / 2**20),
        cirq.MatrixGate(np.array([[0.6, 0.8j], [0.8j, 0.6]]))(c),
        Increment(3)(c, a, b),
        FlipThroughAncilla()(b, c),
        cirq.global_phase_operation(np.exp(0.7j)),
    )


DYNAMIC = """OPENQASM 3; include "stdgates.inc";
input float theta; input float phi;
qubit[2] q; bit[3] c;
rx(2 * theta + pi / 4) q[0]; rz(sin(theta) * phi) q[1];
c[0] = measure q[0]; c[1] = measure q[1]; c[2] = c[0] ^ c[1];
if (c == 5) { x q[0]; } else { reset q[1]; }
while (!c[0] && c[1:2] < 2) { h q[0]; c[0] = measure q[0]; }
"""


def unrouted_circuit():
    circuit = qiskit.QuantumCircuit(3, global_phase=0.1)
    circuit.ccx(0, 1, 2)
    return circuit


def routed_circuit():
    line = qiskit.transpiler.CouplingMap.from_line(4)
    return qiskit.transpile(unrouted_circuit(), coupling_map=line, basis_gates=["u", "cx"], seed_transpiler=1)


def repeated_circuit():
    attempt = cirq.FrozenCircuit(cirq.X(a) ** sympy.Symbol("t"), cirq.measure(a, key="m"))
    return cirq.CircuitOperation(attempt, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m")))


def anatomy(value):
    """Everything in a program that bears on its meaning, with exact and approximate numbers told apart."""
    match value:
        case Block():
            return anatomy(value.instructions)
        case Permutation():
            return value.name, list(map(value.image, range(2**value.width)))
        case Rotations():
            return value.name, value.width, anatomy(value.factors), anatomy(value.phase)
        case Matrix():
            return value.name, value.rows
        case Bits():
            return value._operation, value.width, value._detail, anatomy(value._operands)
        case float() | Fraction():
            return type(value), value
        case list() | tuple():
            return [anatomy(item) for item in value]
    if dataclasses.is_dataclass(value):
        fields = [field.name for field in dataclasses.fields(value) if field.name != "locate"]
        return type(value), {name: anatomy(getattr(value, name)) for name in fields}
    return value


def program_of(*gates):
    return Program(Block(list(gates), [0] * len(gates)), ["q"], [], str, len(gates))


@pytest.mark.parametrize(
    "make",
    [
        unitary_circuit,
        routed_circuit,
        repeated_circuit,
        cirq.Circuit,
        lambda: DYNAMIC,
        lambda: cirq.X(cirq.LineQid(0, dimension=2)),
        lambda: load_circuit(cirq.X(a), qubits=[c, a]),
        lambda: cirq.testing.random_circuit(4, 30, 1, random_state=1),
        lambda: program_of(Gate(Rotations("z", 1, [("Z", Fraction(-1, 2**20000))]), (0,))),
        lambda: program_of(*(Gate(Rotations("s", 1, [("Z", half)]), (0,)) for half in (Fraction(1, 2), 0.5))),
    ],
)
def test_a_program_comes_back_whole(make):
    program = read_program(make())
    text = baseline_text(program)
    assert anatomy(read_baseline(text, "it.json")) == anatomy(program)
    assert text == baseline_text(read_program(make()))
    assert text.isascii()


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_no_digit_of_an_angle_is_lost(angle):
    program = program_of(Gate(Rotations("rx", 1, [("X", angle)], -angle / 2), (0,)))
    assert anatomy(read_baseline(baseline_text(program), "it.json")) == anatomy(program)


def test_standard_gates_are_the_objects_that_provers_know():
    program = read_baseline(baseline_text(read_program(cirq.CNOT(a, b))), "it.json")
    assert program.body.instructions[0].operator is X


@pytest.mark.parametrize(("measured", "verdict"), [(0, "proved"), (1, "refuted")])
def test_a_stored_variable_is_not_taken_for_a_register(measured, verdict):
    def measuring(register, qubit):
        circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(2), qiskit.ClassicalRegister(1, register))
        circuit.reset([0, 1])
        circuit.x(0)
        circuit.measure(qubit, 0)
        circuit.reset([0, 1])
        return circuit

    old = measuring("c", 0)
    old.add_var("flag", True)
    stored = read_baseline(baseline_text(read_program(old)), "it.json")
    assert check_equivalent(stored, measuring("m", measured)).verdict == verdict


class Ion(cirq.Qid):
    dimension = 2

    def _comparison_key(self):
        return 0


@pytest.mark.parametrize(
    ("operation", "message"),
    [(cirq.X(Ion()), "type Ion"), (Increment(17)(*cirq.LineQubit.range(17)), "moment 0.*Increment.*17 qubits")],
)
def test_what_cannot_be_stored_is_refused_by_name(operation, message):
    with pytest.raises(InputError, match=message):
        baseline_text(read_program(cirq.Circuit(operation)))


# The files in data/ were written by the first release. Never rewrite them: users' files are not rewritten either.
def released(name):
    return (DATA / f"baseline-v1-{name}.json").read_text()


@pytest.mark.parametrize(("name", "make"), [("unitary", unitary_circuit), ("routed", unrouted_circuit)])
def test_version_1_files_keep_their_meaning(name, make):
    assert check_equivalent(make(), read_baseline(released(name), "v1.json"), up_to=None)


def test_a_version_1_file_with_classical_control_keeps_its_meaning():
    program = read_baseline(released("dynamic"), "v1.json")
    assert check_triple("|**>", program, "|01>")
    assert check_triple("|**>", program, "|00>").verdict == "refuted"


def test_a_version_1_file_with_parameters_keeps_its_meaning():
    (gate,) = read_baseline(released("parametric"), "v1.json").body.instructions
    expected = cirq.unitary(cirq.rx(np.sin(0.4) * 1.3 + 2 * 0.4 + np.pi / 4))
    np.testing.assert_allclose(gate.operator.bound({"theta": 0.4, "phi": 1.3}).rows, expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2.*upgrade"),
        ('"format": "pytest-autoq baseline",', "", "format"),
        ('"body": [', '"body": [\n<<<<<<< HEAD', r"it.json:\d+:1: the baseline is damaged"),
        ('"controls"', '"control"', "instruction .*'control' is not understood"),
        ('"gate": "h"', '"gate": "k"', "'k' on 1 qubits is not defined"),
        ('"gate": "h"', '"gate": "x", "gate": "h"', "same key twice"),
        ('"on": [', '"on": [-1, ', "no qubit -1"),
        ("0.6", "0.7", "not unitary"),
        ("0.6", "NaN", "not a number"),
        ('"table": [1', '"table": [2', "not a permutation"),
        ("NamedQubit", "Circuit", "not a kind of qubit"),
    ],
)
def test_a_damaged_file_is_refused(old, new, message):
    assert old in released("unitary")
    with pytest.raises(InputError, match=message):
        read_baseline(released("unitary").replace(old, new, 1), "it.json")


def places_in(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(child, dict | list):
            yield from places_in(child)


@settings(max_examples=300)
@given(st.data())
def test_any_edit_is_refused_or_gives_a_sound_program(data):
    document = json.loads(released(data.draw(st.sampled_from(["unitary", "dynamic", "parametric", "routed"]))))
    node, key = data.draw(st.sampled_from(list(places_in(document))))
    node[key] = data.draw(st.sampled_from([None, True, -1, 0, 2, 10**400, 0.5, "", "X", "1/0", [], [[]], [0], {}]))
    try:
        text = baseline_text(read_baseline(json.dumps(document), "it.json"))
    except InputError as error:
        text = str(error)
    assert re.match("it.json", text) or baseline_text(read_baseline(text, "again.json")) == text
