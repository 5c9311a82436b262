"""What Cirq's and Qiskit's circuits mean, as programs for the oracle. Each matrix is the framework's own."""

import math
from functools import cache
from operator import itemgetter

import cirq
from qiskit import circuit as qk
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator

from tests.soundness.oracle import REGISTER, Assign, If, Loop, Measure, Op, Repeat, Reset, Table


def of_cirq(circuit):
    """The program, and its keys in the order of the qubits measured."""
    measurements = [op for op in circuit.all_operations() if isinstance(op.gate, cirq.MeasurementGate)]
    keys = [name for _, name in sorted((pair for op in measurements for pair in _measured(op)), key=itemgetter(0))]

    def step(op):
        if isinstance(op, cirq.ClassicallyControlledOperation):
            inner = step(op.without_classical_controls())
            for condition in op.classical_controls:
                table = Table(tuple(keys.index(key.name) for key in condition.keys), _truth_table(condition))
                inner = If(table, 1, [inner], [])
            return inner
        qubits = tuple(qubit.x for qubit in op.qubits)
        return Reset(*qubits) if isinstance(op.gate, cirq.ResetChannel) else Op("matrix", qubits, (cirq.unitary(op),))

    program = []
    for op in circuit.all_operations():
        program += (
            [Measure(qubit, keys.index(name)) for qubit, name in _measured(op)] if op in measurements else [step(op)]
        )
    return program, keys


def _measured(op):
    """Each qubit and the name of its bit."""
    return [(qubit.x, op.gate.key + f"[{index}]" * (len(op.qubits) > 1)) for index, qubit in enumerate(op.qubits)]


@cache
def _truth_table(condition):
    def truth(number):
        records = {key: [(number >> place & 1,)] for place, key in enumerate(condition.keys)}
        qubits = {key: [(cirq.LineQubit(0),)] for key in records}
        return int(
            bool(condition.resolve(cirq.ClassicalDataDictionaryStore(_records=records, _measured_qubits=qubits)))
        )

    return tuple(map(truth, range(2 ** len(condition.keys))))


def of_qiskit(circuit):
    """The program, and the names of its bits."""
    places = {bit: place for bits in (circuit.qubits, circuit.clbits) for place, bit in enumerate(bits)}
    names = [f"{register.name}[{index}]" for register in circuit.cregs for index in range(register.size)]
    return _block(circuit, places), names


def _block(circuit, places):
    program = [Op("gphase", (), (float(circuit.global_phase) / math.pi,))] if circuit.global_phase else []
    return program + [_step(instruction, places) for instruction in circuit.data]


def _step(instruction, places):
    operation, qubits = instruction.operation, [places[qubit] for qubit in instruction.qubits]
    outer = [places[bit] for bit in (*instruction.qubits, *instruction.clbits)]
    blocks = [
        _block(block, dict(zip((*block.qubits, *block.clbits), outer, strict=True)))
        for block in getattr(operation, "blocks", ())
    ]
    match operation:
        case qk.Measure():
            return Measure(*outer)
        case qk.Reset():
            return Reset(*outer)
        case qk.Store():
            return Assign(_condition(operation.lvalue, places), _condition(operation.rvalue, places))
        case qk.IfElseOp():
            return If(_condition(operation.condition, places), 1, *[*blocks, []][:2])
        case qk.WhileLoopOp():
            return Loop(_condition(operation.condition, places), 1, *blocks)
        case qk.ForLoopOp():
            return Repeat(len(operation.params[0]), *blocks)
    return Op("matrix", tuple(qubits[::-1]), (Operator(operation).data,))


_OPERATORS = {"BIT_XOR": "^", "LOGIC_AND": "&", "LOGIC_OR": "|", "LESS": "<", "ADD": "+"}


def _condition(node, places):
    match node:
        case (target, value):
            return "==", _condition(expr.lift(target), places), Table((), (int(value),))
        case expr.Value():
            return Table((), (int(node.value),))
        case expr.Unary(op=expr.Unary.Op.LOGIC_NOT):
            return "==", _condition(node.operand, places), Table((), (0,))
        case expr.Binary():
            return _OPERATORS[node.op.name], _condition(node.left, places), _condition(node.right, places)
    if node.standalone:
        return node.name
    return REGISTER if isinstance(node.var, qk.ClassicalRegister) else places[node.var]
