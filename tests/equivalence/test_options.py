"""The public checks and their options against dense matrices."""

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq import InputError, bits, check_equivalent, from_transitions, from_vector, ket
from tests.equivalence import oracle
from tests.soundness.writing import qasm

a, b, c = cirq.LineQubit.range(3)
x = bits("x", 2)
INPUTS = [
    None,
    None,
    ket("*0"),
    ket("-*"),
    ket(x),
    ket(x).where(x != 1),
    (ket(x) + 1j * ket(x + 1)).normalized(),
    ket("00") | ket("+1") | ket("+-"),
    from_vector([0.6, 0, 0.48, 0.64j]) | from_vector([np.cos(1), np.sin(1), 0, 0]),
]


def permuted(matrix, permutation):
    """With output `permutation[i]` brought to position i."""
    return matrix.reshape([2] * len(permutation) + [-1]).transpose(*permutation, -1).reshape(matrix.shape)


@settings(max_examples=300)
@given(oracle.pairs(), st.sampled_from(["global_phase", None, "scale", "measurement"]), st.data())
def test_every_mix_of_options_gets_the_verdict_of_dense_matrices(circuits, up_to, data):
    first, second, qubits = circuits
    width = len(qubits)
    inputs = data.draw(st.sampled_from(INPUTS))
    inputs = inputs if inputs is None or width == 2 else inputs @ ket("0*"[: width - 2])
    ignore = data.draw(st.sampled_from([(), (), (0,), (width - 1,)]))
    permutation = data.draw(st.just(list(range(width))) | st.permutations(range(width)))
    if data.draw(st.integers(0, 4)) < 4:
        second = second + cirq.Circuit(cirq.QubitPermutationGate(permutation).on(*qubits))
    left, right = oracle.unitary(first, qubits), oracle.unitary(second, qubits)
    members = None if inputs is None else np.array([oracle.vector(member) for member in inputs]).T
    distance = oracle.distance(left, permuted(right, permutation), up_to, ignore, members)

    result = check_equivalent(
        first, second, up_to=up_to, inputs=inputs, permutation=permutation, ignore=ignore, qubits=qubits
    )

    has_garbage = ignore or up_to == "measurement"
    if distance > 2e-6:
        assert result.verdict == "refuted"
    if distance < (2e-15 if has_garbage else 5e-7):
        assert result.verdict == "proved"
    if result.verdict == "proved":
        assert distance <= (1e-11 if result.exact else 1e-6)
    if result.verdict == "refuted":
        example = result.counterexample
        state = oracle.vector(example.input)
        assert np.allclose(oracle.vector(example.expected), left @ state, rtol=0, atol=1e-9)
        assert np.allclose(oracle.vector(example.output), right @ state, rtol=0, atol=1e-9)
        apart = oracle.apart(left @ state, permuted(right, permutation) @ state, up_to, ignore)
        assert apart > (1e-13 if has_garbage else 0.99e-6)
        columns = np.eye(2**width) if members is None else members
        if any(oracle.apart(left @ s, permuted(right, permutation) @ s, up_to, ignore) > 1e-5 for s in columns.T):
            assert np.isclose(np.abs(columns.conj().T @ state).max(), 1), "a single input would do"


@pytest.mark.parametrize("up_to", ["global_phase", "scale", None])
def test_z_is_not_the_identity(up_to):
    assert check_equivalent(cirq.Z(a), cirq.I(a), up_to=up_to).verdict == "refuted"


def test_members_share_one_phase_unless_each_may_have_its_own():
    assert check_equivalent(cirq.Z(a), cirq.I(a), inputs=ket("*")).counterexample.input == ket("+")
    assert check_equivalent(cirq.Z(a), cirq.I(a), inputs=ket("*"), up_to="scale")
    assert check_equivalent(cirq.Z(a), cirq.I(a), inputs="{|1>}")
    assert check_equivalent(cirq.Z(a), cirq.I(a), inputs=ket("1"), up_to=None).verdict == "refuted"


def test_garbage_that_depends_on_the_input_spoils_only_superpositions():
    clean, dirty = cirq.Circuit(cirq.X(a), cirq.I(b)), cirq.Circuit(cirq.X(a), cirq.CNOT(a, b))
    assert check_equivalent(clean, dirty, ignore=[1], inputs=ket("*0"))
    assert check_equivalent(clean, dirty, ignore=[1], inputs=ket("+0")).verdict == "refuted"
    assert check_equivalent(clean, dirty, ignore=[b]).verdict == "refuted"


def test_named_inputs_give_their_values():
    circuits = cirq.Circuit(cirq.TOFFOLI(a, b, c)), cirq.Circuit(cirq.I(c))
    for inputs in (ket(x, "0"), ket(x, "0").where(x > 0)):
        assert check_equivalent(*circuits, inputs=inputs).counterexample.values == {"x": 3}


def test_inputs_may_be_any_tree_automaton():
    signs = from_transitions("r", {"r": [("p", "p")], "p": [("s", "s")]}, {"s": [0.5, -0.5]})
    swap = cirq.Circuit(cirq.CNOT(a, b), cirq.CNOT(b, a), cirq.CNOT(a, b))
    assert check_equivalent(swap, cirq.SWAP(a, b), inputs=signs)
    assert check_equivalent(swap, cirq.CNOT(a, b), inputs=signs).verdict == "refuted"


def test_inputs_widen_circuits_on_line_qubits():
    assert check_equivalent(cirq.CNOT(a, c), cirq.X(c), inputs=ket("1***"))


@pytest.mark.parametrize(("width", "verdict"), [(8, "refuted"), (30, "unknown")])
def test_the_tolerance_holds_for_superpositions_too(width, verdict):
    # Each basis state moves by 3e-7·√width, and |+…+⟩ + |−…−⟩ by 3e-7·width.
    tilted = cirq.Circuit(cirq.rx(6e-7).on_each(cirq.LineQubit.range(width)))
    assert check_equivalent(tilted, cirq.Circuit(), atol=2e-6).verdict == verdict
    assert check_equivalent(tilted, cirq.Circuit(), atol=3.1e-7 * width)
    assert check_equivalent(tilted, cirq.Circuit(), atol=2e-6, inputs=ket("*" * width), up_to="scale")
    assert check_equivalent(tilted, cirq.Circuit(), atol=2e-6, inputs=ket("*" * width)).verdict == verdict


@pytest.mark.parametrize("width", [1, 60])
def test_exact_circuits_have_no_tolerance(width):
    qubits = cirq.LineQubit.range(width)
    spread = cirq.Circuit(cirq.H.on_each(qubits), map(cirq.CZ, qubits, qubits[1:]))
    result = check_equivalent(spread + cirq.Z(a) ** 2**-40 + cirq.H(a), spread + cirq.H(a), atol=0.1)
    assert (result.verdict, result.exact) == ("refuted", True)
    assert check_equivalent(spread + [cirq.Z(a) ** 2**-41] * 2, spread + cirq.Z(a) ** 2**-40).exact


def test_gates_that_arrive_as_floats_still_get_an_exact_proof():
    circuit = cirq.Circuit(cirq.H(a), cirq.T(a), cirq.H(a), cirq.T(a), cirq.H(a), cirq.CZ(a, b), cirq.T(b), cirq.X(b))
    for rewrite in oracle.REWRITES[1:5]:
        result = check_equivalent(circuit, rewrite(circuit))
        assert (result.verdict, result.exact) == ("proved", True)


def test_rounding_noise_on_an_euler_angle_is_no_exact_rotation():
    result = check_equivalent(
        cirq.PhasedXZGate(x_exponent=0.5, z_exponent=2**-54, axis_phase_exponent=0)(a), cirq.X(a) ** 0.5
    )
    assert result.verdict == "proved"


TWO = "qreg q[2]; creg c[2]; h q[0];"


@pytest.mark.parametrize(
    ("first", "second", "options", "cause"),
    [
        (TWO, "qreg q[3];", {}, "different widths: the first has 2 qubits and the second has 3"),
        (TWO + "measure q -> c;", TWO, {}, r"the first circuit measures q\[0\] into c\[0\]"),
        (TWO + "measure q[0] -> c[0];", TWO + "measure q[1] -> c[0];", {}, "measurements do not match"),
        (TWO + "measure q[0] -> c[0];", TWO + "measure q -> c;", {"up_to": "measurement"}, "do not match"),
        (TWO + "measure q[0] -> c[0];", TWO + "measure q[0] -> c[1];", {}, "measurements do not match"),
        (TWO, TWO, {"permutation": [0, 0]}, "leaves out 1"),
        (TWO, TWO, {"permutation": [0]}, "has 1 entries"),
        (TWO, TWO, {"permutation": [0, 2]}, "has 2, but the positions"),
        (TWO, TWO, {"permutation": "01"}, "takes a list"),
        (TWO, TWO, {"ignore": [-1]}, "has -1"),
        (TWO, TWO, {"ignore": 1}, "takes a list"),
        (TWO, TWO, {"ignore": [0, 1]}, "every qubit"),
        (TWO, TWO, {"inputs": ket("0")}, "inputs= has 1 qubits"),
        (TWO, TWO, {"inputs": ket(x).where(x > 3)}, "empty"),
        (TWO, TWO, {"inputs": ket("00") - ket("00")}, "zero vector"),
        (TWO, TWO, {"up_to": "phase"}, "up_to must be one of"),
        (TWO, TWO, {"atol": -1}, "atol must be"),
        ("OPENQASM 3; qubit q; bit c; c = measure q; while (c) { c = measure q; }", "qreg q[1];", {}, "loop"),
    ],
)
def test_what_cannot_be_compared_is_refused(first, second, options, cause):
    with pytest.raises(InputError, match=cause):
        check_equivalent(first, second, **options)


def test_measurements_are_matched_by_their_bits():
    straight = "qreg q[3]; creg c[2]; h q[0]; cx q[0],q[1]; t q[1]; measure q[0] -> c[0]; measure q[1] -> c[1];"
    routed = "qreg q[3]; creg m[2]; h q[0]; cx q[0],q[1]; swap q[0],q[2]; measure q[2] -> m[0]; measure q[1] -> m[1];"
    crossed = routed.replace("m[0]; measure q[1] -> m[1]", "m[1]; measure q[1] -> m[0]")
    assert check_equivalent(straight, routed, up_to="measurement")
    assert check_equivalent(straight, crossed, up_to="measurement").verdict == "refuted"
    assert check_equivalent(straight, routed, permutation=[2, 1, 0]).verdict == "refuted"
    assert check_equivalent(straight.replace("t q[1];", ""), routed, permutation=[2, 1, 0])


class Relayed(cirq.Gate):
    """CNOT through a work qubit."""

    def __init__(self, kind, restored=True):
        self.kind, self.restored = kind, restored

    def _num_qubits_(self):
        return 2

    def _decompose_with_context_(self, qubits, context):
        manager = context.qubit_manager
        (work,) = manager.qalloc(1) if self.kind == "clean" else manager.qborrow(1)
        yield [cirq.CNOT(qubits[0], work), cirq.CNOT(work, qubits[1]), cirq.CNOT(qubits[0], work)]
        if self.kind == "borrowed" and self.restored:
            yield cirq.CNOT(work, qubits[1])


@pytest.mark.parametrize("options", [{}, {"inputs": ket("**")}, {"inputs": ket("**"), "up_to": "scale"}])
def test_work_qubits_of_decompositions(options):
    assert check_equivalent(cirq.CNOT(a, b), Relayed("clean")(a, b), **options)
    assert check_equivalent(Relayed("borrowed")(a, b), Relayed("clean")(a, b), **options)
    result = check_equivalent(cirq.CNOT(a, b), Relayed("borrowed", restored=False)(a, b), **options)
    assert result.counterexample.input.num_qubits == 2


def test_a_permutation_that_is_given_as_a_mapping():
    assert check_equivalent(qasm(2, ""), qasm(2, ""), permutation={0: 1, 1: 0}).verdict == "refuted"


class Marking(cirq.Gate):
    """Does nothing to its own qubit, and a gate to one that it takes from the manager."""

    def __init__(self, method, gate):
        self.method, self.gate = method, gate

    def _num_qubits_(self):
        return 1

    def _decompose_with_context_(self, qubits, context):
        yield self.gate(*getattr(context.qubit_manager, self.method)(1))


@pytest.mark.parametrize("options", [{}, {"inputs": ket("*"), "up_to": "scale"}])
@pytest.mark.parametrize("gate", [Marking("qborrow", cirq.Z), Marking("qborrow", cirq.X), Marking("qalloc", cirq.X)])
def test_an_ancilla_that_comes_back_changed(gate, options):
    qubit = cirq.LineQubit(0)
    assert check_equivalent(cirq.I(qubit), gate(qubit), **options).verdict == "refuted"
