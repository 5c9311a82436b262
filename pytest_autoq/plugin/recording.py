"""Runs each test within its defaults and hooks, and puts the results of its checks on its reports.

Under xdist, the reports are all that reaches the process that writes the summary.
"""

from __future__ import annotations

import json
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any

import pytest

from pytest_autoq import run_context
from pytest_autoq.errors import InconclusiveError, InputError, WeakProofError
from pytest_autoq.plugin.conftests import hook_for
from pytest_autoq.plugin.defaults import Defaults, skips_unknown
from pytest_autoq.plugin.failures import drop_our_frames, place_of, standalone_text
from pytest_autoq.plugin.precedence import note_collected_marks
from pytest_autoq.plugin.settings import SETTINGS
from pytest_autoq.result import Result
from pytest_autoq.verify.reporting.records import JsonObject, brief_record, full_record, is_weak, warnings_in

_BEST_TO_WORST = ("proved", "unknown", "refuted")


@dataclass
class _Log:
    """Holds the checks of one test or collector, and what has been reported of them."""

    checks: list[JsonObject] = field(default_factory=list)
    reported: int = 0
    weak: Result | None = None
    """This is the first weak proof since the last report that strict mode forbids."""
    call_is_over: bool = False
    """It tells whether the next report is the test's own, and not that of a subtest."""
    skipped_for: str | None = None
    has_failed: bool = False

    @property
    def verdict(self) -> str:
        return str(max((check["verdict"] for check in self.checks), key=_BEST_TO_WORST.index, default="proved"))


_LOG = pytest.StashKey[_Log]()
_WEAK_AT_TEARDOWN = pytest.StashKey[list[Result]]()
"""It holds the forbidden weak proofs in the teardown of shared fixtures since the last report."""
WEAK_AT_IMPORT = pytest.StashKey[dict[str, list[str]]]()
"""It holds the warnings of the weak proofs that ran as each module was collected."""


def records_on(report: pytest.TestReport) -> tuple[list[JsonObject], list[JsonObject]]:
    """Returns the checks that ran in this phase of a test, and the bad input that ended it."""
    checks, errors = json.loads(getattr(report, "autoq", "[[], []]"))
    return checks, errors


def _is_forbidden(result: Result) -> bool:
    return bool(result and result.warnings and run_context.is_strict())


def _context_of(config: pytest.Config, item: pytest.Item | None, log: _Log) -> run_context.RunContext:
    def hook(name: str) -> Any:
        return getattr(config.hook, name) if item is None else hook_for(config, name, item.path)

    def on_result(result: Result) -> None:
        record = brief_record if item is None or config.stash[SETTINGS].report is None else full_record
        log.checks.append(record(result))
        if log.weak is None and _is_forbidden(result):
            log.weak = result
        hook("pytest_autoq_result")(result=result, item=item)

    return run_context.RunContext(
        defaults=Defaults(config, item),
        on_result=on_result,
        convert_circuit=lambda obj: hook("pytest_autoq_load_circuit")(obj=obj),
    )


@pytest.hookimpl(wrapper=True)
def pytest_collection(session: pytest.Session) -> Generator[None, object, object]:
    __tracebackhide__ = True
    with run_context.within(_context_of(session.config, None, _Log())):
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(
    collector: pytest.Collector,
) -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    __tracebackhide__ = True
    log = _Log()
    with run_context.within(_context_of(collector.config, None, log)):
        report = yield
    # Even if the module is skipped: the proof may be that of a helper, which other modules import without running it.
    if not report.failed and log.weak is not None:
        report.outcome, report.longrepr = "failed", str(WeakProofError(log.weak))
    elif report.passed and (warnings := warnings_in(filter(is_weak, log.checks))):
        collector.config.stash[WEAK_AT_IMPORT][collector.nodeid] = warnings
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item: pytest.Item) -> Generator[None, object, object]:
    __tracebackhide__ = True
    note_collected_marks(item)
    log = item.stash[_LOG] = _Log()
    with run_context.within(_context_of(item.config, item, log)):
        outcome = yield
    del item.stash[_LOG]
    return outcome


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_setup(item: pytest.Item) -> Generator[None]:
    """Forgets an earlier attempt, since a plugin that reruns failures starts a test again within one protocol."""
    __tracebackhide__ = True
    log = item.stash.get(_LOG, _Log())
    log.has_failed, log.skipped_for = False, None
    return (yield)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None]:
    __tracebackhide__ = True
    try:
        return (yield)
    finally:
        item.stash.get(_LOG, _Log()).call_is_over = True


@pytest.hookimpl(wrapper=True)
def pytest_fixture_setup(
    fixturedef: pytest.FixtureDef[object], request: pytest.FixtureRequest
) -> Generator[None, object, object]:
    """Gives a shared fixture its own defaults and its own failure, and not those of the test that comes first."""
    __tracebackhide__ = True
    if request.scope == "function":
        return (yield)
    defaults = Defaults(request.config, request.node)
    scope = ExitStack()
    weak: list[Result] = []

    def enter(found: list[Result]) -> None:
        around = run_context.current()

        def on_result(result: Result) -> None:
            if _is_forbidden(result):
                found.append(result)
            if around.on_result is not None:
                around.on_result(result)

        scope.enter_context(run_context.within(replace(around, defaults=defaults, on_result=on_result)))

    # Finalizers run last to first, so this one and the one below enclose the fixture's own.
    request.addfinalizer(scope.close)
    enter(weak)
    try:
        value = yield
    finally:
        scope.close()
        request.addfinalizer(lambda: enter(request.config.stash.setdefault(_WEAK_AT_TEARDOWN, [])))
    if weak and fixturedef.cached_result is not None:
        # As if the fixture had raised it, so that pytest gives it to every test that asks for the fixture.
        error = WeakProofError(weak[0])
        fixturedef.cached_result = (None, fixturedef.cached_result[1], (error, None))
        raise error
    return value


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    log = item.stash.get(_LOG, None) or _Log()
    checks, log.reported = log.checks[log.reported :], len(log.checks)
    weak = None if log.weak is None else WeakProofError(log.weak)
    is_own, log.call_is_over = log.call_is_over, False
    if checks:
        _set_properties(item, log)
    if weak is not None and call.excinfo is None:
        # A check_ function returns whatever it finds, so its weak proof fails here, where xfail will see it too.
        call.excinfo = _raised(weak)
    if call.excinfo and isinstance(call.excinfo.value, InputError) and not item.config.getoption("fulltrace", False):
        drop_our_frames(call.excinfo)
    report = yield
    errors = []
    is_skipped_subtest = report.skipped and call.when == "call" and not is_own
    # Other tests have passed on a shared fixture. With parameters, it is torn down as the next test asks for it.
    torn_down = item.config.stash.setdefault(_WEAK_AT_TEARDOWN, [])
    is_expected = hasattr(report, "wasxfail") and call.when != "teardown" and not torn_down
    if report.failed and call.excinfo is not None:
        error = call.excinfo.value
        would_skip = _only_undecided(error) and log.verdict != "refuted" and skips_unknown(item)
        if isinstance(error, InputError):
            errors.append({"message": str(error)})
        elif weak is not None and (error is weak or would_skip):
            report.longrepr = standalone_text(item, weak)
        elif would_skip:
            log.skipped_for = str(next(_leaves(error))).partition("\n")[0]
            _skip(item, report, log.skipped_for)
    elif weak is not None and report.skipped and not is_skipped_subtest and not is_expected:
        report.__dict__.pop("wasxfail", None)
        report.outcome, report.longrepr = "failed", standalone_text(item, weak)
    elif is_own and report.passed and log.has_failed and log.checks:
        # pytest passes a unittest method whatever became of its subtests.
        report.outcome, report.longrepr = "failed", "a subtest failed"
    elif is_own and report.passed and not log.has_failed and log.skipped_for is not None:
        _skip(item, report, f"a subtest was skipped. {log.skipped_for}")
    log.has_failed |= report.failed
    if not is_skipped_subtest:  # That leaves it to its parent.
        log.weak = None
        torn_down.clear()
    if checks or errors:
        # As ASCII text, which xdist can send whatever a name holds.
        report.__dict__["autoq"] = json.dumps([checks, errors])
    return report


def _raised(error: Exception) -> pytest.ExceptionInfo[BaseException]:
    try:
        raise error
    except Exception:
        return pytest.ExceptionInfo.from_current()


def _skip(item: pytest.Item, report: pytest.TestReport, reason: str) -> None:
    report.outcome, report.longrepr = "skipped", (str(item.path), place_of(item)[1], f"Skipped: {reason}")


def _leaves(error: BaseException) -> Iterator[BaseException]:
    if isinstance(error, BaseExceptionGroup):
        for member in error.exceptions:
            yield from _leaves(member)
    else:
        yield error


def _only_undecided(error: BaseException) -> bool:
    return all(isinstance(leaf, InconclusiveError) for leaf in _leaves(error))


def _set_properties(item: pytest.Item, log: _Log) -> None:
    properties = {
        "autoq_verdict": log.verdict,
        "autoq_exact": str(all(check["exact"] for check in log.checks)).lower(),
        "autoq_method": "; ".join(sorted({check["method"] for check in log.checks})),
        "autoq_seconds": round(sum(check["seconds"] for check in log.checks), 6),
        "autoq_checks": len(log.checks),
    }
    if warnings := warnings_in(log.checks):
        properties["autoq_warnings"] = "\n".join(warnings)
    others = [entry for entry in item.user_properties if entry[0] not in properties]
    item.user_properties[:] = [*others, *properties.items()]
