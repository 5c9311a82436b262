"""Reads Qiskit's circuits."""

from pytest_autoq.circuits.from_qiskit.instructions import read_qiskit

__all__ = ["read_qiskit"]
