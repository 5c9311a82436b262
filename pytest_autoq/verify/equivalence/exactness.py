"""Tells whether the gates of a claim are exact."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from pytest_autoq.amplitudes.angles import Angle, Parametric
from pytest_autoq.operators import SWAP, Gate, H, Operator, Permutation, Rotations
from pytest_autoq.verify.equivalence.pauli.words import NOISE_DENOMINATOR

_FINEST_USUAL = 1 << 24


class Survey(NamedTuple):
    finest: float | None
    """As in `Claim`."""
    parameters: set[str]
    noisy: bool
    """Where an Euler angle should be 0, optimizers leave such floats as 2^−54, which only look exact. Angles that are
    meant to be so fine, as in a Fourier transform, come with those in between."""


def survey(gates: Iterable[Gate], *, phase_matters: bool) -> Survey:
    exact, has_euler_angles, denominators, names = True, False, {1}, set[str]()
    for (_, is_controlled), operator in {(id(gate[0]), gate[2] != ()): gate[0] for gate in gates}.items():
        if isinstance(operator, Permutation):
            continue
        counts = phase_matters or is_controlled
        if isinstance(operator, Rotations):
            has_euler_angles |= len(operator.factors) > 1 and operator is not H and operator is not SWAP
            angles = [angle for _, angle in operator.factors] + [operator.phase] * counts
            if Parametric in map(type, (*angles, operator.phase)):
                names |= operator.parameters
                angles = [angle.offset if type(angle) is Parametric else angle for angle in angles]
            own = [angle.denominator for angle in angles if type(angle) is Fraction]
            denominators.update(own)
            if len(own) == len(angles):
                continue
        form = operator.exact if exact else None
        exact = form is not None and (not counts or isinstance(form.phase, Fraction))
    fine = [denominator for denominator in denominators if denominator > _FINEST_USUAL]
    noisy = has_euler_angles and min(fine, default=0) >= NOISE_DENOMINATOR
    return Survey(1 / max(denominators) if exact and not noisy else None, names, noisy)


def denoised(gates: Sequence[Gate]) -> list[Gate]:
    """Rounds away the noise beside a gate's other angles, as for any matrix that is exact to within rounding."""

    def cleaned(operator: Operator) -> Operator:
        if not isinstance(operator, Rotations) or len(operator.factors) < 2:
            return operator
        factors = [(pauli, Fraction(0) if _is_noise(angle) else angle) for pauli, angle in operator.factors]
        if tuple(factors) == operator.factors or not any(angle for _, angle in factors):
            return operator
        phase = Fraction(0) if _is_noise(operator.phase) else operator.phase
        return Rotations(operator.name, operator.width, factors, phase)

    clean = {key: cleaned(operator) for key, operator in {id(gate[0]): gate[0] for gate in gates}.items()}
    return [gate if (operator := clean[id(gate[0])]) is gate[0] else Gate(operator, *gate[1:]) for gate in gates]


def _is_noise(angle: Angle) -> bool:
    return isinstance(angle, Fraction) and angle.denominator >= NOISE_DENOMINATOR * abs(angle.numerator)
