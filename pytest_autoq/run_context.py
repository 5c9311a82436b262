"""Lets whoever runs a check, such as the plugin or the command, reach it without being imported by it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from pytest_autoq.result import Result


@dataclass(frozen=True)
class RunContext:
    """Holds the defaults and the callbacks that apply to the checks within it."""

    defaults: Mapping[str, object] = field(default_factory=dict)
    """Each check uses these for the options that it takes and was not given."""
    on_result: Callable[[Result], None] | None = None
    on_progress: Callable[[str, float | None], None] | None = None
    """A check calls this every few milliseconds with its stage and, if known, the fraction done."""
    convert_circuit: Callable[[object], object | None] | None = None
    """This turns an object of an unknown type into something that `load_circuit` reads."""


# A plain stack and no context variable, so that checks in a test's own threads are counted too.
_stack = [RunContext()]


def current() -> RunContext:
    return _stack[-1]


@contextmanager
def within(context: RunContext) -> Iterator[None]:
    _stack.append(context)
    try:
        yield
    finally:
        _stack.pop()


def is_strict() -> bool:
    """Tells whether a weak proof fails."""
    return bool(current().defaults.get("strict"))
