"""Cases that need no oracle, on too many qubits to simulate: two ways to ask one question must not disagree."""

import math
import re
from fractions import Fraction

from pytest_autoq import InputError
from tests.soundness import circuits, gadgets, sets, texts
from tests.soundness.case import require_verdict
from tests.soundness.gadgets import CLASSICAL, COHERENT, OBSERVING
from tests.soundness.languages import LANGUAGES, bound, write
from tests.soundness.oracle import Op, Reset
from tests.soundness.writing import parameters

_MEASURING = [*COHERENT, *OBSERVING, "peek"]


def _wide_pair(case, kinds, gate_set=None):
    """Returns the number of data qubits, the width and two programs, which chain all the data together."""
    rng = case.rng
    data = rng.randint(32, 48)
    width, pair = gadgets.pair(rng, data, kinds, gate_set=gate_set)
    second = gadgets.near_miss(rng, pair.fancy, data, width, pair.bits)[1] if rng.random() < 0.5 else pair.fancy
    even, odd = ([circuits.cx(qubit, qubit + 1) for qubit in range(start, data - 1, 2)] for start in (0, 1))
    case.may_refuse("final measurements")
    return data, width, [*even, *pair.plain, *odd], [*even, *second, *odd]


def _write_both(case, width, first, second, *, languages=None, values=None):
    languages = languages or [case.rng.choice(LANGUAGES)]
    for name, program in [("first", first), ("second", second)]:
        write(case, name, program, width, languages=languages, values=values, means=False)


def _require_agreement(first, second):
    require_verdict({first.verdict, second.verdict} != {"proved", "refuted"}, "the two verdicts differ")
    return "unknown" if "unknown" in (first.verdict, second.verdict) else first.verdict


def narrowing(case):
    """A proof under `inputs=` holds on every superposition of the members."""
    rng = case.rng
    if rng.random() < 0.08:
        case.topic, data = "diffusion", rng.randint(43, 45)
        frame = [gadgets.gate(name, qubit) for name in "hx" for qubit in range(data)]
        width, first = data + 1, [Op("rz", (0,), (0.1,))]
        second = [*frame, gadgets.gate("z", *range(data)), *frame[::-1], *first]
        _write_both(case, width, first, second, languages=["cirq"])
    else:
        data, width, first, second = _wide_pair(case, rng.choices(_MEASURING, k=rng.randint(1, 2)))
        _write_both(case, width, first, second)
    zeros = "0" * (width - data)
    result = case.check("check_equivalent", "first", "second", inputs=f"ket('*' * {data}, {zeros!r})")
    if result.verdict != "proved":
        return result.verdict
    patterns = [rng.choices(characters, k=data) for characters in ("01", "01", "+-" + "01" * 8, "+")]
    kets = [f"ket({''.join(pattern)!r}, {zeros!r})" for pattern in patterns]
    narrower = kets[3] if case.topic else rng.choice([f"{kets[0]} + 1j * {kets[1]}", kets[2]])
    return _require_agreement(result, case.check("check_equivalent", "first", "second", inputs=narrower))


def _with_idle_qubit(case, width, program, *, may_reset):
    """The reset goes first, so that it leaves the final measurements final."""
    case.topic = "reset" if may_reset and case.rng.random() < 0.7 else case.topic
    return [*[Reset(width)] * (case.topic == "reset"), *program]


def idle_in_equivalence(case):
    rng = case.rng
    data, width, first, second = _wide_pair(case, rng.choices([*_MEASURING, *["unitary"] * 12, *CLASSICAL], k=1))
    up_to, languages = rng.choice(["global_phase"] * 4 + ["scale", None]), [rng.choice(["cirq", "qiskit", "qasm3"])]
    results = []
    for idle in (0, 1):
        _write_both(case, width + idle, first, second, languages=languages)
        inputs = f"ket('*' * {data}, '0' * {width + idle - data})"
        results.append(case.check("check_equivalent", "first", "second", inputs=inputs, up_to=repr(up_to)))
        second = _with_idle_qubit(case, width, second, may_reset=up_to is not None)
    return _require_agreement(*results)


def idle_in_triple(case):
    rng = case.rng
    kinds = rng.choices([*COHERENT, *["unitary"] * 12, *CLASSICAL], k=1)
    _, width, plain, program = _wide_pair(case, kinds, rng.choice(["reversible", "clifford"]))
    options = rng.choice([{"up_to": "'global_phase'"}, {"up_to": "'global_phase'", "coherent": True}, {}])
    results = []
    for idle in (0, 1):
        write(case, "circuit", [*program, *circuits.inverse(plain)], width + idle, means=False)
        states = f"ket(w, '0' * {width + idle - sets.WIDTHS['w']})"
        results.append(case.check("check_triple", states, "circuit", states, **options))
        program = _with_idle_qubit(case, width, program, may_reset=bool(options))
    return _require_agreement(*results)


def spellings(case):
    """A spec means the same in Python and in text."""
    rng = case.rng
    names, w = ["x", "y"], sets.named("w")
    states = sets.ket([w, *map(sets.named, names), rng.choice("0*+") * rng.randint(1, 20)])
    states = sets.combined("@", states, sets.random_set(rng, rng.randint(1, 3), names))
    if rng.random() < 0.6:
        value = sets.operation(rng.choice(["//", ">>", "%", "+", "^"]), w, sets.constant(2 ** rng.randint(0, 9)))
        states = sets.where(
            states, sets.operation(rng.choice(["<", "!=", ">="]), value, sets.constant(rng.randrange(99)))
        )
    text = texts.as_text(case, states.text)
    if re.search(r"∩|intersect|\\ ", text):
        raise sets.UnusableError  # Their second set sees the names in a postcondition, and not in a precondition.
    try:
        case.check("check_triple", states.text, "cirq.I(q[0])", states.text)
    except InputError as error:
        raise sets.UnusableError from error  # The set is empty.
    result = case.check("check_triple", states.text, "cirq.I(q[0])", text)
    require_verdict(result.verdict != "refuted", "the text lacks a member")
    result = case.check("check_triple", text, "cirq.I(q[0])", states.text)
    require_verdict(result.verdict != "refuted", "the text has a member too many")
    return result.verdict


def binding(case):
    """Parameters may be left free, bound by the framework, or never be parameters at all."""
    rng = case.rng
    _, width, first, second = _wide_pair(case, ["rotation"] * rng.randint(1, 2), "clifford")
    languages, values = [rng.choice(["cirq", "qiskit", "qiskit", "qasm3"])], gadgets.any_values(rng)
    _write_both(case, width, first, second, languages=languages)
    free = case.check("check_equivalent", "first", "second")
    if free.verdict == "refuted":
        found = free.counterexample.values
        values = {
            name: found[name].real / math.pi if name in found else Fraction(0) for name in parameters(first + second)
        }
    write(case, "first", first, width, languages=languages, values=values, means=False)
    write(case, "second", bound(second, values), width, languages=languages, means=False)
    return _require_agreement(free, case.check("check_equivalent", "first", "second"))
