"""Cases of equivalence. A proof is held against many inputs, and a refutation against the input that it names."""

import itertools
import math

import numpy as np

from tests.soundness import circuits, oracle, sets
from tests.soundness.case import require, tolerances, vector
from tests.soundness.oracle import Measure, Op, Runs, apply, length
from tests.soundness.triples import precondition
from tests.soundness.writing import parameters, steps, written


def some_inputs(rng, width):
    basis = list(np.eye(2**width, dtype=complex))
    generator = np.random.default_rng(rng.getrandbits(32))
    dense = generator.normal(size=(4, 2**width)) + 1j * generator.normal(size=(4, 2**width))
    return [*rng.sample(basis, min(8, len(basis))), *[state / length(state) for state in dense]]


def _arranged(states, order):
    """Qubit i of the result is qubit order[i]."""
    return states.reshape([2] * len(order) + [-1]).transpose([*order, len(order)]).reshape(states.shape)


def _mixtures(program, state, order, kept, compared):
    """By the values of the compared bits, a matrix whose rows are the kept qubits and whose columns are garbage."""
    columns = {}
    for bits, branch in Runs().branches(program, state):
        arranged = _arranged(branch, [order[q] for q in [*kept, *[q for q in range(len(order)) if q not in kept]]])
        columns.setdefault(tuple(bits.get(bit, 0) for bit in compared), []).append(arranged.reshape(2 ** len(kept), -1))
    return {outcome: np.hstack(parts) for outcome, parts in columns.items()}


def _written_bits(program):
    return {step.bit for step in steps(program) if isinstance(step, Measure)}


def mixed_distance(first, second, state, order, kept):
    compared = sorted(_written_bits(first) & _written_bits(second))
    a, b = _mixtures(first, state, range(len(order)), kept, compared), _mixtures(second, state, order, kept, compared)
    nothing = np.zeros((2 ** len(kept), 1))
    return math.hypot(
        *[oracle.mixture_distance(a.get(key, nothing), b.get(key, nothing)) for key in a.keys() | b.keys()]
    )


def operator_distance(a, b, up_to):
    if up_to is None:
        return np.linalg.norm(a - b, 2)
    angles = np.angle(np.linalg.eigvals(a.conj().T @ b))
    angles = np.sort(np.angle(np.exp(1j * (angles - angles[0]))))
    return 2 * math.sin(min(angles[-1] - angles[0], math.tau + 1e-9 - np.diff(angles).max(initial=0)) / 4)


def _agree(a, b, states, up_to, tolerance):
    """On each state, where `a` and `b` are matrices."""
    pairs = [(a @ state, b @ state, tolerance * scale) for state, scale in states]
    if up_to == "global_phase":
        return oracle.share_a_phase([[arc] if (arc := oracle.phases_within(*pair)) else [] for pair in pairs])
    return all((oracle.distance_up_to_phase(u, v) if up_to else length(u - v)) <= reach for u, v, reach in pairs)


def _members(inputs):
    return [member for member in sets.all_members(inputs, {}) if length(member) > 1e-9]


def _witness(result, inputs):
    state = vector(result.counterexample.input)
    require(length(state) > 1e-9, "the counterexample's input is zero")
    if inputs is not None:
        members = _members(inputs)
        sums = [u + v for u, v in itertools.combinations(members, 2)]
        span = np.array(members).T
        in_span = length(span @ np.linalg.lstsq(span, state, rcond=None)[0] - state) < 1e-7
        require(in_span or any(oracle.sine(state, m) < 1e-7 for m in sums), "the input is not made of the inputs")
    return state


def _judge_unitary(result, a, b, order, inputs, up_to, atol):
    low, high = tolerances(result, atol)
    arranged = _arranged(b, order)

    def holds(tolerance, choose):
        if inputs is None:
            return operator_distance(a, arranged, up_to) <= tolerance
        # Whether the tolerance grows with an input's length is left open.
        return _agree(a, arranged, [(m, choose(1, length(m))) for m in _members(inputs)], up_to, tolerance)

    if result.verdict == "proved":
        require(holds(high, max), "WRONG PROOF")
    elif result.verdict == "refuted":
        require(not holds(low, min), "wrong refutation")
        state, found = _witness(result, inputs), result.counterexample
        require(length(vector(found.expected) - a @ state) < 1e-8, "`expected` is not the first circuit's output")
        require(length(vector(found.output) - b @ state) < 1e-8, "`output` is not the second circuit's output")
        agrees = _agree(a, arranged, [(state, min(1, length(state)))], up_to, low)
        require(not agrees, "the counterexample does not fail")


def _judge_mixed(case, result, first, second, order, kept, inputs, atol):
    low, high = tolerances(result, atol)
    if result.verdict == "proved":
        for state in some_inputs(case.rng, len(order)) if inputs is None else _members(inputs):
            distance = mixed_distance(first, second, state, order, kept) / max(1, length(state))
            require(distance <= high + 5e-8, f"WRONG PROOF: {distance} apart")
    elif result.verdict == "refuted":
        state = _witness(result, inputs)
        require(inputs is None or any(oracle.sine(state, m) < 1e-7 for m in _members(inputs)), "not one of the inputs")
        distance = mixed_distance(first, second, state, order, kept) / min(1, length(state))
        require(distance > low, f"the counterexample does not fail: {distance} apart")


def random_pair(rng, width, count, gate_set, atol):
    first = circuits.gates(rng, width, count, gate_set)
    second = circuits.rewritten(rng, first, width, gate_set)
    draw = rng.random()
    if draw < 0.35:
        second = circuits.mutated(rng, second, width, gate_set)
    elif draw < (0.75 if gate_set == "approximate" else 0.42):
        second = circuits.nudged(rng, second, width, circuits.near(rng, atol))
    return first, second


def _options(rng, width, second):
    """Draws `inputs` and `permutation`, and changes the second circuit in ways that they may excuse."""
    options, order, inputs = {}, list(range(width)), None
    if rng.random() < 0.4:
        zeros = [qubit for qubit in range(width) if rng.random() < 0.4]
        inputs = sets.ket(["".join("0" if qubit in zeros else "*" for qubit in range(width))])
        if rng.random() < 0.4 or width - len(zeros) > 5:
            inputs = precondition(rng, width, rng.choice([[], ["x"]]), most=12)
        options["inputs"] = inputs.text
        if zeros and width > 1:
            control = rng.choice(zeros)
            target = rng.choice([qubit for qubit in range(width) if qubit != control])
            second.insert(0, Op(rng.choice("xzht"), (target,), (), ((control, 1),)))
        if rng.random() < 0.3:
            second.insert(0, Op(rng.choice("zs"), (rng.randrange(width),)))
    if width > 1 and rng.random() < 0.3:
        for _ in range(rng.randint(1, 3)):
            i, j = rng.sample(range(width), 2)
            cut = rng.randint(0, len(second)) if all(isinstance(step, Op) for step in second) else len(second)
            exchange = [{i: j, j: i}.get(qubit, qubit) for qubit in range(width)]
            second[cut:] = [Op("swap", (i, j)), *circuits.moved(second[cut:], exchange)]
            order = [exchange[place] for place in order]
        options["permutation"] = order = rng.sample(order, width) if rng.random() < 0.1 else order
    return options, order, inputs


def ask(case, width, first, second, **options):
    case.define(**dict(zip(["first", "second"], written(case.rng, width, first, second), strict=True)))
    return case.check("check_equivalent", "first", "second", **options)


def _unitary(case, width, count):
    rng = case.rng
    atol, up_to = rng.choice([1e-6, 1e-6, 1e-3, 1e-9]), rng.choice([None, "global_phase", "global_phase", "scale"])
    first, second = random_pair(rng, width, count, circuits.any_gate_set(rng), atol)
    options, order, inputs = _options(rng, width, second)
    measured = rng.sample(range(width), rng.randint(1, width)) if rng.random() < 0.1 else []
    ends = [Measure(qubit, qubit) for qubit in measured], [Measure(order[qubit], qubit) for qubit in measured]
    result = ask(case, width, first + ends[0], second + ends[1], up_to=repr(up_to), atol=atol, **options)
    a, b = apply(first, np.eye(2**width)), apply(second, np.eye(2**width))
    _judge_unitary(result, a, b, order, inputs, up_to, atol)
    return result.verdict


def small_circuits(case):
    return _unitary(case, case.rng.randint(1, 4), case.rng.randint(0, 10))


def larger_circuits(case):
    return _unitary(case, case.rng.randint(5, 7), case.rng.randint(8, 30))


def garbage(case):
    rng = case.rng
    width, gate_set, atol = rng.randint(2, 4), circuits.any_gate_set(rng), rng.choice([1e-6, 1e-3])
    first, second = random_pair(rng, width, rng.randint(0, 8), gate_set, atol)
    ignored = rng.sample(range(width), rng.randint(1, width - 1))
    second += circuits.moved(circuits.gates(rng, len(ignored), rng.randint(0, 3), gate_set), ignored)
    if rng.random() < 0.3:
        second.append(Op("x", (ignored[0],), (), ((rng.choice([q for q in range(width) if q != ignored[0]]), 1),)))
    options, order, inputs = _options(rng, width, second)
    up_to = repr(rng.choice(["global_phase", "scale"]))
    result = ask(case, width, first, second, ignore=ignored, up_to=up_to, atol=atol, **options)
    _judge_mixed(case, result, first, second, order, [q for q in range(width) if q not in ignored], inputs, atol)
    return result.verdict


def same_chances(case):
    rng = case.rng
    width, gate_set, atol = rng.randint(1, 4), circuits.any_gate_set(rng), rng.choice([1e-6, 1e-3])
    first, second = random_pair(rng, width, rng.randint(0, 8), gate_set, atol)
    measured = rng.sample(range(width), rng.choice([width, rng.randint(1, width)]))
    for op in circuits.gates(rng, width, 4, gate_set):
        if op.name in ("z", "s", "t", "p", "rz", "rzz") or set(op.targets).isdisjoint(measured):
            second.append(op)
    options, order, inputs = _options(rng, width, second)
    ends = [Measure(qubit, qubit) for qubit in measured], [Measure(order[qubit], qubit) for qubit in measured]
    shown = ([], []) if len(measured) == width and rng.random() < 0.5 else ends
    result = ask(case, width, first + shown[0], second + shown[1], up_to="'measurement'", atol=atol, **options)
    _judge_mixed(case, result, first + ends[0], second + ends[1], order, [], inputs, atol)
    return result.verdict


def dynamic_circuits(case):
    rng = case.rng
    width, gate_set = rng.randint(1, 3), rng.choice(["clifford", "exact", "reversible", "approximate"])
    first = circuits.dynamic(rng, width, rng.randint(1, 7), gate_set, has_else=rng.random() < 0.6)
    # Cirq keeps every measurement of a key, and OpenQASM the last.
    written_twice = len([step for step in steps(first) if isinstance(step, Measure)]) > len(_written_bits(first))
    second = circuits.rewritten(rng, first, width, gate_set)
    if rng.random() < 0.4:
        second = circuits.mutated(rng, second, width, gate_set)
    if rng.random() < 0.5:
        index = rng.choice([index for index, step in enumerate(second) if isinstance(step, Measure | oracle.Reset)])
        second.insert(index + rng.randint(0, 1), Op(rng.choice("zst"), (second[index].qubit,)))
    # So that no measurement is final.
    first, second = ([*program, *[Op("h", (qubit,)) for qubit in range(width)]] for program in (first, second))
    if written_twice:
        first, second = ([*program, oracle.If(0, 0, [], [Op("z", (0,))] * 2)] for program in (first, second))
    options, order, inputs = _options(rng, width, second)
    ignored = rng.sample(range(width), rng.randrange(width)) if rng.random() < 0.2 else []
    result = ask(case, width, first, second, ignore=ignored or None, **options)
    _judge_mixed(case, result, first, second, order, [q for q in range(width) if q not in ignored], inputs, 1e-6)
    return result.verdict


def symbolic_angles(case):
    rng = case.rng
    width, up_to = rng.randint(1, 3), rng.choice([None, "global_phase"])
    first, second = random_pair(rng, width, rng.randint(1, 4), "symbolic", 1e-6)
    if len(parameters(first + second)) > 1 and len(second) > 8:
        raise sets.UnusableError  # The grid of values would take seconds.
    options, order, inputs = _options(rng, width, second)
    result = ask(case, width, first, second, up_to=repr(up_to), **options)
    for _ in range(4 if result else 1):
        values = {name: rng.uniform(-30, 30) for name in parameters(first + second)}
        values |= result.counterexample.values if result.counterexample else {}
        a, b = apply(first, np.eye(2**width), values), apply(second, np.eye(2**width), values)
        _judge_unitary(result, a, b, order, inputs, up_to, 1e-6)
    return result.verdict
