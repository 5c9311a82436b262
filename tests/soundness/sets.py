"""Random sets of states. Each is both a line of Python for the product, and a function that lists its members."""

import itertools
import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from tests.soundness.oracle import apply, length, turn

WIDTHS = {"x": 2, "y": 1, "z": 2, "k": 2, "w": 32}


class Word(NamedTuple):
    text: str
    width: int
    names: frozenset
    value: Callable


class States(NamedTuple):
    text: str
    names: frozenset
    members: Callable
    """Takes values for all the names, and the names that the precondition binds."""


class UnusableError(Exception):
    """The product is right to refuse this set."""


def assignments(names):
    names = sorted(names)
    return [dict(zip(names, v, strict=True)) for v in itertools.product(*[range(2 ** WIDTHS[n]) for n in names])]


def all_members(states, bound):
    """For the values `bound`, and any values of the other names."""
    free = assignments(states.names - bound.keys())
    return [member for values in free for member in states.members({**bound, **values}, bound.keys())]


_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "^": operator.xor,
    "&": operator.and_,
    "|": operator.or_,
    "//": lambda a, b: a // b if b else -1,
    "%": lambda a, b: a % b if b else a,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def _derived(text, width, function, *operands):
    names = frozenset().union(*[operand.names for operand in operands])
    return Word(text, width, names, lambda v: int(function(*[operand.value(v) for operand in operands])) % 2**width)


def named(name):
    return Word(name, WIDTHS[name], frozenset([name]), lambda values: values[name])


def constant(number):
    return Word(f"({number})", 0, frozenset(), lambda _: number)


def _binary(rng, names, depth, table):
    symbol = rng.choice(list(table))
    operands = [word(rng, names, depth - 1), word(rng, names, depth - 1)]
    if rng.random() < 0.4:
        number = rng.randint(1, 9) if symbol in ("//", "%", "<<", ">>") else rng.randint(-2, 9)
        operands[rng.random() < 0.8] = constant(number)
    return operation(symbol, *operands)


def operation(symbol, left, right):
    width = 1 if symbol in _COMPARISONS else max(left.width, right.width)
    return _derived(f"({left.text} {symbol} {right.text})", width, (_ARITHMETIC | _COMPARISONS)[symbol], left, right)


def word(rng, names, depth=2):
    if depth <= 0 or rng.random() < 0.25:
        return named(rng.choice(names))
    a, b = word(rng, names, depth - 1), word(rng, names, depth - 1)
    match rng.randrange(10):
        case 0:
            return _derived(f"(~{a.text})", a.width, operator.invert, a)
        case 1:
            part = slice(rng.randrange(a.width), None, rng.choice([1, -1, 2]))
            text, width = f"{a.text}[{part.start}::{part.step}]", len(range(a.width)[part])
            return _derived(text, width, lambda v: int(format(v, f"0{a.width}b")[part], 2), a)
        case 2:
            return _derived(f"concat({a.text}, {b.text})", a.width + b.width, lambda u, v: u << b.width | v, a, b)
        case 3:
            c = condition(rng, names, depth - 1)
            text = f"select({c.text}, {a.text}, {b.text})"
            return _derived(text, max(a.width, b.width), lambda w, u, v: u if w else v, c, a, b)
        case 4:
            table = [rng.randrange(4) for _ in range(2**a.width)]
            return _derived(f"{a.text}.lookup({table}, 2)", 2, table.__getitem__, a)
        case 5:
            return condition(rng, names, depth)
    return _binary(rng, names, depth, _ARITHMETIC)


def condition(rng, names, depth=1):
    if rng.random() < 0.75:
        return _binary(rng, names, depth, _COMPARISONS)
    a = word(rng, names, depth - 1)
    tests = {"all": lambda v: v == 2**a.width - 1, "any": bool, "parity": int.bit_count}
    name = rng.choice(list(tests))
    return _derived(f"{a.text}.{name}()", 1, tests[name], a)


def resized(a, width):
    return a if a.width == width else _derived(f"{a.text}.resize({width})", width, int, a)


_KETS = {"0": [[1, 0]], "1": [[0, 1]], "*": [[1, 0], [0, 1]], "+": [[0.5**0.5] * 2], "-": [[0.5**0.5, -(0.5**0.5)]]}
_FACTORS = {
    "-1": -1,
    "2": 2,
    "1j": 1j,
    "SQRT2": 2**0.5,
    "Fraction(1, 3)": 1 / 3,
    "2**-0.5": 2**-0.5,
    "phase(1, 8)": turn(1 / 4),
    "phase(3, 16)": turn(3 / 8),
    "(1 + 2j)": 1 + 2j,
    "((3 + 4j) * SQRT2**2 / 10)": 0.6 + 0.8j,
}
_INEXACT_FACTORS = {"0.7310585786": 0.7310585786, "phase(1, 3)": turn(2 / 3)}


def cleaned(vector):
    """Terms that cancel leave zero, and not noise."""
    return np.where(abs(vector) < 1e-14, 0, vector)


def _tensor(a, b):
    return np.outer(a, b).reshape(-1)


def pattern(rng, width, names, characters):
    """The arguments of a ket."""
    parts = []
    while width:
        size = rng.randint(1, min(width, 3))
        is_word = names and rng.random() < 0.6
        parts.append(resized(word(rng, names), size) if is_word else "".join(rng.choices(characters, k=size)))
        width -= size
    return parts


def pattern_text(parts):
    return ", ".join(part.text if isinstance(part, Word) else repr(part) for part in parts)


def ket(parts):
    def members(values, _):
        text = "".join(format(p.value(values), f"0{p.width}b") if isinstance(p, Word) else p for p in parts)
        return [reduce(_tensor, factors, np.ones(1, complex)) for factors in itertools.product(*map(_KETS.get, text))]

    names = frozenset().union(*[part.names for part in parts if isinstance(part, Word)])
    return States(f"ket({pattern_text(parts)})", names, members)


def mapped(text, states, function, names=frozenset()):
    return States(text, states.names | names, lambda v, b: [function(m, v) for m in states.members(v, b)])


def scaled(rng, states):
    text, factor = rng.choice(list((_INEXACT_FACTORS if rng.random() < 0.1 else _FACTORS).items()))
    return mapped(f"({text} * {states.text})", states, lambda member, _: factor * member)


def phased(rng, states, names):
    a, n = word(rng, names), rng.choice([2, 4, 8, 8, 16, 3])
    return mapped(f"(phase({a.text}, {n}) * {states.text})", states, lambda m, v: turn(2 * a.value(v) / n) * m, a.names)


def where(states, test):
    text = f"{states.text}.where({test.text})"
    return States(text, states.names | test.names, lambda v, b: states.members(v, b) if test.value(v) else [])


def having(states, values):
    for name, value in values.items():
        states = where(states, _derived(f"{name} == {value}", 1, value.__eq__, named(name)))
    return states


def combined(symbol, first, second):
    function = {"+": operator.add, "-": operator.sub, "@": _tensor}[symbol]

    def members(values, bound):
        pairs = itertools.product(first.members(values, bound), second.members(values, bound))
        return [cleaned(function(*pair)) for pair in pairs]

    return States(f"({first.text} {symbol} {second.text})", first.names | second.names, members)


def union(parts):
    names = frozenset().union(*[part.names for part in parts])
    text = f"({' | '.join(part.text for part in parts)})"
    return States(text, names, lambda v, b: [member for part in parts for member in part.members(v, b)])


def filtered(first, second, *, inside):
    exported = second.names - first.names if inside else frozenset()

    def members(values, bound):
        tied = {name: values[name] for name in (*bound, *exported)}
        others = [m for own in assignments(second.names - tied.keys()) for m in second.members(tied | own, bound)]
        own = first.members(values, bound)
        if any(1e-11 <= length(m - o) < 1e-5 for m in own for o in others):
            raise UnusableError  # States within "about" 1e-6 count as equal.
        return [m for m in own if any(length(m - o) < 1e-11 for o in others) == inside]

    text = f"({first.text} & {second.text})" if inside else f"{first.text}.without({second.text})"
    return States(text, first.names | exported, members)


def normalized(states):
    def unit(member, _):
        if length(member) < 1e-12:
            raise UnusableError
        return member / length(member)

    for member in () if states.names else states.members({}, ()):
        unit(member, None)  # No later `where` excuses a zero vector here.
    return mapped(f"{states.text}.normalized()", states, unit)


def image(states, ops, circuit_name):
    """The product's `run` makes sets that are stored as automata."""
    text = f"run({states.text}, {circuit_name})"
    return States(text, states.names, lambda values, _: [apply(ops, member) for member in states.members(values, ())])


def _summed(rng, width, names):
    names = [*names, "k", "k"]
    term = ket(pattern(rng, width, names, "01+"))
    term = phased(rng, term, names) if "k" not in term.names or rng.random() < 0.5 else term
    other = named(rng.choice(names[:-2])) if names[:-2] else constant(rng.randrange(4))
    if "k" not in term.names or rng.random() < 0.4:
        term = where(term, operation(rng.choice(list(_COMPARISONS)), named("k"), other))
    return sum_over(width, term)


def sum_over(width, term):
    def members(values, bound):
        terms = [member for k in range(4) for member in term.members({**values, "k": k}, bound)]
        return [cleaned(sum(terms, np.zeros(2**width)))]

    return States(f"sum_over(k, {term.text})", term.names - {"k"}, members)


def automaton(rng, width):
    """Each state may have several transitions, and each use of a state chooses on its own."""
    amplitudes = {"0": 0, "1": 1, "-1": -1, "1j": 1j, "1 / SQRT2": 2**-0.5}
    leaves = {f"{width}{n}": rng.sample([*amplitudes, "0", "1"], rng.choice([1, 1, 1, 2])) for n in "abc"}
    trees = {name: [np.array([amplitudes[a]], complex) for a in texts] for name, texts in leaves.items()}
    inner = {}
    for level in reversed(range(width)):
        for name in [f"{level}{n}" for n in ("abc" if level else "a")]:
            pairs = [tuple(f"{level + 1}{n}" for n in rng.choices("abc", k=2)) for _ in range(rng.choice([1, 1, 2, 3]))]
            if sum(len(trees[low]) * len(trees[high]) for low, high in pairs) > 24:
                return automaton(rng, width) if rng.random() < 0.95 else ket(["*" * width])
            inner[name] = pairs
            trees[name] = [np.append(a, b) for low, high in pairs for a in trees[low] for b in trees[high]]
    listed = ", ".join(f"{name!r}: [{', '.join(texts)}]" for name, texts in leaves.items())
    return States(f"from_transitions('0a', {inner}, {{{listed}}})", frozenset(), lambda *_: trees["0a"])


def random_set(rng, width, names, depth=2):
    if depth <= 0 or rng.random() < 0.25:
        draw = rng.random()
        if draw < 0.12 and width <= 4:
            return automaton(rng, width)
        return _summed(rng, width, names) if draw < 0.22 else ket(pattern(rng, width, names, "0011*+-"))
    first = random_set(rng, width, names, depth - 1)
    match rng.randrange(11):
        case 0 | 1:
            return combined(rng.choice("+-"), first, random_set(rng, width, names, depth - 1))
        case 2 | 3:
            return union([first, *[random_set(rng, width, names, depth - 1) for _ in range(rng.choice([1, 1, 2]))]])
        case 4 if width > 1:
            cut = rng.randrange(1, width)
            return combined("@", random_set(rng, cut, names, depth - 1), random_set(rng, width - cut, names, depth - 1))
        case 5:
            other = union([ket(pattern(rng, width, names, "**01")), random_set(rng, width, names, 0)])
            return filtered(union([first, ket(pattern(rng, width, names, "*0"))]), other, inside=rng.random() < 0.5)
        case 6:
            return normalized(first)
        case 7 | 8 if names:
            return where(first, condition(rng, names))
        case 9 if names:
            return phased(rng, first, names)
    return scaled(rng, first)


_MULTIPLES = np.arange(-600, 601)


def _exact_text(real):
    """As (a + b√2) / 256, if it is that."""
    rest = real * 256 - _MULTIPLES * math.sqrt(2)
    found = np.flatnonzero(abs(rest - rest.round()) < 1e-11)
    if not len(found):
        return None
    a, b = Fraction(round(rest[found[0]]), 256), Fraction(int(_MULTIPLES[found[0]]), 256)
    return f"({a!r} + {b!r} * SQRT2)" if b else repr(a)


def number_text(number):
    if abs(number) < 1e-3 and number:
        return repr(complex(number))
    real, imaginary = _exact_text(number.real), _exact_text(number.imag)
    if real and imaginary:
        return f"({real} + 1j * {imaginary})" if abs(number.imag) > 1e-13 else f"({real})"
    return repr(complex(number))


def sum_text(amplitudes):
    return f"sum([{', '.join(f'{number_text(a)} * ket({string!r})' for string, a in amplitudes.items())}])"


def single(rng, vector):
    vector = cleaned(vector)
    width = len(vector).bit_length() - 1
    if 0 < np.count_nonzero(vector) <= 16 and rng.random() < 0.7:
        text = sum_text({format(index, f"0{width}b"): vector[index] for index in np.flatnonzero(vector)})
    else:
        text = f"from_vector({vector.tolist()})"
    return States(text, frozenset(), lambda *_: [vector])


def as_automaton(vectors):
    """One automaton with a transition from its root for each vector."""
    inner, leaves, states = {}, {}, {}

    def state(vector):
        key = tuple(vector.round(13) + 0)
        if key not in states:
            states[key] = name = len(states)
            if len(vector) == 1:
                leaves[name] = vector[0]
            else:
                inner[name] = [tuple(map(state, np.split(vector, 2)))]
        return states[key]

    def spelled(name):
        """Parts that nearly agree share a state, so a member may differ a little from its vector."""
        return [leaves[name]] if name in leaves else np.concatenate([*map(spelled, inner[name][0])])

    inner["root"] = [tuple(map(state, np.split(cleaned(v), 2))) for v in vectors]
    listed = ", ".join(f"{name}: [{number_text(value)}]" for name, value in leaves.items())
    members = [np.concatenate([*map(spelled, pair)]) for pair in inner["root"]]
    return States(f"from_transitions('root', {inner}, {{{listed}}})", frozenset(), lambda *_: members)
