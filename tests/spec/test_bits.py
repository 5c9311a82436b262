import operator
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_autoq import InputError, bits, check_triple, concat, ket, phase, probability, run, select, sum_over
from tests.oracle import vector_of

ARITHMETIC = [operator.add, operator.sub, operator.mul, operator.xor, operator.and_, operator.or_]
ARITHMETIC += [operator.floordiv, operator.mod, operator.lshift, operator.rshift]
COMPARISONS = [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]


def value_of(expression, *conditions):
    states = ket(expression)
    for condition in conditions:
        states = states.where(condition)
    (string,) = states.amplitudes()
    return int(string, 2), len(string)


@st.composite
def named(draw, name):
    width = draw(st.integers(1, 5))
    return bits(name, width), draw(st.integers(0, 2**width - 1))


@pytest.mark.parametrize("operation", ARITHMETIC + COMPARISONS)
@given(first=named("x"), second=named("y"), number=st.integers(1, 70))
def test_operators_match_python(operation, first, second, number):
    (x, a), (y, b) = first, second
    cases = [(x, y, a, b, max(len(x), len(y))), (x, number, a, number, len(x)), (number, y, number, b, len(y))]
    for left, right, left_value, right_value, width in cases:
        if right_value or operation not in (operator.floordiv, operator.mod):
            width = 1 if operation in COMPARISONS else width
            expected = operation(left_value, right_value) % 2**width
            assert value_of(operation(left, right), x == a, y == b) == (expected, width)


@given(named("x"), named("y"), st.data())
def test_other_operations_match_python(first, second, data):
    (x, a), (y, b) = first, second
    text, table = format(a, f"0{len(x)}b"), data.draw(st.permutations(range(2 ** len(x))))
    for expression, expected in [
        (~x, 2 ** len(x) - 1 - a),
        (-x, -a % 2 ** len(x)),
        (x + -1, (a - 1) % 2 ** len(x)),
        (x > -1, 1),
        (x[0], int(text[0])),
        (x[-1], a & 1),
        (x[::-1], int(text[::-1], 2)),
        (x[::2], int(text[::2], 2)),
        (x.resize(2), a % 4),
        (x.resize(7), a),
        (concat(x, "10", y), (4 * a + 2) * 2 ** len(y) + b),
        (x.all(), "0" not in text),
        (x.any(), a > 0),
        (x.parity(), a.bit_count() % 2),
        (select(x < y, x, y), min(a, b)),
        (select(x[0], 5, 2), 5 if text[0] == "1" else 2),
        (x.lookup(table, 5), table[a]),
    ]:
        assert value_of(expression, x == a, y == b)[0] == expected


def test_division_by_an_unknown_zero():
    x, y = bits("x", 3), bits("y", 3)
    assert value_of(concat(x // y, x % y), x == 5, y == 0) == (0b111_101, 6)


@given(st.sampled_from(ARITHMETIC[:6]), st.sampled_from([2, 3, 8, 16, 32]), st.integers(0, 7), st.booleans())
def test_phases_of_expressions(operation, n, value, widen):
    x, k = bits("x", 3), bits("k", 3)
    width = 5 if widen else 3
    state = sum_over(k, phase(operation(x.resize(width), k), n) * ket(k)).where(x == value)
    expected = [np.exp(2j * np.pi * (operation(value, j) % 2**width) / n) for j in range(8)]
    assert vector_of(state) == pytest.approx(np.array(expected))


def test_a_sum_with_no_terms_keeps_its_member():
    x, k = bits("x", 2), bits("k", 2)
    states = ket(x) + sum_over(k, ket(k).where(k < x))
    assert states.count() == 4
    assert sum_over(k, ket(k).where(k != x).where(x > 1)).count() == 2


@pytest.mark.parametrize(
    "term",
    [
        lambda k: ket(k).where(k < 0),
        lambda k: ket(k).where(k == -1),
        lambda k: ket(k).where((k < 1) & (k > 1)),
        lambda k: ket(k).without(ket("**")),
        lambda k: ket(k[0], "0") & ket("*1"),
        lambda k: ket(k[0]).where(k != k) @ ket("+"),
        lambda k: sum_over(bits("j", 1), ket(k).where(k > 3)),
    ],
)
def test_a_sum_that_can_have_no_terms_is_zero(term):
    k = bits("k", 2)
    assert sum_over(k, term(k)) + ket("01") == ket("01")


def test_an_empty_sum_keeps_its_member_in_a_precondition():
    k = bits("k", 2)
    first, second = (sum_over(k, ket(k).where(k < n)) + ket(f"{n:02b}") for n in (0, 1))
    assert check_triple(first | second, "qreg q[2];", ket("00") + ket("01")).verdict == "refuted"


def test_numpy_booleans_are_bits():
    x, mask = bits("x", 2), np.array([True, False])
    assert ket(x).where((x[0] == mask[0]) & (mask[1] == x[1]) | (x == 0)) == ket("*0")


def test_a_difference_that_an_untied_name_empties():
    x, k = bits("x", 2), bits("k", 2)
    marked = 3 * ket(x) + sum_over(k, ket(k).without(ket(x)))
    with pytest.raises(InputError, match="`x` takes all its values"):
        check_triple(marked, "qreg q[2];", 3 * ket("**"))
    assert check_triple(3 * ket(x) + sum_over(k, ket(k).where(k != x)), "qreg q[2];", marked).verdict == "proved"
    assert ket(x) @ sum_over(k, ket(k).without(ket(x).where(x > 0))) == ket("**00")


def test_an_invariant_is_assumed_as_the_set_that_was_proved():
    y = bits("y", 1)
    toss = "h q[2]; c = measure q[2];"
    circuit = f'OPENQASM 3; include "stdgates.inc"; qubit[3] q; bit c; {toss} while (c) {{ {toss} }}'
    invariant = (ket(y, "*") & ket("*", y)) @ (ket("+") | ket("-"))
    assert check_triple(ket("010"), circuit, ket(y, y, "0"), invariants=[invariant]).verdict == "refuted"
    assert check_triple(ket("010"), circuit, ket("**0"), invariants=[invariant]).verdict == "proved"
    outputs = run(ket("**0"), circuit)
    result = check_triple(outputs, "qreg q[3];", outputs)
    assert (result.verdict, result.warnings) == ("proved", ())


def test_a_sum_over_a_computed_set():
    k, y = bits("k", 2), bits("y", 1)
    assert sum_over(k, run(ket(k).where(k < 2), "qreg q[2]; x q;")) == ket("11") + ket("10")
    assert sum_over(k, run(ket(k, y).where(y == 1), "qreg q[3];")) == 2 * ket("++1")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ket(bits("x", 2), bits("x", 3)), "'x' is used with two widths, 2 and 3"),
        (lambda: bool(bits("x", 2) == 1), r"Python's `if`.*select"),
        (lambda: 0 < bits("x", 2) < 3, "chain"),
        (lambda: ket("0").where(bits("x", 2)), "1-bit condition"),
        (lambda: ket("0").where(True), "condition on named values"),
        (lambda: bits("y", 2) + select(bits("x", 1), -1, 1), "unsigned"),
        (lambda: phase(select(bits("x", 1), -1, 1), 4), "unsigned"),
        (lambda: ket("0").where(bits("x", 2) in {1, 2}), "for x in"),
        (lambda: bits("x", 2) == Fraction(1), "compared with Bits or an int"),
        (lambda: bits("x", 2) != [1, 2], "compared with Bits or an int"),
        (lambda: bits("x", 2) == (1, 2), "compared with Bits or an int"),
        (lambda: bits("x", 2) == np.array([1, 2]), "compared with Bits or an int"),
        (lambda: bits("x", 2) == phase(0, 1), "compared with Bits or an int"),
        (lambda: probability("0") and probability("1") > 0, "no single truth value"),
        (lambda: bits("x", 0), "at least 1"),
        (lambda: bits("x", 10**12), "AUTOQ_MAX_QUBITS"),
        (lambda: bits("x", 2)[2], "bits 0 to 1"),
        (lambda: bits("x", 2) // 0, "divides by zero"),
        (lambda: bits("x", 2).lookup([1, 2, 3], 2), r"2\*\*2 entries"),
        (lambda: bits("x", 1).lookup([1, 4], 2), "does not fit"),
        (lambda: sum_over(bits("x", 2) + 1, ket("0")), "a name made by bits"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()
