"""Declares and reads pytest's command-line flags and ini options."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

from pytest_autoq.options import OPTIONS

_TIMEOUT, _UNKNOWN, _STRICT = OPTIONS["timeout"], OPTIONS["unknown"], OPTIONS["strict"]
_REPORT_HELP = "write every result to this file: a web page if it ends in .html, else JSON"


@dataclass(frozen=True)
class Settings:
    timeout: float | None
    unknown: str
    strict: bool
    report: Path | None
    files: tuple[str, ...]
    against: str | None
    update: bool


SETTINGS = pytest.StashKey[Settings]()


def add_options(parser: pytest.Parser) -> None:
    group = parser.getgroup("autoq", "proofs about quantum circuits")
    group.addoption("--autoq-timeout", type=float, metavar=_TIMEOUT.metavar, help=_TIMEOUT.help)
    group.addoption("--autoq-unknown", choices=_UNKNOWN.values, help=_UNKNOWN.help)
    group.addoption("--autoq-strict", action="store_true", default=None, help=_STRICT.help)
    group.addoption("--autoq-report", metavar="FILE", help=_REPORT_HELP)
    group.addoption(
        "--autoq-against",
        metavar="GITREF",
        help="require each file in autoq_files to be equivalent to its version at this commit",
    )
    group.addoption("--autoq-update", action="store_true", help="store the circuits given to autoq_baseline")
    parser.addini("autoq_timeout", _TIMEOUT.help, type="float", default=None)
    parser.addini("autoq_unknown", _UNKNOWN.help, default=_UNKNOWN.default)
    parser.addini("autoq_strict", _STRICT.help, type="bool", default=_STRICT.default)
    parser.addini("autoq_report", _REPORT_HELP, default=None)
    parser.addini("autoq_files", "globs of QASM files to collect as tests, relative to the rootdir", type="args")


def read_settings(config: pytest.Config) -> Settings:
    timeout = _flag_or_ini(config, "autoq_timeout")
    if timeout is not None and not timeout >= 0:
        raise pytest.UsageError(f"--autoq-timeout (autoq_timeout) must be zero or more seconds, not {timeout:g}")
    unknown = _flag_or_ini(config, "autoq_unknown")
    if unknown not in _UNKNOWN.values:
        raise pytest.UsageError(f"autoq_unknown must be {_UNKNOWN.wanted}, not {unknown!r}")
    files, against = tuple(_ini(config, "autoq_files")), config.getoption("autoq_against")
    if against is not None and not files:
        raise pytest.UsageError("--autoq-against has no files to compare: set the ini option autoq_files to their glob")
    strict = _flag_or_ini(config, "autoq_strict")
    return Settings(timeout, unknown, strict, _report_path(config), files, against, config.getoption("autoq_update"))


def _report_path(config: pytest.Config) -> Path | None:
    name = _flag_or_ini(config, "autoq_report")
    if not name:
        return None
    base = config.invocation_params.dir if config.getoption("autoq_report") else config.rootpath
    path = base / Path(name).expanduser()
    if path.is_dir():
        raise pytest.UsageError(f"--autoq-report (autoq_report) must name a file, and {path} is a folder")
    return path


def _flag_or_ini(config: pytest.Config, name: str) -> Any:
    flag = config.getoption(name)
    return _ini(config, name) if flag is None else flag


def _ini(config: pytest.Config, name: str) -> Any:
    try:
        return config.getini(name)
    except (TypeError, ValueError, pytest.UsageError) as error:
        raise pytest.UsageError(f"the ini option {name} cannot be used: {error}") from None
