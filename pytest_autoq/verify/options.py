"""What all public checks share: defaults from markers, checked options, and errors without our frames."""

from __future__ import annotations

import functools
import inspect
import math
import numbers
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ParamSpec, TypeVar

from pytest_autoq import run_context
from pytest_autoq.errors import InconclusiveError, InputError, require_proved
from pytest_autoq.result import Result

_Parameters = ParamSpec("_Parameters")
_Returned = TypeVar("_Returned")


def public_check(function: Callable[_Parameters, _Returned]) -> Callable[_Parameters, _Returned]:
    """Fills in the options that the caller left to the run context, and tells the run context of a `Result`."""
    parameters = inspect.signature(function).parameters

    @functools.wraps(function)
    def check(*arguments: _Parameters.args, **options: _Parameters.kwargs) -> _Returned:
        __tracebackhide__ = True
        around = run_context.current()
        for name, value in around.defaults.items():
            unset = name not in options or (name in ("timeout", "atol") and options[name] is None)
            if unset and name in parameters:
                options[name] = value
        try:
            returned = function(*arguments, **options)
        except (InputError, InconclusiveError) as error:
            raise error.with_traceback(None) from error.__cause__
        if isinstance(returned, Result) and around.on_result is not None:
            around.on_result(returned)
        return returned

    return check


def asserting(check: Callable[_Parameters, Result], summary: str) -> Callable[_Parameters, Result]:
    """The `assert_` twin of a `check_` function."""

    @functools.wraps(check)
    def twin(*arguments: _Parameters.args, **options: _Parameters.kwargs) -> Result:
        __tracebackhide__ = True
        return require_proved(check(*arguments, **options))

    twin.__name__ = twin.__qualname__ = check.__name__.replace("check_", "assert_")
    twin.__doc__ = f"{summary} Raises `RefutedError` or `InconclusiveError` if it cannot."
    return twin


def checked_amount(name: str, value: object, default: float, *, infinite: bool = False) -> float:
    """An option such as `atol` or `timeout`."""
    if value is None:
        return default
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        amount = float(value)
        if amount >= 0 and (infinite or math.isfinite(amount)):
            return amount
    raise InputError(f"{name} must be a number, zero or more, not {value!r}")


def reusable(option: Any) -> Any:
    """A generator as a list, and anything else as it is."""
    return list(option) if isinstance(option, Iterator) else option


def check_choice(name: str, value: object, allowed: Sequence[object]) -> None:
    if not any(isinstance(value, type(choice)) and value == choice for choice in allowed):
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
