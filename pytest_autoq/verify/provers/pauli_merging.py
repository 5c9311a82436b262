"""Decides a miter from what is left when one circuit's Pauli rotations are merged with those of the other's inverse."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import NamedTuple

from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.amplitudes.exact import unit
from pytest_autoq.budget import Budget
from pytest_autoq.operators import Matrix
from pytest_autoq.simulation.product_states import State
from pytest_autoq.stabilizer.decomposition import NoDecompositionError
from pytest_autoq.stabilizer.merging import RotationProduct
from pytest_autoq.stabilizer.pauli_strings import RADIANS_PER_TURN
from pytest_autoq.tolerances import (
    DROPPED_ROTATION_SLACK,
    LARGEST_MERGING_SLACK,
    LARGEST_REPORTED_BOUND,
    ROTATION_NOISE,
    ROTATION_ROUNDING,
    USUAL_MERGING_SLACK,
)
from pytest_autoq.verify.equivalence.miter import Miter, Witness
from pytest_autoq.verify.outcome import Outcome, Proved, Refuted, Undecided
from pytest_autoq.verify.provers.base import EquivalenceProver

METHOD = "Pauli-rotation merging"
_WORK_FOR_THE_PHASE = 400


class Tactic(NamedTuple):
    """This is one way to merge.

    `slack`, `by_pairs` and `lossless` go to `RotationProduct`, and `swapped` puts the longer circuit first.
    """

    slack: float
    by_pairs: bool = False
    swapped: bool = False
    lossless: bool = False


class PauliMerging(EquivalenceProver):
    """Merges the rotations of the core by the likeliest tactic."""

    name = METHOD
    proves_exactly = True
    _done = 0

    def applies(self) -> bool:
        return True

    def _tries(self) -> Iterator[tuple[Miter, Tactic]]:
        yield self.problem.core, next(tactics(self.problem.core))

    def attempt(self, work: int) -> Outcome:
        whole, last, bound = self.problem.miter, "has tried every tactic", math.inf
        for miter, tactic in islice(self._tries(), self._done, None):
            self.budget.begin("merging Pauli rotations")
            try:
                outcome = self.within(work, partial(prove, miter, tactic, self.budget))
            except NoDecompositionError:
                outcome = Undecided("met a gate that is a black box or too wide, or met too many qubits")
            self._done += 1
            if isinstance(outcome, Undecided):
                last = outcome.reason
                if outcome.is_final:
                    break
            elif isinstance(outcome, Proved):
                if outcome.error <= whole.provable:
                    return outcome
                last, bound = f"bounded the distance by {outcome.error:.1e}", min(bound, outcome.error)
            elif whole.members is None and not whole.parameters:
                return outcome  # It is a witness to a global phase, which |0…0⟩ shows as well as any input does.
        return Undecided(last, is_final=True, bound=bound)


class PauliResynthesis(PauliMerging):
    """Tries the dearer tactics, which undo resynthesised blocks, and then all tactics with the clean wires in view."""

    name = "Pauli-rotation merging, by blocks"

    def _tries(self) -> Iterator[tuple[Miter, Tactic]]:
        problem = self.problem
        yield from ((problem.core, tactic) for tactic in islice(tactics(problem.core), 1, None))
        if problem.miter.zeros and problem.miter.members is None:
            yield from ((problem.rest, tactic) for tactic in tactics(problem.rest))


def tactics(miter: Miter) -> Iterator[Tactic]:
    """Yields the tactics, the likeliest first.

    Rounding undoes the digits that exporters cut off, but it spends the tolerance.
    """
    slack = max(min(miter.tolerance, USUAL_MERGING_SLACK), ROTATION_NOISE)
    yield Tactic(slack, lossless=miter.exact)
    # A matrix on several qubits becomes rotations only approximately.
    has_matrices = any(type(gate[0]) is Matrix and len(gate[1]) > 1 for gate in (*miter.first, *miter.second))
    for lossless in (True, False) if miter.exact and not has_matrices else (False,):
        yield Tactic(slack, by_pairs=True, lossless=lossless)
        yield Tactic(slack, by_pairs=True, swapped=True, lossless=lossless)
    if slack > DROPPED_ROTATION_SLACK:
        yield Tactic(DROPPED_ROTATION_SLACK)
    if slack > ROTATION_NOISE:
        yield Tactic(ROTATION_NOISE, by_pairs=True)
    if miter.tolerance > slack:
        yield Tactic(min(miter.tolerance, LARGEST_MERGING_SLACK), by_pairs=True)


def merged(miter: Miter, tactic: Tactic, budget: Budget, *, phased: bool = False) -> RotationProduct:
    """Multiplies one circuit by the other's inverse, into a Clifford tableau and the rotations that do not cancel.

    The product is seen from the inputs, or from the outputs if the miter has garbage.
    """
    # The longer circuit is likelier to be the rewritten one, whose blocks are to be undone.
    early, late = sorted((miter.first, miter.second), key=len)[:: -1 if tactic.swapped else 1]
    product = RotationProduct(
        miter.width, budget, slack=tactic.slack, exactly=miter.exact, lossless=tactic.lossless, phased=phased
    )
    product.multiply(early, undone=miter.has_garbage)
    product.multiply(late, undone=not miter.has_garbage, by_pairs=tactic.by_pairs)
    return product


def distance_bound(miter: Miter, product: RotationProduct) -> float:
    """Bounds how far the miter is from holding up to a phase. The bound is zero only by exact reasoning."""
    tableau, width = product.tableau, miter.width
    if miter.has_garbage:
        # The product must commute with everything that is looked at.
        seen = [2 * q + 1 for q in range(width) if not miter.ignored >> q & 1]
        seen += [2 * q for q in range(width) if not (miter.ignored | miter.measured) >> q & 1]
        if not all(map(tableau.fixes, seen)):
            return math.inf
        harmful = 0
        for generator in seen:
            harmful |= tableau.clashes[generator]
        left = [turns for _, turns in product.rotations(harmful)]
    else:
        # Z is 1 on a wire that starts as 0.
        trivial = miter.zeros << width
        seen = [g for g in range(2 * width) if g & 1 or not miter.zeros >> (g >> 1) & 1]
        if not all(tableau.fixes(generator, trivial) for generator in seen):
            return math.inf
        left = [turns for key, turns in product.rotations() if key & ~trivial or miter.phase == "none"]
    if any(isinstance(turns, Parametric) for turns in left) or (left and not miter.tolerance):
        return math.inf
    return product.error + sum([abs(float(turns)) * RADIANS_PER_TURN + ROTATION_ROUNDING for turns in left])


def prove(miter: Miter, tactic: Tactic, budget: Budget) -> Outcome:
    """Merges with one tactic. The error of a proof may be more than the miter allows."""
    product = merged(miter, tactic, budget)
    if (bound := distance_bound(miter, product)) > max(miter.provable, LARGEST_REPORTED_BOUND):
        return Undecided(f"left {product.size:,} unmerged rotations" if product.size else "left a Clifford operator")
    if miter.phase != "none":
        return Proved(METHOD, bound)
    # All but the phase is settled, so a caller that is short of work would lose a sure answer by cutting this off.
    with budget.aside(), budget.attempt(_WORK_FOR_THE_PHASE * (5000 + len(miter.first) + len(miter.second))):
        return _with_phase(miter, merged(miter, tactic, budget, phased=True))
    return Undecided("found the circuits equal up to a phase, and ran out of work for that phase", is_final=True)


def _with_phase(miter: Miter, product: RotationProduct) -> Outcome:
    phase, bound = product.phase, distance_bound(miter, product)
    if isinstance(phase, Parametric) or math.isinf(bound):
        return Undecided("left a phase")
    if isinstance(phase, Fraction) and not bound:
        if phase % 2 == 0:
            return Proved(METHOD)
        if miter.exact:
            return Refuted(METHOD, Witness(State(0)))
    apart = abs(complex(unit(phase)) - 1)
    bound += ROTATION_ROUNDING * (1 + abs(float(phase))) * (1 + len(miter.first) + len(miter.second))
    if miter.refuted_by(apart, bound):
        return Refuted(METHOD, Witness(State(0)))
    return Proved(METHOD, apart + bound)


def output_permutation(miter: Miter, budget: Budget) -> list[int] | None:
    """Guesses from the Clifford tableau where the second circuit has each output of the first."""
    product = RotationProduct(
        miter.width, budget, slack=next(tactics(miter)).slack, exactly=miter.exact, lossless=False
    )
    product.multiply(miter.second, undone=True)
    product.multiply(miter.first)
    flips = product.tableau.keys[::2]
    return [key.bit_length() - 1 for key in flips] if all(key.bit_count() == 1 for key in flips) else None
