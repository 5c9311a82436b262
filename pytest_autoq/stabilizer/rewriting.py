"""Finds shorter forms for a run of rotations on one or two qubits.

Each form is found in floating point. If all its angles are then dyadic, it is checked exactly, and has no error.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from gmpy2 import mpq

from pytest_autoq.operators import Rotations
from pytest_autoq.stabilizer import one_qubit
from pytest_autoq.stabilizer.pauli_strings import AXES, EXACT, Turns, as_angle
from pytest_autoq.tolerances import ROTATION_NOISE, ROTATION_ROUNDING

# Two unequal products of k rotations by half turns differ in some entry of their action on Pauli strings. That entry's
# difference lies in Z[√2]/√2^k and its conjugate is at most 2, so it is at least 2^−(k+1): here, far above noise.
_MOST_SEPARATED = 28
_MOST_CHECKED = 24
_FINEST = 1 << 20

Steps = Sequence[tuple[str, Turns]]
"""Each step is a Pauli string in letters with the turns about it. The first acts first."""


class Rewrite(NamedTuple):
    """The last `replaced` rotations are within `error` of exp(iπ · phase) times `steps`."""

    replaced: int
    steps: Steps
    error: float
    phase: Fraction | float


def on_one_qubit(steps: Steps, last_axis: int, slack: float, exactly: bool) -> Rewrite:
    """Rewrites rotations on one qubit with as few as it can, of which the last is about `last_axis`."""
    operator = one_qubit.product([(AXES.index(letter), turns) for letter, turns in steps])
    shorter, error = one_qubit.shortest(operator, last_axis, slack)
    rewrite = Rewrite(len(steps), [(AXES[axis], turns) for axis, turns in shorter], error + _rounding(steps), 0.0)
    return _checked(steps, rewrite) if exactly else rewrite


def on_two_qubits(steps: Steps, slack: float, exactly: bool) -> Rewrite | None:
    """Rewrites the last few rotations if they multiply to a Clifford gate followed by one-qubit gates.

    Failing that, one T-like rotation may come first: the partner of one in the block may have merged with another.
    """
    joint = [count for count, (letters, _) in enumerate(reversed(steps), 1) if "I" not in letters]
    if not joint or len(steps) <= 2:
        return None
    from pytest_autoq.stabilizer.matrices import factored

    latest_first = [(letters, float(turns)) for letters, turns in reversed(steps)]
    found = factored(latest_first, joint[0], slack, with_t=False)
    if found is None and len(joint) > 1 and any(type(turns) is float for _, turns in steps):
        found = factored(latest_first, joint[1], slack, with_t=True)
    if found is None:
        return None
    replaced = steps[-found.rotations :]
    shorter: list[tuple[str, Turns]] = [(letters, mpq(turns)) for letters, turns in found.joint]
    error, phase = found.error + _rounding(replaced), 0.0
    for template, rows in zip(("{}I", "I{}"), found.local, strict=True):
        operator, own_phase, missed = one_qubit.from_matrix(rows)
        local, rewritten = one_qubit.shortest(operator, 2, slack)
        shorter += [(template.format(AXES[axis]), turns) for axis, turns in local]
        error, phase = error + missed + rewritten, phase + own_phase
    rewrite = Rewrite(len(replaced), shorter, error, phase)
    return _checked(replaced, rewrite) if exactly else rewrite


def _rounding(steps: Steps) -> float:
    return ROTATION_ROUNDING * sum([1 + abs(float(turns)) / 8 for _, turns in steps])


def _checked(replaced: Steps, rewrite: Rewrite) -> Rewrite:
    """Returns the rewrite with exact angles and no error if that is right, and otherwise as it is."""
    steps = [(letters, mpq(round(float(turns) * _FINEST), _FINEST)) for letters, turns in rewrite.steps]
    moved = sum([abs(float(new) - float(old)) for (_, new), (_, old) in zip(steps, rewrite.steps, strict=True)])
    if rewrite.error + moved > 10 * ROTATION_NOISE or not all(type(turns) is EXACT for _, turns in replaced):
        return rewrite
    loop = [*replaced, *[(letters, -turns) for letters, turns in reversed(steps) if turns]]
    fine = [turns.denominator for _, turns in loop if turns.denominator > 1]
    if len(fine) > _MOST_SEPARATED or max(fine, default=2) > 2:
        if len(fine) > _MOST_CHECKED:
            return rewrite
        factors = [(letters, as_angle(turns / 2)) for letters, turns in loop]
        rows = Rotations("", len(loop[0][0]), factors).exact_product()
        if any(entry != rows[0][0] if i == j else entry for i, row in enumerate(rows) for j, entry in enumerate(row)):
            return rewrite
    # Both sides have determinant one, so the phase between them is a power of i.
    return Rewrite(rewrite.replaced, steps, 0.0, Fraction(round(rewrite.phase * 2), 2))
