"""Cases of triples on programs in any language, judged on the branch of each input in each history of outcomes."""

import cmath

import numpy as np

from tests.soundness import gadgets, oracle, sets
from tests.soundness.case import require, require_truth, require_verdict, require_warning, vector
from tests.soundness.gadgets import CLASSICAL, COHERENT, OBSERVING
from tests.soundness.languages import bound, write
from tests.soundness.oracle import Loop, Measure, Runs, length
from tests.soundness.triples import Triple, listing

_ROUNDING = 1e-10


def shares_factors(triple, post, tolerance, *, phase_only, any_length=False):
    """Whether each history has one factor, or one phase, that takes a member of `post` to the branch of every input."""
    members = [np.array(sets.all_members(post, values)) for values, _ in triple.inputs]
    if triple.measures and not any_length:  # A branch is normalised, to length one or to that of its input.
        sizes = [np.array([1, length(start)]) for _, start in triple.inputs]
        members = [
            rows[[abs(own - length(row)).min() <= tolerance for row in rows]]
            for rows, own in zip(members, sizes, strict=True)
        ]

    def factors(branch, rows):
        size = length(branch)
        if size < 1e-12:
            return None if phase_only else np.zeros(1)
        found = rows.conj() @ branch / (abs(rows) ** 2).sum(axis=1) if len(rows) else np.zeros(0)
        found = found[
            [length(branch - factor * row) <= tolerance * size for factor, row in zip(found, rows, strict=True)]
        ]
        return found / abs(found) if phase_only else found

    for branches in triple.histories:
        choices = [each for each in map(factors, branches, members) if each is not None]
        if not any(
            all((abs(each - factor) <= tolerance * abs(factor)).any() for each in choices) for factor in choices[0]
        ):
            return False
    return True


def _judge(case, result, triple, program, post, up_to, coherent, equal, atol):
    """A claim that is off by about `atol` may go either way here. The cases of `edges` look there."""
    shares = (coherent or up_to == "global_phase") if triple.measures else (coherent and up_to == "scale")
    if not shares:
        triple.judge(result, post, up_to, atol, equal=equal)
    elif result.verdict != "unknown":
        tolerance = 10 * atol if result.verdict == "proved" and not result.exact else _ROUNDING
        alone = triple.meets(list(triple.demands(post, triple.rows, equal=equal)), up_to, tolerance)
        holds = alone and shares_factors(triple, post, tolerance, phase_only=not coherent, any_length=up_to == "scale")
        if result.verdict == "proved":
            require_verdict(holds, "wrong proof")
        elif triple.runs.is_complete or len(result.counterexample.outcomes) < Runs.MOST_ROUNDS:
            # Under which phases `equal` reaches a member is left open.
            require_verdict(not holds or equal, "wrong refutation")
            _judge_counterexample(result.counterexample, triple, program)
    if result.verdict == "proved" and triple.runs.is_complete:
        is_blind = all(np.ptp(np.linalg.norm(branches, axis=1)) < _ROUNDING for branches in triple.histories)
        is_open = triple.measures and coherent is None and up_to is None and is_blind
        needed, allowed = (is_open and not shares_factors(triple, post, t, phase_only=True) for t in (1e-2, _ROUNDING))
        require_warning(result, needed=needed, allowed=allowed or oracle.has(program, Loop))


def _judge_counterexample(found, triple, program):
    if found.input is None:
        return
    start = vector(found.input)
    require(oracle.lies_in(start, oracle.span([m for _, m in triple.inputs])), "the input is not made of the inputs")
    if found.output is not None:
        output, branches = vector(found.output), Runs().branches(program, start)
        is_real = not length(output) or any(oracle.sine(output, branch) < 1e-6 for _, branch in branches)
        require(is_real, "the counterexample's output is not the circuit's")
        if found.expected is not None:
            require(length(output - vector(found.expected)) > _ROUNDING, "the counterexample shows two equal states")


def _by_lookup(names, listed):
    """As a user states a classical function with phases, if the states are that."""
    if any(abs(length(state) - 1) > 1e-13 for _, state in listed):
        return None
    places = [int(abs(state).argmax()) for _, state in listed]
    peaks = [state[place] for place, (_, state) in zip(places, listed, strict=True)]
    turns = [round(cmath.phase(peak) * 4 / cmath.pi) % 8 for peak in peaks]
    keys = sets.assignments(names)
    if not names or [values for values, _ in listed] != keys:
        return None
    if any(abs(peak - oracle.turn(turn / 4)) > 1e-13 for peak, turn in zip(peaks, turns, strict=True)):
        return None
    key, width = f"concat({', '.join(sorted(names))})", len(listed[0][1]).bit_length() - 1
    text = f"phase({key}.lookup({turns}, 3), 8) * " * any(turns) + f"ket({key}.lookup({places}, {width}))"
    return sets.States(f"({text})", names, lambda v, _: [listed[keys.index({name: v[name] for name in names})][1]])


def _postcondition(rng, pre, plain, data, width):
    """What the plain program does to the data, and sometimes with its phases forgotten."""
    rows = Triple(pre, plain).rows
    listed = [(values, sets.cleaned(output.reshape(2**data, -1)[:, 0] / length(output))) for values, _, output in rows]
    if rng.random() < 0.15:
        peaks = [state[abs(state).round(9).argmax()] for _, state in listed]
        listed = [(values, state * abs(peak) / peak) for (values, state), peak in zip(listed, peaks, strict=True)]
    if rng.random() < 0.1:
        lengths = rng.choice([[2], [1, 2]])
        listed = [(values, state * rng.choice(lengths)) for values, state in listed]
    post = _by_lookup(pre.names, listed) or listing(rng, listed)
    return post if width == data else sets.combined("@", post, sets.ket([rng.choice("000*") * (width - data)]))


def _precondition(rng, data, width):
    parts = [sets.named(name) for name in ["y", "x", "xy"][data - 1]]
    if rng.random() < 0.25:
        parts = sets.pattern(rng, data, rng.choice([[], ["y"]]), "**01+-")
    return sets.ket([*parts, "0" * (width - data)])


def _check(case, kinds, values=None):
    rng = case.rng
    data, atol = rng.choice([1, 2, 2, 2, 3]), rng.choice([1e-6, 1e-6, 1e-4])
    width, pair = gadgets.pair(rng, data, kinds)
    pre, program = _precondition(rng, data, width), pair.fancy
    post = _postcondition(rng, pre, bound(pair.plain, values or {}), data, width)
    if rng.random() < 0.5:
        miss, program = gadgets.near_miss(rng, program, data, width, pair.bits)
        case.topic = case.topic or miss
    options = {"up_to": rng.choice([None, None, None, "global_phase", "global_phase", "scale"])}
    options["coherent"] = rng.choice([None, None, None, False, True, True])
    options["equal"] = True if {"retry", "loop"}.isdisjoint(kinds) and rng.random() < 0.15 else None
    if rng.random() < 0.15:
        program = [*program, *[Measure(qubit, pair.bits + 1 + qubit) for qubit in range(rng.randint(1, data))]]
        options["drop_final_measurements"] = rng.random() < 0.8
    order = rng.sample(range(width), width) if rng.random() < 0.15 else list(range(width))
    meaning = write(case, "circuit", gadgets.moved(program, order), width, values=values)
    program = gadgets.moved(meaning.program, np.argsort(order).tolist())
    if options.get("drop_final_measurements"):
        program = oracle.without(program, oracle.final_measurements(program))
    triple, given = Triple(pre, program), {key: repr(value) for key, value in options.items() if value is not None}
    if len(triple.rows) > 64:
        raise sets.UnusableError
    if order != sorted(order):
        given["qubits"] = f"[q[i] for i in {order}]" if meaning.language == "cirq" else order
    result = case.check("check_triple", pre.text, "circuit", post.text, **given, atol=atol)
    _judge(case, result, triple, program, post, options["up_to"], options["coherent"], bool(options["equal"]), atol)
    return result.verdict


def measuring_programs(case):
    kinds = case.rng.choices([*COHERENT * 2, *CLASSICAL, *OBSERVING, "peek", "retry"], k=case.rng.choice([1, 1, 2]))
    return _check(case, kinds)


def classical_control(case):
    return _check(case, case.rng.choices(CLASSICAL, k=case.rng.randint(1, 2)))


def bound_parameters(case):
    kinds = ["rotation", *case.rng.choices(["rotation", "loop", "hop"], k=case.rng.randint(0, 1))]
    return _check(case, kinds, gadgets.any_values(case.rng))


def symbolic_states(case):
    """A branch that takes every superposition to a multiple of its member has one factor, so options change nothing."""
    rng = case.rng
    data, gate_set = rng.randint(1, 2), rng.choice(["reversible", "clifford", "exact"])
    width, pair = gadgets.pair(rng, data, [rng.choice(COHERENT)], gate_set=gate_set)
    program = gadgets.near_miss(rng, pair.fancy, data, width, pair.bits)[1] if rng.random() < 0.5 else pair.fancy
    program = write(case, "circuit", program, width).program
    kets = [sets.ket([f"{value:0{data}b}", "0" * (width - data)]) for value in rng.sample(range(2**data), 2)]
    starts = np.array([ket.members({}, ())[0] for ket in kets]).T
    wanted = sum(branch for _, branch in Runs().branches(pair.plain, starts))
    if not oracle.has(program, Measure | oracle.Reset):
        raise sets.UnusableError
    post = " + ".join(f"{name} * {sets.single(rng, state).text}" for name, state in zip("ab", wanted.T, strict=True))
    options = rng.choice([{}, {"coherent": True}, {"up_to": "'global_phase'"}, {"up_to": "'scale'"}])
    result = case.check("check_triple", f"a * {kets[0].text} + b * {kets[1].text}", "circuit", post, **options)
    return require_truth(
        result, all(oracle.sine(wanted, branch) < 1e-9 for _, branch in Runs().branches(program, starts))
    )


def endless_loops(case):
    """Anything holds after a loop that never exits, and the proof is weak."""
    rng = case.rng
    attempt, value = [gadgets.gate(rng.choice("zzshx"), 0), Measure(0, 0)], rng.randint(0, 1)
    program = write(case, "circuit", [Measure(0, 0), Loop(0, value, attempt)], 1).program
    pre, post = (sets.ket([rng.choice(characters)]) for characters in (f"{value}", "01+"))
    result = case.check("check_triple", pre.text, "circuit", post.text)
    rows = Triple(pre, program).rows
    require_warning(result, needed=not rows, allowed=not rows)
    return require_truth(result, all(oracle.sine(output, *post.members({}, ())) < 1e-9 for *_, output in rows))
