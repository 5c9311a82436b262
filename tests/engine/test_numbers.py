import cmath
import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_autoq.amplitudes import recognition
from pytest_autoq.amplitudes.arithmetic import ApproximateArithmetic, ExactArithmetic
from pytest_autoq.amplitudes.exact import ONE, SQRT2, ZERO, Exact
from pytest_autoq.budget import UndecidedError


@st.composite
def numbers(draw):
    """An exact number, and its value by plain floating point."""
    order, denominator = draw(st.integers(1, 5)), draw(st.sampled_from([1, 2, 3, 8]))
    terms = draw(st.lists(st.tuples(st.integers(0, 31), st.integers(-6, 6)), max_size=4))
    exact = sum((Exact.root(power, order) * whole for power, whole in terms), ZERO) * Exact.rational(1, denominator)
    return exact, sum(whole * cmath.exp(2j * math.pi * power / 2**order) for power, whole in terms) / denominator


@given(numbers(), numbers())
def test_arithmetic_matches_floats(first, second):
    (a, x), (b, y) = first, second
    for exact, value in [(a + b, x + y), (a - b, x - y), (a * b, x * y), (a.conjugate(), x.conjugate())]:
        assert complex(exact) == pytest.approx(value, abs=1e-9)
    assert complex(a.real) + 1j * complex(a.imag) == pytest.approx(x, abs=1e-9)
    assert (a == b) == (abs(x - y) < 1e-9)
    assert a.real.sign() == (0 if abs(x.real) < 1e-9 else math.copysign(1, x.real))
    if a:
        assert a * a.inverse() == ONE


@given(numbers(), st.integers(0, 31), st.integers(-5, 5))
def test_numbers_that_differ_by_a_weight_share_a_leaf(number, turn, power):
    arithmetic, exact = ExactArithmetic(5), number[0]
    if not exact:
        assert arithmetic.split(exact) is None
        return
    other = exact.rotated(turn, 5).times_sqrt2(power)
    assert arithmetic.split(exact)[1] == arithmetic.split(other)[1]
    assert arithmetic.value(*arithmetic.split(other)) == other


@given(st.lists(numbers().filter(lambda number: number[0]), min_size=1, max_size=4))
@pytest.mark.parametrize("make", [lambda: ExactArithmetic(5), ApproximateArithmetic])
def test_totals(make, terms):
    arithmetic = make()
    total = arithmetic.total([arithmetic.split(exact) for exact, _ in terms])
    found = 0 if total is None else complex(arithmetic.value(*total))
    assert found == pytest.approx(sum(value for _, value in terms), abs=1e-9)


def test_an_int_less_an_exact_number():
    assert complex(3 - SQRT2) == pytest.approx(3 - 2**0.5)


def test_a_sum_of_exact_numbers_with_different_denominators():
    third, fifth = Exact.rational(2, 3), SQRT2 * Exact.rational(3, 5)
    assert [complex(third + fifth), complex(fifth + third)] == pytest.approx([2 / 3 + 0.6 * 2**0.5] * 2)


def test_huge_coefficients_that_nearly_cancel():
    small = (SQRT2 - 1) ** 8000 * Exact.rational(2**10_000)
    assert small.bits() > 10_000
    assert complex(small) == pytest.approx(2 ** (10_000 + 8000 * math.log2(math.sqrt(2) - 1)), rel=1e-9)
    assert (small.sign(), (-small).sign()) == (1, -1)


@pytest.mark.parametrize("value", [2**-0.5, 0.6, 1 / 3, 2**-30.5, -1j, cmath.exp(1j * math.pi / 8) / 2, 0.5 + 2**-1.5])
def test_simple_floats_are_exact(value):
    found = recognition.amplitude(value)
    assert isinstance(found, Exact)
    assert complex(found) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize("value", [0.70710678, 0.707, 3**-0.5, 1e-20, 1 + 1e-12, math.cos(0.3)])
def test_other_floats_stay_approximate(value):
    assert isinstance(recognition.amplitude(value), complex)


def test_angles():
    assert recognition.half_turns(0.25 + 1e-14) == Fraction(1, 4)
    assert recognition.half_turns(2.0**-60) == Fraction(1, 2**60)
    for value in (1e-20, 0.25 + 1e-11, 1 / 3, 2.0**-60 * (1 + 1e-9)):
        assert isinstance(recognition.half_turns(value), float)


def test_an_inverse_of_too_many_digits_is_not_computed():
    number = ONE + Exact.root(1, 8) + Exact.root(5, 8)
    assert number * number.inverse() == ONE
    with pytest.raises(UndecidedError, match="too many digits"):
        (ONE + SQRT2 * Exact.root(1, 40)).inverse()
