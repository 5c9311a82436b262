import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    ControlModifier,
    Gate,
    Instruction,
    InverseModifier,
    Parameter,
    ParameterVector,
    PowerModifier,
    library,
)
from qiskit.circuit.classical import types
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Kraus, SparsePauliOp, random_clifford, random_unitary

from pytest_autoq import InputError, load_circuit
from pytest_autoq.circuits.loading import read_program
from tests.circuits.oracles import assert_close, chances, qiskit_unitary, unitary

STANDARD = [
    gate.base_class(*(0.3, -1.1, 7.9, 2.2)[: len(gate.params)])
    for gate in library.get_standard_gate_name_mapping().values()
    if isinstance(gate, Gate)
]


def own_gate(name="own"):
    circuit = QuantumCircuit(2, global_phase=0.4, name=name)
    circuit.h(1)
    circuit.crz(0.7, 1, 0)
    return circuit.to_gate()


def miscontrolled():
    definition = QuantumCircuit(2)
    definition.cz(0, 1)
    return ControlledGate("cx", 2, [], definition=definition, base_gate=library.XGate())


OTHERS = [
    own_gate(),
    own_gate("swap"),
    own_gate().inverse(),
    own_gate().control(2, ctrl_state="01", annotated=False),
    miscontrolled(),
    library.CUGate(0.1, 0.2, 0.3, 0.4, ctrl_state=0),
    library.CUGate(0.1, 0.2, 0.3, 0.4).control(annotated=False),
    library.CCXGate(ctrl_state="10"),
    library.CSwapGate(ctrl_state=0),
    library.MCXGate(5, ctrl_state=11),
    library.C4XGate(ctrl_state=3),
    library.MCPhaseGate(0.3, 3, ctrl_state=1),
    library.MCMTGate(library.HGate(), 2, 2, ctrl_state=1),
    library.UnitaryGate(random_unitary(8, seed=1)),
    library.UnitaryGate(random_unitary(2, seed=1)).control(2, annotated=False),
    library.PermutationGate([2, 0, 3, 1]),
    library.DiagonalGate(np.exp(1j * np.arange(8) ** 2)),
    library.QFTGate(4),
    library.PauliGate("XYZ"),
    library.LinearFunction([[1, 1], [0, 1]]),
    library.StatePreparation([0.5, 0.5j, -0.5, 0.5]),
    library.HalfAdderGate(2),
    library.UCRYGate([0.1, 0.2, 0.3, 0.4]),
    library.HamiltonianGate(SparsePauliOp(["XZ", "IY"]).to_matrix(), 0.3),
    library.PauliEvolutionGate(SparsePauliOp(["XYZIX", "IIZZI", "IIIII"], [0.5, -1, 2]), 0.3),
    library.PauliEvolutionGate(SparsePauliOp(["XZ", "ZI"], [0.5, -1]), 0.3),
    random_clifford(3, seed=2),
    AnnotatedOperation(own_gate(), [ControlModifier(2, 1), InverseModifier(), PowerModifier(2), ControlModifier(1)]),
    AnnotatedOperation(own_gate(), PowerModifier(0.5)),
]


@pytest.mark.parametrize("gate", STANDARD + OTHERS, ids=lambda gate: gate.name)
def test_matrix_is_qiskits(gate):
    circuit = QuantumCircuit(gate.num_qubits + 1, global_phase=0.2)
    circuit.append(gate, range(gate.num_qubits, 0, -1))
    assert_close(unitary(circuit), qiskit_unitary(circuit))


@pytest.mark.parametrize("gate", [gate for gate in STANDARD if gate.num_qubits], ids=lambda gate: gate.name)
@pytest.mark.parametrize("annotated", [False, True])
def test_controlled_standard_gates(gate, annotated):
    circuit = QuantumCircuit(gate.num_qubits + 1)
    circuit.append(gate.control(1, ctrl_state=0, annotated=annotated), circuit.qubits)
    assert_close(unitary(circuit), qiskit_unitary(circuit))


def test_parameters():
    vector, other = ParameterVector("θ", 2), Parameter("I")
    inner = QuantumCircuit(1, global_phase=other / 2)
    inner.u(vector[0] * 2 + 1, (vector[1] * other).sin(), 1 / other, 0)
    circuit = QuantumCircuit(2)
    circuit.append(inner.to_gate().control(annotated=False), [1, 0])
    circuit.rzz(vector[0] ** 2 - vector[1].exp(), 0, 1)
    circuit.append(library.PauliEvolutionGate(SparsePauliOp("XY"), other), [0, 1])
    values = {vector[0]: 0.3, vector[1]: -0.8, other: 1.9}
    found = unitary(circuit, {parameter.name: value for parameter, value in values.items()})
    assert_close(found, qiskit_unitary(circuit.assign_parameters(values)))


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([None, [[0, 1], [1, 2], [2, 3], [3, 4]]]))
def test_layout_says_where_qubits_enter_and_leave(seed, coupling_map):
    source = random_circuit(3, 3, seed=seed)
    source.swap(0, 2)
    compiled = transpile(
        source, basis_gates=["u", "cx"], coupling_map=coupling_map, optimization_level=2, seed_transpiler=seed
    )
    program = read_program(compiled)
    width = program.num_qubits
    logical, initial, final = program.layout or (width, range(width), range(width))
    tensor = unitary(program).reshape((2,) * 2 * width).transpose([*final, *(width + qubit for qubit in initial)])
    step = 1 << width - logical
    np.testing.assert_allclose(tensor.reshape(1 << width, -1)[::step, ::step], qiskit_unitary(source), atol=1e-6)


def test_barriers_delays_boxes_and_initialize():
    circuit = QuantumCircuit(2)
    circuit.x(1)
    circuit.barrier()
    circuit.delay(10, 0)
    with circuit.box():
        circuit.x(0)
    assert (len(load_circuit(circuit)), chances(circuit)) == (2, {"11": 1})
    circuit.initialize([0, 1, 0, 0])
    assert chances(circuit) == {"10": 1}


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (Gate("h", 1, []), "h: it is opaque"),
        (Instruction("snapshot", 1, 0, []), "snapshot: it is opaque"),
        (Kraus([np.eye(2) * 0.6, np.eye(2)[::-1] * 0.8]).to_instruction(), "kraus: it is a noise channel"),
        (library.UnitaryGate(np.diag([1, 2]), check_input=False), "not unitary"),
    ],
)
def test_refusals_name_the_operation_and_its_place(operation, message):
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.append(operation, [0])
    with pytest.raises(InputError, match=f"^instruction 1: .*{message}"):
        load_circuit(circuit)


def test_classical_inputs_are_refused():
    circuit = QuantumCircuit(1)
    circuit.add_input("flag", types.Bool())
    with pytest.raises(InputError, match="flag"):
        load_circuit(circuit)


def test_an_annotated_instruction_that_is_no_gate():
    inner = QuantumCircuit(1)
    inner.s(0)
    circuit = QuantumCircuit(1)
    circuit.append(inner.to_instruction().inverse(annotated=True), [0])
    assert_close(unitary(circuit), np.diag([1, -1j]))


@pytest.mark.parametrize("name", ["pi", "I", "E", "lambda", "a b", "a-b", "θ[0]", "2"])
def test_a_parameter_may_have_any_name(name):
    circuit = QuantumCircuit(1)
    circuit.p(2 * Parameter(name) + 1, 0)
    assert_close(unitary(circuit, {name: 0.2}), np.diag([1, np.exp(1.4j)]))
