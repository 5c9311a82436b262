"""An optimizer on a circuit with symbolic angles: proved for all their values, or refuted with some."""

import cirq
import pytest
import sympy

from pytest_autoq import check_equivalent


def ansatz(width, layers):
    qubits = cirq.LineQubit.range(width)
    circuit = cirq.Circuit()
    for layer in range(layers):
        circuit += [cirq.Z(qubit) ** sympy.Symbol(f"z{layer}_{qubit.x}") for qubit in qubits]
        circuit += [cirq.X(qubit) ** sympy.Symbol(f"x{layer}_{qubit.x}") for qubit in qubits]
        circuit += [cirq.T(qubit) for qubit in qubits]
        circuit += [cirq.CZ(*qubits[index : index + 2]) for index in range(layer % 2, width - 1, 2)]
    return circuit


def push_phases_to_the_end(circuit, passes):
    """Carries each Z rotation past every gate for which `passes` is true, adding up the angles on its way."""
    carried, operations = {}, []
    for operation in circuit.all_operations():
        if isinstance(operation.gate, cirq.ZPowGate):
            carried[operation.qubits[0]] = carried.get(operation.qubits[0], 0) + operation.gate.exponent
            continue
        if not passes(operation.gate):
            operations += [cirq.Z(qubit) ** carried.pop(qubit) for qubit in operation.qubits if qubit in carried]
        operations.append(operation)
    return cirq.Circuit(operations, [cirq.Z(qubit) ** angle for qubit, angle in carried.items()])


@pytest.mark.autoq_equiv
def test_phases_pass_cz():
    circuit = ansatz(40, 6)
    return circuit, push_phases_to_the_end(circuit, lambda gate: gate == cirq.CZ)


@pytest.mark.autoq_equiv
def test_cirqs_own_pass():
    circuit = ansatz(10, 3)
    return circuit, cirq.eject_z(circuit, eject_parameterized=True)


def test_phases_do_not_pass_x_rotations():
    circuit = ansatz(2, 1)
    result = check_equivalent(circuit, push_phases_to_the_end(circuit, lambda gate: True))
    print(result)  # Shown by pytest -s.
    assert result.verdict == "refuted"
    assert set(result.counterexample.values) == cirq.parameter_names(circuit)
