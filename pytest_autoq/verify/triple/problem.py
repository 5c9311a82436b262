"""A triple as the checks take it, and what they find when it fails."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from pytest_autoq.circuits.model import Program
from pytest_autoq.spec.expressions import Expression
from pytest_autoq.spec.probability import ProbabilityClaim


@dataclass(frozen=True)
class HoareTriple:
    pre: Expression
    program: Program
    post: Expression | ProbabilityClaim
    equal: bool
    up_to: Literal["global_phase", "scale"] | None
    invariants: Sequence[Expression | None]
    """One for each loop, or none at all."""
    atol: float
    coherent: bool | None = False
    """None flags a proof that loses phases in a measurement."""


@dataclass(frozen=True)
class Violation:
    """Each state is a set of one."""

    headline: str
    input: Expression | None
    output: Expression | None
    expected: Expression | None = None
    nearest: Expression | None = None
    """Where the specification allows many states, one of them that is near the output."""
    values: Mapping[str, int | complex] = field(default_factory=dict)
    outcomes: tuple[tuple[str, int], ...] = ()
    is_branch: bool = False
    """Whether the output is a normalised branch of a measurement."""
    notes: Sequence[str] = ()
    hints_apply: bool = True


@dataclass
class Findings:
    """What a check has established so far. It outlives a check that ends undecided."""

    exact: bool = True
    method: str = "tree automata"
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
