"""Cases in which `atol` is set just beside the true distance, so that an error of a few percent in a bound shows."""

import numpy as np

from tests.soundness import circuits, oracle, sets
from tests.soundness.case import require_verdict
from tests.soundness.equivalences import ask, mixed_distance, operator_distance, some_inputs
from tests.soundness.oracle import Measure, Op, apply, length
from tests.soundness.triples import Triple, listing
from tests.soundness.writing import written

_SIZES = [1e-2, 1e-4, 1e-6, 1e-6, 1e-8, 4e-13]
_SIDES = [0.9, 0.98, 0.98, 1.05]
_ORACLE_ERROR = 1e-14


def _judge(result, atol, least, most):
    """The true distance lies from `least` to `most`."""
    if not result.exact:
        require_verdict(result.verdict != "proved" or least <= atol + _ORACLE_ERROR, f"wrong proof: {least} apart")
        require_verdict(result.verdict != "refuted" or most >= atol - _ORACLE_ERROR, f"wrong refutation: {most} apart")
    return result.verdict


def _least_tolerance(holds):
    low, high = 1e-14, 1.0
    while high > 1.002 * low:
        middle = (low * high) ** 0.5
        low, high = (low, middle) if holds(middle) else (middle, high)
    return low, high


def _displaced(rng, state, size):
    """By errors that are relative to each amplitude, or that fall where the state has none."""
    generator = np.random.default_rng(rng.getrandbits(32))
    noise = generator.normal(size=len(state)) + 1j * generator.normal(size=len(state))
    signs, hole = generator.choice([-1, 1], len(state)), abs(state) < 1e-14
    step = rng.choice([state, 1j * state, signs * state, 1j * signs * state, noise * state, noise * hole, noise])
    step = step + rng.choice([0, 0.3, 1]) * hole * length(step) / max(1, length(hole * 1.0))
    return state + size * length(state) * step / (length(step) or 1)


def triples(case):
    rng = case.rng
    width, size = rng.randint(1, 3), rng.choice(_SIZES)
    pre = sets.ket([sets.named("y"), "".join(rng.choices("0+", k=width - 1))][:width])
    factor = rng.choice(["1", "1", "3", "0.25", "2**-13", "(1 + 5 * phase(y, 2) + 5)"][: 6 if size > 1e-7 else 2])
    sizes = {"1": (1, 1), "3": (3, 3), "0.25": (0.25, 0.25), "2**-13": (2**-13, 2**-13)}.get(factor, (11, 1))
    pre = sets.mapped(f"({factor} * {pre.text})", pre, lambda member, values: sizes[values["y"]] * member)
    program = [*circuits.gates(rng, width, rng.randint(0, 3), "approximate"), Op("p", (0,), (rng.random(),))]
    program += [Measure(rng.randrange(width), 0)] * (rng.random() < 0.25)
    triple = Triple(pre, program)
    up_to, keeps_length = triple.any_up_to(rng), rng.random() < 0.5
    rows = [(v, triple.shown(o) * (length(s) if triple.measures and keeps_length else 1)) for v, s, o in triple.rows]
    turn = oracle.turn(rng.random()) if up_to else 1
    post = listing(rng, [(v, turn * _displaced(rng, state, size * rng.choice([0.1, 1, 1]))) for v, state in rows])
    demands = list(triple.demands(post, triple.rows))
    least, most = _least_tolerance(lambda tolerance: triple.meets(demands, up_to, tolerance))
    if most < 1e-13:
        raise sets.UnusableError
    case.define(circuit=written(rng, width, program)[0])
    atol = least * (rng.choice(_SIDES) if size > 1e-9 else 0.6)
    result = case.check("check_triple", pre.text, "circuit", post.text, up_to=repr(up_to), atol=atol)
    return _judge(result, atol, least, most)


def equivalences(case):
    rng = case.rng
    width, up_to = rng.randint(1, 3), rng.choice([None, "global_phase"])
    first = [*circuits.gates(rng, width, rng.randint(0, 5), "approximate"), Op("ry", (0,), (rng.random(),))]
    second = circuits.nudged(rng, circuits.rewritten(rng, first, width, "exact"), width, rng.choice(_SIZES[:-1]))
    options = {"up_to": repr(up_to)}
    if width > 1 and rng.random() < 0.3:
        options["ignore"], kept, most = [0], range(1, width), 2
        least = max(mixed_distance(first, second, state, range(width), kept) for state in some_inputs(rng, width))
        least -= 3e-8
    else:
        least = most = operator_distance(apply(first, np.eye(2**width)), apply(second, np.eye(2**width)), up_to)
    if least < 1e-9:
        raise sets.UnusableError
    atol = float(least) * (0.98 if "ignore" in options else rng.choice(_SIDES))
    return _judge(ask(case, width, first, second, atol=atol, **options), atol, least, most)
