"""Writes a gate as Pauli rotations."""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from gmpy2 import mpq

from pytest_autoq.amplitudes.angles import Angle, Parametric
from pytest_autoq.amplitudes.exact import unit
from pytest_autoq.operators import Dense, Gate, Permutation, Rotations
from pytest_autoq.verify.equivalence.pauli import one_qubit
from pytest_autoq.verify.equivalence.pauli.words import (
    AXES,
    NOISE_DENOMINATOR,
    ROUNDING,
    Rotation,
    Word,
    as_angle,
    as_turns,
    total,
    word,
)

_MOST_CONTROLS = 9
_WIDEST_MATRIX = 3
_NOISE = 1e-13


class Recipe(NamedTuple):
    """A gate is within `error` of exp(iπ · phase) times `rotations`, whose qubits are numbered as in `Gate.qubits`."""

    rotations: list[Rotation]
    phase: Angle
    error: float
    axes: list[int]
    """For each qubit, the axis of the first rotation on it."""


def has_recipe(gate: Gate) -> bool:
    operator = gate.operator
    if isinstance(operator, Permutation) or len(gate.controls) > _MOST_CONTROLS:
        return False
    return isinstance(operator, Rotations) or operator.width <= _WIDEST_MATRIX


def recipe(operator: Dense, control_values: Sequence[int], exactly: bool) -> Recipe:
    """With `exactly`, it looks for an exact form of a gate that arrived as floats."""
    plain, error = _as_rotations(operator, exactly)
    count = len(control_values)
    targets = range(count, count + operator.width)
    turns_about: list[Rotation] = []
    # The projector on the controls is the mean of all products of their signed Z's.
    subsets = []
    for chosen in itertools.product((False, True), repeat=count):
        signs = sum(value for value, taken in zip(control_values, chosen, strict=True) if taken)
        subsets.append((tuple(2 * qubit + 1 for qubit in range(count) if chosen[qubit]), Fraction((-1) ** signs)))
    phase = plain.phase
    for letters, angle in plain.factors:
        phase = phase + angle / 2
        own = word(letters, targets)
        turns_about += [(zs + own, as_turns(angle * (2 * sign / len(subsets)))) for zs, sign in subsets]
    turns_about += [(zs, as_turns(phase * (-4 * sign / len(subsets)))) for zs, sign in subsets]
    overall = mpq(0)
    for pauli, turns in turns_about:
        if not pauli:
            overall = total(overall, turns)
    rotations = [(pauli, turns) for pauli, turns in turns_about if pauli and turns != 0]
    axes = [_first_axis(qubit, [pauli for pauli, _ in rotations]) for qubit in range(targets.stop)]
    return Recipe(rotations, as_angle(overall) / -4, error, axes)


def _first_axis(qubit: int, words: list[Word]) -> int:
    for pauli in words:
        if 2 * qubit in pauli:
            return 1 if 2 * qubit + 1 in pauli else 0
        if 2 * qubit + 1 in pauli:
            break
    return 2


def _as_rotations(operator: Dense, exactly: bool) -> tuple[Rotations, float]:
    if isinstance(operator, Rotations):
        if not exactly:
            factors = [(letters, _roundable(angle)) for letters, angle in operator.factors]
            return Rotations("", operator.width, factors, operator.phase), 0.0
        if all(isinstance(angle, Fraction | Parametric) for _, angle in operator.factors):
            return operator, 0.0
    if exactly and (found := _exact_rotations(operator)) is not None:
        return found, 0.0
    if isinstance(operator, Rotations):
        return operator, 0.0
    if operator.width == 1:
        quaternion, phase, error = one_qubit.from_matrix(operator.rows)
        steps, missed = one_qubit.shortest(quaternion, 2, _NOISE)
        return _from_turns(1, [(AXES[axis], float(turns)) for axis, turns in steps], phase), error + missed
    from pytest_autoq.verify.equivalence.pauli.matrices import as_rotations

    strings, error = as_rotations(operator.rows)
    return _from_turns(operator.width, strings, 0.0), error + ROUNDING


def _roundable(angle: Angle) -> Angle:
    return float(angle) if isinstance(angle, Fraction) and angle.denominator >= NOISE_DENOMINATOR else angle


def _from_turns(width: int, steps: Sequence[tuple[str, Fraction | float]], phase: Fraction | float) -> Rotations:
    factors = [(letters, turns / 2) for letters, turns in steps]
    return Rotations("", width, factors, phase - sum(angle for _, angle in factors) / Fraction(2))


def _exact_rotations(operator: Dense) -> Rotations | None:
    """A one-qubit operator with exact angles: guessed in floating point, then checked exactly."""
    if operator.width != 1 or (wanted := operator.exact) is None:
        return None
    steps, _ = one_qubit.shortest(one_qubit.from_matrix(operator.rows)[0], 2, _NOISE)
    factors = [(AXES[axis], _dyadic(float(turns) / 2)) for axis, turns in steps]
    guess = Rotations("", 1, factors).rows
    ratio = sum(complex(wanted.rows[i][j]) * guess[i][j].conjugate() for i in (0, 1) for j in (0, 1))
    phase = _dyadic(cmath.phase(ratio) / math.pi)
    found = Rotations("", 1, factors).exact
    if found is None or any(found.rows[i][j] * unit(phase) != wanted.rows[i][j] for i in (0, 1) for j in (0, 1)):
        return None
    return Rotations("", 1, factors, phase + wanted.phase)


def _dyadic(half_turns: float) -> Fraction:
    return Fraction(round(half_turns * 2**24), 2**24)
