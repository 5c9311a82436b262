"""A claim says that none of some literals, its failures, can be true."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cached_property, reduce
from operator import or_
from typing import NamedTuple

from pytest_autoq.logic.netlist import FALSE, TRUE
from pytest_autoq.reversible.graph import Graph
from pytest_autoq.reversible.patterns import ALL_LANES, Values, random_columns
from pytest_autoq.reversible.phases import Congruence

Model = list[int]
"""It has a bit for each variable of the graph."""


class Obligations(NamedTuple):
    """No failure may be true where the assumption is."""

    failures: Sequence[int]
    assumption: int = TRUE
    words: Sequence[Congruence] = ()
    """Each is a second way to rule out its own failures, which count only if they are in `failures` too."""
    reference: Sequence[int] = ()
    """The specification computes these literals. They suggest an order of the variables, and guide the sweeping."""
    alternative: Obligations | None = None
    """It has equal failures in the same places, from a specification that multiplies its factors the other way."""


class Claim:
    """What is known so far about some obligations."""

    def __init__(self, graph: Graph, obligations: Obligations) -> None:
        self.graph, self.obligations, self.assumption = graph, obligations, obligations.assumption
        self.open = [each for each in dict.fromkeys(obligations.failures) if FALSE not in (each, self.assumption)]
        """These failures are not ruled out yet. The claim is proved when there are none."""
        self.total = len(self.open)
        self.model: Model | None = None
        """The assumption and some failure are true on this input."""

    @cached_property
    def nodes(self) -> list[int]:
        return self.graph.cone([*self.open, self.assumption])

    @cached_property
    def values(self) -> Values:
        """They are for random inputs, and cover all the variables."""
        nodes = sorted({*self.nodes, *[literal >> 1 for literal in self.graph.inputs]})
        return Values(self.graph, nodes, random_columns(len(self.graph.inputs)), ALL_LANES)

    def failing(self, values: Values) -> int:
        """Returns the lanes that break the claim."""
        return reduce(or_, [values[failure] for failure in self.open]) & values[self.assumption]

    def try_input(self, ones: Collection[int]) -> None:
        """Takes the input that has just these variables set as the model, if it is one."""
        model = [int(variable in ones) for variable in range(len(self.graph.inputs))]
        self.model = model if self.failing(Values(self.graph, self.nodes, model, 1)) else None

    def rule_out(self, is_impossible: Callable[[int], bool]) -> None:
        """Goes through the open failures, in order, for as long as they are impossible."""
        done = 0
        try:
            while done < len(self.open) and is_impossible(self.open[done]):
                done += 1
        finally:
            del self.open[:done]
