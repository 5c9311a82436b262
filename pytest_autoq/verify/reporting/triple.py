"""Makes the `Result` of a Hoare triple, and writes its text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import accumulate

from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.automata.diagrams.inner_products import InnerProducts, Pair
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits
from pytest_autoq.result import Counterexample, Result
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.printing import abridged, state_text, to_ascii
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.spec.realising import families
from pytest_autoq.spec.states import StateSet
from pytest_autoq.spec.terms import largest_terms, term_count
from pytest_autoq.verify import wording
from pytest_autoq.verify.outcome import Proved, Refuted
from pytest_autoq.verify.reporting import results, triple_hints
from pytest_autoq.verify.triple.problem import HoareTriple, Violation

_WORK_FOR_A_PART = 500_000
_MOST_REGISTERS = 8
_LONGEST_BINARY = 80
_LONGEST_PASTE = 1200


def triple_result(triple: HoareTriple, outcome: Proved | Refuted, budget: Budget) -> Result:
    if isinstance(outcome, Refuted):
        found = outcome.witness
        assert isinstance(found, Violation)
        states = [None if state is None else StateSet(state) for state in (found.input, found.output, found.expected)]
        example = Counterexample(states[0], states[1], states[2], found.values, found.outcomes)
        lines = _ViolationReport(triple, found).lines()
        return results.refuted(lines, outcome.method, example, budget, exact=found.exact)
    if isinstance(triple.post, ProbabilityClaim):
        claim = f"every output satisfies {triple.post!r}"
    else:
        claim = "the outputs are just the postcondition" if triple.equal else "every output is in the postcondition"
        claim += {None: "", "global_phase": " up to one global phase", "scale": " up to scale"}[triple.up_to]
        claim += ", coherently" * bool(triple.coherent)
    precision = "exactly" if outcome.exact else f"within atol={triple.atol:g}, since some numbers are approximate"
    return results.proved(f"{claim}, {precision}", outcome, budget)


class _ViolationReport:
    """This writes the text of a refuted triple.

    It has a budget of its own, since the verdict stands even if the time has run out. Any part that takes too much work
    is left out.
    """

    def __init__(self, triple: HoareTriple, found: Violation) -> None:
        self._triple, self._found = triple, found
        self._budget = Budget()
        self._input: Family | None = None
        self._output: Family | None = None
        self._wanted: Family | None = None
        self._pair: Pair | None = None
        self._label = "expected" if found.expected else "nearest"
        self._style = wording.style_for()

    def lines(self) -> list[str]:
        found = self._found
        with self._budget:
            with self._optional():
                self._measure()
            lines = [f"Refuted: {found.headline}.", "", *self._states()]
            for part in (self._comparison(), self._remarks(), self._regression()):
                with self._optional():
                    lines.extend(part)
        return lines

    @contextmanager
    def _optional(self) -> Iterator[None]:
        with suppress(UndecidedError, InputError), self._budget.attempt(_WORK_FOR_A_PART):
            yield

    def _measure(self) -> None:
        found = self._found
        if found.input is not None:
            (self._input,) = families([found.input], self._budget)
        wanted = found.expected or found.nearest
        if found.output is not None and wanted is not None and wanted is not found.output:
            self._output, self._wanted = output, near = families([found.output, wanted], self._budget)
            self._pair = InnerProducts(output).pair(output.edge, near.edge)
            relative = self._pair.distance() / (self._pair.left or 1)
            digits = min(14, max(6, 3 - math.floor(math.log10(relative)))) if 0 < relative < math.inf else 14
            self._style = wording.style_for(wording.first_differences(output, near), digits)
        elif found.output is not None:
            (self._output,) = families([found.output], self._budget)
        elif wanted is not None:
            (self._wanted,) = families([wanted], self._budget)

    def _shown(self, state: Family | None) -> str:
        text = "(too large to print)"
        if state is not None:
            with self._optional():
                text = state_text(state, self._style)
        return text

    def _states(self) -> list[str]:
        found, triple, rows = self._found, self._triple, []
        if found.values:
            rows.append(("values:", wording.values_text(found.values)))
        if found.input is not None:
            rows.append(("input:", self._shown(self._input)))
        if found.outcomes:
            rows.append(("outcomes:", wording.outcomes_text(found.outcomes)))
        if found.output is not None:
            rows.append(("output:" if found.input else "missing:", self._shown(self._output)))
        elif found.expected is not None:
            rows.append(("output:", "(too large to compute)"))
        if self._wanted is not None:
            rows.append((f"{self._label}:", self._shown(self._wanted)))
        if self._pair is not None and not found.exact and found.hints_apply:
            if triple.up_to == "scale":
                distance, log_unit = self._pair.sine, 0.0
            elif triple.up_to or found.is_branch:
                distance, log_unit = self._pair.least_distance(), self._pair.unit
            else:
                distance, log_unit = self._pair.distance(), self._pair.unit
            rows.append(("distance:", f"{wording.norm_text(distance, log_unit, 3)}, and atol is {triple.atol:g}"))
        return wording.table([*rows, ("qubits:", f"{wording.listed(triple.program.qubit_names)} (left to right)")])

    def _comparison(self) -> Iterator[str]:
        if self._output is None or self._wanted is None:
            return
        actual, wanted = _basis_string(self._output), _basis_string(self._wanted)
        registers = _registers(self._triple.post)
        if actual and wanted and actual != wanted and len(actual) > _MOST_REGISTERS:
            names = self._triple.program.qubit_names
            wrong = [names[place] for place, bit in enumerate(actual) if bit != wanted[place]]
            yield from ("", f"They differ on {wording.listed(wrong)}.")
        if actual is None or wanted is None or actual == wanted or not any(isinstance(p, Bits) for p, _ in registers):
            yield from wording.differing_amplitudes(self._output, self._wanted, ("output", self._label), self._style)
            return
        rows = []
        for part, span in registers:
            texts = [string[span] for string in (wanted, actual)]
            if isinstance(part, Bits):
                label, shown = repr(part)[:40], [wording.value_text(int(text, 2)) for text in texts]
            else:
                label, shown = f'"{abridged(part, 24)}"', [abridged(text, 48) for text in texts]
            remark = "" if texts[0] == texts[1] else "<- differs"
            if remark and len(texts[0]) > 1 and texts[0] == texts[1][::-1]:
                remark += " (the same bits, reversed)"
            rows.append((label, *shown, remark))
        if len(rows) > _MOST_REGISTERS:
            rows = [row for row in rows if row[-1]][:_MOST_REGISTERS]
        yield from ["", *wording.table([("register", self._label, "actual", ""), *rows])]

    def _remarks(self) -> Iterator[str]:
        triple, found = self._triple, self._found
        yield from (line for note in found.notes for line in ("", note))
        if found.hints_apply:
            hints = [] if self._pair is None else list(triple_hints.by_shape(triple, found, self._pair))
            for hint in hints or triple_hints.by_bit_order(triple, found, self._budget):
                yield from ("", hint)

    def _regression(self) -> Iterator[str]:
        triple, found = self._triple, self._found
        if not (found.values and found.hints_apply and found.expected) or self._input is None or self._wanted is None:
            return
        pre, post = _code(self._input, triple.pre), _code(self._wanted, triple.post)
        options = f', up_to="{triple.up_to}"' * bool(triple.up_to)
        line = f"  assert_triple({pre}, circuit, {post}{options})"
        if len(line) <= _LONGEST_PASTE and "..." not in line and not found.is_branch:
            yield from ("", "To keep this case as a test:", line)


def _basis_string(state: Family) -> str | None:
    return next(largest_terms(state))[0] if term_count(state) == 1 else None


def _registers(spec: ex.Expression | ProbabilityClaim) -> list[tuple[str | Bits, slice]]:
    """Returns the parts of a specification that is one ket, with their positions."""
    parts = _parts(spec) or []
    ends = accumulate(map(len, parts))
    return [(part, slice(end - len(part), end)) for part, end in zip(parts, ends, strict=True) if len(part)]


def _parts(spec: ex.Expression | ProbabilityClaim) -> Sequence[str | Bits] | None:
    if isinstance(spec, ex.Ket):
        return spec.parts
    if isinstance(spec, ex.Tensor):
        return [part for operand in spec.operands for part in _parts(operand) or ["*" * operand.width]]
    return _parts(spec.operands[0]) if isinstance(spec, ex.Scaled | ex.Where | ex.Normalized) else None


def _code(state: Family, spec: ex.Expression | ProbabilityClaim) -> str:
    """Returns Python code for a single state, split into the registers of the specification that it came from."""
    text = to_ascii(state_text(state))
    if not re.fullmatch(r"\|[01]+>", text):
        return f'dirac("{text}")'
    registers = [text[1:-1][span] for _, span in _registers(spec)]
    if not 0 < len(registers) <= _MOST_REGISTERS:
        registers = [text[1:-1]]
    if len(text) <= _LONGEST_BINARY:
        return f'ket("{" ".join(registers)}")'
    fields = [bits if len(bits) <= 16 else f"{{{int(bits, 2):#x}:0{len(bits)}b}}" for bits in registers]
    return 'ket(f"' + " ".join(fields) + '")'
