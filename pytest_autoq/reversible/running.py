"""Runs a whole circuit as logic, if need be with some wires in the Hadamard basis from its start to its end.

The first H on such a wire makes a variable, as in a path sum. Its last H is moved to the other side of the claim.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain

from gmpy2 import mpq

from pytest_autoq.logic.netlist import FALSE
from pytest_autoq.operators import Gate, H, X
from pytest_autoq.reversible.execution import Execution, NotLogicError
from pytest_autoq.reversible.fanouts import flattened
from pytest_autoq.reversible.graph import Graph
from pytest_autoq.reversible.phases import Phase

_MOST_TURNED_SINGLY = 2


def executed(
    graph: Graph,
    wires: Sequence[int],
    gates: Sequence[Gate],
    records: Collection[int],
    outcome: Callable[[int], int],
    *,
    may_turn: bool,
) -> Execution:
    """Raises `NotLogicError`, with the suspects of every try, if no way of running the gates keeps them logic."""
    turned: dict[int, tuple[int, int]] = {}
    suspects: list[int] = []
    influences: list[Iterator[int]] = []
    is_flat = after_gadgets = False
    while True:
        run = Execution(graph, wires, records, outcome)
        for wire in turned:
            run.wires[wire] = run.turned[wire] = graph.variable()
            run.phase.add(graph.and_(wires[wire], run.wires[wire]), mpq(1))
        skipped, start = {index for ends in turned.values() for index in ends}, list(run.wires)
        kept = [gate for index, gate in enumerate(gates) if index not in skipped] if skipped else gates
        try:
            run.run(kept)
            return run
        except NotLogicError as error:
            suspects[:0], after_gadgets = error.suspects, after_gadgets or run.gadgets > 0
            if error.wires:
                stuck = min(error.wires, key=lambda wire: run.entered.get(wire, len(kept)))
                span, again = (
                    range(run.entered[stuck], run.index),
                    partial(Execution, graph, records=records, outcome=outcome),
                )
                influences[:0] = [_influence(graph, again, start, kept, stuck, span)]
            if not is_flat:
                count, gates, is_flat = len(gates), flattened(gates, records, graph.budget), True
                if len(gates) < count:
                    continue
            ends = _between_hadamards(gates, graph) if may_turn else {}
            more = [wire for wire in error.wires if wire in ends and wire not in turned]
            if not more:
                error.suspects, error.after_gadgets = chain(suspects, *influences), after_gadgets
                raise
            turned = turned | {more[0]: ends[more[0]]} if len(turned) < _MOST_TURNED_SINGLY else ends


def _influence(
    graph: Graph,
    execution: Callable[[list[int]], Execution],
    start: list[int],
    gates: Sequence[Gate],
    wire: int,
    span: range,
) -> Iterator[int]:
    """Yields a literal that is true where the outputs depend on a wire that some gates left in a superposition.

    It runs the circuit again with an unknown bit on that wire.
    """
    unknown = graph.variable()
    run = execution([*start, unknown])
    middle = [gate for gate in gates[span.start : span.stop] if [*gate.qubits] != [wire] or gate.operator is X]
    with suppress(NotLogicError):
        run.run([*gates[: span.start], Gate(X, (wire,), ((len(start), 1),)), *middle, *gates[span.stop :]])
        ends = run.wires[:-1]
        without = graph.substituted(ends, {graph.nodes[unknown >> 1][1]: 0})
        yield graph.all_of([graph.xor(a, b) ^ 1 for a, b in zip(ends, without, strict=True)]) ^ 1


def compared(graph: Graph, run: Execution, wanted: Sequence[int]) -> tuple[list[int], Phase]:
    """Returns the literals that are true where a wire is not as wanted, and the phase that is left if none is.

    A turned wire needs no test. The circuit is injective, so if the other wires are right it takes each value once.
    """
    failures = [FALSE if wire in run.turned else graph.xor(run.wires[wire], each) for wire, each in enumerate(wanted)]
    return failures, run.phase.plus([(graph.and_(run.wires[wire], wanted[wire]), 1) for wire in run.turned])


def _between_hadamards(gates: Sequence[Gate], graph: Graph) -> dict[int, tuple[int, int]]:
    """Returns the wires whose first and last gates are two plain H's, with the indices of those."""
    graph.budget.spend(len(gates))
    ends: dict[int, tuple[int, int]] = {}
    for index, gate in enumerate(gates):
        for wire in gate.qubits:
            ends[wire] = (ends[wire][0] if wire in ends else index, index)
    return {wire: (i, j) for wire, (i, j) in ends.items() if i < j and gates[i] == gates[j] == Gate(H, (wire,))}
