"""What is to be proved, once layouts, measurements and options have been turned into wires and gates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from pytest_autoq.operators import Gate

if TYPE_CHECKING:
    from pytest_autoq.simulation.product_states import State
    from pytest_autoq.spec.expressions import Expression

FLOAT_NOISE = 1e-10
"""Floats that differ by less than this, beyond their tracked error, refute nothing."""


@dataclass(frozen=True, eq=False)
class Miter:
    """`first` and `second` agree on every input."""

    width: int
    first: Sequence[Gate]
    second: Sequence[Gate]
    phase: Literal["none", "shared", "own"]
    """By what phase the outputs may differ. With ignored or measured wires, each input has its own."""
    finest: float | None
    """If every gate is exact, the finest step of their angles, in half turns."""
    atol: float
    zeros: int = 0
    """The mask of the wires that start as 0, where wire q is 1 << q."""
    basis_only: bool = False
    """Whether the claim is about each basis state of the other wires, or each member, and not their sums.

    Each then has a phase of its own.
    """
    members: Expression | None = None
    """If given, the inputs on the first wires, in place of their zeros."""
    ignored: int = 0
    measured: int = 0
    """Wires of which only the value counts."""

    @property
    def free(self) -> list[int]:
        zeros = format(self.zeros, f"0{self.width}b")[::-1]
        return [wire for wire, digit in enumerate(zeros) if digit == "0"]

    @property
    def has_garbage(self) -> bool:
        return bool(self.ignored or self.measured)

    @property
    def takes_superpositions(self) -> bool:
        return not self.basis_only

    @property
    def is_plain(self) -> bool:
        """Whether it says that two matrices are equal."""
        return self.takes_superpositions and not self.zeros and not self.has_garbage

    @property
    def tolerance(self) -> float:
        return 0.0 if self.exact else self.atol

    @property
    def exact(self) -> bool:
        return self.finest is not None

    @property
    def provable(self) -> float:
        """The largest error bound that makes a proof.

        Exact gates may have been floats that are equal only as nearly as floats can be. So where no exact proof is to
        be had, one in floating point serves, if its error is mere rounding and far below their finest angle.
        """
        return self.atol if self.finest is None else min(self.atol, 10 * FLOAT_NOISE, self.finest / 1e4)

    def refuted_by(self, distance: float, error: float) -> bool:
        """Whether outputs at this distance differ."""
        return distance - error > (self.tolerance or FLOAT_NOISE)


class Proof(NamedTuple):
    method: str
    error: float = 0.0
    """Zero if the reasoning was exact, and otherwise a bound on the distance of the outputs."""


class Witness(NamedTuple):
    """An input on which the outputs differ."""

    method: str
    input: State | Expression
    values: Mapping[str, int] = {}
    """Of the names in `members`."""
    is_sum: bool = False
    """Whether an expression is a sum of members."""

    @property
    def is_superposition(self) -> bool:
        return self.is_sum or bool(getattr(self.input, "factors", ()))


def mask_of(wires: Iterable[int]) -> int:
    return sum(1 << wire for wire in set(wires))
