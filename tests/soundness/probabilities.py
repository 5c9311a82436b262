"""Cases of claims on probabilities."""

from fractions import Fraction

import numpy as np

from tests.soundness import circuits, sets
from tests.soundness.case import MismatchError, require, require_verdict, vector
from tests.soundness.oracle import Runs, length
from tests.soundness.triples import precondition
from tests.soundness.writing import written


def _chance(pattern, values, start, branches):
    fits = sum(sets.ket(pattern).members(values, ())).real
    return sum(fits @ abs(branch) ** 2 for branch in branches) / length(start) ** 2


def _holds(chance, relation, bound, slack, leeway):
    """A strict comparison gets no slack. `leeway` stands for the oracle's rounding, and decides a tie."""
    reach = leeway + (slack if "=" in relation else 0)
    return ("<" in relation or chance >= bound - reach) and (">" in relation or chance <= bound + reach)


def _slack(relation, bound, atol):
    shrunk = min(atol * min(1, bound / 1e-3), bound / 2) if bound else atol
    return max(shrunk, atol**2) if relation == "<=" else shrunk


def _comparison(rng, width, names, rows, atol):
    pattern, relation = sets.pattern(rng, width, names, "01**"), rng.choice(["==", ">=", ">=", "<=", ">", "<"])
    chances = [_chance(pattern, {"z": 1, **values}, start, branches) for values, start, branches in rows]
    bound = (min if ">" in relation else max)(chances)
    ties = [0] * (4 if "=" in relation else 1)
    bound += rng.choice([*ties, 0.01, -0.01, circuits.near(rng, atol), -circuits.near(rng, atol)])
    bound = float(np.clip(round(bound, 14), 0, 1))
    simple = Fraction(bound).limit_denominator(1000)
    return pattern, relation, simple if abs(simple - bound) < 1e-13 else bound


def probabilities(case):
    rng = case.rng
    width, names, atol = rng.randint(1, 4), rng.choice([[], ["x"], ["y"]]), rng.choice([1e-6, 1e-3])
    pre = precondition(rng, width, names, most=8)
    program = circuits.gates(rng, width, rng.randint(0, 8), circuits.any_gate_set(rng))
    if rng.random() < 0.25:
        program = circuits.dynamic(rng, width, rng.randint(1, 7), rng.choice(["exact", "approximate"]))
    inputs = [(v, m) for v in sets.assignments(pre.names) for m in pre.members(v, ()) if length(m) > 1e-9]
    rows = [(values, start, [state for _, state in Runs().branches(program, start)]) for values, start in inputs]
    names = sorted(pre.names) + ["z"] * (rng.random() < 0.2)
    claims = [_comparison(rng, width, names, rows, atol) for _ in range(rng.choice([1, 1, 2]))]
    post = " & ".join(f"(probability({sets.pattern_text(p)}) {relation} {bound!r})" for p, relation, bound in claims)
    case.define(circuit=written(rng, width, program)[0])
    if rng.random() < 0.02:
        case.may_refuse("coherent")
        case.check("check_triple", pre.text, "circuit", post, coherent=True)
        raise MismatchError("a chance has no phase, and coherent=True is not refused")
    result = case.check("check_triple", pre.text, "circuit", post, atol=atol)

    def satisfies(row, leeway):
        values, start, branches = row

        def holds(z, pattern, relation, bound):
            chance = _chance(pattern, {"z": z, **values}, start, branches)
            if result.exact and abs(chance - bound) < 1e-14 and isinstance(bound, Fraction):
                return "=" in relation
            return _holds(chance, relation, bound, 0 if result.exact else _slack(relation, bound, atol), leeway)

        return any(all(holds(z, *claim) for claim in claims) for z in range(4 if "z" in names else 1))

    if result.verdict == "proved":
        require_verdict(all(satisfies(row, 1e-11) for row in rows), "wrong proof")
    elif result.verdict == "refuted":
        found = result.counterexample
        start = vector(found.input)
        rows = [row for row in rows if length(row[1] - start) < 1e-9 and row[0] == dict(found.values)]
        require(rows, "the counterexample's input is not in the precondition")
        require(not satisfies(rows[0], -1e-11), "the counterexample does not fail")
    return result.verdict
