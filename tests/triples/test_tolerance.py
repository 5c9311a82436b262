"""What `atol` allows in an approximate triple."""

import numpy as np
import pytest

from pytest_autoq import (
    bits,
    check_triple,
    from_transitions,
    from_vector,
    ket,
    probability,
    symbols,
)
from tests.soundness.oracle import Op
from tests.soundness.writing import as_qasm, qasm

x = bits("x", 2)
a, b = symbols("a b")


def test_the_tolerance_shrinks_for_a_short_state_that_is_measured():
    circuit = qasm(1, "rz(0.3) q[0]; c[0] = measure q[0];")
    assert check_triple(1e-7 * ket("0"), circuit, 1e-7 * ket("1")).verdict == "refuted"
    assert check_triple(1e-7 * ket("0"), circuit, 1e-7 * ket("0"))


def test_a_small_coefficient_of_a_symbol_is_not_a_small_amplitude():
    circuit = qasm(1, "p(0.3) q[0];")
    assert check_triple(a * ket("0") + 1e-7 * b * ket("1"), circuit, a * ket("0")).verdict == "refuted"
    assert (
        check_triple((a - 1) * ket("0") + 1e-8 * ket("1"), circuit, (a - 1) * ket("0"), up_to="scale").verdict
        == "refuted"
    )


def test_a_symbolic_state_is_measured_after_an_approximate_gate():
    circuit = qasm(1, "rz(0.3) q[0]; c[0] = measure q[0];")
    assert check_triple(a * ket("0") + b * ket("1"), circuit, ket("*"))
    assert check_triple(a * ket("0") + b * ket("1"), circuit, ket("0")).verdict == "refuted"


@pytest.mark.parametrize("vector", [[1, 2.0**-52], [1 + 5 * 2.0**-52 * 1j, 0]])
def test_a_simulators_noise_is_no_exact_amplitude(vector):
    assert check_triple(ket("0"), qasm(1, ""), from_vector(vector))


@pytest.mark.parametrize("factor", [1 + 2.1e-6, np.exp(2.1e-6j)])
def test_one_member_that_is_a_little_too_long_or_turned(factor):
    post = ket(x).where(x != 2) | factor * ket(x).where(x == 2)
    assert check_triple(ket(x), qasm(2, ""), post).counterexample.values == {"x": 2}


def test_approximate_outputs_against_an_automaton_that_forks():
    signs = from_transitions("r", {"r": [("a", "a")]}, {"a": [1, -1]})
    assert check_triple(ket("0") + ket("1"), qasm(1, "rz(0.3) q[0]; rz(-0.3) q[0];"), signs)
    assert check_triple(ket("0") + ket("1"), qasm(1, "p(0.3) q[0];"), signs).verdict == "refuted"


@pytest.mark.parametrize("wrong", range(4))
def test_the_least_chance_may_belong_to_any_member(wrong):
    turns = [Op("ry", (2,), (0.1 + 0.03 * v + 0.3 * (v == wrong),), ((0, v >> 1), (1, v & 1))) for v in range(4)]
    assert check_triple(ket(x, "0"), as_qasm(turns, 3), probability("**0") >= 0.8).counterexample.values == {"x": wrong}
