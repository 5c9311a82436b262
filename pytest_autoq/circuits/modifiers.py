"""Applies gate modifiers: moves a sequence of gates to other qubits, controls it, inverts it or takes its power."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar

from pytest_autoq import limits, tolerances
from pytest_autoq.amplitudes.angles import Angle, Parametric
from pytest_autoq.circuits import standard_gates
from pytest_autoq.circuits.building import RefusalError, are_numeric_gates, refuse_over
from pytest_autoq.circuits.standard_gates import Template
from pytest_autoq.operators import SWAP, Gate, H, Matrix, Rotations

_SHORT = 16
_HIGHEST_POWER = 1 << 30
_Item = TypeVar("_Item")


def each_once(items: Sequence[_Item], change: Callable[[_Item], _Item]) -> list[_Item]:
    """Maps `change` over `items`. In a long list each distinct object is changed once, so repetitions stay shared."""
    if len(items) < _SHORT:
        return list(map(change, items))
    changed = {key: change(item) for key, item in dict(zip(map(id, items), items, strict=True)).items()}
    return list(map(changed.__getitem__, map(id, items)))


def placed(template: Template, qubits: tuple[int, ...]) -> Template:
    """Returns the template's gates with each position i replaced by `qubits[i]`."""
    if len(template) == 1:
        operator, targets, controls = template[0]
        if len(targets) == 1 and len(controls) < 2:  # Most gates, in half the time that `moved` takes.
            controls = ((qubits[controls[0][0]], controls[0][1]),) if controls else ()
            return (Gate(operator, (qubits[targets[0]],), controls),)
        return (template[0].moved(qubits),)
    if qubits == tuple(range(len(qubits))):
        return template
    return each_once(template, lambda gate: gate.moved(qubits))


def controlled(gates: Template, controls: tuple[tuple[int, int], ...]) -> Template:
    """Adds `controls`, which are pairs of a qubit and the value that it must have, to every gate."""
    # No reader emits a phase of zero, so each gate gives exactly one.
    return each_once(gates, lambda gate: standard_gates.controlled_gate(gate, controls)[0])


def inverted(gates: Template) -> Template:
    def inverse(gate: Gate) -> Gate:
        operator = gate.operator.adjoint if isinstance(gate.operator, Matrix) else gate.operator.inverse
        if operator is None:
            raise RefusalError(f"{gate.operator.name} is too wide to be inverted; write its inverse as a gate")
        return Gate(operator, gate.targets, gate.controls)

    return each_once(gates[::-1], inverse)


def powered(gates: Template, exponent: float | Parametric) -> Template:
    """Returns the principal power: each eigenvalue's angle is taken in (−π, π] and multiplied by `exponent`."""
    if isinstance(exponent, float) and not math.isfinite(exponent):
        raise RefusalError(f"an exponent must be finite, and this one is {exponent}")
    if not gates:
        return gates
    whole = None if isinstance(exponent, Parametric) or exponent != int(exponent) else int(exponent)
    if whole in (1, -1):
        return gates if whole == 1 else inverted(gates)
    factor = standard_gates.half_turns(exponent) if whole is None else Fraction(whole)
    if len(gates) == 1 and (power := _power_by_angles(gates[0], factor, whole is not None)) is not None:
        return controlled(placed(power, gates[0].targets), gates[0].controls)
    if whole is not None:
        refuse_over(limits.GATES, len(gates) * abs(whole), "this power of a gate")
        return list(gates if whole > 0 else inverted(gates)) * abs(whole)
    if isinstance(exponent, Parametric) or not are_numeric_gates(gates):
        raise RefusalError("this power of a gate needs numbers, not parameters; give them values")
    _refuse_lost_digits(exponent)
    from pytest_autoq.circuits import matrices

    return matrices.power(gates, exponent)


def _power_by_angles(gate: Gate, exponent: Angle, whole: bool) -> Template | None:
    operator = gate.operator
    if operator is H:
        return standard_gates.h_power(exponent)
    if operator is SWAP:
        return standard_gates.swap_power(exponent)
    if not isinstance(operator, Rotations) or len(operator.factors) > 1 or (operator.parameters and not whole):
        return None
    pauli, angle = operator.factors[0] if operator.factors else ("", standard_gates.NONE)
    eigenangles: Sequence[Angle] = (operator.phase, operator.phase + angle)
    if not whole:
        eigenangles = [_principal(standard_gates.half_turns(value)) for value in eigenangles]
    plus, minus = (_scaled(value, exponent) for value in eigenangles)
    return standard_gates.rotations(
        f"{operator.name}**t", operator.width, [(pauli, standard_gates.half_turns(minus - plus))], plus
    )


def _scaled(angle: Angle, exponent: Angle) -> Angle:
    if isinstance(angle, Fraction) and isinstance(exponent, Fraction):
        return standard_gates.principal(angle * exponent)
    if not isinstance(exponent, Parametric):
        # The angle may be a power already.
        _refuse_lost_digits(exponent if isinstance(angle, Parametric) else Fraction(exponent) * Fraction(angle) / 2)
    return standard_gates.half_turns(angle * exponent)


def _refuse_lost_digits(size: Fraction | float) -> None:
    if not -_HIGHEST_POWER <= size <= _HIGHEST_POWER:
        raise RefusalError("so high a power of an inexact angle is lost in rounding; compute the angle yourself")


def _principal(angle: Angle) -> Angle:
    if not isinstance(angle, float):
        return standard_gates.principal(angle)
    angle = math.remainder(angle, 2)
    return angle + 2 if angle <= tolerances.INPUT_NOISE - 1 else angle  # Noise must not carry π across the cut.
