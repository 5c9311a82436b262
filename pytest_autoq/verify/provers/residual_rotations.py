"""Refutes an equivalence from the rotations that merging leaves."""

from __future__ import annotations

import math
import random
from functools import partial
from typing import Any

from pytest_autoq.amplitudes.exact import IMAGINARY, ONE, unit
from pytest_autoq.budget import Budget
from pytest_autoq.simulation.product_states import Amplitudes, product_state
from pytest_autoq.stabilizer.decomposition import NoDecompositionError
from pytest_autoq.stabilizer.pauli_strings import as_angle
from pytest_autoq.tolerances import FINEST_FLOAT_DENOMINATOR, ROTATION_ROUNDING, SPARSE_AMPLITUDE_CUTOFF
from pytest_autoq.verify.equivalence.miter import Miter, Witness
from pytest_autoq.verify.outcome import Outcome, Refuted, Undecided
from pytest_autoq.verify.provers.base import EquivalenceProver
from pytest_autoq.verify.provers.pauli_merging import METHOD, merged, tactics

_RANDOM_INPUTS = 5


class ResidualRotations(EquivalenceProver):
    """Finds faults in circuits that entangle too much for any simulator. It proves nothing."""

    name = "the rotations left"

    def applies(self) -> bool:
        return super().applies() and not self.problem.miter.has_garbage and self.problem.miter.members is None

    def attempt(self, work: int) -> Outcome:
        self.budget.begin("merging Pauli rotations")
        try:
            return self.within(work, partial(_refute, self.problem.rest, self.budget))
        except NoDecompositionError:
            return Undecided("could not merge the rotations", is_final=True)


def _refute(miter: Miter, budget: Budget) -> Outcome:
    """Runs inputs through the rotations that are left, which works however much the Clifford gates entangle.

    An input that comes back as it was keeps its stabilizers, so one that loses any is a witness.
    """
    product = merged(miter, next(tactics(miter)), budget)
    budget.begin("running the rotations left")
    tableau, width = product.tableau, miter.width
    moved = [g for g in range(2 * width) if tableau.clashes[g] or not tableau.fixes(g)]
    rotations = list(product.rotations())
    exact = miter.exact and not product.error and any(t.denominator > FINEST_FLOAT_DENOMINATOR for _, t in rotations)
    draw = random.Random(0).getrandbits
    inputs = [0] + [draw(width) & ~miter.zeros for _ in range(_RANDOM_INPUTS)]
    superposed = [g >> 1 for g in moved if not g & 1 and not miter.zeros >> (g >> 1) & 1]
    for plus in [0] + [1 << wire for wire in superposed[:4] if miter.phase != "own"]:
        for bits in dict.fromkeys(bits & ~plus for bits in inputs):
            start = ONE if exact else math.sqrt(0.5) if plus else 1.0
            state = _SparseState({bits: start, bits | plus: start}, width, exact, budget)
            for key, turns in rotations:
                state.rotate(key, as_angle(turns))
            error = product.error + state.error
            for generator in moved:
                wire = 1 << (generator >> 1)
                if generator & 1 != bool(wire & plus):
                    leak = state.leak(tableau.keys[generator], tableau.powers[generator] + 2 * bool(wire & bits))
                    if leak if exact else miter.refuted_by(leak, error):
                        return Refuted(METHOD, Witness(product_state(bits, plus)))
    return Undecided(
        f"ran inputs through the {len(rotations):,} rotations left, and found no difference", is_final=True
    )


class _SparseState:
    """This is a state vector that lists only its nonzero amplitudes. In exact numbers it is not normalised."""

    def __init__(self, amplitudes: Amplitudes, width: int, exact: bool, budget: Budget) -> None:
        self._amplitudes = amplitudes
        self._width = width
        self._exact = exact
        self._budget = budget
        self.error = 0.0

    def _combined(self, keep: Any, weight: Any, key: int, power: int) -> Amplitudes:
        """Returns the state times keep + weight · i^power · X^x · Z^z, where `key` holds the masks x and z."""
        signs, flips = divmod(key, 1 << self._width)
        weight = weight * (IMAGINARY if self._exact else 1j) ** (power & 3)
        total = {bits: keep * value for bits, value in self._amplitudes.items()}
        for bits, value in self._amplitudes.items():
            self._budget.spend(30 if self._exact else 1)
            term = -weight * value if (bits & signs).bit_count() & 1 else weight * value
            total[bits ^ flips] = total[bits ^ flips] + term if bits ^ flips in total else term
        return total

    def rotate(self, key: int, turns: Any) -> None:
        turn: Any = unit(turns / 2 if self._exact else float(turns) / 2)
        keep, weight = (1 + turn, 1 - turn) if self._exact else ((1 + turn) / 2, (1 - turn) / 2)
        total = self._combined(keep, weight, key, (key >> self._width & key).bit_count())
        self._amplitudes = {
            bits: value
            for bits, value in total.items()
            if (value if self._exact else abs(value) > SPARSE_AMPLITUDE_CUTOFF)
        }
        self.error += ROTATION_ROUNDING + SPARSE_AMPLITUDE_CUTOFF * math.sqrt(len(total))

    def leak(self, key: int, power: int) -> float:
        """Returns the norm of the part on which a Pauli string is −1. In exact numbers, any such part counts as 1."""
        if self._exact:
            return any(self._combined(ONE, -ONE, key, power).values())
        return math.hypot(*map(abs, self._combined(0.5, -0.5, key, power).values()))
