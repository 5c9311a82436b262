import re

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq import InputError, load_circuit
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.operators import H, Matrix, Permutation, X, Z
from tests.circuits.oracles import assert_close, outputs, unitary

a, b, c, d = cirq.LineQubit.range(4)
t = sympy.Symbol("t")
POWERS = [kind for kind in vars(cirq).values() if isinstance(kind, type) and kind.__name__.endswith("PowGate")]


class Custom(cirq.Gate):
    def __init__(self, width, matrix=None, parts=None):
        self.width = width
        if matrix is not None:
            self._unitary_ = lambda: matrix
        if parts is not None:
            self._decompose_ = lambda qubits: parts(*qubits)

    def _num_qubits_(self):
        return self.width


class Arithmetic(cirq.ArithmeticGate):
    def __init__(self, function, *registers):
        self.function, self.layout = function, registers

    def registers(self):
        return self.layout

    def with_registers(self, *registers):
        return Arithmetic(self.function, *registers)

    def apply(self, *values):
        return self.function(*values)


class ViaAncilla(cirq.Gate):
    def _num_qubits_(self):
        return 2

    def _decompose_with_context_(self, qubits, context=None):
        (work,) = context.qubit_manager.qalloc(1)
        yield cirq.CCX(*qubits, work), cirq.T(work), cirq.CCX(*qubits, work)
        context.qubit_manager.qfree([work])


class NotReallyX(cirq.XPowGate):
    def _eigen_components(self):
        return [(0, np.diag([1, 0])), (1, np.diag([0, 1]))]

    def _unitary_(self):
        return np.diag([1, -1])


def parameterised(x):
    own_axis = (cirq.PhasedXPowGate, cirq.PhasedISwapPowGate)
    return [
        *(
            kind(exponent=x, global_shift=shift, **({"phase_exponent": 0.2} if kind in own_axis else {}))
            for kind in dict.fromkeys(POWERS)
            for shift in (0, 0.3)
        ),
        *(rotation(x) for rotation in (cirq.rx, cirq.ry, cirq.rz, cirq.ms, cirq.givens, cirq.riswap, cirq.cphase)),
        cirq.PhasedXZGate(x_exponent=x, z_exponent=0.4, axis_phase_exponent=-x),
        cirq.FSimGate(x, 0.7),
        cirq.PhasedFSimGate(x, 0.1, 0.2, 0.3, 0.4),
        cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=x),
        cirq.PhaseGradientGate(num_qubits=3, exponent=x),
        cirq.DiagonalGate([0.1, x, 0.3, 0, 0, 1, 2, 3]),
        cirq.TwoQubitDiagonalGate([0.1, x, 0.3, 2]),
        cirq.ThreeQubitDiagonalGate([0.1, x, 0.3, 0, 0, 1, 2, 3]),
        cirq.ParallelGate(cirq.Y**x, 3),
        cirq.GlobalPhaseGate(1j**x),
        *(
            cirq.PauliStringPhasorGate(cirq.DensePauliString(letters, coefficient=-1), exponent_neg=x, exponent_pos=0.2)
            for letters in ("Y", "XZY", "XYZXY", "XIZ")
        ),
    ]


FIXED = [
    *(gate for gate in vars(cirq).values() if isinstance(gate, cirq.Gate)),
    *cirq.SingleQubitCliffordGate.all_single_qubit_cliffords,
    cirq.CliffordGate.CNOT,
    cirq.IdentityGate(2),
    cirq.WaitGate(cirq.Duration(nanos=5)),
    cirq.DensePauliString("XIYZ", coefficient=1j),
    cirq.MutableDensePauliString("ZY"),
    cirq.QubitPermutationGate([1, 2, 3, 0]),
    cirq.QuantumFourierTransformGate(4),
    cirq.QuantumFourierTransformGate(3, without_reverse=True) ** -1,
    cirq.BooleanHamiltonianGate(["x", "y"], ["x ^ y", "x & y"], 0.3),
    cirq.UniformSuperpositionGate(5, 3),
    *(cirq.MatrixGate(cirq.testing.random_unitary(size, random_state=1)) for size in (2, 4, 16)),
    *(cirq.MatrixGate(cirq.unitary(gate)) for gate in (cirq.CCX, cirq.CSWAP, cirq.ISWAP, cirq.CZ, cirq.H.controlled())),
    cirq.MatrixGate(np.roll(np.diag(np.exp(1j * np.arange(16))), 3, axis=0)),
    cirq.ControlledGate(cirq.rz(0.3), control_values=[0, (0, 1), 1]),
    cirq.ControlledGate(cirq.Y, control_values=cirq.SumOfProducts([(0, 1), (1, 0), (1, 1)])),
    cirq.ControlledGate(cirq.GlobalPhaseGate(1j), control_values=[1, 0]),
    Arithmetic(lambda x, y, k: x + y * k, [2, 2], [2], 3),
    Arithmetic(lambda x, y: (y, x - 1), [2, 2], [2, 2]),
    Custom(1, matrix=cirq.unitary(cirq.rx(np.pi)), parts=lambda q: [cirq.X(q)]),
    Custom(4, matrix=cirq.unitary(cirq.QuantumFourierTransformGate(4)), parts=lambda *q: [cirq.H(q[0])]),
    Custom(2, parts=lambda p, q: [cirq.H(q), cirq.CX(q, p), cirq.global_phase_operation(1j)]) ** -1,
    ViaAncilla(),
    NotReallyX(),
]


@pytest.mark.parametrize(
    "gate", FIXED + [g for x in (1, 0.25, -2.37) for g in parameterised(x)], ids=lambda gate: type(gate).__name__
)
def test_matrix_is_cirqs_plain_and_controlled(gate):
    qubits = cirq.LineQubit.range(1, 1 + cirq.num_qubits(gate))
    matrix, operation = cirq.unitary(gate), gate.on(*qubits)
    assert_close(unitary(load_circuit(operation, qubits=qubits)), matrix)
    controlled = load_circuit(cirq.ControlledOperation([a], operation.with_tags("x"), [0]), qubits=[a, *qubits])
    assert_close(unitary(controlled), cirq.block_diag(matrix, np.eye(len(matrix))))


@pytest.mark.parametrize(
    ("gate", "bound"),
    list(zip(parameterised(2 * t + 0.5), parameterised(0.72), strict=True)),
    ids=lambda gate: type(gate).__name__,
)
def test_symbolic_angles_bind_to_cirqs_matrix(gate, bound):
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    found = unitary(load_circuit(gate.on(*qubits), qubits=qubits), {"t": 0.11})
    assert_close(found, cirq.unitary(bound))


def test_nonlinear_angles():
    circuit = cirq.Circuit(cirq.rx(sympy.sin(t) ** 2 / t + sympy.pi / 4)(a), cirq.Z(a) ** (t * sympy.Symbol("u")))
    values = {"t": 0.4, "u": 1.7}
    assert_close(unitary(circuit, values), cirq.unitary(cirq.resolve_parameters(circuit, values)))


def test_gates_that_compare_equal_keep_their_own_phases():
    gates = [
        cirq.PhasedXZGate(x_exponent=1, z_exponent=z, axis_phase_exponent=axis) for z, axis in ((0.5, 0), (0, 0.25))
    ]
    circuit = cirq.Circuit(gates[0](a), gates[1](b), cirq.rz(2 * np.pi)(c), cirq.Z(d) ** 2)
    assert_close(unitary(circuit), cirq.unitary(circuit))


@settings(max_examples=30)
@given(st.integers(0, 999), st.integers(-2, 3), st.permutations([a, b, c]))
def test_nested_subcircuits(seed, repetitions, order):
    inner = cirq.testing.random_circuit([a, b, c], 3, 1, random_state=seed) + cirq.Circuit(cirq.rx(t)(a))
    mapped = cirq.CircuitOperation(
        inner.freeze(), repetitions, qubit_map=dict(zip([a, b, c], order, strict=True)), param_resolver={t: 2 * t}
    )
    outer = cirq.CircuitOperation(cirq.FrozenCircuit(mapped, cirq.H(b), mapped), -2, param_resolver={t: 0.3})
    circuit = cirq.Circuit(outer.with_qubit_mapping({a: d}), cirq.I(a), cirq.I(c), cirq.I(d))
    assert_close(unitary(circuit), cirq.unitary(cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None)))


def test_repetitions_are_the_same_objects():
    program = read_program(cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(a), cirq.CX(a, b), cirq.CZ(b, a)), 13_000))
    assert program.length == 39_000
    assert len(set(map(id, program.body.instructions))) == 3
    assert [gate.operator for gate in program.body.instructions[:3]] == [H, X, Z]


def test_pauli_strings_and_their_sums():
    string = -1j * cirq.Y(c) * cirq.X(a) * cirq.Z(b)
    assert_close(unitary(string), cirq.Circuit(string).unitary())
    exponential = cirq.PauliSumExponential(cirq.X(a) * cirq.X(b) + 2 * cirq.Z(a) * cirq.Z(b), 0.3)
    assert_close(unitary(exponential), cirq.Circuit(exponential).unitary())


def test_wide_gates_keep_their_structure():
    qubits = cirq.LineQubit.range(40)
    (gate,) = read_program(cirq.X(qubits[0]).controlled_by(*qubits[1:])).body.instructions
    assert (gate.operator, len(gate.controls)) == (X, 39)
    (gate,) = read_program(Arithmetic(lambda x, y: x + y, [2] * 20, [2] * 20).on(*qubits)).body.instructions
    assert (gate.operator.image(5 << 20 | 7), gate.operator.preimage) == (12 << 20 | 7, None)
    shift = cirq.MatrixGate(np.roll(np.diag([1, -1] * 32), 1, axis=0)).on(*qubits[:6])
    assert [type(gate.operator) for gate in read_program(shift).body.instructions] == [type(Z), Permutation]
    fourier = read_program(cirq.qft(*qubits))
    assert not any(isinstance(gate.operator, Matrix) for gate in fourier.body.instructions)


def test_each_use_of_a_gate_gets_its_own_work_qubits():
    gate = ViaAncilla()
    borrowing = Custom(1, parts=lambda q: [cirq.CX(q, cirq.ops.BorrowableQubit(0))] * 2)
    program = read_program([cirq.CircuitOperation(cirq.FrozenCircuit(gate(a, b)), 2), gate(a, b), borrowing(a)])
    assert (program.num_qubits, program.ancillas) == (2, ("clean", "clean", "clean", "borrowed"))
    widened = load_circuit(gate(a, c), qubits=[c, b, a])
    assert_close(outputs(widened, np.eye(8)[:, 5:6])[5], np.exp(0.25j * np.pi))


def test_order_length_and_places():
    q2, q10 = cirq.NamedQubit("q2"), cirq.NamedQubit("q10")
    program = read_program(cirq.Circuit(cirq.I(q10), cirq.CX(q10, q2), cirq.measure(q2, q10)))
    assert (program.qubit_names, program.length) == (["q2", "q10"], 4)
    assert program.locate(program.body.origins[0]) == "moment 1"
    assert len(load_circuit(cirq.H(q) for q in (a, b))) == 2
    assert load_circuit([]).num_qubits == 0


def doubled(times):
    operation = cirq.X(a)
    for _ in range(times):
        operation = cirq.CircuitOperation(cirq.FrozenCircuit(operation), 2, use_repetition_ids=False)
    return operation


ENDLESS = Custom(1, parts=lambda q: [ENDLESS(q)])


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (cirq.XPowGate(dimension=3)(cirq.LineQid(1, 3)), "is a qudit"),
        (cirq.X(a).controlled_by(cirq.LineQid(1, 3)), "is a qudit"),
        (cirq.depolarize(0.1)(a), "depolarize(p=0.1)(q(0)): it is a noise channel"),
        (cirq.X(a).with_probability(0.5), "noise channel"),
        (cirq.measure(a, confusion_map={(0,): np.eye(2)[::-1]}), "confusion map"),
        (cirq.StatePreparationChannel(np.array([0, 1]))(a), "precondition"),
        (Custom(1)(a), "Custom(q(0)): it has neither a unitary nor a decomposition"),
        (Custom(1, parts=lambda q: [cirq.amplitude_damp(0.1)(q)])(a), "in Custom(q(0)): it is a noise channel"),
        (Custom(1, parts=lambda q: 1 / 0)(a), "ZeroDivisionError"),
        (Custom(1, matrix=np.diag([1, 0.5]))(a), "not unitary"),
        (Custom(2, matrix=np.eye(2))(a, b), "shape"),
        (2 * cirq.X(a), "modulus 1"),
        (Arithmetic(lambda x: x * 2, [2, 2])(a, b), "sends both |00> and |10> to |00>"),
        (Arithmetic(lambda x, k: (x, k + 1), [2], 4)(a), "changed the constant register"),
        (Arithmetic(lambda x: x / 2, [2])(a), "must return ints"),
        (cirq.X(a) ** sympy.floor(t), "floor in the angle"),
        (cirq.X(a) ** float("nan"), "finite"),
        (cirq.X(a).with_classical_controls("m"), "'m', which has not been measured"),
        (cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(a)), t, use_repetition_ids=False), "repeated t times"),
        (cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(a)), 10**12, use_repetition_ids=False), "AUTOQ_MAX_GATES"),
        (ENDLESS(a), "AUTOQ_MAX_NESTING"),
    ],
)
def test_refusals_name_the_operation_and_its_place(operation, message):
    with pytest.raises(InputError, match=f"(?s)^moment 1: .*{re.escape(message)}"):
        load_circuit(cirq.Circuit(cirq.Moment(), cirq.Moment(operation)))


def test_doubling_is_refused_by_the_gate_limit(monkeypatch):
    monkeypatch.setenv("AUTOQ_MAX_GATES", "100000")
    with pytest.raises(InputError, match="AUTOQ_MAX_GATES"):
        load_circuit(doubled(30))


def test_things_that_are_not_op_trees():
    with pytest.raises(InputError, match=r"is a gate, not a circuit"):
        load_circuit(cirq.H)
    with pytest.raises(InputError, match="holds 3"):
        load_circuit([cirq.H(a), 3])
