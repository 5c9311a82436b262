"""Cases of the frameworks' standard gates, nested, controlled, inverted and bound, held against their own matrices."""

import cirq
import numpy as np
from qiskit import qasm2
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from tests.soundness import oracle, sets
from tests.soundness.case import require_truth

_WIDTH = 3
# The number of qubits, and the text with {} for each angle.
_CIRQ_GATES = {
    1: "X**{} Y**{} Z**{} H**{} rx({}) ry({}) rz({}) S T H XPowGate(exponent={},global_shift=0.25) "
    "PhasedXPowGate(phase_exponent={},exponent={}) PhasedXZGate(x_exponent={},z_exponent={},axis_phase_exponent={})",
    2: "CZ**{} CX**{} SWAP**{} ISWAP**{} XX**{} YY**{} ZZ**{} FSimGate({},{}) givens({}) SQRT_ISWAP "
    "PhasedISwapPowGate(phase_exponent={},exponent={}) TwoQubitDiagonalGate([{},{},{},{}]) "
    "DensePauliString('XY',coefficient=1j) QuantumFourierTransformGate(2) PhaseGradientGate(num_qubits=2,exponent={})",
    3: "CCX**{} CCZ**{} CSWAP QubitPermutationGate([1,2,0]) QuantumFourierTransformGate(3,without_reverse=True)",
}
_QISKIT_GATES = {
    1: "RXGate({}) RYGate({}) RZGate({}) PhaseGate({}) RGate({},{}) UGate({},{},{}) U2Gate({},{}) SXGate() HGate()",
    2: "CRXGate({}) CRZGate({},ctrl_state=0) CPhaseGate({}) CUGate({},{},{},{}) CU3Gate({},{},{}) RZXGate({}) "
    "RYYGate({}) XXPlusYYGate({},{}) XXMinusYYGate({},{}) ECRGate() iSwapGate() DCXGate() CSXGate() QFTGate(2)",
    3: "RCCXGate() CSwapGate() CCZGate(ctrl_state=1) MCPhaseGate({},2) PermutationGate([1,2,0])",
}


def _gate(rng, table, width, symbols):
    """Returns the text and the number of qubits."""
    size = rng.choice([size for size in (1, 1, 2, 2, 3) if size <= width])
    angles = [rng.choice([*symbols * 2, "0.5", "(-0.25)", "1", "(pi / 2)", "0.3"]) for _ in range(4)]
    return rng.choice(table[size].split()).format(*angles), size


def _values(rng):
    return {name: rng.choice([0.25, -0.5, 1.0, round(rng.uniform(-3, 3), 3)]) for name in "st"}


def _judge(case, matrix, *, up_to):
    """Claims the matrix of the circuit, or one of its columns, and sometimes with a wrong sign."""
    rng, signs = case.rng, np.ones(len(matrix))
    signs[rng.randrange(len(signs))] = rng.choice([1, 1, -1])
    if rng.random() < 0.5:
        case.execute(f"matrix = cirq.MatrixGate(np.array({(matrix * signs).tolist()}))(*q[:{_WIDTH}])")
        return require_truth(case.check("check_equivalent", "circuit", "matrix", up_to=repr(up_to)), all(signs == 1))
    start = sets.ket(["".join(rng.choices("01+-", k=_WIDTH))])
    (state,) = start.members({}, ())
    output, claimed = matrix @ state, matrix @ (signs * state)
    result = case.check("check_triple", start.text, "circuit", f"from_vector({claimed.tolist()})", up_to=repr(up_to))
    apart = oracle.distance_up_to_phase(output, claimed) if up_to else oracle.length(output - claimed)
    return require_truth(result, apart < 1e-9)


def _cirq_operation(rng, qubits, depth):
    if not depth or rng.random() < 0.3:
        gate, size = _gate(rng, _CIRQ_GATES, len(qubits), ["s", "t", "(s - 2 * t)"])
        return f"(cirq.{gate}).on({', '.join(f'q[{qubit}]' for qubit in rng.sample(qubits, size))})"
    if len(qubits) > 1 and rng.random() < 0.5:
        control, *rest = rng.sample(qubits, len(qubits))
        return (
            f"{_cirq_operation(rng, rest, depth - 1)}.controlled_by(q[{control}], control_values=[{rng.randint(0, 1)}])"
        )
    body = ", ".join(_cirq_operation(rng, qubits, depth - 1) for _ in range(rng.randint(1, 2)))
    places = ", ".join(f"q[{old}]: q[{new}]" for old, new in zip(qubits, rng.sample(qubits, len(qubits)), strict=True))
    changes = [
        f".repeat({rng.choice([-2, -1, 0, 2])})",
        f".with_qubit_mapping({{{places}}})",
        ".with_params({s: t / 2})",
    ]
    changes += [f".with_params({_values(rng)})", ""]
    return f"cirq.CircuitOperation(cirq.FrozenCircuit({body})){''.join(rng.sample(changes, 2))}"


def cirq_gates(case):
    rng = case.rng
    operations = ", ".join(_cirq_operation(rng, range(_WIDTH), 2) for _ in range(rng.randint(1, 2)))
    case.execute("s, t = sympy.symbols('s t')")
    try:
        case.execute(f"circuit = cirq.Circuit(cirq.I.on_each(q[:{_WIDTH}]), {operations})")
        case.execute(f"circuit = cirq.resolve_parameters(circuit, {_values(rng)})")
        matrix = cirq.unitary(case["circuit"])
    except (TypeError, ValueError) as error:
        raise sets.UnusableError from error  # Cirq cannot invert or resolve every gate.
    return _judge(case, matrix, up_to=rng.choice([None, "global_phase"]))


def _qiskit_circuit(case, name, width, depth):
    rng = case.rng
    case.execute(f"{name} = qiskit.QuantumCircuit({width}, global_phase={rng.choice(['0', '0', 'pi / 4', 's'])})")
    for _ in range(rng.randint(1, 2)):
        controls = int(width > 1 and rng.random() < 0.4)
        if depth and rng.random() < 0.6:
            size = rng.randint(1, width - controls) if not controls else 1
            _qiskit_circuit(case, inner := f"sub{depth}", size, depth - 1)
            early = rng.choice(
                ["", "", ".assign_parameters({s: t / 2}, strict=False)", ".inverse()", ".repeat(2).decompose()"]
            )
            gate = f"{inner}{early}.to_gate()"
        else:
            gate, size = _gate(rng, _QISKIT_GATES, 1 if controls else width, ["s", "t", "(s - 2 * t)"])
            gate = f"library.{gate}"
        gate += f".control(1, ctrl_state={rng.randint(0, 1)}, annotated={rng.random() < 0.2})" * controls
        gate += rng.choice(["", "", "", "", ".inverse()", ".inverse(annotated=True)", ".power(2, annotated=True)"])
        case.execute(f"{name}.append({gate}, {rng.sample(range(width), size + controls)})")


def qiskit_gates(case):
    """Also as the text that Qiskit exports, which means what Qiskit reads back."""
    rng = case.rng
    case.execute("s, t = map(qiskit.circuit.Parameter, 'st')")
    try:
        _qiskit_circuit(case, "qc", _WIDTH, rng.randint(0, 2))
        case.execute(f"circuit = qc.assign_parameters({_values(rng)}, strict=False)")
        circuit, up_to = case["circuit"], rng.choice([None, "global_phase"])
        if rng.random() < 0.25:
            case.topic, up_to = "exported", "global_phase"
            case.define(circuit=qasm2.dumps(circuit))
            circuit = qasm2.loads(case["circuit"], custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        matrix = Operator(circuit).reverse_qargs().data
    except (TypeError, AttributeError, QiskitError) as error:
        raise sets.UnusableError from error  # Qiskit cannot control, bind or export every gate.
    return _judge(case, matrix, up_to=up_to)
