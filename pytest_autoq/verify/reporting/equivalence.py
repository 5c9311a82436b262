"""Makes the `Result` of an equivalence check, and writes its text."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.inner_products import InnerProducts
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.operators import Gate
from pytest_autoq.result import Counterexample, Result
from pytest_autoq.simulation.product_states import State, wires_in
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.printing import state_text
from pytest_autoq.spec.states import StateSet
from pytest_autoq.spec.terms import term_count
from pytest_autoq.tolerances import SMALL_DIFFERENCE
from pytest_autoq.verify.equivalence.angles import bound
from pytest_autoq.verify.equivalence.cancellation import Parted
from pytest_autoq.verify.equivalence.miter import Witness
from pytest_autoq.verify.equivalence.pairing import Pairing
from pytest_autoq.verify.equivalence.problem import EquivalenceProblem
from pytest_autoq.verify.outcome import Proved, Refuted
from pytest_autoq.verify.reporting import results, uncompared
from pytest_autoq.verify.reporting.equivalence_hints import hints
from pytest_autoq.verify.reporting.evidence import Evidence, evidence_of
from pytest_autoq.verify.wording import (
    differing_amplitudes,
    first_differences,
    listed,
    outcomes_text,
    style_for,
    table,
    values_text,
)

_WIDEST_IN_FULL = 8
_WORK_FOR_TEXT = 200_000
_SECONDS_OF_GRACE = 0.5
"""The verdict stands even if the time ran out while its outputs were being computed."""
_SENSES = {
    None: "equal, phase included",
    "global_phase": "equivalent up to a global phase",
    "scale": "equivalent up to a phase",
    "measurement": "equivalent in the chances of their measurements",
}


def equivalence_result(
    pairing: Pairing,
    problem: EquivalenceProblem,
    outcome: Proved | Refuted,
    up_to: str | None,
    paired: Callable[..., Pairing],
    budget: Budget,
) -> Result:
    """Reports a proof or a refutation. `paired` pairs other programs under the same options, for the hints."""
    if isinstance(outcome, Refuted):
        return _refuted(pairing, problem, outcome, paired, budget)
    miter = pairing.miter
    scope = "every member of inputs" if pairing.has_inputs else "every input"
    scope += " and their superpositions" * (pairing.has_inputs and miter.takes_superpositions)
    scope += f" and all values of {listed(miter.parameters)}" * bool(miter.parameters)
    within = f"within atol={miter.atol:g} (the outputs differ by at most {outcome.error:.1e})"
    claim = f"the circuits are {_SENSES[up_to]}, for {scope}, {'exactly' if outcome.exact else within}"
    flagged = replace(outcome, warnings=list(uncompared.warnings(pairing, budget)))
    return results.proved(f"{claim}, by {outcome.method}", flagged, budget)


def _refuted(
    pairing: Pairing, problem: EquivalenceProblem, outcome: Refuted, paired: Callable[..., Pairing], budget: Budget
) -> Result:
    witness = outcome.witness
    assert isinstance(witness, Witness)
    with budget.with_grace(_SECONDS_OF_GRACE):
        evidence = evidence_of(pairing, witness, budget)
    advice = hints(pairing, problem, evidence, paired, budget)
    values: dict[str, int | float] = {**witness.angles, **witness.values}
    if isinstance(witness.input, State) and not witness.input.factors:
        for name, wires in pairing.named.items():
            values[name] = int("".join([str(witness.input.bits >> wire & 1) for wire in wires]), 2)
    moved = None
    if evidence.second is not None:
        # The miter has put the second circuit's outputs in the first one's order.
        sources = sorted(evidence.second.qubits, key=pairing.permutation.__getitem__)
        moved = replace(evidence.second, qubits=sources)
    lines = ["Refuted: the circuits are not equivalent."]
    budget.begin("writing the report")
    with budget.with_grace(_SECONDS_OF_GRACE):
        states = [_stored(state) for state in (evidence.input, moved, evidence.first)]
        with suppress(UndecidedError), budget.attempt(4 * _WORK_FOR_TEXT):
            lines.extend(_states(pairing, evidence, values, tiny=_differ_little(evidence)))
    lines += [*_parting(pairing, problem.parted), *[line for hint in advice for line in ("", hint)]]
    example = Counterexample(states[0], states[1], states[2], values, tuple(evidence.outcomes))
    exact = (bound(pairing.miter, witness.angles) if witness.angles else pairing.miter).exact
    return results.refuted(lines, outcome.method, example, budget, exact=exact)


def _stored(state: Family | None) -> StateSet | None:
    return None if state is None else StateSet(ex.Stored(state))


def _differ_little(evidence: Evidence) -> bool:
    first, second = evidence.first, evidence.second
    if first is None or second is None or first.diagram is not second.diagram:
        return False
    return InnerProducts(first).pair(first.edge, second.edge).distance() < SMALL_DIFFERENCE


def _states(pairing: Pairing, evidence: Evidence, values: Mapping[str, float], tiny: bool) -> Iterator[str]:
    names, first, second = pairing.names, evidence.first, evidence.second
    style = style_for([] if first is None or second is None else first_differences(first, second), 14 if tiny else 6)
    style = style._replace(terms=style.terms if len(names) <= _WIDEST_IN_FULL else 3)

    def text_of(state: Family) -> str:
        with suppress(UndecidedError), state.diagram.budget.attempt(_WORK_FOR_TEXT):
            return state_text(state, style)
        return "(too large to print)"

    def shown(state: Family | None, index: int) -> str:
        probability = None if evidence.probabilities is None else evidence.probabilities[index]
        if state is None:
            return "(too large to compute)" if probability is None else "(this branch never happens)"
        if probability is None:
            return text_of(state)
        outcomes = outcomes_text(evidence.hidden_outcomes[index])
        return f"{text_of(state)}  [in a branch with chance {probability:.6g}{': ' * bool(outcomes)}{outcomes}]"

    rows = [
        ("values:", values_text(values)),
        ("input:", text_of(evidence.input)),
        ("outcomes:", values_text(dict(evidence.outcomes))),
        ("first:", shown(first, 0)),
        ("second:", shown(second, 1)),
        ("qubits:", f"{listed(names)} (left to right)"),
        ("ignored:", listed([names[wire] for wire in wires_in(pairing.miter.ignored & (1 << len(names)) - 1)])),
    ]
    yield from ["", *table([row for row in rows if row[1]])]
    if list(pairing.permutation) != sorted(pairing.permutation):
        yield "  The second output is shown with its qubits put back in the first one's order."
    if evidence.is_superposition and pairing.has_inputs:
        yield "  This input is a superposition of members of inputs, which the claim covers too."
    if evidence.only_probabilities_differ:
        yield "  Only the chances differ, so each state is shown at the length that its branch has."
    elif evidence.probabilities is not None and not evidence.outcomes and not any(evidence.hidden_outcomes):
        yield "  The outputs depend on ancillas that are not shown."
    if first and second and first.diagram is second.diagram and (tiny or max(map(term_count, (first, second))) > 2):
        yield from differing_amplitudes(first, second, ("first", "second"), style)


def _parting(pairing: Pairing, parted: Parted) -> Iterator[str]:
    """Yields the lines that say where each circuit has gates that the other lacks."""
    yield ""
    skipped = len(pairing.preparation)
    before, after = max(len(parted.start) - skipped, 0), len(parted.end)
    yield f"The circuits share {_gates(before)} at the start and {after:,} at the end. They part at:"
    circuits = (pairing.miter.first, pairing.miter.second)
    rows = []
    for label, program, origins, gates, own in zip(
        ("first:", "second:"), pairing.programs, pairing.origins, circuits, (parted.first, parted.second), strict=True
    ):
        written = [index for index in own if 0 <= index - skipped < len(origins)]
        text = "no gates of its own"
        if written:
            start, end = (program.locate(origins[index - skipped]) for index in (written[0], written[-1]))
            more = f", then {len(written) - 1:,} more" * (len(written) > 1) + f" up to {end}" * (end != start)
            text = f"{start} ({_gate_text(gates[written[0]], pairing.names)}){more}"
        rows.append((label, text))
    yield from table(rows)


def _gate_text(gate: Gate, names: Sequence[str]) -> str:
    controls = len(gate.controls)
    prefix = "c" * controls if controls < 3 else f"c{controls}"
    qubits = [names[wire] if wire < len(names) else "an extra wire" for wire in gate.qubits]
    return f"{prefix}{gate.operator.name} {listed(qubits)}".strip()


def _gates(count: int) -> str:
    return f"{count:,} gate{'s' * (count != 1)}"
