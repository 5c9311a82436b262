"""Verdicts and counterexamples against enumeration."""

import csv
import math

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_autoq import (
    SQRT2,
    InconclusiveError,
    InputError,
    RefutedError,
    assert_triple,
    bits,
    check_triple,
    from_transitions,
    from_vector,
    ket,
    phase,
    probability,
    run,
    select,
    sum_over,
)
from tests.oracle import APPROXIMATE_GATES, EXACT_GATES, adder, automata, circuits, key, keys, simulated, vector_of
from tests.soundness.writing import qasm

q = cirq.LineQubit.range(130)
BELL = [cirq.H(q[0]), cirq.CX(q[0], q[1])]


def direction(vector):
    return key(vector / vector[np.abs(vector) > 1e-9][0] if np.any(np.abs(vector) > 1e-9) else vector)


def holds(outputs, allowed, up_to):
    if up_to == "scale":
        return set(map(direction, outputs)) <= set(map(direction, allowed))
    phases = np.exp(2j * np.pi * np.arange(32) / 32) if up_to else [1]
    return any(keys(factor * vector for vector in outputs) <= keys(allowed) for factor in phases)


@given(st.data(), st.integers(1, 3), st.sampled_from([None, "global_phase", "scale"]), st.booleans())
def test_sets_against_enumeration(data, width, up_to, equal):
    small = automata(width).filter(lambda pair: any(map(np.any, pair[1])) and len(pair[1]) <= 20)
    (pre, inputs), circuit = data.draw(small), data.draw(circuits(width, most=4))
    outputs = [simulated(circuit, vector) for vector in inputs]
    # The true outputs of a nearby circuit make a postcondition that holds about half of the time.
    other = circuit + data.draw(circuits(width, most=1))
    factor, value = data.draw(st.sampled_from([(1, 1), (1, 1), (phase(1, 8), 1j**0.5), (2, 2)]))
    post, allowed = factor * run(pre, other), [value * simulated(other, vector) for vector in inputs]
    if data.draw(st.booleans()):
        extra, more = data.draw(small)
        post, allowed = post | extra, allowed + more
    result = check_triple(pre, circuit, post, up_to=up_to, equal=equal)
    expected = holds(outputs, allowed, up_to) and (not equal or holds(allowed, outputs, up_to))
    assert result.verdict == ("proved" if expected else "refuted")
    assert result.exact
    if not expected and (example := result.counterexample).input is not None:
        assert key(vector_of(example.input)) in keys(inputs)
        assert vector_of(example.output) == pytest.approx(simulated(circuit, vector_of(example.input)), abs=1e-9)
        assert up_to == "global_phase" or not holds([vector_of(example.output)], allowed, up_to)


@given(circuits(4, [cirq.X, cirq.CX, cirq.CCX, cirq.SWAP], most=4), st.integers(0, 15), st.integers(0, 16))
def test_relations_against_enumeration(circuit, wrong, bound):
    x, table = bits("x", 4), np.abs(cirq.unitary(circuit)).argmax(axis=0).tolist()
    claimed = select(x == wrong, x, x.lookup(table, 4))
    result = check_triple(ket(x).where(x <= bound), circuit, ket(claimed))
    assert bool(result) == (wrong > bound or table[wrong] == wrong)
    if not result:
        example = result.counterexample
        assert example.values == {"x": wrong}
        assert (example.output, example.expected) == (ket(f"{table[wrong]:04b}"), ket(f"{wrong:04b}"))


@given(circuits(3, EXACT_GATES + APPROXIMATE_GATES[:2]), st.sampled_from([0, 0.1, 0.3, 0.51, 0.9]))
def test_probabilities_against_enumeration(circuit, bound):
    x, chances = bits("x", 1), np.abs(cirq.unitary(circuit)) ** 2
    least = min(chances[4 * value : 4 * value + 4 : 2, 4 * value + other].sum() for value in (0, 1) for other in (0, 1))
    claim = probability(x, "*0") >= bound
    assert check_triple(2 * ket(x, "0*"), circuit, claim).verdict == ("proved" if least >= bound - 1e-9 else "refuted")


def test_probabilities_are_decided_exactly():
    circuit, zero = [cirq.H(q[0]), cirq.T(q[0]), cirq.H(q[0])], probability("0")
    for claim, expected in [
        (zero == (2 + SQRT2) / 4, True),
        (zero > (2 + SQRT2) / 4, False),
        (zero < (2 + SQRT2) / 4, False),
        (zero <= 0.853553390593, False),
        ((zero > 0.853553390593) & (probability("1") < 0.15), True),
        ((zero > 0.8) & (probability("1") < 0.14), False),
        (probability(bits("y", 1)) > 0.8, True),
        ((probability(bits("y", 1)) > 0.8) & (probability(bits("y", 1)) < 0.2), False),
    ]:
        result = check_triple(ket("0"), circuit, claim)
        assert (result.verdict, result.exact) == ("proved" if expected else "refuted", True)


def test_a_name_only_in_the_postcondition_means_some_value():
    x, y = bits("x", 2), bits("y", 2)
    copy = [cirq.CX(q[0], q[2]), cirq.CX(q[1], q[3])]
    assert "some value of y" in str(assert_triple(ket(x, "00"), copy, ket(y, y)))
    assert check_triple(ket(x, "00"), copy, ket(y, y).where(y != x)).verdict == "refuted"
    assert check_triple(ket(x, "00").where(x > 1), copy, ket(x, x), equal=True)
    assert check_triple(ket(x, "00"), copy, ket(x, y), equal=True).counterexample.input is None


def test_a_bug_on_one_input_in_2_to_the_40():
    a, b = bits("a", 64), bits("b", 64)
    bug = cirq.X(q[127]).controlled_by(*q[10:30], *q[70:90])
    result = check_triple(ket(a, b, "0"), [bug, adder(64)], ket(a, a + b, "0"))
    assert result.counterexample.values == {"a": (2**20 - 1) << 34, "b": (2**20 - 1) << 38}


def test_pinned_bits_make_a_wide_product_cheap():
    a, b = bits("a", 64), bits("b", 64)
    pre = ket(a, b).where((a == 2) & (b[:62] == 0))
    double = [cirq.SWAP(q[i], q[i + 1]) for i in range(64, 127)]
    assert check_triple(pre, double, ket(a, a * b), equal=True)
    assert check_triple(pre, double[:-1], ket(a, a * b)).counterexample.values == {"a": 2, "b": 1}


def test_one_global_phase_for_all_inputs():
    a, b = bits("a", 8), bits("b", 8)
    pre, post = ket(a, b, "0"), ket(a, a + b, "0")
    for turn in (1j, np.exp(0.3j)):
        turned = [adder(8), cirq.global_phase_operation(turn)]
        assert check_triple(pre, turned, post).verdict == "refuted"
        assert check_triple(pre, turned, post, up_to="global_phase").exact
        assert check_triple(pre, [turned, cirq.CZ(q[2], q[11])], post, up_to="global_phase").verdict == "refuted"
        assert check_triple(pre, [turned, cirq.CZ(q[2], q[11])], post, up_to="scale")


def test_the_qft_is_exact_down_to_its_smallest_rotation():
    k, value = bits("k", 64), 2**64 - 1
    rotations = [[cirq.H(q[i]), [cirq.CZ(q[j], q[i]) ** 2.0 ** (i - j) for j in range(i + 1, 64)]] for i in range(64)]
    post = sum_over(k, phase(value * k, 2**64) * ket(k[::-1])) / 2**32
    assert assert_triple(ket("1" * 64), rotations, post).exact
    del rotations[0][1][-1]
    assert check_triple(ket("1" * 64), rotations, post).verdict == "refuted"


@pytest.mark.parametrize(
    ("error", "verdict"), [(0, "proved"), (1.9e-6, "proved"), (2.1e-6, "refuted"), (1e-4, "refuted")]
)
@pytest.mark.parametrize("up_to", [None, "global_phase", "scale"])
def test_atol_bounds_the_length_of_the_difference(error, verdict, up_to):
    angles, post = [0.1 + 0.037 * index for index in range(80)], ket("")
    for angle in angles:
        post @= math.cos(angle / 2) * ket("0") + math.sin(angle / 2) * ket("1")
    circuit = [cirq.ry(angle + error * (index == 17))(q[index]) for index, angle in enumerate(angles)]
    result = check_triple(ket("0" * 80), circuit, post, up_to=up_to)
    assert (result.verdict, result.exact) == (verdict, False)


def test_small_errors_on_many_qubits_add_up():
    x, noise = bits("x", 60), [cirq.rz(1.1e-8)(qubit) for qubit in q[:60]] + [cirq.rx(1.1e-8)(q[3])]
    assert check_triple(ket(x), noise, ket(x))
    assert check_triple(ket("*" * 60), noise, ket("*" * 60), up_to="global_phase")
    assert check_triple(ket(x), noise * 4, ket(x)).verdict == "refuted"


def test_the_best_global_phase_is_found():
    x = bits("x", 1)
    assert check_triple(ket(x), cirq.Z(q[0]) ** (1.9e-6 / math.pi), ket(x), up_to="global_phase")
    assert check_triple(ket(x), cirq.Z(q[0]) ** (2.1e-6 / math.pi), ket(x), up_to="global_phase").verdict == "refuted"


def test_unknown_where_rounding_swallows_the_tolerance():
    circuit = [cirq.rx(0.3)(q[0]), cirq.rx(-0.3)(q[0])]
    assert check_triple(ket("0"), circuit, ket("0"), atol=1e-18).verdict == "unknown"


def test_a_tiny_state_is_not_swallowed_by_the_tolerance():
    assert check_triple(1.1e-9 * ket("0"), cirq.X(q[0]), 1.1e-9 * ket("0")).verdict == "refuted"


def test_atol_plays_no_part_in_an_exact_check():
    assert check_triple(ket("1"), cirq.Z(q[0]) ** 2.0**-40, ket("1"), atol=0.1).verdict == "refuted"


def test_gates_that_arrive_as_floats_stay_exact():
    circuit = cirq.Circuit(gate(q[0]) for gate in (cirq.H, cirq.T, cirq.H, cirq.T, cirq.H))
    merged = cirq.merge_single_qubit_gates_to_phxz(circuit)
    assert assert_triple(ket("0"), merged, run(ket("0"), circuit), up_to="global_phase").exact
    assert not assert_triple(ket("0"), cirq.rx(0.3)(q[0]), from_vector(cirq.unitary(cirq.rx(0.3))[:, 0])).exact


def test_an_optimizers_noise_is_not_an_exact_angle():
    a, b = bits("a", 8), bits("b", 8)
    optimized = cirq.optimize_for_target_gateset(cirq.Circuit(adder(8)), gateset=cirq.CZTargetGateset())
    assert assert_triple(ket(a, b, "0"), optimized, ket(a, a + b, "0"), up_to="global_phase").exact
    for x, z, axis in [(0.5, 0.5, 2.0**-50), (2.0**-52, 0, 0.25), (0, 2.0**-51, 0)]:
        noisy, clean = (
            cirq.PhasedXZGate(x_exponent=f(x), z_exponent=f(z), axis_phase_exponent=f(axis))
            for f in (float, lambda v: round(v, 9))
        )
        assert check_triple(ket("+"), noisy(q[0]), run(ket("+"), clean(q[0])))


class Relayed(cirq.Gate):
    """CX through an ancilla, which it may forget to clean."""

    def __init__(self, kind, steps):
        self.kind, self.steps = kind, steps

    def _num_qubits_(self):
        return 2

    def _decompose_(self, qubits):
        ancilla = self.kind(0)
        return ([cirq.CX(qubits[0], ancilla), cirq.CX(ancilla, qubits[1])] * 2)[: self.steps]


@pytest.mark.parametrize(
    ("kind", "steps", "verdict"),
    [
        (cirq.ops.CleanQubit, 3, "proved"),
        (cirq.ops.CleanQubit, 2, "refuted"),
        (cirq.ops.BorrowableQubit, 4, "proved"),
        (cirq.ops.BorrowableQubit, 3, "refuted"),
    ],
)
def test_ancillas_of_decompositions_must_come_back(kind, steps, verdict):
    x, y = bits("x", 1), bits("y", 1)
    assert check_triple(ket(x, y), Relayed(kind, steps)(q[0], q[1]), ket(x, x ^ y)).verdict == verdict


def test_errors_carry_the_result():
    with pytest.raises(RefutedError) as refuted:
        assert_triple(ket("00"), BELL, ket("00"))
    assert refuted.value.result.verdict == "refuted"
    a, b = bits("a", 64), bits("b", 64)
    with pytest.raises(InconclusiveError, match=r"timeout of 1 s ran out while building a \* b") as unknown:
        assert_triple(ket(a, b, a * b), cirq.I(q[0]), ket(a, b, "*" * 64) | ket("0" * 192), timeout=1)
    assert not unknown.value.result


def test_a_check_that_outgrows_its_memory_is_unknown(monkeypatch):
    a, b = bits("a", 64), bits("b", 64)
    monkeypatch.setenv("AUTOQ_MAX_MEMORY_MIB", "20")
    assert "AUTOQ_MAX_MEMORY_MIB" in str(
        check_triple(ket(a, b, a * b), cirq.I(q[0]), ket(a, b, "*" * 64) | ket("0" * 192))
    )
    assert check_triple(ket("00"), BELL, (ket("00") + ket("11")) / SQRT2)


@pytest.mark.parametrize(
    ("pre", "post", "options", "message"),
    [
        (ket("0"), ket("0"), {}, "has 1 qubit, but the circuit has 2"),
        (ket("00"), ket("000"), {}, "precondition has 2 qubits, and the postcondition has 3"),
        (ket("00") & ket("11"), ket("00"), {}, "precondition is empty"),
        (ket(bits("x", 2)).where(bits("x", 2) > 3), ket("00"), {}, "precondition is empty"),
        (ket("00") - ket("00"), ket("00"), {}, "zero vector"),
        (ket(bits("x", 2)), ket(bits("x", 1), "0"), {}, "two widths"),
        ("00", ket("00"), {}, "write it as a ket"),
        ("missing.aut", ket("00"), {}, "no such file"),
        (ket("00"), probability("00"), {}, "compare"),
        (probability("00") > 0, ket("00"), {}, "only be a postcondition"),
        (ket("00"), ket("00"), {"up_to": "measurement"}, "up_to must be one of"),
        (ket("00"), ket("00"), {"atol": -1}, "atol"),
        (ket("00"), ket("00"), {"invariants": [ket("00")]}, "0 loops"),
    ],
)
def test_bad_input(pre, post, options, message):
    with pytest.raises(InputError, match=message):
        check_triple(pre, BELL, post, **options)


def test_corpus_of_the_paper(corpus):
    for folder in sorted((corpus / "triples").iterdir()):
        pre, text, post = folder / "pre.aut", (folder / "circuit.qasm").read_text(), folder / "post.aut"
        assert assert_triple(pre, text, post).exact
        assert check_triple(pre, text + "\nh qubits[0];", post).verdict == "refuted", folder.name


def test_corpus_in_dirac_notation(corpus):
    with (corpus / "hsl" / "expected.tsv").open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            folder, up_to = corpus / "hsl" / row["name"], None if row["up_to"] == "none" else row["up_to"]
            invariants = list(folder.glob("loop-invariant.hsl"))
            files = folder / row["pre"], folder / "circuit.qasm", folder / row["post"]
            assert check_triple(*files, up_to=up_to, invariants=invariants).verdict == row["verdict"], row


def test_the_unreached_member_under_a_global_phase_is_no_output():
    post = -ket("11") | 1j * ket("10") | 1j * ket("11")
    result = check_triple(ket("0*"), qasm(2, "y q[0];"), post, up_to="global_phase", equal=True)
    assert result.counterexample.output == -ket("11")


def test_a_global_phase_that_is_no_root_of_unity():
    turned, idle = (3 + 4j) * ket("0") / 5, qasm(1, "")
    assert check_triple(turned, idle, ket("0"), up_to="global_phase")
    assert check_triple(ket("0"), idle, turned, up_to="global_phase")


def test_both_terms_of_a_tensor_product_take_the_same_member():
    signs = from_transitions("r", {"r": [("a", "a")]}, {"a": [1, -1]})
    assert check_triple(from_vector([1, 1, 1, -1]), qasm(2, ""), signs @ signs).verdict == "refuted"


def test_a_repeated_block_is_run_plainly_if_an_amplitude_is_too_long_to_divide_by():
    turn = "h q[0]; h q[1]; cu1({}pi/16384) q[0], q[1]; h q[0]; h q[1];"
    circuit = "qreg q[3];" + turn.format("") + "cx q[0], q[2]; s q[2]; cx q[0], q[2];" * 100 + turn.format("-")
    assert check_triple(ket("000"), circuit, ket("000") | ket("111")).verdict == "proved"
