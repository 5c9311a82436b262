"""Reads Cirq's standard gates from their parameters."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cirq
import sympy

from pytest_autoq.amplitudes.angles import Angle
from pytest_autoq.circuits import matrices, standard_gates
from pytest_autoq.circuits.building import RefusalError
from pytest_autoq.circuits.from_cirq.snapshots import snapshot
from pytest_autoq.circuits.standard_gates import NONE, STANDARD_GATES, Template, rotations
from pytest_autoq.circuits.symbolic import real_value
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate, Permutation

_WIDEST_TABLE = 16
_Power = Callable[[Angle], Template]


def _turns(value: object) -> Angle:
    return standard_gates.WHOLE if type(value) is float and value == 1 else standard_gates.half_turns(real_value(value))


def _radians(value: object) -> Angle:
    return standard_gates.radians(real_value(value))


def _shift(gate: Any, exponent: Angle) -> Angle:
    return standard_gates.half_turns(exponent * _turns(gate.global_shift)) if gate.global_shift else NONE


def _pauli_power(paulis: str, controls: int = 0) -> Callable[[Any], Template]:
    name = f"{paulis.lower()}**t"

    def template(gate: Any) -> Template:
        exponent = _turns(gate.exponent)
        phase = _shift(gate, exponent)
        if not controls:
            return rotations(name, len(paulis), [(paulis, exponent)], phase)
        return [
            *standard_gates.with_controls(controls, rotations(name, 1, [(paulis, exponent)])),
            *standard_gates.global_phase(phase),
        ]

    return template


def _other_power(at_one: str, power: _Power) -> Callable[[Any], Template]:
    def template(gate: Any) -> Template:
        exponent = _turns(gate.exponent)
        plain = STANDARD_GATES[at_one].template() if exponent == 1 else power(exponent)
        return [*plain, *standard_gates.global_phase(_shift(gate, exponent))]

    return template


def _phased_x(gate: cirq.PhasedXPowGate) -> Template:
    exponent, axis = _turns(gate.exponent), _turns(gate.phase_exponent)
    return rotations("phased_x", 1, [("Z", -axis), ("X", exponent), ("Z", axis)], _shift(gate, exponent))


def _phased_xz(gate: cirq.PhasedXZGate) -> Template:
    axis, x, z = _turns(gate.axis_phase_exponent), _turns(gate.x_exponent), _turns(gate.z_exponent)
    factors = [("Z", -axis), ("X", x), ("Z", standard_gates.half_turns(axis + z))] if x else [("Z", z)]
    return rotations("phased_xz", 1, factors)


def _fsim(gate: cirq.FSimGate) -> Template:
    return [
        *standard_gates.exchange("fsim", _radians(gate.theta) * 2),
        *STANDARD_GATES["cp"].template(-_radians(gate.phi)),
    ]


def _phased_iswap(gate: cirq.PhasedISwapPowGate) -> Template:
    exponent = _turns(gate.exponent)
    turn = standard_gates.exchange("phased_iswap", -exponent, _turns(gate.phase_exponent) * 2)
    return [*turn, *standard_gates.global_phase(_shift(gate, exponent))]


def _phase(coefficient: Any) -> Angle:
    """Returns the phase angle of a number, or of a symbolic exp(i·x) or c**x."""
    if not getattr(coefficient, "free_symbols", None):
        return matrices.phase_of(complex(coefficient))
    if coefficient.is_Mul:
        return standard_gates.half_turns(sum(map(_phase, coefficient.args), start=NONE))
    base, exponent = coefficient.as_base_exp()
    if isinstance(coefficient, sympy.exp) and (angle := exponent.expand().as_coefficient(sympy.I)) is not None:
        return _radians(angle)
    if not base.free_symbols and not isinstance(coefficient, sympy.exp):
        return standard_gates.half_turns(_phase(base) * _turns(exponent))
    raise RefusalError(f"the factor {coefficient} need not have modulus 1; resolve it, or write sympy.exp(sympy.I * t)")


def _letters(string: cirq.BaseDensePauliString) -> str:
    return "".join("IXYZ"[index] for index in string.pauli_mask)


def _pauli_string(gate: cirq.BaseDensePauliString) -> Template:
    letters = ((position, letter) for position, letter in enumerate(_letters(gate)) if letter != "I")
    gates = [STANDARD_GATES[letter.lower()].template()[0].moved([position]) for position, letter in letters]
    return [*gates, *standard_gates.global_phase(_phase(gate.coefficient))]


def _pauli_phasor(gate: cirq.PauliStringPhasorGate) -> Template | None:
    letters = _letters(gate.dense_pauli_string)
    if not letters or "I" in letters:
        return None  # Cirq counts these qubits in the parity, unlike its documentation; what it simulates decides.
    minus, plus = _turns(gate.exponent_neg), _turns(gate.exponent_pos)
    return standard_gates.pauli_phase("pauli_phasor", letters, standard_gates.half_turns(minus - plus), plus)


def _diagonal(gate: Any) -> Template:
    return standard_gates.diagonal([_radians(angle) for angle in gate.diag_angles_radians])


def _identity(_: object) -> Template:
    return ()


def _arithmetic(gate: cirq.ArithmeticGate) -> Template:
    name = type(gate).__name__
    # Each register is a constant, or a mask and a shift into the basis state.
    fields: list[tuple[int | None, int, int]] = []
    width = 0
    for register in reversed(gate.registers()):
        if isinstance(register, Sequence):
            fields.insert(0, (None, (1 << len(register)) - 1, width))
            width += len(register)
        else:
            fields.insert(0, (operator.index(register), 0, 0))

    def image(state: int) -> int:
        inputs = [state >> shift & mask if fixed is None else fixed for fixed, mask, shift in fields]
        try:
            returned = gate.apply(*inputs)
            outputs = list(map(operator.index, returned if isinstance(returned, Iterable) else [returned]))
        except Exception as error:
            raise InputError(f"{name}.apply{tuple(inputs)} must return ints, and failed with {error!r}") from error
        if len(outputs) > len(inputs):
            raise InputError(f"{name}.apply{tuple(inputs)} returned more values than there are registers")
        for output, (fixed, mask, shift) in zip(outputs, fields, strict=False):
            if fixed is not None and output != fixed:
                raise InputError(f"{name}.apply{tuple(inputs)} changed the constant register {fixed} to {output}")
            state = state & ~(mask << shift) | (output & mask) << shift
        return state

    if width <= _WIDEST_TABLE:
        return matrices.from_table(name, list(map(image, range(1 << width))))
    gate, identity = snapshot(gate)
    return (Gate(Permutation(name, width, image, None, identity), tuple(range(width))),)


# By exact type: a subclass may have another matrix.
_READERS: dict[type, Callable[[Any], Template | None]] = {
    **dict.fromkeys((cirq.XPowGate, cirq.Rx, type(cirq.X)), _pauli_power("X")),
    **dict.fromkeys((cirq.YPowGate, cirq.Ry, type(cirq.Y)), _pauli_power("Y")),
    **dict.fromkeys((cirq.ZPowGate, cirq.Rz, type(cirq.Z)), _pauli_power("Z")),
    **dict.fromkeys((cirq.XXPowGate, cirq.MSGate), _pauli_power("XX")),
    cirq.YYPowGate: _pauli_power("YY"),
    cirq.ZZPowGate: _pauli_power("ZZ"),
    **{
        getattr(cirq, name): _pauli_power(pauli, controls)
        for pauli in "XYZ"
        for controls in (1, 2)
        if hasattr(cirq, name := f"{'C' * controls}{pauli}PowGate")
    },
    cirq.HPowGate: _other_power("h", standard_gates.h_power),
    cirq.SwapPowGate: _other_power("swap", standard_gates.swap_power),
    cirq.ISwapPowGate: _other_power("iswap", lambda exponent: standard_gates.exchange("iswap**t", -exponent)),
    cirq.CSwapGate: lambda _: STANDARD_GATES["cswap"].template(),
    cirq.PhasedXPowGate: _phased_x,
    cirq.PhasedXZGate: _phased_xz,
    cirq.FSimGate: _fsim,
    cirq.PhasedISwapPowGate: _phased_iswap,
    cirq.GlobalPhaseGate: lambda gate: standard_gates.global_phase(_phase(gate.coefficient)),
    **dict.fromkeys((cirq.IdentityGate, cirq.WaitGate), _identity),
    **dict.fromkeys((cirq.DensePauliString, cirq.MutableDensePauliString), _pauli_string),
    cirq.PauliStringPhasorGate: _pauli_phasor,
    **dict.fromkeys((cirq.DiagonalGate, cirq.TwoQubitDiagonalGate, cirq.ThreeQubitDiagonalGate), _diagonal),
    cirq.QubitPermutationGate: lambda gate: standard_gates.permuted_wires(gate.permutation),
    cirq.MatrixGate: lambda gate: matrices.from_matrix("matrix", cirq.unitary(gate), cirq.num_qubits(gate)),
}
_BY_EXPONENT = frozenset(kind for kind in _READERS if issubclass(kind, cirq.EigenGate)) - {cirq.PhasedISwapPowGate}


class Templates:
    """Reads each Cirq gate once. Gates that Cirq calls equal can differ by a phase, so its equality is never used."""

    def __init__(self) -> None:
        self._by_identity: dict[int, tuple[cirq.Gate, Template | None]] = {}
        self._by_exponent: dict[tuple[type, object, float], Template | None] = {}
        self._operators: dict[object, Any] = {}

    def get(self, gate: Any) -> Template | None:
        """Returns the gate's template, or None if it is not one of the standard gates that this module reads."""
        if (known := self._by_identity.get(id(gate))) is None:
            known = self._by_identity[id(gate)] = gate, self._read(gate)
        return known[1]

    def _read(self, gate: Any) -> Template | None:
        kind = type(gate)
        if kind in _BY_EXPONENT:
            key = kind, gate.exponent, gate.global_shift
            if key not in self._by_exponent:
                self._by_exponent[key] = _READERS[kind](gate)
            return self._by_exponent[key]
        if kind in _READERS:
            template = _READERS[kind](gate)
            return None if template is None else self.shared(template)
        if isinstance(gate, cirq.ArithmeticGate) and not hasattr(gate, "_unitary_"):
            return _arithmetic(gate) if kind._apply_unitary_ is cirq.ArithmeticGate._apply_unitary_ else None
        return None

    def shared(self, template: Template) -> Template:
        """Returns the template with equal operators replaced by one object, so that each matrix is computed once."""
        known = self._operators.setdefault
        return [Gate(known(operator, operator), targets, controls) for operator, targets, controls in template]
