"""Defines the names that the writer and the reader of baselines share. A released name never changes its meaning."""

from pytest_autoq.operators import SWAP, H, Rotations, S, T, X, Y, Z

FORMAT = "pytest-autoq baseline"
VERSION = 1
GATE_TABLE: dict[str, Rotations] = {"x": X, "y": Y, "z": Z, "h": H, "s": S, "t": T, "swap": SWAP}
"""These gates are stored by name alone, with no definition."""

QUBIT_FIELDS: dict[str, dict[str, type]] = {
    "LineQubit": {"x": int},
    "GridQubit": {"row": int, "col": int},
    "NamedQubit": {"name": str},
}
"""This lists the Cirq qubit classes that can be stored, each with the arguments of its constructor."""
