"""Defines the standard gates, under their OpenQASM and Qiskit names, and the pieces that gates are built from.

Angles are in units of π. A gate's template is a sequence of `Gate`s on the positions 0, 1, ... of its operands.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from pytest_autoq import tolerances
from pytest_autoq.amplitudes import recognition
from pytest_autoq.amplitudes.angles import Angle, Parametric, from_half_turns
from pytest_autoq.circuits.building import RefusalError
from pytest_autoq.operators import SWAP, Gate, H, Operator, Rotations, Rows, S, T, X, Y, Z

Template = Sequence[Gate]
Factors = Sequence[tuple[str, Angle]]

NONE, QUARTER, HALF, WHOLE = Fraction(0), Fraction(1, 4), Fraction(1, 2), Fraction(1)
SX = Rotations("sx", 1, [("X", HALF)])
_NAMED = (X, Y, Z, H, S, T, SWAP, S.inverse, T.inverse, SX, SX.inverse)
_SHARED = {operator: operator for operator in _NAMED}
_WIDEST_ROTATION = 3
_POSITIONS = [tuple(range(width)) for width in range(_WIDEST_ROTATION + 1)]
_LEADING_CONTROLS = [tuple((position, 1) for position in range(count)) for count in range(5)]
_HUGE = 1 << 20


def half_turns(value: Angle) -> Angle:
    """Converts a number of half turns that a user wrote into an `Angle`, and refuses one that is not finite."""
    if isinstance(value, Parametric):
        if not all(map(math.isfinite, [value.offset, *(coefficient for _, coefficient in value.terms)])):
            raise RefusalError("an angle must be finite")
    elif not -_HUGE < value < _HUGE:
        if not math.isfinite(value):
            raise RefusalError(f"an angle must be finite, and this one is {value}")
        if value == int(value):
            return Fraction(int(value))
    return from_half_turns(value)


def radians(value: Angle) -> Angle:
    """Converts a standard gate's argument from radians. It may be reduced, as every such gate has the period 4π."""
    if type(value) is float:
        if -_HUGE < value < _HUGE:
            return recognition.literal(value, math.pi)
        if math.isfinite(value) and math.frexp(value / math.pi)[0] * _HUGE % 1:
            # Dividing by a rounded π would lose the digits that matter; sine and cosine reduce exactly.
            return half_turns(2 * math.atan2(math.sin(value / 2), math.cos(value / 2)) / math.pi)
    return half_turns(value / math.pi)


def principal(angle: Angle) -> Angle:
    """Reduces an exact angle modulo 2 into (−1, 1]. Any other angle is returned as it is."""
    if type(angle) is Fraction and not -angle.denominator < angle.numerator <= angle.denominator:
        return 1 - (1 - angle) % 2
    return angle


def rotations(name: str, width: int, factors: Factors, phase: Angle = NONE) -> Template:
    """Returns a template of one `Rotations` gate with these factors and phase, or an empty one for the identity."""
    for _, angle in factors:
        if type(angle) is not float or not angle:
            break
    else:  # Inexact angles leave nothing to simplify, and are most of the distinct gates in a large circuit.
        if factors:
            return (Gate(Rotations(name, width, factors, phase), _POSITIONS[width]),)
    kept = []
    simple = type(phase) is Fraction and phase.denominator <= 4
    for pauli, angle in factors:
        if type(angle) is Fraction:
            angle = principal(angle)
            simple = simple and angle.denominator <= 4  # type: ignore[union-attr]
        else:
            simple = False
        if angle:
            kept.append((pauli, angle))
    phase = principal(phase)
    if not kept:
        return global_phase(phase)
    operator = Rotations(name, width, kept, phase)
    if simple:
        operator = _SHARED.get(operator) or (width == 1 and len(kept) > 1 and named(operator.rows)) or operator
    return (Gate(operator, _POSITIONS[width]),)


def named(rows: Rows) -> Rotations | None:
    """Returns the shared operator, such as `H` or `T`, that has this matrix to within rounding, or else None."""
    for operator in _NAMED:
        if len(rows) == 1 << operator.width:
            pairs = (pair for both in zip(rows, operator.rows, strict=True) for pair in zip(*both, strict=True))
            if all(abs(a - b) < tolerances.INPUT_ROUNDING for a, b in pairs):
                return operator
    return None


def global_phase(phase: Angle) -> Template:
    phase = principal(phase)
    return (Gate(Rotations("gphase", 0, (), phase), ()),) if phase else ()


def with_controls(count: int, template: Template) -> Template:
    """Puts `count` control qubits, which must all be 1, before the operands of a template from `rotations`."""
    controls = _LEADING_CONTROLS[count]
    gates: list[Gate] = []
    for gate in template:
        if width := len(gate.targets):
            gates.append(Gate(gate.operator, tuple(range(count, count + width)), controls))
        else:
            gates += controlled_gate(gate, controls)
    return gates


def controlled_gate(gate: Gate, controls: tuple[tuple[int, int], ...]) -> Template:
    """Adds `controls` to one gate. A controlled global phase becomes a phase gate on the last control."""
    controls += gate.controls
    if gate.targets or not controls:
        return (Gate(gate.operator, gate.targets, controls),)
    assert isinstance(gate.operator, Rotations)
    phase, (qubit, value) = gate.operator.phase, controls[-1]
    turn = rotations("p", 1, [("Z", phase)]) if value else rotations("p", 1, [("Z", -phase)], phase)
    return [Gate(part.operator, (qubit,), controls[:-1]) for part in turn]


def pauli_phase(name: str, paulis: str, angle: Angle, phase: Angle) -> Template:
    """Multiplies by exp(iπ · phase) where the Pauli string is +1, and by exp(iπ · (phase + angle)) where it is −1."""
    support = [position for position, letter in enumerate(paulis) if letter != "I"]
    if not support:
        return global_phase(phase)
    if len(support) <= _WIDEST_ROTATION:
        turn = rotations(name, len(support), [(paulis.replace("I", ""), angle)], phase)
        return [gate.moved(support) for gate in turn]
    to_z = {"X": H, "Y": SX}
    ladder = [Gate(to_z[paulis[position]], (position,)) for position in support if paulis[position] != "Z"]
    ladder += [Gate(X, (support[step],), ((support[step - 1], 1),)) for step in range(1, len(support))]
    turn = [gate.moved(support[-1:]) for gate in rotations(name, 1, [("Z", angle)], phase)]
    undone = [gate._replace(operator=SX.inverse) if gate.operator is SX else gate for gate in reversed(ladder)]
    return [*ladder, *turn, *undone]


def permuted_wires(destinations: Sequence[int]) -> Template:
    """Returns swaps that move the content of each position i to `destinations[i]`."""
    bound_for = list(destinations)
    swaps = []
    for position in range(len(bound_for)):
        while (other := bound_for[position]) != position:
            swaps.append(Gate(SWAP, (position, other)))
            bound_for[position], bound_for[other] = bound_for[other], other
    return swaps


def diagonal(angles: Sequence[Angle]) -> Template:
    """Returns gates that multiply basis state j by exp(iπ · angles[j]). They are few if the angles have a pattern."""

    def split(angles: list[Angle], position: int, controls: tuple[tuple[int, int], ...]) -> Iterator[Gate]:
        if len(angles) == 1:
            for gate in global_phase(angles[0]):
                yield from controlled_gate(gate, controls)
            return
        low, high = angles[: len(angles) // 2], angles[len(angles) // 2 :]
        step = principal(high[0] - low[0])
        if all(principal(b - a) == step for a, b in zip(low, high, strict=True)):
            for gate in rotations("p", 1, [("Z", step)]):
                yield Gate(gate.operator, (position,), controls)
            yield from split(low, position + 1, controls)
        else:
            yield from split(low, position + 1, (*controls, (position, 0)))
            yield from split(high, position + 1, (*controls, (position, 1)))

    return list(split(list(angles), 0, ()))


def h_power(exponent: Angle) -> Template:
    return rotations("h**t", 1, [("Y", -QUARTER), ("Z", exponent), ("Y", QUARTER)])


def swap_power(exponent: Angle) -> Template:
    half = exponent / 2
    return rotations("swap**t", 2, [("XX", half), ("YY", half), ("ZZ", half)], -half)


def exchange(name: str, theta: Angle, beta: Angle = NONE) -> Template:
    """Returns a rotation by `theta` between |01⟩ and |10⟩, about an axis turned by `beta`."""
    half = theta / 2
    return rotations(name, 2, [("ZI", beta), ("XX", half), ("YY", half), ("ZI", -beta)], -half)


def _u(theta: Angle, phi: Angle, lam: Angle, gamma: Angle | None = None) -> Template:
    phase = theta / -2
    return rotations("u", 1, [("Z", lam), ("Y", theta), ("Z", phi)], phase if gamma is None else phase + gamma)


def _r(theta: Angle, phi: Angle) -> Template:
    return rotations("r", 1, [("Z", -phi), ("X", theta), ("Z", phi)], theta / -2)


def _xx_minus_yy(theta: Angle, beta: Angle) -> Template:
    return rotations("xx_minus_yy", 2, [("IZ", -beta), ("XX", theta / 2), ("YY", theta / -2), ("IZ", beta)])


def _rxxyyzz(x: Angle, y: Angle, z: Angle) -> Template:
    return rotations("Rxxyyzz", 2, [("XX", x), ("YY", y), ("ZZ", z)], (x + y + z) / -2)


class StandardGate(NamedTuple):
    """Describes a gate on `width` qubits. Its `template` takes `angles` arguments and returns the gates to apply."""

    angles: int
    width: int
    template: Callable[..., Template]


def _fixed(width: int, template: Template) -> StandardGate:
    return StandardGate(0, width, lambda: template)


def _plain(operator: Operator) -> StandardGate:
    return _fixed(operator.width, (Gate(operator, tuple(range(operator.width))),))


def _rotation(paulis: str) -> StandardGate:
    name, width = f"r{paulis.lower()}", len(paulis)
    return StandardGate(1, width, lambda angle: rotations(name, width, ((paulis, angle),), angle / -2))


def _controlled(count: int, base: StandardGate) -> StandardGate:
    if not base.angles:
        return _fixed(base.width + count, with_controls(count, base.template()))
    return StandardGate(base.angles, base.width + count, lambda *angles: with_controls(count, base.template(*angles)))


def _relative_toffoli(controls: int, last_clear: Operator, all_set: Operator) -> StandardGate:
    leading = tuple((position, 1) for position in range(controls - 1))
    cases = enumerate((last_clear, all_set))
    return _fixed(controls + 1, [Gate(case, (controls,), (*leading, (controls - 1, bit))) for bit, case in cases])


STANDARD_GATES: dict[str, StandardGate] = {
    "id": _fixed(1, ()),
    "u0": StandardGate(1, 1, lambda _: ()),
    "gphase": StandardGate(1, 0, global_phase),
    "x": _plain(X),
    "y": _plain(Y),
    "z": _plain(Z),
    "h": _plain(H),
    "s": _plain(S),
    "sdg": _plain(S.inverse),
    "t": _plain(T),
    "tdg": _plain(T.inverse),
    "sx": _plain(SX),
    "sxdg": _plain(SX.inverse),
    "p": StandardGate(1, 1, lambda angle: rotations("p", 1, (("Z", angle),))),
    "u": StandardGate(3, 1, _u),
    "u2": StandardGate(2, 1, lambda phi, lam: _u(HALF, phi, lam)),
    "r": StandardGate(2, 1, _r),
    **{f"r{paulis.lower()}": _rotation(paulis) for paulis in ("X", "Y", "Z", "XX", "YY", "ZZ", "ZX")},
    "swap": _plain(SWAP),
    "iswap": _fixed(2, exchange("iswap", -WHOLE)),
    "dcx": _fixed(2, (Gate(X, (1,), ((0, 1),)), Gate(X, (0,), ((1, 1),)))),
    "ecr": _fixed(2, rotations("ecr", 2, [("ZX", HALF), ("XI", WHOLE)], -QUARTER)),
    "xx_plus_yy": StandardGate(2, 2, lambda theta, beta: exchange("xx_plus_yy", theta, beta)),
    "xx_minus_yy": StandardGate(2, 2, _xx_minus_yy),
    "ZZ": _fixed(2, _rotation("ZZ").template(HALF)),
    "Rxxyyzz": StandardGate(3, 2, _rxxyyzz),
    "cu": _controlled(1, StandardGate(4, 1, _u)),
    "rccx": _relative_toffoli(2, Z, Y),
    "rc3x": _relative_toffoli(3, Rotations("iz", 1, Z.factors, HALF), Rotations("iy", 1, Y.factors, HALF)),
}
_CONTROLLED = {
    **{f"c{base}": (1, base) for base in ("x", "y", "z", "h", "s", "sdg", "sx", "sxdg", "p", "rx", "ry", "rz", "swap")},
    "cu3": (1, "u"),
    "ccx": (2, "x"),
    "ccz": (2, "z"),
    "c3x": (3, "x"),
    "c4x": (4, "x"),
    "c3sqrtx": (3, "sx"),
}
STANDARD_GATES |= {name: _controlled(count, STANDARD_GATES[base]) for name, (count, base) in _CONTROLLED.items()}
_OTHER_NAMES = {
    "u": ("U", "u3"),
    "p": ("u1", "phase"),
    "cp": ("cu1", "cphase"),
    "cx": ("CX", "cnot"),
    "gphase": ("global_phase",),
    "c3sqrtx": ("c3sx",),
    "rc3x": ("rcccx",),
    "r": ("U1q",),
    "rz": ("Rz",),
    "rzz": ("RZZ",),
}
STANDARD_GATES |= {other: STANDARD_GATES[name] for name, others in _OTHER_NAMES.items() for other in others}
