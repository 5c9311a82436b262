"""Cases of OpenQASM's classical values and its lexical rules, judged on Python's ints by the specification's text."""

import math
import operator
from fractions import Fraction

import numpy as np

from tests.soundness import oracle
from tests.soundness.case import require, require_truth, require_verdict, require_warning
from tests.soundness.oracle import Op, apply
from tests.soundness.writing import angle_text, gate_text, qasm

_OPERATORS = {"+": operator.add, "-": operator.sub, "&": operator.and_, "|": operator.or_, "^": operator.xor}
_COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}


class _Angles:
    """Draws expressions of type `angle[size]`, as their text and their pattern of bits."""

    def __init__(self, rng):
        self.rng, self.size, self.lines = rng, rng.randint(2, 4), []

    def declared(self, kind, text):
        name = f"v{len(self.lines)}"
        self.lines.append(f"{kind} {name} = {text};")
        return name

    def variable(self):
        rng, size = self.rng, self.size
        steps = rng.randrange(-(2**size), 2 ** (size + 1))
        if rng.random() < 0.25:
            pattern = self.declared(f"bit[{size}]", f'"{steps % 2**size:0{size}b}"')
            return f"angle[{size}]({pattern})", steps % 2**size
        text = angle_text(Fraction(2 * steps, 2**size) + rng.choice([0, 0, Fraction(rng.choice([-2, 2]), 3 * 2**size)]))
        return self.declared(f"angle[{size}]", text), steps % 2**size

    def expression(self, depth):
        if not depth:
            return self.variable()
        rng, (text, value) = self.rng, self.expression(depth - 1)
        number = rng.randint(1, 3)
        symbol = rng.choice([*"++--*//&|^", "<<", ">>", "negate"])
        if symbol == "negate":
            return f"(-{text})", -value % 2**self.size
        if symbol in _OPERATORS:
            other, number = self.expression(rng.randrange(depth))
        else:
            other = self.declared(f"uint[{self.size}]", number)
        function = {
            "*": operator.mul,
            "/": operator.floordiv,
            "<<": operator.lshift,
            ">>": operator.rshift,
        } | _OPERATORS
        value = function[symbol](value, number) % 2**self.size
        if rng.random() < 0.3:
            name = self.declared(f"angle[{self.size}]", text)
            self.lines.append(f"{name} {symbol}= {other};")
            return name, value
        return f"({text} {symbol} {other})", value


def _flips(case, program, flips):
    """Claims what the program does to one qubit, or the opposite."""
    claimed = case.rng.random() < 0.5
    case.define(circuit=program)
    return require_truth(case.check("check_triple", "'|0>'", "circuit", f"'|{int(claimed)}>'"), claimed == bool(flips))


def angles(case):
    rng = case.rng
    drawn = _Angles(rng)
    (text, value), size = drawn.expression(rng.randint(0, 2)), drawn.size
    if rng.random() < 0.5:
        # Under `rz`, a whole turn too many shows as a sign.
        name, other = rng.choice(["p", "rz"]), value + rng.choice([0, 0, 1, 2**size])
        ops = [Op(name, (0,), (Fraction(2 * steps, 2**size),)) for steps in (value, other)]
        case.define(first=qasm(1, "\n".join([*drawn.lines, f"{name}({text}) q;"])), second=qasm(1, gate_text(ops[1])))
        result = case.check("check_equivalent", "first", "second", up_to="None")
        return require_truth(result, np.allclose(*map(oracle.matrix_of, ops)))
    if rng.random() < 0.3:
        place = rng.randrange(size)
        test, flips = drawn.declared(f"bit[{size}]", f"bit[{size}]({text})") + f"[{place}]", value >> place & 1
    else:
        symbol, other = rng.choice(list(_COMPARISONS)), (value + rng.choice([0, 0, 1, -1])) % 2**size
        name = drawn.declared(f"angle[{size}]", angle_text(Fraction(2 * other, 2**size)))
        test, flips = f"{text} {symbol} {name}", _COMPARISONS[symbol](value, other)
    return _flips(case, qasm(1, "\n".join([*drawn.lines, f"if ({test}) x q;"])), flips)


def angle_inputs(case):
    """An angle that is an input has few values, and one that stores an input wraps and rounds it."""
    rng = case.rng
    size, factor, is_stored = rng.randint(1, 5), rng.choice([1, 2, 4]), rng.random() < 0.3
    name, step = rng.choice(["p", "rz"]), math.tau / 2**size
    if is_stored:
        heads = [f"input float t;\nangle[{size}] a = t;", "input float t;"]
        bodies = [f"{name}(a) q;" * factor, f"{name}(t) q;" * factor]
    else:
        heads = [f"input angle[{size}] t;"] * 2
        bodies = [f"{name}(t) q;" * factor, rng.choice(["", f"{name}(t) q;"])]
    case.may_refuse("plain angle")
    case.define(first=qasm(1, f"{heads[0]}\n{bodies[0]}"), second=qasm(1, f"{heads[1]}\n{bodies[1]}"))
    result = case.check("check_equivalent", "first", "second")

    def agree(t):
        first = factor * (round(t / step) * step if is_stored else t)
        return abs(math.remainder(first - t * bodies[1].count(";"), math.tau)) < 1e-9

    values = [rng.uniform(-7, 7)] * is_stored + [k * step for k in range(2**size)]
    if result.verdict == "refuted":
        require_verdict(not all(map(agree, values)), "wrong refutation")
        require(not agree(result.counterexample.values.get("t", 0).real), "the counterexample does not fail")
    return require_truth(result, all(map(agree, values)))


def casts(case):
    rng = case.rng
    size = rng.randint(2, 4)
    value, place = rng.randrange(2**size), rng.randrange(size)
    signed = value - (value >> (size - 1) << size)
    pattern = f'bit[{size}] n = "{value:0{size}b}";'
    declaration, test, flips = rng.choice(
        [
            (f"int n = {signed}; bit b = bit(n);", "b", value),
            (f"uint[{size}] n = {value}; bit b = bit(n);", "b", value),
            (f"int[{size}] n = {signed}; bit[{size}] b = bit[{size}](n);", f"b[{place}]", value >> place & 1),
            (f"uint[{size}] n = {value};", f"int[{size}](n) < 0", signed < 0),
            (f"int[{size}] n = {signed};", f"uint[{size}](n) == {value}", True),
            (f"float f = {signed}.75;", f"int(f) == {signed}", True),
            (pattern, f"int[{size}](n) == {signed}", True),
            (pattern, "bool(n)", value),
            (f"angle[{size}] a = {angle_text(Fraction(4 * value, 2**size))};", "bool(a)", 2 * value % 2**size),
        ]
    )
    case.topic = "bit(n)" * ("bit(n)" in declaration)
    return _flips(case, qasm(1, f"{declaration}\nif ({test}) x q;"), flips)


def versions(case):
    """`^` is a power in version 2, but XOR in version 3 and in the dialect of pytket."""
    rng = case.rng
    a, b, version = rng.randint(0, 3), rng.randint(1, 3), rng.choice(["2", "3", "3", "hqslib1"])
    case.topic = f"version {version}"
    if version == "hqslib1":
        head = f'OPENQASM 2.0;\ninclude "hqslib1.inc";\nqreg q[1];\ncreg a[2];\ncreg b[2];\na = {a};\nb = {b};\n'
        value = rng.choice([a ^ b, a**b % 4])
        return _flips(case, f"{head}a = a ^ b;\nif(a=={value}) x q[0];\n", value == a ^ b)
    marks = {
        "2": ["OPENQASM 2.0;", 'include "qelib1.inc";', ""],
        "3": ["OPENQASM 3;", 'include "stdgates.inc";', "bit o;", "output bit o;", "const int n = 1;", "gphase(0);"],
    }
    program = f"{rng.choice(marks[version])}\nqreg q[1];\nrx(({a} ^ {b}) * pi) q[0];\n"
    case.define(circuit=program)
    if program.startswith("gphase"):
        case.may_refuse("version|OPENQASM")
    claimed, turns = rng.randint(0, 1), a**b if version == "2" else a ^ b
    result = case.check("check_triple", "'|0>'", "circuit", f"'|{claimed}>'", up_to="'global_phase'")
    return require_truth(result, claimed == turns % 2)


def comments(case):
    """Only a carriage return or a line feed ends a line."""
    rng = case.rng
    end = rng.choice(["\n", "\r", "\r\n", "\x0b", "\x0c", "\x1c", "\x85", "\u2028", "\u2029", "*/", "\\n"])
    comment, flips = rng.choice([(f"// was:{end}x q;\n", end in "\r\n"), ("/* // \n x q; */ x q;\n", True)])
    return _flips(case, qasm(1, f"z q; {comment}"), flips)


def builtin_u(case):
    """The specification's `U` is Qiskit's times exp(iθ/2), which a control exposes."""
    rng = case.rng
    theta, phi, lam = (Fraction(rng.randint(-4, 4), 2) for _ in range(3))
    controls, convention = ((1, 1),) * rng.randint(0, 1), rng.choice([None, "qiskit", "specification"])
    first = Op("U", (0,), (theta, phi, lam), controls)
    extra = Op("gphase", (), (theta / 2,), controls)
    second = [Op(name, (0,), (angle,), controls) for name, angle in [("p", lam), ("ry", theta), ("p", phi)]]
    second += [extra] * rng.randint(0, 1)
    case.define(first=qasm(2, gate_text(first)), second=qasm(2, "\n".join(map(gate_text, second))))
    case.call("loaded", "load_circuit", "first", **{"u": repr(convention)} if convention else {})
    up_to = rng.choice([None, "global_phase"])
    result = case.check("check_equivalent", "loaded", "second", up_to=repr(up_to))

    def holds(ops):
        a, b = apply(ops, np.eye(4)), apply(second, np.eye(4))
        return (oracle.distance_up_to_phase(a, b) if up_to else oracle.length(a - b)) < 1e-9

    by_default, by_specification = holds([first]), holds([first, extra])
    require_truth(result, by_specification if convention == "specification" else by_default)
    needed = convention is None and by_default != by_specification
    require_warning(result, needed=needed, allowed=convention != "specification")
    return result.verdict
