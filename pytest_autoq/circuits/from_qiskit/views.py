"""Checks that the views that Qiskit keeps of one gate agree: its parameters, base gate, definition and matrix.

Binding or changing a gate updates only some of them. `Operator` goes by the matrix, or else by the definition.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.circuit import ControlledGate, Instruction, Parameter, ParameterExpression, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from pytest_autoq.circuits.building import RefusalError
from pytest_autoq.tolerances import MATRIX_DISAGREEMENT


def _parameters(gate: Any) -> set[Any]:
    return {each for value in gate.params if isinstance(value, ParameterExpression) for each in value.parameters}


def definition_of(gate: Any) -> Any:
    """Returns the gate's definition, if any, and refuses one that cannot be made while a parameter has no value."""
    try:
        return getattr(gate, "definition", None)
    except TypeError:  # Qiskit's error for a parameter that is used as a number.
        if not (parameters := _parameters(gate)):
            raise
        raise RefusalError(
            f"it cannot be defined while {min(each.name for each in parameters)} has no value; assign its parameters"
        ) from None


def check_bound(gate: Any, definition: Any) -> None:
    """Refuses a gate whose definition still has a parameter that was assigned in the gate itself."""
    if not gate.params:
        return
    held = set(definition.parameters)
    # While each of its own is still a distinct parameter of the definition, none was assigned.
    intact = len({each for each in gate.params if isinstance(each, Parameter)} & held) == len(gate.params)
    if not intact and (missed := held - _parameters(gate)):
        raise RefusalError(
            f"its definition has the parameter {min(each.name for each in missed)}, and the gate itself no longer "
            "does. Assign parameters to a circuit before you control or invert it, or after all such steps"
        )


def _defines_itself(gate: Any) -> bool:
    return type(gate)._define is not Instruction._define


def _binding(gate: Any) -> dict[Any, Any]:
    """Returns what was assigned to a gate from `to_gate`, and has not reached its definition."""
    if _defines_itself(gate) or not gate.params or gate.definition is None:
        return {}
    held = list(gate.definition.parameters)
    return dict(zip(held, gate.params, strict=True)) if len(held) == len(gate.params) and held != gate.params else {}


def bound_base_gate(gate: Any) -> Any:
    """Returns a guess at the base gate with its parameters bound.

    `assign_parameters` reaches the `params` of a base gate, but not its definition.
    """
    base = gate.base_gate
    binding = _binding(base)
    if not (binding or (base.params and _defines_itself(base))):
        return base
    bound = base.to_mutable()
    bound.definition = base.definition.assign_parameters(binding) if binding else None
    return bound


def has_own_definition(gate: Any) -> bool:
    """Tells whether a gate without a matrix holds a definition other than the one that Qiskit would make now."""
    if hasattr(gate, "__array__") or gate._definition is None:  # The public `definition` would synthesize one.
        return False
    if gate.base_class is not ControlledGate:
        fresh = gate.to_mutable()
        fresh.definition = None
        if isinstance(fresh, ControlledGate):
            fresh.ctrl_state = None
        return bool(fresh.definition != gate._definition)
    try:
        binding = _binding(gate.base_gate)
        base = gate.base_gate if binding else bound_base_gate(gate)
        expected = base.control(gate.num_ctrl_qubits, annotated=False).definition
        if expected is not None and binding:
            expected = expected.assign_parameters(binding)
    except (QiskitError, TypeError):  # The base gate is opaque, or cannot be controlled with parameters.
        return True
    return bool(expected != gate._definition)


def own_matrix(gate: Any) -> Any:
    """Returns the matrix that the gate itself gives, or None if it gives none."""
    try:
        return gate.to_matrix() if hasattr(gate, "to_matrix") else None
    except (QiskitError, TypeError):  # It has none, or has parameters without values.
        return None


def disagreement(gate: Any, phase_matters: bool) -> str | None:
    """Says how a gate's matrix differs from its definition, judged on one generic state and value of each parameter."""
    kind = getattr(gate, "base_class", type(gate))  # The type of a singleton has no module.
    if kind.__module__.startswith("qiskit.") and not {"to_matrix", "__array__"} & vars(gate).keys():
        return None
    draw = np.random.default_rng(0)
    try:
        if parameters := sorted(_parameters(gate), key=str):
            holder = QuantumCircuit(gate.num_qubits)
            holder.append(gate, holder.qubits)
            gate = holder.assign_parameters({each: draw.uniform(0.1, 1) for each in parameters}).data[0].operation
        if np.shape(matrix := own_matrix(gate)) != (1 << gate.num_qubits,) * 2:
            return None
        state = np.exp(1j * draw.uniform(0, 2 * np.pi, len(matrix)))
        expected, found = np.asarray(matrix) @ state, Statevector(state).evolve(gate.definition).data
    except (QiskitError, TypeError, ValueError, ArithmeticError):  # One of the two has no value to compare.
        return None
    if np.abs(found * np.exp(1j * np.angle(np.vdot(found, expected))) - expected).max() > MATRIX_DISAGREEMENT:
        return "disagree"
    if phase_matters and np.abs(found - expected).max() > MATRIX_DISAGREEMENT:
        return "disagree by a global phase, which a control or a fractional power exposes"
    return None
