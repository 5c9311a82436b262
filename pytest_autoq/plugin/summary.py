"""Gathers the results of a run, for the terminal summary and the report file."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from pytest_autoq.plugin.inventory import INVENTORY, KINDS, heading
from pytest_autoq.plugin.recording import records_on
from pytest_autoq.plugin.settings import SETTINGS
from pytest_autoq.verify.records import OUTCOMES, Record, outcome_of

REPORT_VERSION = 1
_MOST_NAMES = 10
_MOST_SLOW = 5
_SLOW_SECONDS = 1.0


class Summary:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._settings = config.stash[SETTINGS]
        self._inventory: dict[str, set[str]] = {kind: set() for kind in KINDS}
        config.stash[INVENTORY] = self._inventory
        self._checks: list[Record] = []
        self._errors: list[Record] = []
        self._report_note: str | None = None

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        for kept, records in zip((self._checks, self._errors), records_on(report), strict=True):
            kept.extend({"test": report.nodeid, **record} for record in records)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        """Under xdist only the workers collect. One that crashed has no output."""
        for kind, names in json.loads(getattr(node, "workeroutput", {}).get("autoq", "{}")).items():
            self._inventory[kind].update(names)

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        worker_output = getattr(self._config, "workeroutput", None)
        if worker_output is not None:
            worker_output["autoq"] = json.dumps(self._files())
        elif self._settings.report is not None and not self._config.getoption("collectonly"):
            try:
                self._write_report(self._settings.report)
                self._report_note = f"report written to {self._settings.report}"
            except OSError as error:
                self._report_note = f"cannot write the report to {self._settings.report}: {error.strerror}"
                session.exitstatus = session.exitstatus or pytest.ExitCode.USAGE_ERROR

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        for line in [*self._check_lines(), *self._file_lines(), self._report_note]:
            if line:
                terminalreporter.write_line(f"autoq: {line}")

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
