import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_autoq import SQRT2, InputError, bits, from_transitions, from_vector, ket, phase, symbols
from tests.oracle import automata, key, keys, sign_patterns, vector_of

LETTERS = {"0": [[1, 0]], "1": [[0, 1]], "*": [[1, 0], [0, 1]], "+": [[2**-0.5] * 2], "-": [[2**-0.5, -(2**-0.5)]]}
FACTORS = [(2, 2), (Fraction(1, 3), 1 / 3), (1j, 1j), (SQRT2, 2**0.5), (phase(1, 16), np.exp(1j * np.pi / 8))]


def distinct(vectors):
    return list({key(vector): vector for vector in vectors}.values())


@st.composite
def sets(draw, width, depth=2):
    """A set, and its members as vectors."""
    kind = draw(st.sampled_from(["ket", "automaton"] + ["+", "|", "&", "without", "*", "@"] * bool(depth)))
    if kind == "automaton":
        return draw(automata(width).filter(lambda pair: len(pair[1]) <= 12))
    if kind == "ket" or (kind == "@" and width == 1):
        text, vectors = draw(st.text("01*+-", min_size=width, max_size=width)), [np.ones(1, dtype=complex)]
        for letter in text:
            vectors = [np.kron(vector, option) for vector in vectors for option in LETTERS[letter]]
        return ket(text), vectors
    s, left = draw(sets(1 if kind == "@" else width, depth - 1))
    if kind == "*":
        factor, value = draw(st.sampled_from(FACTORS))
        return factor * s, [value * vector for vector in left]
    t, right = draw(sets(width - 1 if kind == "@" else width, depth - 1))
    if kind == "@":
        return s @ t, distinct(np.kron(a, b) for a in left for b in right)
    if kind == "+":
        return s - t, distinct(a - b for a in left for b in right)
    if kind == "|":
        return s | t, distinct(left + right)
    inside = kind == "&"
    return s & t if inside else s.without(t), [vector for vector in left if (key(vector) in keys(right)) == inside]


def small_sets(width):
    return sets(width).filter(lambda pair: len(pair[1]) <= 40)


@given(st.integers(1, 3).flatmap(small_sets))
def test_members_and_count(pair):
    states, vectors = pair
    members = list(states)
    assert keys(map(vector_of, members)) == keys(vectors)
    assert states.count() == len(members) == len(vectors)
    assert bool(states) == bool(vectors)
    assert all(member in states for member in members[:2])


@given(st.integers(1, 2).flatmap(lambda width: st.tuples(small_sets(width), small_sets(width))))
def test_inclusion(pairs):
    (s, left), (t, right) = pairs
    assert (s <= t, s == t, s < t) == (keys(left) <= keys(right), keys(left) == keys(right), keys(left) < keys(right))
    assert s <= s | t


@given(small_sets(2).filter(lambda pair: all(np.linalg.norm(vector) > 1e-9 for vector in pair[1])))
def test_normalized(pair):
    assert keys(map(vector_of, pair[0].normalized())) == keys(v / np.linalg.norm(v) for v in pair[1])


def test_stars_are_independent_and_names_agree():
    star, x = ket("*"), bits("x", 1)
    assert ((star @ star).count(), (star**3).count(), (ket(x) @ ket(x)).count()) == (4, 8, 2)
    assert (ket(x, "0") + ket("0", x)).count() == 2
    assert ket(x) == ket(~x) == star


def test_sizes_beyond_enumeration():
    assert ket("*" * 500).count() == 2**500
    assert ket("*" * 500).without(ket("1" * 500)).count() == 2**500 - 1
    assert sign_patterns(12).count() == 2**4096
    assert next(iter(sign_patterns(60))) in sign_patterns(60)
    assert ket("+" * 200).amplitude("01" * 100) == 2.0**-100


def test_a_tiny_difference_between_wide_states_is_seen():
    plus = (0.123 * ket("0") + 0.456 * ket("1")).normalized()
    assert plus**3000 == plus**2999 @ plus
    assert plus**3000 != plus**2999 @ (0.123 * ket("0") + 0.4561 * ket("1")).normalized()


def test_numpy_numbers_and_sum():
    assert np.float64(2**-0.5) * (ket("0") + ket("1")) == sum(ket(bit) / SQRT2 for bit in "01") == ket("+")
    assert from_vector(np.array([0, 1, 0, 0], dtype=np.complex64)) == ket("0_1")
    assert pickle.loads(pickle.dumps(next(iter(ket("+*"))))) == ket("+0")


@pytest.mark.parametrize(
    "state",
    [
        from_vector([1, 2.0**-52]),
        from_vector(np.array([1, 2.0**-25], dtype=np.complex64)),
        (1 + 5j * 2.0**-52) * ket("0"),
        ket("0") + 2.0**-53 * ket("1"),
        ket("0") + np.complex64(2.0**-25) * ket("1"),
    ],
)
def test_a_simulators_noise_is_not_exact(state):
    assert state == ket("0")
    assert ket("0") + Fraction(1, 2**52) * ket("1") != ket("0")


def test_to_dot():
    text = (ket("00") | ket("11") / SQRT2).to_dot()
    assert text.startswith("digraph")
    assert 'label="1/√2"' in text


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ket("012"), "'2' at index 2"),
        (lambda: ket(5), "takes a string"),
        (lambda: ket("0") + ket("00"), "on 1 and on 2 qubits"),
        (lambda: ket("0") * ket("0"), "s @ t"),
        (lambda: ket("0") / 0, "divided by zero"),
        (lambda: float("nan") * ket("0"), "finite"),
        (lambda: ket("0") ** 10**12, "AUTOQ_MAX_QUBITS"),
        (lambda: (ket("0") - ket("0")).normalized().count(), "zero vector"),
        (lambda: ket("*").amplitudes(), "single state"),
        (lambda: ket("*") in ket("*"), "single state"),
        (lambda: ket("+" * 60).amplitudes(), r"2\*\*60 terms"),
        (lambda: (symbols("a") * ket("0")).amplitude("0"), "symbolic"),
        (lambda: symbols("a") > 0, r"\.real"),
        (lambda: from_vector([1, 0, 0]), r"2\*\*n amplitudes"),
        (lambda: from_vector(np.eye(4)), "flat vector"),
        (lambda: from_transitions("r", {"r": [("a", "b")]}, {"a": 1}), "'b' is not defined"),
        (lambda: from_transitions("r", {"r": [("r", "r")]}, {}), "cycle"),
        (lambda: from_transitions("r", {"r": [("a", "s")], "s": [("a", "a")]}, {"a": 1}), "depth"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


def test_constraints_that_nothing_meets_leave_a_set_empty():
    a = symbols("a")
    states = (a * ket("0")).where(a.real > 1)
    assert states
    assert not states.where(a.real < 0)
