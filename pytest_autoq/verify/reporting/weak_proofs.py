"""Adds to a result the warnings that come from how its circuits were read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.model import Program
from pytest_autoq.result import Result, Verdict
from pytest_autoq.spec.printing import for_terminal


def decided_and_flagged(
    decide: Callable[[Sequence[Program], Budget], Result],
    programs: Sequence[Program],
    budget: Budget,
    *,
    phase_matters: bool,
    warnings: Iterable[str],
) -> Result:
    """Calls `decide`, and adds the warnings. A circuit with two readings is decided under both, in one timeout."""
    result = decide(programs, budget)
    found = [*result.warnings, *warnings, *[warning for program in programs for warning in program.warnings]]
    readings = [each for program in programs if (each := program.other_reading) is not None]
    telling = [each for each in readings if phase_matters or not each.only_global_phase]
    if telling and result.verdict is not Verdict.UNKNOWN:
        others = [program.other_reading.read() if program.other_reading else program for program in programs]
        if decide(others, Budget(max(0.0, budget.timeout - budget.seconds))).verdict is not result.verdict:
            found.append(telling[0].warning)
    return replace(result, seconds=budget.seconds, warnings=tuple(dict.fromkeys(map(for_terminal, found))))
