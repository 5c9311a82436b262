"""Finds out whether the angles of a miter are exact and which parameters they have, and gives those values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.automata.apply.exactness import finest_angle
from pytest_autoq.circuits.qasm.angles import AngleInput
from pytest_autoq.operators import Gate, Operator, Rotations
from pytest_autoq.verify.equivalence.miter import Miter


class Survey(NamedTuple):
    """This is what the angles of some gates have in them: their finest step, and the names of their parameters."""

    finest: float | None
    """If every gate is exact, this is the finest step of their angles, in half turns."""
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


def bound(miter: Miter, values: Mapping[str, float]) -> Miter:
    """Gives the parameters these values. Raises `ArithmeticError` or `ValueError` where an angle is not defined."""
    operators: dict[Operator, Operator] = {}

    def fixed(gate: Gate) -> Gate:
        operator = gate.operator
        if not isinstance(operator, Rotations) or not operator.parameters:
            return gate
        if operator not in operators:
            operators[operator] = operator.bound(values)
        return gate._replace(operator=operators[operator])

    first, second = list(map(fixed, miter.first)), list(map(fixed, miter.second))
    finest = survey(first + second, phase_matters=miter.phase == "none").finest if miter.exact else None
    return replace(miter, first=first, second=second, finest=finest, parameters=())
