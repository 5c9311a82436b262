"""The bounds that dense matrices give."""

import random
from dataclasses import replace

import numpy as np
import pytest

from pytest_autoq.budget import Budget
from tests.provers.harness import by_matrices, miter_of, proofs
from tests.soundness import circuits
from tests.soundness.oracle import Op
from tests.soundness.writing import as_qasm, qasm


@pytest.mark.parametrize("name", ["rx", "ry", "rzz", "rxx"])
def test_the_bound_of_dense_matrices_with_garbage(name):
    """Turning the one compared qubit by this angle moves some input by 0.001."""
    ops = [Op(name, (1, 2)[: len(name) - 1], (0.002 / np.pi,), ((0, 1),))]
    found = proofs(by_matrices, 3, [Op("h", (2,))], [*ops, Op("h", (2,))], ignore=[2], atol=0.01)
    assert [0.00099 < proof.error < 0.002 for proof in found] == [True]


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_of_dense_matrices_with_a_clean_ancilla(seed):
    frame = circuits.gates(random.Random(seed), 2, 8, "approximate")
    ops = [*frame, Op("rz", (1,), (0.002 / np.pi,), ((0, 1),)), *circuits.inverse(frame)]
    miter = replace(miter_of(qasm(3, ""), as_qasm(ops, 3), ignore=[2], atol=0.002), zeros=0b100)
    assert 0.000999 < next(by_matrices(miter, Budget())).error < 0.00101
