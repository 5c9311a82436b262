"""Reads OpenQASM 2 and 3."""

from pytest_autoq.circuits.qasm.conventions import check_convention
from pytest_autoq.circuits.qasm.files import read_qasm

__all__ = ["check_convention", "read_qasm"]
