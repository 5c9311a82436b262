"""Turns strict mode on, and teaches the checks a circuit type of another framework for test_custom_framework.py."""

import pytest


def pytest_collectstart(collector):
    """A weak proof fails in this folder. For a whole project, set the ini option autoq_strict instead."""
    if isinstance(collector, pytest.Module):
        collector.add_marker(pytest.mark.autoq(strict=True))


class Tape:
    """Stands in for another framework's circuit: a list of named steps on numbered wires."""

    def __init__(self):
        self.steps = []

    def add(self, name, *wires):
        self.steps.append((name, wires))
        return self


QASM_NAMES = {"Hadamard": "h", "Flip": "x", "Sign": "z", "ControlledFlip": "cx", "ControlledSign": "cz"}


@pytest.hookimpl(optionalhook=True)
def pytest_autoq_load_circuit(obj):
    if not isinstance(obj, Tape):
        return None
    width = 1 + max(wire for _, wires in obj.steps for wire in wires)
    # An unknown step raises KeyError. Leaving it out would prove things about another circuit.
    lines = [f"{QASM_NAMES[name]} {', '.join(f'q[{wire}]' for wire in wires)};" for name, wires in obj.steps]
    return "\n".join(["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{width}];", *lines])


@pytest.fixture
def new_tape():
    return Tape
