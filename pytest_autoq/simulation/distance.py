"""Measures how far apart two outputs are.

The distance is the least norm of their difference over all that the claim lets differ: a phase, any unitary on the
ignored wires, and both of those chosen anew for each value of the measured wires.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from pytest_autoq.budget import Budget
from pytest_autoq.simulation.product_states import Amplitudes, Factor, State, tensor_product, wires_in

if TYPE_CHECKING:
    from pytest_autoq.simulation.arrays import Array

ORTHOGONAL = math.sqrt(2)
_LARGEST_TABLE = 1 << 20


class Gap(NamedTuple):
    """A gap is the distance between two states, with the phase at which it is reached."""

    distance: float
    phase: complex = 1
    """With nothing ignored or measured, this factor brings the first state nearest to the second."""


def gap(first: State, second: State, ignored: int, measured: int, budget: Budget) -> Gap | None:
    """Compares two states in floating point, or returns None if they are too large.

    `ignored` and `measured` are masks of wires.
    """
    (first, first_norm), (second, second_norm) = _normalised(first), _normalised(second)
    groups = _groups(first, second, budget)
    if (first.bits ^ second.bits) & ~ignored & ~sum(groups):
        return Gap(ORTHOGONAL)
    phase, apart = second.scalar / first.scalar, 0.0
    for group, factors in groups.items():
        if not group & ~ignored:
            continue
        left, right = (
            _part(state.bits & group, own, budget) for state, own in zip((first, second), factors, strict=True)
        )
        if group & (ignored | measured):
            own = _mixed_gap(left, right, group & ignored, group & measured, budget)
            if own is None:
                return None
        else:
            own = _pure_gap(left, right)
        phase *= own.phase
        # The overlaps multiply, and each is 1 − distance²/2.
        apart += (1 - apart) * min(own.distance**2 / 2, 1)
    turned = math.sqrt(2 * apart * first_norm * second_norm)
    return Gap(math.hypot(first_norm - second_norm, turned), phase / abs(phase))


def _normalised(state: State) -> tuple[State, float]:
    """Returns the state with factors of norm 1, and its own norm, since gates are not quite unitary."""
    norms = [math.hypot(*map(abs, factor.amplitudes.values())) for factor in state.factors]
    factors = [
        Factor(wires, {key: value / norm for key, value in amplitudes.items()})
        for (wires, amplitudes), norm in zip(state.factors, norms, strict=True)
    ]
    return state._replace(factors=tuple(factors)), abs(state.scalar) * math.prod(norms)


def _groups(first: State, second: State, budget: Budget) -> dict[int, tuple[list[Factor], list[Factor]]]:
    """Returns the least masks of wires that cut no factor of either state, each with the factors of both."""
    states = (first, second)
    owners = [{wire: factor for factor in state.factors for wire in wires_in(factor.wires)} for state in states]
    groups = {}
    for start in owners[0] | owners[1]:
        group, pending = 0, [start]
        factors: tuple[list[Factor], list[Factor]] = ([], [])
        for wire in pending:
            budget.spend(2)
            for owner, found in zip(owners, factors, strict=True):
                if wire in owner:
                    found.append(factor := owner[wire])
                    group |= factor.wires
                    for other in wires_in(factor.wires):
                        del owner[other]
                        pending.append(other)
        if group:
            groups[group] = factors
    return groups


def _part(bits: int, factors: list[Factor], budget: Budget) -> Amplitudes:
    amplitudes: Amplitudes = {bits: 1}
    for factor in factors:
        amplitudes = tensor_product(amplitudes, factor.amplitudes, budget)
    return amplitudes


def _pure_gap(left: Amplitudes, right: Amplitudes) -> Gap:
    overlap = sum([value.conjugate() * right.get(key, 0) for key, value in left.items()])
    phase = overlap / abs(overlap) if overlap else 1
    return Gap(math.hypot(*[abs(right.get(key, 0) - phase * left.get(key, 0)) for key in left | right]), phase)


def _mixed_gap(left: Amplitudes, right: Amplitudes, ignored: int, measured: int, budget: Budget) -> Gap | None:
    import numpy as np

    keys = left | right
    masks = (measured, ~measured & ~ignored, ignored)
    axes = [{part: index for index, part in enumerate({key & mask for key in keys})} for mask in masks]
    shape = tuple(map(len, axes))
    if math.prod(shape) > _LARGEST_TABLE:
        return None
    budget.spend(100 + 3 * len(keys) + math.prod(shape) * min(shape[1:]) // 100)
    tables = np.zeros((2, *shape), complex)
    for table, amplitudes in zip(tables, (left, right), strict=True):
        for key, value in amplitudes.items():
            table[tuple([axis[key & mask] for axis, mask in zip(axes, masks, strict=True)])] = value
    return Gap(float(np.linalg.norm(least_difference(*tables))))


def least_difference(first: Array, second: Array) -> Array:
    """Returns `second` − `first`·W for the unitary W that gives it the least norm, for each of a stack of matrices.

    This is the orthogonal Procrustes problem. The columns of the answer are in a basis of its own.
    """
    import numpy as np

    if first.shape[-1] > first.shape[-2]:
        first, second = (np.linalg.qr(each.swapaxes(-1, -2))[1].swapaxes(-1, -2) for each in (first, second))
    left, _, right = np.linalg.svd(first.conj().swapaxes(-1, -2) @ second)
    difference: Array = second - first @ (left @ right)
    return difference
