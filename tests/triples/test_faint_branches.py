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
