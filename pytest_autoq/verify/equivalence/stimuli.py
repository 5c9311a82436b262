"""Looks for an input on which two circuits differ by running single ones, which is random-stimulus simulation."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice

from pytest_autoq.budget import Budget
from pytest_autoq.operators import Gate, inverse
from pytest_autoq.simulation.distance import gap
from pytest_autoq.simulation.product_states import (
    Simulator,
    State,
    basis_states,
    product_state,
    sum_of_basis_states,
    wires_in,
)
from pytest_autoq.verify.equivalence.miter import Miter, mask_of

MOST_LISTED = 4
_MANY_CONTROLS = 3
_SIMPLIFYING_WORK = 2500
_TRIES_AFTER_A_PHASE = 6


class StimulusSearch:
    """This runs inputs through a miter's two circuits, each after the gates `start`, and remembers what it saw."""

    def __init__(self, miter: Miter, start: Sequence[Gate], budget: Budget) -> None:
        self._miter = miter
        self._start = start
        self._budget = budget
        self._simulator = Simulator(miter.width, budget)
        self._free = miter.free
        self._random = random.Random(0)
        self._phases: dict[int, tuple[complex, float]] = {}
        """For each basis state that showed no difference, this has the phase between its outputs, and the error."""
        self._pair: tuple[int, int] | None = None
        """These two basis states have gained different phases, so their sum is a counterexample."""
        self.tried = 0
        """This counts the inputs that have been run to the end."""

    def search(self, inputs: int, work: int) -> State | None:
        """Tries about this many more inputs, each for at most `work`, and returns one on which the circuits differ."""
        tries_left = inputs
        for bits in islice(self._basis_states(), inputs + _TRIES_AFTER_A_PHASE):
            had_pair, differs = self._pair is not None, None
            with self._budget.attempt(work):
                differs = self._basis_state_differs(bits)
            if differs:
                return self.simplified(bits)
            tries_left = _TRIES_AFTER_A_PHASE if self._pair and not had_pair else tries_left - 1
            if differs is None or (tries_left <= 0 and not (self._pair and len(self._free) <= MOST_LISTED)):
                break
        if not self._miter.takes_superpositions or self._pair is not None:
            return None
        found = self._among(islice(self._superpositions(), inputs * self._miter.has_garbage), work)
        return found or self._among(islice(self._half_firing(), inputs), work)

    def _among(self, states: Iterable[State], work: int) -> State | None:
        for state in states:
            with self._budget.attempt(work):
                if self.differs(state):
                    return state
        return None

    def phase_witness(self) -> State | None:
        """Returns the sum of two basis states that gained different phases, and that differ in few bits.

        If it comes across a basis state that differs by itself, it returns that.
        """
        if self._pair is None:
            return None
        low, high = self._pair
        while len(apart := list(wires_in(low ^ high))) > 1:
            middle = low ^ mask_of(apart[: len(apart) // 2])
            if self._basis_state_differs(middle):
                return self.simplified(middle)
            if self._phases_differ(low, middle):
                high = middle
            elif self._phases_differ(middle, high):
                low = middle
            else:
                break
        return sum_of_basis_states(min(low, high), max(low, high))

    def pulled_back(self, after_start: State) -> State | None:
        """Looks for an input of the whole circuits, given a state that tells them apart after `start`."""
        undone = inverse(self._start)
        if undone is None:
            return None
        state = self._simulator.run(after_start, undone)
        for bits in dict.fromkeys([state.some_basis_state(), *[self._sampled(state) for _ in range(8)]]):
            if self._basis_state_differs(bits):
                return self.simplified(bits)
        found = self.phase_witness()
        if found is None and self.differs(state := state._replace(scalar=1, error=0.0)):
            found = state
        return found

    def simplified(self, bits: int) -> State:
        """Clears as many ones of a basis state that differs as a little work allows."""
        with self._budget.attempt(_SIMPLIFYING_WORK):
            pending = [list(wires_in(bits))] if bits else []
            for wires in pending:
                if self._basis_state_differs(fewer := bits & ~mask_of(wires)):
                    bits = fewer
                elif len(wires) > 1:
                    pending += [wires[: len(wires) // 2], wires[len(wires) // 2 :]]
        return State(bits)

    def differs(self, state: State) -> bool:
        return self._measure(state)[0]

    def _measure(self, state: State) -> tuple[bool, complex, float]:
        """Runs one input, and returns whether the outputs differ, the phase between them, and the error of that."""
        miter, run = self._miter, self._simulator.run
        state = run(state, self._start) if self._start else state
        first, second = run(state, miter.first), run(state, miter.second)
        found = gap(first, second, miter.ignored, miter.measured, self._budget)
        if found is None:
            return False, 1, math.inf
        self.tried += 1
        error = first.error + second.error
        distance = max(found.distance, abs(found.phase - 1) - found.distance) if miter.phase == "none" else found[0]
        return miter.refuted_by(distance, error), found.phase, error + found.distance

    def _basis_state_differs(self, bits: int) -> bool:
        if bits in self._phases:
            return False
        differs, phase, error = self._measure(State(bits))
        if not differs:
            self._phases[bits] = (phase, error)
            first = next(iter(self._phases))
            if self._miter.phase == "shared" and self._pair is None and self._phases_differ(first, bits):
                self._pair = (first, bits)
        return differs

    def agree_on_zeros(self, work: int) -> bool:
        """Tells whether a run of |0…0⟩ ends within `work` and shows no difference."""
        with self._budget.attempt(work):
            return not self._basis_state_differs(0) and self._phases[0][1] < math.inf
        return False

    def _phases_differ(self, first: int, second: int) -> bool:
        (left, left_error), (right, right_error) = self._phases[first], self._phases[second]
        return self._miter.refuted_by(abs(left - right) / 2, left_error + right_error)

    def _basis_states(self) -> Iterator[int]:
        candidates = basis_states(self._free) if len(self._free) <= MOST_LISTED else self._drawn()
        return (bits for bits in candidates if bits not in self._phases)

    def _drawn(self) -> Iterator[int]:
        """Yields random basis states, mixed with ones that make gates of many controls fire."""
        allowed = (1 << self._miter.width) - 1 & ~self._miter.zeros
        aimed = (state.some_basis_state() for state in self._firing(half=False))
        yield 0
        yield self._bits() & allowed
        yield allowed
        for _ in range(100):
            yield self._bits() & allowed
            yield from (bits & allowed for bits in islice(aimed, 2))
            yield (self._bits() | self._bits() | self._bits()) & allowed
            yield self._bits() & allowed
            yield self._bits() & self._bits() & allowed

    def _half_firing(self) -> Iterator[State]:
        """Yields superpositions of which half fires a gate of many controls.

        Such a gate may hardly touch any basis state, as in Grover's diffusion.
        """
        for state in self._firing(half=True):
            if state.factors and not (state.bits | sum(wires for wires, _ in state.factors)) & self._miter.zeros:
                yield state._replace(scalar=1, error=0.0)

    def _firing(self, *, half: bool) -> Iterator[State]:
        """Yields inputs that make a gate of many controls fire, on the whole state or on half of it."""
        for index, gates in self._many_controlled:
            _, targets, controls = gates[index]
            # Half of a superposition must be turned, so a phase gate gets the target that it acts on.
            others = self._bits() & ~self._miter.zeros | mask_of(targets) if half else self._bits()
            bits = others & ~mask_of(wire for wire, _ in controls) | mask_of(w for w, value in controls if value)
            start = product_state(bits, half << controls[0][0])
            if (undone := inverse([*self._start, *gates[:index]])) is not None:
                found = None
                with self._budget.attempt(1000 + 20 * len(undone)):
                    found = self._simulator.run(start, undone)
                if found is None:
                    return
                yield found

    @cached_property
    def _many_controlled(self) -> list[tuple[int, Sequence[Gate]]]:
        places = [
            (index, gates)
            for gates in (self._miter.first, self._miter.second)
            for index, gate in enumerate(gates)
            if len(gate.controls) >= _MANY_CONTROLS
        ]
        return sorted(places, key=lambda place: -len(place[1][place[0]].controls))

    def _superpositions(self) -> Iterable[State]:
        allowed = mask_of(self._free)
        for wire in self._random.sample(self._free, min(len(self._free), 2)):
            yield product_state(0, 1 << wire)
        while allowed:
            yield product_state(self._bits() & allowed, self._bits() & allowed)

    def _bits(self) -> int:
        return self._random.getrandbits(self._miter.width)

    def _sampled(self, state: State) -> int:
        return state.bits + sum(self._random.choice(list(amplitudes)) for _, amplitudes in state.factors)
