"""Pairs of programs: a plain one, and one that does the same by measuring, branching or looping. Then near misses.

The data qubits come first. The ancillas start as 0, and each gadget gives them back so.
"""

from fractions import Fraction
from typing import NamedTuple

from tests.soundness import circuits
from tests.soundness.oracle import REGISTER, Assign, If, Linear, Loop, Measure, Op, Repeat, Reset, Table, steps


class Pair(NamedTuple):
    plain: list
    fancy: list
    shared: int
    """The number of bits that both write. They come before those that only the fancy one writes."""
    bits: int


def gate(name, target, *controls):
    return Op(name, (target,), (), tuple((control, 1) for control in controls))


def gates(rng, qubits, count, gate_set):
    places = rng.sample(qubits, min(len(qubits), 4))
    return portable(circuits.moved(circuits.gates(rng, len(places), count, gate_set), places))


def portable(program):
    """Without the gates that not every language has."""
    kept = [s for s in program if not isinstance(s, Op) or (s.name != "U" and (s.targets or not s.controls))]
    return [
        s._replace(body=portable(s.body), otherwise=portable(s.otherwise)) if isinstance(s, If) else s for s in kept
    ]


def _when(bit, *body):
    return If(bit, 1, list(body), [])


class _Gadgets:
    """Each takes the bits that it writes, and returns the plain steps and the fancy ones."""

    def __init__(self, rng, data, ancillas, gate_set):
        self.rng, self.data, self.ancillas, self.gate_set = rng, data, ancillas, gate_set

    def _gates(self, most):
        return gates(self.rng, self.data, self.rng.randint(1, most), self.gate_set) or self.phases()[0]

    def _some(self, most):
        return self.rng.sample(self.data, min(most, len(self.data)))

    def _cleared(self, qubit, bit):
        """After the qubit was measured into the bit."""
        return self.rng.choice([Reset(qubit), _when(bit, gate("x", qubit))])

    def _coin(self, bit):
        work = self.rng.choice(self.ancillas)
        return [gate("h", work), Measure(work, bit), self._cleared(work, bit)]

    def unitary(self):
        ops = self._gates(3)
        return ops, ops

    def phases(self):
        ops = [gate(self.rng.choice("zzst"), *self._some(self.rng.randint(1, 2)))]
        return ops, ops

    def rotation(self):
        target, *controls = self._some(self.rng.choice([1, 2, 2, 2]))
        angle = Linear(self.rng.choice(["alpha", "alpha", "beta"]), self.rng.choice([1, 1, -1, 2, 0.5]), Fraction(0))
        controls = tuple((control, int(self.rng.random() < 0.8)) for control in controls)
        op = Op(self.rng.choice(["rx", "ry", "rz", "p"]), (target,), (angle,), controls)
        return [op], self.rng.choice([[op], [op._replace(arguments=(angle._replace(factor=angle.factor / 2),))] * 2])

    def loop(self):
        count, body = self.rng.randint(0, 4), self.rng.choice([self._gates(2), self.phases()[0]])
        return body * count, [Repeat(count, body)]

    def reset(self):
        work = self.rng.choice(self.ancillas)
        return [], [*self.rng.choice([[], [], [gate("h", work)], [gate("x", work)]]), Reset(work)]

    def assignment(self, bit):
        value, ops = self.rng.randint(0, 1), self._gates(2)
        return ops * value, [Assign(bit, Table((), (value,))), _when(bit, *ops)]

    def uncomputation(self, bit):
        work, qubits = self.rng.choice(self.ancillas), self._some(3)
        controls, others = qubits[:2], qubits[2:]
        compute = gate("x", work, *controls)
        use = self.rng.choice([gate("s", work), gate("t", work), *[gate("x", other, work) for other in others] * 3])
        fix = _when(bit, gate("z", *controls))
        return [compute, use, compute], [
            compute,
            use,
            gate("h", work),
            Measure(work, bit),
            fix,
            self._cleared(work, bit),
        ]

    def hop(self, bit):
        """Teleports a qubit onto an ancilla with one bit, and swaps it back."""
        (qubit,), work = self._some(1), self.rng.choice(self.ancillas)
        there = [gate("x", work, qubit), gate("h", qubit), Measure(qubit, bit), _when(bit, gate("z", work))]
        return [], [*there, self._cleared(qubit, bit), Op("swap", (qubit, work))]

    def teleportation(self, z, x):
        (qubit,), (near, far) = self._some(1), self.ancillas
        bell = [gate("h", near), gate("x", far, near), gate("x", near, qubit), gate("h", qubit)]
        fixes = [Measure(qubit, z), Measure(near, x), _when(x, gate("x", far)), _when(z, gate("z", far))]
        return [], [*bell, *fixes, self._cleared(qubit, z), self._cleared(near, x), Op("swap", (qubit, far))]

    def injection(self, bit):
        (qubit,), work = self._some(1), self.rng.choice(self.ancillas)
        name, fix = self.rng.choice(["ts", "sz"])
        used = [gate("h", work), gate(name, work), gate("x", work, qubit), Measure(work, bit)]
        return [gate(name, qubit)], [*used, _when(bit, gate(fix, qubit)), self._cleared(work, bit)]

    def either_way(self, bit):
        ops = self._gates(2)
        return ops, [*self._coin(bit), If(bit, self.rng.randint(0, 1), ops, [*ops, *[gate("z", self.data[0])] * 2])]

    def parity(self, left, right, both):
        pauli = gate(self.rng.choice("xz"), *self._some(1))
        undo = [[_when(("^", left, right), pauli)], *[[Assign(both, ("^", left, right)), _when(both, pauli)]] * 2]
        return [], [
            *self._coin(left),
            *self._coin(right),
            _when(left, pauli),
            _when(right, pauli),
            *self.rng.choice(undo),
        ]

    def retry(self, bit):
        work = self.rng.choice(self.ancillas)
        attempt = [gate("h", work), Measure(work, bit)]
        return [], [*attempt, Loop(bit, 1, [gate("x", work), *attempt])]

    def peek(self, bit):
        """The same as nothing on basis states alone."""
        return [], [Measure(*self._some(1), bit)]

    def syndrome(self, bit):
        work = self.rng.choice(self.ancillas)
        read = [*[gate("x", work, qubit) for qubit in self._some(self.rng.randint(1, 2))], Measure(work, bit)]
        return [*read, Reset(work)], [*read, self._cleared(work, bit)]

    def deferral(self, bit):
        control, *target = self._some(2)
        name = self.rng.choice("xzs")
        early = [Measure(control, bit), *[_when(bit, gate(name, qubit)) for qubit in target]]
        return self.rng.sample([early, [*[gate(name, qubit, control) for qubit in target], Measure(control, bit)]], 2)

    def lookup(self, bit):
        both = [Measure(*self._some(1), bit), If(REGISTER, self.rng.randrange(2 << bit), self._gates(1), [])]
        return both, both


_SHARED = {"syndrome": 1, "deferral": 1, "lookup": 1}
_PRIVATE = {"teleportation": 2, "parity": 3}
_PRIVATE |= dict.fromkeys(["assignment", "uncomputation", "hop", "injection", "either_way", "retry", "peek"], 1)
COHERENT = [*["uncomputation"] * 4, "reset", "reset", "hop", "teleportation", "injection", "either_way", "parity"]
CLASSICAL = ["loop", "loop", "assignment"]
OBSERVING = ["syndrome", "syndrome", "deferral", "deferral", "lookup"]


def pair(rng, data, kinds, *, read_out=0, gate_set=None):
    """Returns the width too. `read_out` data qubits are measured at the end of both."""
    ancillas = 2 if "teleportation" in kinds else int(any(k not in [*CLASSICAL, "rotation", "unitary"] for k in kinds))
    gate_set = gate_set or rng.choice(["reversible", "reversible", "clifford", "exact", "dyadic", "approximate"])
    drawn = _Gadgets(rng, list(range(data)), list(range(data, data + ancillas)), gate_set)
    kinds = [*kinds, *rng.choices(["unitary", "phases"], k=rng.randint(0, 2))]
    rng.shuffle(kinds)
    shared = sum(_SHARED.get(kind, 0) for kind in kinds) + read_out
    bits = shared + sum(_PRIVATE.get(kind, 0) for kind in kinds)
    public, private, plain, fancy = iter(range(shared)), iter(range(shared, bits)), [], []
    for kind in kinds:
        own = [next(public) for _ in range(_SHARED.get(kind, 0))] + [
            next(private) for _ in range(_PRIVATE.get(kind, 0))
        ]
        for program, part in zip((plain, fancy), getattr(drawn, kind)(*own), strict=True):
            program += part
    ends = [Measure(qubit, bit) for qubit, bit in zip(sorted(rng.sample(range(data), read_out)), public, strict=True)]
    return data + ancillas, Pair(plain + ends, fancy + ends, shared, bits)


def near_miss(rng, program, data, width, bits):
    """Returns what was changed, and the program. The change may be harmless."""

    def at(kind):
        return [(index, step) for index, step in enumerate(program) if isinstance(step, kind)]

    def instead(index, *new):
        return [*program[:index], *new, *program[index + 1 :]]

    def added(*new):
        index = rng.randint(0, len(program))
        return [*program[:index], *new, *program[index:]]

    qubits = rng.sample(range(data), min(data, rng.randint(1, 2)))
    options = {
        "wrong phase": [added(gate(rng.choice("zzst"), *qubits))],
        "wrong gate": [added(*gates(rng, range(width), 1, "exact")), *[instead(i) for i, _ in at(Op)][:3]],
        "added measurement": [added(Measure(rng.randrange(width), rng.randint(0, bits)))],
        "dropped fix-up": [instead(index) for index, _ in at(If)],
        "wrong fix-up": [instead(i, step._replace(value=step.value ^ 1)) for i, step in at(If)],
        "dropped measurement": [instead(index) for index, _ in at(Measure)],
        "misdirected measurement": [
            instead(
                index, step._replace(**rng.choice([{"qubit": rng.randrange(width)}, {"bit": rng.randint(0, bits)}]))
            )
            for index, step in at(Measure)
        ],
        "misdirected reset": [instead(i, *rng.choice([[], [Reset(rng.randrange(width))]])) for i, _ in at(Reset)],
        "wrong count": [instead(index, step._replace(count=step.count + 1)) for index, step in at(Repeat)],
        "wrong operator": [
            instead(index, step._replace(condition=(rng.choice("&|"), *step.condition[1:])))
            for index, step in at(Assign | If)
            if type(step.condition) is tuple
        ],
    }
    names = [name for name, programs in options.items() if programs]
    name = rng.choice([*names, "wrong phase", *[name for name in names if "dropped" in name]])
    return name, rng.choice(options[name])


def moved(program, places):
    """On other qubits."""

    def one(step):
        if isinstance(step, Op):
            return circuits.moved([step], places)[0]
        fields = {
            field: moved(getattr(step, field), places) for field in ("body", "otherwise") if field in step._fields
        }
        return step._replace(**{"qubit": places[step.qubit]} if isinstance(step, Measure | Reset) else fields)

    return list(map(one, program))


def measured_bits(program):
    return {step.bit for step in steps(program) if isinstance(step, Measure)}


def any_values(rng):
    """For the symbolic angles, in units of π."""
    return {name: rng.choice([rng.uniform(-2, 2), Fraction(rng.randint(1, 15), 4)]) for name in ("alpha", "beta")}
