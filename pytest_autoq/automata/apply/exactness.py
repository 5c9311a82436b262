"""Applies the rule of `amplitudes.recognition` to a whole circuit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from operator import itemgetter

from pytest_autoq.amplitudes import recognition
from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.operators import Gate, Operator, Permutation, Rotations


class Distinct(list[Gate]):
    """This lists each gate of `circuit` once, in the order of first use."""

    def __init__(self, gates: Iterable[Gate], circuit: Sequence[Gate]) -> None:
        super().__init__(dict.fromkeys(gates))
        self.circuit = circuit


def finest_angle(gates: Sequence[Gate], *, phase_matters: bool) -> float | None:
    """Returns the finest step of the angles in half turns, or None if the gates do not stand for an exact circuit.

    Where the global phase does not matter, a gate that is exact but for its own counts as exact.
    """
    # A ladder of controlled rotations says nothing of the one-qubit gates beside it, where optimizers leave noise.
    ladders: tuple[set[int], set[int]] = ({1}, {1})
    doubtful: set[tuple[Fraction, bool]] = set()
    deviations: dict[Operator, float] = {}
    for (_, is_controlled), operator in {(id(gate[0]), gate[2] != ()): gate[0] for gate in gates}.items():
        if isinstance(operator, Permutation):
            continue
        if isinstance(operator, Rotations) and operator.simplest is not None:
            simplest, deviation = operator.simplest
            given = [simplest.phase, *[angle for _, angle in simplest.factors]]
            phase, *numbers = [angle.offset if isinstance(angle, Parametric) else angle for angle in given]
            angles = [angle for angle in numbers if isinstance(angle, Fraction)]
        elif (form := operator.exact) is not None:
            phase, deviation, angles = form.phase, form.deviation, []
        else:
            return None
        if phase_matters or is_controlled:
            if not isinstance(phase, Fraction):
                return None
            # Half of an angle, as in rz, is no more in doubt than that angle.
            if all(phase.denominator > 2 * angle.denominator for angle in angles):
                angles.append(phase)
        for angle in angles:
            ladders[is_controlled].add(angle.denominator)
            if recognition.is_doubtful(angle):
                doubtful.add((angle, is_controlled))
        if deviation:
            deviations[operator] = deviation
    if not all(recognition.vouched_for(angle, ladders[is_controlled]) for angle, is_controlled in doubtful):
        return None
    finest = 1 / max(map(max, ladders))
    return finest if recognition.negligible(_total(deviations, gates), finest) else None


def _total(deviations: dict[Operator, float], gates: Sequence[Gate]) -> float:
    if not deviations:
        return 0.0
    operators = list(map(itemgetter(0), gates.circuit if isinstance(gates, Distinct) else gates))
    uses = Counter(map(id, operators))
    by_identity = dict(zip(map(id, operators), operators, strict=True))
    return sum([deviations.get(by_identity[identity], 0.0) * count for identity, count in uses.items()])
