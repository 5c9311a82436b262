"""The options that flags and `autoq` markers give to the checks under a node."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

import pytest

from pytest_autoq.errors import InputError
from pytest_autoq.plugin.settings import SETTINGS, UNKNOWN_POLICIES

_SHARED_OPTIONS = ("up_to", "qubits", "atol", "timeout")
TRIPLE_OPTIONS = (*_SHARED_OPTIONS, "equal", "drop_final_measurements", "invariants")
EQUIVALENCE_OPTIONS = (*_SHARED_OPTIONS, "inputs", "permutation", "ignore")
_MARKER_OPTIONS = tuple(dict.fromkeys((*TRIPLE_OPTIONS, *EQUIVALENCE_OPTIONS, "unknown")))

Node = pytest.Item | pytest.Collector


def defaults_for(config: pytest.Config, node: Node | None) -> dict[str, Any]:
    """The nearest marker wins, then the flag, then the ini option."""
    settings = config.stash[SETTINGS]
    defaults: dict[str, Any] = {"unknown": settings.unknown}
    if settings.timeout is not None:
        defaults["timeout"] = settings.timeout
    if node is not None:
        defaults.update(merged_options(node.iter_markers("autoq")))
    return defaults


def skips_unknown(item: pytest.Item) -> bool:
    return bool(defaults_for(item.config, item)["unknown"] == "skip")


def merged_options(nearest_first: Iterable[pytest.Mark]) -> dict[str, Any]:
    return {name: value for mark in reversed(list(nearest_first)) for name, value in mark.kwargs.items()}


def check_default_markers(item: pytest.Item) -> None:
    __tracebackhide__ = True
    for mark in item.iter_markers("autoq"):
        if mark.args:
            raise InputError("the autoq marker takes only keyword options, such as timeout=10")
        check_option_names("the autoq marker", mark.kwargs, _MARKER_OPTIONS)
        if mark.kwargs.get("unknown", "fail") not in UNKNOWN_POLICIES:
            raise InputError(f"unknown must be 'fail' or 'skip' in the autoq marker, not {mark.kwargs['unknown']!r}")


def check_option_names(taker: str, names: Iterable[str], allowed: Sequence[str]) -> None:
    __tracebackhide__ = True
    for name in names:
        if name not in allowed:
            raise InputError(f"{taker} has no option {name!r}; {advice_on(name, allowed)}")


def advice_on(word: str, allowed: Sequence[str]) -> str:
    close = get_close_matches(word.lower(), allowed, n=1)
    return f"did you mean {close[0]}?" if close else f"the choices are {', '.join(allowed)}"
