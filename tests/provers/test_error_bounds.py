"""Each prover alone. In a whole check a quick counterexample comes first, and would hide a prover's false proof."""

import random
from dataclasses import replace

import numpy as np
import pytest

from pytest_autoq.budget import Budget
from pytest_autoq.verify.outcome import Proved, Undecided
from tests.provers.harness import by_automata, by_matrices, by_merging, miter_of
from tests.soundness import circuits, oracle
from tests.soundness.equivalences import mixed_distance, operator_distance, some_inputs
from tests.soundness.oracle import Measure, apply, length
from tests.soundness.writing import written


def near_pair(rng, width):
    gate_set = rng.choice(["clifford", "exact", "exact", "dyadic", "matrices", "approximate", "approximate"])
    first = circuits.gates(rng, width, rng.randint(1, 5), gate_set)
    second = circuits.mutated(rng, first, width, gate_set) if rng.random() < 0.6 else first
    second = circuits.rewritten(rng, second, width, gate_set) if rng.random() < 0.7 else second
    if gate_set == "approximate":
        second = circuits.nudged(rng, second, width, rng.choice([1e-3, 1e-7, 1e-11]))
    return rng.sample([first, second], 2)


def miter_and_distance(rng):
    """The distance is one that some input reaches, less the oracle's rounding."""
    width, up_to = rng.randint(1, 3), rng.choice([None, "global_phase", "global_phase", "measurement"])
    first, second = near_pair(rng, width)
    ignored = [rng.randrange(width)] if width > 1 and up_to and rng.random() < 0.3 else []
    miter = miter_of(*written(rng, width, first, second), up_to=up_to, ignore=ignored, atol=rng.choice([1e-6, 0.01]))
    kept = [qubit for qubit in range(width) if qubit not in ignored]
    if up_to == "measurement" or ignored:
        ends = [Measure(qubit, qubit) for qubit in kept] * (up_to == "measurement")
        states = some_inputs(rng, width)[-6:]
        return miter, max(mixed_distance(first + ends, second + ends, s, range(width), kept) for s in states) - 5e-8
    a, b = apply(first, np.eye(2**width)), apply(second, np.eye(2**width))
    if rng.random() < 0.7:
        return miter, operator_distance(a, b, up_to) - 2e-14
    # The first qubit is a clean ancilla.
    a, b = a[:, : len(a) // 2], b[:, : len(b) // 2]
    if up_to is None:
        distance = np.linalg.norm(a - b, 2)
    else:
        sums = [(a[:, 0] + u, b[:, 0] + v) for u, v in zip(a.T, b.T, strict=True)]
        distance = max(oracle.distance_up_to_phase(u, v) / length(u) for u, v in sums)
    return replace(miter, zeros=1), distance - 2e-14


@pytest.mark.parametrize("prover", [by_merging, by_matrices, by_automata])
@pytest.mark.parametrize("seed", range(30))
def test_the_error_of_a_proof_bounds_the_distance(prover, seed):
    rng = random.Random(f"{prover.__name__}/{seed}")
    for _ in range(10 if prover is by_merging else 4):
        miter, distance = miter_and_distance(rng)
        with Budget() as budget:
            outcomes = list(prover(miter, budget))
        assert all(distance <= outcome.error for outcome in outcomes if isinstance(outcome, Proved))
        if prover is by_automata and miter.exact:
            assert not any(isinstance(outcome, Undecided) for outcome in outcomes)
