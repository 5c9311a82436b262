"""The Pauli-rotation decomposition of a gate that arrives as a matrix."""

from functools import reduce

import numpy as np
import pytest

from pytest_autoq.operators import Matrix
from pytest_autoq.stabilizer.decomposition import decompose
from tests.soundness import oracle
from tests.soundness.equivalences import operator_distance
from tests.soundness.oracle import Op, apply


@pytest.mark.parametrize("undone", [False, True])
@pytest.mark.parametrize(
    ("width", "ops"),
    [
        (1, [Op("h", (0,)), Op("t", (0,))] * 9),
        (1, [Op("h", (0,)), Op("t", (0,))]),
        (2, [Op("U", (0,), (0.1, 0.2, 0.7)), Op("rxx", (0, 1), (0.3,)), Op("y", (1,), (), ((0, 1),))]),
    ],
)
def test_the_rotations_of_a_matrix_multiply_to_it(width, ops, undone):
    rows = apply(ops, np.eye(2**width))
    found = decompose(Matrix("gate", rows.tolist()), [], exactly=True, phased=False, undone=undone)
    product, factors = np.eye(2**width), {(): np.eye(2), (0,): oracle.X, (0, 1): oracle.Y, (1,): oracle.Z}
    for pauli, turns in found.rotations:
        axis = reduce(np.kron, [factors[tuple(g % 2 for g in pauli if g // 2 == qubit)] for qubit in range(width)])
        product = np.cos(np.pi / 4 * float(turns)) * product - 1j * np.sin(np.pi / 4 * float(turns)) * axis @ product
    assert operator_distance(rows.conj().T if undone else rows, product, "global_phase") < found.error + 1e-13 < 1e-9


def test_a_matrix_that_is_not_quite_unitary_has_an_error():
    rows = apply([Op("U", (0,), (0.1, 0.2, 0.7))], np.eye(2)) * (1 + 1e-8)
    assert decompose(Matrix("gate", rows.tolist()), [], exactly=False, phased=False, undone=False).error >= 1e-8
