"""Turns measurement, reset and classical control into unitary gates on extra wires.

A measurement copies its qubit onto a fresh record wire, which is only ever used as a control afterwards. Each value
of the record wires is then one branch of the program, and its squared length is that branch's probability.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple, cast

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.model import Assign, Block, If, Measure, Program, Reset
from pytest_autoq.circuits.oracles import Oracle
from pytest_autoq.logic.bits import Bits
from pytest_autoq.logic.netlist import FALSE, TRUE, Netlist, Word
from pytest_autoq.operators import Gate, X


class Record(NamedTuple):
    """A wire that starts as 0 and takes the outcome of measuring `qubit`, where the literal `guard` is true."""

    wire: int
    qubit: int
    bit: int | None
    """None for a reset."""
    guard: int
    origin: int

    def name_in(self, program: Program) -> str:
        if self.bit is not None:
            return program.bit_names[self.bit]
        return f"reset of {program.qubit_names[self.qubit] if self.qubit < program.num_qubits else 'an ancilla'}"


class Deferral:
    """Feed it blocks without loops. Literals are those of `netlist`, whose inputs are the record wires."""

    def __init__(self, wires: int, budget: Budget, bits: Mapping[int, int] | None = None) -> None:
        self.wires = wires
        self.gates: list[Gate] = []
        self.origins: list[int] = []
        self.records: list[Record] = []
        self.scratch: list[int] = []
        """Wires on which conditions are computed. They start and end as 0."""
        self.netlist = Netlist(budget)
        self.bits: dict[int, int] = dict(bits or {})
        """The literal of each classical bit; any other bit is 0."""
        self._budget = budget

    def literals(self, value: Bits) -> Word:
        """The present value of an expression on classical bits."""
        return self.netlist.lower(value, lambda name: [self.bits.get(int(name), FALSE)])

    def run(self, block: Block, guard: int = TRUE) -> None:
        """Adds a block that runs only where the literal `guard` is true."""
        if guard == FALSE:
            return
        start = 0
        for kind, group in groupby(block.instructions, type):
            instructions = list(group)
            origins = block.origins[start : start + len(instructions)]
            start += len(instructions)
            if kind is Gate:
                self._add(cast("list[Gate]", instructions), origins, guard)
                continue
            for instruction, origin in zip(instructions, origins, strict=True):
                self._budget.spend(10)
                match instruction:
                    case Measure(qubit, bit):
                        self._set({bit: self._record(qubit, bit, guard, origin)}, guard)
                    case Reset(qubit):
                        self._record(qubit, None, guard, origin)
                    case Assign(bits, value):
                        word = ([FALSE] * len(bits) + self.literals(value))[-len(bits) :]
                        self._set(dict(zip(bits, word, strict=True)), guard)
                    case If(condition, then, otherwise):
                        (test,) = self.literals(condition)
                        self.run(then, self.netlist.and_(guard, test))
                        self.run(otherwise, self.netlist.and_(guard, test ^ 1))
                    case _:
                        raise AssertionError("a loop cannot be deferred")

    def _set(self, literals: Mapping[int, int], guard: int) -> None:
        for bit, literal in literals.items():
            self.bits[bit] = self.netlist.ite(guard, literal, self.bits.get(bit, FALSE))

    def _record(self, qubit: int, bit: int | None, guard: int, origin: int) -> int:
        wire = self.wires
        self.wires += 1
        self.records.append(Record(wire, qubit, bit, guard, origin))
        self._add([Gate(X, (wire,), ((qubit, 1),))], [origin], guard)
        if bit is None:
            self._add([Gate(X, (qubit,), ((wire, 1),))], [origin], TRUE)
        return self.netlist.input(wire)

    def _add(self, gates: list[Gate], origins: list[int], guard: int) -> None:
        if guard == TRUE:
            self.gates += gates
            self.origins += origins
            return
        oracle = Oracle(self.netlist, self._scratch_wires(), self._budget)
        if (controls := oracle.controls(guard)) is not None:
            self._budget.spend(len(gates))
            computing = oracle.gates
            self.gates += [*computing, *[Gate(g.operator, g.targets, controls + g.controls) for g in gates]]
            self.gates += reversed(computing)
            self.origins += origins[:1] * len(computing) + origins + origins[-1:] * len(computing)

    def _scratch_wires(self) -> Iterator[int]:
        yield from self.scratch[:]
        while True:
            self.scratch.append(self.wires)
            self.wires += 1
            yield self.scratch[-1]
