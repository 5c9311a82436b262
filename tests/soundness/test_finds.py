"""Each of these once had a wrong answer."""

import pytest

from pytest_autoq import InputError, bits, check_triple, from_transitions, from_vector, ket, sum_over, symbols
from tests.soundness.writing import qasm

x = bits("x", 1)
a, b = symbols("a b")
UNTIL_ZERO = "h q[1]; c[0] = measure q[1]; while (c[0]) { h q[1]; c[0] = measure q[1]; }"


def test_an_invariant_that_subtracts_a_name_of_the_precondition():
    invariant = ket("*").without(ket(x)) @ (ket("+") | ket("-"))
    circuit = qasm(2, "x q[0];" + UNTIL_ZERO)
    assert check_triple(ket(x, "0"), circuit, ket("11"), invariants=[invariant]).verdict == "refuted"
    assert check_triple(ket(x, "0"), circuit, ket(~x, "0"), invariants=[invariant])


def test_an_automaton_less_a_name_of_the_precondition():
    forking = from_transitions("r", {"r": [("a", "a")], "a": [("0", "1"), ("1", "0")]}, {"0": [0], "1": [1]})
    states, circuit = forking | ket("**"), qasm(2, "x q[0];")
    assert check_triple(ket(x, "0"), circuit, states.without(states.without(ket(x, "0")))).verdict == "refuted"
    assert check_triple(ket(x, "0"), circuit, states.without(ket(x, "0")))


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


def test_the_unreached_member_under_a_global_phase_is_no_output():
    post = -ket("11") | 1j * ket("10") | 1j * ket("11")
    result = check_triple(ket("0*"), qasm(2, "y q[0];"), post, up_to="global_phase", equal=True)
    assert result.counterexample.output == -ket("11")


def test_a_precondition_that_its_constraint_makes_zero():
    with pytest.raises(InputError, match="zero vector"):
        check_triple((a * ket("0")).where(a == 0), qasm(1, ""), ket("1"), up_to="scale")


def test_a_postcondition_is_normalised_only_where_the_precondition_allows():
    w, k = bits("w", 2), bits("k", 2)
    assert check_triple(ket(w).where(w == 1), qasm(2, "x q[1];"), sum_over(k, ket(k).where(k < w)).normalized())


def test_a_comparison_with_a_negative_int_keeps_its_name():
    assert check_triple(ket("0").where(x > -1), qasm(1, ""), ket(x)).verdict == "refuted"


def test_a_symbolic_state_is_measured_after_an_approximate_gate():
    circuit = qasm(1, "rz(0.3) q[0]; c[0] = measure q[0];")
    assert check_triple(a * ket("0") + b * ket("1"), circuit, ket("*"))
    assert check_triple(a * ket("0") + b * ket("1"), circuit, ket("0")).verdict == "refuted"


@pytest.mark.parametrize("vector", [[1, 2.0**-52], [1 + 5 * 2.0**-52 * 1j, 0]])
def test_a_simulators_noise_is_no_exact_amplitude(vector):
    assert check_triple(ket("0"), qasm(1, ""), from_vector(vector))
