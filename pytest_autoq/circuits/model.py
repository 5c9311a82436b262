"""Defines `Program` and its instructions: a circuit as the checks see it, whichever framework it came from."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pytest_autoq.logic.bits import Bits, bits
from pytest_autoq.operators import Gate


def classical_bit(index: int) -> Bits:
    """Returns an expression for the current value of a classical bit, for conditions. Every bit starts as 0."""
    return bits(str(index), 1)


def local_name(name: str) -> str:
    """Returns the name for a bit of a variable that is declared inside a block, which marks it as not an output."""
    return f"(local {name})"


class Measure(NamedTuple):
    """Measures `qubit` in the computational basis, and writes the outcome to the classical bit `bit`."""

    qubit: int
    bit: int


@dataclass(frozen=True)
class Reset:
    """Puts `qubit` into |0⟩, whatever its state was."""

    qubit: int


@dataclass(frozen=True, eq=False)
class Assign:
    """Sets classical bits, all at once. The first of `bits` takes the most significant bit of `value`."""

    bits: tuple[int, ...]
    value: Bits


@dataclass(frozen=True, eq=False)
class If:
    """Runs `then` if the one-bit `condition` is 1, and `otherwise` if it is 0."""

    condition: Bits
    then: Block
    otherwise: Block


@dataclass(frozen=True, eq=False)
class Loop:
    """Repeats `body` while `condition` is 1. With `tests_first` false, the body runs once before the first test."""

    condition: Bits
    body: Block
    tests_first: bool


Instruction = Gate | Measure | Reset | Assign | If | Loop


@dataclass(eq=False)
class Block:
    """Holds instructions in order, each with its origin: a number that `Program.locate` turns into a location."""

    instructions: list[Instruction] = field(default_factory=list)
    origins: list[int] = field(default_factory=list)


class Layout(NamedTuple):
    """Records where a transpiler put the qubits: logical qubit i enters at `initial[i]` and leaves at `final[i]`.

    Both list every qubit of the circuit. The first `logical` entries are the source's, and the rest are added ancillas.
    """

    logical: int
    initial: tuple[int, ...]
    final: tuple[int, ...]


class OtherReading(NamedTuple):
    """Describes what a file means by the OpenQASM 3 specification, where that is not what it means to Qiskit."""

    warning: str
    """This is attached to a result that the other reading would change."""
    only_global_phase: bool
    """This is true if the readings differ only by a phase of the whole circuit, or of each measurement branch."""
    read: Callable[[], Program]
    """Returns the program under the other reading, with its qubits in the same order. It opens no file."""


@dataclass(frozen=True, eq=False)
class Program:
    """Holds a circuit's instructions and the names of its wires. Instructions refer to qubits and bits by position."""

    body: Block
    qubit_names: Sequence[str]
    bit_names: Sequence[str]
    """This names every output bit, written or not. A name that begins with "(" marks a bit that is not an output."""
    locate: Callable[[int], str]
    """Turns an origin into words, such as "adder.qasm:12" or "moment 3"."""
    length: int
    """This counts operations as the user does: a standard gate is one, even if it takes several instructions."""
    ancillas: tuple[Literal["clean", "borrowed"], ...] = ()
    """Decompositions asked for these work qubits, numbered after the user's. They must come back as they were."""
    cirq_qubits: tuple[Hashable, ...] | None = None
    layout: Layout | None = None
    order_chosen: bool = False
    """This is true if the user gave the order of `cirq_qubits`."""
    warnings: tuple[str, ...] = ()
    """These sentences say what the reader found suspect. Every result about this circuit carries them."""
    other_reading: OtherReading | None = None
    variable_bits: frozenset[int] = frozenset()
    """These bits hold Qiskit's classical variables, and are compared only with bits of the same name."""

    @property
    def num_qubits(self) -> int:
        return len(self.qubit_names)
