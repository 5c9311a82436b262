"""Unrolls the loops whose number of rounds no measurement affects."""

from __future__ import annotations

from dataclasses import replace

from pytest_autoq import limits
from pytest_autoq.budget import Budget
from pytest_autoq.circuits.model import Assign, Block, If, Instruction, Loop, Measure, Program
from pytest_autoq.logic.bits import Bits
from pytest_autoq.logic.netlist import FALSE, TRUE, Netlist, Word

_Literals = dict[int, int]
"""This maps each classical bit to its netlist literal. A bit that is missing is 0."""


class _UnboundedError(Exception):
    """Signals that a loop cannot be unrolled: it depends on a measurement, never ends, or passes the limit on gates."""


def unrolled(program: Program, budget: Budget) -> Program:
    """Returns the program with its loops unrolled, or unchanged if it has none or if any of them must stay."""
    if not has_loop(program.body):
        return program
    budget.begin("unrolling the loops")
    body = Block()
    try:
        _Unrolling(budget).run(program.body, {}, body)
    except _UnboundedError:
        return program
    return replace(program, body=body)


def has_loop(block: Block) -> bool:
    kinds = set(map(type, block.instructions))
    return Loop in kinds or (If in kinds and any(map(is_or_has_loop, block.instructions)))


def is_or_has_loop(instruction: Instruction) -> bool:
    if isinstance(instruction, If):
        return has_loop(instruction.then) or has_loop(instruction.otherwise)
    return isinstance(instruction, Loop)


class _Unrolling:
    """Copies blocks with their loops unrolled. It tracks the classical bits in a netlist to decide each condition."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._netlist = Netlist(budget)
        self._outcomes = 0
        self._room = limits.GATES.value

    def run(self, block: Block, bits: _Literals, into: Block) -> None:
        self._budget.spend(1 + len(block.instructions))
        self._room -= 1 + len(block.instructions)
        if self._room < 0:
            raise _UnboundedError
        for instruction, origin in zip(block.instructions, block.origins, strict=True):
            kept: Instruction | None = instruction
            match instruction:
                case Measure(bit=bit):
                    self._outcomes += 1
                    bits[bit] = self._netlist.input(self._outcomes)
                case Assign(targets, value):
                    word = [FALSE] * len(targets) + self._literals(value, bits)
                    bits.update(zip(targets, word[-len(targets) :], strict=True))
                case If():
                    kept = self._branch(instruction, bits, into)
                case Loop():
                    kept = None
                    self._repeat(instruction, bits, into)
            if kept is not None:
                into.instructions.append(kept)
                into.origins.append(origin)

    def _literals(self, value: Bits, bits: _Literals) -> Word:
        return self._netlist.lower(value, lambda name: [bits.get(int(name), FALSE)])

    def _branch(self, choice: If, bits: _Literals, into: Block) -> If | None:
        (test,) = self._literals(choice.condition, bits)
        if test in (FALSE, TRUE):
            self.run(choice.then if test else choice.otherwise, bits, into)
            return None
        kept, if_true = If(choice.condition, Block(), Block()), dict(bits)
        self.run(choice.then, if_true, kept.then)
        self.run(choice.otherwise, bits, kept.otherwise)
        self._budget.spend(len(if_true))
        for bit in if_true.keys() | bits.keys():
            bits[bit] = self._netlist.ite(test, if_true.get(bit, FALSE), bits.get(bit, FALSE))
        return kept

    def _repeat(self, loop: Loop, bits: _Literals, into: Block) -> None:
        if not loop.tests_first:
            self.run(loop.body, bits, into)
        # Known values that come back show a cycle. They are looked for at doubling distances (Brent, 1980).
        rounds, remembered = 0, None
        while (test := self._literals(loop.condition, bits)[0]) != FALSE:
            self._budget.spend(len(bits))
            known = {bit: literal for bit, literal in bits.items() if literal in (FALSE, TRUE)}
            if test != TRUE or known == remembered:
                raise _UnboundedError
            rounds += 1
            remembered = known if rounds.bit_count() == 1 else remembered
            self.run(loop.body, bits, into)
