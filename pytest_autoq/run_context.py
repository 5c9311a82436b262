"""How whoever runs a check (the plugin, the command) reaches it without being imported by it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from pytest_autoq.result import Result


@dataclass(frozen=True)
class RunContext:
    defaults: Mapping[str, object] = field(default_factory=dict)
    """Options for each check that takes them and was not given them."""
    on_result: Callable[[Result], None] | None = None
    on_progress: Callable[[str, float | None], None] | None = None
    """Called every few milliseconds of a check with its stage and, if known, the fraction done."""
    convert_circuit: Callable[[object], object | None] | None = None
    """Turns an object of an unknown type into something that `load_circuit` reads."""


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
    """Whether a weak proof fails."""
    return bool(current().defaults.get("strict"))
