"""Probabilities and norms far from 1."""

from fractions import Fraction

import cirq
import pytest

from pytest_autoq import bits, check_equivalent, check_triple, ket, probability, symbols

a, b = cirq.LineQubit.range(2)
TURN = [cirq.rx(1.0)(a), cirq.I(b)]
THERE_AND_BACK = [*TURN, cirq.rx(-1.0)(a)]
SHORT = pytest.mark.parametrize("scale", [Fraction(1, 2**1100), 1e-200], ids=["2^-1100", "1e-200"])


@pytest.mark.parametrize("width", [21, 50])
def test_a_small_probability_is_told_from_none_and_from_its_double(width):
    q = cirq.LineQubit.range(width + 1)
    circuit = [cirq.I(q[0]), cirq.H.on_each(q[1:]), cirq.rz(0.3)(q[1])]
    impossible, rare, share = probability("1" * (width + 1)), probability("0" + "1" * width), 2.0**-width
    for claims, verdict in [
        ([impossible >= share, impossible == share, rare >= 2 * share, rare == share / 2], "refuted"),
        ([rare >= share, rare == share, rare <= share, rare > 0, impossible == 0, impossible <= 1e-40], "proved"),
    ]:
        for claim in claims:
            assert check_triple(ket("0" * len(q)), circuit, claim).verdict == verdict


@pytest.mark.parametrize(
    ("bound", "atol", "verdict"), [(0.005, 0.01, "refuted"), (Fraction(1, 2**1100), None, "unknown")]
)
def test_an_impossible_outcome_meets_no_positive_bound(bound, atol, verdict):
    assert check_triple("|00>", TURN, probability("*1") >= bound, atol=atol).verdict == verdict


@SHORT
@pytest.mark.parametrize("up_to", [None, "global_phase", "scale"])
def test_a_short_state_is_not_in_every_set(scale, up_to):
    alpha, beta = symbols("alpha beta")
    x = bits("x", 1)
    for unit in (ket("00"), ket("0", x), alpha * ket("0", x) + beta * ket("1", x)):
        states = scale * unit
        assert check_triple(states, TURN, states, up_to=up_to).verdict == "refuted"
        assert check_triple(states, THERE_AND_BACK, states, up_to=up_to).verdict == "proved"


@pytest.mark.parametrize("up_to", [None, "global_phase"])
@pytest.mark.parametrize(("scale", "verdict"), [(0, "proved"), (1.234e-7, "refuted")])
def test_the_zero_vector_is_near_no_short_state(scale, verdict, up_to):
    pre, post = 0 * ket("00") | ket("01"), scale * ket("00") | ket("01")
    assert check_triple(pre, THERE_AND_BACK, post, up_to=up_to).verdict == verdict


@SHORT
def test_a_short_member_beside_a_long_one(scale):
    states = scale * ket("00") | ket("01")
    assert check_triple(states, cirq.rx(1.0)(a).controlled_by(b, control_values=[0]), states).verdict == "refuted"
    assert check_triple(states, THERE_AND_BACK, states).verdict == "proved"


@SHORT
def test_a_short_state_that_is_measured(scale):
    circuit = [*TURN, cirq.measure(a)]
    assert check_triple(scale * ket("00"), circuit, scale * ket("*0")).verdict == "proved"
    assert check_triple(scale * ket("00"), circuit, 2 * scale * ket("*0")).verdict == "refuted"


@SHORT
def test_a_short_member_beside_a_long_one_is_measured(scale):
    states = scale * ket("00") | ket("01")
    assert check_triple(states, [*TURN, cirq.measure(a)], ket("**")).verdict == "proved"


@pytest.mark.parametrize("scale", [Fraction(1, 2**1100), 1e-200, 2**1100], ids=["2^-1100", "1e-200", "2^1100"])
def test_extreme_inputs_of_an_equivalence(scale):
    result = check_equivalent([cirq.I(a)], [cirq.reset(a)], inputs=scale * ket("1"))
    assert result.verdict == "refuted"
    assert "nan" not in str(result)


def test_reports_give_extreme_norms_as_they_are():
    state = Fraction(1, 10**400) * ket("00")
    report = str(check_triple(state, THERE_AND_BACK, 3 * state))
    assert "2e-400, and atol" in report
    assert "has length 3e-400" in report


def test_long_states_keep_their_norms_apart():
    state = 2**1100 * ket("00")
    assert check_triple(state, THERE_AND_BACK, 2 * state).verdict == "refuted"
    assert check_triple(state, THERE_AND_BACK, 2 * state, up_to="scale").verdict == "proved"
