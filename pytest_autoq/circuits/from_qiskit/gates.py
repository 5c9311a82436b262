"""Reads Qiskit's library gates from their parameters."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
from qiskit.circuit import library
from qiskit.quantum_info import SparsePauliOp

from pytest_autoq.amplitudes.angles import Parametric
from pytest_autoq.circuits import matrices, standard_gates
from pytest_autoq.circuits.building import RefusalError
from pytest_autoq.circuits.from_qiskit import views
from pytest_autoq.circuits.standard_gates import STANDARD_GATES, Template

Evaluate = Callable[[Any], float | Parametric]
# By class, never by name: a user's gate may be called "h".
_STANDARD_CLASSES = {
    gate.base_class: STANDARD_GATES[name]
    for name, gate in library.get_standard_gate_name_mapping().items()
    if name in STANDARD_GATES
}


def big_endian(matrix: Any) -> Any:
    """Reorders one of Qiskit's matrices so that its first qubit is the most significant bit."""
    width = len(matrix).bit_length() - 1
    order = np.arange(len(matrix)).reshape((2,) * width).T.ravel()
    return np.asarray(matrix)[np.ix_(order, order)]


def template_of(operation: Any, evaluate: Evaluate) -> Template | None:
    """Returns a library gate's template, or None for any other gate and for one best read from its definition."""
    kind = getattr(operation, "base_class", None)
    if kind in _STANDARD_CLASSES:
        template = _STANDARD_CLASSES[kind].template(
            *(standard_gates.radians(evaluate(angle)) for angle in operation.params)
        )
        return _with_control_state(template, operation) if hasattr(operation, "ctrl_state") else template
    if kind is library.UnitaryGate:
        return matrices.from_matrix("unitary", big_endian(operation.params[0]), operation.num_qubits)
    if kind is library.PermutationGate:
        return standard_gates.permuted_wires(np.argsort(operation.pattern).tolist())
    if kind is library.DiagonalGate and not views.has_own_definition(operation):
        entries = np.array(operation.params, dtype=complex).reshape((2,) * operation.num_qubits).T.ravel()
        return standard_gates.diagonal([matrices.phase_of(entry) for entry in entries])
    if kind is library.PauliEvolutionGate and "to_matrix" in vars(kind):  # Qiskit 2.0 goes by the definition.
        return _evolution(operation, evaluate(operation.time))
    return None


def _with_control_state(template: Template, operation: Any) -> Template:
    count, state = operation.num_ctrl_qubits, operation.ctrl_state
    if state == (1 << count) - 1:
        return template
    flips = [
        gate.moved([qubit])
        for qubit in range(count)
        if not state >> qubit & 1
        for gate in STANDARD_GATES["x"].template()
    ]
    if any(target < count for gate in template for target in gate.targets):
        return [*flips, *template, *flips]
    return [
        gate._replace(controls=tuple((qubit, state >> qubit & 1) for qubit, _ in gate.controls)) for gate in template
    ]


def _evolution(operation: Any, time: float | Parametric) -> Template:
    """Returns gates for exp(−i · time · H) itself, as in `Operator`, not for the product formula that defines it."""
    terms = []
    for part in operation.operator if isinstance(operation.operator, list) else [operation.operator]:
        paulis = part if isinstance(part, SparsePauliOp) else SparsePauliOp.from_sparse_observable(part)
        terms += [(label[::-1], complex(weight).real) for label, weight in paulis.to_list()]
    if all(_commute(a, b) for (a, _), (b, _) in combinations(terms, 2)):
        angles = [(label, standard_gates.radians(time * (2 * weight))) for label, weight in terms]
        return [
            gate
            for label, angle in angles
            for gate in standard_gates.pauli_phase("evolution", label, angle, angle / -2)
        ]
    if isinstance(time, Parametric) or operation.num_qubits > matrices.WIDEST_DENSE:
        raise RefusalError(
            "its terms do not commute, so its gates only approximate it; call .decompose() to check those gates"
        )
    hamiltonian = SparsePauliOp.from_list(terms).to_matrix()
    energies, vectors = np.linalg.eigh(hamiltonian)
    matrix = (vectors * np.exp(-1j * time * energies)) @ vectors.conj().T
    return matrices.from_matrix("evolution", matrix, operation.num_qubits)


def _commute(first: str, second: str) -> bool:
    return sum(a != b and "I" not in (a, b) for a, b in zip(first, second, strict=True)) % 2 == 0
