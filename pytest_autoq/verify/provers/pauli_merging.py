"""Decides a claim from what is left when the rotations of one circuit are merged with those of the other's inverse."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.amplitudes.exact import IMAGINARY, ONE, unit
from pytest_autoq.budget import Budget
from pytest_autoq.operators import Matrix
from pytest_autoq.simulation.product_states import Amplitudes, State, product_state
from pytest_autoq.stabilizer.merging import RotationProduct
from pytest_autoq.stabilizer.pauli_strings import RADIANS_PER_TURN, as_angle
from pytest_autoq.tolerances import ROTATION_NOISE as NOISE
from pytest_autoq.tolerances import ROTATION_ROUNDING as ROUNDING
from pytest_autoq.verify.equivalence.miter import Miter, Proof, Witness

METHOD = "Pauli-rotation merging"
_USUAL_SLACK = 2e-7
_DROPPED_BY_OPTIMIZERS = 1e-11
_WORTH_TELLING = 0.01
_RANDOM_INPUTS = 5


class Tactic(NamedTuple):
    slack: float
    by_pairs: bool = False
    swapped: bool = False
    lossless: bool = False


def tactics(miter: Miter) -> Iterator[Tactic]:
    """The likeliest first. Rounding undoes the digits that exporters cut off, but it spends the tolerance."""
    slack = max(min(miter.tolerance, _USUAL_SLACK), NOISE)
    yield Tactic(slack, lossless=miter.exact)
    # A matrix on several qubits becomes rotations only approximately.
    has_matrices = any(type(gate[0]) is Matrix and len(gate[1]) > 1 for gate in (*miter.first, *miter.second))
    for lossless in (True, False) if miter.exact and not has_matrices else (False,):
        yield Tactic(slack, by_pairs=True, lossless=lossless)
        yield Tactic(slack, by_pairs=True, swapped=True, lossless=lossless)
    if slack > _DROPPED_BY_OPTIMIZERS:
        yield Tactic(_DROPPED_BY_OPTIMIZERS)
    if slack > NOISE:
        yield Tactic(NOISE, by_pairs=True)
    if miter.tolerance > slack:
        yield Tactic(min(miter.tolerance, 0.01), by_pairs=True)


def merged(miter: Miter, tactic: Tactic, budget: Budget, *, phased: bool = False) -> RotationProduct:
    """One circuit and then the other's inverse, seen from the inputs; with garbage, from the outputs."""
    # The longer circuit is likelier to be the rewritten one, whose blocks are to be undone.
    early, late = sorted((miter.first, miter.second), key=len)[:: -1 if tactic.swapped else 1]
    product = RotationProduct(
        miter.width, budget, slack=tactic.slack, exactly=miter.exact, lossless=tactic.lossless, phased=phased
    )
    product.multiply(early, undone=miter.has_garbage)
    product.multiply(late, undone=not miter.has_garbage, by_pairs=tactic.by_pairs)
    return product


def distance_bound(miter: Miter, product: RotationProduct) -> float:
    """How far the circuits can be from meeting the claim up to a phase. Zero only by exact reasoning."""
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
    return product.error + sum([abs(float(turns)) * RADIANS_PER_TURN + ROUNDING for turns in left])


def prove(miter: Miter, tactic: Tactic, budget: Budget) -> Proof | Witness | None:
    """The error of a proof may be more than the claim allows."""
    bound = distance_bound(miter, merged(miter, tactic, budget))
    if bound > max(miter.provable, _WORTH_TELLING):
        return None
    if miter.phase != "none":
        return Proof(METHOD, bound)
    product = merged(miter, tactic, budget, phased=True)
    phase, bound = product.phase, distance_bound(miter, product)
    if isinstance(phase, Parametric) or math.isinf(bound):
        return None
    if isinstance(phase, Fraction) and not bound:
        if phase % 2 == 0:
            return Proof(METHOD)
        if miter.exact:
            return Witness(METHOD, State(0))
    apart = abs(complex(unit(phase)) - 1)
    bound += ROUNDING * (1 + abs(float(phase))) * (1 + len(miter.first) + len(miter.second))
    if miter.refuted_by(apart, bound):
        return Witness(METHOD, State(0))
    return Proof(METHOD, apart + bound)


def output_permutation(miter: Miter, budget: Budget) -> list[int] | None:
    """A guess at where the second circuit has each output of the first."""
    product = RotationProduct(
        miter.width, budget, slack=next(tactics(miter)).slack, exactly=miter.exact, lossless=False
    )
    product.multiply(miter.second, undone=True)
    product.multiply(miter.first)
    flips = product.tableau.keys[::2]
    return [key.bit_length() - 1 for key in flips] if all(key.bit_count() == 1 for key in flips) else None


def refute(miter: Miter, budget: Budget) -> Witness | None:
    """Runs inputs through the rotations that are left, which works however much the Clifford gates entangle.

    An input that comes back as it was keeps its stabilizers, so one that loses any is a witness.
    """
    product = merged(miter, next(tactics(miter)), budget)
    tableau, width = product.tableau, miter.width
    moved = [g for g in range(2 * width) if tableau.clashes[g] or not tableau.fixes(g)]
    rotations = list(product.rotations())
    exact = miter.exact and not product.error and any(turns.denominator > 1 << 20 for _, turns in rotations)
    draw = random.Random(0).getrandbits
    inputs = [0] + [draw(width) & ~miter.zeros for _ in range(_RANDOM_INPUTS)]
    superposed = [g >> 1 for g in moved if not g & 1 and not miter.zeros >> (g >> 1) & 1]
    for plus in [0] + [1 << wire for wire in superposed[:4] if miter.phase != "own"]:
        for bits in dict.fromkeys(bits & ~plus for bits in inputs):
            start = ONE if exact else math.sqrt(0.5) if plus else 1.0
            state = _Sparse({bits: start, bits | plus: start}, width, exact, budget)
            for key, turns in rotations:
                state.rotate(key, as_angle(turns))
            error = product.error + state.error
            for generator in moved:
                wire = 1 << (generator >> 1)
                if generator & 1 != bool(wire & plus):
                    leak = state.leak(tableau.keys[generator], tableau.powers[generator] + 2 * bool(wire & bits))
                    if leak if exact else miter.refuted_by(leak, error):
                        return Witness(METHOD, product_state(bits, plus))
    return None


class _Sparse:
    def __init__(self, amplitudes: Amplitudes, width: int, exact: bool, budget: Budget) -> None:
        self._amplitudes = amplitudes
        self._width = width
        self._exact = exact
        self._budget = budget
        self.error = 0.0

    def _combined(self, keep: Any, weight: Any, key: int, power: int) -> Amplitudes:
        """The state times keep + weight · i^power · X^x · Z^z."""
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
            bits: value for bits, value in total.items() if (value if self._exact else abs(value) > 1e-15)
        }
        self.error += ROUNDING + 1e-15 * math.sqrt(len(total))

    def leak(self, key: int, power: int) -> float:
        """The length of the part on which a Pauli string is −1. In exact numbers, only whether there is one."""
        if self._exact:
            return any(self._combined(ONE, -ONE, key, power).values())
        return math.hypot(*map(abs, self._combined(0.5, -0.5, key, power).values()))
