"""Reads Cirq's circuits, operations and op trees."""

from pytest_autoq.circuits.from_cirq.operations import read_cirq

__all__ = ["read_cirq"]
