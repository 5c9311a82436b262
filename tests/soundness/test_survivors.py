"""Each of these kills a mutant that could prove something false, and that the other tests let live or killed slowly."""

import random
from dataclasses import replace
from functools import reduce

import cirq
import numpy as np
import pytest

from pytest_autoq import (
    InputError,
    bits,
    check_equivalent,
    check_triple,
    from_transitions,
    from_vector,
    ket,
    probability,
    run,
)
from pytest_autoq.amplitudes.exact import ONE, SQRT2, Exact
from pytest_autoq.automata.apply.dense import _Integers
from pytest_autoq.automata.diagrams.levels import Levels
from pytest_autoq.budget import Budget
from pytest_autoq.operators import Gate, H, Matrix
from pytest_autoq.simulation import arrays
from pytest_autoq.spec.realising import families
from pytest_autoq.stabilizer.decomposition import decompose
from pytest_autoq.verify.equivalence.miter import Proof, Witness
from pytest_autoq.verify.provers import miter_automata
from tests.soundness import circuits, oracle
from tests.soundness.case import vector
from tests.soundness.equivalences import operator_distance
from tests.soundness.oracle import Op, apply
from tests.soundness.provers import by_matrices, by_merging, miter_of
from tests.soundness.writing import as_cirq, as_qasm, qasm

x = bits("x", 2)


def proofs(prover, width, first, second, write=as_qasm, **options):
    with Budget() as budget:
        outcomes = prover(miter_of(write(first, width), write(second, width), **options), budget)
        return [outcome for outcome in outcomes if isinstance(outcome, Proof)]


@pytest.mark.parametrize("value", range(4))
def test_a_condition_on_the_inputs_outlasts_a_change_of_order(value):
    pre, circuit = ket(x, "0").where(x != value), qasm(3, "swap q[0], q[2]; swap q[0], q[1];")
    for missed in range(4):
        result = check_triple(pre, circuit, ket(x[1], "0", x[0]).where(x != missed))
        assert result.verdict == ("proved" if missed == value else "refuted")


@pytest.mark.parametrize("wrong", range(4))
def test_the_least_chance_may_belong_to_any_member(wrong):
    turns = [Op("ry", (2,), (0.1 + 0.03 * v + 0.3 * (v == wrong),), ((0, v >> 1), (1, v & 1))) for v in range(4)]
    assert check_triple(ket(x, "0"), as_qasm(turns, 3), probability("**0") >= 0.8).counterexample.values == {"x": wrong}


def test_assignments_to_classical_bits():
    circuit = qasm(3, "c[0] = measure q[0]; c[1] = measure q[1]; c[2] = c[0] ^ c[1]; if (c[2]) x q[2];")
    assert check_triple(ket(x, "0"), circuit, ket(x, x.parity()))
    assert check_triple(ket(x, "0"), circuit, ket(x, "0")).verdict == "refuted"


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


@pytest.mark.parametrize("factor", [1 + 2.1e-6, np.exp(2.1e-6j)])
def test_one_member_that_is_a_little_too_long_or_turned(factor):
    post = ket(x).where(x != 2) | factor * ket(x).where(x == 2)
    assert check_triple(ket(x), qasm(2, ""), post).counterexample.values == {"x": 2}


def test_approximate_outputs_against_an_automaton_that_forks():
    signs = from_transitions("r", {"r": [("a", "a")]}, {"a": [1, -1]})
    assert check_triple(ket("0") + ket("1"), qasm(1, "rz(0.3) q[0]; rz(-0.3) q[0];"), signs)
    assert check_triple(ket("0") + ket("1"), qasm(1, "p(0.3) q[0];"), signs).verdict == "refuted"


def test_a_controlled_permutation_that_leaves_a_quarter_of_its_matrix_empty():
    ops = [Op("add", (0, 1), (1, 2), ((2, 1),))]
    state = np.arange(1.0, 9.0)
    assert check_triple(from_vector(state), as_cirq(ops, 3), from_vector(apply(ops, state)))


def test_an_int_less_an_exact_number():
    assert complex(3 - SQRT2) == pytest.approx(3 - 2**0.5)


def test_a_sum_of_exact_numbers_with_different_denominators():
    third, fifth = Exact.rational(2, 3), SQRT2 * Exact.rational(3, 5)
    assert [complex(third + fifth), complex(fifth + third)] == pytest.approx([2 / 3 + 0.6 * 2**0.5] * 2)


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


def test_a_difference_that_peaks_between_the_sampled_values():
    wobble = "input float t; rz(t) q[0]; rx(1.0001e-6) q[0]; rz(-t) q[0]; rx(-1.0001e-6) q[0];"
    assert check_equivalent(qasm(1, "input float t;"), qasm(1, wobble)).verdict == "refuted"


@pytest.mark.parametrize("seed", range(12))
def test_merging_proves_what_is_only_respelt(seed):
    """A slip in the algebra mostly shows as a lost proof, since a false one needs just the right pair."""
    rng = random.Random(seed)
    first = [*circuits.gates(rng, 3, 12, "clifford"), Op("t", (0,)), *circuits.gates(rng, 3, 6, "clifford")]
    assert Proof("Pauli-rotation merging") in proofs(
        by_merging, 3, first, circuits.rewritten(rng, first, 3, "clifford"), up_to=None
    )


@pytest.mark.parametrize("seed", range(6))
def test_merging_reads_a_matrix_as_the_gates_that_made_it(seed):
    rng = random.Random(seed)
    ops = [Op("U", (0,), tuple(rng.uniform(-2, 2) for _ in range(3)))]
    matrix = [Op("matrix", (0,), (apply(ops, np.eye(2)).tolist(),))]
    assert min(proof.error for proof in proofs(by_merging, 1, ops, matrix, as_cirq, up_to=None)) < 1e-11


@pytest.mark.parametrize("seed", range(6))
def test_merging_keeps_the_order_of_rotations_that_clash(seed):
    rng = random.Random(seed)
    for _ in range(6):
        names = rng.choices(["rx", "ry", "rz", "rzz", "rxx"], k=5)
        first = [Op(name, tuple(rng.sample(range(3), len(name) - 1)), (rng.random(),)) for name in names]
        second = rng.sample(first, len(first))
        distance = operator_distance(apply(first, np.eye(8)), apply(second, np.eye(8)), None)
        assert all(distance < proof.error + 1e-13 for proof in proofs(by_merging, 3, first, second))


@pytest.mark.parametrize("undone", [False, True])
@pytest.mark.parametrize(
    ("width", "ops"),
    [
        (1, [Op("h", (0,)), Op("t", (0,))] * 9),
        (1, [Op("h", (0,)), Op("t", (0,))]),
        (2, [Op("U", (0,), (0.1, 0.2, 0.7)), Op("rxx", (0, 1), (0.3,)), Op("y", (1,), (), ((0, 1),))]),
    ],
)
def test_the_rotations_of_a_matrix_multiply_to_it(width, ops, undone):
    rows = apply(ops, np.eye(2**width))
    found = decompose(Matrix("gate", rows.tolist()), [], exactly=True, phased=False, undone=undone)
    product, factors = np.eye(2**width), {(): np.eye(2), (0,): oracle.X, (0, 1): oracle.Y, (1,): oracle.Z}
    for pauli, turns in found.rotations:
        axis = reduce(np.kron, [factors[tuple(g % 2 for g in pauli if g // 2 == qubit)] for qubit in range(width)])
        product = np.cos(np.pi / 4 * float(turns)) * product - 1j * np.sin(np.pi / 4 * float(turns)) * axis @ product
    assert operator_distance(rows.conj().T if undone else rows, product, "global_phase") < found.error + 1e-13 < 1e-9


def test_a_loop_in_a_branch_that_an_earlier_bit_chooses():
    loop = "h q[{0}]; c[{0}] = measure q[{0}]; while (c[{0}]) {{ h q[{0}]; c[{0}] = measure q[{0}]; }}"
    circuit = qasm(3, f"c[0] = measure q[0]; {loop.format(1)} if (c[0]) {{ {loop.format(2)} x q[1]; }}")
    assert check_triple(ket("*00"), circuit, ket("000") | ket("110"))
    assert check_triple(ket("*00"), circuit, ket("*00")).verdict == "refuted"


def test_a_permutation_that_is_given_as_a_mapping():
    assert check_equivalent(qasm(2, ""), qasm(2, ""), permutation={0: 1, 1: 0}).verdict == "refuted"


def test_final_measurements_whose_registers_are_declared_in_another_order():
    text = "qreg q[2]; creg {}[1]; creg {}[1]; measure q[0] -> {}[0]; measure q[1] -> {}[0];"
    assert check_equivalent(text.format(*"mnmn"), text.format(*"nmmn"))
    with pytest.raises(InputError, match="do not match"):
        check_equivalent(text.format(*"mnmn"), text.format(*"nmnm"))


@pytest.mark.parametrize("name", ["rx", "ry", "rzz", "rxx"])
def test_the_bound_of_dense_matrices_with_garbage(name):
    """Turning the one compared qubit by this angle moves some input by 0.001."""
    ops = [Op(name, (1, 2)[: len(name) - 1], (0.002 / np.pi,), ((0, 1),))]
    found = proofs(by_matrices, 3, [Op("h", (2,))], [*ops, Op("h", (2,))], ignore=[2], atol=0.01)
    assert [0.00099 < proof.error < 0.002 for proof in found] == [True]


def test_a_phase_on_a_free_qubit_before_a_clean_ancilla():
    miter = replace(miter_of(qasm(2, ""), qasm(2, "z q[0];")), zeros=0b10)
    assert not any(isinstance(outcome, Proof) for outcome in by_merging(miter, Budget()))


def test_the_automaton_measures_short_inputs_at_length_one():
    miter = miter_of(qasm(1, ""), qasm(1, "ry(0.001) q[0];"), up_to=None)
    miter = replace(miter, zeros=1, members=(0.01 * ket("0"))._expression)
    assert isinstance(miter_automata.side_by_side(miter, Budget()), Witness)


def test_a_global_phase_that_is_no_root_of_unity():
    turned, idle = (3 + 4j) * ket("0") / 5, qasm(1, "")
    assert check_triple(turned, idle, ket("0"), up_to="global_phase")
    assert check_triple(ket("0"), idle, turned, up_to="global_phase")


def test_both_terms_of_a_tensor_product_take_the_same_member():
    signs = from_transitions("r", {"r": [("a", "a")]}, {"a": [1, -1]})
    assert check_triple(from_vector([1, 1, 1, -1]), qasm(2, ""), signs @ signs).verdict == "refuted"


def test_a_matrix_that_is_not_quite_unitary_has_an_error():
    rows = apply([Op("U", (0,), (0.1, 0.2, 0.7))], np.eye(2)) * (1 + 1e-8)
    assert decompose(Matrix("gate", rows.tolist()), [], exactly=False, phased=False, undone=False).error >= 1e-8


@pytest.mark.parametrize("ops", [[Op("h", (7,)), Op("t", (7,))], circuits.gates(random.Random(0), 8, 30, "exact")])
def test_fused_gates_give_the_same_matrix(ops):
    # A wire is a bit of the index, so the qubits come in the other order.
    wanted = apply(circuits.moved(ops, range(8)[::-1]), np.eye(256))
    gates = miter_of(as_qasm(ops, 8), qasm(8, "")).first
    assert np.allclose(arrays.run(np.eye(256, dtype=complex), 8, gates, Budget()), wanted)


def test_a_deep_exact_circuit_outgrows_machine_integers():
    rng = random.Random(0)
    layers = [[Op("h", (q,)), Op("t", (q,)), Op("x", (q,), (), (((q + rng.randint(1, 7)) % 8, 1),))] for q in range(8)]
    ops = [op for _ in range(24) for layer in rng.sample(layers, 8) for op in layer]
    state = run(ket("0" * 8), as_qasm(ops, 8))
    assert np.allclose(vector(state), apply(ops, np.eye(256)[0]))


def test_exchanging_levels_keeps_every_weight():
    (family,) = families([from_vector([1, 1j, -2, 4, 2j, -1, 8, -4j])._expression], Budget())
    levels = Levels(family.diagram, family.edge, range(3))
    for variable in (0, 1, 2):
        levels.move(variable, 2)
        assert not family.diagram.subtract(levels.exported(family.diagram), family.edge)[1]


def test_final_measurements_are_set_aside_whatever_their_bits_are_numbered():
    first, second = "qreg q[1]; creg m[1]; h q[0];", "qreg q[1]; creg spare[1]; creg m[1]; h q[0]; z q[0];"
    assert check_equivalent(first + "measure q -> m;", second + "measure q -> m;").verdict == "refuted"


def test_cirqs_keys_are_matched_by_their_qubits():
    a, b = cirq.LineQubit.range(2)
    keyed = cirq.Circuit(cirq.X(a), cirq.measure(b, key="j"), cirq.measure(a, key="k"))
    other = "qreg q[2]; creg c[2]; x q[1]; measure q -> c;"
    assert check_equivalent(keyed, other, up_to="measurement", inputs=ket("00")).verdict == "refuted"


def test_making_room_in_an_array_of_integers_keeps_its_values():
    (family,) = families([ket("0")._expression], Budget())
    array = _Integers(Levels(family.diagram, family.edge, [0]), [ONE * (3 << 60), ONE])
    array.apply(Gate(H, (0,)), H)
    assert array.amplitudes() == [(ONE * (3 << 60) + sign).times_sqrt2(-1) for sign in (ONE, -ONE)]


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_of_dense_matrices_with_a_clean_ancilla(seed):
    frame = circuits.gates(random.Random(seed), 2, 8, "approximate")
    ops = [*frame, Op("rz", (1,), (0.002 / np.pi,), ((0, 1),)), *circuits.inverse(frame)]
    miter = replace(miter_of(qasm(3, ""), as_qasm(ops, 3), ignore=[2], atol=0.002), zeros=0b100)
    assert 0.000999 < next(by_matrices(miter, Budget())).error < 0.00101


def test_errors_count_more_for_superpositions_of_many_inputs():
    """The absolute values of this matrix have the norm 2**16."""
    miter = miter_of(*[as_qasm([Op("ry", (q,), (0.5001,)) for q in range(32)], 32)] * 2)
    miter = replace(miter, phase="own")
    whole, each = (
        miter_automata.side_by_side(replace(miter, basis_only=flag), Budget()).error for flag in (False, True)
    )
    assert whole > 2**15 * each


@pytest.mark.parametrize("seed", range(10))
def test_merging_follows_the_phase_of_a_power_that_is_the_identity(seed):
    """The frame wanders far from the identity, which it does not when a circuit meets its own respelling."""
    block = circuits.gates(random.Random(seed), 3, 8, "clifford")
    matrix = power = apply(block, np.eye(8))
    count = 1
    while not np.allclose(power, power[0, 0] * np.eye(8)):
        power, count = matrix @ power, count + 1
    phase = [Op("gphase", (), (round(4 * np.angle(power[0, 0]) / np.pi) / 4,))]
    assert Proof("Pauli-rotation merging") in proofs(by_merging, 3, phase, block * count, up_to=None)
