"""A Cirq gate whose matrix and decomposition disagree, or that changes after loading."""

import cirq
import numpy as np
import pytest
import sympy

from pytest_autoq import InputError, check_equivalent, check_triple, ket, load_circuit
from pytest_autoq.circuits.loading import read_program

a, b, c = cirq.LineQubit.range(3)
WIDE = cirq.LineQubit.range(17)


class TwoViews(cirq.Gate):
    def __init__(self, matrix, decomposed):
        self.matrix, self.decomposed = matrix, decomposed

    def _num_qubits_(self):
        return cirq.num_qubits(self.decomposed)

    def _unitary_(self):
        return self.matrix

    def _decompose_(self, qubits):
        return [self.decomposed.on(*qubits)]


@pytest.mark.parametrize(
    ("meant", "decomposed"),
    [(cirq.S, cirq.T), (cirq.rx(0.3), cirq.rx(0.301)), (cirq.X.controlled(3), cirq.Z.controlled(3))],
)
def test_views_that_disagree_get_one_warning(meant, decomposed):
    qubits = cirq.LineQubit.range(cirq.num_qubits(meant))
    circuit = [TwoViews(cirq.unitary(meant), decomposed).on(*qubits) for _ in range(2)]
    (warning,) = read_program(circuit).warnings
    assert warning.startswith("operation 0: the matrix and the decomposition of the gate TwoViews disagree.")
    assert check_equivalent(circuit, [meant.on(*qubits)] * 2).verdict == "proved"


def test_a_global_phase_is_a_disagreement_only_under_a_control():
    gate = TwoViews(cirq.unitary(cirq.rz(0.3)), cirq.Z ** (0.3 / np.pi))
    assert read_program(gate(a)).warnings == ()
    (warning,) = read_program([gate(a), gate(a).controlled_by(b)]).warnings
    assert "operation 1" in warning
    assert "global phase" in warning


def test_rounding_and_cirqs_own_gates_get_no_warning():
    rounded = TwoViews(cirq.unitary(cirq.rx(0.3)).round(8), cirq.rx(0.3))
    own = [cirq.PhasedFSimGate(0.1, 0.2, 0.3, 0.4, 0.5)(a, b), cirq.SingleQubitCliffordGate.H(a), cirq.qft(a, b) ** -1]
    assert read_program([[each, each.controlled_by(c)] for each in (rounded(a), *own)]).warnings == ()


def test_a_decomposition_that_misses_a_small_rotation_is_not_used():
    gate = TwoViews(np.diag([1, np.exp(1e-12j)]), cirq.I)
    assert not check_triple("|1>", gate(a), "|1>").exact


@pytest.mark.parametrize("where", ["instance", "class", "list"])
def test_a_wide_arithmetic_gate_is_what_it_was_when_loaded(where):
    class Add(cirq.ArithmeticGate):
        amount = 1

        def __init__(self):
            self.more, self.combine = [], lambda *terms: sum(terms)

        def registers(self):
            return [[2] * 17]

        def with_registers(self, *registers):
            raise NotImplementedError

        def apply(self, value):
            return self.combine(value, self.amount, *self.more)

    gate = Add()
    plus_one = load_circuit(gate.on(*WIDE))
    assert check_equivalent(plus_one, gate.on(*WIDE)).method == "cancellation"
    if where == "list":
        gate.more.append(1)
    else:
        (gate if where == "instance" else Add).amount = 2
    assert check_equivalent(plus_one, gate.on(*WIDE)).verdict == "refuted"
    assert check_triple(ket("0" * 17), plus_one, ket("0" * 16 + "1")).verdict == "proved"


class WrongInverse(TwoViews):
    def __pow__(self, exponent):
        return self


@pytest.mark.parametrize("depth", [1, 2])
def test_an_inverted_subcircuit_runs_the_gates_own_inverse(depth):
    block = WrongInverse(cirq.unitary(cirq.S), cirq.S).on(a)
    for _ in range(depth):
        block = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(b), block))
    assert check_equivalent([block, block**-1], cirq.I.on_each(a, b)).verdict == "refuted"
    assert check_equivalent([block, block**-1], [cirq.Z(a), cirq.I(b)]).verdict == "proved"


def test_an_inverted_subcircuit_has_the_phase_that_cirq_simulates():
    for gate in cirq.SingleQubitCliffordGate.all_single_qubit_cliffords:
        block = cirq.CircuitOperation(cirq.FrozenCircuit(gate(a), cirq.CX(a, b), cirq.T(b)), repetitions=-1)
        assert check_equivalent(block, block.mapped_circuit(), up_to=None).verdict == "proved"


def test_a_repeated_gate_is_inverted_once():
    asked = []

    class Counted(WrongInverse):
        def __pow__(self, exponent):
            asked.append(exponent)
            return self

    gate = Counted(cirq.unitary(cirq.S), cirq.S)
    block = cirq.CircuitOperation(cirq.FrozenCircuit([gate(a)] * 5), repetitions=-1)
    asked.clear()
    assert check_equivalent(block, cirq.S(a)).verdict == "proved"
    assert asked == [-1]


class MeasureAndReset(cirq.Gate):
    """It does not declare its key."""

    def _num_qubits_(self):
        return 1

    def _decompose_(self, qubits):
        return [cirq.measure(*qubits, key="m"), cirq.reset(*qubits)]


def test_each_repetition_of_an_undeclared_measurement_has_its_own_record():
    once = MeasureAndReset().on(a)
    twice = cirq.CircuitOperation(cirq.FrozenCircuit(once), repetitions=2)
    assert check_equivalent(twice, [once, once]).verdict == "proved"
    assert check_equivalent(twice, [cirq.X(a), twice]).verdict == "refuted"
    on_first = cirq.X(b).with_classical_controls(cirq.KeyCondition(cirq.MeasurementKey("m"), 0))
    assert check_triple(ket("10"), [twice, on_first], ket("01")).verdict == "proved"


M, N = sympy.symbols("m n")


@pytest.mark.parametrize("condition", [sympy.Eq(M, True), sympy.Ne(M, False), sympy.Eq(~M, N), sympy.Eq(M, N > 0)])
def test_a_key_compared_with_a_truth_value_is_refused(condition):
    circuit = [cirq.measure(a, key="m"), cirq.measure(b, key="n"), cirq.X(c).with_classical_controls(condition)]
    with pytest.raises(InputError, match="compares a number with a truth value"):
        load_circuit(circuit)
