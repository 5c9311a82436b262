"""Defines the miter, which is an equivalence with its layouts, measurements and options turned into wires and gates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from pytest_autoq.operators import Gate
from pytest_autoq.tolerances import EXACT_GATES_ERROR, FINEST_ANGLE_MARGIN, LEAST_REFUTING_DISTANCE

if TYPE_CHECKING:
    from pytest_autoq.automata.diagrams.family import Family
    from pytest_autoq.simulation.product_states import State
    from pytest_autoq.spec.expressions import Expression

Phase = Literal["none", "shared", "own"]


@dataclass(frozen=True, eq=False)
class Miter:
    """A miter puts two lists of gates on the same wires, and holds if `first` and `second` agree on every input."""

    width: int
    first: Sequence[Gate]
    second: Sequence[Gate]
    phase: Phase
    """The outputs may differ by no phase, by one that all inputs share, or by each input's own.

    With ignored or measured wires, each input has its own.
    """
    finest: float | None
    """If every gate is exact, this is the finest step of their angles, in half turns."""
    atol: float
    zeros: int = 0
    """This is the mask of the wires that start as 0, where wire q is 1 << q."""
    basis_only: bool = False
    """It is true if the inputs are only the basis states of the free wires, or the members, and not their sums.

    Each input then has a phase of its own.
    """
    members: Expression | None = None
    """If given, these are the inputs on the first wires, in place of their zeros."""
    ignored: int = 0
    """This is the mask of the wires whose outputs are traced out."""
    measured: int = 0
    """This is the mask of the wires whose outputs count only by the value that a measurement would give."""
    parameters: Sequence[str] = ()
    """These names occur in the angles. The circuits must agree for all their values."""

    @property
    def free(self) -> list[int]:
        zeros = format(self.zeros, f"0{self.width}b")[::-1][: self.width]
        return [wire for wire, digit in enumerate(zeros) if digit == "0"]

    @property
    def has_garbage(self) -> bool:
        return bool(self.ignored or self.measured)

    @property
    def takes_superpositions(self) -> bool:
        return not self.basis_only

    @property
    def is_plain(self) -> bool:
        """It is true if the miter just says that two matrices are equal, up to the phase that it allows."""
        return self.takes_superpositions and not self.zeros and not self.has_garbage

    @property
    def tolerance(self) -> float:
        return 0.0 if self.exact else self.atol

    @property
    def exact(self) -> bool:
        return self.finest is not None

    @property
    def provable(self) -> float:
        """This is the largest error bound that makes a proof.

        Exact gates may have been floats that are equal only as nearly as floats can be. So where no exact proof is to
        be had, one in floating point serves, if its error is mere rounding and far below their finest angle.
        """
        return (
            self.atol if self.finest is None else min(self.atol, EXACT_GATES_ERROR, self.finest / FINEST_ANGLE_MARGIN)
        )

    def refuted_by(self, distance: float, error: float) -> bool:
        """Tells whether outputs at this distance, which is known to within `error`, refute the miter."""
        return distance - error > (self.tolerance or LEAST_REFUTING_DISTANCE)


class Witness(NamedTuple):
    """This is an input on which the two circuits differ."""

    input: State | Expression
    values: Mapping[str, int] = {}
    """These are the values of the names in the miter's `members`."""
    is_sum: bool = False
    """It is true if `input` is an expression that adds several members."""
    angles: Mapping[str, float] = {}
    """These are the values of the circuits' parameters."""
    outputs: tuple[Family, Family] | None = None
    """The replay puts the output of each circuit here, on all the miter's wires, unless they are too large."""

    @property
    def is_superposition(self) -> bool:
        return self.is_sum or bool(getattr(self.input, "factors", ()))


def mask_of(wires: Iterable[int]) -> int:
    return sum(1 << wire for wire in set(wires))
