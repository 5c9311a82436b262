"""`inputs=` covers all that its members span."""

import itertools

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq import bits, check_equivalent, from_vector, ket
from tests.equivalence.oracle import vector

a, b, c, d = cirq.LineQubit.range(4)
TOFFOLI = cirq.Circuit(cirq.CCX(a, b, d), cirq.I(c))


def gadget(fixup):
    computed = [cirq.CCX(a, b, c), cirq.CX(c, d), cirq.H(c), cirq.measure(c, key="m")]
    return cirq.Circuit(computed, [cirq.CZ(a, b).with_classical_controls("m")] * fixup, cirq.reset(c))


@pytest.mark.parametrize(
    "inputs",
    [ket("**0*"), ket("++00"), ket(bits("x", 2), "00").where(bits("x", 2) != 1), ket("0000") | ket("110+")],
    ids=["free qubits", "one superposition", "a condition", "a union"],
)
def test_measured_uncomputation_needs_its_fixup(inputs):
    result = check_equivalent(TOFFOLI, gadget(True), inputs=inputs)
    assert (result.verdict, result.warnings) == ("proved", ())
    result = check_equivalent(TOFFOLI, gadget(False), inputs=inputs)
    assert result.verdict == "refuted"
    assert abs(np.vdot(vector(result.counterexample.expected), vector(result.counterexample.output))) < 0.9
    assert "m = 1" in str(result)


@pytest.mark.parametrize("options", [{"ignore": [2]}, {"up_to": "scale"}, {"up_to": "measurement"}], ids=str)
def test_some_options_take_each_member_alone(options):
    assert check_equivalent(TOFFOLI, gadget(False), inputs=ket("**0*"), **options).verdict == "proved"


@pytest.mark.parametrize("step", [cirq.reset(b), cirq.measure(b, key="m")], ids=["reset", "measure"])
def test_a_reset_does_not_make_z_the_identity(step):
    idle = [step, cirq.I.on_each(a, b)]
    assert check_equivalent([cirq.Z(a), idle], idle, inputs=ket("*0")).verdict == "refuted"


def test_grover_diffusion_is_not_the_identity():
    q = cirq.LineQubit.range(45)
    h, x = cirq.H.on_each(q[:44]), cirq.X.on_each(q[:44])
    diffusion = [h, x, cirq.Z(q[43]).controlled_by(*q[:43]), x, h]
    tail = [cirq.I.on_each(q), cirq.rz(0.3)(q[0])]
    assert check_equivalent(diffusion + tail, tail, inputs=ket("*" * 44 + "0")).verdict == "refuted"


@pytest.mark.parametrize("idle", [0, 30], ids=["dense", "automaton"])
@pytest.mark.parametrize("near", [1e-8, 2**-30])
def test_nearly_parallel_members_span_their_difference(near, idle):
    q = cirq.LineQubit.range(2 + idle)
    first = [cirq.I.on_each(q), cirq.rx(0.3)(q[0])]
    inputs = (ket("00") | ket("00") + near * ket("10")) @ ket("0" * idle)
    verdict = check_equivalent(first, [cirq.Z(q[0]), first], inputs=inputs).verdict
    assert verdict == ("unknown" if idle else "refuted")
    inputs = (ket("00") | ket("+0") | ket("10")) @ ket("0" * idle)
    assert check_equivalent(first, [cirq.CZ(*q[:2]) ** 0.3, first], inputs=inputs).verdict == "proved"


def test_many_orthogonal_members_with_approximate_gates():
    q = cirq.LineQubit.range(24)
    first = [cirq.I.on_each(q), cirq.rx(0.3)(q[0])]
    inputs = ket("*" * 22) @ (0.6 * ket("00") + 0.8 * ket("11"))
    assert check_equivalent(first, [cirq.SWAP(*q[-2:]), first], inputs=inputs).verdict == "proved"


def test_when_only_the_chances_differ_so_do_the_states_shown():
    def coin(turn):
        return [cirq.I(a), turn(b), cirq.measure(b, key="m"), cirq.reset(b)]

    for turn in (cirq.X**0.25, cirq.rx(0.3)):
        result = check_equivalent(coin(cirq.H), coin(turn), inputs=ket("*0"))
        assert result.counterexample.expected != result.counterexample.output
        assert "Only the chances differ" in str(result)


STEPS = [cirq.H(a), cirq.CX(a, b), cirq.CZ(a, b), cirq.Z(a), cirq.S(b), cirq.H(b), cirq.rz(0.3)(a), cirq.X(b)]
STEPS += [cirq.reset(b), cirq.reset(b), cirq.reset(a)]
MEMBERS = [[1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 1, 0], [1, 0, 0, 1j], [0, 3, 4, 0], [0.3, 0, 0.7, 0]]


def density(steps, state):
    start = np.outer(state, state.conj()) / np.vdot(state, state)
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    return simulator.simulate(cirq.Circuit(steps), initial_state=start, qubit_order=[a, b]).final_density_matrix


@settings(max_examples=80)
@given(st.data())
def test_spans_against_density_matrices(data):
    first = [cirq.I.on_each(a, b), *data.draw(st.lists(st.sampled_from(STEPS), max_size=4))]
    place = data.draw(st.integers(1, len(first)))
    second = [*first[:place], data.draw(st.sampled_from(STEPS)), *first[place:]]
    members = [np.array(each) for each in data.draw(st.lists(st.sampled_from(MEMBERS), min_size=1, max_size=3))]
    inputs = from_vector(members[0])
    for member in members[1:]:
        inputs |= from_vector(member)
    sums = [u + weight * v for u, v in itertools.combinations(members, 2) for weight in (1, 1j)]
    same = all(np.allclose(density(first, state), density(second, state)) for state in members + sums)

    result = check_equivalent(first, second, inputs=inputs)

    assert result.verdict == ("proved" if same else "refuted")
    if not same:
        example = result.counterexample
        state = vector(example.input)
        assert np.linalg.matrix_rank([*members, state], 1e-9) == np.linalg.matrix_rank(members, 1e-9)
        assert not np.allclose(density(first, state), density(second, state))
        assert example.expected != example.output


@pytest.mark.parametrize("resets", [False, True])
def test_wide_approximate_phases_through_a_clean_ancilla(resets):
    *q, ancilla = cirq.LineQubit.range(41)
    turns = [(q[i], q[i + 1], 0.1 + i / 97) for i in range(39)]
    direct = [cirq.I(ancilla), [cirq.CZ(x, y) ** t for x, y, t in turns]]
    relayed = [
        [cirq.CCX(x, y, ancilla), cirq.Z(ancilla) ** t, cirq.CCX(x, y, ancilla), [cirq.reset(ancilla)] * resets]
        for x, y, t in turns
    ]
    inputs = ket("*" * 40 + "0")
    assert check_equivalent(direct, relayed, inputs=inputs).verdict == "proved"
    assert check_equivalent(direct, [relayed, cirq.rz(1e-5)(q[7])], inputs=inputs).verdict == "refuted"


def test_shared_rotations_around_a_measured_uncomputation():
    around = [cirq.rx(0.3 + i / 50)(q) for i, q in enumerate(cirq.LineQubit.range(40)) if q != c]
    inputs = ket("**0" + "*" * 37)
    first = [around, TOFFOLI, around]
    assert check_equivalent(first, [around, gadget(True), around], inputs=inputs).verdict == "proved"
    assert check_equivalent(first, [around, gadget(False), around], inputs=inputs).verdict == "refuted"


def test_shared_gates_that_meet_a_clean_wire_or_garbage_count():
    idle = cirq.I.on_each(cirq.LineQubit.range(30))
    start = [idle, cirq.H(a), cirq.CX(a, b), cirq.CX(b, c)]
    assert check_equivalent(start, [start, cirq.Z(c)], inputs=ket("*00" + "*" * 27)).verdict == "refuted"
    end = [idle, cirq.CX(c, b), cirq.CX(b, a)]
    assert check_equivalent(end, [cirq.X(c), end], ignore=[1, 2]).verdict == "refuted"


def test_exact_members_with_an_irrational_length():
    inputs, bell = (ket("00") + ket("01") + ket("10")).normalized(), "qreg q[2]; h q[0]; cx q[0], q[1];"
    assert check_equivalent(bell + "t q[1]; h q[1];", bell + "h q[1];", inputs=inputs).verdict == "refuted"
    assert check_equivalent("qreg q[2]; cz q[0], q[1];", "qreg q[2];", inputs=inputs).verdict == "proved"
