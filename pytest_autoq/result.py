"""Defines what a check returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

# The package loads StateSet on first use, so annotations that go through it resolve, and the plugin stays light.
import pytest_autoq


class Verdict(StrEnum):
    """Says how a check ended. Each member is equal to its name in lower case.

    Attributes:
        PROVED: The claim holds for every input.
        REFUTED: The claim is false.
        UNKNOWN: The check could not decide.

    Examples:
        >>> from pytest_autoq import check_triple
        >>> check_triple("|0>", "qreg q[1]; x q;", "|0>").verdict == "refuted"
        True
    """

    PROVED = "proved"
    REFUTED = "refuted"
    UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class Counterexample:
    """Holds one input on which a claim fails. Each state is a `StateSet` with one member.

    Attributes:
        input: The state that the circuit was given. It is None for a member that `equal=True` finds unreached.
        output: The state that the circuit, or the second of two, made of it. For `equal=True` it may be the unreached
            member. It is None if it is too large to compute.
        expected: The state that the postcondition, or the first of two circuits, asks for. It is None if many are
            allowed, or if it could not be computed.
        values: The named values, symbolic amplitudes and symbolic angles. A triple gives the smallest named values that
            fail, in the order in which they were first named. If only a single input could be run in time, that input
            is shrunk instead, by clearing its bits for as long as it still fails.
        outcomes: The `(name, bit)` of each measurement and reset that leads to this output, in order.

    Examples:
        >>> from pytest_autoq import bits, check_triple, ket
        >>> x = bits("x", 2)
        >>> example = check_triple(ket(x), "qreg q[2]; x q[1];", ket(x + 1)).counterexample
        >>> print(example.input, example.output, example.expected)
        |01⟩ |00⟩ |10⟩
        >>> dict(example.values), example.outcomes
        ({'x': 1}, ())
    """

    input: pytest_autoq.StateSet | None
    output: pytest_autoq.StateSet | None
    expected: pytest_autoq.StateSet | None = None
    values: Mapping[str, int | float | complex] = field(default_factory=dict)
    outcomes: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Holds the verdict of one check. It is true only when proved, and `str()` gives the report.

    An unknown result is false too, so a test that expects a failure should ask for `verdict == "refuted"`. The report
    has Unicode kets, or ASCII if standard output cannot carry them.

    Attributes:
        verdict: How the check ended. It is equal to "proved", "refuted" or "unknown".
        exact: Whether no approximate number took part.
        method: The name of the method that decided the claim.
        seconds: The time that the check took.
        counterexample: An input on which the claim fails, or None unless it was refuted.
        warnings: Sentences that say why the claim may not be what its author meant. A proof that has any is weak.

    Examples:
        >>> from pytest_autoq import check_triple
        >>> result = check_triple("|0>", "qreg q[1]; h q;", "|+>")
        >>> bool(result), result.verdict == "proved", result.exact
        (True, True, True)
        >>> result.counterexample, result.warnings
        (None, ())
    """

    verdict: Verdict
    exact: bool
    method: str
    seconds: float
    _report: str
    counterexample: Counterexample | None = None
    warnings: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.verdict is Verdict.PROVED

    def __str__(self) -> str:
        return "\n".join([self._report, *[f"Warning: {warning}" for warning in self.warnings]])

    def __repr__(self) -> str:
        headline = self._report.partition("\n")[0]
        return f"<Result {headline}>"
