"""The `Result` of an equivalence check, and its text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from pytest_autoq.automata.family import Family
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.operators import Gate
from pytest_autoq.result import Counterexample, Result, Verdict
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.printing import Style, abridged, amplitude_text, for_terminal, state_text
from pytest_autoq.spec.states import StateSet
from pytest_autoq.spec.terms import amplitude_at, largest_terms
from pytest_autoq.verify.equivalence.cancellation import Parted
from pytest_autoq.verify.equivalence.claim import Claim, Proof, Witness
from pytest_autoq.verify.equivalence.evidence import Evidence
from pytest_autoq.verify.equivalence.pairing import Pairing
from pytest_autoq.verify.equivalence.simulator import State, wires_in

_MOST_NAMES = 8
_MOST_ROWS = 6
_WORK_FOR_TEXT = 300_000
_SECONDS_OF_GRACE = 0.5
_SENSES = {
    None: "equal, phase included",
    "global_phase": "equivalent up to a global phase",
    "scale": "equivalent up to a phase",
    "measurement": "equivalent in the chances of their measurements",
}


def proved(pairing: Pairing, up_to: str | None, proof: Proof, budget: Budget) -> Result:
    claim = pairing.claim
    exact = claim.exact and not proof.error
    scope = "every member of inputs" if claim.basis_only else "every input"
    if pairing.parameters:
        scope += f" and all values of {_listed(pairing.parameters)}"
    precision = "exactly" if exact else f"within atol={claim.atol:g} (the outputs differ by at most {proof.error:.1e})"
    text = f"Proved: the circuits are {_SENSES[up_to]}, for {scope}, {precision}, by {proof.method}."
    return Result(Verdict.PROVED, exact, proof.method, budget.seconds, for_terminal(text))


def unknown(error: UndecidedError, budget: Budget) -> Result:
    text = f"Unknown: the circuits were neither proved equivalent nor told apart: {error}."
    return Result(Verdict.UNKNOWN, False, "none", budget.seconds, for_terminal(text))


def refuted(
    pairing: Pairing,
    claim: Claim,
    parted: Parted,
    witness: Witness,
    evidence: Evidence,
    angles: Mapping[str, float],
    hints: Sequence[str],
    budget: Budget,
) -> Result:
    values: dict[str, int | float] = {**angles, **witness.values}
    if isinstance(witness.input, State) and not witness.input.factors:
        for name, wires in pairing.named.items():
            values[name] = int("".join([str(witness.input.bits >> wire & 1) for wire in wires]), 2)
    moved = None
    if evidence.second is not None:
        # The claim has put the second circuit's outputs in the first one's order.
        sources = sorted(evidence.second.qubits, key=pairing.permutation.__getitem__)
        moved = replace(evidence.second, qubits=sources)
    lines = ["Refuted: the circuits are not equivalent."]
    budget.begin("writing the report")
    # The verdict stands even if the time ran out while its outputs were being computed.
    budget.timeout = max(budget.timeout, budget.seconds + _SECONDS_OF_GRACE)
    states = [_stored(state) for state in (evidence.input, moved, evidence.first)]
    with suppress(UndecidedError), budget.attempt(_WORK_FOR_TEXT):
        lines.extend(_states(pairing, witness, evidence, values))
        lines.extend(_differing_amplitudes(claim, evidence))
    lines += [*_parting(pairing, parted), *[line for hint in hints for line in ("", hint)]]
    example = Counterexample(states[0], states[1], states[2], values, tuple(evidence.outcomes))
    text = for_terminal("\n".join(lines))
    return Result(Verdict.REFUTED, claim.exact, witness.method, budget.seconds, text, example)


def _stored(state: Family | None) -> StateSet | None:
    return None if state is None else StateSet(ex.Stored(state))


def _states(pairing: Pairing, witness: Witness, evidence: Evidence, values: Mapping[str, float]) -> Iterator[str]:
    claim, names = pairing.claim, pairing.names
    apart = _first_differences(evidence)
    style = Style(terms=8, digits=6, characters=300, shorten=lambda bits: abridged(bits, around=apart))

    def shown(state: Family | None, index: int) -> str:
        chance = None if evidence.chances is None else evidence.chances[index]
        if state is None:
            return "(too large to compute)" if chance is None else "(this branch never happens)"
        return state_text(state, style) + ("" if chance is None else f"  [in a branch with chance {chance:.6g}]")

    yield ""
    if values:
        texts = [
            f"{name} = {value if abs(value) < 2**200 else hex(int(value))[:50] + '…'}" for name, value in values.items()
        ]
        yield f"  values:    {_listed(texts)}"
    yield f"  input:     {state_text(evidence.input, style)}"
    if evidence.outcomes:
        yield f"  outcomes:  {_listed([f'{name} = {bit}' for name, bit in evidence.outcomes])}"
    yield f"  first:     {shown(evidence.first, 0)}"
    yield f"  second:    {shown(evidence.second, 1)}"
    yield f"  qubits:    {_listed(names)}"
    if ignored := [names[wire] for wire in wires_in(claim.ignored & (1 << len(names)) - 1)]:
        yield f"  ignored:   {_listed(ignored)}"
    if list(pairing.permutation) != sorted(pairing.permutation):
        yield "  The second output is shown with its qubits put back in the first one's order."
    if not witness.is_input:
        yield "  This input is the sum of two members of inputs. Each is right up to a phase, but not the same phase."
    if evidence.chances is not None and not evidence.outcomes:
        yield "  The outputs depend on measurements, resets or ancillas that are not shown."


def _first_differences(evidence: Evidence) -> list[int]:
    if evidence.first is None or evidence.second is None or len(evidence.first.qubits) <= 64:
        return []
    places = [state.forest.first_value(state.edge)[0] for state in (evidence.first, evidence.second)]
    return [wire for wire in evidence.first.qubits if places[0].get(wire, 0) != places[1].get(wire, 0)][:2]


def _differing_amplitudes(claim: Claim, evidence: Evidence) -> Iterator[str]:
    first, second = evidence.first, evidence.second
    if first is None or second is None or first.forest is not second.forest:
        return
    difference = first.with_edge(first.forest.subtract(first.edge, second.edge))
    strings = sorted(string for string, _ in islice(largest_terms(difference), _MOST_ROWS))
    apart = _first_differences(evidence)
    rows = [("", "first", "second")]
    for string in strings:
        left, right = (amplitude_text(state, amplitude_at(state, string), 6) for state in (first, second))
        rows.append((f"|{abridged(string, around=apart)}⟩", left, right))
    widths = [max(len(row[column]) for row in rows) for column in (0, 1)]
    if strings:
        yield ""
        yield "The amplitudes that differ most:"
        yield from (f"  {row[0]:{widths[0]}}  {row[1]:{widths[1]}}  {row[2]}" for row in rows)


def _parting(pairing: Pairing, parted: Parted) -> Iterator[str]:
    """Where each circuit has gates that the other lacks."""
    yield ""
    skipped = len(pairing.preparation)
    before, after = max(len(parted.start) - skipped, 0), len(parted.end)
    yield f"The circuits share {_gates(before)} at the start and {after:,} at the end. They part at:"
    circuits = (pairing.claim.first, pairing.claim.second)
    for label, program, origins, gates, own in zip(
        ("first: ", "second:"), pairing.programs, pairing.origins, circuits, (parted.first, parted.second), strict=True
    ):
        written = [index for index in own if 0 <= index - skipped < len(origins)]
        if not written:
            yield f"  {label}    no gates of its own"
            continue
        start, end = (program.locate(origins[index - skipped]) for index in (written[0], written[-1]))
        more = "" if len(written) == 1 else f", then {len(written) - 1:,} more" + (f" up to {end}" * (end != start))
        yield f"  {label}    {start} ({_gate_text(gates[written[0]], pairing.names)}){more}"


def _gate_text(gate: Gate, names: Sequence[str]) -> str:
    controls = len(gate.controls)
    prefix = "c" * controls if controls < 3 else f"c{controls}"
    qubits = [names[wire] if wire < len(names) else "an extra wire" for wire in gate.qubits]
    return f"{prefix}{gate.operator.name} {_listed(qubits)}".strip()


def _gates(count: int) -> str:
    return f"{count:,} gate{'s' * (count != 1)}"


def _listed(texts: Sequence[str]) -> str:
    return ", ".join(texts if len(texts) <= _MOST_NAMES else [*texts[: _MOST_NAMES - 2], "…", texts[-1]])
