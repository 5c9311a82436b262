"""Cases with symbolic amplitudes. A proof is held against a grid of values, and a refutation against its own."""

import itertools

import numpy as np

from tests.soundness import circuits, oracle, sets
from tests.soundness.case import require, require_verdict, vector
from tests.soundness.oracle import Measure, apply, length
from tests.soundness.triples import Triple
from tests.soundness.writing import written

_GRID = [0, 1, -1, 0.6, 0.8j, 2 - 1j, -0.25 + 0.5j]
_TINY = 1e-12
# Each gives a margin, which is positive where it holds.
_CONSTRAINTS = {
    "a.real > 0": lambda a, b: a.real - _TINY,
    "a.real >= 0": lambda a, b: a.real + _TINY,
    "a.imag == 0": lambda a, b: _TINY - abs(a.imag),
    "a == b": lambda a, b: _TINY - abs(a - b),
    "b != 0": lambda a, b: abs(b) - _TINY,
    "abs(a) > abs(b)": lambda a, b: abs(a) - abs(b) - _TINY,
    "(a.real < 1) | (b.imag > 0)": lambda a, b: max(1 - a.real, b.imag) - _TINY,
    "~(a.real <= b.real)": lambda a, b: a.real - b.real - _TINY,
}
_COEFFICIENTS = {
    "a": lambda a, b: a,
    "b": lambda a, b: b,
    "(-a)": lambda a, b: -a,
    "(a + b)": lambda a, b: a + b,
    "(a * b)": lambda a, b: a * b,
    "(1j * b)": lambda a, b: 1j * b,
    "a.conjugate()": lambda a, b: a.conjugate(),
    "a.real": lambda a, b: a.real,
    "1": lambda a, b: 1,
}


def _text(terms, constraint):
    total = " + ".join(f"{coefficient} * {states.text}" for coefficient, states in terms)
    return f"({total}).where({constraint})" if constraint else f"({total})"


def _at(terms, constraint, a, b):
    names = frozenset().union(*[states.names for _, states in terms])

    def members(values, bound):
        if constraint and _CONSTRAINTS[constraint](a, b) <= 0:
            return []
        return [sets.cleaned(sum(_COEFFICIENTS[c](a, b) * states.members(values, bound)[0] for c, states in terms))]

    return sets.States("", names, members)


def bound_symbols(case):
    rng = case.rng
    width, gate_set = rng.randint(1, 3), rng.choice(["clifford", "exact", "exact", "reversible", "approximate"])
    names, program = rng.choice([[], [], ["y"]]), circuits.gates(rng, width, rng.randint(0, 5), gate_set)
    before = [(c, sets.ket(sets.pattern(rng, width, names, "0011+-"))) for c in ("a", rng.choice(["b", "(a + b)"]))]
    case.define(other=written(rng, width, program)[0])
    after = [(coefficient, sets.image(states, program, "other")) for coefficient, states in before]
    assumed, demanded = (rng.choice(list(_CONSTRAINTS)) if rng.random() < odds else None for odds in (0.4, 0.2))
    match rng.randrange(7):
        case 0 | 1:
            after[rng.randrange(2)] = rng.choice(list(_COEFFICIENTS)), rng.choice(after)[1]
        case 2:
            program = circuits.mutated(rng, program, width, gate_set)
        case 3:
            program = [*program, Measure(rng.randrange(width), 0)]
    up_to = rng.choice([None, None, "scale", None if oracle.has(program, Measure) else "global_phase"])
    case.define(circuit=written(rng, width, program)[0])
    result = case.check("check_triple", _text(before, assumed), "circuit", _text(after, demanded), up_to=repr(up_to))

    def demands(a, b):
        triple = Triple(_at(before, assumed, complex(a), complex(b)), program)
        # Under a factor, values that make the state zero leave nothing to check.
        rows = [row for row in triple.rows if length(row[1]) > 1e-9 or not (up_to == "scale" or triple.measures)]
        return triple, list(triple.demands(_at(after, demanded, complex(a), complex(b)), rows))

    if result.verdict == "proved":
        for a, b in rng.sample(list(itertools.product(_GRID, repeat=2)), 12):
            triple, wanted = demands(a, b)
            require_verdict(
                triple.meets(wanted, up_to, 1e-10 if result.exact else 1e-5), f"wrong proof: see a={a}, b={b}"
            )
    elif result.verdict == "refuted":
        found = result.counterexample
        triple, wanted = demands(found.values["a"], found.values.get("b", 0))
        start = vector(found.input)
        require(
            any(length(member - start) < 1e-9 for _, member in triple.inputs), "the input is not in the precondition"
        )
        require(not triple.meets(wanted, up_to, 1e-13), "the counterexample does not fail")
    return result.verdict


def free_symbols(case):
    """Symbols that only the postcondition names ask whether each output lies in a subspace."""
    rng = case.rng
    width = rng.randint(1, 3)
    program = circuits.gates(rng, width, rng.randint(0, 3), "clifford")
    pre = sets.ket(sets.pattern(rng, width, [], "01+*"))
    outputs = [apply(program, member) for member in sets.all_members(pre, {})]
    others = [sets.all_members(sets.ket(sets.pattern(rng, width, [], "01+")), {})[0] for _ in range(2)]
    others = [state / abs(state).max() for state in others]
    spanning = [
        rng.choice([(outputs[0] / outputs[0][abs(outputs[0]).argmax()]).round() + others[0], others[1]]),
        rng.choice([others[0], outputs[-1]]),
    ]
    post = f"c * {sets.single(rng, spanning[0]).text} + d * {sets.single(rng, spanning[1]).text}"
    case.define(circuit=written(rng, width, program)[0])
    result = case.check("check_triple", pre.text, "circuit", post)
    span = np.array(spanning).T
    outside = [o for o in outputs if length(span @ np.linalg.lstsq(span, o, rcond=1e-9)[0] - o) > 1e-9]
    if result.verdict == "proved":
        require_verdict(not outside, "wrong proof")
    elif result.verdict == "refuted":
        output = vector(result.counterexample.output)
        require(any(oracle.sine(output, state) < 1e-9 for state in outside), "the counterexample does not fail")
    return result.verdict
