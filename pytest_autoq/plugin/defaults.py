"""The options that flags and `autoq` markers give to the checks under a node."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import pytest

from pytest_autoq.errors import InputError
from pytest_autoq.plugin.precedence import Node, mark_levels
from pytest_autoq.plugin.settings import SETTINGS, UNKNOWN_POLICIES
from pytest_autoq.surroundings import AMBIENT_OPTIONS

_SHARED_OPTIONS = ("up_to", "qubits", "atol", "timeout", *AMBIENT_OPTIONS)
TRIPLE_OPTIONS = (*_SHARED_OPTIONS, "equal", "drop_final_measurements", "invariants", "coherent")
EQUIVALENCE_OPTIONS = (*_SHARED_OPTIONS, "inputs", "permutation", "ignore", "ignore_bits")
_MARKER_OPTIONS = tuple(dict.fromkeys((*TRIPLE_OPTIONS, *EQUIVALENCE_OPTIONS, "unknown")))
_CHOICES = {"unknown": UNKNOWN_POLICIES, **AMBIENT_OPTIONS}


class Defaults(Mapping[str, Any]):
    """The nearest marker wins, then the flag, then the ini option.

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
    """The options of the `autoq` markers and of `claims`. The nearest wins, and in one place a claim does."""
    options: dict[str, Any] = {}
    for level in mark_levels(node):
        own = [mark for mark in level if any(mark is claim for claim in claims)]
        for mark in [*own, *(mark for mark in level if mark.name == "autoq")]:
            options = {**mark.kwargs, **options}
    return options


def check_default_markers(item: pytest.Item) -> None:
    __tracebackhide__ = True
    for mark in item.iter_markers("autoq"):
        if mark.args:
            raise InputError("the autoq marker takes only keyword options, such as timeout=10")
        check_options("the autoq marker", mark.kwargs, _MARKER_OPTIONS)


def check_options(taker: str, options: Mapping[str, Any], allowed: Sequence[str]) -> None:
    """The names, and the values that no check will see as an argument."""
    __tracebackhide__ = True
    check_option_names(taker, options, allowed)
    for name, choices in _CHOICES.items():
        if name in options and not (isinstance(options[name], str | bool) and options[name] in choices):
            raise InputError(f"{name} must be {' or '.join(map(repr, choices))} in {taker}, not {options[name]!r}")


def check_option_names(taker: str, names: Iterable[str], allowed: Sequence[str]) -> None:
    __tracebackhide__ = True
    for name in names:
        if name not in allowed:
            raise InputError(f"{taker} has no option {name!r}; {advice_on(name, allowed)}")


def advice_on(word: str, allowed: Sequence[str]) -> str:
    close = get_close_matches(word.lower(), allowed, n=1)
    return f"did you mean {close[0]}?" if close else f"the choices are {', '.join(allowed)}"
