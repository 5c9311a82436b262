"""Tells whether the gates of a claim are exact."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.operators import Gate, Permutation, Rotations


class Survey(NamedTuple):
    finest: float | None
    """As in `Claim`."""
    parameters: set[str]


def survey(gates: Iterable[Gate], *, phase_matters: bool) -> Survey:
    exact, denominator, names = True, 1, set[str]()
    for (_, is_controlled), operator in {(id(gate[0]), gate[2] != ()): gate[0] for gate in gates}.items():
        if isinstance(operator, Permutation):
            continue
        counts = phase_matters or is_controlled
        if isinstance(operator, Rotations):
            angles = [angle for _, angle in operator.factors] + [operator.phase] * counts
            if Parametric in map(type, (*angles, operator.phase)):
                names |= operator.parameters
                angles = [angle.offset if type(angle) is Parametric else angle for angle in angles]
            denominators = [angle.denominator for angle in angles if type(angle) is Fraction]
            denominator = max([denominator, *denominators])
            if len(denominators) == len(angles):
                continue
        form = operator.exact if exact else None
        exact = form is not None and (not counts or isinstance(form.phase, Fraction))
    return Survey(1 / denominator if exact else None, names)
