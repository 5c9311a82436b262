"""Compares two circuits on a few wires by their matrices, in floating point."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pytest_autoq.automata.diagrams.family import Family
from pytest_autoq.budget import Budget
from pytest_autoq.simulation.arrays import Array, run
from pytest_autoq.simulation.distance import least_difference
from pytest_autoq.simulation.linear_algebra import norm_bound, overlaps, spectrum
from pytest_autoq.simulation.product_states import Amplitudes, Factor, State, basis_states, wires_in
from pytest_autoq.spec.printing import as_complex
from pytest_autoq.spec.terms import largest_terms
from pytest_autoq.tolerances import (
    DENSE_NORM_RANGE,
    DENSE_ROUNDING,
    LEAST_SINGULAR_VALUE,
    NEARLY_LARGEST_JUMP,
    WITNESS_AMPLITUDE_CUTOFF,
)
from pytest_autoq.verify.equivalence.miter import Miter, Witness
from pytest_autoq.verify.outcome import Outcome, Proved, Refuted, Undecided
from pytest_autoq.verify.provers.dense import METHOD
from pytest_autoq.verify.provers.miter_automata.outputs import TOO_CLOSE, Slices
from pytest_autoq.verify.provers.miter_automata.span import independent


def compare(miter: Miter, budget: Budget, keys: Sequence[int] | None = None) -> Outcome:
    """Runs each basis state of the free wires, or only those in `keys`. Wire q is the bit 1 << q of an index."""
    keys = basis_states(miter.free) if keys is None else keys
    columns = np.zeros((1 << miter.width, len(keys)), complex)
    columns[keys, range(len(keys))] = 1
    outputs = _OutputMatrices(miter, columns, budget)
    found = outputs.judge()
    if isinstance(found, int):
        return Refuted(METHOD, Witness(State(keys[found])))
    if isinstance(found, Proved) or (weights := outputs.superposition()) is None:
        return found
    return Refuted(METHOD, Witness(_state({keys[index]: weight for index, weight in weights.items()})))


def compare_members(miter: Miter, inputs: Slices, budget: Budget) -> Outcome:
    """Runs every member of the inputs, and then an orthonormal basis of their span."""
    diagram, wires = inputs.diagram, range(miter.width)[::-1]
    places = list(diagram.assignments(inputs.members(wires), inputs.index_variables))
    columns = np.zeros((1 << miter.width, len(places)), complex)
    for index, place in enumerate(places):
        member = Family(diagram, diagram.restricted(inputs.edge, place), wires)
        for string, amplitude in largest_terms(member):
            columns[int(string, 2), index] = as_complex(member, amplitude)
    norms = np.linalg.norm(columns, axis=0)
    if not DENSE_NORM_RANGE[0] < norms.min() <= norms.max() < DENSE_NORM_RANGE[1]:
        return Undecided("met inputs that are too long or too short for floats", is_final=True)
    columns /= norms
    error = 2 * diagram.arithmetic.error
    found = _OutputMatrices(replace(miter, basis_only=True), columns.copy(), budget, error).judge()
    if isinstance(found, int):
        return replace(inputs.witness(miter, places[found]), method=METHOD)
    if miter.basis_only:
        return found
    columns = columns[:, independent(inputs, wires, places)]
    budget.spend(100 + columns.size * columns.shape[1] // 300)
    basis, triangle = np.linalg.qr(columns)
    least = float(np.linalg.svd(triangle, compute_uv=False)[-1])
    if least < LEAST_SINGULAR_VALUE:
        return Undecided("met inputs that are too nearly dependent for floats", is_final=True)
    basis *= np.exp(1j * np.angle(triangle.diagonal()))
    outputs = _OutputMatrices(miter, basis.copy(), budget, (error + 16 * DENSE_ROUNDING) / least)
    if isinstance(found := outputs.judge(), Proved):
        return found
    if (weights := {found: 1} if isinstance(found, int) else outputs.superposition()) is None:
        return TOO_CLOSE
    vector = basis[:, list(weights)] @ np.array(list(weights.values()))
    keys = np.flatnonzero(np.abs(vector) > WITNESS_AMPLITUDE_CUTOFF)
    return Refuted(METHOD, Witness(_state(dict(zip(keys.tolist(), vector[keys].tolist(), strict=True)))))


def _state(amplitudes: Amplitudes) -> State:
    first, wires = next(iter(amplitudes)), 0
    for key in amplitudes:
        wires |= key ^ first
    return State(first & ~wires, (Factor(wires, {key & wires: value for key, value in amplitudes.items() if value}),))


class _OutputMatrices:
    """This holds what the two circuits make of each input, as the columns of two matrices."""

    def __init__(self, miter: Miter, inputs: Array, budget: Budget, error: float = 0.0) -> None:
        self._miter = miter
        self._budget = budget
        self.first = run(inputs.copy(), miter.width, miter.first, budget)
        self.second = self._difference = run(inputs, miter.width, miter.second, budget)
        self.error = error + DENSE_ROUNDING * (len(miter.first) + len(miter.second) + 16)
        if miter.takes_superpositions:
            self.error *= math.sqrt(inputs.shape[1])

    def judge(self) -> Proved | Undecided | int:
        """Returns the first column that differs by itself, or else whether the bound on all of them is a proof."""
        miter = self._miter
        distances = self.distances(self.first, self.second)
        for index in np.flatnonzero(distances > miter.tolerance + self.error).tolist():
            if miter.refuted_by(distances[index], self.error):
                return int(index)
        bound = self._bound() if miter.takes_superpositions else float(distances.max())
        return Proved(METHOD, bound + self.error) if bound + self.error <= miter.provable else TOO_CLOSE

    def _blocks(self, columns: Array) -> Array:
        """Reshapes a matrix to four axes: the column, and the measured, the compared and the ignored wires."""
        miter = self._miter
        masks = (miter.measured, (1 << miter.width) - 1 & ~miter.measured & ~miter.ignored, miter.ignored)
        axes = [miter.width - 1 - wire for mask in masks for wire in wires_in(mask)]
        spread = columns.reshape([2] * miter.width + [-1]).transpose(miter.width, *axes)
        return spread.reshape(-1, *[1 << mask.bit_count() for mask in masks])

    def distances(self, first: Array, second: Array) -> Array:
        """Returns the distance between the outputs in each column, with a phase of its own if the miter allows any."""
        self._budget.spend(30 + first.size // 10)
        if self._miter.has_garbage:
            difference = least_difference(self._blocks(first), self._blocks(second)).reshape(first.shape[1], -1).T
        elif self._miter.phase == "none":
            difference = second - first
        else:
            difference = second - first * np.exp(1j * np.angle((first.conj() * second).sum(axis=0)))
        norms: Array = np.linalg.norm(difference, axis=0)
        return norms

    def _bound(self) -> float:
        """Returns a bound on the distance between the outputs that holds for every superposition of the columns."""
        miter, first, second = self._miter, self.first, self.second
        count = first.shape[1]
        if miter.has_garbage:
            left, right = (self._blocks(each).swapaxes(0, 1) for each in (first, second))
            shape = (len(left), -1, left.shape[-1])
            difference = least_difference(left.reshape(shape), right.reshape(shape))
            return self._norm(difference.reshape(len(left), count, -1).swapaxes(1, 2).reshape(-1, count))
        if miter.phase == "none":
            return self._norm(second - first)
        phase = np.exp(1j * np.angle(np.vdot(first, second)))
        bound = self._norm(second - phase * first)
        if bound > miter.tolerance > bound / 3:
            # The best phase lies midway between the extremes, and not at the mean.
            sines = self._phases(phase)[0]
            middle = np.exp(0.5j * np.arcsin(np.clip([sines.min(), sines.max()], -1, 1)).sum())
            bound = min(bound, self._norm(second - phase * middle * first))
        return bound

    def _norm(self, difference: Array) -> float:
        self._difference = difference
        frobenius = float(np.linalg.norm(difference))
        if frobenius <= self._miter.provable / 2:
            return frobenius
        return norm_bound(difference, self._budget)

    def _phases(self, mean: complex) -> tuple[Array, Array]:
        """Returns the sines of the phases that inputs gain beyond `mean`, and those inputs."""
        gained = overlaps(self.first, self.second, self._budget) / mean
        return spectrum((gained - gained.conj().T) / 2j, self._budget)

    def superposition(self) -> Amplitudes | None:
        """Returns the weights of a sum of columns that shows a difference which no column shows alone."""
        for weights in self._suspects() if self._miter.takes_superpositions else ():
            self._budget.spend(100 + len(self.first) * len(weights) // 100)
            chosen, vector = list(weights), np.array(list(weights.values()), complex)[:, None]
            vector /= np.linalg.norm(vector)
            (distance,) = self.distances(self.first[:, chosen] @ vector, self.second[:, chosen] @ vector)
            if self._miter.refuted_by(distance, self.error):
                return dict(zip(chosen, vector[:, 0].tolist(), strict=True))
        return None

    def _suspects(self) -> Iterator[Amplitudes]:
        """Yields the weights of sums that may show a difference, the simplest first."""
        miter, count = self._miter, self.first.shape[1]
        phases = (self.first.conj() * self.second).sum(axis=0)
        steps = [1 << shift for shift in range(count.bit_length() - 1)]
        whole = 1 << len(steps)
        if miter.phase == "shared":
            for step in steps:
                jumps = np.abs(phases[:whole] - phases[np.arange(whole) ^ step])
                low = int(np.argmax(jumps >= jumps.max() * NEARLY_LARGEST_JUMP))
                yield {low: 1, low ^ step: 1}
            far = int(np.abs(phases - phases[0]).argmax())
            pair = sorted({far, int(np.abs(phases - phases[far]).argmax())})
            yield dict.fromkeys(pair, 1)
        if miter.has_garbage:
            yield from ({0: 1, step: weight} for weight in (1, 1j) for step in steps)
        yield dict.fromkeys(range(count), 1)
        if miter.phase == "shared":
            vectors = self._phases(np.exp(1j * np.angle(phases.sum())))[1]
            yield dict(enumerate(vectors[:, 0] + vectors[:, -1]))
        worst = spectrum(overlaps(self._difference, self._difference, self._budget), self._budget)[1]
        yield dict(enumerate(worst[:, -1]))
        draw = np.random.default_rng(0)
        for span in (2, 4, *[count] * 6):
            yield dict(enumerate(worst[:, -span:] @ np.exp(2j * np.pi * draw.random(min(span, worst.shape[1])))))
