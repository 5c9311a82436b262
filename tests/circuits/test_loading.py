import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile

from pytest_autoq import InputError, load_circuit, run_context
from pytest_autoq.circuits.alignment import aligned, fitted
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.measurements import split_final_measurements
from pytest_autoq.circuits.model import Measure
from tests.circuits.oracles import assert_close, chances, unitary

a, b, c, d = cirq.LineQubit.range(4)


def test_every_kind_of_source(tmp_path):
    text = "qreg q[2]; cx q[0], q[1];"
    path = tmp_path / "odd;name.qasm"
    path.write_text(text)
    operation = cirq.CX(a, b)
    trees = [operation, [[operation]], cirq.Moment(operation), cirq.FrozenCircuit(operation)]
    for source in (text, path, str(path), load_circuit(text), *trees):
        assert_close(unitary(source), cirq.unitary(cirq.CX))
    loaded = load_circuit(text)
    assert (loaded.num_qubits, len(loaded)) == (2, 1)
    assert [name for name in dir(loaded) if not name.startswith("_")] == ["num_qubits"]


@pytest.mark.parametrize("source", [None, 3, {}, b"qreg q[1];", [1], np.eye(2), "missing.qasm"])
def test_other_things_are_refused(source):
    with pytest.raises(InputError, match=r"is not a circuit|no such file"):
        load_circuit(source)


def test_the_hook_converts_other_types():
    def convert(source):
        return {1: "qreg q[3];", 2: 2}.get(source)

    with run_context.within(run_context.RunContext(convert_circuit=convert)):
        assert load_circuit(1).num_qubits == 3
        with pytest.raises(InputError, match="pytest_autoq_load_circuit returned 2"):
            load_circuit(2)
        with pytest.raises(InputError, match="is not a circuit"):
            load_circuit(3)


def test_fitting_to_a_specification():
    program = read_program([cirq.X(b), cirq.measure(b, key="m"), cirq.X(d).with_classical_controls("m"), cirq.reset(b)])
    assert chances(fitted(program, 2, None)) == {"01": 1}
    assert chances(fitted(program, 5, None)) == {"00010": 1}
    assert chances(fitted(program, 3, [d, cirq.NamedQubit("idle"), b])) == {"100": 1}
    assert chances(fitted(read_program("qreg q[3]; x q[0];"), 3, [1, "q[2]", 0])) == {"001": 1}


@pytest.mark.parametrize(
    ("source", "width", "qubits", "message"),
    [
        (cirq.CX(a, b), 1, None, "has 1 qubit, but the circuit has 2"),
        (cirq.X(d), 2, None, r"qubits=\["),
        (cirq.X(cirq.NamedQubit("x")), 2, None, r"qubits=\["),
        (load_circuit(cirq.X(a), qubits=[b, a]), 3, None, "circuit has 2"),
        (cirq.CX(a, b), 2, [a, c], r"leaves out q\(1\)"),
        (transpile(QuantumCircuit(2), coupling_map=[[0, 1]]), 2, [1, 0], "transpiled"),
        (cirq.X(a), 2, [a, a], "twice"),
        (cirq.X(a), 3, [a, b], "lists 2"),
        (cirq.X(a), 1, [0], "must list Cirq qubits"),
        (cirq.X(a), 2, {a, b}, "in order"),
        ("qreg q[1];", 2, None, "Declare the idle qubits"),
        ("qreg q[1];", 1, [a], "not a Cirq circuit"),
    ],
)
def test_misfits_get_advice(source, width, qubits, message):
    with pytest.raises(InputError, match=message):
        fitted(read_program(source), width, qubits)


@pytest.mark.parametrize(
    ("first", "second", "qubits", "expected"),
    [
        (cirq.X(d), cirq.X(b), None, ["01", "10"]),
        (cirq.X(d), cirq.X(b), [d, a, b], ["100", "001"]),
        (load_circuit(cirq.X(a), qubits=[c, a]), cirq.X(a), None, ["01", "01"]),
        (cirq.X(b), "qreg q[3]; x q[2];", None, ["010", "001"]),
        ("qreg q[2]; x q[0];", cirq.X(a), [b, a], ["10", "01"]),
        ("qreg q[1];", "qreg q[2];", None, ["0", "00"]),
    ],
)
def test_aligning_two_circuits(first, second, qubits, expected):
    pair = aligned(read_program(first), read_program(second), qubits)
    assert [next(iter(chances(program))) for program in pair] == expected


@pytest.mark.parametrize(
    ("body", "final"),
    [
        ("h q;", []),
        ("c[1] = measure q[0]; h q[1]; barrier q; c[0] = measure q[1];", [(0, 1), (1, 0)]),
        ("c[0] = measure q[0]; c[1] = measure q[0];", [(0, 0), (0, 1)]),
        ("c = measure q; cz q[0], q[1];", []),
        ("c = measure q; reset q[0];", [(1, 1)]),
        ("c[0] = measure q[0]; if (c[0]) x q[1];", []),
        ("c[0] = measure q[0]; while (c[1]) { if (c[1]) x q[0]; }", []),
        ("c[0] = measure q[0]; c[0] = 1;", []),
    ],
)
def test_final_measurements(body, final):
    program = read_program(f"OPENQASM 3; qubit[2] q; bit[2] c; {body}")
    rest, removed = split_final_measurements(program)
    assert removed == [Measure(*pair) for pair in final]
    assert len(rest.body.origins) == len(rest.body.instructions) == len(program.body.instructions) - len(final)


def test_an_inverted_final_measurement_is_dropped_as_cirq_drops_it():
    circuit = cirq.Circuit(cirq.H(a), cirq.measure(a, b, invert_mask=(False, True)))
    rest, removed = split_final_measurements(read_program(circuit))
    assert removed == [Measure(0, 0), Measure(1, 1)]
    assert_close(unitary(rest), cirq.unitary(cirq.drop_terminal_measurements(circuit)))
