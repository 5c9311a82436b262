"""What the writer and the reader of baselines agree on. A released name never changes its meaning."""

from pytest_autoq.operators import SWAP, H, Rotations, S, T, X, Y, Z

FORMAT = "pytest-autoq baseline"
VERSION = 1
GATE_TABLE: dict[str, Rotations] = {"x": X, "y": Y, "z": Z, "h": H, "s": S, "t": T, "swap": SWAP}
"""The gates that a name alone defines."""

QUBIT_FIELDS: dict[str, dict[str, type]] = {
    "LineQubit": {"x": int},
    "GridQubit": {"row": int, "col": int},
    "NamedQubit": {"name": str},
}
"""Cirq's qubit classes, with the arguments that make one."""
