"""Reads gates that arrive as matrices, and computes the matrices of short sequences of gates."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pytest_autoq.amplitudes import recognition
from pytest_autoq.amplitudes.angles import Angle
from pytest_autoq.circuits import standard_gates
from pytest_autoq.circuits.building import RefusalError
from pytest_autoq.circuits.standard_gates import Template
from pytest_autoq.operators import Gate, Matrix, Permutation, Rotations
from pytest_autoq.simulation.kernel import apply_gate
from pytest_autoq.tolerances import (
    BRANCH_CUT_MARGIN,
    INPUT_NOISE,
    INPUT_ROUNDING,
    MATRIX_AGREEMENT,
    MATRIX_DISAGREEMENT,
    UNITARITY_DEFECT,
)

Array = NDArray[np.complex128]
WIDEST = 12
"""A gate on more qubits is never asked for its matrix."""
WIDEST_DENSE = 10
"""On more qubits, a matrix without structure is refused, and no decomposition is checked against a matrix."""
_WIDEST_POWER = 8
_WIDEST_SIMULATED = 16
_SMALL = 3


def from_matrix(name: str, entries: ArrayLike, width: int) -> Template:
    """Returns gates for a unitary matrix, with its controls, phases and permutation made explicit where it can."""
    matrix = np.asarray(entries, dtype=np.complex128)
    if matrix.shape != (1 << width, 1 << width):
        raise RefusalError(f"its matrix has the shape {matrix.shape}, which does not fit {width} qubits")
    if not np.isfinite(matrix).all():
        raise RefusalError("its matrix has an entry that is not finite")
    present = np.abs(matrix) > INPUT_ROUNDING
    monomial = (present.sum(axis=0) == 1).all() and (present.sum(axis=1) == 1).all()
    if width > WIDEST_DENSE and not monomial:
        raise RefusalError(f"a dense matrix is read on at most {WIDEST_DENSE} qubits; decompose it into smaller gates")
    defect = np.abs(matrix[present]) ** 2 - 1 if monomial else matrix.conj().T @ matrix - np.eye(len(matrix))
    if (worst := np.abs(defect).max()) > UNITARITY_DEFECT:
        raise RefusalError(f"its matrix is not unitary (U†U is off by {worst:.2g}); give it with full precision")
    if monomial and width and np.count_nonzero(matrix) > len(matrix) and _is_nearly_idle(matrix):
        return (Gate(Matrix(name, matrix.tolist()), tuple(range(width))),)  # A tiny rotation is not taken for none.
    return _structured(name, matrix, bool(monomial))


def _is_nearly_idle(matrix: Array) -> bool:
    return len(matrix) <= 1 << WIDEST_DENSE and bool(np.abs(matrix.diagonal() - matrix[0, 0]).max() <= INPUT_NOISE)


def _structured(name: str, matrix: Array, monomial: bool) -> Template:
    width = len(matrix).bit_length() - 1
    entries = matrix.diagonal()
    is_diagonal = monomial and np.abs(entries).min() > INPUT_ROUNDING
    if is_diagonal and np.any(entries.imag[np.abs(entries - 1) <= INPUT_ROUNDING]):
        return _diagonal(name, entries)  # Nor is a tiny phase, which the tests below would miss.
    if width <= 2 and (operator := standard_gates.named(matrix.tolist())) is not None:
        return (Gate(operator, tuple(range(width))),)
    for position in range(width if width > 1 else 0):
        for value in (1, 0):
            if (block := _controlled_block(matrix, width - 1 - position, value)) is not None:
                others = [other for other in range(width) if other != position]
                gates = (gate.moved(others) for gate in _structured(name, block, monomial))
                return [part for gate in gates for part in standard_gates.controlled_gate(gate, ((position, value),))]
    if monomial:
        images = np.abs(matrix).argmax(axis=0).tolist()
        if images == list(range(len(matrix))):
            return _diagonal(name, entries)
        if width > 2:
            entries = matrix[images, range(len(matrix))]
            phases = np.where(np.abs(entries - 1) > INPUT_ROUNDING, entries, 1)
            return [*_diagonal(name, phases), *from_table(name, images)]
    return (Gate(Matrix(name, matrix.tolist()), tuple(range(width))),)


def _diagonal(name: str, entries: Array) -> Template:
    """Returns gates for the phases, and for the moduli that are not 1, so that those count against the tolerance."""
    width, moduli = len(entries).bit_length() - 1, np.abs(entries)
    if not width:
        return standard_gates.global_phase(phase_of(entries[0]))
    gates = list(standard_gates.diagonal([_angle_of(entry) for entry in entries.tolist()]))
    for index, (low, high) in enumerate(moduli.reshape(-1, 2).tolist()):
        if max(abs(low - 1), abs(high - 1)) > INPUT_ROUNDING:
            controls = tuple((position, index >> (width - 2 - position) & 1) for position in range(width - 1))
            gates.append(Gate(Matrix(name, [[low, 0], [0, high]]), (width - 1,), controls))
    return gates


def _controlled_block(matrix: Array, shift: int, value: int) -> Array | None:
    """Returns what the matrix does where one index bit has `value`, if it is the identity elsewhere."""
    active = (np.arange(len(matrix)) >> shift & 1) == value
    if np.abs(matrix.diagonal()[~active] - 1).max() > INPUT_ROUNDING:
        return None
    if np.count_nonzero(np.abs(matrix[~active]) > INPUT_ROUNDING) > len(matrix) // 2:
        return None
    return np.asarray(matrix[np.ix_(active, active)])


def phase_of(value: complex) -> Angle:
    """Returns the angle of a number of modulus 1, and refuses any other number."""
    if not abs(abs(value) - 1) <= UNITARITY_DEFECT:
        raise RefusalError(f"the factor {value} does not have modulus 1, so this is not unitary")
    if abs(abs(value) - 1) > INPUT_NOISE:
        # An angle cannot hold the modulus, but it can keep such a factor from passing for exact.
        return cmath.phase(value) / math.pi + 3 * INPUT_NOISE
    return _angle_of(value)


def _angle_of(value: complex) -> Angle:
    """Returns an entry's angle. It undoes only the rounding of the way from the angle to the entry and back."""
    angle = cmath.phase(value) / math.pi
    simple = recognition.half_turns(angle)
    return simple if abs(simple - angle) <= INPUT_ROUNDING else angle


def from_table(name: str, images: Sequence[int]) -> Template:
    """Returns the gate that sends basis state j to `images[j]`, and refuses a table that is not a bijection."""
    width = len(images).bit_length() - 1
    preimages = [-1] * len(images)
    for state, image in enumerate(images):
        if preimages[image] >= 0:
            first, second, both = (format(value, f"0{width}b") for value in (preimages[image], state, image))
            raise RefusalError(
                f"it is not a bijection, so not unitary: it sends both |{first}> and |{second}> to |{both}>"
            )
        preimages[image] = state
    if not width:
        return ()
    return (Gate(Permutation.of_table(name, images), tuple(range(width))),)


def _applied(gates: Template, columns: Array) -> Array:
    """Applies the gates to a copy of each column. Qubit 0 is the most significant bit of a row's index."""
    width = len(columns).bit_length() - 1
    tensor = columns.reshape((2,) * width + (-1,)).copy()
    for gate in gates:
        apply_gate(tensor, gate, range(width))
    return tensor.reshape(columns.shape)


def power(gates: Template, exponent: float) -> Template:
    """Returns gates for the principal power of the gates' matrix, whose eigenvalues have phases in (−π, π]."""
    qubits = sorted({qubit for gate in gates for qubit in gate.qubits})
    if len(qubits) > _WIDEST_POWER:
        raise RefusalError(f"a fractional power is computed on at most {_WIDEST_POWER} qubits; write it out as gates")
    position_of = {qubit: position for position, qubit in enumerate(qubits)}
    matrix = _applied([gate.moved(position_of) for gate in gates], np.eye(1 << len(qubits), dtype=np.complex128))
    # A Hermitian function of the matrix has orthogonal eigenvectors even where eigenvalues repeat. The Cayley
    # transform is one, with its pole turned to the middle of the widest gap between the eigenvalues.
    spectrum = np.sort(np.angle(np.linalg.eigvals(matrix)))
    gaps = np.diff(spectrum, append=spectrum[0] + math.tau)
    turned = matrix * np.exp(-1j * (spectrum + gaps / 2)[gaps.argmax()])
    identity = np.eye(len(matrix))
    vectors = np.linalg.eigh(1j * np.linalg.solve(identity - turned, identity + turned))[1]
    angles = np.angle((vectors.conj().T @ matrix @ vectors).diagonal())
    angles[angles < -math.pi + BRANCH_CUT_MARGIN] += math.tau
    result = (vectors * np.exp(1j * angles * exponent)) @ vectors.conj().T
    return [gate.moved(qubits) for gate in from_matrix("power", result, len(qubits))]


def reconciled(
    name: str, parts: Template, qubits: Sequence[int], matrix_of: Callable[[], ArrayLike | None]
) -> Template:
    """Returns the gates for an operation that has the decomposition `parts`, and perhaps a matrix too.

    The matrix is what frameworks simulate, and they let a decomposition differ from it by a phase. So the
    decomposition, which has the structure, is used only where it agrees, with that phase put right.
    """
    if len(qubits) > WIDEST_DENSE or (entries := matrix_of()) is None:
        return parts
    matrix = np.asarray(entries, dtype=np.complex128)
    if matrix.shape == (1 << len(qubits),) * 2 and (len(qubits) > _SMALL or all(map(_has_exact_angles, parts))):
        phase = _phase_between(parts, qubits, matrix)
        if phase is not None:
            return [*parts, *standard_gates.global_phase(phase)]
    return [gate.moved(qubits) for gate in from_matrix(name, matrix, len(qubits))]


def agree(first: Template, second: Template, width: int) -> bool:
    """Tells whether two sequences of gates without parameters have one matrix, judged on one generic state."""
    state = _generic_state(1 << width)
    return bool(np.abs(_applied(first, state) - _applied(second, state)).max() <= MATRIX_AGREEMENT)


def _generic_state(size: int) -> Array:
    return np.asarray(np.exp(1j * np.random.default_rng(0).uniform(0, math.tau, size)))


def _has_exact_angles(gate: Gate) -> bool:
    return isinstance(gate.operator, Rotations) and gate.operator.simplest is not None


def disagreement(parts: Template, qubits: Sequence[int], entries: ArrayLike, *, phase_matters: bool) -> str | None:
    """Says, for a warning, how a decomposition differs from its matrix, or returns None if it hardly does."""
    matrix = np.asarray(entries, dtype=np.complex128)
    if (found := _compared(parts, qubits, matrix)) is None:
        return None
    angle, distance = found
    if distance > MATRIX_DISAGREEMENT:
        return "disagree"
    if phase_matters and abs(angle) > MATRIX_DISAGREEMENT:
        return "disagree by a global phase, which a control exposes"
    return None


def _phase_between(parts: Template, qubits: Sequence[int], matrix: Array) -> Angle | None:
    """Returns the phase that makes the parts equal the matrix, or None if there is none."""
    noise = min(MATRIX_AGREEMENT, INPUT_NOISE * (1 + len(parts)))
    angle, distance = _compared(parts, qubits, matrix) or (0.0, math.inf)
    if not distance <= noise:
        return None
    return recognition.half_turns(angle / math.pi) if abs(angle) > noise else standard_gates.NONE


def _compared(parts: Template, qubits: Sequence[int], matrix: Array) -> tuple[float, float] | None:
    """Returns the best phase for the parts and the difference left, on one generic state with work qubits at 0."""
    spare = sorted({qubit for gate in parts for qubit in gate.qubits}.difference(qubits))
    if len(spare) + len(qubits) > _WIDEST_SIMULATED:
        return None
    position_of = {qubit: position for position, qubit in enumerate([*spare, *qubits])}
    start = np.zeros((len(matrix) << len(spare), 1), dtype=np.complex128)
    start[: len(matrix), 0] = _generic_state(len(matrix))
    expected = start.copy()
    expected[: len(matrix)] = matrix @ start[: len(matrix)]
    found = _applied([gate.moved(position_of) for gate in parts], start)
    angle = cmath.phase(np.vdot(found, expected))
    return angle, float(np.abs(found * cmath.rect(1, angle) - expected).max())
