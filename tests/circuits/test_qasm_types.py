"""OpenQASM 3's classical types, against the examples and rules of its specification."""

import ctypes
import math
import operator
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pytest_autoq import InputError, assert_equivalent, check_equivalent, load_circuit
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.stored.reading import read_baseline
from pytest_autoq.circuits.stored.writing import baseline_text
from tests.circuits.oracles import assert_close, chances, unitary

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit q;\n'
ANGLES = "angle[4] a = 7 * (pi / 8); angle[4] b = pi / 8; angle[4] c = 5 * (pi / 4); uint[4] two = 2;"


def holds(declarations, condition):
    return chances(f"{HEADER}{declarations}\nif ({condition}) x q;") == {"1": 1}


@pytest.mark.parametrize(
    ("expression", "pattern"),
    [
        ("a + b", "1000"),
        ("b - a", "1010"),
        ("a / two", "0011"),
        ("two * c", "0100"),
        ("c / b", "1010"),
        ("-b", "1111"),
        ("~a", "1000"),
        ("c << 2", "1000"),
        ("c >> 2", "0010"),
        ("a ^ c", "1101"),
        ('a & "0110"', "0110"),
        ("c + pi", "0010"),
        ("angle[4](pi * 2)", "0000"),
        ('angle[4]("0110")', "0110"),
        ("angle[4](angle[2](3 * pi / 2))", "1100"),
        ("angle[4](angle[8](tau * (127. / 512.)))", "0100"),
        ("(a + b)[{3, 0, 0, 3}]", "1001"),
    ],
)
def test_the_bits_of_an_angle(expression, pattern):
    assert holds(ANGLES, f'bit[4]({expression}) == "{pattern}"')


@settings(max_examples=40)
@given(st.integers(0, 255), st.integers(0, 255), st.integers(1, 255))
def test_angles_compute_like_unsigned_integers(first, second, factor):
    declarations = f'angle[8] a = {first} * pi / 128; angle[8] b = angle[8]("{second:08b}"); uint[8] k = {factor};'
    expected = ((first - second) % 256 * factor % 256 // 3 + first) % 256
    program = f"{HEADER}{declarations} b = (a - b) * k; b /= 3; b += a; rz(b) q;"
    assert_close(unitary(program), np.diag(np.exp(np.array([-1j, 1j]) * math.pi * expected / 256)))
    assert holds(declarations, "a < b") == (first < second)


@pytest.mark.parametrize(
    ("declarations", "condition"),
    [
        ("angle[3] a = 3*pi/2; angle[3] half = pi;", "a + a == half && !(2 * a >= a) && pi < a"),
        ("angle[3] a = 3*pi/4; uint[3] two = 2; a /= two;", "a == pi/4"),
        ("angle[20] a = pi/3;", "a == pi/3 && a != 0 && bool(a)"),
        ("angle a = 2*pi/3;", "!(3 * a) && a / 2 == pi/3 && a - pi == -pi/3"),
        ("angle[64] a = 11 * pi / 8;", "a << 4 == 0 && a + 5 * pi / 8 == 0"),
        ("angle a = pi;", "a > -4.0 && a < 10.0"),
        ("angle a = 0.3;", "float(a) == 0.3 && a * 0.5 == 0.15"),
        ("angle[2] a = pi/2; a <<= 1;", "a[1] && popcount(a) == 1"),
        ("int n = 2; bit b = bit(n); bit e = n;", "b && e && !bit[1](n)"),
        ("bit[2] c; c[1] = 2;", "c == 2"),
        ('bit[2] c; c = "10"; bit b = c;', "b && bit(c)"),
        ("uint[8] u = 255;", "u + 1 == 256 && u + u == 510 && uint[8](u + u) == 254 && int[8](u) == -1"),
        ("uint u = 0; uint[8] v = u - 1; int k = u - 1;", "v == 255 && k == -1 && (u - 1) % 4 == 3 && u - 1 + 2 == 1"),
        ("uint i = 0; int k = 0; for uint j in [0:i - 1] k += 1;", "k == 0"),
        ("float[32] f = 0.1; float d = -f;", "f < 0.2 && d < 0 && int(f * 25) == 2 && f == float[32](0.1)"),
        ("int[4] s = 6; int[4] m = 6; m[0] = 0;", "s << 2 == 24 && m << 2 == 24 && int[4](m << 1) == -4"),
        ("int[64] k = -5; uint[32] u = 1;", "k < u && u + k < 0 && 2 * k + 1 < u && int[64](u) - 2 < u"),
        ("int[64] k = -5; uint[32] u = 1; u[1] = 0;", "k < u && u + k < 0 && 2 * k + u < u && int[64](u) - 2 < u"),
        ("int[64] k = -5; k[0] = 1; uint[32] u = 1;", "k + 1 < u && (k << 1) < u && -k - 7 < u && ~k - 7 < u"),
        ("int[32] k = -5; uint[32] u = 1; u[1] = 0;", "k > u && u + k == 2**32 - 4"),
        ("uint[3] u = 5; u[1] = 0;", "(u % 3) << 4 == 32"),
        ("uint[3] u = 5; u[1] = 0;", "~(u & 3) == 6 && (u | 2) << 1 == 6 && ~(u / 2) == 5"),
        ("uint[3] u = 5;", "uint[3](~(u & 3)) == 6 && (u & 1) << 2 == 4 && (u & 7) + 3 == 8 && (u ^ 8) == 13"),
        ("uint[3] u = 5; int k = (u & 1) << 4;", "k == 16 && int(u | 2) << 1 == 14 && (u & ~(u & 3)) == 4"),
        ("uint[3] u = 5;", "(~(u & 3) & 7) + 5 == 11 && (u & ~(u & 3)) * 4 == 16 && (~(u & 3) & 7) > -1"),
        ("uint[3] u = 5; uint[3] m = 3; m[2] = 0;", "m + (~(u & 3) & 7) == 9 && (m & ~(u & 3)) == 2"),
        ("", "(int[4](4))[-2]"),
        ("const uint wide = 2**100;", "wide >> 100 == 1"),
        ("", "int(-2.9) == -2 && 7 / 2 == 3 && 7 / 2.0 == 3.5 && -2 ** 2 == -4 && 2 ** 3 ** 2 == 512"),
        ("", "(1 | 2 ^ 3 & 2) == 1 && 1 << 1 + 1 == 4 && (2 & 2 == 2) == 0 && 1 < 2 == 2 > 1"),
    ],
)
def test_what_holds(declarations, condition):
    assert holds(declarations, condition)
    assert not holds(declarations, f"!({condition})")


@pytest.mark.parametrize("symbol", ["+", "-", "*"])
@pytest.mark.parametrize(("value", "other"), [(0, 1), (2**32 - 1, 2), (2**31, 2), (5, 3)])
def test_a_wide_uint_in_bits_wraps_as_in_c(symbol, value, other):
    operation = {"+": operator.add, "-": operator.sub, "*": operator.mul}[symbol]
    expected = ctypes.c_uint32(operation(value, other)).value
    declarations = f"bit[32] c; c = {value}; uint[32] u = c;"
    assert holds(declarations, f"u {symbol} {other} == {expected} && u {symbol} {other} >= 0")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("angle[3] a = pi; int k = int(a);", "not a whole number"),
        ("angle[3] a = pi; bit[4] b = a;", "only to bit[3]"),
        ('p(angle[4]("010")) q;', "only to angle[3]"),
        ("uint[3] u = 2; angle[3] a = u;", "uint cannot be cast"),
        ("angle[3] a = pi; a = ~a + 1;", "bits or radians"),
        ("angle a = pi; a >>= 1;", "has no bits"),
        ("angle a = pi; p(1 / a) q;", "divided by an angle"),
        ("angle a = pi; if (a < 2 * pi) x q;", "would wrap"),
        ("angle[4] a = pi; if (a < 6.28) x q;", "would wrap"),
        ("angle[64] a = pi; p(a + (a >> 63)) q;", "more bits than floating point"),
        ("bit[2] b = 2.5;", "whole number"),
        ("int[4] k = -1; if (popcount(k) == 4) x q;", "negative"),
        ("uint u = 0; if (u - 1 > 5) x q;", "range of a uint"),
        ("uint u = 0; if (u - 1 < 0.5) x q;", "range of a uint"),
        ("uint[32] u = 0; int[64] k = 1; if (u - 1 < k) x q;", "range of a uint"),
        ("uint u = 1; if (u > -1) x q;", "range of a uint"),
        ("uint[32] u = 2**31; uint[64] v = u + u;", "range of a uint"),
        ("uint[32] u = 2**31; if (u + u) x q;", "range of a uint"),
        ("uint[32] u = 2**31; p(u * 3) q;", "range of a uint"),
        ("uint[3] u = 5; if (~(u & 3) == 6) x q;", "range of a uint"),
        ("uint[3] u = 5; if (~(u / 2 >> 1) > 0) x q;", "range of a uint"),
        ('bit[3] c = "101"; if ((2 | c) << 1 == 6) x q;', "range of a uint"),
        ("uint[3] u = 5; bit[4] c; if (c == ~(u & 3)) x q;", "range of a uint"),
        ("uint[1] u = 0; bit[2] c; if (c[0] + c[1] + ((u ^ 1) << 2) == 0) x q;", "range of a uint"),
        ("float[32] f = 0.1; if (f == 0.1) x q;", "narrower than 64 bits"),
        ("float[32] f = 2**24; if (f + 1 > f) x q;", "narrower than 64 bits"),
        ("float[32] f = 0.99999999; float d = -f; int k = ceiling(d);", "narrower than 64 bits"),
        ("float[32] f = 1e-60; if (f) x q;", "narrower than 64 bits"),
        ("input float t; angle[2] a = t;", "cannot be rounded"),
        ("input angle[32] t; p(t / 2) q;", "drops its lowest bits"),
        ("input angle[1] t; p(t) q; p(t) q;", "only 2 values"),
        ("input angle t; if (t == pi) x q;", "only in angles"),
    ],
)
def test_what_has_no_single_meaning_is_refused(body, cause):
    with pytest.raises(InputError, match=rf"^<qasm>:4:\d+: .*{re.escape(cause)}"):
        load_circuit(HEADER + body)


@pytest.mark.parametrize(
    "body",
    [
        "rz(a + b) q;",
        "rx(-a) q; ry(3 * b - 1.0) q;",
        "p((a + b) / 2) q;",
        "angle c = 2 * a; c /= 3; U(c, -c, c + b) q;",
        "gate g(t) r { p(t / 2) r; } g(a - b) q;",
        "rz(a / 2 + b / 2 + pi) q;",
    ],
)
@pytest.mark.parametrize("values", [{"a": 0.4, "b": 1.1}, {"a": 5.9, "b": 4.2}, {"a": 0.0, "b": 3.3}])
def test_an_input_angle_acts_like_a_constant_of_its_value(body, values):
    constants = "".join(f"const angle {name} = {value};" for name, value in values.items())
    program = read_program(f"{HEADER}input angle a; input angle b;\n{body}")
    assert_close(unitary(program, values), unitary(HEADER + constants + body))
    assert_close(unitary(read_baseline(baseline_text(program), "b"), values), unitary(program, values))


@pytest.mark.parametrize(
    ("first", "second", "up_to", "verdict"),
    [
        ("rz(a) q;", "rz(a / 2) q; rz(a / 2) q;", None, "proved"),
        ("p(a + b) q;", "p(a) q; p(b) q;", None, "proved"),
        ("p(-a) q;\np(2 * a) q;\n", "p(a) q;", None, "proved"),
        ("rz(a / 2 + b / 2) q; rz(a + b - b) q;", "rz(a * 1.5) q; rz(b / 2) q;", None, "proved"),
        ("angle c = a / 2.0; rz(c) q;", "rz(a / 2) q;", None, "proved"),
        ("gate g(f) r { angle c = f; rz(c) r; } g(a) q;", "rz(a) q;", None, "proved"),
        ("rz(a + pi - pi) q; rx(b - 1.0 + 1.0) q;", "rz(a) q; rx(b) q;", None, "proved"),
        ("angle c = a * 1.5; rz(c) q;", "rz(a * 1.5) q;", None, "refuted"),
        ("rz(a + b) q;", "rz(a) q; rz(b) q;", "global_phase", "proved"),
        ("rz(a + b) q;", "rz(a) q; rz(b) q;", None, "refuted"),
        ("p((a + b) / 2) q;", "p(a / 2) q; p(b / 2) q;", "global_phase", "refuted"),
        ("angle c = t; p(c / 2) q;", "p(t / 2) q;", "global_phase", "refuted"),
        ("angle c = t; p(c) q;", "p(t) q;", None, "proved"),
    ],
)
def test_input_angles_wrap(first, second, up_to, verdict):
    head = HEADER + "input angle a; input angle b; input float t;\n"
    assert check_equivalent(head + first, head + second, up_to=up_to).verdict == verdict


@pytest.mark.parametrize("width", [8, 53, 64])
@pytest.mark.parametrize("angle", ["11 * pi / 8", "-13 * pi / 8", "15 * pi / 16"])
def test_an_angle_of_any_size_holds_a_simple_multiple_of_pi(width, angle):
    assert_equivalent(f"{HEADER}angle[{width}] a = {angle}; p(a) q;", f"{HEADER}p({angle}) q;", up_to=None)


def test_a_gate_takes_a_narrow_float_in_double_precision():
    assert_equivalent(HEADER + "const float[32] f = pi / 2; p(f) q; p(-f / 2) q;", HEADER + "t q;")


def test_an_input_angle_with_a_size():
    head = HEADER + "input angle[16] t;\n"
    assert_equivalent(head + "h q; rz(t) q; h q; p(2 * t) q;", head + "rx(t) q; p(t) q; p(t) q;")


@pytest.mark.parametrize("call", ["rz(1/2*pi) q;", "pow(1/2) @ x q;", "gate g r { p(pi * (3/4)) r; }"])
def test_a_fraction_of_whole_numbers_in_a_gate_is_suspect(call):
    (warning,) = read_program(f"{HEADER}{call}\nrz(1/3) q;").warnings
    assert warning.startswith("<qasm>:4: OpenQASM 3 divides whole numbers")


def test_other_divisions_are_not_suspect():
    assert read_program(HEADER + "const int n = 3/2; rz(pi*1/2) q; rz(4/2) q; rz(1.0/2) q; rz(n/2) q;").warnings == ()


def test_a_measured_value_cast_to_uint():
    condition = "uint(c) - 3 > 3 && (1 << uint(c)) == 4 && c[uint(c) - 1] && uint(c) / n == 1 && int(c) - 3 < 0"
    assert holds('bit[2] c; c = "10"; const uint n = 2;', condition)


@pytest.mark.parametrize(("kind", "verdict"), [("angle", "unknown"), ("float", "refuted")])
def test_no_input_angle_is_tried_below_zero(kind, verdict):
    start = f"OPENQASM 3; input {kind} a; qubit q; "
    assert check_equivalent(start + "rz(sqrt(a * a)) q;", start + "rz(a) q;").verdict == verdict
