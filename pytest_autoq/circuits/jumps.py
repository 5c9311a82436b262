"""Rewrites loops whose `break` or `continue` depends on measurements, using two flag bits in place of the jumps."""

from __future__ import annotations

from collections.abc import Sequence

from pytest_autoq.circuits.building import ProgramBuilder
from pytest_autoq.circuits.model import Assign, Block, If, Instruction, Loop, classical_bit
from pytest_autoq.logic.bits import Bits, constant


class Jumps:
    """Collects the jumps of one loop. A jump sets flags, and whatever follows it runs only while they are clear."""

    def __init__(self, builder: ProgramBuilder, origin: int) -> None:
        self._builder = builder
        self._origin = origin
        self._jumps: list[Assign] = []
        self._skipping = self._left = -1

    @property
    def used(self) -> bool:
        return bool(self._jumps)

    def add(self, *, leaves: bool) -> None:
        """Adds a jump to the builder's current block: a `break` if `leaves` is true, and otherwise a `continue`."""
        if not self._jumps:
            self._skipping, self._left = self._builder.new_bits(["(continue)", "(break)"])
        flags = (self._skipping, self._left) if leaves else (self._skipping,)
        self._jumps.append(Assign(flags, constant(-1, len(flags))))
        self._builder.add(self._jumps[-1:], self._origin, 0)

    def finish_unrolled(self, rounds: Sequence[Block]) -> None:
        """Adds the rounds of an unrolled loop to the builder. Each runs only if no earlier one hit a `break`."""
        if not self._jumps:
            for block in rounds:
                self._builder.splice(block)
            return
        guarded = [If(~classical_bit(self._left), self._round(block), Block()) for block in rounds]
        self._builder.add([self._clear(self._skipping, self._left), *guarded], self._origin, 0)

    def finish_while(self, condition: Bits | None, body: Block) -> None:
        """Adds a `while` loop to the builder. A `condition` of None always holds."""
        loop: list[Instruction]
        if condition is None and (until := self._final_break(body)) is not None:
            loop = [Loop(~until, Block(body.instructions[:-1], body.origins[:-1]), tests_first=False)]
        elif self._jumps:
            staying = ~classical_bit(self._left)
            goes_on = staying if condition is None else staying & condition
            loop = [self._clear(self._skipping, self._left), Loop(goes_on, self._round(body), tests_first=True)]
        else:
            loop = [Loop(constant(1) if condition is None else condition, body, tests_first=True)]
        self._builder.add(loop, self._origin, 0)

    def _final_break(self, body: Block) -> Bits | None:
        """Returns the condition if the loop's only jump is a closing `if (condition) break;`, and otherwise None."""
        last = body.instructions[-1] if len(self._jumps) == 1 and self._left in self._jumps[0].bits else None
        if isinstance(last, If) and last.then.instructions == self._jumps and not last.otherwise.instructions:
            return last.condition
        return None

    @staticmethod
    def _clear(*flags: int) -> Assign:
        return Assign(flags, constant(0, len(flags)))

    def _round(self, body: Block) -> Block:
        guarded, _ = self._guarded(body)
        return Block([self._clear(self._skipping), *guarded.instructions], [self._origin, *guarded.origins])

    def _guarded(self, block: Block) -> tuple[Block, bool]:
        """Returns the block with everything after a possible jump made conditional, and whether it may jump."""
        whole = current = Block()
        jumps = after_jump = False
        for instruction, origin in zip(block.instructions, block.origins, strict=True):
            if after_jump:
                current = Block()
                whole.instructions.append(If(~classical_bit(self._skipping), current, Block()))
                whole.origins.append(origin)
            after_jump = isinstance(instruction, Assign) and self._skipping in instruction.bits
            if isinstance(instruction, If):
                (then, first), (otherwise, second) = map(self._guarded, (instruction.then, instruction.otherwise))
                instruction, after_jump = If(instruction.condition, then, otherwise), first or second
            jumps |= after_jump
            current.instructions.append(instruction)
            current.origins.append(origin)
        return whole, jumps
