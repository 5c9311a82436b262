"""A name of the precondition keeps its value in the postcondition and the invariants."""

import pytest

from pytest_autoq import (
    bits,
    check_triple,
    from_transitions,
    ket,
    sum_over,
)
from tests.soundness.writing import qasm

x = bits("x", 1)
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


def test_a_postcondition_is_normalised_only_where_the_precondition_allows():
    w, k = bits("w", 2), bits("k", 2)
    assert check_triple(ket(w).where(w == 1), qasm(2, "x q[1];"), sum_over(k, ket(k).where(k < w)).normalized())


def test_a_comparison_with_a_negative_int_keeps_its_name():
    assert check_triple(ket("0").where(x > -1), qasm(1, ""), ket(x)).verdict == "refuted"


@pytest.mark.parametrize("value", range(4))
def test_a_condition_on_the_inputs_outlasts_a_change_of_order(value):
    x = bits("x", 2)
    pre, circuit = ket(x, "0").where(x != value), qasm(3, "swap q[0], q[2]; swap q[0], q[1];")
    for missed in range(4):
        result = check_triple(pre, circuit, ket(x[1], "0", x[0]).where(x != missed))
        assert result.verdict == ("proved" if missed == value else "refuted")
