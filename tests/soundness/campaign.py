"""Runs numbered cases. A seed and a number fix a case, whatever ran before it."""

import traceback
from typing import NamedTuple

from tests.soundness import (
    coherence,
    edges,
    equivalences,
    floats,
    instruments,
    invariance,
    libraries,
    logic,
    probabilities,
    readings,
    sampling,
    symbolic,
    texts,
    triples,
    wide,
)
from tests.soundness.case import Case, MismatchError, MissingOptionError, WrongVerdictError
from tests.soundness.sets import UnusableError

SHARES = {
    coherence.measuring_programs: 24,
    coherence.classical_control: 5,
    coherence.bound_parameters: 5,
    coherence.symbolic_states: 3,
    coherence.endless_loops: 1,
    instruments.coherent_gadgets: 20,
    instruments.outcomes: 20,
    instruments.dynamic_circuits: 8,
    instruments.classical_control: 5,
    instruments.bound_parameters: 6,
    instruments.thin_differences: 3,
    libraries.cirq_gates: 6,
    libraries.qiskit_gates: 8,
    readings.angles: 10,
    readings.angle_inputs: 1,
    readings.casts: 2,
    readings.versions: 2,
    readings.comments: 1,
    readings.builtin_u: 2,
    texts.any_sets: 10,
    texts.conditions: 2,
    texts.short_sums: 1,
    floats.decompositions: 12,
    floats.nearly_exact_matrices: 1,
    floats.huge_powers: 1,
    floats.faint_outcomes: 1,
    floats.short_states: 2,
    invariance.narrowing: 3,
    invariance.idle_in_equivalence: 2,
    invariance.idle_in_triple: 2,
    invariance.spellings: 3,
    invariance.binding: 2,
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
    probabilities.probabilities: 18,
    symbolic.bound_symbols: 6,
    symbolic.free_symbols: 2,
    wide.triples: 1,
    wide.equivalences: 1,
    wide.arithmetic: 12,
    equivalences.small_circuits: 28,
    equivalences.larger_circuits: 1,
    equivalences.garbage: 8,
    equivalences.same_chances: 8,
    equivalences.symbolic_angles: 3,
    logic.triples: 24,
    logic.equivalences: 10,
    logic.other_kinds: 16,
    sampling.any_triple: 16,
    sampling.beyond_kets: 8,
}
KINDS = {f"{kind.__module__.rpartition('.')[2]}.{kind.__name__}": kind for kind in SHARES}
_SCHEDULE = [name for name, kind in KINDS.items() for _ in range(SHARES[kind])]
_MOST_DRAWS = 500
SLICE = range(3 * len(_SCHEDULE))
"""The cases of seed 0 that run with the other tests."""


FAULTS = ("WRONG", "FAULT")
"""A wrong verdict; and a crash, a refusal without cause, a false counterexample, or a false or missing warning."""
VERDICTS = ("proved", "refuted", "refused", "unknown", *FAULTS)


class Outcome(NamedTuple):
    kind: str
    topic: str
    verdict: str
    transcript: str


def run_case(seed, number, kind=None):
    kind = kind or _SCHEDULE[number % len(_SCHEDULE)]
    case = Case(seed, number)
    for _ in range(_MOST_DRAWS):
        case.restart()
        try:
            verdict = str(KINDS[kind](case))
        except (UnusableError, MissingOptionError):
            continue
        except Exception as error:
            verdict = "WRONG" if isinstance(error, WrongVerdictError) else "refused" if case.allows(error) else "FAULT"
            case.transcript += [traceback.format_exc(-4)] * (not isinstance(error, MismatchError))
            case.transcript.append(str(error).partition("\n")[0] or repr(error))
        return Outcome(kind, case.topic, verdict, "\n".join(case.transcript))
    return Outcome(kind, "", "FAULT", "no draw could be used")
