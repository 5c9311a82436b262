"""Carries out each command, and forms its answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from enum import IntEnum
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pytest_autoq
from pytest_autoq import run_context
from pytest_autoq.errors import InputError
from pytest_autoq.result import Result
from pytest_autoq.verify.reporting.records import JsonObject, full_record, number_record

_MOST_STATES = 64


class Status(IntEnum):
    PROVED = 0
    REFUTED = 1
    BAD_INPUT = 2
    UNKNOWN = 3
    INTERNAL_ERROR = 70
    INTERRUPTED = 130


class Answer(NamedTuple):
    """Holds the exit status of a command, and what it prints with and without `--json`."""

    status: Status
    text: str
    record: Callable[[], JsonObject]
    """The JSON is made only on request, since it looks into the states."""

    @staticmethod
    def of(result: Result) -> Answer:
        status, text = Status[result.verdict.name], str(result)
        if result and result.warnings and run_context.is_strict():
            status, text = Status.REFUTED, f"{text}\nThis is a weak proof, which fails with --strict."
        return Answer(status, text, lambda: full_record(result))


def _check(pre: str, circuit: str, post: str, **options: Any) -> Answer:
    return Answer.of(pytest_autoq.check_triple(pre, Path(circuit), post, **options))


def _equiv(a: str, b: str, **options: Any) -> Answer:
    return Answer.of(pytest_autoq.check_equivalent(Path(a), Path(b), **options))


def _run(pre: str, circuit: str, output: str | None = None, **options: Any) -> Answer:
    states = pytest_autoq.run(pre, Path(circuit), **options)
    if output is not None:
        states.save(Path(output))

    members = [str(state) for state in islice(states, _MOST_STATES + 1)]
    if len(members) > _MOST_STATES:
        text = f"{states}\nThere are over {_MOST_STATES} states; --output saves them all."
    else:
        text = members[0] if len(members) == 1 else "{" + ",\n ".join(members) + "}"

    def record() -> JsonObject:
        return {
            "num_qubits": states.num_qubits,
            "count": number_record(states.count()),
            "states": members[:_MOST_STATES],
        }

    return Answer(Status.PROVED, text, record)


def _mutate(pre: str, circuit: str, post: str, min_score: float = 0, **options: Any) -> Answer:
    if not 0 <= min_score <= 1:
        raise InputError(f"--min-score must be from 0 to 1, not {min_score:g}")
    found = pytest_autoq.mutation_score(pre, Path(circuit), post, **options)
    if found.score >= min_score:
        status = Status.PROVED
    else:
        reachable = (found.killed + len(found.undecided)) / found.total >= min_score
        status = Status.UNKNOWN if reachable else Status.REFUTED
    text = found.report(most=found.total)
    if status is not Status.PROVED:
        text += f"\nthe score is below the minimum of {min_score:g}"
    return Answer(status, text, lambda: {"score": found.score, "total": found.total, **asdict(found)})


COMMANDS: dict[str, Callable[..., Answer]] = {"check": _check, "equiv": _equiv, "run": _run, "mutate": _mutate}
