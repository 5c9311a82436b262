"""Reads OpenQASM 2 and 3."""

from pytest_autoq.circuits.qasm.files import read_qasm

__all__ = ["read_qasm"]
