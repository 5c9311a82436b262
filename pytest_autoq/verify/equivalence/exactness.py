"""Tells whether the gates of a claim are exact."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.automata.apply.exactness import finest_angle
from pytest_autoq.circuits.qasm.angles import AngleInput
from pytest_autoq.operators import Gate, Rotations


class Survey(NamedTuple):
    finest: float | None
    """As in `Miter`."""
    parameters: set[str]


def survey(gates: Sequence[Gate], *, phase_matters: bool) -> Survey:
    names = list[str]()
    for operator in {id(gate[0]): gate[0] for gate in gates}.values():
        if isinstance(operator, Rotations):
            angles = [operator.phase, *[angle for _, angle in operator.factors]]
            if Parametric in map(type, angles):
                names += operator.parameters
    # Of equal names a union keeps the first. An `input angle` has its range whichever circuit declares it.
    angle_inputs: set[str] = {name for name in names if isinstance(name, AngleInput)}
    return Survey(finest_angle(gates, phase_matters=phase_matters), angle_inputs.union(names))
