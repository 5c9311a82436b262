"""With the hook in conftest.py, another framework's circuits go wherever a circuit is taken."""

import pytest

from pytest_autoq import assert_triple, check_equivalent, ket


def test_a_tape_makes_a_bell_pair(new_tape):
    bell = new_tape().add("Hadamard", 0).add("ControlledFlip", 0, 1)
    assert_triple(ket("00"), bell, (ket("00") + ket("11")).normalized())


@pytest.mark.autoq_equiv
def test_a_tape_equals_a_qasm_circuit(new_tape):
    tape = new_tape().add("Hadamard", 1).add("ControlledSign", 0, 1).add("Hadamard", 1)
    return tape, "OPENQASM 3; qubit[2] q; ctrl @ x q[0], q[1];"


def test_the_order_of_steps_matters(new_tape):
    one_way = new_tape().add("Hadamard", 0).add("Flip", 0)
    other_way = new_tape().add("Flip", 0).add("Hadamard", 0)
    assert check_equivalent(one_way, other_way).verdict == "refuted"
