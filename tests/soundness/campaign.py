"""Runs numbered cases. A seed and a number fix a case, whatever ran before it."""

import traceback
from typing import NamedTuple

from tests.soundness import chances, edges, equivalences, symbolic, triples, wide
from tests.soundness.case import Case, MismatchError
from tests.soundness.sets import UnusableError

SHARES = {
    triples.plain_sets: 36,
    triples.named_bits: 26,
    triples.automata: 12,
    triples.near_tolerance: 8,
    edges.triples: 14,
    edges.equivalences: 8,
    triples.measurements: 18,
    triples.loops: 6,
    triples.repeated_blocks: 2,
    triples.many_qubits: 1,
    triples.set_questions: 6,
    chances.probabilities: 18,
    symbolic.bound_symbols: 6,
    symbolic.free_symbols: 2,
    wide.triples: 1,
    wide.equivalences: 1,
    wide.arithmetic: 12,
    equivalences.small_circuits: 28,
    equivalences.larger_circuits: 1,
    equivalences.garbage: 8,
    equivalences.same_chances: 8,
    equivalences.dynamic_circuits: 8,
    equivalences.symbolic_angles: 3,
}
KINDS = {f"{kind.__module__.rpartition('.')[2]}.{kind.__name__}": kind for kind in SHARES}
_SCHEDULE = [name for name, kind in KINDS.items() for _ in range(SHARES[kind])]
SLICE = range(5 * len(_SCHEDULE))
"""The cases of seed 0 that run with the other tests."""


class Outcome(NamedTuple):
    kind: str
    verdict: str
    """"proved", "refuted" or "unknown", or "FAULT" if the oracle disagrees or the product raises."""
    transcript: str


def run_case(seed, number, kind=None):
    kind = kind or _SCHEDULE[number % len(_SCHEDULE)]
    case = Case(seed, number)
    while True:
        case.transcript.clear()
        try:
            verdict = str(KINDS[kind](case))
        except UnusableError:
            continue
        except Exception as error:
            verdict = "FAULT"
            case.transcript.append(str(error) if isinstance(error, MismatchError) else traceback.format_exc(-4))
        return Outcome(kind, verdict, "\n".join(case.transcript))
