"""When a float stands for an exact number: noise refutes nothing, and rounding hides nothing."""

import random

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2

from pytest_autoq import InputError, check_equivalent, check_triple, from_vector, ket
from tests.soundness.writing import qasm

a, b = cirq.LineQubit.range(2)
QASM = "OPENQASM 3; qubit q;"


def outcome(result):
    return result.verdict, result.exact


def repeated(operation, times):
    return cirq.CircuitOperation(cirq.FrozenCircuit(operation), repetitions=times)


def qft(width, without=None):
    q = cirq.LineQubit.range(width)
    pairs = [(i, j) for i in range(width) for j in range(i, width) if (i, j) != without]
    return [cirq.H(q[i]) if i == j else cirq.CZ(q[i], q[j]) ** 2.0 ** (i - j) for i, j in pairs]


def test_cirqs_decompositions_of_a_matrix_are_equivalent():
    draw = random.Random(0)
    circuits = [cirq.Circuit(cirq.X(a) ** 0.25, cirq.T(a) ** -1)]
    for _ in range(60):
        gates = draw.choices([cirq.X(a), cirq.Y(b), cirq.Z(a), cirq.H(b), cirq.CZ(a, b), cirq.CX(a, b)], k=3)
        circuits.append(cirq.Circuit(gate ** draw.choice([1, 0.5, -0.25, 0.75]) for gate in gates))
    for circuit in circuits:
        matrix = cirq.MatrixGate(cirq.unitary(circuit)).on(*sorted(circuit.all_qubits()))
        assert check_equivalent(circuit, cirq.decompose(matrix), qubits=[a, b]).verdict == "proved"


@pytest.mark.parametrize("exponent", [2**-45, 2**-53, -3 * 2**-52, 2**-59, 1e-16])
def test_an_angle_that_may_be_noise_is_neither_exact_nor_none(exponent):
    gate = cirq.Z(a) ** exponent
    assert outcome(check_equivalent(gate, cirq.I(a))) == ("proved", False)
    assert outcome(check_triple("|1>", gate, "|1>")) == ("proved", False)


@pytest.mark.parametrize("exponent", [2**-40, 2**-44, 2**-60, 2**-200])
def test_an_angle_that_cannot_be_noise_is_exact(exponent):
    for gate in (cirq.Z(a) ** exponent, cirq.rz(np.pi * exponent)(a)):
        assert outcome(check_equivalent(gate, cirq.I(a))) == ("refuted", True)
        assert outcome(check_triple("|1>", gate, "|1>")) == ("refuted", True)


def test_a_ladder_of_halved_angles_vouches_for_its_rungs():
    assert outcome(check_equivalent(qft(47), qft(47, without=(0, 46)))) == ("refuted", True)
    assert outcome(check_equivalent(qft(64), cirq.qft(*cirq.LineQubit.range(64), without_reverse=True))) == (
        "proved",
        True,
    )


def test_a_ladder_does_not_vouch_for_the_noise_beside_it():
    assert outcome(check_equivalent(qft(56), [cirq.Z(a) ** 2**-53, qft(56)])) == ("proved", False)


def test_no_angle_is_rounded_by_more_than_the_finest_of_the_circuit():
    ladder = [cirq.Z(a) ** 2.0**-k for k in range(40, 48)]
    merged = [*ladder[:-1], cirq.Z(a) ** (0.5 + 2**-47)]
    assert check_equivalent([*ladder, cirq.S(a)], merged).verdict == "proved"


def test_a_qft_printed_with_fewer_digits_stays_exact():
    circuit = QuantumCircuit(56)
    for qubit in range(1, 56):
        circuit.cp(np.pi / 2**qubit, 0, qubit)
    text = "qreg q[56];" + "".join(f"cp({np.pi / 2**k:.16g}) q[0], q[{k}];" for k in range(1, 56))
    assert outcome(check_equivalent(circuit, text)) == ("proved", True)
    assert outcome(check_equivalent(qasm2.loads("qreg q[56];"), text)) == ("refuted", True)


@pytest.mark.parametrize(
    "matrix",
    [
        np.diag([1, np.exp(1j * np.pi * 2.0**-52)]),
        np.diag([1, 1 + 1e-20j]),
        np.diag([1, 1 + 1e-16j, 1, -1]),
        np.diag([1, 1 - 2e-7]),
        np.diag([1, 1 - 1e-14]),
        np.diag([1, 1 - 2e-7, 1, 1, 1, 1, 1, 1])[[0, 1, 3, 4, 5, 6, 7, 2]],
        cirq.unitary(cirq.ry(1e-16)),
        cirq.unitary(cirq.ry(1e-14)),
    ],
)
def test_a_matrix_that_nearly_does_nothing_is_not_exact(matrix):
    qubits = cirq.LineQubit.range(len(matrix).bit_length() - 1)
    state = ket(f"{1:0{len(qubits)}b}")
    assert outcome(check_triple(state, cirq.MatrixGate(matrix).on(*qubits), state)) == ("proved", False)


def test_a_whole_turn_and_a_little_is_not_exactly_none():
    assert outcome(check_equivalent(QASM + "p(2 * pi + 1e-13) q;", QASM)) == ("proved", False)


def test_a_phase_factor_that_is_too_short_is_not_exact():
    assert outcome(check_triple("|0>", [cirq.I(a), cirq.global_phase_operation(1 - 5e-9)], "|0>")) == ("proved", False)


def test_a_modulus_counts_against_atol():
    short, long = (cirq.MatrixGate(np.diag([1, 1 + change])) for change in (-2e-7, 2e-7))
    assert check_triple("|1>", repeated(short(a), 100), "|1>").verdict == "refuted"
    qubits = cirq.LineQubit.range(30)
    for other in (cirq.I, long):
        assert check_equivalent(short.on_each(qubits) * 2, other.on_each(qubits) * 2).verdict == "refuted"
    assert check_equivalent(repeated(short(a), -1), short(a)).verdict == "proved"


@pytest.mark.parametrize(
    "gate", [cirq.Z ** (1 + 4e-14), cirq.MatrixGate(cirq.unitary(cirq.X) @ cirq.unitary(cirq.X**1.5e-14))]
)
def test_deviations_add_up(gate):
    assert outcome(check_triple("|1>", repeated(gate(a), 2), "|1>", atol=1e-9)) == ("proved", True)
    assert not check_triple("|1>", repeated(gate(a), 30_000), "|1>").exact


def test_repeated_deviations_count_against_atol():
    many = repeated(cirq.Z(a) ** (1 + 4e-14), 30_000)  # It turns by 3.8e-9.
    assert check_triple("|1>", many, "|1>", atol=1e-9).verdict == "refuted"


# Beside a state with no structure, a long enough circuit runs on an array and not on the decision diagram.
BESIDE = pytest.mark.parametrize(
    "rest", [ket("0"), from_vector(cirq.testing.random_superposition(256, random_state=0))], ids=["diagram", "array"]
)


def beside(rest, pre, gates, post, **options):
    idle = cirq.I.on_each(cirq.LineQubit.range(len(pre) + rest.num_qubits))
    return check_triple(ket(pre) @ rest, [idle, gates], ket(post) @ rest, **options)


@pytest.mark.parametrize("noise", [1e-15, 1.3e-14, 4e-14])
@BESIDE
def test_noise_opens_no_branch_of_a_measurement(noise, rest):
    end = [[cirq.Z(b) ** 0.3] * 40, cirq.measure(a)]
    assert outcome(beside(rest, "00", [cirq.X(a) ** (1 + noise), end], "10")) == ("proved", False)
    assert outcome(beside(rest, "00", [cirq.X(a) ** noise, end], "00")) == ("proved", False)
    assert outcome(beside(rest, "00", [cirq.X(a) ** (1 + 1e-11), end], "10")) == ("refuted", False)


@BESIDE
def test_faint_entries_count_against_atol(rest):
    many = repeated(cirq.X(a) ** 5e-14, 1000)  # It moves the state by 1.1e-10.
    assert beside(rest, "0", many, "0", atol=5e-11).verdict == "unknown"


@pytest.mark.parametrize(
    ("start", "step", "verdict"),
    [
        ("++", "cp(4e-13) q[0], q[1];", "unknown"),
        ("0", "h q[0]; rz(8e-13) q[0]; h q[0];", "unknown"),
        ("+", "ry(4e-13) q[0];", "refuted"),
    ],
)
def test_what_rounding_loses_is_counted(start, step, verdict):
    """Each step is too small for the arithmetic to keep, and together they go past the tolerance."""
    assert check_triple(ket(start), qasm(len(start), step * 150), ket(start), atol=1.5e-11).verdict == verdict


def test_plain_rounding_may_repeat_freely():
    gate = cirq.Z ** np.nextafter(1, 0)
    assert outcome(check_triple("|1>", repeated(gate(a), 10**6), "|1>")) == ("proved", True)


def test_a_power_is_of_the_angle_as_written():
    assert check_equivalent(QASM + "pow(2**28) @ p(pi + 1.5e-13) q;", QASM).verdict == "refuted"
    assert outcome(check_equivalent(QASM + "pow(2**42) @ p(3 * pi / 8) q;", QASM)) == ("proved", True)
    assert check_equivalent(QASM + "pow(0.5) @ p(pi + 1e-15) q;", QASM + "s q;").verdict == "proved"


@pytest.mark.parametrize(
    "call",
    [
        "pow(2**42) @ p(pi + 1.5e-13)",
        "pow(2**50) @ p(pi + 5e-16)",
        "pow(2**30) @ pow(2**30) @ p(0.3)",
        "pow(2**42 + 0.5) @ u(0.1, 0.2, 0.3)",
    ],
)
def test_a_power_that_is_lost_in_rounding_is_refused(call):
    with pytest.raises(InputError, match="lost in rounding"):
        check_equivalent(f"{QASM} {call} q;", QASM)


@pytest.mark.parametrize(("longer", "verdict"), [(6, "proved"), (8, "refuted")])
def test_moduli_before_and_after_a_superposition_offset_each_other(longer, verdict):
    a = cirq.LineQubit(0)
    short, long = (cirq.MatrixGate((1 + deviation) * cirq.unitary(cirq.X))(a) for deviation in (-2e-7, 2e-7))
    assert check_equivalent([short, short, cirq.H(a), *[long] * longer], [cirq.H(a)]).verdict == verdict
