"""Separates a circuit's final measurements from its mid-circuit measurements."""

from __future__ import annotations

from dataclasses import replace

from pytest_autoq.circuits.model import Assign, Block, If, Instruction, Loop, Measure, Program, Reset, classical_bit
from pytest_autoq.logic.bits import Bits, select
from pytest_autoq.operators import Gate, X


def inversion(bit: int) -> Assign:
    """Returns the assignment that flips `bit`, to follow a measurement whose outcome is recorded inverted.

    It can be recognised later: no assignment that a user writes takes this form, and a stored baseline keeps it.
    """
    return Assign((bit,), select(classical_bit(bit), 0, 1))


def _is_inverted(measure: Instruction, following: Instruction) -> bool:
    if not (isinstance(measure, Measure) and isinstance(following, Assign)):
        return False
    return following.bits == (measure.bit,) and repr(following.value) == repr(inversion(measure.bit).value)


def split_final_measurements(program: Program) -> tuple[Program, list[Measure]]:
    """Removes the measurements after which only other such measurements touch the qubit, and nothing uses the bit.

    They are returned in the order written. As in Cirq's `drop_terminal_measurements`, an inverted one leaves an X.
    """
    instructions, origins = program.body.instructions, program.body.origins
    kinds = list(map(type, instructions))
    if Measure not in kinds:
        return program, []
    start = kinds.index(Measure)
    used = _Used()
    final: list[Measure] = []
    measured: set[int] = set()
    kept: list[tuple[Instruction, int]] = []
    index = len(instructions)
    while index > start:
        inverted = kinds[index - 1] is Assign and _is_inverted(instructions[index - 2], instructions[index - 1])
        end, index = index, index - 1 - inverted
        first = instructions[index]
        if (
            isinstance(first, Measure)
            and first.qubit not in used.qubits
            and first.bit not in used.bits
            and not (inverted and first.qubit in measured)
        ):
            final.append(first)
            measured.add(first.qubit)
            if inverted:
                used.qubits.add(first.qubit)
                kept.append((Gate(X, (first.qubit,)), origins[index]))
        else:
            for position in reversed(range(index, end)):
                used.note(instructions[position])
                kept.append((instructions[position], origins[position]))
    kept.reverse()
    body = Block(instructions[:start] + [pair[0] for pair in kept], origins[:start] + [pair[1] for pair in kept])
    return replace(program, body=body, length=program.length - len(final)), final[::-1]


class _Used:
    """Collects the qubits that instructions act on, and the classical bits that they read or write."""

    def __init__(self) -> None:
        self.qubits: set[int] = set()
        self.bits: set[int] = set()

    def note(self, instruction: Instruction) -> None:
        match instruction:
            case Gate():
                self.qubits.update(instruction.qubits)
            case Measure(qubit, bit):
                self.qubits.add(qubit)
                self.bits.add(bit)
            case Reset(qubit):
                self.qubits.add(qubit)
            case Assign(bits, value):
                self.bits.update(bits)
                self._note_all(value)
            case If(condition, then, otherwise):
                self._note_all(condition, *then.instructions, *otherwise.instructions)
            case Loop(condition, body):
                self._note_all(condition, *body.instructions)

    def _note_all(self, value: Bits, *instructions: Instruction) -> None:
        self.bits.update(map(int, value._names))
        for instruction in instructions:
            self.note(instruction)
