"""Circuits with measurements in the middle, and with symbolic angles."""

import itertools

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq import check_equivalent, ket
from tests.equivalence import oracle
from tests.soundness.writing import qasm

a, b, c = cirq.LineQubit.range(3)
s, t = sympy.symbols("s t")


def teleportation(source, middle, target, correction=cirq.Z):
    return cirq.Circuit(
        cirq.H(middle),
        cirq.CNOT(middle, target),
        cirq.CNOT(source, middle),
        cirq.H(source),
        cirq.measure(source, key=f"z{source}"),
        cirq.measure(middle, key=f"x{source}"),
        cirq.X(target).with_classical_controls(f"x{source}"),
        correction(target).with_classical_controls(f"z{source}"),
    )


def test_teleportation_is_a_swap():
    options = {"inputs": ket("*00") | ket("+00") | (ket("000") + 1j * ket("100")).normalized(), "ignore": [0, 1]}
    assert check_equivalent(cirq.SWAP(a, c), teleportation(a, b, c), **options).exact
    assert check_equivalent(cirq.SWAP(a, c), teleportation(a, b, c, cirq.I), **options).verdict == "refuted"


def test_an_optimized_chain_of_teleportations():
    qubits = cirq.LineQubit.range(41)
    chain = cirq.Circuit(teleportation(*qubits[index : index + 3]) for index in range(0, 40, 2))
    assert check_equivalent(chain, cirq.optimize_for_target_gateset(chain, gateset=cirq.CZTargetGateset()))


def test_measuring_early_is_measuring_late():
    early = cirq.Circuit(cirq.H(a), cirq.measure(a, key="m"), cirq.X(b).with_classical_controls("m"))
    late = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.measure(a, key="m"))
    assert check_equivalent(early, late)
    assert check_equivalent(early, late[:-1]).verdict == "refuted"
    result = check_equivalent(early, cirq.Circuit(cirq.H(a), cirq.CZ(a, b), cirq.measure(a, key="m")))
    assert result.counterexample.outcomes == (("m", 1),)
    assert result.counterexample.expected == ket("11")


def test_a_qubit_that_is_measured_twice():
    header, measure = "qreg q[2]; creg c[1];", "measure q[0] -> c[0];"
    assert check_equivalent(header + measure + "h q[0]; h q[0];" + measure, header + measure * 2)
    assert check_equivalent(header + measure + "h q[0];" + measure, header + "h q[0];" + measure).verdict == "refuted"
    assert check_equivalent(header + "measure q[1] -> c[0];" + measure, header + measure).verdict == "refuted"


def test_dynamic_qasmbench_files_against_their_transpiled_forms(corpus):
    for name in ("bb84_n8", "inverseqft_n4", "ipea_n2", "qec_sm_n5", "shor_n5"):
        assert check_equivalent(*(corpus / "qasmbench" / f"{name}{end}.qasm" for end in ("", "_transpiled")))


def test_a_reset_forgets_what_came_before():
    assert check_equivalent(cirq.Circuit(cirq.rx(0.3)(a), cirq.reset(a)), cirq.reset(a))
    assert check_equivalent(cirq.reset(a), cirq.I(a)).counterexample.input == ket("1")


STEPS = st.lists(
    st.sampled_from(
        [
            *[gate(qubit) for gate in (cirq.H, cirq.Z, cirq.T, cirq.X, cirq.reset) for qubit in (a, b)],
            cirq.CNOT(a, b),
            cirq.CZ(a, b),
        ]
    ),
    max_size=3,
)
PARTS = st.tuples(STEPS, st.sampled_from([a, b]), STEPS, st.sampled_from([cirq.X(b), cirq.Z(a), cirq.H(b)]), STEPS)


def program(before, measured, between, conditional, after):
    steps = [*before, cirq.measure(measured, key="m"), *between, conditional.with_classical_controls("m"), *after]
    return cirq.Circuit(steps, strategy=cirq.InsertStrategy.NEW)


def instrument(before, measured, between, conditional, after):
    """For each outcome, the superoperator."""

    def kraus(operation):
        if operation.gate != cirq.ResetChannel():
            return [oracle.unitary(cirq.Circuit(operation), [a, b])]
        return [on(operation.qubits[0], matrix) for matrix in cirq.kraus(operation)]

    def on(qubit, matrix):
        return np.kron(matrix, np.eye(2)) if qubit == a else np.kron(np.eye(2), matrix)

    maps = []
    for outcome in (0, 1):
        stages = [*map(kraus, before), [on(measured, np.diag([1 - outcome, outcome]))]]
        stages += map(kraus, [*between, *[conditional] * outcome, *after])
        products = [np.linalg.multi_dot([np.eye(4), *chosen[::-1]]) for chosen in itertools.product(*stages)]
        maps.append(sum(np.kron(product, product.conj()) for product in products))
    return np.array(maps)


@settings(max_examples=120)
@given(PARTS, PARTS, st.integers(0, 4))
def test_dynamic_circuits_against_their_branches(parts, others, changed):
    rewritten = [*parts[:changed], others[changed], *parts[changed + 1 :]]
    equal = np.allclose(instrument(*parts), instrument(*rewritten))
    result = check_equivalent(program(*parts), program(*rewritten), qubits=[a, b])
    assert result.verdict == ("proved" if equal else "refuted")


SYMBOLIC = st.lists(
    st.sampled_from(
        [
            *[gate(angle)(qubit) for gate in (cirq.rz, cirq.rx) for angle in (s, -t, s + t, s / 2) for qubit in (a, b)],
            *[cirq.CZ(a, b) ** t, cirq.CNOT(a, b), cirq.H(a), cirq.X(a), cirq.T(b), cirq.ry(0.3)(b)],
        ]
    ),
    max_size=6,
)


@settings(max_examples=60)
@given(SYMBOLIC, st.integers(0, 5), st.sampled_from(["global_phase", None]))
def test_symbolic_angles_are_proved_for_all_values_or_refuted_with_some(operations, place, up_to):
    exchanged = [*operations[:place], *operations[place : place + 2][::-1], *operations[place + 2 :]]
    circuits = cirq.Circuit(operations), cirq.Circuit(exchanged)

    def matrices(values):
        return [oracle.unitary(cirq.resolve_parameters(circuit, dict(values)), [a, b]) for circuit in circuits]

    result = check_equivalent(*circuits, qubits=[a, b], up_to=up_to)

    equal = oracle.distance(*matrices({"s": 0.811, "t": -2.377}), up_to) < 1e-9
    assert result.verdict == ("proved" if equal else "refuted")
    if not equal:
        example = result.counterexample
        left, right = matrices(example.values)
        assert np.allclose(oracle.vector(example.expected), left @ oracle.vector(example.input))
        assert np.allclose(oracle.vector(example.output), right @ oracle.vector(example.input))


def test_what_merging_cannot_see_is_interpolated():
    # Equal only because the control is 0.
    controlled = cirq.Circuit(cirq.rx(t)(b).controlled_by(a), cirq.ry(s)(b))
    result = check_equivalent(controlled, cirq.ry(s)(b), inputs=ket("0*"))
    assert (result.verdict, result.method) == ("proved", "interpolation over the parameters")


def test_agreement_at_sampled_values_is_no_proof():
    first = cirq.Circuit(cirq.rx(sympy.sin(t) ** 2)(a), cirq.rx(sympy.cos(t) ** 2)(a))
    assert check_equivalent(first, cirq.rx(1)(a)).verdict == "unknown"


@pytest.mark.parametrize(("angle", "verdict"), [("-theta / 2", "proved"), ("-theta / 2.001", "refuted")])
def test_qasm_inputs(angle, verdict):
    header = 'OPENQASM 3; include "stdgates.inc"; input float theta; qubit[2] q;'
    expanded = f"rz(theta / 2) q[1]; cx q[0], q[1]; rz({angle}) q[1]; cx q[0], q[1];"
    assert check_equivalent(header + "crz(theta) q[0], q[1];", header + expanded, up_to=None).verdict == verdict


def test_a_global_phase_that_is_undefined_on_the_grid():
    from qiskit.circuit import Parameter, QuantumCircuit

    angle = Parameter("angle")
    first, second = QuantumCircuit(2, global_phase=1 / angle), QuantumCircuit(2)
    for circuit in (first, second):
        circuit.reset(1)
        circuit.rz(angle, 0)
    first.h(1)
    first.cx(0, 1)
    first.rx(angle, 1)
    first.reset(1)
    assert check_equivalent(first, second).verdict == "unknown"


@pytest.mark.parametrize("order", [1, -1])
def test_an_input_angle_keeps_its_range_against_a_float(order):
    wrapped = "OPENQASM 3; input float t; qubit[2] q; angle u = t; ctrl @ rx(u) q[0], q[1];"
    plain = "OPENQASM 3; input angle t; qubit[2] q; ctrl @ rx(t) q[0], q[1];"
    assert check_equivalent(*[wrapped, plain][::order]).verdict == "unknown"


def test_a_difference_that_peaks_between_the_sampled_values():
    wobble = "input float t; rz(t) q[0]; rx(1.0001e-6) q[0]; rz(-t) q[0]; rx(-1.0001e-6) q[0];"
    assert check_equivalent(qasm(1, "input float t;"), qasm(1, wobble)).verdict == "refuted"
