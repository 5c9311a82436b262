"""Tries the provers on a claim, the cheapest first, with ever more work. No choice here depends on the clock."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import count, islice

from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.operators import Gate
from pytest_autoq.simulation.product_states import Factor, State, wires_in
from pytest_autoq.stabilizer.decomposition import NoDecompositionError
from pytest_autoq.verify.equivalence import stimuli
from pytest_autoq.verify.equivalence.cancellation import Parted, part, reached_from
from pytest_autoq.verify.equivalence.exactness import survey
from pytest_autoq.verify.equivalence.miter import Miter, Proof, Witness, mask_of
from pytest_autoq.verify.provers import bit_sliced, miter_automata, pauli_merging

Outcome = Proof | Witness | None

_FIRST_ROUND = 20_000
_GROWTH = 5
_WORK_FOR_EXACTNESS = 400_000
_MOST_DENSE_ENTRIES = 1 << 22
_MOST_DENSE_GARBAGE = 9
_MOST_IN_ONE_VECTOR = 1 << 22


class Search:
    def __init__(self, miter: Miter, budget: Budget) -> None:
        self._budget = budget
        budget.begin("cancelling shared gates")
        self.parted: Parted = part(miter.first, miter.second, budget, ends=not miter.has_garbage)
        self._start = [miter.first[index] for index in self.parted.start]
        first, second = [miter.first[i] for i in self.parted.first], [miter.second[i] for i in self.parted.second]
        self._own = replace(miter, first=first, second=second)
        """The gates that follow the shared start, which is not a claim by itself."""
        self._size = len(self._start) + len(first) + len(second) + miter.width
        self._core_stands_in = miter.takes_superpositions and not miter.zeros
        """Whether the core holds just if the claim does, and its witnesses can be turned into the claim's."""
        self._inexact_proof: Proof | None = None
        self.nearest = math.inf
        """The least bound on the distance that was too large for a proof."""

    @cached_property
    def _rest(self) -> Miter:
        """The claim without the shared end, which changes nothing."""
        own = self._own
        return replace(own, first=[*self._start, *own.first], second=[*self._start, *own.second])

    @cached_property
    def _trimmed(self) -> Miter | None:
        """The rest without the shared gates that meet no clean wire at the start, and no garbage at the end.

        It holds just if the claim does, but has other witnesses. It is None if there are no such gates.
        """
        own, start = self._own, self._start
        if own.members is None and own.takes_superpositions:
            start = reached_from(wires_in(own.zeros), start)
        self._budget.spend(self._size)
        parted = part(own.first, own.second, self._budget, ends=own.has_garbage)
        start = [*start, *[own.first[index] for index in parted.start]]
        end = reached_from(wires_in(own.ignored | own.measured), [own.first[i] for i in reversed(parted.end)])[::-1]
        first = [*start, *[own.first[index] for index in parted.first], *end]
        second = [*start, *[own.second[index] for index in parted.second], *end]
        if len(first) == len(self._rest.first):
            return None
        finest = survey(first + second, phase_matters=own.phase == "none").finest if own.members is None else own.finest
        return replace(own, first=first, second=second, finest=finest)

    @cached_property
    def _core_wires(self) -> list[int]:
        gates = {id(gate): gate for gate in (*self._own.first, *self._own.second)}.values()
        wires: set[int] = set()
        for _, targets, controls in gates:
            wires.update(targets, [wire for wire, _ in controls])
            if len(wires) == self._own.width:
                break
        self._budget.spend(len(gates) // 2)
        return sorted(wires)

    @cached_property
    def _core(self) -> Miter:
        """That the circuits' own gates agree on all states of the wires that they touch. It implies the claim."""
        own, wires = self._own, self._core_wires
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
    def _stimuli(self) -> stimuli.StimulusSearch:
        return stimuli.StimulusSearch(self._own, self._start, self._budget)

    def decide(self) -> Proof | Witness:
        return self._first_decisive(self._outcomes()) or self._give_up()

    def decide_by_rewriting(self) -> Proof | Witness | None:
        """The provers that take angles with parameters."""
        return self._first_decisive(self._by_rewriting())

    def agree_on_zeros(self, work: int) -> bool:
        """Whether a run of |0…0⟩ within `work` shows no difference."""
        with self._budget.attempt(work):
            return self._stimuli.basis_state_agrees(0)
        return False

    def _give_up(self) -> Proof | Witness:
        raise UndecidedError(
            f"the circuits differ by too nearly atol={self._own.atol:g}, or by too little to tell from the errors of "
            "floating point; try a larger or a smaller atol"
        )

    def _first_decisive(self, outcomes: Iterator[Outcome]) -> Outcome:
        for outcome in outcomes:
            if isinstance(outcome, Proof) and outcome.error > self._own.provable:
                self.nearest = min(self.nearest, outcome.error)
            elif isinstance(outcome, Proof) and outcome.error and self._own.exact:
                self._inexact_proof = self._inexact_proof or outcome
            elif outcome is not None:
                return outcome
        return self._inexact_proof

    def _by_rewriting(self) -> Iterator[Outcome]:
        if not self._own.first and not self._own.second:
            yield Proof("cancellation")
        yield from self._merge(self._core)
        if self._own.zeros and self._own.members is None:
            yield from self._merge(self._rest)

    def _outcomes(self) -> Iterator[Outcome]:
        if not self._own.first and not self._own.second:
            yield Proof("cancellation")
        # A witness from the middle of a circuit that is not classical is seldom a simple input.
        starts_classically = bit_sliced.is_classical(self._start)
        yield self._classically(40 * self._size) if starts_classically else None
        yield from self._merge(self._core, stop=1)
        if self._inexact_proof is None:
            yield self._hunt(3, 3000 + 25 * self._size)
        yield from self._merge(self._core, start=1)
        if self._own.zeros and self._own.members is None:
            yield from self._merge(self._rest)
        finished: set[object] = set()
        for round_ in count():
            work = (_FIRST_ROUND + 50 * self._size) * _GROWTH**round_
            if self._inexact_proof is not None:
                yield from self._by_automaton(_WORK_FOR_EXACTNESS, finished)
                return
            yield self._classically(work) if round_ or not starts_classically else None
            yield self._densely(4 * work, finished)
            if self._inexact_proof is None:
                yield self._hunt(8 * (round_ + 1), work // 8)
                yield self._from_the_rotations_left(work)
                yield self._on_one_dense_vector(work, round_)
                yield from self._by_automaton(work, finished)
                if self._inexact_proof is None and (miter_automata.side_by_side, self._target) in finished:
                    yield self._densely(_MOST_DENSE_ENTRIES << 6, finished)
                    return
                yield self._on_a_growing_set(work // 2)

    @property
    def _target(self) -> Miter:
        """The smallest claim that holds just if the whole one does."""
        return self._core if self._core_stands_in else self._rest

    def _within(self, work: int, stage: str, prover: Callable[[], Outcome]) -> Outcome:
        self._budget.begin(stage)
        with self._budget.attempt(work), suppress(NoDecompositionError):
            return prover()
        return None

    def _adopted(self, miter: Miter, outcome: Outcome) -> Outcome:
        """An outcome for the whole claim, from one for the core or the rest."""
        if miter is not self._core or not isinstance(outcome, Witness):
            return outcome
        if not self._core_stands_in or not isinstance(outcome.input, State):
            return None
        wires = self._core_wires

        def widened(key: int) -> int:
            return mask_of(wires[place] for place in wires_in(key))

        factors = [
            Factor(widened(mask), {widened(k): v for k, v in own.items()}) for mask, own in outcome.input.factors
        ]
        witness = outcome._replace(input=State(widened(outcome.input.bits), tuple(factors)))
        if not self._start:
            return witness
        pull = partial(self._stimuli.pulled_back, witness)
        found = self._within(_FIRST_ROUND * 10 + 200 * self._size, "running a counterexample backwards", pull)
        self._core_stands_in = found is not None
        return found

    def _classically(self, work: int) -> Outcome:
        miter = self._target
        if miter.members is not None or not all(map(bit_sliced.is_classical, (miter.first, miter.second))):
            return None
        self._budget.begin("running classical inputs")
        free = miter.free
        complete = bit_sliced.cost(miter, len(free)) <= work
        lanes = bit_sliced.every_input(free) if complete else bit_sliced.sampled_inputs(free)
        bits = bit_sliced.first_difference(miter, lanes, self._budget)
        if bits is not None:
            return self._adopted(miter, Witness(bit_sliced.METHOD, State(bits)))
        # Garbage that depends on the input shows only on superpositions.
        return Proof(bit_sliced.METHOD) if complete and not (miter.ignored and miter.takes_superpositions) else None

    def _merge(self, miter: Miter, start: int = 0, stop: int | None = None) -> Iterator[Outcome]:
        for tactic in islice(pauli_merging.tactics(miter), start, stop):
            if self._inexact_proof is not None and not tactic.lossless:
                return
            prove = partial(pauli_merging.prove, miter, tactic, self._budget)
            outcome = self._within(2_000_000 + 400 * self._size, "merging Pauli rotations", prove)
            # The only witness here is to a global phase, which every input shows.
            yield None if isinstance(outcome, Witness) and self._own.members is not None else outcome

    def _from_the_rotations_left(self, work: int) -> Outcome:
        miter = self._rest
        if miter.has_garbage or miter.members is not None:
            return None
        return self._within(work, "running the rotations left", partial(pauli_merging.refute, miter, self._budget))

    def _hunt(self, tries: int, work: int) -> Outcome:
        self._budget.begin("running single inputs")
        if self._own.members is not None:
            return None
        found: Outcome = self._stimuli.hunt(tries, work)
        if found is None and (found := self._within(work * 16, "running single inputs", self._stimuli.phase_witness)):
            # Some rare basis state may do as well as this superposition.
            simpler = self._densely(_FIRST_ROUND // 8, set()) if len(self._own.free) > stimuli.MOST_LISTED else None
            if isinstance(simpler, Witness) and isinstance(simpler.input, State) and not simpler.input.factors:
                return simpler
        return found

    def _densely(self, work: int, finished: set[object]) -> Outcome:
        miter = self._target
        if ("dense", miter) in finished:
            return None
        gates = len(miter.first) + len(miter.second)
        most = min(_MOST_DENSE_ENTRIES, work * 1000 // (gates + 50)) >> miter.width
        inputs = None
        if miter.members is not None and most:
            # The automaton is tried first where it may give an exact proof.
            if miter.exact and work < _WORK_FOR_EXACTNESS:
                return None
            inputs = miter_automata.members_as_given(miter, self._budget)
            most = min(most, work >> miter.width)
        choices = len(miter.free if inputs is None else inputs.index_variables)
        if 1 << choices > most or not _garbage_fits(miter, choices):
            return None
        from pytest_autoq.verify.provers import dense

        finished.add(("dense", miter))
        self._budget.begin("multiplying dense matrices")
        if inputs is not None:
            return dense.compare_members(miter, inputs, self._budget)
        return self._adopted(miter, dense.compare(miter, self._budget))

    def _on_one_dense_vector(self, work: int, seed: int) -> Outcome:
        """For circuits that entangle too much for the other ways of running an input."""
        miter = self._target
        size = 2 << min(miter.width, 30)
        if miter.members is not None or size > min(_MOST_IN_ONE_VECTOR, work * 1000 // self._size):
            return None
        if not _garbage_fits(miter, 1):
            return None
        from pytest_autoq.verify.provers import dense

        self._budget.begin("running dense vectors")
        return self._adopted(miter, dense.sample(miter, seed, self._budget))

    def _by_automaton(self, work: int, finished: set[object]) -> Iterator[Outcome]:
        miter = self._target
        if miter is not self._core and (trimmed := self._trimmed) is not None and trimmed not in finished:
            outcome = None
            with self._budget.attempt(work):
                outcome = miter_automata.side_by_side(trimmed, self._budget)
                finished.add(trimmed)
            yield outcome if isinstance(outcome, Proof) else None
        provers = [miter_automata.side_by_side]
        if not miter.has_garbage and miter.members is None:
            provers.insert(0 if miter.is_plain else 1, miter_automata.alternating_miter)
        for prover in provers:
            if (prover, miter) not in finished:
                self._budget.begin("running the automaton over all inputs")
                outcome = None
                with self._budget.attempt(work):
                    outcome = prover(miter, self._budget)
                    finished.add((prover, miter))
                yield self._adopted(miter, outcome)

    def _on_a_growing_set(self, work: int) -> Outcome:
        """The paper's hunt: one basis state, and then ever more of them at once."""
        miter = self._target
        free, outcome = miter.free, None
        self._budget.begin("running the automaton on a growing set of inputs")
        with self._budget.attempt(work):
            size = 0
            while size < len(free) and miter.members is None and not isinstance(outcome, Witness):
                fewer = replace(miter, zeros=miter.zeros | mask_of(free[size:]))
                outcome, size = miter_automata.side_by_side(fewer, self._budget), 2 * size or 1
        return self._adopted(miter, outcome) if isinstance(outcome, Witness) else None


def _garbage_fits(miter: Miter, free: int) -> bool:
    """Whether matching up the ignored wires of dense outputs is short enough to be one step."""
    ignored = miter.ignored.bit_count()
    smaller = min(ignored, miter.width + free - ignored)
    return not smaller or miter.width + free + smaller <= 3 * _MOST_DENSE_GARBAGE
