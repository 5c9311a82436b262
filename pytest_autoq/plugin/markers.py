"""Implements the markers that check what a test returns."""

from __future__ import annotations

import functools
import inspect
import os
import reprlib
from collections.abc import Callable, Container, Generator, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import pytest

import pytest_autoq
from pytest_autoq.errors import CheckError, InconclusiveError, InputError
from pytest_autoq.options import applying
from pytest_autoq.plugin import defaults
from pytest_autoq.plugin.failures import standalone_text

DESCRIPTIONS = (
    "autoq(**options): default options for every circuit check in this test, class or module.",
    "autoq_equiv(**options): the test returns two circuits, which must be equivalent.",
    "autoq_triple(pre, post, **options): the test returns a circuit, which must take every state of pre into post.",
)

_Check = Callable[[object], None]


@dataclass
class _MarkerState:
    """Tracks what the markers of one test have done so far."""

    checked: bool = False
    failure: Exception | None = None
    """This is the last error that came from a marker and not from the test's own code."""
    put_off: InconclusiveError | None = None


_MARKER_STATE = pytest.StashKey[_MarkerState]()


def _blame_marker(item: pytest.Item, error: Exception) -> None:
    item.stash.setdefault(_MARKER_STATE, _MarkerState()).failure = error


def _check_markers(item: pytest.Item) -> None:
    __tracebackhide__ = True
    try:
        defaults.check_default_markers(item)
        for mark in item.iter_markers():
            # Without --strict-markers, pytest would only warn, and pass the test with nothing checked.
            if _looks_like_ours(mark.name) and mark.name not in _names_in(item.config.getini("markers")):
                advice = defaults.advice_on(mark.name, _names_in(DESCRIPTIONS))
                raise InputError(f"there is no marker {mark.name}; {advice}")
    except InputError as error:
        _blame_marker(item, error)
        raise


def _looks_like_ours(marker: str) -> bool:
    """Tells whether a marker is one of ours or a misspelling, and not a project's own, such as autoq_slow."""
    name = marker.lower()
    meant = ("autoq_equiv", "autoq_triple", "autoq_baseline", "autoq_strict")
    if name == "autoq" or name.startswith(("autoq_eq", "autoq_trip")):
        return True
    return name.startswith("autoq") and bool(get_close_matches(name, meant, cutoff=0.85))


def _names_in(descriptions: Iterable[str]) -> list[str]:
    return [line.partition(":")[0].partition("(")[0].strip() for line in descriptions]


def _claim_marker(item: pytest.Item) -> pytest.Mark | None:
    return item.get_closest_marker("autoq_equiv") or item.get_closest_marker("autoq_triple")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item: pytest.Item) -> Generator[None]:
    __tracebackhide__ = True
    yield
    _check_markers(item)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None]:
    __tracebackhide__ = True
    progress = _MarkerState()
    if _claim_marker(item) is not None:
        item.stash[_MARKER_STATE] = progress
    yield
    _check_markers(item)  # The test may have added some.
    if not progress.checked and (mark := _claim_marker(item)) is not None:
        error = InputError(
            f"no check ran, though the test is marked {mark.name}: pytest never saw what it returned, as with a "
            "unittest.TestCase method, or the marker came after the test began. Call assert_triple or "
            "assert_equivalent in the test instead"
        )
        _blame_marker(item, error)
        raise error


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call(pyfuncitem: pytest.Function) -> Generator[None, object, object]:
    __tracebackhide__ = True
    progress = pyfuncitem.stash.get(_MARKER_STATE, None)
    if progress is None:
        return (yield)
    # Under @given the check must run once for each example, so that a failing one shrinks.
    given = getattr(pyfuncitem.obj, "hypothesis", None)
    holder, attribute = (given, "inner_test") if hasattr(given, "inner_test") else (pyfuncitem, "obj")
    test = getattr(holder, attribute)
    try:
        check = _check_for(pyfuncitem, test)
    except InputError as error:
        progress.failure = error
        raise
    setattr(holder, attribute, _checking(test, check, progress, defaults.skips_unknown(pyfuncitem)))
    try:
        outcome = yield
    finally:
        setattr(holder, attribute, test)  # Parametrized tests share one inner_test.
    if progress.put_off is not None:
        progress.failure = progress.put_off
        raise progress.put_off
    return outcome


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    progress = item.stash.get(_MARKER_STATE, None)
    if progress is not None and call.excinfo is not None and call.excinfo.value is progress.failure:
        progress.failure = progress.put_off = None  # Their frames hold the circuits.
        if not item.config.getoption("fulltrace", False):
            report.longrepr = standalone_text(item, call.excinfo.value)
    return report


def _checking(test: Callable[..., object], check: _Check, progress: _MarkerState, skip_unknown: bool) -> object:
    @functools.wraps(test)
    def checked_test(*arguments: object, **keywords: object) -> None:
        __tracebackhide__ = True
        returned = test(*arguments, **keywords)
        try:
            check(returned)
        except (CheckError, InputError) as error:
            if not (skip_unknown and isinstance(error, InconclusiveError)):
                progress.failure = error
                raise
            progress.put_off = error  # A later example may still be refuted.
        progress.checked = True

    return checked_test


def _claims_on(item: pytest.Item) -> tuple[list[pytest.Mark], list[pytest.Mark]]:
    pairs, triples = list(item.iter_markers("autoq_equiv")), list(item.iter_markers("autoq_triple"))
    if pairs and triples:
        raise InputError("a test cannot be marked both autoq_equiv and autoq_triple: it returns two circuits or one")
    return pairs, triples


def _check_for(item: pytest.Function, test: object) -> _Check:
    pairs, triples = _claims_on(item)
    if inspect.iscoroutinefunction(inspect.unwrap(test)) or inspect.isasyncgenfunction(test):  # type: ignore[arg-type]
        raise InputError(
            f"{(pairs or triples)[0].name} cannot mark an `async def` test; "
            "call assert_triple or assert_equivalent in the test instead"
        )
    return _equivalence_check(item, pairs) if pairs else _triple_check(item, triples)


def _options_of(item: pytest.Item, marks: list[pytest.Mark], allowed: Container[str]) -> dict[str, Any]:
    return {name: value for name, value in defaults.options_under(item, marks).items() if name in allowed}


def _check_pair_markers(marks: list[pytest.Mark]) -> None:
    for mark in marks:
        if mark.args:
            raise InputError("autoq_equiv takes only keyword options; the test returns the two circuits")
        defaults.check_options("autoq_equiv", mark.kwargs, defaults.EQUIVALENCE_OPTIONS)


def _equivalence_check(item: pytest.Item, marks: list[pytest.Mark]) -> _Check:
    _check_pair_markers(marks)
    from pytest_autoq.verify.api import assert_equivalent
    from pytest_autoq.verify.equivalence.check import import_provers

    import_provers()  # Now, before Hypothesis starts its deadline.

    def check(returned: object) -> None:
        __tracebackhide__ = True
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise InputError(
                f"a test marked autoq_equiv must return two circuits, and this one returned {_described(returned)}"
            )
        marks, _ = _claims_on(item)
        _check_pair_markers(marks)  # The test may have added some.
        with applying(_options_of(item, marks, defaults.EQUIVALENCE_OPTIONS)) as options:
            assert_equivalent(returned[0], returned[1], **options)

    return check


def _triple_check(item: pytest.Item, marks: list[pytest.Mark]) -> _Check:
    for mark in marks:
        _conditions_of(mark)
    assert_triple, load_circuit = pytest_autoq.assert_triple, pytest_autoq.load_circuit

    def check(returned: object) -> None:
        __tracebackhide__ = True
        if returned is None:
            raise InputError("a test marked autoq_triple must return a circuit, and this one returned None")
        _, marks = _claims_on(item)
        # An op tree may be a generator, which can be read only once. OpenQASM is read under each claim's options.
        is_read_once = len(marks) > 1 and not isinstance(returned, str | os.PathLike)
        circuit = load_circuit(returned) if is_read_once else returned
        undecided = None
        for mark in marks:
            pre, post = _conditions_of(mark)
            try:
                with applying(_options_of(item, [mark], defaults.TRIPLE_OPTIONS)) as options:
                    assert_triple(pre, circuit, post, **options)
            except InconclusiveError as error:
                undecided = error  # A later claim may still be refuted.
        if undecided is not None:
            raise undecided

    return check


def _conditions_of(mark: pytest.Mark) -> list[Any]:
    options = dict(mark.kwargs)
    conditions = [*mark.args, *(options.pop(name) for name in ("pre", "post")[len(mark.args) :] if name in options)]
    if len(conditions) != 2:
        raise InputError("autoq_triple takes a precondition and a postcondition: @pytest.mark.autoq_triple(pre, post)")
    defaults.check_options("autoq_triple", options, defaults.TRIPLE_OPTIONS)
    return conditions


def _described(returned: object) -> str:
    if isinstance(returned, tuple | list):
        return f"a {type(returned).__name__} of {len(returned)}"
    if returned is None or isinstance(returned, int | str):
        return reprlib.repr(returned)
    return f"one {type(returned).__name__}"
