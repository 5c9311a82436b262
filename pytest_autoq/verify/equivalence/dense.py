"""Compares two circuits on a few wires by their matrices, in floating point."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pytest_autoq.budget import Budget
from pytest_autoq.verify.equivalence.arrays import norm_bound, overlaps, run, spectrum
from pytest_autoq.verify.equivalence.claim import Claim, Proof, Witness
from pytest_autoq.verify.equivalence.distance import least_difference
from pytest_autoq.verify.equivalence.pauli.matrices import Array
from pytest_autoq.verify.equivalence.simulator import Amplitudes, Factor, State, basis_states, wires_in

METHOD = "dense matrices"
_ROUNDING = 1e-15


def compare(claim: Claim, budget: Budget, keys: Sequence[int] | None = None) -> Proof | Witness | None:
    """Runs each basis state of the free wires, or only those in `keys`. Wire q is the bit 1 << q of an index."""
    keys = basis_states(claim.free) if keys is None else keys
    columns = np.zeros((1 << claim.width, len(keys)), complex)
    columns[keys, range(len(keys))] = 1
    first, second = (
        run(columns.copy(), claim.width, claim.first, budget),
        run(columns, claim.width, claim.second, budget),
    )
    error = _ROUNDING * (len(claim.first) + len(claim.second) + 16)
    if claim.takes_superpositions:
        error *= math.sqrt(len(keys))
    outputs = _Outputs(claim, first, second, budget)
    distances = outputs.distances(first, second)
    for index in np.flatnonzero(distances > claim.tolerance + error).tolist():
        if claim.refuted_by(distances[index], error):
            return Witness(METHOD, State(keys[index]))
    bound = float(distances.max())
    if claim.phase == "shared" or claim.takes_superpositions:
        bound = outputs.bound()
    if bound + error <= claim.provable:
        return Proof(METHOD, bound + error)
    for weights in outputs.suspects():
        budget.spend(100 + len(first) * len(weights) // 100)
        chosen, vector = list(weights), np.array(list(weights.values()), complex)[:, None]
        vector /= np.linalg.norm(vector)
        (distance,) = outputs.distances(first[:, chosen] @ vector, second[:, chosen] @ vector)
        if claim.refuted_by(distance, error, is_input=claim.takes_superpositions):
            amplitudes = dict(zip([keys[index] for index in chosen], vector[:, 0].tolist(), strict=True))
            return Witness(METHOD, _state(amplitudes), claim.takes_superpositions)
    return None


def sample(claim: Claim, seed: int, budget: Budget) -> Witness | None:
    """Runs two basis states."""
    draw = random.Random(seed).getrandbits
    keys = sorted({draw(claim.width) & ~claim.zeros for _ in range(2)})
    found = compare(replace(claim, basis_only=True), budget, keys)
    return found._replace(method="running single inputs") if isinstance(found, Witness) else None


def _state(amplitudes: Amplitudes) -> State:
    first, wires = next(iter(amplitudes)), 0
    for key in amplitudes:
        wires |= key ^ first
    return State(first & ~wires, (Factor(wires, {key & wires: value for key, value in amplitudes.items() if value}),))


class _Outputs:
    """What the two circuits make of each input, as the columns of two matrices."""

    def __init__(self, claim: Claim, first: Array, second: Array, budget: Budget) -> None:
        self._claim = claim
        self._first, self._second = first, second
        self._budget = budget
        self._difference = second

    def _blocks(self, columns: Array) -> Array:
        """Indexed by the column and by the measured, the compared and the ignored wires."""
        claim = self._claim
        masks = (claim.measured, (1 << claim.width) - 1 & ~claim.measured & ~claim.ignored, claim.ignored)
        axes = [claim.width - 1 - wire for mask in masks for wire in wires_in(mask)]
        spread = columns.reshape([2] * claim.width + [-1]).transpose(claim.width, *axes)
        return spread.reshape(-1, *[1 << mask.bit_count() for mask in masks])

    def distances(self, first: Array, second: Array) -> Array:
        """Of each column, with a phase of its own if the claim allows any."""
        self._budget.spend(30 + first.size // 10)
        if self._claim.has_garbage:
            difference = least_difference(self._blocks(first), self._blocks(second)).reshape(first.shape[1], -1).T
        elif self._claim.phase == "none":
            difference = second - first
        else:
            difference = second - first * np.exp(1j * np.angle((first.conj() * second).sum(axis=0)))
        lengths: Array = np.linalg.norm(difference, axis=0)
        return lengths

    def bound(self) -> float:
        """On the distance for every input at once."""
        claim, first, second = self._claim, self._first, self._second
        count = first.shape[1]
        if claim.has_garbage:
            left, right = (self._blocks(each).swapaxes(0, 1) for each in (first, second))
            shape = (len(left), -1, left.shape[-1])
            difference = least_difference(left.reshape(shape), right.reshape(shape))
            return self._norm(difference.reshape(len(left), count, -1).swapaxes(1, 2).reshape(-1, count))
        if claim.phase == "none":
            return self._norm(second - first)
        phase = np.exp(1j * np.angle(np.vdot(first, second)))
        bound = self._norm(second - phase * first)
        if bound > claim.tolerance > bound / 3:
            # The best phase lies midway between the extremes, and not at the mean.
            sines = self._phases(phase)[0]
            middle = np.exp(0.5j * np.arcsin(np.clip([sines.min(), sines.max()], -1, 1)).sum())
            bound = min(bound, self._norm(second - phase * middle * first))
        return bound

    def _norm(self, difference: Array) -> float:
        self._difference = difference
        lengths = np.linalg.norm(difference, axis=0)
        if not self._claim.takes_superpositions:
            return float(lengths.max())
        frobenius = float(np.linalg.norm(lengths))
        if frobenius <= self._claim.provable / 2:
            return frobenius
        return norm_bound(difference, self._budget)

    def _phases(self, mean: complex) -> tuple[Array, Array | None]:
        """The sines of the phases that inputs gain beyond `mean`, and those inputs if they are not the columns."""
        if not self._claim.takes_superpositions:
            return ((self._first.conj() * self._second).sum(axis=0) / mean).imag, None
        gained = overlaps(self._first, self._second, self._budget) / mean
        return spectrum((gained - gained.conj().T) / 2j, self._budget)

    def suspects(self) -> Iterator[Amplitudes]:
        """Sums of columns that may show a difference which no column shows alone, the simplest first."""
        claim, count = self._claim, self._first.shape[1]
        phases = (self._first.conj() * self._second).sum(axis=0)
        if claim.phase == "shared":
            for step in (1 << shift for shift in range(count.bit_length() - 1)):
                jumps = np.abs(phases - phases[np.arange(count) ^ step])
                low = int(np.argmax(jumps >= jumps.max() * 0.99))
                yield {low: 1, low ^ step: 1}
            far = int(np.abs(phases - phases[0]).argmax())
            pair = sorted({far, int(np.abs(phases - phases[far]).argmax())})
            yield dict.fromkeys(pair, 1)
        if not claim.takes_superpositions:
            return
        if claim.has_garbage:
            yield from ({0: 1, 1 << shift: weight} for weight in (1, 1j) for shift in range(count.bit_length() - 1))
        yield dict.fromkeys(range(count), 1)
        if claim.phase == "shared":
            vectors = self._phases(np.exp(1j * np.angle(phases.sum())))[1]
            assert vectors is not None
            yield dict(enumerate(vectors[:, 0] + vectors[:, -1]))
        worst = spectrum(overlaps(self._difference, self._difference, self._budget), self._budget)[1]
        yield dict(enumerate(worst[:, -1]))
        draw = np.random.default_rng(0)
        for span in (2, 4, *[count] * 6):
            yield dict(enumerate(worst[:, -span:] @ np.exp(2j * np.pi * draw.random(min(span, worst.shape[1])))))
