"""Relative phases through measurements, resets and loops."""

import itertools

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq import InputError, bits, check_triple, ket, phase, probability, run, run_context, symbols
from pytest_autoq.budget import OutOfBudgetError

q = cirq.LineQubit.range(3)
x, y = bits("x", 1), bits("y", 1)
PAIR = bits("p", 2)


def program(text, qubits=3):
    return f'OPENQASM 3;\ninclude "stdgates.inc";\nqubit[{qubits}] q;\nbit m;\n{text}'


def uncompute(fixup):
    return program(f"ccx q[0], q[1], q[2]; h q[2]; m = measure q[2]; if (m) {{ x q[2]; {fixup} }}")


def test_an_uncomputation_with_its_fixup_is_coherent():
    for coherent in (None, False, True):
        result = check_triple(ket(x, y, "0"), uncompute("cz q[0], q[1];"), ket(x, y, "0"), coherent=coherent)
        assert (result.verdict, result.warnings) == ("proved", ())


def test_an_uncomputation_without_its_fixup():
    def check(**options):
        return check_triple(ket(x, y, "0"), uncompute(""), ket(x, y, "0"), **options)

    weak = check()
    assert weak.verdict == "proved"
    assert "|000⟩ and |110⟩" in weak.warnings[0]
    assert weak.warnings[0] in str(weak)
    assert (check(coherent=False).verdict, check(coherent=False).warnings) == ("proved", ())
    for options in ({"coherent": True}, {"up_to": "global_phase"}, {"up_to": "global_phase", "coherent": False}):
        example = check(**options).counterexample
        assert (example.values, example.outcomes) == ({"x": 1, "y": 1}, (("m", 1),))
        assert (example.output, example.expected) == (-ket("110"), ket("110"))


def test_an_outcome_that_tells_the_input_is_not_flagged_and_not_coherent():
    reads = program("m = measure q[0];", 1)
    assert check_triple(ket(x), reads, ket(x)).warnings == ()
    assert check_triple(ket(x), reads, ket(x), up_to="global_phase").verdict == "proved"
    assert "never gives these outcomes" in str(check_triple(ket(x), reads, ket(x), coherent=True))


def test_many_outcomes_that_each_tell_a_little_are_not_flagged():
    data, probes, value = cirq.LineQubit.range(40), cirq.LineQubit.range(40, 80), bits("v", 40)
    peeks = [
        [cirq.ry(0.3).on(probe), cirq.ry(0.1 + 0.01 * qubit.x).on(probe).controlled_by(qubit), cirq.measure(probe)]
        for qubit, probe in zip(data, probes, strict=True)
    ]
    result = check_triple(ket(value, "0" * 40), peeks, ket(value, "*" * 40))
    assert (result.verdict, result.warnings) == ("proved", ())


def test_a_reset_does_not_switch_off_the_phases():
    idle = [cirq.reset(q[1]), cirq.I(q[0])]
    assert check_triple(ket(x, "0"), idle, phase(x, 2) * ket(x, "0"), up_to="global_phase").verdict == "refuted"
    assert check_triple(ket(x, "0"), idle, phase(x, 2) * ket(x, "0")).warnings
    assert check_triple(ket(x, "0"), [idle, cirq.Z(q[0])], phase(x, 2) * ket(x, "0"), coherent=True).verdict == "proved"


def test_symbolic_amplitudes_share_their_factor_too():
    a, b = symbols("a b")
    state = a * ket(x, "00") + b * ket(x, "10")
    assert check_triple(state, uncompute("cz q[0], q[1];"), state, coherent=True).verdict == "proved"
    assert check_triple(state, uncompute("cz q[0], q[1]; z q[0];"), state).warnings
    assert check_triple(state, uncompute("cz q[0], q[1]; z q[0];"), state, coherent=True).verdict == "refuted"


@pytest.mark.parametrize("is_normalised", [False, True])
@pytest.mark.parametrize(
    ("body", "verdict"),
    [
        ("h q[1]; m = measure q[1];", "proved"),
        ("ry(pi/4) q[1]; m = measure q[1]; if (m) z q[0];", "proved"),
        ("m = measure q[0];", "refuted"),
        ("ch q[0], q[1]; t q[1]; h q[1]; m = measure q[1];", "refuted"),
        ("ry(pi/4) q[1]; cry(pi/2) q[0], q[1]; m = measure q[1];", "refuted"),
        ("m = measure q[0]; while (m) { h q[1]; m = measure q[1]; }", "refuted"),
    ],
)
def test_symbols_of_the_postcondition_take_up_phases_but_not_chances(body, verdict, is_normalised):
    c, d = symbols("c d")
    garbage = c * ket("0") + d * ket("1")
    garbage = garbage.where(abs(c) ** 2 + abs(d) ** 2 == 1) if is_normalised else garbage
    assert check_triple(ket(x, "0"), program(body, 2), ket(x) @ garbage, coherent=True).verdict == verdict


def test_coherent_is_refused_with_a_probability():
    with pytest.raises(InputError, match="coherent=True compares phases"):
        check_triple(ket("0"), cirq.H(q[0]), probability("0") == 0.5, coherent=True)
    with pytest.raises(InputError, match="coherent must be one of"):
        check_triple(ket("0"), cirq.H(q[0]), ket("+"), coherent="yes")


def test_equal_sets_are_reached_with_the_shared_phase():
    idle = [cirq.reset(q[1]), cirq.I(q[0])]
    both = ket("00") | ket("10")
    assert check_triple(both, idle, both, equal=True, coherent=True).verdict == "proved"
    assert check_triple(both, idle, both | -ket("10"), equal=True, coherent=False).verdict == "proved"
    assert check_triple(both, idle, both | -ket("10"), equal=True, coherent=True).verdict == "refuted"


def test_a_loop_that_measures_nothing_keeps_its_phases():
    qiskit = pytest.importorskip("qiskit")
    from qiskit.circuit.classical import expr, types

    circuit = qiskit.QuantumCircuit(1)
    i = circuit.add_var("i", expr.lift(0, types.Uint(2)))
    with circuit.while_loop(expr.less(i, 3)):
        circuit.z(0)
        circuit.store(i, expr.add(i, 1))
    assert check_triple(ket(x), circuit, ket(x)).verdict == "refuted"
    assert check_triple(ket(x), circuit, phase(x, 2) * ket(x)).verdict == "proved"
    assert run(ket("1"), circuit) == -ket("1")


def retrying(body):
    return program(f"h q[1]; m = measure q[1]; while (m) {{ {body} h q[1]; m = measure q[1]; }}", 2)


@pytest.mark.parametrize("invariants", [None, [ket(x, "+") | ket(x, "-")]], ids=["fixed point", "invariant"])
def test_phases_through_a_loop(invariants):
    def check(body, **options):
        return check_triple(ket(x, "0"), retrying(body), ket(x, "0"), invariants=invariants, **options)

    assert (check("", coherent=True).verdict, check("").warnings) == ("proved", ())
    assert check("z q[0];", coherent=True).verdict == "refuted"
    assert check("z q[0];", up_to="global_phase").verdict == "refuted"
    assert "gain different phases" in check("z q[0];").warnings[0]


@pytest.mark.parametrize("measures", [False, True])
def test_errors_that_add_up_in_a_superposition_are_not_proved_coherent(measures):
    def check(n, text):
        tail = "m = measure w; reset w;" if measures else "ry(-0.3) w;"
        clean = ket(bits("z", n), "0")
        return check_triple(clean, program(f"qubit w; {text} ry(0.3) w; {tail}", n), clean, coherent=True)

    # It moves each basis state by 2^-29, and negates one superposition of them.
    diffusion = check(60, f"h q; ctrl(59) @ z {', '.join(f'q[{i}]' for i in range(60))}; h q;")
    assert diffusion.verdict == "unknown"
    assert "may add up in a superposition" in str(diffusion)
    assert check(60, "h q; rz(0.3) q; rz(-0.3) q; h q;").verdict == "proved"


def test_a_shared_factor_that_is_not_free_counts_towards_the_error_of_a_superposition():
    def verdict(up_to, factor):
        # It turns |++++⟩ by 8e-7, and moves each basis state by a quarter of that.
        circuit = program("h q; x q; ctrl(3) @ p(8e-7) q[0], q[1], q[2], q[3]; x q; h q;", 4)
        states = ket(bits("z", 4))
        return check_triple(states, circuit, factor * states, coherent=True, up_to=up_to).verdict

    assert verdict(None, 1) == "proved"
    assert verdict(None, 1 - 9e-7j) == "unknown"
    assert verdict("global_phase", 1 - 9e-7j) == "proved"
    assert verdict("global_phase", 1 - 9e-7) == "unknown"


@pytest.mark.parametrize("length", [1e-3, 1, 2**30])
def test_coherence_up_to_scale_does_not_depend_on_the_length_of_the_postcondition(length):
    def verdict(text):
        circuit = program(f"ry(1.3) q[1]; {text} m = measure q[1]; reset q[1];", 2)
        return check_triple(ket(x, "0"), circuit, length * ket(x, "0"), coherent=True, up_to="scale").verdict

    assert verdict("") == "proved"
    assert verdict("cry(0.0005) q[0], q[1];") == "refuted"
    assert verdict("p(0.0005) q[0];") == "refuted"


@pytest.mark.parametrize("invariants", [None, [1e-3 * (ket(x, "+") | ket(x, "-"))]], ids=["fixed point", "invariant"])
def test_a_phase_that_drifts_in_a_rarely_entered_loop_is_not_coherent(invariants):
    def verdict(body):
        loop = f"h q[1]; m = measure q[1]; while (m) {{ {body} h q[1]; m = measure q[1]; }}"
        circuit = program(f"ry(0.002) q[1]; m = measure q[1]; if (m) {{ {loop} }}", 2)
        return check_triple(ket(x, "0"), circuit, ket(x, "0"), coherent=True, invariants=invariants).verdict

    assert verdict("rz(0.3) q[0]; p(-0.3) q[0];") == "proved"
    assert verdict("p(6e-8) q[0];") == "refuted"  # It passes atol in the 17th round, and beyond doubt in the 34th.


def test_an_approximate_invariant_must_hold_for_superpositions():
    # The diffusion moves each basis state by 2^-35. The repeated block has it computed exactly, and then rounded.
    z, idle = bits("z", 72), "for int i in [1:400] { x w; }"
    diffusion = f"h q; ctrl(71) @ z {', '.join(f'q[{i}]' for i in range(72))}; h q;"
    text = f"qubit w; {diffusion} {idle} h w; m = measure w; while (!m) {{ h w; m = measure w; }}"
    invariants = [(0.3 + 1j) / abs(0.3 + 1j) * ket(z, "+")]
    result = check_triple(ket(z, "0"), program(text, 72), ket(z, "1"), coherent=True, invariants=invariants)
    assert result.verdict == "unknown"


def test_an_approximate_fixed_point_must_hold_for_superpositions():
    def check(n):
        z = bits("z", n)
        text = "qubit w; rx(0.3) q; h w; m = measure w; while (!m) { h w; m = measure w; } rx(-0.3) q;"
        return check_triple(ket(z, "0"), program(text, n), ket(z, "1"), coherent=True)

    assert check(4).verdict == "proved"
    wide = check(24)
    assert wide.verdict == "unknown"
    assert "a fixed point within rounding for each input" in str(wide)


def test_small_errors_on_few_inputs_are_coherent():
    text = "h q[0]; rz(1e-8) q[0]; h q[1]; m = measure q[1]; reset q[1];"
    spread = ket("00") + phase(x, 2) * ket("10")
    assert check_triple(ket(x, "0"), program(text, 2), spread.normalized(), coherent=True).verdict == "proved"


def test_a_loop_that_never_exits_is_a_weak_proof():
    stuck = program("m = measure q[0]; while (!m) { z q[0]; m = measure q[0]; }", 1)
    assert "never exit" in check_triple("|0>", stuck, "|+>").warnings[0]
    assert "For the input |0⟩" in check_triple(ket(x), stuck, ket("1")).warnings[0]
    assert check_triple("|1>", stuck, "|1>").warnings == ()
    assert check_triple(ket("00"), retrying(""), ket("00")).warnings == ()


def test_a_retry_that_does_not_prepare_its_qubit_again_is_a_weak_proof():
    def check(before, body):
        until = cirq.KeyCondition(cirq.MeasurementKey("m"))
        rounds = cirq.FrozenCircuit(body, cirq.measure(q[0], key="m"))
        loop = cirq.CircuitOperation(rounds, use_repetition_ids=False, repeat_until=until)
        return check_triple(ket("0"), [before, loop], ket("1"))

    assert "never exit" in check(cirq.H(q[0]), []).warnings[0]
    assert "never exit" in check(cirq.ry(0.3)(q[0]), []).warnings[0]
    assert check([], cirq.H(q[0])).warnings == ()
    assert check([], [cirq.X(q[0]), cirq.X(q[0]), cirq.X(q[0])]).warnings == ()


def test_a_loop_that_only_some_branches_leave_is_a_weak_proof():
    loop = program("m = measure q[0]; while (!m) { cx q[1], q[0]; m = measure q[0]; }", 2)
    assert "never exit" in check_triple(ket("0+"), loop, ket("11")).warnings[0]
    assert check_triple(ket("01"), loop, ket("11")).warnings == ()


def test_a_state_that_waits_some_rounds_is_not_caught():
    counts = program("while (!m) { ccx q[2], q[1], q[0]; cx q[2], q[1]; x q[2]; m = measure q[0]; }")
    result = check_triple(ket("0**"), counts, ket("100"))
    assert (result.verdict, result.warnings) == ("proved", ())


def test_a_loose_invariant_neither_hides_a_trap_nor_makes_one():
    loop = program("m = measure q[0]; while (!m) { m = measure q[0]; }", 1)
    assert "never exit" in check_triple("|0>", loop, "|1>", invariants=[ket("*")]).warnings[0]
    assert "For the input |0⟩" in check_triple(ket("*"), loop, "|1>", invariants=[ket("*")]).warnings[0]
    assert check_triple("|1>", loop, "|1>", invariants=[ket("*")]).warnings == ()


def test_a_loop_that_only_a_loose_invariant_leads_to_is_no_trap():
    first = "while (!m) { h q[0]; m = measure q[0]; }"
    loops = program(first + "m = measure q[1]; while (!m) { m = measure q[1]; }", 2)
    loose = [ket("+*"), None]
    assert check_triple(ket("01"), loops, ket("11"), invariants=loose).warnings == ()
    assert "never exit" in check_triple(ket("00"), loops, ket("11"), invariants=loose).warnings[0]


@pytest.mark.parametrize("coherent", [True, None])
def test_the_search_for_a_trap_takes_no_time_from_the_verdict(coherent):
    """The time runs out at each look in turn, and the last looks are those of that search."""
    circuit = program("h q[1]; m = measure q[1]; while (m) { h q[1]; m = measure q[1]; }", 40)
    pre, verdicts = ket(x, "0" * 39), []
    for allowed in itertools.count():
        looks = itertools.count(1)

        def run_out(stage, fraction, looks=looks, allowed=allowed):
            if next(looks) > allowed:
                raise OutOfBudgetError("the time ran out")

        with run_context.within(run_context.RunContext(on_progress=run_out)):
            verdicts.append(check_triple(pre, circuit, pre, coherent=coherent).verdict)
        if next(looks) <= allowed + 1:
            break
    assert (verdicts[0], verdicts[-2:]) == ("unknown", ["proved", "proved"])


def test_a_branch_that_the_constraints_rule_out_is_not_caught():
    a, b = symbols("a b")
    loop, state = program("m = measure q[0]; while (!m) { m = measure q[0]; }", 1), a * ket("0") + b * ket("1")
    assert "never exit" in check_triple(state.where(b == 1), loop, "|1>").warnings[0]
    assert check_triple(state.where(a == 0), loop, "|1>").warnings == ()


DIAGONAL = [cirq.Z(q[0]), cirq.S(q[1]), cirq.CZ(q[0], q[1]), cirq.T(q[0]), cirq.rz(0.3)(q[1])]
MARKS = [cirq.CX(q[0], q[2]), cirq.CX(q[1], q[2]), cirq.CCX(*q), cirq.X(q[2]), cirq.CZ(q[0], q[2])]
FIXUPS = {MARKS[0]: cirq.Z(q[0]), MARKS[1]: cirq.Z(q[1]), MARKS[2]: cirq.CZ(q[0], q[1])}


@st.composite
def gadgets(draw):
    """Computes on an ancilla, measures it out, and mostly mends the phase that this leaves."""
    marks = draw(st.lists(st.sampled_from(MARKS), max_size=3))
    basis = draw(st.sampled_from([cirq.H, cirq.H, cirq.H, cirq.I, cirq.ry(0.7)]))
    fixups = [FIXUPS[mark] for mark in marks if mark in FIXUPS and draw(st.integers(0, 5))]
    fixups += draw(st.lists(st.sampled_from(DIAGONAL), max_size=1)) * (draw(st.integers(0, 3)) == 0)
    return [*marks, basis(q[2])], [cirq.X(q[2]), *fixups]


@settings(max_examples=80)
@given(st.lists(gadgets(), min_size=1, max_size=2), st.booleans())
def test_coherence_against_branch_operators(rounds, has_phase):
    def matrix(operations):
        return cirq.Circuit(operations).unitary(q, q)

    circuit, operators = [cirq.I.on_each(q), [cirq.S(q[1])] * has_phase], [matrix([cirq.S(q[1])] * has_phase)]
    for number, (before, fixups) in enumerate(rounds):
        key = f"m{number}"
        circuit += [before, cirq.measure(q[2], key=key), [op.with_classical_controls(key) for op in fixups]]
        steps = [np.diag([1, 0] * 4) @ matrix(before), matrix(fixups) @ np.diag([0, 1] * 4) @ matrix(before)]
        operators = [step @ operator for step in steps for operator in operators]
    factors = [np.diag(operator)[::2] / np.array([1, 1j**has_phase] * 2) for operator in operators]
    reached = [row[np.abs(row) > 1e-9] for row in factors]
    one_phase = all(abs(a / abs(a) - b / abs(b)) < 1e-9 for row in reached for a, b in itertools.pairwise(row))
    blind = all(np.ptp(np.abs(row)) < 1e-9 for row in factors)

    def check(**options):
        post = phase(PAIR[1], 4) * ket(PAIR, "0") if has_phase else ket(PAIR, "0")
        return check_triple(ket(PAIR, "0"), circuit, post, **options)

    assert check(coherent=True).verdict == ("proved" if one_phase and blind else "refuted")
    assert check(up_to="global_phase").verdict == ("proved" if one_phase else "refuted")
    assert (check().verdict, bool(check().warnings)) == ("proved", blind and not one_phase)


def test_a_lost_phase_is_not_shown_beside_an_equal_member_of_another_length():
    post = ket("00") | -2 * ket("10") | ket("10")
    circuit = "qreg q[2]; creg c[1]; z q[0]; measure q[1] -> c[0];"
    result = check_triple(ket("*0"), circuit, post, up_to="global_phase")
    assert result.verdict == "refuted"
    assert "output:    −|10⟩" in str(result)
    assert "nearest:   |10⟩" in str(result)
