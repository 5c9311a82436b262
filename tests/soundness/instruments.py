"""Cases of equivalence between programs in any two languages, judged on their Kraus operators."""

import itertools
import re
from collections import defaultdict
from fractions import Fraction

import numpy as np

from tests.soundness import circuits, gadgets, oracle, sets
from tests.soundness.case import require, require_verdict, require_warning, tolerances, vector
from tests.soundness.equivalences import instrument, instrument_distance, judge_unitary, members_of, witness
from tests.soundness.gadgets import CLASSICAL, COHERENT, OBSERVING
from tests.soundness.languages import LANGUAGES, write
from tests.soundness.oracle import HISTORY, Assign, Measure, Op, Reset, Runs, has, length

_NOISE = 5e-8
"""Of the distance between mixed states."""


def _measurements(meaning, order):
    """The bits by the qubit that each reads, and the qubits of the final ones in the order of their bits."""
    found = [step for step in oracle.steps(meaning.program) if isinstance(step, Measure)]
    by_qubit = {order.index(qubit): [step.bit for step in found if step.qubit == qubit] for qubit, _ in found}
    if len({step.bit for step in found}) < len(found) or any(bits != sorted(bits) for bits in by_qubit.values()):
        raise sets.UnusableError
    finals = sorted(meaning.program[index][::-1] for index in oracle.final_measurements(meaning.program))
    return by_qubit, [order.index(qubit) for _, qubit in finals]


def paired_bits(first, second, order):
    """By name, or else in order or by the qubit measured. Cases that leave a choice are not drawn."""
    if shared := [name for name in first.bits if name in second.bits]:
        return [(first.bits.index(name), second.bits.index(name)) for name in shared]
    keys = [[name.removesuffix("[0]") for name in side.bits] for side in (first, second)]
    if (first.language == "cirq") != (second.language == "cirq") and keys[0] and sorted(keys[0]) == sorted(keys[1]):
        return [(index, keys[1].index(key)) for index, key in enumerate(keys[0])]  # Each key has its register.
    if first.bits and second.bits and has([*first.program, *second.program], Assign):
        raise sets.UnusableError
    if not (has(first.program, Measure) and has(second.program, Measure)):
        return []
    (a, a_finals), (b, b_finals) = _measurements(first, sorted(order)), _measurements(second, order)
    both = a.keys() & b.keys()
    rest = [[bit for qubit in side.keys() - both for bit in side[qubit]] for side in (a, b)]
    if order != sorted(order) or any(len(a[q]) != len(b[q]) for q in both) or len(rest[0]) == len(rest[1]) > 1:
        raise sets.UnusableError
    if a_finals and b_finals and a_finals != b_finals and both:
        raise sets.UnusableError
    written = [sorted(bit for bits in side.values() for bit in bits) for side in (a, b)]
    if "cirq" not in (first.language, second.language) and len(written[0]) == len(written[1]):
        return list(zip(*written, strict=True))
    pairs = [pair for qubit in sorted(both) for pair in zip(a[qubit], b[qubit], strict=True)]
    if len(rest[0]) == len(rest[1]) == 1:
        pairs.append((*rest[0], *rest[1]))
    if set(keys[0]) & set(keys[1]) != {keys[0][i] for i, j in pairs if keys[0][i] == keys[1][j]}:
        raise sets.UnusableError  # Only some keys have a register of their name, and their qubits have another.
    return pairs


def _depends_on_a_measurement(program, bits):
    written = [step for step in oracle.steps(program) if isinstance(step, Measure | Assign) and step.bit in bits]
    if any(isinstance(step, Assign) for step in written) and has(program, Measure):
        raise sets.UnusableError
    return any(isinstance(step, Measure) for step in written)


class Claim:
    """What the manual says that `check_equivalent` decides."""

    def __init__(self, first, second, order, inputs, up_to, ignore=(), ignore_bits=()):
        self.meanings, self.order, self.inputs, self.up_to = (first, second), order, inputs, up_to
        self.ignore_bits, self.alone = ignore_bits, bool(ignore) or up_to in ("scale", "measurement")
        self.pairs = [pair for pair in paired_bits(first, second, order) if first.bits[pair[0]] not in ignore_bits]
        self.programs, self.kept = [first.program, second.program], [q for q in range(len(order)) if q not in ignore]
        compared, self.has_lone_final_measurement = self.pairs, self._has_lone_final_measurement()
        if up_to != "measurement":
            compared = self._set_final_measurements_aside()
        elif not any(map(_depends_on_a_measurement, self.programs, zip(*compared, strict=True))):
            compared = [*compared, *[(f"end {qubit}",) * 2 for qubit in self.kept]]
            sides = zip(self.programs, (range(len(order)), order), strict=True)
            self.programs = [[*own, *[Measure(place[q], f"end {q}") for q in self.kept]] for own, place in sides]
        self.compared, self.kept = compared, [] if up_to == "measurement" else self.kept
        self.a = instrument(self.programs[0], range(len(order)), self.kept, [bit for bit, _ in compared])
        self.b = instrument(self.programs[1], order, self.kept, [bit for _, bit in compared])
        self.is_unitary = len(self.kept) == len(order) and not any(has(own, Measure | Reset) for own in self.programs)
        self.is_unitary &= self.a.keys() == self.b.keys()

    def _has_lone_final_measurement(self):
        """Whether one circuit may end in a measurement that the other lacks, on that qubit and into that bit."""
        finals = [[own[index] for index in oracle.final_measurements(own)] for own in self.programs]
        # The gates after any other measurement may come to nothing.
        every = [[step for step in own if isinstance(step, Measure)] for own in self.programs]
        partners = dict(self.pairs)
        return any({(self.order[qubit], partners.get(bit)) for qubit, bit in a} != set(b) for a, b in (finals, every))

    def _set_final_measurements_aside(self):
        """Those that match, of qubits that were not measured before. Returns the bits that are left to compare."""
        finals, earlier = [], set()
        for program, order in zip(self.programs, (range(len(self.order)), self.order), strict=True):
            ends = oracle.final_measurements(program)
            if any(len(set(field)) < len(ends) for field in zip(*[program[index] for index in ends], strict=True)):
                raise sets.UnusableError  # Which of two on one qubit, or into one bit, is set aside is left open.
            finals.append({program[index].bit: (index, order.index(program[index].qubit)) for index in ends})
            before = oracle.steps(oracle.without(program, ends))
            earlier |= {order.index(step.qubit) for step in before if isinstance(step, Measure)}
        both = [(a, b) for a, b in self.pairs if a in finals[0] and b in finals[1]]
        aside = [(a, b) for a, b in both if finals[0][a][1] == finals[1][b][1] not in earlier]
        for side, final in enumerate(finals):
            self.programs[side] = oracle.without(self.programs[side], [final[pair[side]][0] for pair in aside])
        return [pair for pair in self.pairs if pair not in aside]

    def samples(self, rng):
        """A difference between two instruments shows on almost every superposition."""
        members = list(np.eye(2 ** len(self.order))) if self.inputs is None else members_of(self.inputs)
        if self.alone and self.inputs is not None:
            return [member / length(member) for member in members]
        basis, generator = oracle.span(members), np.random.default_rng(rng.getrandbits(32))
        mixed = generator.normal(size=(3, basis.shape[1], 2)) @ [1, 1j] @ basis.T
        return [state / length(state) for state in [*mixed, *rng.sample(members, min(2, len(members)))]]

    def judge(self, rng, result, atol):
        (low, high), samples = tolerances(result, atol), self.samples(rng)
        if self.is_unitary:
            a, b = (Runs().branches(own, np.eye(2 ** len(self.order)))[0][1] for own in self.programs)
            judge_unitary(result, a, b, self.order, self.inputs, self.up_to, low, high)
        elif result.verdict == "proved":
            apart = max(instrument_distance(self.a, self.b, state) for state in samples)
            require_verdict(apart <= high + _NOISE, f"wrong proof: {apart} apart")
        elif result.verdict == "refuted":
            apart = max(instrument_distance(self.a, self.b, state) for state in samples)
            require_verdict(apart > min(low, 1e-9), f"wrong refutation: {apart} apart")
            self._judge_counterexample(result, max(low, _NOISE))
        if result.verdict == "proved":
            self._judge_warning(result, samples)

    def _judge_counterexample(self, result, low):
        state, found = witness(result, self.inputs, alone=self.alone), result.counterexample
        apart = instrument_distance(self.a, self.b, state) / length(state)
        require(apart > low, f"the counterexample does not fail: {apart} apart")
        shown = [None if each is None else vector(each) for each in (found.expected, found.output)]
        for output, meaning, program in zip(shown, self.meanings, self.programs, strict=True):
            ends = oracle.final_measurements(meaning.program)
            aside = [part for size in range(len(ends) + 1) for part in itertools.combinations(ends, size)]
            programs = [program, *[oracle.without(meaning.program, part) for part in aside]]
            branches = (branch for own in programs for _, branch in Runs().branches(own, state))
            is_real = output is None or any(oracle.sine(output, branch) < 1e-6 for branch in branches)
            require(is_real, "the counterexample shows a state that its circuit does not reach")
        lines = re.findall(r"^  (?:first|second): +(.*?)(?:  \[in a branch.*)?$", str(result), re.MULTILINE)[:2]
        require(len(set(lines)) == len(lines) or apart < 1e-3, "the report shows two equal states")
        # `.output` keeps the second circuit's order of the qubits.
        if all(each is not None for each in shown) and self.order == sorted(self.order) and self.kept:
            require(oracle.distance_up_to_phase(*shown) > 1e-10, "the counterexample shows two equal states")

    def _tells(self, samples, side, bit, given, least):
        """Whether the chances of the bit depend on the input, even when the `given` bits are known."""
        joint, total = defaultdict(float), defaultdict(float)
        for bits, outputs in Runs().branches(self.programs[side], np.array(samples).T):
            known, chances = tuple(bits.get(each, 0) for each in given), (abs(outputs) ** 2).sum(axis=0)
            joint[known, bits.get(bit, 0)] += chances
            total[known] += chances
        products = (np.outer(chances, total[known]) for (known, _), chances in joint.items())
        return any(abs(product - product.T).max() > least for product in products)

    def _judge_warning(self, result, samples):
        """Needed if a bit plainly tells more than the compared ones, and allowed if any outcome tells anything."""
        needed = allowed = False
        for side, meaning in enumerate(self.meanings):
            left_out = gadgets.measured_bits(meaning.program) - {pair[side] for pair in self.pairs}
            given = [pair[side] for pair in self.compared]
            asked = [bit for bit in left_out if meaning.bits[bit] not in self.ignore_bits]
            needed |= any(self._tells(samples, side, bit, given, 1e-2) for bit in asked)
            allowed |= bool(left_out) and self._tells(samples, side, HISTORY, [], 1e-9)
        require_warning(result, needed=needed, allowed=allowed)


def any_inputs(rng, data, width):
    """The ancillas are 0."""
    names = rng.choice([[], [], ["x", "y"]])
    draw = rng.random()
    if draw < 0.6:
        parts = ["*" * data] if not names else sets.pattern(rng, data, names, "*")
        return sets.ket([*parts, "0" * (width - data)])
    kets = [sets.ket([*sets.pattern(rng, data, [], "**01+-"), "0" * (width - data)]) for _ in range(2)]
    return kets[0] if draw < 0.85 else sets.union([kets[0], sets.scaled(rng, kets[1])])


def _compare(case, data, width, pair, *, up_to, values=(None, None)):
    rng = case.rng
    first, second = pair.plain, pair.fancy
    if rng.random() < 0.25:
        first = pair.fancy
    if rng.random() < 0.55:
        miss, second = gadgets.near_miss(rng, second, data, width, pair.bits)
        case.topic = case.topic or miss
    options, order = {"up_to": repr(up_to)}, list(range(width))
    if width > 1 and rng.random() < 0.12:
        i, j = rng.sample(order, 2)
        order[i], order[j] = j, i
        cut = next((n for n in range(len(second), 0, -1) if not isinstance(second[n - 1], Measure)), 0)
        second = [*second[:cut], Op("swap", (i, j)), *[m._replace(qubit=order[m.qubit]) for m in second[cut:]]]
        options["permutation"] = order
    inputs = any_inputs(rng, data, width) if rng.random() < (0.85 if width > data else 0.3) else None
    ignore = rng.sample(range(width), rng.randint(1, width - 1)) if width > 1 and rng.random() < 0.12 else []
    languages = [rng.choice(LANGUAGES)] if rng.random() < 0.5 else LANGUAGES
    bits = pair.bits if rng.random() < 0.25 else pair.shared
    meanings = [
        write(case, name, program, width, bits=bits, values=own, languages=languages)
        for name, program, own in zip(("first", "second"), (first, second), values, strict=True)
    ]
    names = [name for name in meanings[0].bits if name in meanings[1].bits]
    ignore_bits = []
    if names and rng.random() < (0.6 if bits > pair.shared else 0.12):
        ignore_bits = names[pair.shared :] or [rng.choice(names)]
    if ignore_bits and ignore_bits == names and all(len(meaning.bits) > len(names) for meaning in meanings):
        raise sets.UnusableError  # The other bits then share no name.
    if not names and all(meaning.bits for meaning in meanings):
        case.topic = ", ".join(filter(None, [case.topic, "no shared names"]))
    for meaning, places in zip(meanings, (ignore, [order[qubit] for qubit in ignore]), strict=True):
        if any(meaning.program[index].qubit in places for index in oracle.final_measurements(meaning.program)):
            raise sets.UnusableError  # Whether its bit is garbage too is left open.
    atol = rng.choice([1e-6, 1e-6, 1e-3])
    options |= {"inputs": inputs and inputs.text, "ignore": ignore, "ignore_bits": ignore_bits, "atol": atol}
    if ignore_bits and ignore_bits == meanings[0].bits == meanings[1].bits:
        options["ignore_bits"] = sorted({name.partition("[")[0] for name in ignore_bits})
    claim = Claim(*meanings, order, inputs, up_to, ignore, ignore_bits)
    if claim.has_lone_final_measurement:
        case.may_refuse("final measurements")
    result = case.check("check_equivalent", "first", "second", **{key: text for key, text in options.items() if text})
    claim.judge(rng, result, atol)
    return result.verdict


def _any_up_to(rng):
    return rng.choice([None, "scale", *["global_phase"] * 4])


def coherent_gadgets(case):
    """Measurements that should leave no trace on the data."""
    rng = case.rng
    data = rng.choice([1, 2, 2, 3])
    kinds = rng.choices([*COHERENT, *CLASSICAL, "peek"], k=rng.choice([1, 1, 2]))
    return _compare(case, data, *gadgets.pair(rng, data, kinds), up_to=_any_up_to(rng))


def outcomes(case):
    """Measurements whose bits are outputs."""
    rng = case.rng
    data = rng.choice([1, 2, 2, 3])
    kinds = rng.choices(OBSERVING, k=rng.choice([0, 1, 1, 1, 2])) + [rng.choice(COHERENT)] * (rng.random() < 0.2)
    read_out = rng.randint(not kinds, data) * (not kinds or rng.random() < 0.5)
    up_to = "measurement" if rng.random() < 0.3 else _any_up_to(rng)
    return _compare(case, data, *gadgets.pair(rng, data, kinds, read_out=read_out), up_to=up_to)


def dynamic_circuits(case):
    """Measurements, resets and nested conditions in any order."""
    rng = case.rng
    width, gate_set = rng.randint(1, 3), rng.choice(["clifford", "exact", "reversible", "approximate"])
    first = gadgets.portable(circuits.dynamic(rng, width, rng.randint(1, 7), gate_set, has_else=rng.random() < 0.6))
    second = gadgets.portable(circuits.rewritten(rng, first, width, gate_set))
    if rng.random() < 0.5:
        index = rng.choice([index for index, step in enumerate(second) if isinstance(step, Measure | Reset)])
        second.insert(index + rng.randint(0, 1), Op(rng.choice("zst"), (second[index].qubit,)))
    ends = [gadgets.gate("h", qubit) for qubit in range(width)]  # So that no measurement is final.
    return _compare(case, width, width, gadgets.Pair(first + ends, second + ends, 3, 3), up_to=_any_up_to(rng))


def classical_control(case):
    """Loops and assignments, with no measurement."""
    rng = case.rng
    data, up_to = rng.randint(1, 3), rng.choice([None, "global_phase", "measurement"])
    case.topic = f"up_to={up_to!r}"
    return _compare(case, data, *gadgets.pair(rng, data, rng.choices(CLASSICAL, k=rng.randint(1, 2))), up_to=up_to)


def bound_parameters(case):
    rng = case.rng
    data, values = rng.choice([1, 2, 2, 2, 3]), gadgets.any_values(rng)
    kinds = ["rotation", *rng.choices(["rotation", "loop", "deferral", "reset"], k=rng.randint(0, 1))]
    other = gadgets.any_values(rng) if rng.random() < 0.3 else values
    case.topic = "same values" if other is values else "other values"
    return _compare(case, data, *gadgets.pair(rng, data, kinds), up_to=_any_up_to(rng), values=(values, other))


def thin_differences(case):
    """A phase on one state that is spread over all members moves each of them much less than their superposition."""
    rng = case.rng
    data, atol = rng.randint(2, 4), rng.choice([1e-6, 1e-3])
    spread = [gadgets.gate("h", qubit) for qubit in range(data)]
    kick = Op("p", (0,), (2 * circuits.near(rng, atol) / np.pi,), tuple((qubit, 1) for qubit in range(1, data)))
    rest = [Op("rz", (0,), (Fraction(1, 3),)), *gadgets.gates(rng, range(data + 1), 2, "exact")]
    first = write(case, "first", rest, data + 1, languages=["cirq", "qasm3"])
    second = write(case, "second", [*spread, kick, *spread, *rest], data + 1, languages=["cirq", "qasm3"])
    inputs, up_to = any_inputs(rng, data, data + 1), _any_up_to(rng)
    result = case.check("check_equivalent", "first", "second", inputs=inputs.text, up_to=repr(up_to), atol=atol)
    Claim(first, second, list(range(data + 1)), inputs, up_to).judge(rng, result, atol)
    return result.verdict
