"""Decides which of a test's markers is nearest.

pytest's own order will not do: it puts a base class before its subclass, and a function before its parameters and
fixtures.
"""

from __future__ import annotations

from collections.abc import Iterator

import pytest

Node = pytest.Item | pytest.Collector

_COLLECTED = pytest.StashKey[list[pytest.Mark]]()


def note_collected_marks(item: pytest.Item) -> None:
    """Remembers the markers that a test has before its fixtures run, to tell theirs from the rest."""
    for node in item.listchain():
        node.stash.setdefault(_COLLECTED, node.own_markers[:])


def late_marks(node: Node) -> list[pytest.Mark]:
    """Returns the markers that a fixture or the test itself added."""
    return _without(node.own_markers, node.stash.get(_COLLECTED, node.own_markers))


def mark_levels(node: Node) -> Iterator[list[pytest.Mark]]:
    """Yields the markers of each place, the nearest place first."""
    for owner in reversed(node.listchain()):
        if not any(mark.name.startswith("autoq") for mark in owner.own_markers):
            continue
        collected = owner.stash.get(_COLLECTED, owner.own_markers)
        yield from ([mark] for mark in reversed(_without(owner.own_markers, collected)))
        written = _written_levels(owner)
        # A collection hook chooses with add_marker(append=...) whether its marker comes before the written ones.
        added = _without(collected, [mark for level in written for mark in level])
        before = sum(mark is other for mark, other in zip(added, collected, strict=False))
        yield from (added[:before], *written, added[before:])


def _written_levels(node: object) -> list[list[pytest.Mark]]:
    if isinstance(node, pytest.Class):
        return [_marks_in(vars(base).get("pytestmark")) for base in node.obj.__mro__]
    if isinstance(node, pytest.Function):
        of_parameters = list(node.callspec.marks) if hasattr(node, "callspec") else []
        return [of_parameters, _marks_in(getattr(node.function, "pytestmark", None))]
    return []


def _marks_in(pytestmark: object) -> list[pytest.Mark]:
    entries = pytestmark if isinstance(pytestmark, list) else [pytestmark]
    marks = (entry.mark if isinstance(entry, pytest.MarkDecorator) else entry for entry in entries)
    return [mark for mark in marks if isinstance(mark, pytest.Mark)]


def _without(marks: list[pytest.Mark], others: list[pytest.Mark]) -> list[pytest.Mark]:
    """Leaves out `others` by identity, since comparing markers would compare their states."""
    return [mark for mark in marks if not any(mark is other for other in others)]
