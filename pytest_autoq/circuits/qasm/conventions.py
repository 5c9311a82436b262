"""Handles the two conventions for the phases of `U`, `u2` and `u3` in OpenQASM 3: Qiskit's and the specification's."""

from __future__ import annotations

from collections.abc import Callable

from pytest_autoq.amplitudes.angles import Angle
from pytest_autoq.circuits import standard_gates
from pytest_autoq.circuits.model import OtherReading, Program
from pytest_autoq.circuits.qasm.tokens import Token
from pytest_autoq.circuits.standard_gates import HALF, NONE, STANDARD_GATES, StandardGate, Template
from pytest_autoq.errors import InputError
from pytest_autoq.options import OPTIONS


def check_convention(u: object) -> None:
    """Raises an `InputError` unless `u`, the value of the option `u=`, names one of the two conventions."""
    if not OPTIONS["u"].allows(u):
        raise InputError(f'u= takes "qiskit" or "specification", not {u!r}')


def _builtin(theta: Angle, phi: Angle, lam: Angle, phase: Angle = NONE) -> Template:
    return standard_gates.rotations("u", 1, [("Z", lam), ("Y", theta), ("Z", phi)], phase)


def _u3(theta: Angle, phi: Angle, lam: Angle) -> Template:
    return _builtin(theta, phi, lam, (theta + phi + lam) / -2)


_SPECIFIED = {
    "U": StandardGate(3, 1, _builtin),
    "u3": StandardGate(3, 1, _u3),
    "u2": StandardGate(2, 1, lambda phi, lam: _u3(HALF, phi, lam)),
}


class Convention:
    """Holds the standard gates of one file, and notes where it uses one that the other convention reads differently."""

    def __init__(self, u: object, version: int) -> None:
        check_convention(u)
        # Version 2 has no modifiers, and defines its gates only up to a phase.
        specified = _SPECIFIED if version == 3 else {}
        self.gates = STANDARD_GATES | specified if u == "specification" else STANDARD_GATES
        self.disputed = frozenset(specified if u == "qiskit" else ())
        self.first_use: Token | None = None
        self.first_exposed: Token | None = None
        """This is the first disputed gate under a control or a fractional power, where its phase is not global."""

    def differs(self, name: str, angles: list[Angle]) -> bool:
        """Tells whether the specification gives this call of a `disputed` gate a different phase from Qiskit's."""
        return bool(standard_gates.principal((angles[0] if name == "U" else angles[-2] + angles[-1]) / 2))

    def other_reading(self, read: Callable[[], Program]) -> OtherReading | None:
        """Returns the specification's reading of the file, or None if that is the same as this reading."""
        if (token := self.first_exposed or self.first_use) is None:
            return None
        warning = (
            f"{token.source.name}:{token.line + 1}: {token.text} was read with the phase that Qiskit gives it. The "
            "OpenQASM 3 specification gives it another, and this result depends on the difference. Pass "
            'u="specification" for that phase, or write the gate as u(θ, φ, λ) to keep Qiskit\'s.'
        )
        return OtherReading(warning, self.first_exposed is None, read)
