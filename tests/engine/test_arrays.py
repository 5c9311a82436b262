"""Gates on NumPy arrays, against the oracle's matrices."""

import random

import numpy as np
import pytest

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.operators import Gate, H, Permutation
from pytest_autoq.simulation import arrays
from pytest_autoq.simulation.kernel import apply_gate
from tests.soundness import circuits
from tests.soundness.oracle import Op, apply
from tests.soundness.writing import as_qasm


def gates_of(ops, width):
    return read_program(as_qasm(ops, width)).body.instructions


@pytest.mark.parametrize("seed", range(6))
def test_each_qubit_may_have_any_axis(seed):
    rng = random.Random(seed)
    ops, axis_of = circuits.gates(rng, 4, 20, "approximate"), rng.sample(range(4), 4)
    array = np.eye(16, dtype=complex).reshape(2, 2, 2, 2, 16)
    for gate in gates_of(ops, 4):
        apply_gate(array, gate, axis_of)
    assert np.allclose(array.reshape(16, 16), apply(circuits.moved(ops, axis_of), np.eye(16)))


@pytest.mark.parametrize(("images", "wanted"), [([1, 2, 0, 3], [7, 5, 6, 8]), ([1, 1, 0, 3], [7, 11, 0, 8])])
def test_a_black_box_sends_each_amplitude_to_its_image(images, wanted):
    array = np.arange(1, 9, dtype=complex).reshape(2, 2, 2, 1)
    apply_gate(array, Gate(Permutation("box", 2, images.__getitem__, None, "box"), (1, 2), ((0, 1),)), range(3))
    assert array.ravel().tolist() == [1, 2, 3, 4, *wanted]


@pytest.mark.parametrize("cancel", [False, True])
def test_a_sum_that_is_cancelled_is_reported(cancel):
    array = np.array([[1], [1 + 1e-12]], complex)
    worst = apply_gate(array, Gate(H, (0,)), [0], cancel=cancel)
    assert (array[1, 0] == 0) == cancel
    assert worst == pytest.approx(5e-13 * cancel, abs=1e-15)


@pytest.mark.parametrize("ops", [[Op("h", (7,)), Op("t", (7,))], circuits.gates(random.Random(0), 8, 30, "exact")])
def test_fused_gates_give_the_same_matrix(ops):
    # A wire is a bit of the index, so the qubits come in the other order.
    wanted = apply(circuits.moved(ops, range(8)[::-1]), np.eye(256))
    assert np.allclose(arrays.run(np.eye(256, dtype=complex), 8, gates_of(ops, 8), Budget()), wanted)
