"""Gates that arrive as matrices, and the matrices of small sequences of gates."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pytest_autoq.amplitudes.angles import Angle, from_half_turns
from pytest_autoq.circuits import stock
from pytest_autoq.circuits.building import RefusalError
from pytest_autoq.circuits.stock import Template
from pytest_autoq.operators import Gate, Matrix, Permutation, Rotations

Array = NDArray[np.complex128]
WIDEST = 12
"""The most qubits on which a gate is asked for its matrix."""
WIDEST_DENSE = 10
"""The most qubits for a matrix without structure, and for checking a decomposition against a matrix."""
_WIDEST_POWER = 8
_WIDEST_SIMULATED = 16
_SMALL = 3
_ROUNDING = 1e-15
_AGREEMENT = 1e-11
# Wide enough for single precision and for entries typed with eight digits.
_UNITARITY = 5e-7


def from_matrix(name: str, entries: ArrayLike, width: int) -> Template:
    matrix = np.asarray(entries, dtype=np.complex128)
    if matrix.shape != (1 << width, 1 << width):
        raise RefusalError(f"its matrix has the shape {matrix.shape}, which does not fit {width} qubits")
    if not np.isfinite(matrix).all():
        raise RefusalError("its matrix has an entry that is not finite")
    present = np.abs(matrix) > _ROUNDING
    monomial = (present.sum(axis=0) == 1).all() and (present.sum(axis=1) == 1).all()
    if width > WIDEST_DENSE and not monomial:
        raise RefusalError(f"a dense matrix is read on at most {WIDEST_DENSE} qubits; decompose it into smaller gates")
    defect = np.abs(matrix[present]) ** 2 - 1 if monomial else matrix.conj().T @ matrix - np.eye(len(matrix))
    if (worst := np.abs(defect).max()) > _UNITARITY:
        raise RefusalError(f"its matrix is not unitary (U†U is off by {worst:.2g}); give it with full precision")
    return _structured(name, matrix, bool(monomial))


def _structured(name: str, matrix: Array, monomial: bool) -> Template:
    width = len(matrix).bit_length() - 1
    if width <= 2 and (operator := stock.named(matrix.tolist())) is not None:
        return (Gate(operator, tuple(range(width))),)
    for position in range(width if width > 1 else 0):
        for value in (1, 0):
            if (block := _controlled_block(matrix, width - 1 - position, value)) is not None:
                others = [other for other in range(width) if other != position]
                gates = (gate.moved(others) for gate in _structured(name, block, monomial))
                return [part for gate in gates for part in stock.controlled_gate(gate, ((position, value),))]
    if monomial:
        images = np.abs(matrix).argmax(axis=0).tolist()
        moves = images != list(range(len(matrix)))
        if width > 2 or not moves:
            phases = stock.diagonal([phase_of(entry) for entry in matrix[images, range(len(matrix))]])
            return [*phases, *(from_table(name, images) if moves else ())]
    return (Gate(Matrix(name, matrix.tolist()), tuple(range(width))),)


def _controlled_block(matrix: Array, shift: int, value: int) -> Array | None:
    """What the matrix does where one index bit has `value`, if it is the identity elsewhere."""
    active = (np.arange(len(matrix)) >> shift & 1) == value
    if np.abs(matrix.diagonal()[~active] - 1).max() > _ROUNDING:
        return None
    if np.count_nonzero(np.abs(matrix[~active]) > _ROUNDING) > len(matrix) // 2:
        return None
    return np.asarray(matrix[np.ix_(active, active)])


def phase_of(value: complex) -> Angle:
    """The angle of a number of modulus 1."""
    if not abs(abs(value) - 1) <= _UNITARITY:
        raise RefusalError(f"the factor {value} does not have modulus 1, so this is not unitary")
    angle = cmath.phase(value)
    return from_half_turns(angle / math.pi) if abs(angle) > _ROUNDING else stock.NONE


def from_table(name: str, images: Sequence[int]) -> Template:
    """Sends basis state j to `images[j]`."""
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
    """The gates applied to each column."""
    width = len(columns).bit_length() - 1
    tensor = columns.reshape((2,) * width + (-1,)).copy()
    for operator, targets, controls in gates:
        where: list[Any] = [slice(None)] * width
        for qubit, value in controls:
            where[qubit] = slice(value, value + 1)
        view = np.moveaxis(tensor[tuple(where)], targets, range(len(targets)))
        flat = view.reshape(1 << len(targets), -1)
        if isinstance(operator, Permutation):
            result = flat[np.argsort([operator.image(state) for state in range(len(flat))])]
        else:
            result = np.array(operator.rows) @ flat
        view[...] = result.reshape(view.shape)
    return tensor.reshape(columns.shape)


def power(gates: Template, exponent: float) -> Template:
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
    angles[angles < -math.pi + _AGREEMENT] += math.tau
    result = (vectors * np.exp(1j * angles * exponent)) @ vectors.conj().T
    return [gate.moved(qubits) for gate in from_matrix("power", result, len(qubits))]


def reconciled(
    name: str, parts: Template, qubits: Sequence[int], matrix_of: Callable[[], ArrayLike | None]
) -> Template:
    """The gates for an operation that has the decomposition `parts`, and perhaps a matrix too.

    The matrix is what frameworks simulate, and they let a decomposition differ from it by a phase. So the
    decomposition, which has the structure, is used only where it agrees, with that phase put right.
    """
    if len(qubits) > WIDEST_DENSE or (entries := matrix_of()) is None:
        return parts
    matrix = np.asarray(entries, dtype=np.complex128)
    if matrix.shape == (1 << len(qubits),) * 2 and (len(qubits) > _SMALL or all(map(_has_exact_angles, parts))):
        phase = _phase_between(parts, qubits, matrix)
        if phase is not None:
            return [*parts, *stock.global_phase(phase)]
    return [gate.moved(qubits) for gate in from_matrix(name, matrix, len(qubits))]


def agree(first: Template, second: Template, width: int) -> bool:
    """Whether two sequences of gates without parameters have one matrix, judged on one generic state."""
    state = _generic_state(1 << width)
    return bool(np.abs(_applied(first, state) - _applied(second, state)).max() <= _AGREEMENT)


def _generic_state(size: int) -> Array:
    return np.asarray(np.exp(1j * np.random.default_rng(0).uniform(0, math.tau, size)))


def _has_exact_angles(gate: Gate) -> bool:
    return isinstance(gate.operator, Rotations) and all(type(angle) is Fraction for _, angle in gate.operator.factors)


def _phase_between(parts: Template, qubits: Sequence[int], matrix: Array) -> Angle | None:
    """The phase that makes the parts equal the matrix, judged on one generic state with the work qubits at 0."""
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
    if not np.abs(found * cmath.rect(1, angle) - expected).max() <= _AGREEMENT:
        return None
    return from_half_turns(angle / math.pi) if abs(angle) > _AGREEMENT else stock.NONE
