"""Pauli-rotation merging alone."""

import random
from dataclasses import replace

import numpy as np
import pytest

from pytest_autoq.budget import Budget
from pytest_autoq.verify.outcome import Proved
from tests.provers.harness import by_merging, miter_of, proofs
from tests.soundness import circuits
from tests.soundness.equivalences import operator_distance
from tests.soundness.oracle import Op, apply
from tests.soundness.writing import as_cirq, qasm


@pytest.mark.parametrize("seed", range(12))
def test_merging_proves_what_is_only_respelt(seed):
    """A slip in the algebra mostly shows as a lost proof, since a false one needs just the right pair."""
    rng = random.Random(seed)
    first = [*circuits.gates(rng, 3, 12, "clifford"), Op("t", (0,)), *circuits.gates(rng, 3, 6, "clifford")]
    assert Proved("Pauli-rotation merging") in proofs(
        by_merging, 3, first, circuits.rewritten(rng, first, 3, "clifford"), up_to=None
    )


@pytest.mark.parametrize("seed", range(6))
def test_merging_reads_a_matrix_as_the_gates_that_made_it(seed):
    rng = random.Random(seed)
    ops = [Op("U", (0,), tuple(rng.uniform(-2, 2) for _ in range(3)))]
    matrix = [Op("matrix", (0,), (apply(ops, np.eye(2)).tolist(),))]
    assert min(proof.error for proof in proofs(by_merging, 1, ops, matrix, as_cirq, up_to=None)) < 1e-11


@pytest.mark.parametrize("seed", range(6))
def test_merging_keeps_the_order_of_rotations_that_clash(seed):
    rng = random.Random(seed)
    for _ in range(6):
        names = rng.choices(["rx", "ry", "rz", "rzz", "rxx"], k=5)
        first = [Op(name, tuple(rng.sample(range(3), len(name) - 1)), (rng.random(),)) for name in names]
        second = rng.sample(first, len(first))
        distance = operator_distance(apply(first, np.eye(8)), apply(second, np.eye(8)), None)
        assert all(distance < proof.error + 1e-13 for proof in proofs(by_merging, 3, first, second))


def test_a_phase_on_a_free_qubit_before_a_clean_ancilla():
    miter = replace(miter_of(qasm(2, ""), qasm(2, "z q[0];")), zeros=0b10)
    assert not any(isinstance(outcome, Proved) for outcome in by_merging(miter, Budget()))


@pytest.mark.parametrize("seed", range(10))
def test_merging_follows_the_phase_of_a_power_that_is_the_identity(seed):
    """The tableau wanders far from the identity, which it does not when a circuit meets its own respelling."""
    block = circuits.gates(random.Random(seed), 3, 8, "clifford")
    matrix = power = apply(block, np.eye(8))
    count = 1
    while not np.allclose(power, power[0, 0] * np.eye(8)):
        power, count = matrix @ power, count + 1
    phase = [Op("gphase", (), (round(4 * np.angle(power[0, 0]) / np.pi) / 4,))]
    assert Proved("Pauli-rotation merging") in proofs(by_merging, 3, phase, block * count, up_to=None)
