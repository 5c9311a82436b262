"""Defines an equivalence as the provers take it: a miter, and the smaller ones that cancelling shared gates leaves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal

from pytest_autoq.budget import Budget
from pytest_autoq.operators import Gate
from pytest_autoq.simulation.product_states import Factor, State, wires_in
from pytest_autoq.verify.equivalence.angles import survey
from pytest_autoq.verify.equivalence.cancellation import part, reached_from
from pytest_autoq.verify.equivalence.miter import Miter, Witness, mask_of
from pytest_autoq.verify.equivalence.stimuli import StimulusSearch
from pytest_autoq.verify.outcome import Outcome, Refuted, Undecided


class EquivalenceProblem:
    """This holds a miter and its reductions. Most provers work on `target`, and pass the outcome to `adopted`."""

    kind: Literal["equivalence"] = "equivalence"
    reports_least_witness = False

    def __init__(self, miter: Miter, budget: Budget) -> None:
        self.miter = miter
        self.exact, self.provable = miter.exact, miter.provable
        self._budget = budget
        budget.begin("cancelling shared gates")
        self.parted = part(miter.first, miter.second, budget, ends=not miter.has_garbage)
        self.start = [miter.first[index] for index in self.parted.start]
        first, second = [miter.first[i] for i in self.parted.first], [miter.second[i] for i in self.parted.second]
        self.own = replace(miter, first=first, second=second)
        """This has only the gates between the shared start and the shared end. It is not to be decided by itself."""
        self.size = len(self.start) + len(first) + len(second) + miter.width
        self._core_stands_in = miter.takes_superpositions and not miter.zeros
        """It is true while the core holds just if the miter does, and its witnesses can be turned into the miter's."""

    @cached_property
    def rest(self) -> Miter:
        """This is the miter without the shared end, which changes nothing."""
        own = self.own
        return replace(own, first=[*self.start, *own.first], second=[*self.start, *own.second])

    @cached_property
    def trimmed(self) -> Miter | None:
        """This is `rest` without the shared gates that meet no clean wire at the start, and no garbage at the end.

        It holds just if the miter does, but has other witnesses. It is None if there are no such gates.
        """
        own, start = self.own, self.start
        if own.members is None and own.takes_superpositions:
            start = reached_from(wires_in(own.zeros), start)
        self._budget.spend(self.size)
        parted = part(own.first, own.second, self._budget, ends=own.has_garbage)
        start = [*start, *[own.first[index] for index in parted.start]]
        end = reached_from(wires_in(own.ignored | own.measured), [own.first[i] for i in reversed(parted.end)])[::-1]
        first = [*start, *[own.first[index] for index in parted.first], *end]
        second = [*start, *[own.second[index] for index in parted.second], *end]
        if len(first) == len(self.rest.first):
            return None
        finest = survey(first + second, phase_matters=own.phase == "none").finest if own.members is None else own.finest
        return replace(own, first=first, second=second, finest=finest)

    @cached_property
    def _core_wires(self) -> list[int]:
        gates = {id(gate): gate for gate in (*self.own.first, *self.own.second)}.values()
        wires: set[int] = set()
        for _, targets, controls in gates:
            wires.update(targets, [wire for wire, _ in controls])
            if len(wires) == self.own.width:
                break
        self._budget.spend(len(gates) // 2)
        return sorted(wires)

    @cached_property
    def core(self) -> Miter:
        """This miter says that the circuits' own gates agree on all states of their wires. It implies the whole one."""
        own, wires = self.own, self._core_wires
        place_of = {wire: place for place, wire in enumerate(wires)}

        def narrowed(gates: Sequence[Gate]) -> Sequence[Gate]:
            self._budget.spend(len(gates) * 2 * (len(wires) < own.width))
            return gates if len(wires) == own.width else [gate.moved(place_of) for gate in gates]

        ignored, measured = (
            mask_of(place_of[wire] for wire in wires_in(mask) if wire in place_of)
            for mask in (own.ignored, own.measured)
        )
        phase = "shared" if own.phase == "own" and not ignored | measured else own.phase
        first, second = narrowed(own.first), narrowed(own.second)
        return Miter(len(wires), first, second, phase, own.finest, own.atol, ignored=ignored, measured=measured)

    @cached_property
    def stimuli(self) -> StimulusSearch:
        return StimulusSearch(self.own, self.start, self._budget)

    @property
    def target(self) -> Miter:
        """This is the smallest miter that holds just if the whole one does."""
        return self.core if self._core_stands_in else self.rest

    def adopted(self, miter: Miter, outcome: Outcome) -> Outcome:
        """Turns an outcome for the core or the rest into one for the whole miter."""
        if miter is not self.core or not isinstance(outcome, Refuted):
            return outcome
        witness, wires = outcome.witness, self._core_wires
        assert isinstance(witness, Witness)
        assert isinstance(witness.input, State)

        def widened(key: int) -> int:
            return mask_of(wires[place] for place in wires_in(key))

        factors = [
            Factor(widened(mask), {widened(k): v for k, v in own.items()}) for mask, own in witness.input.factors
        ]
        state = State(widened(witness.input.bits), tuple(factors))
        if self._core_stands_in:
            self._budget.begin("running a counterexample backwards")
            with self._budget.attempt(200_000 + 200 * self.size):
                if (found := self.stimuli.pulled_back(state) if self.start else state) is not None:
                    return Refuted(outcome.method, Witness(found))
        self._core_stands_in = False
        return Undecided("found a difference after the shared start, but no input that leads to it")
