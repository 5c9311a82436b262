"""Sets bounds on input, well above real use, so that absurd input is refused quickly."""

from __future__ import annotations

import os
from dataclasses import dataclass

from pytest_autoq.errors import InputError


@dataclass(frozen=True)
class Limit:
    """Holds one bound, which an environment variable may change."""

    variable: str
    default: int
    unit: str

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable)
        if text is None:
            return self.default
        if not (text.isascii() and text.isdigit() and len(text) < 20):
            raise InputError(f"the environment variable {self.variable} must be a whole number, not {text!r}")
        return int(text)

    def complaint(self) -> str:
        return f"over the limit of {self.value:,} {self.unit}; set the environment variable {self.variable} to raise it"

    def check(self, amount: int, subject: str) -> None:
        """Raises `InputError` if `amount` is too much. `subject` names what is refused, beginning with its place."""
        if amount > self.value:
            raise InputError(f"{subject} is {self.complaint()}")


QUBITS = Limit("AUTOQ_MAX_QUBITS", 1_000_000, "qubits or bits")
GATES = Limit("AUTOQ_MAX_GATES", 20_000_000, "gates after expansion")
NESTING = Limit("AUTOQ_MAX_NESTING", 100, "levels of nesting")
NUMBER_BITS = Limit("AUTOQ_MAX_NUMBER_BITS", 10_000_000, "bits in a number")
INCLUDE_DEPTH = Limit("AUTOQ_MAX_INCLUDE_DEPTH", 32, "nested includes")
FILE_MIB = Limit("AUTOQ_MAX_FILE_MIB", 256, "MiB in a file")
MEMORY_MIB = Limit("AUTOQ_MAX_MEMORY_MIB", 1800, "MiB of memory for one check")
