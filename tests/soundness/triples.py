"""Cases of triples between sets that can be listed."""

import numpy as np

from tests.soundness import circuits, oracle, sets
from tests.soundness.case import require, require_verdict, tolerances, vector
from tests.soundness.oracle import Measure, Op, Reset, Runs, While, has, length, steps
from tests.soundness.writing import written


def _shrinking(size):
    """The tolerance shrinks with a very short state."""
    return min(1, max(size, 1e-9) / 1e-3)


class Triple:
    """The oracle's view of a precondition and a program. Each row has values, an input and one of its outputs."""

    def __init__(self, pre, program):
        self.pre, self.runs = pre, Runs()
        self.measures = has(program, Measure | Reset)
        self.inputs = [(values, m) for values in sets.assignments(pre.names) for m in pre.members(values, ())]
        if has(program, While) or not self.inputs:
            self.rows = [(v, m, output) for v, m in self.inputs for _, output in self.runs.branches(program, m)]
            return
        self.histories = [
            outputs.T for _, outputs in self.runs.branches(program, np.array([m for _, m in self.inputs]).T)
        ]
        """For each history of outcomes, the branch of each input."""
        rows = [(v, m, outputs[index]) for index, (v, m) in enumerate(self.inputs) for outputs in self.histories]
        self.rows = [(v, m, output) for v, m, output in rows if not self.measures or length(output) > 1e-12 * length(m)]

    def any_up_to(self, rng):
        """A phase shared through measurements is left to the cases of coherence."""
        up_to = rng.choice([None, None, "global_phase", "scale"])
        return None if self.measures and up_to == "global_phase" else up_to

    def shown(self, output):
        return output / length(output) if self.measures else output

    def _distance(self, start, output, member, up_to):
        if up_to == "scale":
            return oracle.sine(output, member)
        if self.measures:
            sizes = (1, length(start))
            return min(oracle.distance_up_to_phase(self.shown(output) * s, member) / _shrinking(s) for s in sizes)
        return length(output - member) / _shrinking(length(output))

    def demands(self, post, rows, *, equal=False):
        """Lists of (input, output, member of the postcondition). In each list one must match."""
        cache = {}
        for values, start, output in rows:
            if (key := tuple(values.items())) not in cache:
                cache[key] = sets.all_members(post, values)
            yield [(start, output, member) for member in cache[key]]
        for values, _ in self.inputs if equal else ():
            yield from (self.reaching(post, values, member) for member in sets.all_members(post, values))

    def reaching(self, post, values, member):
        shared = post.names & self.pre.names
        return [(s, output, member) for own, s, output in self.rows if all(own[n] == values[n] for n in shared)]

    def meets(self, demands, up_to, tolerance, noise=0.0):
        """`noise` is the oracle's own rounding, which normalising a rare branch magnifies."""
        if up_to == "global_phase" and not self.measures:
            arcs = [[oracle.phases_within(o, m, tolerance * _shrinking(length(o))) for _, o, m in d] for d in demands]
            return oracle.share_a_phase([[arc for arc in each if arc] for each in arcs])

        def matches(start, output, member):
            slack = noise * length(start) / length(output) if self.measures else 0.0
            return self._distance(start, output, member, up_to) <= tolerance + slack

        return all(any(matches(*match) for match in each) for each in demands)

    def judge(self, result, post, up_to, atol, *, equal=False):
        low, high = tolerances(result, atol)
        demands = list(self.demands(post, self.rows, equal=equal))
        if result.verdict == "proved":
            require_verdict(self.meets(demands, up_to, high, noise=1e-16), "wrong proof")
        elif result.verdict == "refuted" and self.runs.is_complete:
            require_verdict(not self.meets(demands, up_to, low), "wrong refutation")
            self._judge_counterexample(result, post, up_to, low)

    def _judge_counterexample(self, result, post, up_to, tolerance):
        found = result.counterexample
        output = vector(found.output)
        # Under one global phase a member may fail only in company, which the report then says.
        alone = "no one global phase" not in str(result)
        if found.input is None:
            fitting = [v for v, _ in self.inputs if all(found.values.get(n, v[n]) == v[n] for n in v)]
            fitting = [v for v in fitting if any(length(output - m) < 1e-9 for m in sets.all_members(post, v))]
            require(fitting, "the unreached state is not in the postcondition")
            # The phase under which it is unreached is one that fits the outputs.
            demands = [*self.demands(post, self.rows), *[self.reaching(post, values, output) for values in fitting]]
        else:
            start = vector(found.input)
            rows = [row for row in self.rows if length(row[1] - start) < 1e-9]
            rows = [
                row for row in rows if all(found.values.get(name, value) == value for name, value in row[0].items())
            ]
            require(rows, "the counterexample's input is not in the precondition")
            distance = oracle.distance_up_to_phase if self.measures else lambda a, b: length(a - b)
            # Normalising a rare branch magnifies rounding.
            noise = [1e-7 + self.measures * 1e-12 * length(row[1]) / (length(row[2]) or 1) for row in rows]
            rows = [row for row, most in zip(rows, noise, strict=True) if distance(self.shown(row[2]), output) < most]
            require(rows, "the counterexample's output is not the circuit's")
            demands = list(self.demands(post, rows))
        require(not (alone and self.meets(demands, up_to, tolerance)), "the counterexample does not fail")


def precondition(rng, width, names, most=24):
    while True:
        pre = sets.random_set(rng, width, names, rng.choice([0, 1, 2, 2, 3]) if width < 6 else 1)
        try:
            members = sets.all_members(pre, {})
        except sets.UnusableError:
            continue
        if len(members) <= most and any(length(member) > 1e-9 for member in members):
            return pre


def _spoiled(rng, listed, atol):
    """Takes and returns pairs of values and a state."""
    listed, index = list(listed), rng.randrange(len(listed))
    values, state = listed[index]
    factor = rng.choice([-1, 1j, oracle.turn(1 / 4), 2, 0.6 + 0.8j, 0])
    noise = np.array([complex(rng.gauss(0, 1), rng.gauss(0, 1)) for _ in state])
    match rng.randrange(9):
        case 0 if len(listed) > 1:
            del listed[index]
        case 1:
            listed[index] = values, state * factor
        case 2 | 3:
            listed = [(values, state * factor) for values, state in listed]
        case 4:
            listed[index] = values, state + noise * circuits.near(rng, atol) / length(noise)
        case 5:
            listed = [(v, s * np.exp(1j * rng.choice([-1, 1]) * circuits.near(rng, atol))) for v, s in listed]
        case 6:
            listed[index] = rng.choice(listed)[0], state
        case 7:
            listed.append((values, state[::-1]))
        case _:
            listed[index] = values, state * np.where(np.arange(len(state)) == rng.randrange(len(state)), factor, 1)
    return listed


def listing(rng, listed):
    """The set of these states, each tied to its values or not."""
    kept = [name for name in listed[0][0] if rng.random() < 0.8]
    distinct = {(*[v[n] for n in kept], *(s.round(12) + 0)): ({n: v[n] for n in kept}, s) for v, s in listed}.values()
    if not kept and len(listed[0][1]) <= 32 and rng.random() < 0.4:
        return sets.as_automaton([state for _, state in distinct])
    return sets.union([sets.having(sets.single(rng, state), values) for values, state in distinct])


def _listed_post(rng, triple, atol):
    listed = [(values, triple.shown(output)) for values, _, output in triple.rows]
    if triple.measures and rng.random() < 0.3:
        listed = [(values, triple.shown(output) * length(start)) for values, start, output in triple.rows]
    listed = listed or [triple.inputs[0]]
    return listing(rng, _spoiled(rng, listed, atol) if rng.random() < 0.45 else listed)


def _decorated(rng, post, width, names):
    other = sets.random_set(rng, width, names, 1)
    options = [
        sets.union(rng.sample([post, other], 2)),
        sets.filtered(post, other, inside=False),
        sets.filtered(sets.union([other, post]), post, inside=True),
        sets.where(post, sets.condition(rng, names)) if names else post,
        sets.scaled(rng, post),
    ]
    return rng.choice(options) if rng.random() < 0.3 else post


def _check(case, width, triple, program, post, atol=1e-6, *, may_be_equal=True):
    rng = case.rng
    for values in sets.assignments(triple.pre.names):
        if len(sets.all_members(post, values)) > 400:
            raise sets.UnusableError
    # A difference uses a name that it does not show, which the oracle's `equal` would miss.
    equal = may_be_equal and rng.random() < 0.3 and not (triple.pre.names and "without" in post.text)
    up_to = triple.any_up_to(rng)
    case.define(circuit=written(rng, width, program)[0])
    result = case.check(
        "check_triple", triple.pre.text, "circuit", post.text, up_to=repr(up_to), equal=equal, atol=atol
    )
    triple.judge(result, post, up_to, atol, equal=equal)
    return result.verdict


def _straight(case, names):
    rng = case.rng
    width, gate_set = rng.choice([1, 2, 2, 3, 3, 4]), circuits.any_gate_set(rng)
    pre, program = precondition(rng, width, names), circuits.gates(rng, width, rng.randint(0, 8), gate_set)
    other = circuits.rewritten(rng, program, width, gate_set)
    if rng.random() < 0.3:
        other = circuits.mutated(rng, other, width, gate_set)
    match rng.randrange(6):
        case 0:
            program, post = program + circuits.inverse(other), pre
        case 1:
            case.define(other=written(rng, width, other)[0])
            post = sets.image(pre, other, "other")
        case 2 if width <= 2:
            program, post = program[:1], sets.random_set(rng, width, [*names, "z"])
        case _:
            post = _listed_post(rng, Triple(pre, program), 1e-6)
    return _check(case, width, Triple(pre, program), program, _decorated(rng, post, width, names and [*names, "z"]))


def plain_sets(case):
    return _straight(case, [])


def named_bits(case):
    return _straight(case, case.rng.choice([["x"], ["y"], ["x", "y"]]))


def automata(case):
    rng = case.rng
    width, gate_set = rng.randint(1, 4), circuits.any_gate_set(rng)
    pre, program = sets.automaton(rng, width), circuits.gates(rng, width, rng.randint(0, 6), gate_set)
    if not any(map(length, sets.all_members(pre, {}))):
        raise sets.UnusableError
    if rng.random() < 0.4:
        program += circuits.inverse(circuits.rewritten(rng, program, width, gate_set))
        program = circuits.mutated(rng, program, width, gate_set) if rng.random() < 0.4 else program
        post = pre
        pre = listing(rng, [({}, member) for member in sets.all_members(pre, {})]) if rng.random() < 0.5 else pre
    else:
        post = _listed_post(rng, Triple(pre, program), 1e-6)
    return _check(case, width, Triple(pre, program), program, _decorated(rng, post, width, []))


def near_tolerance(case):
    rng = case.rng
    width, atol = rng.randint(1, 4), rng.choice([1e-6, 1e-6, 1e-3, 1e-9, 0.05])
    pre = precondition(rng, width, rng.choice([[], ["x"]]), most=8)
    size = rng.choice([1] * 5 + [50, 2**-13] if atol == 1e-6 else [1])
    pre = pre if size == 1 else sets.mapped(f"({size} * {pre.text})", pre, lambda member, _: size * member)
    program = circuits.gates(rng, width, rng.randint(0, 8), rng.choice(["approximate", "exact"]))
    if rng.random() < 0.2:
        program.append(Measure(rng.randrange(width), 0))
    honest = Triple(pre, program)
    post = listing(rng, [(values, honest.shown(output)) for values, _, output in honest.rows])
    program = circuits.nudged(rng, program, width, circuits.near(rng, atol) * rng.choice([1, _shrinking(size) / size]))
    return _check(case, width, Triple(pre, program), program, post, atol)


def measurements(case):
    rng = case.rng
    width, gate_set = rng.randint(1, 4), rng.choice(["clifford", "clifford", "exact", "reversible", "approximate"])
    pre = precondition(rng, width, rng.choice([[], ["y"], ["x"]]), most=6)
    program = circuits.dynamic(rng, width, rng.randint(1, 9), gate_set, has_else=rng.random() < 0.6)
    post = _listed_post(rng, Triple(pre, program), 1e-6)
    if rng.random() < 0.25:
        program = circuits.mutated(rng, program, width, gate_set)
    return _check(case, width, Triple(pre, program), program, post)


def repeated_blocks(case):
    rng = case.rng
    width, gate_set = rng.randint(1, 4), rng.choice(["reversible", "clifford", "clifford", "exact"])
    block = circuits.gates(rng, width, rng.randint(1, 7), gate_set)
    if gate_set == "exact":
        frame = circuits.gates(rng, width, 3, "exact")
        block = [*frame, *circuits.gates(rng, width, 2, "clifford"), *circuits.inverse(frame)]
    ends = [circuits.gates(rng, width, rng.randint(0, 3), gate_set) for _ in range(2)]
    program = [*ends[0], *block * (200 // len(block) + rng.randint(1, 12)), *block[: rng.randint(0, 3)], *ends[1]]
    pre = precondition(rng, width, rng.choice([[], ["y"]]), most=4)
    post = _listed_post(rng, Triple(pre, program), 1e-6)
    if rng.random() < 0.3:
        program = circuits.mutated(rng, program, width, gate_set)
    return _check(case, width, Triple(pre, program), program, post)


def many_qubits(case):
    """Enough for the levels to be ordered, and for approximate states to be run as arrays."""
    rng = case.rng
    width, gate_set = rng.randint(7, 9), rng.choice(["approximate", "approximate", "clifford", "exact", "matrices"])
    pre, program = precondition(rng, width, rng.choice([[], ["y"]]), most=3), []
    for _ in range(3 if gate_set == "approximate" else 0):
        program += [Op("ry", (qubit,), (rng.random(),)) for qubit in range(width)]
        program += [Op("x", (q,), (), (((q + rng.randrange(1, width)) % width, 1),)) for q in range(width)]
    program += circuits.gates(rng, width, rng.randint(10, 30), gate_set)
    post = _listed_post(rng, Triple(pre, program), 1e-6)
    if rng.random() < 0.3:
        program = circuits.nudged(rng, program, width, circuits.near(rng, 1e-6))
    return _check(case, width, Triple(pre, program), program, post)


def _loop(rng, width, gate_set, bit, *, may_nest):
    qubit = rng.randrange(width)
    body = circuits.gates(rng, width, rng.randint(0, 3), gate_set)
    if rng.random() < 0.25:
        body += circuits.dynamic(rng, width, 2, gate_set)
    if may_nest and rng.random() < 0.1:
        body.append(_loop(rng, width, gate_set, rng.choice([bit, 0]), may_nest=False))
    body.insert(rng.randint(0, len(body)), Op(rng.choice("hhx"), (qubit,)))
    return While(Measure(qubit, bit), rng.randint(0, 1), body)


def loops(case):
    rng = case.rng
    width, gate_set = rng.randint(1, 3), rng.choice(["clifford", "clifford", "reversible"])
    pre = precondition(rng, width, rng.choice([[], ["y"]]), most=3)
    program = (
        circuits.dynamic(rng, width, 3, gate_set) if rng.random() < 0.3 else circuits.gates(rng, width, 3, "exact")
    )
    for _ in range(rng.choice([1, 1, 1, 2])):
        program += [_loop(rng, width, gate_set, rng.randrange(3), may_nest=True), circuits.gate(rng, width, gate_set)]
    if rng.random() < 0.3:
        program.append(oracle.If(rng.randrange(3), 1, circuits.gates(rng, width, 1, gate_set), []))
    honest = Triple(pre, program)
    if not honest.runs.is_complete or len(honest.rows) > 40:
        raise sets.UnusableError
    post, changed = _listed_post(rng, honest, 1e-6), rng.random() < 0.25
    reached = [honest.runs.at_loops.get(id(step)) for step in steps(program) if isinstance(step, While)]
    program = circuits.mutated(rng, program, width, gate_set) if changed else program
    triple = Triple(pre, program)
    if rng.random() < 0.5 or not all(reached):
        return _check(case, width, triple, program, post, may_be_equal=False)
    listed = [[({}, state / length(state)) for state in states] for states in reached]
    spoil = rng.random() < 0.3
    invariants = [listing(rng, _spoiled(rng, each, 0.1) if spoil else each) for each in listed]
    case.define(circuit=written(rng, width, program)[0])
    given = f"[{', '.join(invariant.text for invariant in invariants)}]"
    result = case.check("check_triple", pre.text, "circuit", post.text, invariants=given)
    # An invariant forgets the input and the classical bits, so a true triple may fail by it.
    if result.verdict == "proved":
        triple.judge(result, post, None, 1e-6)
        for loop, invariant in zip([s for s in steps(program) if isinstance(s, While)], invariants, strict=True):
            allowed = sets.all_members(invariant, {})
            for state in triple.runs.at_loops.get(id(loop), ()):
                require_verdict(any(oracle.sine(state, m) < 1e-6 for m in allowed), "wrong proof of an invariant")
    elif result.verdict == "refuted" and not (changed or spoil):
        require_verdict("fails on entry" not in str(result) or len(invariants) > 1, "wrong refutation of an invariant")
    return result.verdict


def set_questions(case):
    """`<=`, `count`, iteration and `run`, which users build their own checks from."""
    rng = case.rng
    width, names = rng.randint(1, 3), rng.choice([[], ["y"], ["x", "y"]])
    first, second = precondition(rng, width, names), precondition(rng, width, names)
    if rng.random() < 0.4:
        ops = circuits.gates(rng, width, 4, "exact")
        case.define(circuit=written(rng, width, ops)[0])
        first = sets.image(first, ops, "circuit")
    members = sets.all_members(first, {})
    if rng.random() < 0.6:
        second = sets.union(
            [second, listing(rng, [({}, member) for member in members[rng.randint(0, 1) :] or members])]
        )

    def within(states, others):
        return all(any(length(state - other) < 1e-9 for other in others) for state in states)

    included = case.evaluate(f"{first.text} <= {second.text}")
    require(included == within(members, sets.all_members(second, {})), f"<= says {included}")
    listed = list(map(vector, case.evaluate(f"list({first.text})")))
    require(within(listed, members) and within(members, listed), "iteration gives other members")
    count = sum(not within([member], members[:index]) for index, member in enumerate(members))
    require(case.evaluate(f"{first.text}.count()") == count == len(listed), f"there are {count} members")
    return "proved" if included else "refuted"
