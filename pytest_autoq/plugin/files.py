"""Finds the files that `autoq_files` names."""

from __future__ import annotations

import os
from collections.abc import Generator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from pytest_autoq.errors import InputError
from pytest_autoq.plugin.globs import QASM_SUFFIXES, Glob
from pytest_autoq.plugin.inventory import INVENTORY, note_file
from pytest_autoq.plugin.settings import SETTINGS

if TYPE_CHECKING:
    from pytest_autoq.plugin.history import History


class Library:
    def __init__(self, config: pytest.Config) -> None:
        settings = config.stash[SETTINGS]
        self._config = config
        self._globs = [Glob(pattern, config.rootpath) for pattern in settings.files]
        self._collected: set[Path] = set()
        self._history = None if settings.against is None else self._history_since(settings.against)

    def _history_since(self, ref: str) -> History:
        from pytest_autoq.plugin.git import Commit
        from pytest_autoq.plugin.history import History

        try:
            commit = Commit(ref, self._config.rootpath)
        except InputError as error:
            raise pytest.UsageError(f"--autoq-against={ref}: {error}") from None
        self._config.add_cleanup(commit.close)
        return History(commit, self._is_gated, lambda: self._gated)

    def _is_gated(self, path: Path) -> bool:
        return any(glob.matches(path) for glob in self._globs)

    def _is_ignored(self, path: Path) -> bool:
        config = self._config
        # pytest's own hook knows an ignored folder but not what is in it, and a glob may start below that folder.
        if any(path.is_relative_to(os.path.abspath(folder)) for folder in config.getoption("ignore") or ()):
            return True
        return bool(config.hook.pytest_ignore_collect(collection_path=path, config=config))

    @cached_property
    def _gated(self) -> list[Path]:
        paths: list[Path] = []
        for glob in self._globs:
            found = list(glob.files(self._is_ignored))
            if not found:
                self._config.stash[INVENTORY]["unmatched"].add(glob.pattern)
            paths += found
        return list(dict.fromkeys(paths))

    def pytest_collect_file(self, file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
        named = file_path.suffix.lower() in QASM_SUFFIXES and parent.session.isinitpath(file_path)
        return self._collector(file_path, parent) if named or self._is_gated(file_path) else None

    def _collector(self, path: Path, parent: pytest.Collector) -> pytest.Collector:
        from pytest_autoq.plugin.items import QasmFile

        self._collected.add(path)
        return QasmFile.from_parent(parent, path=path, history=self._history)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(self, session: pytest.Session, items: list[pytest.Item]) -> Generator[None]:
        """A run with no paths covers every file, even those that `testpaths` or `norecursedirs` hide from pytest."""
        config = self._config
        if config.args_source != pytest.Config.ArgsSource.ARGS and config.invocation_params.dir == config.rootpath:
            for path in self._gated:
                if path not in self._collected:
                    items.extend(session.genitems(self._collector(path, session)))
        if self._history is not None:
            for path in self._history.removed():
                note_file(config, "removed", path)
        return (yield)
