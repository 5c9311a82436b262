"""What every reader fills: a program under construction, kept within the limits."""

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
    """Why something cannot be read. The reader that catches it adds the place and raises an `InputError`."""


def refuse_over(limit: limits.Limit, amount: int, subject: str) -> None:
    if amount > limit.value:
        raise RefusalError(f"{subject} is {limit.complaint()}")


@contextmanager
def reading() -> Iterator[None]:
    """Surrounds a reader's work. The cycle collector is paused, since rescanning the new gates doubles the time."""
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
    """How far a builder had got."""

    position: int
    length: int
    size: int


class ProgramBuilder:
    def __init__(self) -> None:
        self.block = Block()
        self.bit_names: list[str] = []
        self._name_uses: dict[str, int] = {}
        self.length = 0
        """Operations as the user counts them."""
        self.size = 0
        """Instructions in all blocks."""
        self.most = limits.GATES.value
        self.warnings: list[str] = []

    def count(self, size: int, length: int) -> None:
        self.size += size
        self.length += length
        if self.size > self.most or self.length > self.most:
            raise RefusalError(f"the circuit is {limits.GATES.complaint()}")

    def add(self, instructions: Sequence[Instruction], origin: int, length: int = 1) -> None:
        self.count(len(instructions), length)
        self.block.instructions += instructions
        self.block.origins += [origin] * len(instructions)

    def new_bits(self, names: Iterable[str]) -> range:
        start = len(self.bit_names)
        for name in names:  # Two circuits' bits are matched by name, so each must have its own.
            uses = self._name_uses[name] = self._name_uses.get(name, 0) + 1
            self.bit_names.append(name if uses == 1 else f"{name}#{uses}")
        refuse_over(limits.QUBITS, len(self.bit_names), "the number of classical bits")
        return range(start, len(self.bit_names))

    @contextmanager
    def nested(self) -> Iterator[Block]:
        """Collects what is added meanwhile in a block of its own."""
        outer, self.block = self.block, Block()
        try:
            yield self.block
        finally:
            self.block = outer

    def splice(self, block: Block) -> None:
        """Appends a block from `nested`, which is counted already."""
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
    """Whether they have a matrix: gates only, and no parameters."""
    return all(
        isinstance(gate, Gate) and not (isinstance(gate.operator, Rotations) and gate.operator.parameters)
        for gate in instructions
    )


def only_gates(instructions: Sequence[Instruction], verb: str) -> Sequence[Gate]:
    if not set(map(type, instructions)) <= {Gate}:
        raise RefusalError(f"a measurement, reset or classical control cannot be {verb}")
    return instructions  # type: ignore[return-value]
