"""Gathers the results of a run, for the terminal summary and the report file."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest

from pytest_autoq.plugin.inventory import AGAINST, INVENTORY, KINDS, heading
from pytest_autoq.plugin.recording import WEAK_AT_IMPORT, records_on
from pytest_autoq.plugin.settings import SETTINGS
from pytest_autoq.verify.reporting.records import OUTCOMES, JsonObject, is_weak, outcome_of, warnings_in

REPORT_VERSION = 1
_MOST_NAMES = 10
_MOST_REASONS = 3
_MOST_SLOW = 5
_SLOW_SECONDS = 1.0
_OPTIONS_THAT_RUN_NO_TEST = ("collectonly", "setuponly", "showfixtures", "show_fixtures_per_test", "cacheshow")


class Summary:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._settings = config.stash[SETTINGS]
        self._inventory: dict[str, set[str]] = {kind: set() for kind in KINDS}
        config.stash[INVENTORY] = self._inventory
        self._weak_at_import = config.stash.setdefault(WEAK_AT_IMPORT, {})
        self._not_passed: set[str] = set()
        self._has_compared = False
        self._checks: list[JsonObject] = []
        self._errors: list[JsonObject] = []
        self._report_note: str | None = None

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        for kept, records in zip((self._checks, self._errors), records_on(report), strict=True):
            kept.extend({"test": report.nodeid, **record} for record in records)
        if not report.passed:
            self._not_passed.add(report.nodeid)
        elif report.when == "call":  # A test's own report follows those of its subtests and its earlier attempts.
            self._not_passed.discard(report.nodeid)
        if report.when == "call" and report.nodeid.endswith(f"::{AGAINST}"):
            self._has_compared = True

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        """Takes in what an xdist worker noted, since only the workers collect. One that crashed has no output."""
        files, weak = json.loads(getattr(node, "workeroutput", {}).get("autoq", "[{}, {}]"))
        for kind, names in files.items():
            self._inventory[kind].update(names)
        self._weak_at_import.update(weak)

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        worker_output = getattr(self._config, "workeroutput", None)
        if worker_output is not None:
            worker_output["autoq"] = json.dumps([self._files(), self._weak_at_import])
            return
        if self._missed_every_file() and self._settings.strict:
            session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
        if self._settings.report is not None and not self._config.getoption("collectonly"):
            try:
                self._write_report(self._settings.report)
                self._report_note = f"report written to {self._settings.report}"
            except OSError as error:
                self._report_note = f"cannot write the report to {self._settings.report}: {error.strerror}"
                session.exitstatus = session.exitstatus or pytest.ExitCode.USAGE_ERROR

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        doubts = [*self._weak_lines(), *self._unknown_lines(), *self._comparison_lines()]
        for lines, yellow in (
            ([*self._check_lines(), *self._file_lines()], False),
            (doubts, True),
            ([self._report_note], False),
        ):
            for line in filter(None, lines):
                terminalreporter.write_line(f"autoq: {line}", yellow=yellow)

    def _files(self) -> dict[str, list[str]]:
        return {kind: sorted(names) for kind, names in self._inventory.items()}

    def _counts(self) -> dict[str, int]:
        counts = Counter(map(outcome_of, self._checks))
        return {outcome: counts[outcome] for outcome in OUTCOMES} | {"bad_input": len(self._errors)}

    def _check_lines(self) -> list[str]:
        counts = ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in self._counts().items() if count)
        ranked = sorted(self._checks, key=lambda check: -check["seconds"])
        slowest = ranked[:1] + [check for check in ranked[1:_MOST_SLOW] if check["seconds"] >= _SLOW_SECONDS]
        return [counts, *(f"slowest: {check['seconds']:.2f} s {check['test']}" for check in slowest)]

    def _passed_on(self, wanted: Callable[[JsonObject], bool]) -> dict[str, list[JsonObject]]:
        """Returns, in order, the tests that passed and had a wanted check, each with those checks."""
        tests: dict[str, list[JsonObject]] = {}
        for check in self._checks:
            if wanted(check) and check["test"] not in self._not_passed:
                tests.setdefault(check["test"], []).append(check)
        return dict(sorted(tests.items()))

    def _weak_lines(self) -> Iterator[str]:
        tests = self._weak_at_import | {test: warnings_in(checks) for test, checks in self._passed_on(is_weak).items()}
        if tests:
            yield f"{_tests(len(tests))} passed on a weak proof:"
        for test, reasons in tests.items():
            shown = reasons if self._config.get_verbosity() > 0 else reasons[:_MOST_REASONS]
            yield from (f"  {test}: {reason}" for reason in shown)
            if len(shown) < len(reasons):
                yield f"  {test}: and {len(reasons) - len(shown)} more (-v lists all)"

    def _unknown_lines(self) -> Iterator[str]:
        """Names the tests that passed on an unknown result, which is false, so that to negate it passes."""
        if tests := list(self._passed_on(lambda check: check["verdict"] == "unknown")):
            yield f"{_tests(len(tests))} passed though a check was unknown: {self._listed(tests)}"

    def _compared_nothing(self) -> bool:
        runs_tests = not any(self._config.getoption(name, False) for name in _OPTIONS_THAT_RUN_NO_TEST)
        return self._settings.against is not None and runs_tests and not self._has_compared

    def _missed_every_file(self) -> bool:
        """Tells whether nothing was compared, and not because the files are new, removed or changed on purpose."""
        files = self._inventory
        is_explained = any(files[kind] for kind in ("new", "removed", "accepted")) and not files["uncompared"]
        return self._compared_nothing() and not is_explained

    def _comparison_lines(self) -> Iterator[str]:
        if self._compared_nothing():
            fails = self._missed_every_file() and self._settings.strict
            yield f"--autoq-against={self._settings.against} compared nothing{', which fails in strict mode' * fails}"

    def _file_lines(self) -> Iterator[str]:
        for kind, names in self._files().items():
            if names:
                line = heading(kind, len(names), self._settings.against)
                yield line if kind == "unchanged" else f"{line}: {self._listed(names)}"

    def _listed(self, names: list[str]) -> str:
        if len(names) <= _MOST_NAMES or self._config.get_verbosity() > 0:
            return ", ".join(names)
        return f"{', '.join(names[:_MOST_NAMES])} and {len(names) - _MOST_NAMES} more (-v lists all)"

    def _write_report(self, path: Path) -> None:
        # Sorted, since workers finish in any order. The checks of one test keep theirs.
        report = {
            "format": "pytest-autoq report",
            "version": REPORT_VERSION,
            "summary": self._counts(),
            "checks": sorted(self._checks, key=lambda check: check["test"]),
            "errors": sorted(self._errors, key=lambda error: error["test"]),
            "against": self._settings.against,
            "files": self._files(),
        }
        if path.suffix.lower() in (".html", ".htm"):
            from pytest_autoq.plugin.page import page_of

            text = page_of(report)
        else:
            text = json.dumps(report, indent=1) + "\n"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8", errors="backslashreplace")


def _tests(count: int) -> str:
    return f"{count} test{'s' * (count != 1)}"
