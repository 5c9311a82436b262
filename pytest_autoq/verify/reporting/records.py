"""Turns a `Result` into plain values, for JSON. docs/formats.md describes them, and they never change meaning."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pytest_autoq.errors import InconclusiveError, InputError
from pytest_autoq.result import Counterexample, Result

if TYPE_CHECKING:
    from pytest_autoq.spec.states import StateSet

JsonObject = dict[str, Any]
OUTCOMES = ("proved_exactly", "proved_within_tolerance", "refuted", "unknown")

_MOST_AMPLITUDES = 16
_LARGEST_SAFE_INTEGER = 2**53


def outcome_of(record: JsonObject) -> str:
    if record["verdict"] != "proved":
        return str(record["verdict"])
    return "proved_exactly" if record["exact"] else "proved_within_tolerance"


def is_weak(record: JsonObject) -> bool:
    return record["verdict"] == "proved" and bool(warnings_in([record]))


def warnings_in(records: Iterable[JsonObject]) -> list[str]:
    """Returns each warning once, in order. The records of release 0.1.0 have no such key."""
    return list(dict.fromkeys(warning for record in records for warning in record.get("warnings", ())))


def brief_record(result: Result) -> JsonObject:
    return {
        "verdict": str(result.verdict),
        "exact": bool(result.exact),
        "method": result.method,
        "seconds": round(result.seconds, 6),
        "warnings": result.warnings,
    }


def full_record(result: Result) -> JsonObject:
    example = result.counterexample
    return brief_record(result) | {
        "report": str(result),
        "counterexample": None if example is None else _counterexample_record(example),
    }


def _counterexample_record(example: Counterexample) -> JsonObject:
    return {
        "input": _text_of(example.input),
        "output": _text_of(example.output),
        "expected": _text_of(example.expected),
        "values": {name: number_record(value) for name, value in example.values.items()},
        "outcomes": [list(outcome) for outcome in example.outcomes],
        "amplitudes": _amplitude_records(example.output, example.expected),
    }


def _text_of(state: StateSet | None) -> str | None:
    return None if state is None else str(state)


def number_record(value: complex) -> object:
    if isinstance(value, int):
        import gmpy2  # Python's own str() refuses an int of over 4,300 digits.

        return value if abs(value) < _LARGEST_SAFE_INTEGER else gmpy2.digits(value)
    return value if isinstance(value, float) else _pair(value)


def _pair(number: complex) -> list[float]:
    return [number.real, number.imag]


def _amplitude_records(output: StateSet | None, expected: StateSet | None) -> list[JsonObject]:
    """Lists the amplitudes of the basis states where the two differ most, and of those that weigh most in each."""
    from pytest_autoq.spec.printing import largest_amplitudes

    states = {"output": output, "expected": expected}
    known = [state for state in states.values() if state is not None]
    if output is not None and expected is not None and output.num_qubits == expected.num_qubits:
        searches = [(output - expected, _MOST_AMPLITUDES // 2), *((state, _MOST_AMPLITUDES) for state in known)]
    else:
        searches = [(state, _MOST_AMPLITUDES) for state in known]
    try:
        chosen = dict.fromkeys(basis for state, count in searches for basis, _ in largest_amplitudes(state, count))
        return [
            {"basis": basis}
            | {name: None if state is None else _pair(state.amplitude(basis)) for name, state in states.items()}
            for basis in sorted(list(chosen)[:_MOST_AMPLITUDES])
        ]
    except (InconclusiveError, InputError):
        return []  # A state too large to look into must not cost the verdict its report.
