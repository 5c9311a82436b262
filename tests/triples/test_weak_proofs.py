"""The warnings of specs and of circuits reach the result."""

import cirq

from pytest_autoq import bits, check_equivalent, check_triple, ket, load_circuit

q = cirq.LineQubit.range(3)
x = bits("x", 2)
HEAD = "OPENQASM 3.0;\nqubit[2] q;\n"


def test_a_comparison_with_an_impossible_value():
    idle = cirq.I.on_each(q)
    assert "never true" in check_triple(ket(x, "0"), idle, ket(x, x == -1)).warnings[0]
    assert "the precondition" in check_triple(ket(x, "0").where(x != 7), idle, ket(x, "0")).warnings[0]
    assert "inputs=" in check_equivalent(idle, idle, inputs=ket(x, "0").where(x != 7)).warnings[0]


def test_a_name_that_only_a_textual_postcondition_uses():
    result = check_triple("|0>", cirq.H(q[0]), "(|0> + |1>) * isqrt2")
    assert (result.verdict, len(result.warnings)) == ("proved", 1)
    assert check_triple("a|0> + b|1>", cirq.X(q[0]), "b|0> + a|1>").warnings == ()


def test_a_result_that_depends_on_the_phase_of_u():
    flip = HEAD + "U(pi, 0, pi) q[0];"
    assert check_triple("|00>", flip, "|10>").warnings
    assert check_triple("|00>", flip, "|10>", up_to="global_phase").warnings == ()
    assert check_triple("|00>", flip, "|11>").warnings == ()
    assert check_triple("|00>", load_circuit(flip, u="specification"), "i|10>").warnings == ()

    controlled = HEAD + "ctrl @ U(pi, 0, pi) q[0], q[1];"
    assert check_equivalent(controlled, HEAD + "cx q[0], q[1];", permutation=iter([0, 1])).warnings
    assert check_equivalent(controlled, controlled).warnings == ()
