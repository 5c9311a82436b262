"""Turns two circuits that measure into gates alone, with a wire for each classical bit that is compared."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, cast

from pytest_autoq.budget import Budget
from pytest_autoq.circuits.deferral import Deferral, Record
from pytest_autoq.circuits.model import Block, If, classical_bit
from pytest_autoq.logic.netlist import FALSE, TRUE, Netlist
from pytest_autoq.operators import Gate, X
from pytest_autoq.verify.equivalence.readout import Readout, is_unitary


class Deferred(NamedTuple):
    """This is one circuit with its measurements deferred, so that each outcome is held by a wire of its own."""

    gates: Sequence[Gate]
    origins: Sequence[int]
    outputs: Sequence[int] = ()
    """These wires hold the compared bits, in order."""
    others: Sequence[int] = ()
    """These are the other wires that were added."""
    records: Mapping[int, Record] = {}
    """These are the wires among `others` that hold an outcome."""
    is_measured: bool = False
    """It is true if a compared bit depends on an outcome."""
    literals: Mapping[int, int] = {}
    """This gives the last value of each bit, as a literal of `netlist`."""
    netlist: Netlist | None = None

    def sources(self, bits: Iterable[int]) -> dict[int, int]:
        """Returns the wires of the outcomes that these bits are computed from, each with the first such bit."""
        found: dict[int, int] = {}
        seen = {FALSE >> 1}
        for bit in bits:
            pending = [self.literals.get(bit, FALSE) >> 1]
            while pending:
                if (node := pending.pop()) not in seen and self.netlist is not None:
                    seen.add(node)
                    kind, first, second = self.netlist.nodes[node]
                    if kind == "input":
                        found[first] = bit
                    else:
                        pending += (first >> 1, second >> 1)
        return found


def defer(
    sides: Sequence[Readout], pairs: Sequence[tuple[int, int]], budget: Budget
) -> tuple[list[tuple[int, int]], list[Deferred]]:
    """Returns the pairs of bits that need a wire, and each circuit with its measurements deferred.

    A final measurement is made only if its bit is in `pairs`. A pair that is the same constant in both circuits needs
    no wire.
    """
    if not pairs and all(is_unitary(side.program.body) for side in sides):
        bodies = [side.program.body for side in sides]
        return [], [Deferred(cast("list[Gate]", body.instructions), body.origins) for body in bodies]
    deferrals = [_run(side, [pair[index] for pair in pairs], budget) for index, side in enumerate(sides)]

    def needs_a_wire(pair: tuple[int, int]) -> bool:
        first, second = (each.bits.get(bit, FALSE) for each, bit in zip(deferrals, pair, strict=True))
        return first != second or first not in (FALSE, TRUE)

    kept = list(filter(needs_a_wire, pairs))
    return kept, [_with_outputs(side, deferrals[i], [pair[i] for pair in kept]) for i, side in enumerate(sides)]


def _last_origin(side: Readout) -> list[int]:
    return side.program.body.origins[-1:] or [-1]


def _run(side: Readout, compared: Sequence[int], budget: Budget) -> Deferral:
    deferral = Deferral(side.program.num_qubits + len(side.program.ancillas), budget)
    deferral.run(side.program.body)
    for bit in compared:
        if (measure := side.final.get(bit) or side.of_garbage.get(bit)) is not None:
            steps = side.finishing(measure)
            deferral.run(Block(steps, _last_origin(side) * len(steps)))
    return deferral


def _with_outputs(side: Readout, deferral: Deferral, compared: Sequence[int]) -> Deferred:
    literals = [deferral.bits.get(bit, FALSE) for bit in compared]
    outputs: dict[int, None] = {}
    for bit, literal in zip(compared, literals, strict=True):
        kind, wire, _ = deferral.netlist.nodes[literal >> 1]
        if kind != "input" or literal & 1 or wire in outputs:
            wire, last = deferral.wires, _last_origin(side)
            deferral.wires += 1
            deferral.run(Block([If(classical_bit(bit), Block([Gate(X, (wire,))], last), Block())], last))
        outputs[wire] = None
    added = range(side.program.num_qubits + len(side.program.ancillas), deferral.wires)
    others = [wire for wire in added if wire not in outputs]
    records = {record.wire: record for record in deferral.records if record.wire not in outputs}
    is_measured = any(literal not in (FALSE, TRUE) for literal in literals)
    return Deferred(
        deferral.gates, deferral.origins, list(outputs), others, records, is_measured, deferral.bits, deferral.netlist
    )
