"""What a check returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pytest_autoq.spec.states import StateSet


class Verdict(StrEnum):
    PROVED = "proved"
    REFUTED = "refuted"
    UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class Counterexample:
    """One input on which the claim fails. Each state is a `StateSet` of one."""

    input: StateSet | None
    output: StateSet | None
    expected: StateSet | None = None
    values: Mapping[str, int | float | complex] = field(default_factory=dict)
    """Named bits, symbolic amplitudes and symbolic angles."""
    outcomes: tuple[tuple[str, int], ...] = ()
    """The measurements that lead here, in order: what was measured, and its result."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The verdict of one check. It is true only when proved, and `str()` gives the report."""

    verdict: Verdict
    exact: bool
    method: str
    seconds: float
    _report: str
    counterexample: Counterexample | None = None
    warnings: tuple[str, ...] = ()
    """Why the claim may not be what its author meant. A proof that has any is a weak proof."""

    def __bool__(self) -> bool:
        return self.verdict is Verdict.PROVED

    def __str__(self) -> str:
        return "\n".join([self._report, *[f"Warning: {warning}" for warning in self.warnings]])

    def __repr__(self) -> str:
        headline = self._report.partition("\n")[0]
        return f"<Result {headline}>"
