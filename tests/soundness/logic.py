"""Cases for the prover of reversible logic. Each is decided by it alone, by the usual schedule, and by the oracle.

At these sizes the usual schedule means the tree automata, or for equivalence the provers that come earlier.
"""

from contextlib import nullcontext
from fractions import Fraction
from importlib.util import find_spec

import numpy as np

from tests.soundness import coherence, instruments, wide
from tests.soundness import equivalences as pairs
from tests.soundness import triples as plain_triples
from tests.soundness.case import require, require_truth, vector
from tests.soundness.gadgets import gate
from tests.soundness.oracle import If, Measure, Op, Reset, Runs, apply, has, sine, turn
from tests.soundness.sets import UnusableError
from tests.soundness.writing import as_qasm, written

_INVERSES = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t"}
_ROUNDING = 1e-9


def _alone(rng):
    """A release from before this prover runs as it is."""
    if find_spec("pytest_autoq.reversible") is None:
        return nullcontext()
    from pytest_autoq.reversible.deciding import ENGINES
    from tests.provers.harness import only_the_logic_prover

    return only_the_logic_prover(rng.choice(ENGINES))


def _both_ways(case, holds, *arguments, **options):
    """Only a fault may leave the circuit no logic."""
    require_truth(usual := case.check(*arguments, **options), holds)
    with _alone(case.rng):
        verdict = require_truth(result := case.check(*arguments, **options), holds)
    require(verdict != "unknown" or case.topic, "the logic prover does not decide it")
    return usual, result


def _inverse(ops):
    negated = [op._replace(arguments=tuple(-angle for angle in op.arguments)) for op in reversed(ops)]
    return [op._replace(name=_INVERSES.get(op.name, op.name)) for op in negated]


def _spelt(text, **wires):
    """Reads "h:t x:tb" as H on t, and then X on t under the control b."""
    return [
        gate(name, *[wires[letter] for letter in letters]) for name, letters in (w.split(":") for w in text.split())
    ]


def _toffoli(t, a, b):
    text = "h:t x:tb tdg:t x:ta t:t x:tb tdg:t x:ta t:b t:t h:t x:ba t:a tdg:b x:ba"
    return _spelt(text, t=t, a=a, b=b)


def _relative_toffoli(rng, t, a, b):
    if rng.random() < 0.5:
        return _spelt("h:t t:t x:tb tdg:t x:ta t:t x:tb tdg:t h:t", t=t, a=a, b=b)
    up, down = (Op("ry", (t,), (Fraction(sign, 4),)) for sign in (1, -1))
    return [up, gate("x", t, b), up, gate("x", t, a), down, gate("x", t, b), down]


def _clean_and(t, a, b):
    """Gidney's, with four T gates."""
    return _spelt("h:t t:t x:ta x:tb x:at x:bt tdg:a tdg:b t:t x:at x:bt h:t s:t", t=t, a=a, b=b)


def _monomial(rng, wires):
    target, *controls = rng.sample(wires, rng.randint(1, min(len(wires), 4)))
    tested = tuple((control, int(rng.random() < 0.7)) for control in controls)
    if controls and rng.random() < 0.1:
        return Op("swap", (target, controls[0]), (), tested[1:])
    if rng.random() < 0.1:
        return Op("p", (target,), (Fraction(rng.randrange(1, 16), 8),), tested)
    return Op(rng.choice("xxxxxxyzst"), (target,), (), tested)


def _addition(a, b, carry, *control):
    """Cuccaro's adder, on registers that have their lowest bit last."""
    stages = list(zip([carry, *a[:0:-1]], b[::-1], a[::-1], strict=True))
    up = [op for c, y, x in stages for op in (gate("x", y, x, *control), gate("x", c, x), gate("x", x, c, y))]
    down = [(gate("x", x, c, y), gate("x", c, x), gate("x", y, c, *control)) for c, y, x in stages[::-1]]
    return up + [op for ops in down for op in ops]


def _arithmetic(rng):
    """Returns the width of x, the gates, and the ket that they make of it. One clean wire follows x."""
    if rng.random() < 0.5:
        size = rng.randint(1, 3)
        a, b = f"v[:{size}]", f"v[{size}:]"
        ops = _addition(range(size), range(size, 2 * size), 2 * size)
        return (2 * size, ops, f"{a}, {a} + {b}") if rng.random() < 0.6 else (2 * size, ops[::-1], f"{a}, {b} - {a}")
    ops = _addition([2, 3], [4, 5], 6, 1) + _addition([3], [4], 6, 0)
    return 6, ops, f"v[:4], v[4:] + {rng.choice(['v[:2] * v[2:4]', 'v[2:4] * v[:2]'])}"


def _borrowing(rng, data, spare, bit):
    """Returns a plain and a fancy way to use the AND of two wires, which is kept on a clean wire."""
    a, b, *others = rng.sample(data, len(data))
    use = [_monomial(rng, [spare, *others]) for _ in range(rng.randint(1, 2))]
    use = [op for op in use if spare not in op.targets or op.name in "zst"]
    plain = [gate("x", spare, a, b), *use, gate("x", spare, a, b)]
    if bit is None:
        compute = rng.choice([_relative_toffoli(rng, spare, a, b), _clean_and(spare, a, b)])
        return plain, [*compute, *use, *_inverse(compute)]
    clear = rng.choice([Reset(spare), If(bit, 1, [gate("x", spare)], [])])
    erase = [gate("h", spare), Measure(spare, bit), If(bit, 1, [gate("z", a, b)], []), clear]
    return plain, [*_clean_and(spare, a, b), *use, *erase]


def _fan_out(rng, data):
    """A CZ from one wire to each other, as a tree of CX gates between two layers of H."""
    source, *targets = rng.sample(data, len(data))
    tree = [gate("x", target, targets[index // 2]) for index, target in enumerate(targets[1:])]
    turns = [gate("h", target) for target in targets]
    fancy = [*turns, *tree[::-1], gate("x", targets[0], source), *tree, *turns]
    return [gate("z", target, source) for target in targets], fancy


def _disguised(rng, op):
    if op.name != "x" or not op.controls or rng.random() < 0.5:
        return [op]
    if [value for _, value in op.controls] == [1, 1]:
        return _toffoli(*op.targets, *[wire for wire, _ in op.controls])
    return [gate("h", *op.targets), op._replace(name="z"), gate("h", *op.targets)]


def _programs(rng, *, measures):
    """Returns the width of the data, a plain program, a fancy one that equals it, and perhaps a formula for both."""
    if rng.random() < 0.25:
        size, plain, formula = _arithmetic(rng)
        return size, plain, [each for op in plain for each in _disguised(rng, op)], formula
    size, plain, fancy = rng.randint(2, 6), [], []
    data = list(range(size))
    for bit in range(rng.randint(1, 4)):
        choice = rng.random()
        if choice < 0.5:
            pair = _borrowing(rng, data, size, bit if measures else None)
        elif choice < 0.6:
            pair = _fan_out(rng, data)
        else:
            pair = [op := _monomial(rng, data)], _disguised(rng, op)
        plain, fancy = plain + pair[0], fancy + pair[1]
    return size, plain, fancy, None


def _spoilt(case, program, size):
    """Half of the programs get a fault, which may do no harm."""
    rng, place = case.rng, case.rng.randrange(len(program) + 1)
    pattern = tuple((wire, rng.randint(0, 1)) for wire in range(size))
    faults = {
        "a phase": lambda: [*program, Op(rng.choice("zst"), (0,), (), pattern[1 : rng.randint(1, size)])],
        "an ancilla": lambda: [*program, Op("x", (size,), (), pattern[: rng.randint(1, size)])],
        "one input": lambda: [Op(rng.choice("xzh"), (0,), (), pattern[1:]), *program],
        "a gate more": lambda: [*program[:place], _monomial(rng, list(range(size + 1))), *program[place:]],
        "an H more": lambda: [*program[:place], gate("h", rng.randint(0, size)), *program[place:]],
        "a gate less": lambda: program[:place] + program[place + 1 :],
    }
    case.topic = rng.choice([*faults, *[""] * len(faults)])
    return faults[case.topic]() if case.topic else program


def _where(rng, size):
    bound = rng.randrange(1, 2**size)
    choices = [(f".where(v < {bound})", lambda v: v < bound), (f".where(v >= {bound})", lambda v: v >= bound)]
    text, allows = rng.choice([*choices, *[("", lambda v: True)] * 3])
    return text, [value for value in range(2**size) if allows(value)]


def _postcondition(rng, size, plain, formula):
    """Returns its text, the image and the phase of each input, and a mask of the wires that it leaves free."""
    outputs = apply(plain, np.eye(2 ** (size + 1))[:, ::2])
    images = abs(outputs).argmax(axis=0)
    turns = np.round(np.angle(outputs[images, range(2**size)]) * 8 / np.pi).astype(int) % 16
    scaled = f"phase(v.lookup({turns.tolist()}, 4), 16) * " * bool(turns.any())
    if formula:
        return f"ket({formula}, '0')", images, turns, 0
    free = rng.choice([0, 0, 0, 1, rng.randint(1, size)])
    rest = rng.choice([repr("*" * free), f"bits('g', {free})"]) if free else "''"
    parts = f"v.lookup({(images >> free).tolist()}, {size + 1 - free}), {rest}"
    return f"{scaled}ket({parts})", images, turns, (1 << free) - 1


def _failing(program, size, values, wanted, up_to, coherent):
    """Returns the inputs that fail alone, and whether the others share a phase or factor where they must."""
    (images, turns, free), alone, is_shared = wanted, set(), True
    measures = has(program, Measure | Reset)
    for _, branch in Runs().branches(program, np.eye(2 ** (size + 1))[:, [2 * value for value in values]]):
        factors = []
        for value, column in zip(values, branch.T, strict=True):
            (rows,) = np.nonzero(abs(column) > _ROUNDING)
            factor = column[rows[0]] / turn(turns[value] / 8) if len(rows) else 0
            if (
                len(rows) > 1
                or any((rows ^ images[value]) & ~free)
                or (up_to is None and not measures and abs(factor - 1) > _ROUNDING)
            ):
                alone.add(value)
            factors += [factor] if coherent else [factor / abs(factor)] if factor else []
        is_shared &= all(abs(factor - factors[0]) < _ROUNDING for factor in factors)
    return alone, is_shared or not (coherent or up_to == "global_phase")


def triples(case):
    rng = case.rng
    size, plain, fancy, formula = _programs(rng, measures=rng.random() < 0.4)
    program, (where, values) = _spoilt(case, fancy, size), _where(rng, size)
    post, *wanted = _postcondition(rng, size, plain, formula)
    options = {"up_to": rng.choice([None, None, "global_phase", "scale"]), "coherent": rng.choice([None, False, True])}
    alone, is_shared = _failing(program, size, values, wanted, **options)
    case.may_refuse("has not been measured yet")
    case.define(circuit=written(rng, size + 1, program)[0])
    case.execute(f"v = bits('v', {size})")
    given = {name: repr(value) for name, value in options.items() if value is not None}
    usual, result = _both_ways(
        case, is_shared and not alone, "check_triple", f"ket(v, '0'){where}", "circuit", post, **given
    )
    if result.verdict == "refuted":
        found = result.counterexample
        require(found.values["v"] in (alone if is_shared else values), "the counterexample does not fail")
        if result.method.startswith("reversible logic") and is_shared and "superposition" not in result.method:
            require(found.values["v"] == min(alone), "the counterexample is not the smallest")
        branches = Runs().branches(program, vector(found.input))
        is_real = any(sine(vector(found.output), branch) < _ROUNDING for _, branch in branches)
        require(is_real, "the counterexample's output is not the circuit's")
    return usual.verdict


def measuring_triple(case):
    """Defines `circuit`, which mostly measures, and `v`. Returns the number of qubits, and the text of both kets."""
    size, plain, fancy, formula = _programs(case.rng, measures=True)
    peek = [Measure(case.rng.randint(0, size), 0)] * (case.rng.random() < 0.3)
    case.may_refuse("has not been measured yet")
    case.define(circuit=written(case.rng, size + 1, [*_spoilt(case, fancy, size), *peek])[0])
    case.execute(f"v = bits('v', {size})")
    return size + 1, f"ket(v, '0'){_where(case.rng, size)[0]}", _postcondition(case.rng, size, plain, formula)[0]


def _same_channel(a, b):
    """Two lists of Kraus operators, one in each row, are one channel just if these overlaps agree."""
    overlaps = [np.linalg.norm(x.conj() @ y.T) ** 2 for x, y in ((a, a), (b, b), (a, b))]
    return abs(overlaps[0] + overlaps[1] - 2 * overlaps[2]) < 1e-7


def equivalences(case):
    """The last wire may start as 0, and may be garbage in the end."""
    rng = case.rng
    size, plain, fancy, _ = _programs(rng, measures=False)
    is_clean, has_garbage = rng.random() < 0.7, rng.random() < 0.3
    fancy = fancy if is_clean else [each for op in plain for each in _disguised(rng, op)]
    first, second = rng.sample([plain, _spoilt(case, fancy, size)], 2)
    up_to = rng.choice(["global_phase", "global_phase" if has_garbage else None])
    a, b = (apply(program, np.eye(2 ** (size + 1))[:, :: 1 + is_clean]) for program in (first, second))
    if has_garbage:
        a, b = (each.reshape(2**size, 2, -1).transpose(2, 1, 0) for each in (a, b))
        # With `inputs=`, each member stands alone.
        holds = all(map(_same_channel, a, b)) if is_clean else _same_channel(np.hstack(a), np.hstack(b))
    else:
        holds = sine(a, b) < _ROUNDING if up_to else np.allclose(a, b, atol=_ROUNDING)
    case.define(first=as_qasm(first, size + 1), second=as_qasm(second, size + 1))
    inputs = f"ket('{'*' * size}0')" if is_clean else None
    given = {"up_to": repr(up_to), "inputs": inputs, "ignore": [size] * has_garbage}
    return _both_ways(case, holds, "check_equivalent", "first", "second", **given)[0].verdict


def other_kinds(case):
    """Draws cases that were not made for this prover, until it decides one."""
    kinds = [plain_triples.named_bits, plain_triples.measurements, coherence.measuring_programs, wide.arithmetic]
    kinds += [
        pairs.small_circuits,
        pairs.garbage,
        pairs.same_chances,
        instruments.coherent_gadgets,
        instruments.outcomes,
    ]
    with _alone(case.rng):
        if (verdict := case.rng.choice(kinds)(case)) == "unknown":
            raise UnusableError
    return verdict
