"""Flags a proof that leaves out a measured bit which tells something about the input."""

from __future__ import annotations

import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

from pytest_autoq.automata.evolution import GateList, evolve
from pytest_autoq.automata.forest import Forest
from pytest_autoq.automata.geometry import raised
from pytest_autoq.automata.levels import Levels
from pytest_autoq.automata.twins import Twins
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.operators import Gate
from pytest_autoq.verify.equivalence import parameters
from pytest_autoq.verify.equivalence.automaton import all_inputs
from pytest_autoq.verify.equivalence.claim import FLOAT_NOISE, Claim
from pytest_autoq.verify.equivalence.outputs import worst
from pytest_autoq.verify.equivalence.pairing import Pairing
from pytest_autoq.verify.equivalence.readout import ORDINALS, entry_for
from pytest_autoq.verify.equivalence.simulator import wires_in
from pytest_autoq.verify.report import listed

_LEAST_WORK = 2_000_000


def warnings(pairing: Pairing, budget: Budget) -> Iterator[str]:
    """For a claim that is proved. The verdict stands however long this would take."""
    for index, bits in enumerate(pairing.uncompared):
        if not bits or _is_pure(pairing, 1 - index):
            continue
        budget.begin("looking at the measured bits that are not compared")
        names, tell = list(dict.fromkeys(bits.values())), "may tell"
        with suppress(UndecidedError, ArithmeticError, ValueError), budget.attempt(_LEAST_WORK + 5 * budget.spent):
            draw = random.Random(0)
            claim = parameters.bound(pairing.claim, {name: draw.uniform(0.1, 1) for name in pairing.parameters})
            names, tell = _telling(claim, (claim.first, claim.second)[index], bits, budget), "tells"
        if names:
            entries = [entry_for(pairing.programs[index], name) for name in names[:8]]
            yield (
                f"What the {ORDINALS[index]} circuit measures into {listed(names)} {tell} something about the input, "
                f"and the {ORDINALS[1 - index]} has no such bit to compare it with. Give the bits the same names in "
                f"both circuits, or pass ignore_bits={entries!r} if they are scratch."
            )


def _is_pure(pairing: Pairing, index: int) -> bool:
    """A circuit that discards nothing keeps superpositions, so its equal learns no more than the compared bits tell."""
    claim = pairing.claim
    discards_qubits = claim.ignored & (1 << len(pairing.names)) - 1
    return claim.takes_superpositions and not discards_qubits and not pairing.hidden[index]


def _telling(claim: Claim, gates: Sequence[Gate], bits: Mapping[int, str], budget: Budget) -> list[str]:
    """The bits whose chances depend on the input: each that does so alone, or else all if they do together."""
    inputs = all_inputs(claim, [gates, []], budget)
    levels = Levels(inputs.forest, inputs.edge, inputs.forest.variables)
    evolve(levels, GateList(gates))
    source = Forest(levels.variables, inputs.forest.arithmetic, budget)
    edge, wires = levels.exported(source), range(claim.width)
    if not source.arithmetic.exact:
        edge = source.multiply(edge, raised(source, source.squared_lengths(edge, wires), -0.5))
    twins = Twins(source, inputs.spectators if claim.takes_superpositions else ())
    forest, compared = twins.forest, list(wires_in(claim.measured))
    traced = [wire for wire in wires if wire not in bits and wire not in compared]
    effects = twins.outer_product(edge, edge, traced)
    # The chances of the outcomes over all inputs together.
    mean = source.summed(source.squared_lengths(edge, traced), inputs.spectators)
    if not source.arithmetic.exact:
        mean = source.multiply(mean, raised(source, source.summed(mean, [*bits, *compared]), -1))
    means = twins.ket(mean)

    def tells(own: Collection[int]) -> bool:
        return varies(own, ()) or bool(compared and varies(own, compared))

    def varies(own: Collection[int], given: Collection[int]) -> bool:
        """Whether the chances of some wires, given the values of others, differ from their mean."""
        others = [wire for wire in (*bits, *compared) if wire not in own and wire not in given]
        effect, usual = forest.summed(effects, others), forest.summed(means, others)
        mine = forest.multiply(effect, forest.summed(usual, own))
        difference = forest.subtract(mine, forest.multiply(forest.summed(effect, own), usual))
        if forest.arithmetic.exact:
            return bool(difference[1])
        if difference[1]:
            difference = forest.multiply(difference, raised(forest, forest.summed(usual, own), -1))
            difference = forest.summed(raised(forest, difference, 1), [*own, *given])
        return worst(forest, difference, [])[1] > claim.atol + FLOAT_NOISE

    if not tells(bits):
        return []
    return list(dict.fromkeys([name for wire, name in bits.items() if tells([wire])] or bits.values()))
