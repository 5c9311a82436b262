"""What equivalence means, in Cirq's dense matrices, and pairs of circuits that are equal or nearly so."""

import itertools

import cirq
import numpy as np
from hypothesis import strategies as st

from pytest_autoq.strategies import CLIFFORD_T, REVERSIBLE, ROTATIONS, circuits

FINE = (cirq.Z**0.125, cirq.X**0.0625, cirq.CZ**0.25, cirq.Y**0.5, cirq.ISWAP, cirq.YY**0.25, cirq.H.controlled())
MATRICES = tuple(cirq.MatrixGate(cirq.testing.random_unitary(size, random_state=size)) for size in (2, 4))
CONTROLLED = (cirq.ry(0.7).controlled(control_values=[0]), MATRICES[0].controlled(), cirq.CCZ**0.3)
GATE_SETS = (REVERSIBLE, CLIFFORD_T, CLIFFORD_T + FINE, CLIFFORD_T + ROTATIONS, ROTATIONS + MATRICES + CONTROLLED)
REWRITES = (
    lambda circuit: circuit,
    cirq.merge_single_qubit_gates_to_phxz,
    cirq.eject_z,
    lambda circuit: cirq.Circuit(cirq.decompose(circuit)),
    lambda circuit: cirq.merge_k_qubit_unitaries(circuit, k=2),
    lambda circuit: cirq.optimize_for_target_gateset(circuit, gateset=cirq.CZTargetGateset()),
)
FAULTS = (
    cirq.Z,
    cirq.X,
    cirq.T,
    cirq.H,
    cirq.CZ,
    cirq.CNOT,
    cirq.rz(2 * np.pi),
    cirq.rx(1e-4),
    cirq.rz(3e-6),
    cirq.ry(1e-7),
)


@st.composite
def pairs(draw, gate_sets=GATE_SETS, rewrites=REWRITES, faults=FAULTS):
    """Two circuits on the same `LineQubit`s, and those qubits."""
    qubits = cirq.LineQubit.range(draw(st.integers(2, 4)))
    first = draw(circuits(qubits, gates=draw(st.sampled_from(gate_sets)), min_depth=2, max_depth=7))
    operations = list(first.all_operations())
    if draw(st.booleans()):
        fault = draw(st.sampled_from(faults))
        on = draw(st.permutations(qubits))[: cirq.num_qubits(fault)]
        operations.insert(len(operations) - draw(st.integers(0, len(operations))), fault.on(*on))
    return first, draw(st.sampled_from(rewrites))(cirq.Circuit(operations)), qubits


def unitary(circuit, qubits):
    return circuit.unitary(qubit_order=qubits)


def apart(first, second, up_to="global_phase", ignore=()):
    """The distance of two state vectors, or for mixed states their trace distance."""
    if up_to != "measurement" and not ignore:
        phase = 1 if up_to is None else np.exp(1j * np.angle(np.vdot(first, second)))
        return np.linalg.norm(second - phase * first)
    width = len(first).bit_length() - 1
    kept = [qubit for qubit in range(width) if qubit not in ignore]
    tables = [
        np.reshape(state, [2] * width).transpose(*kept, *ignore).reshape(2 ** len(kept), -1)
        for state in (first, second)
    ]
    difference = tables[0] @ tables[0].conj().T - tables[1] @ tables[1].conj().T
    return np.abs(np.diag(difference) if up_to == "measurement" else np.linalg.eigvalsh(difference)).sum() / 2


def distance(first, second, up_to="global_phase", ignore=(), members=None):
    """Between two matrices, over the columns of `members` or over all states. It is right to within a small factor."""
    columns = np.eye(len(first)) if members is None else members
    if up_to == "measurement" or ignore or up_to == "scale":
        inputs = list(columns.T)
        if members is None:
            sums = itertools.product(itertools.combinations(inputs, 2), (1, 1j))
            inputs += [(left + weight * right) / np.sqrt(2) for (left, right), weight in sums]
        return max(apart(first @ state, second @ state, up_to, ignore) for state in inputs)
    first, second = first @ columns, second @ columns
    if up_to is None:
        return np.linalg.norm(second - first, 2)

    def at(angle):
        return np.linalg.norm(second - np.exp(1j * angle) * first, 2)

    mean = np.angle(np.vdot(first, second))
    low, high = mean - at(mean), mean + at(mean)
    for _ in range(40):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        low, high = (low, right) if at(left) < at(right) else (left, high)
    return at(low)


def vector(state):
    """Of a `StateSet` of one."""
    dense = np.zeros(2**state.num_qubits, complex)
    for bits, amplitude in state.amplitudes().items():
        dense[int(bits, 2)] = amplitude
    return dense
