"""Implements the `autoq_baseline` fixture, which stores a test's circuits and checks them against the stored ones."""

from __future__ import annotations

import hashlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import pytest

from pytest_autoq import assert_equivalent
from pytest_autoq.circuits.alignment import with_local_bits
from pytest_autoq.circuits.loading import read_program
from pytest_autoq.circuits.model import Program
from pytest_autoq.circuits.stored.reading import read_baseline
from pytest_autoq.circuits.stored.writing import baseline_text
from pytest_autoq.errors import InputError, RefutedError
from pytest_autoq.options import applying
from pytest_autoq.plugin.defaults import EQUIVALENCE_OPTIONS, check_options
from pytest_autoq.plugin.inventory import note_file, short_name
from pytest_autoq.plugin.settings import SETTINGS
from pytest_autoq.result import Result
from pytest_autoq.storing import write_atomically
from pytest_autoq.textfile import read_text

FOLDER = "autoq_baselines"
_LONGEST_STEM = 100


class Baselines:
    """Manages the stored circuits of one test."""

    def __init__(self, item: pytest.Item) -> None:
        self._item = item
        self._unnamed = 0
        self._names: set[str] = set()

    def __call__(self, circuit: Any, *, name: str | None = None, **options: Any) -> Result:
        """Requires `circuit` to be equivalent to its stored copy. `options` are those of `assert_equivalent`.

        A test may store several circuits: they are told apart by `name`, or else by the order of the calls.
        """
        __tracebackhide__ = True
        try:
            check_options("autoq_baseline", options, EQUIVALENCE_OPTIONS)
            with applying(options) as arguments:
                return self._check(circuit, self._path_for(name), arguments)
        except InputError as error:
            raise error.with_traceback(None) from error.__cause__

    def _check(self, circuit: Any, path: Path, options: dict[str, Any]) -> Result:
        __tracebackhide__ = True
        config, program = self._item.config, read_program(circuit)
        shown = short_name(config, path)
        if config.stash[SETTINGS].update:
            text = baseline_text(program)
            # Nothing is stored that the next run could not read and pass.
            result = _compare(read_baseline(text, shown), program, options)
            if _store(path, text):
                note_file(config, "stored", path)
            return result
        if not path.exists():
            raise InputError(f"there is no baseline {shown}; run pytest with --autoq-update to store it, and commit it")
        try:
            return _compare(with_local_bits(read_baseline(read_text(path), shown), program), program, options)
        except RefutedError as error:
            error.add_note(
                f"\nThe first circuit is {shown}. If the change is intended, run pytest with --autoq-update."
            )
            raise

    def _path_for(self, name: str | None) -> Path:
        if name is None:
            self._unnamed += 1
            label = "" if self._unnamed == 1 else str(self._unnamed)
        elif isinstance(name, str) and name:
            label = name
        else:
            raise InputError(f"the name of a baseline must be a string with something in it, not {name!r}")
        if label in self._names:
            raise InputError(f"this test uses the baseline name {label!r} twice")
        self._names.add(label)
        classes = [node.name for node in self._item.listchain() if isinstance(node, pytest.Class)]
        stem = _file_stem(".".join([*classes, ""]), self._item.name, label)
        return self._item.path.parent / FOLDER / self._item.path.stem / f"{stem}.json"


def _compare(stored: Program, program: Program, options: dict[str, Any]) -> Result:
    __tracebackhide__ = True
    # A baseline holds one reading of OpenQASM's U, and an unchanged circuit equals its old self under either.
    if program.other_reading is not None and baseline_text(program) == baseline_text(stored):
        program = replace(program, other_reading=None)
    return assert_equivalent(stored, program, **options)


def _file_stem(classes: str, test: str, label: str) -> str:
    """Makes a name that is safe on every file system, and differs between tests even where case does not count."""
    wanted = f"{classes}{test}{'@' * bool(label)}{label}"
    if re.fullmatch(r"[\w.]*/[a-z0-9_]+(\[[a-z0-9_.-]*\])?/[a-z0-9_.-]*", f"{classes}/{test}/{label}", re.ASCII) and (
        len(wanted) <= _LONGEST_STEM
    ):
        return wanted
    digest = hashlib.sha256(ascii((classes, test, label)).encode()).hexdigest()[:10]
    return f"{re.sub(r'[^][A-Za-z0-9_.@-]', '_', wanted)[:_LONGEST_STEM]}~{digest}"


def _store(path: Path, text: str) -> bool:
    """Writes the file unless it has this text already, and tells whether it changed."""
    try:
        if path.is_file() and path.read_bytes().replace(b"\r\n", b"\n") == text.encode():
            return False
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, text)
    except OSError as error:
        raise InputError(f"the baseline {path} cannot be written: {error.strerror}") from None
    return True
