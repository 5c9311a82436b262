"""Finds loops that a run can enter and never leave."""

from __future__ import annotations

from collections.abc import Hashable

from pytest_autoq.automata.diagrams.bdd import BDD, FALSE, TRUE


class ControlFlow:
    """This graph has the places that runs reach, and on each edge a BDD of the inputs that take it.

    The place None is the end of the program. The graph forgets the states, so it may miss a loop that is never left.
    One that it finds is never left.
    """

    def __init__(self, bdd: BDD) -> None:
        self._bdd = bdd
        self._sources: dict[Hashable, dict[Hashable, int]] = {}

    def add(self, source: Hashable, target: Hashable, inputs: int) -> None:
        sources = self._sources.setdefault(target, {})
        sources[source] = self._bdd.or_(sources.get(source, FALSE), inputs)

    def trap(self) -> tuple[Hashable, int] | None:
        """Returns the last place found from which some inputs that reach it cannot get to the end, and those inputs."""
        bdd = self._bdd
        ending: dict[Hashable, int] = {None: TRUE}
        pending: list[Hashable] = [None]
        while pending:
            target = pending.pop()
            for source, inputs in self._sources.get(target, {}).items():
                known = ending.get(source, FALSE)
                ending[source] = bdd.or_(known, bdd.and_(inputs, ending[target]))
                if ending[source] != known:
                    pending.append(source)
        for place, sources in reversed(self._sources.items()):
            for inputs in sources.values():
                if trapped := bdd.and_not(inputs, ending.get(place, FALSE)):
                    return place, trapped
        return None
