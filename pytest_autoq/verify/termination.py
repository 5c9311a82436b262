"""Finds loops that a run can enter and never leave."""

from __future__ import annotations

from collections.abc import Hashable

from pytest_autoq.automata.conditions import FALSE, TRUE, Conditions


class ControlFlow:
    """The places that runs reach, and for which inputs each leads to each. None is the end of the program.

    It forgets the states, so it may miss a loop that is never left. One that it finds is never left.
    """

    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self._sources: dict[Hashable, dict[Hashable, int]] = {}

    def add(self, source: Hashable, target: Hashable, inputs: int) -> None:
        sources = self._sources.setdefault(target, {})
        sources[source] = self._conditions.either(sources.get(source, FALSE), inputs)

    def trap(self) -> tuple[Hashable, int] | None:
        """The last place found from which some of the inputs that reach it cannot get to the end, and those."""
        conditions = self._conditions
        ending: dict[Hashable, int] = {None: TRUE}
        pending: list[Hashable] = [None]
        while pending:
            target = pending.pop()
            for source, inputs in self._sources.get(target, {}).items():
                known = ending.get(source, FALSE)
                ending[source] = conditions.either(known, conditions.both(inputs, ending[target]))
                if ending[source] != known:
                    pending.append(source)
        for place, sources in reversed(self._sources.items()):
            for inputs in sources.values():
                if trapped := conditions.unless(inputs, ending.get(place, FALSE)):
                    return place, trapped
        return None
