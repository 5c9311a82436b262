"""Cases of specs in Dirac text, and the translation of a spec from Python into text."""

import ast

from tests.soundness import circuits, sets
from tests.soundness.triples import Triple, listing
from tests.soundness.writing import written

_SPELLINGS = {
    ast.Add: ["+"],
    ast.Sub: ["-", "−"],
    ast.Mult: ["*", "·"],
    ast.Div: ["/"],
    ast.Pow: ["^"],
    ast.MatMult: ["⊗", "(x)", "*", ""],
    ast.BitOr: ["∪", "union"],
    ast.BitAnd: ["∩", "intersect"],
}


class _Translator:
    def __init__(self, case):
        self.case, self.choose = case, case.rng.choice

    def text(self, node):
        match node:
            case ast.Constant(complex() as number):
                unit = self.choose("iiij")
                self.case.topic = "1j" if unit == "j" else self.case.topic
                return f"({number.imag:g}{unit})"
            case ast.Constant(number):
                return repr(number)
            case ast.Name("SQRT2"):
                return self.choose(["sqrt2", "√2", "sqrt(2)"])
            case ast.UnaryOp(ast.USub(), operand):
                return f"(-{self.text(operand)})"
            case ast.BinOp(ast.Constant(2), ast.Pow(), ast.UnaryOp(ast.USub(), ast.Constant(0.5))):
                return "(1/sqrt2)"
            case ast.BinOp(left, ast.BitOr(), right) if self.choose([True, False]):
                return f"{{{self.text(left)}, {self.text(right)}}}"
            case ast.BinOp(left, operator, right):
                return f"(({self.text(left)}) {self.choose(_SPELLINGS[type(operator)])} ({self.text(right)}))"
            case ast.Call(ast.Name("Fraction"), [above, below]):
                return f"({self.text(above)}/{self.text(below)})"
            case ast.Call(ast.Name("phase"), [ast.Constant(k), ast.Constant(n)]):
                return self.choose([f"ei2pi({k}/{n})", f"eipi({2 * k}/{n})", f"exp(2 pi i * {k}/{n})"])
            case ast.Call(ast.Name("phase")):
                return self._value(node)
            case ast.Call(ast.Name("ket"), parts):
                return "|" + " ".join(map(self._part, parts)) + self.choose(">⟩")
            case ast.Call(ast.Name("sum_over"), [name, term]):
                return f"({self.choose(['sum', '∑'])} {self._part(name)} ({self.text(term)}))"
            case ast.Call(ast.Attribute(states, "where"), [condition]):
                return f"({self.text(states)} where {self._value(condition)})"
            case ast.Call(ast.Attribute(states, "without"), [other]):
                return f"(({self.text(states)}) \\ ({self.text(other)}))"
        raise sets.UnusableError

    def _part(self, node):
        match node:
            case ast.Constant(characters) if len(set(characters)) == 1 and self.choose([True, False]):
                return f"{characters[0]}{{{len(characters)}}}"
            case ast.Constant(characters):
                return characters
            case ast.Name(name):
                return f"[{name}:{sets.WIDTHS[name]}]"
        return f"[{self._value(node)}]"

    def _value(self, node):
        text = ast.unparse(node)
        self.case.topic = "floor division" if "//" in text else self.case.topic
        return text


def as_text(case, python):
    """Each name must stand alone in some ket, which gives its width."""
    tree = ast.parse(python, mode="eval").body
    text = _Translator(case).text(tree)
    match tree:
        case ast.Call(ast.Attribute(_, "where")):
            text = text[1:-1]  # Users leave these brackets out.
    return repr(text + case.rng.choice(["", "", "\n", "  # |1>"]))


def _judge(case, width, pre, program, post, *, as_python=False):
    triple = Triple(pre, program)
    if not any(member.any() for _, member in triple.inputs) or len(sets.all_members(post, {})) > 200:
        raise sets.UnusableError
    up_to = triple.any_up_to(case.rng)
    case.define(circuit=written(case.rng, width, program)[0])
    before, after = as_text(case, pre.text), post.text if as_python else as_text(case, post.text)
    result = case.check("check_triple", before, "circuit", after, up_to=repr(up_to))
    triple.judge(result, post, up_to, 1e-6)
    return result.verdict


def any_sets(case):
    rng = case.rng
    width, names = rng.randint(1, 2), rng.choice([[], ["y"], ["x"]])
    pre, ops = sets.random_set(rng, width, names), circuits.gates(rng, width, rng.randint(0, 2), "clifford")
    if names:
        pre = sets.combined("@", pre, sets.ket([sets.named(*names)]))
        width += sets.WIDTHS[names[0]]
    if rng.random() < 0.5:
        return _judge(case, width, pre, ops, sets.union([pre, sets.scaled(rng, pre)]))
    listed = [(values, output) for values, _, output in Triple(pre, ops).rows]
    if not 0 < len(listed) <= 12:
        raise sets.UnusableError
    return _judge(case, width, pre, ops, listing(rng, listed[rng.random() < 0.4 :] or listed), as_python=True)


def conditions(case):
    """`z` is a copy of `x`, or the result of some other small circuit, and the condition says what it should be."""
    rng = case.rng
    x, z = sets.named("x"), sets.named("z")
    program = [circuits.cx(0, 2), circuits.cx(1, 3)] if rng.random() < 0.6 else [circuits.cx(0, 3)]
    symbol = rng.choice(["//", "//", ">>", "%", "*", "&"])
    value = sets.operation(symbol, x, sets.constant(rng.choice([1, 2, 2, 4])))
    test = sets.operation(rng.choice(["==", "==", "<=", ">="]), z, value)
    return _judge(case, 4, sets.ket([x, "00"]), program, sets.where(sets.ket([x, z]), test))


def short_sums(case):
    """A sum may have few terms or none, and is a member all the same."""
    rng = case.rng
    k, limits = sets.named("k"), rng.sample(range(4), 2)
    sums = [sets.sum_over(2, sets.where(sets.ket([k]), sets.operation("<", k, sets.constant(n)))) for n in limits]
    members = [sets.combined("+", each, sets.ket([f"{n:02b}"])) for each, n in zip(sums, limits, strict=True)]
    pre, post = sets.union(members), listing(rng, [({}, *m.members({}, ())) for m in members[rng.randint(0, 1) :]])
    case.topic = "no terms" * (0 in limits)
    case.define(circuit=written(rng, 2, [])[0])
    result = case.check("check_triple", rng.choice([pre.text, as_text(case, pre.text)]), "circuit", post.text)
    Triple(pre, []).judge(result, post, None, 1e-6)
    return result.verdict
