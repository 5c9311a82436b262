"""The logic prover at widths that no oracle reaches. Small cases are in the campaign, in `tests/soundness/logic.py`."""

import random
import signal
import subprocess
import sys

import cirq
import pytest

from benchmarks import circuits, libraries, triples
from benchmarks.circuits import gate, qasm
from pytest_autoq import InputError, bits, check_equivalent, check_triple, ket, phase, probability, symbols
from pytest_autoq.reversible.deciding import ENGINES
from tests.provers.harness import only_the_logic_prover, single_inputs_first

SIZE = 48
a, b, g = bits("a", SIZE), bits("b", SIZE), bits("g", SIZE)
ADDER, CARRY, OPERANDS, SUM = circuits.adder(SIZE), 2 * SIZE, ket(a, b, "0"), ket(a, a + b, "0")
TOFFOLI = "h:t cx:bt tdg:t cx:at t:t cx:bt tdg:t cx:at t:b t:t h:t cx:ab t:a tdg:b cx:ab"
CLEAN_AND = "h:t t:t cx:at cx:bt cx:ta cx:tb tdg:a tdg:b t:t cx:ta cx:tb h:t s:t"


def spelt(text, *wires):
    places = dict(zip("abt", wires, strict=True))
    return [gate(name, *map(places.get, letters)) for name, letters in (word.split(":") for word in text.split())]


def in_clifford_t(gates):
    return [part for each in gates for part in (spelt(TOFFOLI, *each.qubits) if each.name == "ccx" else [each])]


def written(gates, width=2 * SIZE + 1):
    return qasm(width, gates).replace("2.0", "3.0").replace("qelib1", "stdgates")


def on_ones(name, *qubits):
    return gate(f"ctrl({len(qubits) - 1}) @ {name}", *qubits)


def by_logic(pre, circuit, post, options=(), exact=True, **more):
    with only_the_logic_prover():
        return check_triple(pre, circuit, post, **dict(options), **more)


def measured_ladder(size, *, corrects=lambda index: True):
    """X under `size` controls. Each AND on the way is erased by measuring it."""
    ands = [(size + index - 1 if index > 1 else 0, index, size + index) for index in range(1, size)]
    gates = [part for wires in ands for part in spelt(CLEAN_AND, *wires)]
    text = written([*gates, gate("cx", 2 * size - 1, size)], 2 * size) + "bit m;\n"
    for first, second, target in reversed(ands):
        text += f"h qubits[{target}]; m = measure qubits[{target}]; reset qubits[{target}];\n"
        text += f"if (m) cz qubits[{first}], qubits[{second}];\n" * corrects(second)
    c, t = bits("c", size), bits("t", 1)
    return ket(c, t, "0" * (size - 1)), text, ket(c, t ^ c.all(), "0" * (size - 1))


@pytest.mark.parametrize("gates", [ADDER, in_clifford_t(ADDER)], ids=["Toffoli", "Clifford+T"])
@pytest.mark.parametrize(
    ("pre", "post", "verdict"),
    [
        (OPERANDS, SUM, "proved"),
        (OPERANDS, ket(a, a ^ b, "0"), "refuted"),
        (OPERANDS.where(a & b == 0), ket(a, a ^ b, "0"), "proved"),
        (OPERANDS, ket(a, "*" * SIZE, "0"), "proved"),
        (OPERANDS, ket(a, "*" * SIZE, "1"), "refuted"),
        (OPERANDS, ket(a, g, "0").where(g - a == b), "proved"),
        (OPERANDS, ket(a, g, "0").where(g >= a), "refuted"),
        (phase(a + b, 2**20) * OPERANDS, phase(g, 2**20) * ket(a, g, "0"), "proved"),
        (phase(a, 2**20) * OPERANDS, phase(g, 2**20) * ket(a, g, "0"), "refuted"),
    ],
)
def test_the_forms_of_a_specification(gates, pre, post, verdict):
    result = by_logic(pre, written(gates), post)
    assert (result.verdict, result.exact) == (verdict, True)


@pytest.mark.parametrize("name", ["x", "z", "t", "h"])
def test_a_fault_that_needs_forty_bits_is_shown_with_just_those(name):
    wires = random.Random(0).sample(range(2 * SIZE), 41)
    result = check_triple(OPERANDS, written([on_ones(name, *wires), *in_clifford_t(ADDER)]), SUM)
    ones = wires if name in "zt" else wires[:-1]
    assert result.counterexample.input == ket("".join(str(int(wire in ones)) for wire in range(2 * SIZE + 1)))
    assert result.counterexample.output != result.counterexample.expected


@pytest.mark.parametrize("engine", ENGINES, ids=lambda engine: engine.__name__)
def test_no_engine_misses_an_output_bit_that_is_rarely_wrong(engine):
    """Random inputs miss it, it lies past the first chunk of exhaustion, and its polynomial is too long to rewrite."""
    x, y, start = bits("x", 10), bits("y", 10), "1100100001" + "0010000100"
    others = [wire for wire in range(20) if wire != 10]
    zeros = circuits.on_each("x", [wire for wire in others if start[wire] == "0"])
    circuit = written([*zeros, on_ones("x", *others, 10), *zeros, *circuits.adder(10)], 21)
    with only_the_logic_prover(engine):
        result = check_triple(ket(x, y, "0"), circuit, ket(x, x + y, "0"))
    assert result.verdict == "refuted"
    assert result.counterexample.input == ket(start + "0")


@pytest.mark.parametrize("engine", ENGINES, ids=lambda engine: engine.__name__)
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("fault", "verdict"), [("", "proved"), ("x", "refuted"), ("z", "refuted")])
def test_a_product_with_its_factors_in_either_order(engine, order, fault, verdict):
    x, y = bits("x", 4), bits("y", 4)
    left, right = (x, y)[::order]
    circuit = written([*circuits.multiplier(4), *[on_ones(fault, *range(8), 11)] * bool(fault)], 17)
    with only_the_logic_prover(engine):
        assert check_triple(ket(x, y, "0" * 9), circuit, ket(x, y, left * right, "0" * 5)).verdict == verdict


def test_garbage_must_not_learn_the_input():
    circuit = "qreg q[3]; cx q[0], q[1];"
    constant, leaking = circuit + "x q[2];", circuit + "ccx q[0], q[1], q[2];"
    with only_the_logic_prover():
        assert check_equivalent(constant, circuit, ignore=[2]).verdict == "proved"
        assert check_equivalent(leaking, circuit, ignore=[2]).verdict == "unknown"
    assert check_equivalent(leaking, circuit, ignore=[2]).verdict == "refuted"


def test_inexact_angles_are_left_to_other_provers():
    with only_the_logic_prover():
        assert check_equivalent("qreg q[1]; rz(0.3) q[0];", "qreg q[1]; rz(0.3001) q[0];").verdict == "unknown"


@pytest.mark.parametrize(("bias", "verdict"), [("", "proved"), ("cu1(pi/1024) q[0], q[1];", "refuted")])
def test_a_coin_must_not_learn_the_input(bias, verdict):
    pre, circuit = ket(bits("x", 1), "0"), f"qreg q[2]; h q[1]; s q[1]; {bias} h q[1]; reset q[1];"
    assert by_logic(pre, circuit, pre, coherent=True).verdict == verdict


def test_an_ancilla_that_stays_dirty_on_one_input():
    result = check_triple(OPERANDS, written([*ADDER, on_ones("x", *range(2 * SIZE + 1))]), SUM)
    assert result.counterexample.values == {"a": 2**SIZE - 1, "b": 0}


@pytest.mark.parametrize(
    ("up_to", "everywhere", "rarely"),
    [(None, "refuted", "refuted"), ("global_phase", "proved", "refuted"), ("scale", "proved", "proved")],
)
def test_which_phases_count(up_to, everywhere, rarely):
    constant, rare = [gate(name, 0) for name in "xzxz"], [on_ones("s", *range(40))]
    verdicts = [by_logic(OPERANDS, written(ADDER + end), SUM, up_to=up_to).verdict for end in (constant, rare)]
    assert verdicts == [everywhere, rarely]


def test_inclusion_is_not_taken_for_equality():
    assert by_logic(OPERANDS, written(ADDER), SUM, equal=True).verdict == "proved"
    assert by_logic(OPERANDS, written(ADDER), ket(a, a + b, "*"), equal=True).verdict == "unknown"
    assert check_triple(OPERANDS, written(ADDER), ket(a, a + b, "*"), equal=True).verdict == "refuted"


def test_a_precondition_with_no_member_is_refused():
    with pytest.raises(InputError, match="precondition is empty"):
        by_logic(OPERANDS.where((a < b) & (b < a)), written(ADDER), SUM)


@pytest.mark.parametrize(("returns", "verdict"), [(True, "proved"), (False, "refuted")])
def test_a_borrowed_ancilla_must_come_back(returns, verdict):
    class Relay(cirq.Gate):
        def _num_qubits_(self):
            return 12

        def _decompose_with_context_(self, qubits, context):
            (spare,) = context.qubit_manager.qborrow(1)
            there = [cirq.CNOT(spare, qubits[-1]), cirq.X(spare).controlled_by(*qubits[:-1])]
            return (there * 2)[: 3 + returns]

    c, t = bits("c", 11), bits("t", 1)
    assert by_logic(ket(c, t), Relay().on(*cirq.LineQubit.range(12)), ket(c, t ^ c.all())).verdict == verdict


def test_a_counterexample_says_that_a_borrowed_ancilla_starts_as_one():
    class Leak(cirq.Gate):
        def _num_qubits_(self):
            return 12

        def _decompose_with_context_(self, qubits, context):
            return cirq.CNOT(*context.qubit_manager.qborrow(1), qubits[-1])

    x = bits("x", 12)
    result = by_logic(ket(x), Leak().on(*cirq.LineQubit.range(12)), ket(x))
    assert result.verdict == "refuted"
    assert "1 of them started as 1" in str(result)


def test_measured_uncomputation_keeps_the_phases_only_with_every_correction():
    assert by_logic(*measured_ladder(40), coherent=True).verdict == "proved"
    assert not by_logic(*measured_ladder(40)).warnings
    lacking = measured_ladder(40, corrects=lambda index: index != 35)
    assert by_logic(*lacking, coherent=True).verdict == "refuted"
    assert by_logic(*lacking, coherent=False).verdict == "proved"
    assert "gain different phases" in by_logic(*lacking).warnings[0]


@pytest.mark.parametrize("line", range(len(CLEAN_AND.split())))
def test_any_gate_dropped_from_a_measured_gadget_is_found(line):
    pre, text, post = measured_ladder(24)
    lines = text.splitlines()
    del lines[3 + 20 * len(CLEAN_AND.split()) + line]
    assert check_triple(pre, "\n".join(lines), post, coherent=True).verdict == "refuted"


@pytest.mark.parametrize(
    ("body", "post", "options"),
    [
        ("h q[1]; measure q[1] -> c[0];", probability("*0") == 0.5, {}),
        ("h q[1]; reset q[1];", 2 * ket(bits("x", 1), "0"), {"up_to": "scale", "coherent": True}),
        ("measure q[0] -> c[0];", symbols("s t")[0] * ket(bits("x", 1), "0"), {"up_to": "scale", "coherent": True}),
        (
            "h q[1]; s q[1]; cu1(pi/2^30) q[0], q[1]; h q[1]; reset q[1];",
            phase(1, 3) * ket(bits("x", 1), "0"),
            {"coherent": True},
        ),
    ],
)
def test_one_history_of_outcomes_refutes_nothing_but_a_ket(body, post, options):
    with single_inputs_first():
        result = check_triple(ket(bits("x", 1), "0"), "qreg q[2]; creg c[1];" + body, post, **options)
    assert result.verdict == "proved"


def test_ever_finer_angles_in_one_superposition_are_left_to_other_provers():
    q, x = cirq.LineQubit.range(7), bits("x", 7)
    gates = [[cirq.H(q[0]), cirq.CZ(q[1 + k % 6], q[0]), cirq.Z(q[0]) ** 2.0 ** -(3 + k)] for k in range(14)]
    circuit = cirq.Circuit(gates) + cirq.inverse(cirq.Circuit(gates))
    assert "for too long" in str(by_logic(ket(x), circuit, ket(x)))
    assert check_triple(ket(x), circuit, ket(x)).verdict == "proved"


def test_long_exact_amplitudes_along_one_history_are_left_to_other_provers():
    x, body = bits("x", 12), "ccx q[0], q[1], q[2];" * 400
    body += "".join(f"h q[0]; u1(pi/{2**k}) q[0];" for k in range(1, 10)) + "h q[0];"
    body += "".join(f"h q[{k}]; cz q[{k - 1}], q[{k}];" for k in range(1, 12))
    circuit = f"qreg q[13]; creg c[1]; {body} measure q[12] -> c[0];"
    assert check_triple(ket(x, "0"), circuit, ket(x, "0"), coherent=True).verdict == "refuted"


def test_a_specification_that_shares_its_sums():
    x, y, there = bits("x", 8), bits("y", 8), circuits.adder(8)
    back = [each._replace(qubits=tuple(q ^ 8 if q < 16 else q for q in each.qubits)) for each in there]
    first, second = x, y
    for _ in range(24):
        second += first
        first += second
    result = by_logic(ket(x, y, "0"), written([*there, *back] * 24, 17), ket(first, second, "0"))
    assert result.verdict == "proved"


def test_a_specification_that_is_nested_very_deep():
    x, t = bits("x", 2), bits("t", 1)
    value, product = t, x[0] & x[1]
    for _ in range(30_001):
        value ^= product
    assert by_logic(ket(x, t), written([gate("ccx", 0, 1, 2)], 3), ket(x, value)).verdict == "proved"


@pytest.mark.parametrize(("atol", "verdict"), [(1.3, "refuted"), (2.1, "proved")])
def test_a_flipped_bit_is_within_a_large_enough_tolerance(atol, verdict):
    turn = "qreg q[1]; {} rz(0.3) q[0];"
    assert check_equivalent(turn.format("x q[0];"), turn.format(""), atol=atol).verdict == verdict


BELL_PARITY = "h q[0]; cx q[0], q[1]; s q[0]; cx q[0], q[1]; measure q[1] -> c[0]; cx q[0], q[1];"


def test_a_parity_measurement_leaves_a_bell_pair_entangled():
    circuit = "qreg q[2]; creg c[1];" + BELL_PARITY
    assert by_logic(ket("00"), circuit, ket("**"), up_to="global_phase").verdict == "refuted"
    with only_the_logic_prover():
        assert check_equivalent(circuit, circuit + "z q[0];", inputs=ket("00")).verdict == "refuted"


def test_phases_are_compared_for_equal_outcomes_after_a_fan_out_is_flattened():
    tree = [gate("cx", 2 + wire // 2, 3 + wire) for wire in range(6)]
    turns = circuits.on_each("h", range(2, 9))
    idle, p = qasm(9, [*turns, *tree, *tree[::-1], *turns]), bits("p", 1)
    body = "creg c[1]; h q[0]; cx q[1], q[0]; measure q[0] -> c[0]; cx q[1], q[0]; z q[0];".replace("q[", "qubits[")
    triple = ket("0", p, "0" * 7), idle + body, ket("*", p, "0" * 7)
    assert by_logic(*triple, up_to="global_phase").verdict == "refuted"
    assert "gain different phases" in by_logic(*triple).warnings[0]


def test_the_least_counterexample_where_phases_are_shared_and_zero_is_no_member():
    unless_zero = [gate("x", 96), *circuits.on_each("x", range(1, 48)), on_ones("x", *range(1, 48), 96)]
    circuit = written([*unless_zero, *circuits.on_each("x", range(1, 48)), gate("z", 96)])
    result = by_logic(OPERANDS.where(a >= 2**47), circuit, OPERANDS, up_to="global_phase")
    assert result.counterexample.values == {"a": 2**47 + 1, "b": 0}


def test_a_wire_that_stays_in_the_hadamard_basis():
    c, t, steps = bits("c", 30), bits("t", 1), [gate("cz", wire, 30) for wire in range(30)]
    for kept, verdict in ((steps, "proved"), (steps[1:], "refuted")):
        circuit = written([gate("h", 30), *kept, gate("h", 30)], 31)
        assert by_logic(ket(c, t), circuit, ket(c, t ^ c.parity())).verdict == verdict


@pytest.mark.parametrize("family", [triples.multiplier, triples.accumulating_multiplier])
def test_a_product_is_proved_by_rewriting(family):
    assert by_logic(*family(24)).method == "reversible logic, by backward rewriting"


def test_qiskits_circuits():
    pytest.importorskip("qiskit", "2.6")
    for triple in (libraries.cumulative_multiplier(14), libraries.ancilla_free_adder(200)):
        assert by_logic(*triple).verdict == "proved"
    for method in ("2_clean_kg24", "1_dirty_kg24", "noaux_v24", "noaux_hp24"):
        assert by_logic(*libraries.qiskit_mcx(24, method)).verdict == "proved"


def test_cirqs_relative_phase_toffolis():
    assert by_logic(*libraries.cirq_mcx(60)).verdict == "proved"
    assert by_logic(*libraries.with_a_fault(libraries.cirq_mcx, 60, adds=True)).verdict == "refuted"


def test_two_different_adders_are_equivalent():
    steps = [(a, b) for a in range(SIZE) for b in range(a + 1)]
    # Each bit of a increments the bits of b from its own place up.
    other = [on_ones("x", a, *range(SIZE + b + 1, SIZE + a + 1), SIZE + b) for a, b in steps]
    clean = ket("*" * 2 * SIZE + "0")
    result = check_equivalent(written(in_clifford_t(ADDER)), written(other), inputs=clean)
    assert (result.verdict, result.exact, result.method.partition(",")[0]) == ("proved", True, "reversible logic")
    wrong = check_equivalent(written(ADDER), written([on_ones("x", *range(20, 61)), *other]), inputs=clean)
    assert wrong.counterexample.input == ket("0" * 20 + "1" * 40 + "0" * 37)


FACTORING = """
from pytest_autoq import bits, check_triple, ket
from pytest_autoq.verify.schedule import SCHEDULES, Schedule, Step

SCHEDULES["triple"] = Schedule([Step("logic.triples.Logic", 10**12)], [], [])
a, b = bits("a", 48), bits("b", 48)
PRIME = 2**89 - 1
triple = ket(a, b), "qreg q[96];", ket(a, b).where(a.resize(96) * b != PRIME)
"""
ONLY_SAT = "from pytest_autoq.reversible import deciding, engines\ndeciding.ENGINES = (engines.Sat,)\n"


def test_the_solver_stops_at_the_timeout():
    script = FACTORING + ONLY_SAT + "print(check_triple(*triple, timeout=1))"
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "the timeout of 1 s ran out while deciding the logic by SAT" in shown


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_the_solver_stops_at_ctrl_c_each_time():
    script = FACTORING + ONLY_SAT + (
        "for _ in range(2):\n"
        "    try:\n"
        "        print('started', flush=True)\n"
        "        check_triple(*triple, timeout=600)\n"
        "    except KeyboardInterrupt:\n"
        "        print('interrupted', flush=True)\n"
    )  # fmt: skip
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job inherits "ignore".
    ) as process:
        for _ in range(2):
            assert process.stdout.readline() == "started\n"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(1.5)
            process.send_signal(signal.SIGINT)
            assert process.stdout.readline() == "interrupted\n"
        assert process.wait() == 0
