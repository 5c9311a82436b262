"""Cases on dozens of qubits, judged on sparse states and on Python's ints."""

import math
from itertools import pairwise

import numpy as np

from tests.soundness import circuits, sets
from tests.soundness.case import require, require_verdict, tolerances
from tests.soundness.oracle import Op, apply, apply_sparsely
from tests.soundness.writing import written


def _sparse_distance(first, second):
    return math.hypot(*[abs(first.get(string, 0) - second.get(string, 0)) for string in first.keys() | second.keys()])


def _around_a_hub(rng, width):
    """A chain keeps the qubits in a line, and then one of them meets all the others, as an oracle's target does."""
    gate_set, hub = rng.choice(["exact", "exact", "approximate"]), rng.choice([0, width - 1, rng.randrange(width)])
    others = [qubit for qubit in range(width) if qubit != hub]
    program = [Op("h", (qubit,)) for qubit in [hub, rng.choice(others)]]
    program += [Op("x", (qubit + 1,), (), ((qubit, 1),)) for qubit in range(width - 1)]
    for qubit, following in pairwise(others):
        controls = ((qubit, rng.randint(0, 1)), (following, 1))[: rng.randint(1, 2)]
        options = [Op(rng.choice("xxyzt"), (hub,), (), controls), Op("x", (qubit,), (), ((hub, 1),))]
        program += [rng.choice(options), *[Op(rng.choice("xs"), (qubit,))] * (rng.random() < 0.2)]
    return program + circuits.gates(rng, width, 3, gate_set)


def triples(case):
    rng = case.rng
    width = rng.randint(27, 40)
    program, pattern = _around_a_hub(rng, width), rng.choices(["'0'", "'1'", "'0'", "y", "x[0]", "~x[1]"], k=width)
    cases = [{"x": x, "y": y} for x in (0, 1, 3) for y in (0, 1)]

    def start(values):
        digits = {"y": values["y"], "x[0]": values["x"] >> 1, "~x[1]": ~values["x"] & 1, "'0'": 0, "'1'": 1}
        return {"".join(str(digits[part]) for part in pattern): 1 + 0j}

    wanted = [apply_sparsely(program, start(values)) for values in cases]
    post = " | ".join(
        f"{sets.sum_text(state)}.where(concat(x, y) == {2 * values['x'] + values['y']})"
        for values, state in zip(cases, wanted, strict=True)
    )
    if rng.random() < 0.5:
        program = circuits.mutated(rng, program, width, "exact")
    case.define(circuit=written(rng, width, program)[0])
    result = case.check("check_triple", f"ket({', '.join(pattern)}).where(concat(x, y) >> 1 != 2)", "circuit", post)
    outputs, (low, high) = [apply_sparsely(program, start(values)) for values in cases], tolerances(result, 1e-6)
    if result.verdict == "proved":
        require_verdict(max(map(_sparse_distance, outputs, wanted)) <= high, "wrong proof")
    elif result.verdict == "refuted":
        found = result.counterexample
        index = cases.index(dict(found.values))
        require(_sparse_distance(found.input.amplitudes(), start(cases[index])) < 1e-9, "the input is not the values'")
        require(_sparse_distance(found.output.amplitudes(), outputs[index]) < 1e-9, "the output is not the circuit's")
        require(_sparse_distance(outputs[index], wanted[index]) > low, "the counterexample does not fail")
    return result.verdict


def equivalences(case):
    """Too wide for matrices. The circuits are products over small groups of qubits, or differ in one such group."""
    rng = case.rng
    groups, gate_set = rng.randint(4, 9), rng.choice(["reversible", "clifford", "exact", "dyadic", "approximate"])
    width = 3 * groups
    places, faulty = rng.sample(range(width), width), rng.randrange(2 * groups)
    first, second, distance = [], [], 0
    for group in range(groups):
        a = circuits.gates(rng, 3, 3, gate_set)
        b = circuits.rewritten(rng, a, 3, gate_set)
        if group == faulty:
            b = circuits.mutated(rng, b, 3, gate_set)
            distance = np.linalg.norm(apply(a, np.eye(8)) - apply(b, np.eye(8)), 2)
        first += circuits.moved(a, places[3 * group :])
        second += circuits.moved(b, places[3 * group :])
    start, end = (circuits.gates(rng, width, 8, "reversible") for _ in range(2))
    first, second = [*start, *first, *end], [*circuits.rewritten(rng, start, width, "reversible"), *second, *end]
    case.define(**dict(zip(["first", "second"], written(rng, width, first, second), strict=True)))
    result = case.check("check_equivalent", "first", "second", up_to="None")
    low, high = tolerances(result, 1e-6)
    require_verdict(result.verdict != "proved" or distance <= high, "wrong proof")
    require_verdict(result.verdict != "refuted" or distance > low, "wrong refutation")
    return result.verdict


def arithmetic(case):
    """A deep expression on named values against its table, which has one wrong entry half of the time."""
    rng = case.rng
    value = sets.word(rng, ["x", "y", "z"], 3)
    table = [value.value(values) for values in sets.assignments("xyz")]
    wrong = rng.randrange(2 * len(table))
    if wrong < len(table):
        table[wrong] ^= 1 << rng.randrange(value.width)
    case.define(circuit=written(rng, 5 + value.width, [])[0])
    post = f"ket(x, y, z, concat(x, y, z).lookup({table}, {value.width}))"
    result = case.check("check_triple", f"ket(x, y, z, {value.text})", "circuit", post)
    require_verdict(result.verdict != "proved" or wrong >= len(table), "wrong proof")
    if result.verdict == "refuted":
        require(sets.assignments("xyz").index(dict(result.counterexample.values)) == wrong, "false counterexample")
    return result.verdict
