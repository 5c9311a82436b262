"""Provides the builder that every reader fills with instructions, and which keeps a program within the limits."""

from __future__ import annotations

import gc
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from pytest_autoq import limits
from pytest_autoq.circuits.model import Block, Instruction
from pytest_autoq.errors import InputError
from pytest_autoq.operators import Gate, Rotations


class RefusalError(Exception):
    """Says why something cannot be read. The reader that catches it adds the location and raises an `InputError`."""


def refuse_over(limit: limits.Limit, amount: int, subject: str) -> None:
    """Raises a `RefusalError` about `subject` if `amount` exceeds the limit."""
    if amount > limit.value:
        raise RefusalError(f"{subject} is {limit.complaint()}")


def counted(count: int, noun: str) -> str:
    """Writes a count with its noun for a message, as in "1 qubit" or "2 qubits"."""
    return f"{count} {noun}{'s' * (count != 1)}"


@contextmanager
def reading() -> Iterator[None]:
    """Wraps a reader's work, and turns a `RecursionError` into an `InputError`.

    The cycle collector is paused meanwhile, since rescanning the new gates doubles the time.
    """
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    except RecursionError:  # Kinds of nesting that are each within the limit can add up.
        raise InputError(
            "the circuit is nested more deeply than Python's recursion limit allows; flatten it, or raise that limit "
            "with sys.setrecursionlimit"
        ) from None
    finally:
        if collecting:
            gc.enable()


class Mark(NamedTuple):
    """Records how far a builder had got, so that what is added later can be repeated or taken back."""

    position: int
    length: int
    size: int


class ProgramBuilder:
    """Collects the instructions, classical bits and warnings of a program while it is being read."""

    def __init__(self) -> None:
        self.block = Block()
        self.bit_names: list[str] = []
        self._name_uses: dict[str, int] = {}
        self.length = 0
        """This counts operations as the user does, and becomes `Program.length`."""
        self.size = 0
        """This counts the instructions in all blocks."""
        self.most = limits.GATES.value
        self.warnings: list[str] = []

    def count(self, size: int, length: int) -> None:
        """Adds to `size` and `length`, and refuses the circuit if either passes the limit on gates."""
        self.size += size
        self.length += length
        if self.size > self.most or self.length > self.most:
            raise RefusalError(f"the circuit is {limits.GATES.complaint()}")

    def add(self, instructions: Sequence[Instruction], origin: int, length: int = 1) -> None:
        """Appends instructions that were written at `origin`, and which the user counts as `length` operations."""
        self.count(len(instructions), length)
        self.block.instructions += instructions
        self.block.origins += [origin] * len(instructions)

    def new_bits(self, names: Iterable[str]) -> range:
        """Allocates a classical bit for each name, and returns their indices. A repeated name gets a suffix."""
        start = len(self.bit_names)
        for name in names:  # Two circuits' bits are matched by name, so each must have its own.
            uses = self._name_uses[name] = self._name_uses.get(name, 0) + 1
            self.bit_names.append(name if uses == 1 else f"{name}#{uses}")
        refuse_over(limits.QUBITS, len(self.bit_names), "the number of classical bits")
        return range(start, len(self.bit_names))

    @contextmanager
    def nested(self) -> Iterator[Block]:
        """Yields a new block, which collects whatever is added inside the `with` statement."""
        outer, self.block = self.block, Block()
        try:
            yield self.block
        finally:
            self.block = outer

    def splice(self, block: Block) -> None:
        """Appends the instructions of a block from `nested`, without counting them again."""
        self.block.instructions += block.instructions
        self.block.origins += block.origins

    def mark(self) -> Mark:
        return Mark(len(self.block.instructions), self.length, self.size)

    def repeat_since(self, mark: Mark, times: int) -> None:
        """Appends `times` more copies of what was added since `mark`."""
        self.count((self.size - mark.size) * times, (self.length - mark.length) * times)
        if len(self.block.instructions) > mark.position:
            self.block.instructions += self.block.instructions[mark.position :] * times
            self.block.origins += self.block.origins[mark.position :] * times

    def take_since(self, mark: Mark) -> tuple[list[Instruction], int]:
        """Removes what was added since `mark`, and returns it with its length."""
        taken, length = self.block.instructions[mark.position :], self.length - mark.length
        del self.block.instructions[mark.position :], self.block.origins[mark.position :]
        self.length, self.size = mark.length, mark.size
        return taken, length


def are_numeric_gates(instructions: Sequence[Instruction]) -> bool:
    """Tells whether the instructions have a matrix, which means that all are gates and none has free parameters."""
    return all(
        isinstance(gate, Gate) and not (isinstance(gate.operator, Rotations) and gate.operator.parameters)
        for gate in instructions
    )


def only_gates(instructions: Sequence[Instruction], verb: str) -> Sequence[Gate]:
    """Returns the instructions if all are gates, and otherwise refuses, saying that they cannot be `verb`."""
    if not set(map(type, instructions)) <= {Gate}:
        raise RefusalError(f"a measurement, reset or classical control cannot be {verb}")
    return instructions  # type: ignore[return-value]
