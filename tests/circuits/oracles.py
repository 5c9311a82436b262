"""Computes what a program means, by dense linear algebra that shares no code with the readers."""

from collections import defaultdict

import numpy as np

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.model import Assign, If, Measure, Reset
from pytest_autoq.logic.netlist import evaluate
from pytest_autoq.operators import Gate, Permutation, Rotations


def applied(gate, states, width, values=None):
    """Applies the gate to each column."""
    operator = gate.operator
    assert len(set(gate.qubits)) == len(gate.qubits)
    assert operator.width == len(gate.targets)
    if isinstance(operator, Permutation):
        matrix = np.eye(1 << operator.width)[:, [operator.image(j) for j in range(1 << operator.width)]]
    else:
        assert not isinstance(operator, Rotations) or operator.width <= 3
        matrix = np.array((operator.bound(values) if values and isinstance(operator, Rotations) else operator).rows)
    tensor = states.reshape((2,) * width + (-1,)).astype(complex)
    view = np.moveaxis(tensor, gate.qubits, range(len(gate.qubits)))[tuple(value for _, value in gate.controls)]
    view[...] = (matrix @ view.reshape(len(matrix), -1)).reshape(view.shape)
    return tensor.reshape(states.shape)


def outputs(source, states, values=None):
    """Applies the circuit to each column of `states`. Work qubits start at 0 and must end there."""
    program = read_program(source)
    spare = len(program.ancillas)
    states = np.kron(states, np.eye(1 << spare)[:, :1])
    assert len(program.body.origins) == len(program.body.instructions)
    for gate in program.body.instructions:
        states = applied(gate, states, program.num_qubits + spare, values)
    return states[:: 1 << spare]


def unitary(source, values=None):
    program = read_program(source)
    return outputs(program, np.eye(1 << program.num_qubits), values)


def qiskit_unitary(circuit):
    from qiskit.quantum_info import Operator

    return Operator(circuit).reverse_qargs().data


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-9, rtol=0)


def branches(source):
    """Returns the classical bits and the unnormalised state of every run from |0...0>."""
    program = read_program(source)
    width = program.num_qubits

    def value(expression, bits):
        return evaluate(expression, {str(index): bit for index, bit in enumerate(bits)}, Budget())

    def projections(state, qubit):
        for outcome in (0, 1):
            part = state * ((np.arange(len(state)) >> (width - 1 - qubit) & 1) == outcome)
            if np.linalg.norm(part) > 1e-4:
                yield outcome, part

    def step(instruction, bits, state):
        if isinstance(instruction, Gate):
            yield bits, applied(instruction, state, width)
        elif isinstance(instruction, Measure):
            for outcome, part in projections(state, instruction.qubit):
                yield [outcome if index == instruction.bit else bit for index, bit in enumerate(bits)], part
        elif isinstance(instruction, Reset):
            for outcome, part in projections(state, instruction.qubit):
                yield bits, np.roll(part, -outcome << (width - 1 - instruction.qubit))
        elif isinstance(instruction, Assign):
            assert instruction.value.width == len(instruction.bits)
            digits = format(value(instruction.value, bits), f"0{len(instruction.bits)}b")
            written = dict(zip(instruction.bits, map(int, digits), strict=True))
            yield [written.get(index, bit) for index, bit in enumerate(bits)], state
        elif isinstance(instruction, If):
            assert instruction.condition.width == 1
            yield from run(
                instruction.then if value(instruction.condition, bits) else instruction.otherwise, bits, state
            )
        else:
            pending = [(bits, state)] if instruction.tests_first else run(instruction.body, bits, state)
            while pending:
                bits, state = pending.pop()
                if value(instruction.condition, bits):
                    pending += run(instruction.body, bits, state)
                else:
                    yield bits, state

    def run(block, bits, state):
        assert len(block.origins) == len(block.instructions)
        runs = [(bits, state)]
        for instruction in block.instructions:
            runs = [after for before in runs for after in step(instruction, *before)]
        return runs

    runs = run(program.body, [0] * len(program.bit_names), np.eye(1 << width)[0])
    return [(dict(zip(program.bit_names, bits, strict=True)), state) for bits, state in runs]


def chances(source):
    """Returns the probability of each basis state at the end of the circuit."""
    total = defaultdict(float)
    width = read_program(source).num_qubits
    for _, state in branches(source):
        for index in np.flatnonzero(np.abs(state) > 1e-9):
            total[format(index, f"0{width}b")] += abs(state[index]) ** 2
    return {bits: round(probability, 5) for bits, probability in total.items()}
