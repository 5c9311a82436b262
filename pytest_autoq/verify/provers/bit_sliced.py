"""Runs circuits of controlled X and swap gates on many inputs at once, one bit of a Python integer for each."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence

from pytest_autoq.budget import Budget
from pytest_autoq.operators import SWAP, Gate, X
from pytest_autoq.simulation.product_states import State
from pytest_autoq.verify.equivalence.miter import Miter, Witness
from pytest_autoq.verify.outcome import Outcome, Proved, Refuted, Undecided
from pytest_autoq.verify.provers.base import EquivalenceProver

_MOST_EXHAUSTED = 24
_SAMPLES = 1024
_LANES_PER_WORK = 1 << 13


class BitSliced(EquivalenceProver):
    """Runs every input if the work allows it, and otherwise a fixed sample."""

    name = "bit-sliced classical runs"
    proves_exactly = True

    def applies(self) -> bool:
        miter = self.problem.target
        return (
            super().applies() and miter.members is None and _is_classical(miter.first) and _is_classical(miter.second)
        )

    def attempt(self, work: int) -> Outcome:
        if self.attempts == 1 and not _is_classical(self.problem.start):
            # A witness from the middle of such a circuit is seldom a simple input, so other provers go first.
            return Undecided("has not begun")
        self.budget.begin("running classical inputs")
        miter = self.problem.target
        free = miter.free
        is_complete = _cost(miter, len(free)) <= work
        lanes = every_input(free) if is_complete else sampled_inputs(free)
        if (bits := first_difference(miter, lanes, self.budget)) is not None:
            return self.problem.adopted(miter, Refuted(self.name, Witness(State(bits))))
        # Garbage that depends on the input shows only on superpositions.
        if is_complete and not (miter.ignored and miter.takes_superpositions):
            return Proved(self.name)
        reason = f"ran {lanes[1]:,} of the 2^{len(free)} basis inputs, and the circuits agree on them"
        return Undecided(reason, is_final=is_complete)


def _is_classical(gates: Sequence[Gate]) -> bool:
    return all(gate[0] is X or gate[0] is SWAP for gate in gates)


def _cost(miter: Miter, free: int) -> float:
    """Returns the work of running every input."""
    if free > _MOST_EXHAUSTED or miter.width << free > 1 << 30:
        return math.inf
    return (len(miter.first) + len(miter.second) + free * free) * (1 + (1 << free) // _LANES_PER_WORK)


def every_input(free: Sequence[int]) -> tuple[dict[int, int], int]:
    """Returns a column of bits for each free wire, and the number of inputs, which are in the order of their kets."""
    columns: dict[int, int] = {}
    lanes = 1
    for wire in reversed(free):
        columns = {other: column | column << lanes for other, column in columns.items()}
        columns[wire] = ((1 << lanes) - 1) << lanes
        lanes *= 2
    return columns, lanes


def sampled_inputs(free: Sequence[int]) -> tuple[dict[int, int], int]:
    """Returns such columns for a sample: all zeros, then random inputs with ever more ones, then all ones."""
    draw = random.Random(0).getrandbits
    columns = {}
    for wire in free:
        a, b, c, d, e, f = (draw(_SAMPLES) for _ in range(6))
        column = 1
        for part in (a | b | c | d | e | f, d | e | f, c, a & b & e):
            column = column << _SAMPLES | part
        columns[wire] = column << 1
    return columns, 4 * _SAMPLES + 2


def first_difference(miter: Miter, inputs: tuple[dict[int, int], int], budget: Budget) -> int | None:
    """Returns the first input on which the outputs differ, with wire q as 1 << q. Unlisted wires start as 0."""
    columns, lanes = inputs
    start = [columns.get(wire, 0) for wire in range(miter.width)]
    first, second = _run(miter.first, start, lanes, budget), _run(miter.second, start, lanes, budget)
    differing = 0
    for wire in range(miter.width):
        if not miter.ignored >> wire & 1:
            differing |= first[wire] ^ second[wire]
    if not differing:
        return None
    lane = differing & -differing
    return sum(1 << wire for wire, column in columns.items() if column & lane)


def _run(gates: Sequence[Gate], start: list[int], lanes: int, budget: Budget) -> list[int]:
    columns, everywhere, work = list(start), (1 << lanes) - 1, 1 + lanes // _LANES_PER_WORK
    for operator, targets, controls in gates:
        budget.spend(work)
        fires = everywhere
        for wire, value in controls:
            fires &= columns[wire] if value else columns[wire] ^ everywhere
        if operator is SWAP:
            fires &= columns[targets[0]] ^ columns[targets[1]]
        for wire in targets:
            columns[wire] ^= fires
    return columns
