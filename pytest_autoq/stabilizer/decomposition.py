"""Finds the Pauli-rotation decomposition of a gate."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from gmpy2 import mpq

from pytest_autoq.amplitudes import recognition
from pytest_autoq.amplitudes.angles import Angle
from pytest_autoq.amplitudes.exact import unit
from pytest_autoq.operators import Dense, Operator, Permutation, Rotations
from pytest_autoq.stabilizer import one_qubit
from pytest_autoq.stabilizer.pauli_strings import (
    AXES,
    EXACT,
    PauliString,
    Rotation,
    as_angle,
    as_turns,
    pauli_string,
    scaled,
)
from pytest_autoq.tolerances import EULER_SLACK, ROTATION_ROUNDING, TINY_TURNS

_MOST_CONTROLS = 9
_WIDEST_MATRIX = 3
_NO_PHASE = Fraction(0)


class NoDecompositionError(Exception):
    """A gate is a black box, or would take too many rotations, or the strings would be too long."""


class PauliDecomposition(NamedTuple):
    """A gate is within `error` of exp(iπ · phase) times `rotations`, whose qubits are numbered as in `Gate.qubits`."""

    rotations: list[Rotation]
    phase: Angle
    error: float
    axes: list[int]
    """For each qubit, this gives the axis of the first rotation on it."""


def decompose(
    operator: Operator, control_values: Sequence[int], *, exactly: bool, phased: bool, undone: bool
) -> PauliDecomposition:
    """Decomposes the gate, or its inverse if `undone`. The phase is left out unless `phased`.

    With `exactly`, it looks for an exact form of a gate that arrived as floats.
    """
    count = len(control_values)
    is_wide = not isinstance(operator, Rotations) and operator.width > _WIDEST_MATRIX
    if isinstance(operator, Permutation) or is_wide or count > _MOST_CONTROLS:
        raise NoDecompositionError
    plain, error = _as_rotations(operator, exactly)
    targets = range(count, count + operator.width)
    rotations = [(pauli_string(letters, targets), as_turns(angle) * 2) for letters, angle in plain.factors]
    if count or phased:
        # A phase is a rotation about the empty string.
        rotations.append(((), as_turns(sum([angle / 2 for _, angle in plain.factors], plain.phase)) * -4))
    if count:
        # The projector on the controls is the mean of all products of their signed Z's.
        shares: list[Rotation] = [((), mpq(1, 1 << count))]
        for qubit, value in enumerate(control_values):
            shares += [((*zs, 2 * qubit + 1), -share if value else share) for zs, share in shares]
        rotations = [(zs + pauli, scaled(turns, share)) for pauli, turns in rotations for zs, share in shares]
    if undone:
        rotations = [(pauli, -turns) for pauli, turns in reversed(rotations)]
    phase = sum([as_angle(turns) / -4 for pauli, turns in rotations if not pauli], _NO_PHASE) if phased else _NO_PHASE
    rotations = [(pauli, turns) for pauli, turns in rotations if pauli and turns != 0]
    if not exactly:
        # Only floats are rounded, and a tiny exact angle that the other circuit dropped would block every merge.
        rotations = [(p, float(t) if type(t) is EXACT and 0 < abs(t) < TINY_TURNS else t) for p, t in rotations]
    paulis = [pauli for pauli, _ in rotations]
    return PauliDecomposition(rotations, phase, error, [_first_axis(qubit, paulis) for qubit in range(targets.stop)])


def _first_axis(qubit: int, paulis: list[PauliString]) -> int:
    for pauli in paulis:
        if 2 * qubit in pauli:
            return 1 if 2 * qubit + 1 in pauli else 0
        if 2 * qubit + 1 in pauli:
            break
    return 2


def _as_rotations(operator: Dense, exactly: bool) -> tuple[Rotations, float]:
    if exactly and isinstance(operator, Rotations) and operator.simplest is not None:
        return operator.simplest.operator, 0.0
    if exactly and (found := _exact_rotations(operator)) is not None:
        return found, 0.0
    if isinstance(operator, Rotations):
        return _rounded(operator)
    if operator.width == 1:
        quaternion, phase, error = one_qubit.from_matrix(operator.rows)
        steps, missed = one_qubit.shortest(quaternion, 2, EULER_SLACK)
        return _from_turns(1, [(AXES[axis], float(turns)) for axis, turns in steps], phase), error + missed
    from pytest_autoq.stabilizer.matrices import as_rotations

    strings, error = as_rotations(operator.rows)
    return _from_turns(operator.width, strings, 0.0), error + ROTATION_ROUNDING


def _rounded(operator: Rotations) -> tuple[Rotations, float]:
    """Replaces each float that stands for a simple angle by that angle, which merges better, and gives the error."""
    factors, error = [], 0.0
    for pauli, given in operator.factors:
        angle = given
        if type(given) is float and type(simple := recognition.half_turns(given)) is Fraction:
            angle, error = simple, error + math.pi * abs(given - float(simple))
        factors.append((pauli, float(angle) if type(angle) is Fraction and recognition.is_doubtful(angle) else angle))
    if all(new[1] is old[1] for new, old in zip(factors, operator.factors, strict=True)):
        return operator, 0.0
    return Rotations(operator.name, operator.width, factors, operator.phase), error


def _from_turns(width: int, steps: Sequence[tuple[str, Fraction | float]], phase: Fraction | float) -> Rotations:
    factors = [(letters, turns / 2) for letters, turns in steps]
    return Rotations("", width, factors, phase - sum(angle for _, angle in factors) / Fraction(2))


def _exact_rotations(operator: Dense) -> Rotations | None:
    """Looks for exact Euler angles of a one-qubit operator, by a guess in floating point that is checked exactly."""
    if operator.width != 1 or (wanted := operator.exact) is None:
        return None
    steps, _ = one_qubit.shortest(one_qubit.from_matrix(operator.rows)[0], 2, EULER_SLACK)
    factors = [(AXES[axis], _dyadic(float(turns) / 2)) for axis, turns in steps]
    guess = Rotations("", 1, factors).rows
    ratio = sum(complex(wanted.rows[i][j]) * guess[i][j].conjugate() for i in (0, 1) for j in (0, 1))
    phase = _dyadic(cmath.phase(ratio) / math.pi)
    found = Rotations("", 1, factors).exact_product()
    if any(found[i][j] * unit(phase) != wanted.rows[i][j] for i in (0, 1) for j in (0, 1)):
        return None
    return Rotations("", 1, factors, phase + wanted.phase)


def _dyadic(half_turns: float) -> Fraction:
    return Fraction(round(half_turns * 2**24), 2**24)
