"""Matches the classical bits of two circuits, and defers the measurements that cannot be set aside."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, cast

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.deferral import Deferral
from pytest_autoq.circuits.model import Assign, Block, If, Loop, Measure, Program, classical_bit
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate, X

_ORDINALS = ("first", "second")


class Readout(NamedTuple):
    """The classical side of one circuit."""

    program: Program
    """Without its final measurements."""
    final: Mapping[int, Measure]
    """By bit."""
    position_of: Sequence[int]
    """The position, as the first circuit numbers its outputs, of what each qubit holds in the end."""

    def position(self, bit: int) -> int:
        return self.position_of[self.final[bit].qubit]

    def measured_earlier(self) -> set[int]:
        """The positions of the qubits that are measured before the end."""
        steps = self.program.body.instructions if self.final else ()
        qubits = {step.qubit for step in steps if type(step) is Measure}
        return {position for qubit, position in enumerate(self.position_of) if qubit in qubits}

    def describe(self, bit: int) -> str:
        return f"{self.program.qubit_names[self.final[bit].qubit]} into {self.program.bit_names[bit]}"


def is_unitary(block: Block) -> bool:
    return set(map(type, block.instructions)) <= {Gate}


def paired_bits(first: Readout, second: Readout) -> list[tuple[int, int]]:
    """The bits that both circuits write. Those that only one writes on its way are its own business."""
    sides = (first, second)
    written = [sorted({*side.final, *_written(side.program, side.program.body)}) for side in sides]
    named = [{side.program.bit_names[bit]: bit for bit in bits} for side, bits in zip(sides, written, strict=True)]
    pairs = [(bit, named[1][name]) for name, bit in named[0].items() if name in named[1]]
    if all(names.keys().isdisjoint(other.program.bit_names) for names, other in zip(named, sides[::-1], strict=True)):
        # Cirq's keys have no order of their own.
        has_keys = any(side.program.cirq_qubits is not None for side in sides)
        by_position = [sorted(side.final, key=side.position) for side in sides]
        same_qubits = [*map(first.position, by_position[0])] == [*map(second.position, by_position[1])]
        same_count = len(written[0]) == len(written[1])
        if same_qubits and first.final and (has_keys or not same_count):
            pairs = list(zip(*by_position, strict=True))
        elif same_count:
            pairs = list(zip(*written, strict=True))
    for index, side in enumerate(sides):
        paired = {pair[index] for pair in pairs}
        if unpaired := [bit for bit in side.final if bit not in paired]:
            raise InputError(
                f"the final measurements do not match: the {_ORDINALS[index]} circuit measures "
                f"{side.describe(unpaired[0])}, and the {_ORDINALS[1 - index]} has no such measurement. "
                "Measure the same qubits in both, or in neither"
            )
    return pairs


def mismatch(first: Readout, second: Readout, pair: tuple[int, int]) -> InputError:
    return InputError(
        f"the final measurements do not match: the first circuit measures {first.describe(pair[0])}, and the second "
        f"{second.describe(pair[1])}. If the second moves its qubits, say how with permutation=[...], or compare the "
        'measured bits alone with up_to="measurement"'
    )


def _written(program: Program, block: Block) -> Iterator[int]:
    if is_unitary(block):
        return
    for instruction, origin in zip(block.instructions, block.origins, strict=True):
        match instruction:
            case Measure(_, bit):
                yield bit
            case Assign(bits, _):
                yield from bits
            case If(_, then, otherwise):
                yield from _written(program, then)
                yield from _written(program, otherwise)
            case Loop():
                raise InputError(
                    f"{program.locate(origin)}: circuits with a loop that depends on measurements cannot be compared. "
                    "Compare the bodies of the loops, or check each circuit with assert_triple and invariants="
                )


class Deferred(NamedTuple):
    gates: Sequence[Gate]
    origins: Sequence[int]
    outputs: Sequence[int] = ()
    """The wire that holds each compared bit."""
    others: Sequence[int] = ()
    """The other wires that were added."""


def deferred(side: Readout, compared: Sequence[int], budget: Budget) -> Deferred:
    """The circuit as gates alone. A final measurement is made only if its bit is in `compared`."""
    program = side.program
    if not compared and is_unitary(program.body):
        return Deferred(cast("list[Gate]", program.body.instructions), program.body.origins)
    wires = program.num_qubits + len(program.ancillas)
    deferral = Deferral(wires, budget)
    deferral.run(program.body)
    last = list(program.body.origins[-1:]) or [-1]
    outputs: dict[int, None] = {}
    for bit in compared:
        if bit in side.final:
            deferral.run(Block([side.final[bit]], last))
        (signal,) = deferral.signals(classical_bit(bit))
        kind, wire, _ = deferral.netlist.nodes[signal >> 1]
        if kind != "input" or signal & 1 or wire in outputs:
            wire = deferral.wires
            deferral.wires += 1
            deferral.run(Block([If(classical_bit(bit), Block([Gate(X, (wire,))], last), Block())], last))
        outputs[wire] = None
    others = [wire for wire in range(wires, deferral.wires) if wire not in outputs]
    return Deferred(deferral.gates, deferral.origins, list(outputs), others)
