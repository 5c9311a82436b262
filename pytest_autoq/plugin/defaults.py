"""Works out the options that flags and `autoq` markers give to the checks under a node."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import pytest

from pytest_autoq.errors import InputError
from pytest_autoq.options import OPTIONS, Check, options_of
from pytest_autoq.plugin.precedence import Node, late_marks, mark_levels
from pytest_autoq.plugin.settings import SETTINGS

TRIPLE_OPTIONS = options_of(Check.TRIPLE)
EQUIVALENCE_OPTIONS = options_of(Check.EQUIVALENCE)
_MARKER_OPTIONS = (*options_of(Check.TRIPLE | Check.EQUIVALENCE), "unknown")


class Defaults(Mapping[str, Any]):
    """Maps each option to its default at a node. The nearest marker wins, then the flag, then the ini option.

    They are looked up on each use, since a fixture or the test itself may add a marker.
    """

    def __init__(self, config: pytest.Config, node: Node | None) -> None:
        self._settings = config.stash[SETTINGS]
        self._node = node

    def _now(self) -> dict[str, Any]:
        defaults: dict[str, Any] = {"unknown": self._settings.unknown, "strict": self._settings.strict}
        if self._settings.timeout is not None:
            defaults["timeout"] = self._settings.timeout
        return defaults if self._node is None else defaults | options_under(self._node)

    def __getitem__(self, name: str) -> Any:
        return self._now()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._now())

    def __len__(self) -> int:
        return len(self._now())


def skips_unknown(item: pytest.Item) -> bool:
    return bool(Defaults(item.config, item)["unknown"] == "skip")


def options_under(node: Node, claims: Sequence[pytest.Mark] = ()) -> dict[str, Any]:
    """Merges the options of the `autoq` markers and of `claims`. The nearest wins, and in one place a claim does."""
    marks: list[pytest.Mark] = []
    for level in mark_levels(node):
        marks += [mark for mark in level if any(mark is claim for claim in claims)]
        marks += [mark for mark in level if mark.name == "autoq"]
    options = _merged(marks)
    if late := late_marks(node):
        # One fixture may serve every test, so it can ask for more than a test's own markers do, and never for less.
        written = set(map(id, node.own_markers)) - set(map(id, late))
        own = _merged([mark for mark in marks if id(mark) in written])
        for name, value in own.items():
            if not (name in OPTIONS and OPTIONS[name].may_replace(value, options[name])):
                options[name] = value
    return options


def _merged(nearest_first: Sequence[pytest.Mark]) -> dict[str, Any]:
    return {name: value for mark in reversed(nearest_first) for name, value in mark.kwargs.items()}


def check_default_markers(item: pytest.Item) -> None:
    __tracebackhide__ = True
    for mark in item.iter_markers("autoq"):
        if mark.args:
            raise InputError("the autoq marker takes only keyword options, such as timeout=10")
        check_options("the autoq marker", mark.kwargs, _MARKER_OPTIONS)


def check_options(taker: str, options: Mapping[str, Any], allowed: Collection[str]) -> None:
    """Refuses options that `taker` does not have, and bad values of those that no check will see as an argument."""
    __tracebackhide__ = True
    check_option_names(taker, options, allowed)
    for name, value in options.items():
        option = OPTIONS[name]
        if option.ambient and not option.allows(value):
            raise InputError(f"{name} must be {' or '.join(map(repr, option.values))} in {taker}, not {value!r}")


def check_option_names(taker: str, names: Iterable[str], allowed: Collection[str]) -> None:
    __tracebackhide__ = True
    for name in names:
        if name not in allowed:
            raise InputError(f"{taker} has no option {name!r}; {advice_on(name, allowed)}")


def advice_on(word: str, allowed: Collection[str]) -> str:
    close = get_close_matches(word.lower(), allowed, n=1)
    return f"did you mean {close[0]}?" if close else f"the choices are {', '.join(allowed)}"
