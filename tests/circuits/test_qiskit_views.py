"""Gates whose parameters, base gate, definition and matrix tell different stories. `Operator` decides."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import ControlledGate, Gate, Instruction, Parameter, library
from qiskit.circuit.singleton import SingletonGate

from pytest_autoq import InputError, check_equivalent, load_circuit
from pytest_autoq.circuits.loading import read_program
from tests.circuits.oracles import assert_close, qiskit_unitary, unitary
from tests.circuits.test_qiskit import OTHERS, STANDARD

s, t = Parameter("s"), Parameter("t")


def alone(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def turns():
    circuit = QuantumCircuit(1, global_phase=t / 3)
    circuit.rx(t, 0)
    circuit.rz(s, 0)
    return circuit


def by_hand(*params):
    gate = Gate("by_hand", 1, list(params))
    gate.definition = turns()
    return gate


def controlled(circuit, count=1, **options):
    return circuit.control(count, annotated=False, **options)


SHAPES = {
    "control": lambda: controlled(turns()),
    "open controls": lambda: controlled(turns(), 2, ctrl_state=1),
    "control of a control": lambda: controlled(controlled(turns(), ctrl_state=0)),
    "gate controlled twice": lambda: alone(controlled(controlled(turns().to_gate(), ctrl_state=0))),
    "inverse of a control": lambda: controlled(turns()).inverse(),
    "within a gate": lambda: alone(controlled(turns()).to_gate()),
    "annotated": lambda: alone(controlled(turns().to_gate()).power(2, annotated=True).control(annotated=True)),
    "parameters in another order": lambda: alone(controlled(by_hand(t, s))),
    "a number among the parameters": lambda: alone(controlled(by_hand(t, 0.5, s))),
    "library gate": lambda: alone(controlled(library.RGate(s, t), 3)),
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("binding", [{s: 0.3, t: 1.7}, {s: t, t: s}, {t: 2 * t}, {s: 0.4}, {s: t}])
def test_assigned_parameters_reach_controlled_gates(shape, binding):
    circuit = shape().assign_parameters(binding)
    values = {each: {s: 0.9, t: -2.3}[each] for each in circuit.parameters}
    found = unitary(circuit, {each.name: value for each, value in values.items()})
    assert_close(found, qiskit_unitary(circuit.assign_parameters(values)))


def test_controlling_a_circuit_that_was_bound():
    circuit = controlled(controlled(turns()).assign_parameters([0.3, 1.7]))
    assert_close(unitary(circuit), qiskit_unitary(circuit))


@pytest.mark.parametrize("controls", [1, 14])
def test_binding_before_or_after_the_control(controls):
    after = controlled(turns(), controls).assign_parameters([0.3, 1.7])
    for values, verdict in (([0.3, 1.7], "proved"), ([0.3, 0.2], "refuted")):
        before = controlled(turns().assign_parameters(values), controls)
        assert check_equivalent(before, after).verdict == verdict
    assert len(load_circuit(after)) == 2


def test_a_loop_counter_reaches_a_controlled_gate():
    looped, unrolled = QuantumCircuit(2), QuantumCircuit(2)
    with looped.for_loop([1, 4]) as counter:
        looped.compose(controlled(turns()).assign_parameters([counter, 0.5]), [0, 1], inplace=True)
    for value in (1, 4):
        unrolled.compose(controlled(turns()).assign_parameters([value, 0.5]), inplace=True)
    assert_close(unitary(looped), qiskit_unitary(unrolled))


def test_values_that_qiskit_has_lost_are_refused():
    with pytest.raises(InputError, match="its definition has the parameter s, and the gate itself no longer does"):
        load_circuit(controlled(turns()).assign_parameters([0.3, 1.7]).inverse())


@pytest.mark.parametrize(
    ("gate", "params"),
    [
        (library.MCPhaseGate(0.3, 3, ctrl_state=2), [1.0]),
        (controlled(library.RXGate(0.3), 3), [1.0]),
        (library.DiagonalGate([1, 1j]), [1, -1]),
        (library.CRXGate(0.3), [1.0]),
    ],
)
def test_parameters_changed_after_the_definition_was_made(gate, params):
    assert gate.definition is not None
    gate.params = params
    assert_close(unitary(alone(gate)), qiskit_unitary(alone(gate)))


def test_wide_gates_are_their_definitions_too():
    idle = QuantumCircuit(12)
    named = ControlledGate("c11x", 12, [], num_ctrl_qubits=11, definition=idle, base_gate=library.XGate())
    redefined = library.MCXGate(11)
    redefined.definition = idle
    for gate in (named, redefined):
        assert check_equivalent(alone(gate), idle).verdict == "proved"


def test_a_definition_that_was_only_looked_at_costs_no_structure():
    gate = library.MCXGate(20)
    assert len(gate.definition) > 20
    assert len(load_circuit(alone(gate))) == 1


class Turn(Gate):
    """Its matrix is rz, and its definition the named gate."""

    def __init__(self, angle, defined_as):
        super().__init__("turn", 1, [angle])
        self.defined_as = defined_as

    def _define(self):
        self.definition = QuantumCircuit(1)
        getattr(self.definition, self.defined_as)(self.params[0], 0)

    def __array__(self, dtype=None, copy=None):
        return library.RZGate(float(self.params[0])).to_matrix()


@pytest.mark.parametrize("angle", [0.3, t])
@pytest.mark.parametrize(
    ("defined_as", "change", "warned"),
    [
        ("rz", controlled, False),
        ("rx", lambda gate: gate, True),
        ("rx", controlled, True),
        ("p", lambda gate: gate, False),
        ("p", lambda gate: gate.inverse(annotated=True), False),
        ("p", controlled, True),
        ("p", lambda gate: alone(gate).to_gate().control(annotated=True), True),
    ],
)
def test_a_matrix_that_is_not_the_definition_is_flagged(angle, defined_as, change, warned):
    circuit = alone(change(Turn(angle, defined_as)))
    circuit.compose(circuit.copy(), inplace=True)
    program = read_program(load_circuit(circuit, qubits=range(circuit.num_qubits)[::-1]))
    start = "instruction 0: the matrix and the decomposition of the gate turn disagree"
    assert [warning.startswith(start) for warning in program.warnings] == [True] * warned
    if angle is not t:
        assert_close(unitary(circuit), qiskit_unitary(circuit))


@pytest.mark.parametrize("value", [0.3, 2 * t])
def test_binding_a_sound_gate_does_not_flag_it(value):
    assert read_program(alone(controlled(Turn(t, "rz"))).assign_parameters([value])).warnings == ()


def test_a_wide_control_takes_the_definition_as_qiskit_does():
    for defined_as, verdict in (("p", "proved"), ("rz", "refuted")):
        circuit = alone(controlled(Turn(np.pi, defined_as), 11))
        assert check_equivalent(circuit, alone(library.MCPhaseGate(np.pi, 11))).verdict == verdict


class Shared(SingletonGate):
    def __init__(self, label=None):
        super().__init__("shared", 1, [], label=label)

    def _define(self):
        self.definition = alone(library.HGate())


@pytest.mark.parametrize("change", [lambda gate: gate, controlled])
def test_a_singleton_gate_of_ones_own(change):
    circuit = alone(change(Shared()))
    assert_close(unitary(circuit), qiskit_unitary(circuit))


def test_a_definition_may_have_more_parameters_than_its_gate():
    assert check_equivalent(alone(by_hand(t)), turns(), up_to=None).verdict == "proved"


class Numeric(Instruction):
    def _define(self):
        self.definition = alone(library.RXGate(float(self.params[0])))


@pytest.mark.parametrize("gate", [library.HamiltonianGate(np.diag([1, -1]), t), Numeric("numeric", 1, 0, [t])])
def test_a_definition_that_needs_numbers(gate):
    with pytest.raises(InputError, match=r"instruction 0: \w+: it cannot be defined while t has no value"):
        load_circuit(alone(gate))
    bound = alone(gate).assign_parameters([0.3])
    assert_close(unitary(bound), qiskit_unitary(bound))


def test_an_instruction_with_a_matrix():
    class Flip(Instruction):
        def to_matrix(self):
            return np.eye(2)[::-1]

    flip = Flip("flip", 1, 0, [])
    flip.definition = QuantumCircuit(1)
    assert_close(unitary(alone(flip)), qiskit_unitary(alone(flip)))
    assert len(read_program(alone(flip)).warnings) == 1


def test_qiskits_own_gates_are_not_flagged():
    for gate in (*STANDARD, *OTHERS):
        assert read_program(alone(gate)).warnings == ()
