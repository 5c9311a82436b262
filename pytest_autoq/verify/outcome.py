"""Defines what a prover answers. A proof is always a `Proved`, and never the absence of something else."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pytest_autoq.verify.equivalence.miter import Witness
    from pytest_autoq.verify.triple.members import Member
    from pytest_autoq.verify.triple.problem import Violation


@dataclass(frozen=True)
class Proved:
    """The triple or the equivalence holds for every input."""

    method: str
    error: float = 0.0
    """This bounds the distance of the outputs. The portfolio holds it against the tolerance."""
    exact: bool = True
    """It is false if the prover has used approximate numbers, and has held them against the tolerance itself."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Refuted:
    """The triple or the equivalence fails on `witness`. This counts once `replay` has confirmed it."""

    method: str
    witness: Witness | Member | Violation


@dataclass(frozen=True)
class Undecided:
    """Nothing is known. `reason` says how far the attempt got, or why it cannot succeed."""

    reason: str
    is_final: bool = False
    """It is true if more work would not help this prover."""
    advice: Sequence[str] = ()
    """These sentences tell the user what to try."""
    bound: float = math.inf
    """The outputs are known to be no further apart than this, which is too far for a proof."""
    exact: bool = False
    attempts: Mapping[str, str] = field(default_factory=dict)
    """A portfolio lists here the last reason of each of its provers."""


Outcome = Proved | Refuted | Undecided
