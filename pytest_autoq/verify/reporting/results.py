"""Makes the `Result` of each kind of outcome, for triples and equivalence alike."""

from __future__ import annotations

import math
from collections.abc import Iterable

from pytest_autoq.budget import Budget
from pytest_autoq.result import Counterexample, Result, Verdict
from pytest_autoq.spec.printing import for_terminal
from pytest_autoq.tolerances import PRINTED_BOUND_HEADROOM
from pytest_autoq.verify.outcome import Proved, Undecided
from pytest_autoq.verify.wording import table


def proved(claim: str, proof: Proved, budget: Budget) -> Result:
    text = for_terminal("\n".join([f"Proved: {claim}.", *proof.notes]))
    return Result(Verdict.PROVED, proof.exact, proof.method, budget.seconds, text, None, tuple(proof.warnings))


def refuted(lines: Iterable[str], method: str, example: Counterexample, budget: Budget, *, exact: bool) -> Result:
    text = for_terminal("\n".join(lines))
    return Result(Verdict.REFUTED, exact, method, budget.seconds, text, example)


def unknown(subject: str, outcome: Undecided, budget: Budget) -> Result:
    """Says why the check ended, how far each prover got, and what to try."""
    lines, advice = [f"Unknown: {subject}: {outcome.reason}."], list(outcome.advice)
    if outcome.bound < math.inf:
        bound = f"{outcome.bound * PRINTED_BOUND_HEADROOM:.1e}"
        advice.insert(0, f"Their outputs differ by at most {bound}; for approximate circuits, that atol would do.")
    if not outcome.is_final:
        advice.append(
            "If a prover was near its end, raise the limit that stopped it: timeout= or AUTOQ_MAX_MEMORY_MIB."
        )
    rows = [(f"{name}:", reason) for name, reason in outcome.attempts.items() if reason != outcome.reason]
    lines += ["", "How far each prover got:", *table(rows)] if rows else []
    lines += ["", "What to try:", *[f"  {sentence}" for sentence in advice]] if advice else []
    return Result(Verdict.UNKNOWN, outcome.exact, "none", budget.seconds, for_terminal("\n".join(lines)))
