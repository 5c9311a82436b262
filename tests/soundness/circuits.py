"""Random programs, and changes to them. The oracle judges each pair, so a change need not do what it sets out to."""

from fractions import Fraction

import numpy as np

from tests.soundness.oracle import FIXED, PARAMETRIC, If, Linear, Measure, Op, Reset, While, apply

GATE_SETS = {
    "reversible": ["x", "x", "x", "swap"],
    "clifford": ["x", "x", "y", "z", "h", "h", "s", "sdg", "sx", "swap"],
    "exact": [*FIXED, "x", "x", "h", "h", "t"],
    "dyadic": [*FIXED, *PARAMETRIC, "x", "h"],
    "matrices": [*FIXED, "h", "matrix", "matrix", "add", "add", "p"],
    "approximate": [*FIXED, *PARAMETRIC, "x", "x", "h", "rz", "ry"],
    "symbolic": ["x", "x", "h", "s", "z", "swap", "rx", "ry", "rz", "rz", "p", "rzz"],
}
_INVERSES = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t", "sx": "sxdg", "sxdg": "sx"}
_TURNS = {"z": 1, "s": Fraction(1, 2), "sdg": Fraction(-1, 2), "t": Fraction(1, 4), "tdg": Fraction(-1, 4)}


def any_gate_set(rng):
    return rng.choice(["reversible", "clifford", "exact", "exact", "exact", "dyadic", "matrices", "approximate"])


def _angle(rng, gate_set):
    if gate_set == "symbolic" and rng.random() < 0.7:
        return Linear(
            rng.choice(["alpha"] * 5 + ["beta"]), rng.choice([1, 1, -1, 2, 0.5]), Fraction(rng.choice([0, 0, 1]), 2)
        )
    if gate_set == "approximate" and rng.random() < 0.8:
        return rng.choice([rng.uniform(-2, 2)] * 4 + [Fraction(rng.randint(-5, 5), 3)])
    return Fraction(rng.randint(-8, 8), rng.choice([1, 2, 2, 4, 4, 8]))


def gate(rng, width, gate_set):
    name = rng.choice(GATE_SETS[gate_set])
    size = {"swap": 2, "rzz": 2, "rxx": 2, "gphase": 0, "matrix": rng.randint(1, 3), "add": rng.randint(1, 4)}
    if (count := size.get(name, 1)) > width:
        return gate(rng, width, gate_set)
    qubits = rng.sample(range(width), width)
    arguments = ()
    if name == "matrix":
        arguments = (apply(gates(rng, count, 5, rng.choice(["exact", "approximate"])), np.eye(2**count)).tolist(),)
    elif name == "add":
        arguments = (rng.choice([1, 1, 3, 5]), rng.randrange(8))
    elif name in PARAMETRIC:
        arguments = tuple(_angle(rng, gate_set) for _ in range(3 if name == "U" else 1))
    if gate_set == "clifford":
        controls = name in "xyz" and rng.random() < 0.7
    else:
        controls = rng.choice([0, 1, 1, 1, 2, 2, 3] if name in "xz" else [0] * 7 + [1, 1, 2])
    chosen = tuple((qubit, int(rng.random() < 0.85)) for qubit in qubits[count : count + controls])
    return Op(name, tuple(qubits[:count]), arguments, chosen)


def gates(rng, width, count, gate_set):
    return [gate(rng, width, gate_set) for _ in range(count)]


def _condition(rng, written, depth):
    if depth == 0 or rng.random() < 0.5:
        return rng.choice(written)
    return rng.choice("^&|<"), _condition(rng, written, depth - 1), _condition(rng, written, depth - 1)


def dynamic(rng, width, count, gate_set, *, has_else=True):
    """Has at least one measurement."""
    program, written = [], []
    if has_else and count > 4 and rng.random() < 0.3:
        written = [0, 1, 2]
        program = [step for bit in written for step in (Op("h", (bit % width,)), Measure(bit % width, bit))]
    certain = rng.randrange(count)
    for index in range(count):
        draw = rng.random()
        if draw < 0.15 or index == certain:
            written.append(rng.randrange(3))
            program.append(Measure(rng.randrange(width), written[-1]))
        elif draw < 0.22:
            program.append(Reset(rng.randrange(width)))
        elif draw < 0.5 and written:
            body = gates(rng, width, rng.randint(1, 2), gate_set)
            if has_else and rng.random() < 0.3:
                qubit, bit = rng.randrange(width), rng.choice(written)
                body.insert(
                    rng.randint(0, 1), rng.choice([Measure(qubit, bit), Reset(qubit), If(bit, 1, body[:1], [])])
                )
            otherwise = gates(rng, width, has_else and rng.random() < 0.3, gate_set)
            condition = _condition(rng, written, 2 * has_else)
            program.append(If(condition, int(rng.random() < 0.7), body, otherwise))
        else:
            program.append(gate(rng, width, gate_set))
    return program


def _times(angle, factor):
    if isinstance(angle, Linear):
        return Linear(angle.name, angle.factor * float(factor), angle.offset * factor)
    return angle * factor


def inverse(ops):
    return [_inverse(op) for op in reversed(ops)]


def _inverse(op):
    if op.name == "matrix":
        return op._replace(arguments=(np.array(op.arguments[0]).conj().T.tolist(),))
    if op.name == "add":
        factor = pow(op.arguments[0], -1, 16)
        return op._replace(arguments=(factor, -factor * op.arguments[1] % 16))
    angles = [_times(angle, -1) for angle in op.arguments]
    return op._replace(name=_INVERSES.get(op.name, op.name), arguments=(*angles[:1], *angles[:0:-1]))


def cx(control, target, value=1):
    return Op("x", (target,), (), ((control, value),))


def _spellings(op):
    """Other ways to write one gate, global phase included."""
    name, targets, angles, controls = op

    def plain(name, index=0):
        return Op(name, (targets[index],))

    def like(name, *angles):
        return Op(name, () if name == "gphase" else targets[-1:], angles, controls)

    half = Fraction(1, 2)
    if name in _TURNS:
        yield [like("p", _TURNS[name])]
    if name in ("x", "z", "rx", "rz"):
        yield [plain("h"), like(name.translate({120: "z", 122: "x"}), *angles), plain("h")]
    if name in ("y", "ry"):
        yield [plain("sdg"), like(name.replace("y", "x"), *angles), plain("s")]
    if name in ("rx", "ry", "rz", "p"):
        yield [like(name, _times(angles[0], 2)), like(name, _times(angles[0], -1))]
    if name == "p":
        yield [like("rz", *angles), like("gphase", _times(angles[0], half))]
    if name == "h":
        yield [like("s"), like("sx"), like("s"), like("gphase", Fraction(-1, 4))]
        yield [like("z"), like("ry", half)]
    if name == "U":
        yield [like("p", angles[2]), like("ry", angles[0]), like("p", angles[1])]
    if name == "swap":
        yield [cx(*targets), Op("x", targets[:1], (), (*controls, (targets[1], 1))), cx(*targets)]
    if name == "rzz":
        yield [cx(*targets), like("rz", *angles), cx(*targets)]
    if name == "rxx":
        yield [plain("h"), plain("h", 1), op._replace(name="rzz"), plain("h"), plain("h", 1)]
    if controls:
        (qubit, value), others = controls[0], controls[1:]
        yield [Op("x", (qubit,)), op._replace(controls=((qubit, 1 - value), *others)), Op("x", (qubit,))]
        if name in ("rz", "ry"):
            part = Op(name, targets, (_times(angles[0], half),), others)
            yield [part, cx(qubit, targets[0], value), _inverse(part), cx(qubit, targets[0], value)]
        if name in (*_TURNS, "p") and value:
            yield [Op(name, (qubit,), angles, ((targets[0], 1), *others))]
    if name == "z" and [value for _, value in controls] == [1, 1]:
        a, b, c = op.qubits
        t, tdg = (lambda q: Op("t", (q,))), (lambda q: Op("tdg", (q,)))
        start = [cx(b, c), tdg(c), cx(a, c), t(c), cx(b, c), tdg(c), cx(a, c), t(b), t(c)]
        yield [*start, cx(a, b), t(a), tdg(b), cx(a, b)]


def rewritten(rng, program, width, gate_set):
    """The same program in other words."""
    result = []
    for step in program:
        if isinstance(step, If | While):
            result.append(step._replace(body=rewritten(rng, step.body, width, gate_set)))
        elif not isinstance(step, Op):
            result.append(step)
        else:
            spelling = rng.choice([[step], *_spellings(step)])
            if rng.random() < 0.1:
                padding = gates(rng, width, rng.randint(1, 3), gate_set)
                spelling = [*padding, *inverse(padding), *spelling]
            result += rewritten(rng, spelling, width, gate_set) if rng.random() < 0.25 else spelling
    for index in range(len(result) - 1):
        first, second = result[index : index + 2]
        if isinstance(first, Op) and isinstance(second, Op) and set(first.qubits).isdisjoint(second.qubits):
            result[index : index + 2] = rng.sample([first, second], 2)
    return result


def mutated(rng, program, width, gate_set):
    """With one fault."""
    index = rng.randrange(len(program)) if program else 0
    step = program[index] if program else None
    if isinstance(step, If | While):
        changed = step._replace(body=mutated(rng, step.body, width, gate_set))
        options = [[changed], [changed], [step._replace(value=1 - step.value)]]
    elif isinstance(step, Op):
        new = gate(rng, width, gate_set)
        options = [[], [step, step], [_inverse(step)], [new], [step, new], [step._replace(controls=step.controls[1:])]]
        options += [[step._replace(controls=tuple((qubit, 1 - value) for qubit, value in step.controls))]]
        options += [moved([step], rng.sample(range(width), width))]
        if all(isinstance(each, Op) for each in program) and rng.random() < 0.3:
            rest, place = [*program[:index], *program[index + 1 :]], rng.randrange(len(program))
            return [*rest[:place], step, *rest[place:]]
        if gate_set not in ("reversible", "clifford"):
            options += [[step, Op("gphase", (), (Fraction(1, 4),))], [step, Op("t", (rng.randrange(width),))]]
            options += [[step, Op("p", (rng.randrange(width),), (Fraction(1, 2 ** rng.randint(5, 28)),))]]
    else:
        new = [gate(rng, width, gate_set)]
        options = [new] if step is None else [[*new, step], [step._replace(qubit=rng.randrange(width))]]
    return [*program[:index], *rng.choice(options), *program[index + 1 :]]


def nudged(rng, program, width, size):
    """With small rotations that move a state by about `size` in all."""
    program, parts = list(program), rng.choice([1, 1, 2, 5])
    for _ in range(parts):
        qubits = rng.sample(range(width), width)
        controls = tuple((qubit, 1) for qubit in qubits[1 : rng.choice([1, 1, 2, width])])
        angle = rng.choice([-2, 2]) * size / np.pi / parts**0.5
        nudge = Op(rng.choice(["rx", "ry", "rz", "p"]), (qubits[0],), (angle,), controls)
        program.insert(rng.randint(0, len(program)), nudge)
    return program


def near(rng, tolerance):
    return tolerance * rng.choice([0.1, 0.5, 0.8, 0.97, 1.03, 1.2, 1.5, 2, 4]) * rng.uniform(0.99, 1.01)


def moved(ops, places):
    """On other qubits."""
    return [
        op._replace(
            targets=tuple(places[qubit] for qubit in op.targets),
            controls=tuple((places[qubit], value) for qubit, value in op.controls),
        )
        for op in ops
    ]
