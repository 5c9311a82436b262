"""A circuit as the checks see it, whichever framework it came from."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pytest_autoq.logic.bits import Bits, bits
from pytest_autoq.operators import Gate


def classical_bit(index: int) -> Bits:
    """The current value of a classical bit, for conditions. Every bit starts as 0."""
    return bits(str(index), 1)


def local_name(name: str) -> str:
    """For a bit of a variable that is declared in a block, and so is no output."""
    return f"(local {name})"


class Measure(NamedTuple):
    qubit: int
    bit: int


@dataclass(frozen=True)
class Reset:
    qubit: int


@dataclass(frozen=True, eq=False)
class Assign:
    """Sets classical bits, all at once. The first of `bits` takes the most significant bit of `value`."""

    bits: tuple[int, ...]
    value: Bits


@dataclass(frozen=True, eq=False)
class If:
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
    """Instructions in order. Beside each is a number from which `Program.locate` tells where it was written."""

    instructions: list[Instruction] = field(default_factory=list)
    origins: list[int] = field(default_factory=list)


class Layout(NamedTuple):
    """Where a transpiler put things: logical qubit i enters at `initial[i]` and leaves at `final[i]`.

    Both list every qubit of the circuit. The first `logical` entries are the source's, the rest added ancillas.
    """

    logical: int
    initial: tuple[int, ...]
    final: tuple[int, ...]


class OtherReading(NamedTuple):
    """What a file means by the OpenQASM 3 specification, where that is not what it means to Qiskit."""

    warning: str
    """For a result that the other reading would change."""
    only_global_phase: bool
    """Whether the two differ by no more than a phase of the whole circuit, or of each measurement branch."""
    read: Callable[[], Program]
    """The program under the other reading, with its qubits in the same order. It opens no file."""


@dataclass(frozen=True, eq=False)
class Program:
    body: Block
    qubit_names: Sequence[str]
    bit_names: Sequence[str]
    """Every output is here, written or not. A name that begins with "(" is of a bit that no output holds."""
    locate: Callable[[int], str]
    """An origin in words, such as "adder.qasm:12" or "moment 3"."""
    length: int
    """The number of operations as the user counts them: one for each standard gate, even if it takes several."""
    ancillas: tuple[Literal["clean", "borrowed"], ...] = ()
    """Work qubits that decompositions asked for, numbered after the user's. They must come back as they were."""
    cirq_qubits: tuple[Hashable, ...] | None = None
    layout: Layout | None = None
    order_chosen: bool = False
    """Whether `cirq_qubits` is a list that the user gave."""
    warnings: tuple[str, ...] = ()
    """What the reader found suspect, as whole sentences. Every result about this circuit carries them."""
    other_reading: OtherReading | None = None
    variable_bits: frozenset[int] = frozenset()
    """The bits of Qiskit's variables, which are compared only with bits of the same name."""

    @property
    def num_qubits(self) -> int:
        return len(self.qubit_names)
