"""Flags a proof that leaves out a measured bit which tells something about the input."""

from __future__ import annotations

import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

from pytest_autoq.automata.apply.evolution import GateList, evolve
from pytest_autoq.automata.diagrams.inner_products import raised
from pytest_autoq.automata.diagrams.levels import Levels
from pytest_autoq.automata.diagrams.primed import PrimedCopy
from pytest_autoq.automata.diagrams.weighted import DecisionDiagram
from pytest_autoq.budget import Budget, UndecidedError
from pytest_autoq.operators import Gate
from pytest_autoq.simulation.product_states import wires_in
from pytest_autoq.tolerances import PROBABILITY_NOISE
from pytest_autoq.verify.equivalence.angles import bound
from pytest_autoq.verify.equivalence.miter import Miter
from pytest_autoq.verify.equivalence.pairing import Pairing
from pytest_autoq.verify.equivalence.readout import ORDINALS, entry_for
from pytest_autoq.verify.provers.miter_automata.outputs import worst
from pytest_autoq.verify.provers.miter_automata.running import all_inputs
from pytest_autoq.verify.wording import listed

_LEAST_WORK = 2_000_000


def warnings(pairing: Pairing, budget: Budget) -> Iterator[str]:
    """Yields the warnings for a miter that is proved. The verdict stands however long this would take."""
    for index, bits in enumerate(pairing.uncompared):
        if not bits or _is_pure(pairing, 1 - index):
            continue
        budget.begin("looking at the measured bits that are not compared")
        names, tell = list(dict.fromkeys(bits.values())), "may tell"
        with suppress(UndecidedError, ArithmeticError, ValueError), budget.attempt(_LEAST_WORK + 5 * budget.spent):
            draw = random.Random(0)
            miter = bound(pairing.miter, {name: draw.uniform(0.1, 1) for name in pairing.miter.parameters})
            names, tell = _telling(miter, (miter.first, miter.second)[index], bits, budget), "tells"
        if names:
            entries = [entry_for(pairing.programs[index], name) for name in names[:8]]
            yield (
                f"What the {ORDINALS[index]} circuit measures into {listed(names)} {tell} something about the input, "
                f"and the {ORDINALS[1 - index]} has no such bit to compare it with. Give the bits the same names in "
                f"both circuits, or pass ignore_bits={entries!r} if they are scratch."
            )


def _is_pure(pairing: Pairing, index: int) -> bool:
    """Tells whether a circuit discards nothing.

    It then keeps superpositions, so its equal learns no more than the compared bits tell.
    """
    miter = pairing.miter
    discards_qubits = miter.ignored & (1 << len(pairing.names)) - 1
    return miter.takes_superpositions and not discards_qubits and not pairing.hidden[index]


def _telling(miter: Miter, gates: Sequence[Gate], bits: Mapping[int, str], budget: Budget) -> list[str]:
    """Returns the bits whose probabilities depend on the input.

    Those are the bits that do so alone, or else all of them if they do so together.
    """
    inputs = all_inputs(miter, [gates, []], budget)
    levels = Levels(inputs.diagram, inputs.edge, inputs.diagram.variables)
    evolve(levels, GateList(gates))
    source = DecisionDiagram(levels.variables, inputs.diagram.arithmetic, budget)
    edge, wires = levels.exported(source), range(miter.width)
    if not source.arithmetic.exact:
        edge = source.multiply(edge, raised(source, source.squared_norms(edge, wires), -0.5))
    primed = PrimedCopy(source, inputs.index_variables if miter.takes_superpositions else ())
    diagram, compared = primed.diagram, list(wires_in(miter.measured))
    traced = [wire for wire in wires if wire not in bits and wire not in compared]
    effects = primed.outer_product(edge, edge, traced)
    # The probabilities of the outcomes over all inputs together.
    mean = source.summed(source.squared_norms(edge, traced), inputs.index_variables)
    if not source.arithmetic.exact:
        mean = source.multiply(mean, raised(source, source.summed(mean, [*bits, *compared]), -1))
    means = primed.ket(mean)

    def tells(own: Collection[int]) -> bool:
        return varies(own, ()) or bool(compared and varies(own, compared))

    def varies(own: Collection[int], given: Collection[int]) -> bool:
        """Tells whether the probabilities of some wires, given the values of others, differ from their mean."""
        others = [wire for wire in (*bits, *compared) if wire not in own and wire not in given]
        effect, usual = diagram.summed(effects, others), diagram.summed(means, others)
        mine = diagram.multiply(effect, diagram.summed(usual, own))
        difference = diagram.subtract(mine, diagram.multiply(diagram.summed(effect, own), usual))
        if diagram.arithmetic.exact:
            return bool(difference[1])
        if difference[1]:
            difference = diagram.multiply(difference, raised(diagram, diagram.summed(usual, own), -1))
            difference = diagram.summed(raised(diagram, difference, 1), [*own, *given])
        return worst(diagram, difference, [])[1] > miter.atol + PROBABILITY_NOISE

    if not tells(bits):
        return []
    return list(dict.fromkeys([name for wire, name in bits.items() if tells([wire])] or bits.values()))
