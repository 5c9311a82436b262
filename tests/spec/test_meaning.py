"""A spec means the same in Python and in text: the members that plain Python lists."""

import ast
import operator
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from pytest_autoq import SQRT2, StateSet, bits, ket, phase, sum_over
from pytest_autoq.spec.files import read_states
from tests.oracle import key, keys, vector_of

NAMES = {"x": 2, "k": 2}
WHERE, DIFFERENCE, ADDITION, PRODUCT, UNION, ATOM = range(6)
ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
    "^": operator.xor,
    "&": operator.and_,
    "|": operator.or_,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}
NUMBERS = {
    "2": 2,
    "1j": 1j,
    "0.5J": 0.5j,
    "1/2j": -0.5j,
    "(1 - 1j)": 1 - 1j,
    "25e-2": 0.25,
    "0x3": 3,
    "0b1_0": 2,
    "2**-1": 0.5,
    "(-2**2)": -4,
    "3i": 3j,
    "1/sqrt2": 1 / SQRT2,
    "SQRT2": SQRT2,
}
COMMENTS = ["", "", " # x // 2)\n", " // only these (see [1]\n"]
KETS = {"0": [[1, 0]], "1": [[0, 1]], "-": [[0.5**0.5, -(0.5**0.5)]], "*": [[1, 0], [0, 1]]}


class Value(NamedTuple):
    python: object
    text: str
    at: Callable

    def written(self):
        """With only the brackets that Python needs."""
        return ast.unparse(ast.parse(self.text))


class Spec(NamedTuple):
    python: StateSet
    text: str
    strength: int
    at: Callable
    """The members for given values of the names."""

    def written(self, strength):
        return self.text if self.strength >= strength else f"({self.text})"


def named(name):
    return Value(bits(name, 2), name, lambda values: values[name])


def number(n):
    return Value(n, f"({n})", lambda _: n)


def applied(symbol, left, right):
    operation = (ARITHMETIC | COMPARISONS)[symbol]
    text = f"({left.text} {symbol} {right.text})"
    return Value(operation(left.python, right.python), text, lambda v: operation(left.at(v), right.at(v)) % 4)


@st.composite
def words(draw, name=None, depth=2):
    """Two bits wide. It mentions `name`, if one is given."""
    if not depth or draw(st.booleans()):
        return named(name or draw(st.sampled_from(list(NAMES))))
    symbol = draw(st.sampled_from([*ARITHMETIC, "//"]))
    right = st.integers(1, 5).map(number) if symbol in ("//", "%") else words(depth=0) | st.integers(0, 5).map(number)
    return applied(symbol, draw(words(name, depth - 1)), draw(right))


@st.composite
def conditions(draw, name=None, depth=1):
    kind = draw(st.sampled_from(["compare"] * 3 + ["and", "or", "not", "chain"] * depth))
    if kind == "compare":
        right = draw(words(depth=1) | st.integers(-1, 4).map(number))
        return applied(draw(st.sampled_from(list(COMPARISONS))), draw(words(name)), right)
    if kind == "chain":
        a, b = named(name or "x"), named("k")
        return Value((a.python > 0) & (a.python <= b.python), f"(0 < {a.text} <= k)", lambda v: 0 < a.at(v) <= b.at(v))
    a, b = draw(conditions(name, 0)), draw(conditions(None, 0))
    if kind == "not":
        return Value(~a.python, f"(not {a.text})", lambda v: not a.at(v))
    return applied("&" if kind == "and" else "|", a, b)._replace(text=f"({a.text} {kind} {b.text})")


def every_member(spec):
    return [m for values in product(range(4), repeat=2) for m in spec.at(dict(zip(NAMES, values, strict=True)))]


def pairs(function, s, t):
    return lambda v: list({key(m): m for m in (function(a, b) for a in s.at(v) for b in t.at(v))}.values())


@st.composite
def kets(draw, width, summed):
    if draw(st.integers(0, 2)):
        word = draw(words(summed))
        value, text = word.python.resize(width), f"({word.written()}).resize({width})"
        text = word.written() if width == 2 else text
        return Spec(ket(value), f"|[{text}]>", ATOM, lambda v: [np.eye(2**width)[word.at(v) % 2**width]])
    text, members = draw(st.text("01-" if summed else "01-*", min_size=width, max_size=width)), [np.ones(1)]
    for letter in text:
        members = [np.kron(member, option) for member in members for option in KETS[letter]]
    return Spec(ket(text), f"|{text}>", ATOM, lambda _: members)


@st.composite
def specs(draw, width, depth=3, summed=None):
    """Inside a sum, a spec has at most one member, and its conditions mention the name that is `summed`."""
    kinds = (
        ["where", "where", "sum", "+", "-", "scale", "phase"] + ["@"] * (width > 1) + ["|", "&", "\\"] * (not summed)
    )
    kind = draw(st.sampled_from(kinds)) if depth and draw(st.integers(0, 5)) < 5 else "ket"
    if kind == "ket":
        return draw(kets(width, summed))
    if kind == "sum":
        name = draw(st.sampled_from(list(NAMES)))
        s = draw(specs(width, depth - 1, name))

        def total(values):
            return [sum((m for n in range(4) for m in s.at({**values, name: n})), np.zeros(2**width))]

        return Spec(sum_over(bits(name, 2), s.python), f"(sum [{name}:2] {s.written(PRODUCT)})", ATOM, total)
    s = draw(specs(1 if kind == "@" else width, depth - 1, summed))
    if kind == "where":
        test = draw(conditions(summed))
        text = f"{s.written(DIFFERENCE)} where {test.written()}{draw(st.sampled_from(COMMENTS))}"
        return Spec(s.python.where(test.python), text, WHERE, lambda v: s.at(v) if test.at(v) else [])
    if kind == "scale":
        text, factor = draw(st.sampled_from(list(NUMBERS.items())))
        text += draw(st.sampled_from([" ", " * "])) + s.written(UNION)
        return Spec(factor * s.python, text, PRODUCT, lambda v: [complex(factor) * m for m in s.at(v)])
    if kind == "phase":
        word = draw(words())
        text = f"phase({word.written()}, 2**3) * {s.written(PRODUCT)}"
        scaled = phase(word.python, 8) * s.python
        return Spec(scaled, text, PRODUCT, lambda v: [1j ** (word.at(v) / 2) * m for m in s.at(v)])
    if kind in ("&", "\\"):
        string = draw(st.text("01*", min_size=width, max_size=width))
        sieve = keys(np.eye(2**width)[int("".join(b), 2)] for b in product(*[c.replace("*", "01") for c in string]))

        def kept(values):
            return [m for m in s.at(values) if (key(m) in sieve) == (kind == "&")]

        if kind == "&":
            return Spec(s.python & ket(string), f"{{{s.text}}} ∩ {{|{string}>}}", UNION, kept)
        return Spec(s.python.without(ket(string)), f"{s.written(DIFFERENCE)} \\ |{string}>", DIFFERENCE, kept)
    t = draw(specs(width - 1 if kind == "@" else width, depth - 1, summed))
    if kind == "|":
        text = draw(st.sampled_from([f"{{{s.text}, {t.text}}}", f"{{{s.text}}} union ({t.text})"]))
        return Spec(s.python | t.python, text, UNION, lambda v: s.at(v) + t.at(v))
    if kind == "@":
        text = s.written(PRODUCT) + draw(st.sampled_from([" ⊗ ", " @ ", " * "])) + t.written(UNION)
        return Spec(s.python @ t.python, text, PRODUCT, pairs(np.kron, s, t))
    text = f"{s.written(ADDITION)} {kind} {t.written(PRODUCT)}"
    return Spec(ARITHMETIC[kind](s.python, t.python), text, ADDITION, pairs(ARITHMETIC[kind], s, t))


@settings(max_examples=200)
@given(st.integers(1, 2).flatmap(specs))
def test_python_and_text_have_the_same_members(spec):
    expected = keys(every_member(spec))
    assume(len(expected) <= 20)
    assert keys(map(vector_of, spec.python)) == expected
    assert keys(map(vector_of, read_states(spec.text, "the spec", NAMES))) == expected
