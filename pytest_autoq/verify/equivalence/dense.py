"""Compares two circuits on a few wires by their matrices, in floating point."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pytest_autoq.automata.family import Family
from pytest_autoq.budget import Budget
from pytest_autoq.spec.printing import as_complex
from pytest_autoq.spec.terms import largest_terms
from pytest_autoq.verify.equivalence.arrays import norm_bound, overlaps, run, spectrum
from pytest_autoq.verify.equivalence.claim import Claim, Proof, Witness
from pytest_autoq.verify.equivalence.distance import least_difference
from pytest_autoq.verify.equivalence.outputs import Slices
from pytest_autoq.verify.equivalence.pauli.matrices import Array
from pytest_autoq.verify.equivalence.simulator import Amplitudes, Factor, State, basis_states, wires_in
from pytest_autoq.verify.equivalence.span import independent

METHOD = "dense matrices"
_ROUNDING = 1e-15
_LEAST_SINGULAR_VALUE = 1e-12


def compare(claim: Claim, budget: Budget, keys: Sequence[int] | None = None) -> Proof | Witness | None:
    """Runs each basis state of the free wires, or only those in `keys`. Wire q is the bit 1 << q of an index."""
    keys = basis_states(claim.free) if keys is None else keys
    columns = np.zeros((1 << claim.width, len(keys)), complex)
    columns[keys, range(len(keys))] = 1
    outputs = _Outputs(claim, columns, budget)
    found = outputs.judge()
    if found is not None:
        return found if isinstance(found, Proof) else Witness(METHOD, State(keys[found]))
    weights = outputs.superposition()
    return None if weights is None else Witness(METHOD, _state({keys[index]: w for index, w in weights.items()}))


def compare_members(claim: Claim, inputs: Slices, budget: Budget) -> Proof | Witness | None:
    """Runs every slice, and then an orthonormal basis of their span."""
    forest, wires = inputs.forest, range(claim.width)[::-1]
    places = list(forest.assignments(inputs.members(wires), inputs.spectators))
    columns = np.zeros((1 << claim.width, len(places)), complex)
    for index, place in enumerate(places):
        member = Family(forest, forest.restricted(inputs.edge, place), wires)
        for string, amplitude in largest_terms(member):
            columns[int(string, 2), index] = as_complex(member, amplitude)
    lengths = np.linalg.norm(columns, axis=0)
    if not 1e-100 < lengths.min() <= lengths.max() < 1e100:
        return None
    columns /= lengths
    error = 2 * forest.arithmetic.error
    found = _Outputs(replace(claim, basis_only=True), columns.copy(), budget, error).judge()
    if isinstance(found, int):
        return inputs.witness(claim, places[found])._replace(method=METHOD)
    if claim.basis_only:
        return found
    columns = columns[:, independent(inputs, wires, places)]
    budget.spend(100 + columns.size * columns.shape[1] // 300)
    basis, triangle = np.linalg.qr(columns)
    least = float(np.linalg.svd(triangle, compute_uv=False)[-1])
    if least < _LEAST_SINGULAR_VALUE:
        return None
    basis *= np.exp(1j * np.angle(triangle.diagonal()))
    outputs = _Outputs(claim, basis.copy(), budget, (error + 16 * _ROUNDING) / least)
    if isinstance(found := outputs.judge(), Proof):
        return found
    if (weights := outputs.superposition() if found is None else {found: 1}) is None:
        return None
    vector = basis[:, list(weights)] @ np.array(list(weights.values()))
    keys = np.flatnonzero(np.abs(vector) > _ROUNDING)
    return Witness(METHOD, _state(dict(zip(keys.tolist(), vector[keys].tolist(), strict=True))))


def sample(claim: Claim, seed: int, budget: Budget) -> Witness | None:
    """Runs two basis states."""
    draw = random.Random(seed).getrandbits
    keys = sorted({draw(claim.width) & ~claim.zeros for _ in range(2)})
    found = compare(claim, budget, keys)
    return found._replace(method="running single inputs") if isinstance(found, Witness) else None


def _state(amplitudes: Amplitudes) -> State:
    first, wires = next(iter(amplitudes)), 0
    for key in amplitudes:
        wires |= key ^ first
    return State(first & ~wires, (Factor(wires, {key & wires: value for key, value in amplitudes.items() if value}),))


class _Outputs:
    """What the two circuits make of each input, as the columns of two matrices."""

    def __init__(self, claim: Claim, inputs: Array, budget: Budget, error: float = 0.0) -> None:
        self._claim = claim
        self._budget = budget
        self.first = run(inputs.copy(), claim.width, claim.first, budget)
        self.second = self._difference = run(inputs, claim.width, claim.second, budget)
        self.error = error + _ROUNDING * (len(claim.first) + len(claim.second) + 16)
        if claim.takes_superpositions:
            self.error *= math.sqrt(inputs.shape[1])

    def judge(self) -> Proof | int | None:
        """A proof, or the first column that differs by itself."""
        claim = self._claim
        distances = self.distances(self.first, self.second)
        for index in np.flatnonzero(distances > claim.tolerance + self.error).tolist():
            if claim.refuted_by(distances[index], self.error):
                return int(index)
        bound = self._bound() if claim.takes_superpositions else float(distances.max())
        return Proof(METHOD, bound + self.error) if bound + self.error <= claim.provable else None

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

    def _bound(self) -> float:
        """On the distance for every input at once."""
        claim, first, second = self._claim, self.first, self.second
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
        frobenius = float(np.linalg.norm(difference))
        if frobenius <= self._claim.provable / 2:
            return frobenius
        return norm_bound(difference, self._budget)

    def _phases(self, mean: complex) -> tuple[Array, Array]:
        """The sines of the phases that inputs gain beyond `mean`, and those inputs."""
        gained = overlaps(self.first, self.second, self._budget) / mean
        return spectrum((gained - gained.conj().T) / 2j, self._budget)

    def superposition(self) -> Amplitudes | None:
        """The weights of a sum of columns that shows a difference which no column shows alone."""
        for weights in self._suspects() if self._claim.takes_superpositions else ():
            self._budget.spend(100 + len(self.first) * len(weights) // 100)
            chosen, vector = list(weights), np.array(list(weights.values()), complex)[:, None]
            vector /= np.linalg.norm(vector)
            (distance,) = self.distances(self.first[:, chosen] @ vector, self.second[:, chosen] @ vector)
            if self._claim.refuted_by(distance, self.error):
                return dict(zip(chosen, vector[:, 0].tolist(), strict=True))
        return None

    def _suspects(self) -> Iterator[Amplitudes]:
        """The simplest come first."""
        claim, count = self._claim, self.first.shape[1]
        phases = (self.first.conj() * self.second).sum(axis=0)
        steps = [1 << shift for shift in range(count.bit_length() - 1)]
        whole = 1 << len(steps)
        if claim.phase == "shared":
            for step in steps:
                jumps = np.abs(phases[:whole] - phases[np.arange(whole) ^ step])
                low = int(np.argmax(jumps >= jumps.max() * 0.99))
                yield {low: 1, low ^ step: 1}
            far = int(np.abs(phases - phases[0]).argmax())
            pair = sorted({far, int(np.abs(phases - phases[far]).argmax())})
            yield dict.fromkeys(pair, 1)
        if claim.has_garbage:
            yield from ({0: 1, step: weight} for weight in (1, 1j) for step in steps)
        yield dict.fromkeys(range(count), 1)
        if claim.phase == "shared":
            vectors = self._phases(np.exp(1j * np.angle(phases.sum())))[1]
            yield dict(enumerate(vectors[:, 0] + vectors[:, -1]))
        worst = spectrum(overlaps(self._difference, self._difference, self._budget), self._budget)[1]
        yield dict(enumerate(worst[:, -1]))
        draw = np.random.default_rng(0)
        for span in (2, 4, *[count] * 6):
            yield dict(enumerate(worst[:, -span:] @ np.exp(2j * np.pi * draw.random(min(span, worst.shape[1])))))
