"""An operator is what a gate does to its targets. Readers produce, and provers take, three forms of it.

They are `Rotations`, `Matrix` and `Permutation`. In a matrix index and in a Pauli string, the first target is the most
significant bit and the leftmost letter.
"""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeVar

from pytest_autoq.amplitudes import recognition
from pytest_autoq.amplitudes.angles import Angle, Parametric, from_half_turns
from pytest_autoq.amplitudes.exact import IMAGINARY, ONE, ZERO, Exact, Scalar, unit
from pytest_autoq.amplitudes.recognition import ExactForm
from pytest_autoq.tolerances import INPUT_NOISE

Rows = tuple[tuple[complex, ...], ...]
_NO_ANGLE = Fraction(0)
_Entry = TypeVar("_Entry", Exact, complex)


class Dense(ABC):
    """A dense operator has few enough qubits for its matrix to be written out. Equal operators have equal matrices."""

    width: int
    name: str
    """Only reports use the name."""

    def __init__(self, key: object) -> None:
        self._key = key
        self._hash: int | None = None

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Dense) and self._key == other._key)

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(self._key)
        return self._hash

    def __repr__(self) -> str:
        return f"<{self.name}>"

    @property
    @abstractmethod
    def rows(self) -> Rows:
        """Returns the matrix in floating point."""

    @property
    @abstractmethod
    def exact(self) -> ExactForm | None:
        """Returns the exact matrix that the operator stands for, or None if there is none."""

    @property
    @abstractmethod
    def inverse(self) -> Dense | None: ...


class Rotations(Dense):
    """This is exp(iπ · phase) times a product of Pauli phase gates, of which the first listed acts first.

    The factor (P, t) multiplies the −1 eigenspace of the Pauli string P by exp(iπt). So X is ("X", 1), T is ("Z", 1/4),
    and rz(πt) is ("Z", t) with the phase −t/2. On no qubits only the phase is left.
    """

    def __init__(self, name: str, width: int, factors: Sequence[tuple[str, Angle]], phase: Angle = _NO_ANGLE) -> None:
        self.name = name
        self.width = width
        self.factors = tuple(factors)
        self.phase = phase
        super().__init__((width, self.factors, phase))

    @cached_property
    def parameters(self) -> frozenset[str]:
        """Returns the names of the parameters. While there are any, the operator has no matrix."""
        angles = [self.phase, *(angle for _, angle in self.factors)]
        return frozenset().union(*(angle.names for angle in angles if isinstance(angle, Parametric)))

    def bound(self, values: Mapping[str, float]) -> Rotations:
        """Returns the operator with these values put in for all its parameters."""

        def fixed(angle: Angle) -> Angle:
            return from_half_turns(angle.at(values)) if isinstance(angle, Parametric) else angle

        return Rotations(self.name, self.width, [(p, fixed(angle)) for p, angle in self.factors], fixed(self.phase))

    @cached_property
    def inverse(self) -> Rotations:
        factors = [(pauli, -angle) for pauli, angle in reversed(self.factors)]
        inverse = Rotations(_inverse_name(self.name), self.width, factors, -self.phase)
        inverse.__dict__["inverse"] = self
        return inverse

    @cached_property
    def rows(self) -> Rows:
        phase = _float_unit(self.phase)
        return self._multiplied(phase, 0j, 1j, [_float_halves(angle) for _, angle in self.factors])

    @cached_property
    def simplest(self) -> Simplest | None:
        """Returns the operator with the exact angles that these stand for, if each factor's angle stands for one."""
        given = [_number(angle) for _, angle in self.factors]
        angles = [angle if isinstance(angle, Fraction) else recognition.half_turns(angle) for angle in given]
        exact = [angle for angle in angles if isinstance(angle, Fraction)]
        if len(exact) < len(angles) or (len(exact) > 1 and recognition.is_doubtful(*exact)):
            return None
        moves = [abs(float(old - new)) for old, new in zip(given, exact, strict=True) if old is not new]
        if moves and any(new % 2 == 0 and old != new for old, new in zip(given, exact, strict=True)):
            return None
        phase = own = _number(self.phase)
        if not isinstance(own, Fraction):
            # A phase is worked out from the angles, and has their noise.
            phase = _NO_ANGLE if any(moves) and abs(own) <= INPUT_NOISE else recognition.half_turns(own)
            if not exact and phase % 2 == 0 and phase != own:
                phase = own
            moves.append(abs(own - float(phase)))
        if not moves:
            return Simplest(self, 0.0)
        factors = [(pauli, _with_number(old, new)) for (pauli, old), new in zip(self.factors, exact, strict=True)]
        operator = Rotations(self.name, self.width, factors, _with_number(self.phase, phase))
        return Simplest(operator, math.pi * sum(map(recognition.deviation, moves)))

    @cached_property
    def exact(self) -> ExactForm | None:
        if self.parameters:
            return None
        if self.simplest is not None:
            operator, deviation = self.simplest
            return ExactForm(operator.exact_product(), _number(operator.phase), deviation)
        if len({pauli for pauli, _ in self.factors}) == 1 and not sum(Fraction(_number(a)) for _, a in self.factors):
            return Rotations(self.name, self.width, (), self.phase).exact
        # Awkward angles may multiply to a simple matrix.
        return recognition.unitary(self.rows) if len(self.factors) > 1 else None

    def exact_product(self) -> tuple[tuple[Exact, ...], ...]:
        """Returns the matrix without the phase. The angles must be fractions, and are taken as they are."""
        turns = [turn for _, angle in self.factors if isinstance(turn := unit(_number(angle)), Exact)]
        halves = [((ONE + turn).times_sqrt2(-2), (ONE - turn).times_sqrt2(-2)) for turn in turns]
        return self._multiplied(ONE, ZERO, IMAGINARY, halves)

    def _multiplied(
        self, start: _Entry, zero: _Entry, i: _Entry, halves: Sequence[tuple[_Entry, _Entry]]
    ) -> tuple[tuple[_Entry, ...], ...]:
        """Multiplies the factors out; each is `halves[0]·I + halves[1]·P`."""
        size = 1 << self.width
        matrix = [[start if row == column else zero for column in range(size)] for row in range(size)]
        for (pauli, _), (keep, turn) in zip(self.factors, halves, strict=True):
            flips = sum(1 << shift for shift, letter in enumerate(reversed(pauli)) if letter in "XY")
            signs = sum(1 << shift for shift, letter in enumerate(reversed(pauli)) if letter in "YZ")
            for _ in range(pauli.count("Y")):
                turn = turn * i
            turns = [-turn if ((row ^ flips) & signs).bit_count() & 1 else turn for row in range(size)]
            matrix = [
                [keep * own + turns[row] * other for own, other in zip(matrix[row], matrix[row ^ flips], strict=True)]
                for row in range(size)
            ]
        return tuple(map(tuple, matrix))


class Simplest(NamedTuple):
    """This pairs an operator whose angles were made exact with its distance from the one that was given."""

    operator: Rotations
    deviation: float


class Matrix(Dense):
    """This operator arrived as a matrix of floats, which is unitary to about seven digits or more."""

    def __init__(self, name: str, rows: Sequence[Sequence[complex]]) -> None:
        self.name = name
        self.width = len(rows).bit_length() - 1
        self._rows = tuple(tuple(map(complex, row)) for row in rows)
        super().__init__(self._rows)

    @property
    def rows(self) -> Rows:
        return self._rows

    @cached_property
    def exact(self) -> ExactForm | None:
        return recognition.unitary(self._rows)

    @cached_property
    def inverse(self) -> Matrix | None:
        """Returns the adjoint if the matrix is unitary to within noise, and otherwise None.

        That way no prover cancels a defect that counts against `atol`.
        """
        import numpy as np

        matrix = np.array(self._rows)
        defect = np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max()
        return self.adjoint if defect <= 2 * INPUT_NOISE else None

    @cached_property
    def adjoint(self) -> Matrix:
        columns = zip(*self._rows, strict=True)
        return Matrix(_inverse_name(self.name), [[entry.conjugate() for entry in column] for column in columns])


class Permutation:
    """A permutation sends basis state j to `image(j)`.

    A wide one is a black box, asked only about the states that reach it.

    Whoever calls `image` on a wide one must refuse two states with one image. `preimage` is None for those.
    Permutations with equal `identity` are the same function.
    """

    def __init__(
        self,
        name: str,
        width: int,
        image: Callable[[int], int],
        preimage: Callable[[int], int] | None,
        identity: Hashable,
    ) -> None:
        self.name = name
        self.width = width
        self.image = image
        self.preimage = preimage
        self._identity = identity
        self._hash = hash(identity)

    @staticmethod
    def of_table(name: str, images: Sequence[int]) -> Permutation:
        table = tuple(images)
        preimages = sorted(range(len(table)), key=table.__getitem__)
        return Permutation(name, len(table).bit_length() - 1, table.__getitem__, preimages.__getitem__, table)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Permutation) and self._identity == other._identity)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def inverse(self) -> Permutation | None:
        if self.preimage is None:
            return None
        inverse = Permutation.of_table(_inverse_name(self.name), list(map(self.preimage, range(1 << self.width))))
        inverse.__dict__["inverse"] = self
        return inverse

    def __repr__(self) -> str:
        return f"<{self.name}>"


Operator = Rotations | Matrix | Permutation


class Gate(NamedTuple):
    """A gate applies an operator to `targets` where each qubit in `controls` has the value paired with it.

    No qubit comes twice.
    """

    operator: Operator
    targets: tuple[int, ...]
    controls: tuple[tuple[int, int], ...] = ()

    @property
    def qubits(self) -> tuple[int, ...]:
        """Returns the controls and then the targets."""
        return (*[qubit for qubit, _ in self.controls], *self.targets)

    def moved(self, place_of: Sequence[int] | Mapping[int, int]) -> Gate:
        """Returns the same gate with each qubit q replaced by `place_of[q]`."""
        targets = tuple([place_of[qubit] for qubit in self.targets])
        return Gate(self.operator, targets, tuple([(place_of[qubit], value) for qubit, value in self.controls]))


def exact_matrix(operator: Dense) -> list[list[Scalar]]:
    """Returns the exact matrix, which must exist. It includes the phase only if that is exact too."""
    form = operator.exact
    assert form is not None
    phase = unit(form.phase) if isinstance(form.phase, Fraction) else ONE
    return [[entry * phase for entry in row] for row in form.rows]


def inverse(gates: Sequence[Gate]) -> list[Gate] | None:
    """Returns the inverse circuit, or None if a gate cannot be run backwards."""
    undone = []
    for gate in reversed(gates):
        operator = gate[0].inverse
        if operator is None:
            return None
        undone.append(gate if operator is gate[0] else Gate(operator, gate[1], gate[2]))
    return undone


def _inverse_name(name: str) -> str:
    return name.removeprefix("inverse ") if name.startswith("inverse ") else f"inverse {name}"


def _number(angle: Angle) -> Fraction | float:
    return angle.offset if isinstance(angle, Parametric) else angle


def _with_number(angle: Angle, number: Fraction | float) -> Angle:
    return Parametric(angle.terms, number) if isinstance(angle, Parametric) else number


def _float_unit(angle: Angle) -> complex:
    assert not isinstance(angle, Parametric), "bind the parameters first"
    if angle * 2 % 1 == 0:
        return (1 + 0j, 1j, -1 + 0j, -1j)[int(angle * 2) % 4]
    return cmath.rect(1.0, math.pi * math.remainder(angle, 2))


def _float_halves(angle: Angle) -> tuple[complex, complex]:
    turn = _float_unit(angle)
    if turn.real < 0.5:
        return (1 + turn) / 2, (1 - turn) / 2
    # 1 − cos loses the digits that a tiny rotation needs in order to cancel against its inverse.
    return (1 + turn) / 2, complex(turn.imag**2 / (1 + turn.real), -turn.imag) / 2


_HALF = Fraction(1, 2)
X = Rotations("x", 1, [("X", Fraction(1))])
Y = Rotations("y", 1, [("Y", Fraction(1))])
Z = Rotations("z", 1, [("Z", Fraction(1))])
H = Rotations("h", 1, [("Z", _HALF), ("X", _HALF), ("Z", _HALF)], Fraction(-1, 4))
S = Rotations("s", 1, [("Z", _HALF)])
T = Rotations("t", 1, [("Z", Fraction(1, 4))])
SWAP = Rotations("swap", 2, [("XX", _HALF), ("YY", _HALF), ("ZZ", _HALF)], -_HALF)
# Readers use these very objects, so that provers may tell them by identity.
for _operator in (X, Y, Z, H, SWAP):
    _operator.__dict__["inverse"] = _operator
