"""Keeps what a run of the tree automata has established so far."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from pytest_autoq.verify.outcome import Proved, Refuted
from pytest_autoq.verify.triple.problem import Violation


@dataclass
class Findings:
    """The steps of a proof add to this, and it becomes their outcome. It outlives a run that ends undecided."""

    exact: bool = True
    method: str = "tree automata"
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def proved(self) -> Proved:
        return Proved(self.method, exact=self.exact, notes=self.notes, warnings=self.warnings)

    def refuted(self, violation: Violation) -> Refuted:
        return Refuted(self.method, replace(violation, exact=self.exact))
