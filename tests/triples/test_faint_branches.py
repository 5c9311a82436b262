"""A branch that rounding alone may have opened decides no triple, in either direction."""

import pytest

from pytest_autoq import bits, check_triple, ket, symbols

START = 'OPENQASM 3; include "stdgates.inc"; qubit[2] q; bit c;'
NOISE = "ry(0.3) q[1]; ry(1e-9 - 0.3) q[1]; ry(-1e-9) q[1];"
SMALL = "ry(1e-4) q[1];"
OPENINGS = [(NOISE, "unknown"), (SMALL, "refuted"), ("rz(0.3) q[1];", "proved")]
BRANCHES = ["if (c) { z q[0]; x q[1]; }", "while (c) { z q[0]; x q[1]; c = measure q[1]; }"]
a, b = symbols("a b")


@pytest.mark.parametrize(("turn", "verdict"), [(NOISE, "unknown"), (SMALL, "proved"), ("rz(0.3) q[1];", "refuted")])
def test_a_member_is_not_reached_by_rounding(turn, verdict):
    program = START + turn + "c = measure q[1];"
    assert check_triple(ket("00"), program, ket("0*"), equal=True).verdict == verdict


@pytest.mark.parametrize(("turn", "verdict"), OPENINGS)
@pytest.mark.parametrize("tail", BRANCHES)
@pytest.mark.parametrize(
    ("states", "options"),
    [
        (ket("00") + ket("10"), {}),
        (ket("00") + ket("10") | ket("00"), {}),
        (ket("00") + ket("10") | ket("00"), {"up_to": "scale"}),
        (a * ket("00") + b * ket("10"), {}),
        (ket(bits("x", 1), "0"), {"coherent": True}),
    ],
)
def test_a_branch_that_rounding_opens_refutes_nothing(states, options, tail, turn, verdict):
    program = START + turn + "c = measure q[1];" + tail
    assert check_triple(states, program, states, **options).verdict == verdict


def rare(turn):
    """The four controlled turns cancel, but their rounding is large beside the branch that `turn` opens."""
    controlled = "".join(f"cry({angle}) q[0], q[1];" for angle in (0.3, 0.4, -0.3, -0.4))
    return f"ry({turn}) q[1]; {controlled} c = measure q[1];"


RETRY = "while (c) { x q[1]; c = measure q[1]; }"


@pytest.mark.parametrize(("fault", "verdict"), [("", "unknown"), ("if (c) { z q[0]; }", "refuted")])
@pytest.mark.parametrize(
    ("turn", "tail", "invariants"),
    [
        (1e-11, RETRY + "h q[0];", None),
        (1e-7, RETRY + "h q[0]; c = measure q[0];", None),
        (1e-11, "if (c) { x q[1]; } c = measure q[1];" + RETRY + "h q[0];", [ket("+0")]),
    ],
)
def test_a_loop_remembers_that_a_rare_branch_is_known_less_well(turn, tail, invariants, fault, verdict):
    program = START + "h q[0];" + rare(turn) + fault + tail
    assert check_triple(ket("00"), program, ket("00"), invariants=invariants).verdict == verdict


@pytest.mark.parametrize(("fault", "verdict"), [("", "unknown"), ("if (c) { z q[0]; }", "refuted")])
@pytest.mark.parametrize("tail", ["if (c) { x q[1]; }", RETRY])
def test_the_phases_of_a_rare_branch_are_known_less_well(tail, fault, verdict):
    states = ket(bits("x", 1), "0")
    assert check_triple(states, START + rare(1e-11) + fault + tail, states, coherent=True).verdict == verdict


def test_a_branch_that_rounding_opens_hides_no_lost_phase_of_a_later_round():
    states = ket(bits("x", 1), "0")
    tail = "if (c) { z q[0]; x q[1]; } else { x q[1]; c = measure q[1];" + RETRY + "z q[0]; }"
    result = check_triple(states, START + NOISE + "c = measure q[1];" + tail, states)
    assert result.verdict == "proved"
    assert "gain different phases" in "".join(result.warnings)


@pytest.mark.parametrize(
    "tail",
    [
        "x q[1]; c = measure q[1]; if (c) { x q[1]; } z q[0];",
        "c = measure q[1]; if (c) { z q[0]; x q[1]; } else { x q[1]; c = measure q[1];" + RETRY + "z q[0]; }",
    ],
)
@pytest.mark.parametrize(
    ("states", "options"), [(ket("+0"), {}), (ket(bits("x", 1), "0"), {"coherent": True})], ids=["plain", "coherent"]
)
def test_a_branch_that_rounding_opens_hides_no_fault_of_another(states, options, tail):
    noise = NOISE.replace("ry", "cry").replace("q[1]", "q[0], q[1]")
    assert check_triple(states, START + noise + tail, states, **options).verdict == "refuted"


@pytest.mark.parametrize(("last", "verdict"), [("1", "proved"), ("0", "refuted")])
def test_a_loop_after_many_biased_outcomes_is_decided(last, verdict):
    program = 'OPENQASM 3; include "stdgates.inc"; qubit[31] q; bit[30] m; bit c;'
    program += "".join(f"ry({0.1 + 0.0113 * i + 0.0001 * i * i}) q[{i}]; m[{i}] = measure q[{i}];" for i in range(30))
    program += "while (!c) { h q[30]; c = measure q[30]; }"
    assert check_triple(ket("0" * 31), program, ket("*" * 30 + last), timeout=20).verdict == verdict


def test_the_likely_branches_of_many_biased_outcomes_reach_the_postcondition():
    program = START + "bit[40] m;"
    program += "".join(
        f"ry({0.1 + 0.0113 * i + 0.0001 * i * i}) q[1]; m[{i}] = measure q[1]; reset q[1];" for i in range(40)
    )
    assert check_triple(ket("*0"), program, ket("*0"), equal=True, timeout=20).verdict == "proved"


@pytest.mark.parametrize(("turn", "verdict"), OPENINGS)
def test_a_loop_that_merges_equal_branches_remembers_which_are_faint(turn, verdict):
    """Either outcome of `d` leads to the same two states, but only rounding gives d = 0."""
    program = START + "bit d; x q[1];" + NOISE + f"d = measure q[1]; if (d) {{ x q[1]; {turn} }} else {{ h q[1]; }}"
    program += "c = measure q[1]; if (c) { x q[1]; x q[0]; } x q[1]; c = measure q[1];" + RETRY
    assert check_triple(ket("00"), program, ket("00")).verdict == ("unknown" if verdict == "proved" else verdict)


@pytest.mark.parametrize(("turn", "verdict"), OPENINGS)
def test_a_term_that_enters_a_loop_by_rounding_refutes_nothing(turn, verdict):
    program = START + turn + "cx q[0], q[1]; c = measure q[1]; while (c) { x q; c = measure q[1]; }"
    assert check_triple(a * ket("10") + b * ket("00"), program, ket("00")).verdict == verdict


@pytest.mark.parametrize(("turn", "verdict"), [(NOISE, "unknown"), ("", "proved")])
@pytest.mark.parametrize("tail", ["if (c) { x q[1]; }", RETRY])
def test_a_factor_that_a_faint_term_suggests_refutes_nothing(tail, turn, verdict):
    program = START + turn + "cx q[0], q[1]; c = measure q[1];" + tail
    post = a * ket("**") | b * ket("**") | ket("**")
    result = check_triple(a * ket("00") + b * ket("10"), program, post, up_to="scale", coherent=True)
    assert result.verdict == verdict


@pytest.mark.parametrize(
    ("states", "options"), [(ket("+0"), {}), (ket(bits("x", 1), "0"), {"coherent": True})], ids=["plain", "coherent"]
)
def test_a_fault_too_small_to_refute_in_a_rare_round_is_not_proved(states, options):
    """The turn is ten times `atol`, and less than the error that normalising the branch may bring."""
    program = START + "ry(1e-10) q[1]; c = measure q[1]; while (c) { p(1e-5) q[0]; x q[1]; c = measure q[1]; }"
    assert check_triple(states, program.replace("p(1e-5) q[0];", ""), states, **options).verdict == "proved"
    assert check_triple(states, program, states, **options).verdict == "unknown"
