"""Cases of equivalence. A proof is held against many inputs, and a refutation against the input that it names."""

import math

import numpy as np

from tests.soundness import circuits, oracle, sets
from tests.soundness.case import require, require_verdict, tolerances, vector
from tests.soundness.oracle import Measure, Op, Runs, apply, length, steps
from tests.soundness.triples import precondition
from tests.soundness.writing import parameters, written


def some_inputs(rng, width):
    basis = list(np.eye(2**width, dtype=complex))
    generator = np.random.default_rng(rng.getrandbits(32))
    dense = generator.normal(size=(4, 2**width)) + 1j * generator.normal(size=(4, 2**width))
    return [*rng.sample(basis, min(8, len(basis))), *[state / length(state) for state in dense]]


def arranged(states, order):
    """Qubit i of the result is qubit order[i]."""
    return states.reshape([2] * len(order) + [-1]).transpose([*order, len(order)]).reshape(states.shape)


def instrument(program, order, kept, compared):
    """The Kraus operators by the values of the compared bits. Their axes are the kept qubits, garbage and the input."""
    size, operators = 2 ** len(order), {}
    kept_first = [order[qubit] for qubit in [*kept, *[qubit for qubit in range(len(order)) if qubit not in kept]]]
    for bits, branch in Runs().branches(program, np.eye(size)):
        outcome = tuple(bits.get(bit, 0) for bit in compared)
        operators.setdefault(outcome, []).append(arranged(branch, kept_first).reshape(2 ** len(kept), -1, size))
    return {outcome: np.concatenate(parts, axis=1) for outcome, parts in operators.items()}


def instrument_distance(a, b, state):
    nothing = np.zeros_like(next(iter(a.values())))
    parts = [
        oracle.mixture_distance(a.get(key, nothing) @ state, b.get(key, nothing) @ state) for key in a.keys() | b.keys()
    ]
    return math.hypot(*parts)


def _instruments(first, second, order, kept):
    compared = sorted({step.bit for step in steps([*first, *second]) if isinstance(step, Measure)})
    return instrument(first, range(len(order)), kept, compared), instrument(second, order, kept, compared)


def mixed_distance(first, second, state, order, kept):
    return instrument_distance(*_instruments(first, second, order, kept), state)


def operator_distance(a, b, up_to):
    if up_to is None:
        return np.linalg.norm(a - b, 2)
    angles = np.angle(np.linalg.eigvals(a.conj().T @ b))
    angles = np.sort(np.angle(np.exp(1j * (angles - angles[0]))))
    return 2 * math.sin(min(angles[-1] - angles[0], math.tau + 1e-9 - np.diff(angles).max(initial=0)) / 4)


def span_distance(a, b, basis, up_to):
    """The largest distance on a unit vector of the span, under the one phase that makes it least."""
    a, b = a @ basis, b @ basis

    def distance(angle):
        return np.linalg.norm(a - b * np.exp(1j * angle), 2)

    if up_to is None:
        return distance(0)
    centre = np.angle(np.vdot(b, a))
    reach = min(math.pi, 4 * distance(centre))
    for _ in range(16 * (reach > 1e-13)):
        reach /= 2
        centre = min([centre, centre - reach, centre + reach], key=distance)
    return distance(centre)


def members_of(inputs):
    return [member for member in sets.all_members(inputs, {}) if length(member) > 1e-9]


def witness(result, inputs, *, alone):
    """The counterexample's input: a member if each stands alone, and otherwise any superposition of them."""
    state = vector(result.counterexample.input)
    require(length(state) > 1e-9, "the counterexample's input is zero")
    if inputs is not None and alone:
        require(any(oracle.sine(state, m) < 1e-7 for m in members_of(inputs)), "the input is not one of the inputs")
    elif inputs is not None:
        require(oracle.lies_in(state, oracle.span(members_of(inputs))), "the input is not made of the inputs")
    return state


def judge_unitary(result, a, b, order, inputs, up_to, low, high):
    ordered, alone = arranged(b, order), up_to == "scale"

    def on(state, choose):
        # Whether the tolerance grows with the length of a member that stands alone is left open.
        u, v, size = a @ state, ordered @ state, choose(1, length(state)) if alone else length(state)
        return (oracle.distance_up_to_phase(u, v) if up_to else length(u - v)) / size

    def distance(choose):
        if inputs is None:
            return operator_distance(a, ordered, up_to)
        if alone:
            return max(on(member, choose) for member in members_of(inputs))
        return span_distance(a, ordered, oracle.span(members_of(inputs)), up_to)

    if result.verdict == "proved":
        require_verdict((apart := distance(max)) <= high, f"wrong proof: {apart} apart")
    elif result.verdict == "refuted":
        require_verdict((apart := distance(min)) > low, f"wrong refutation: {apart} apart")
        state, found = witness(result, inputs, alone=alone), result.counterexample
        require(length(vector(found.expected) - a @ state) < 1e-8, "`expected` is not the first circuit's output")
        require(length(vector(found.output) - b @ state) < 1e-8, "`output` is not the second circuit's output")
        require(on(state, min) > low, "the counterexample does not fail")


def _judge_mixed(case, result, first, second, order, kept, inputs, atol):
    (low, high), (a, b) = tolerances(result, atol), _instruments(first, second, order, kept)
    if result.verdict == "proved":
        for state in some_inputs(case.rng, len(order)) if inputs is None else members_of(inputs):
            distance = instrument_distance(a, b, state) / max(1, length(state))
            require_verdict(distance <= high + 5e-8, f"wrong proof: {distance} apart")
    elif result.verdict == "refuted":
        state = witness(result, inputs, alone=True)
        distance = instrument_distance(a, b, state) / min(1, length(state))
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
    judge_unitary(result, a, b, order, inputs, up_to, *tolerances(result, atol))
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
        judge_unitary(result, a, b, order, inputs, up_to, *tolerances(result, 1e-6))
    return result.verdict
