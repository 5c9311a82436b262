"""Finds the files that `autoq_files` names."""

from __future__ import annotations

import os
from collections.abc import Generator
from functools import cache, cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from pytest_autoq.errors import InputError
from pytest_autoq.plugin.globs import QASM_SUFFIXES, Glob
from pytest_autoq.plugin.inventory import AGAINST, INVENTORY, note_file, short_name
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
        """By `--ignore`, `collect_ignore` and their like, or as a virtual environment."""
        config = self._config
        # pytest's own hook knows an ignored folder but not what is in it, and a glob may start below that folder.
        if any(path.is_relative_to(os.path.abspath(folder)) for folder in config.getoption("ignore") or ()):
            return True
        # norecursedirs only guesses where no tests are, and the hook has no way to leave it out.
        guesses = config.getini("norecursedirs")
        kept, guesses[:] = guesses[:], []
        try:
            return bool(config.hook.pytest_ignore_collect(collection_path=path, config=config))
        finally:
            guesses[:] = kept

    @cached_property
    def _gated(self) -> list[Path]:
        config, is_ignored = self._config, cache(self._is_ignored)
        matched: set[Path] = set()
        paths: dict[Path, None] = {}
        for glob in self._globs:
            found = list(glob.files(partial(note_file, config, "unreadable")))
            if not found:
                config.stash[INVENTORY]["unmatched"].add(glob.pattern)
            matched.update(found)
            paths |= {path: None for path in found if not any(map(is_ignored, [*glob.folders_to(path), path]))}
        for path in matched - paths.keys() - self._collected:
            note_file(config, "ignored", path)
        return list(paths)

    def pytest_collect_file(self, file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
        named = file_path.suffix.lower() in QASM_SUFFIXES and parent.session.isinitpath(file_path)
        return self._collector(file_path, parent) if named or self._is_gated(file_path) else None

    def _collector(self, path: Path, parent: pytest.Collector) -> pytest.Collector:
        from pytest_autoq.plugin.items import QasmFile

        self._collected.add(path)
        return QasmFile.from_parent(parent, path=path, history=self._history)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(self, session: pytest.Session, items: list[pytest.Item]) -> Generator[None]:
        """Adds the files that `testpaths` or `norecursedirs` hide from pytest. With no paths, a run covers all."""
        config = self._config
        whole = config.args_source != pytest.Config.ArgsSource.ARGS and config.invocation_params.dir == config.rootpath
        if whole or any(os.path.isdir(config.invocation_params.dir / argument) for argument in config.args):
            for path in self._gated:
                if path not in self._collected and (whole or any(map(session.isinitpath, path.parents))):
                    items.extend(session.genitems(self._collector(path, session)))
        return (yield)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        if self._history is None:
            return
        config = self._config
        for path in self._history.removed():
            note_file(config, "removed", path)
        selected = {item.path for item in session.items if item.name == AGAINST}
        for path in self._gated:
            if path not in selected and short_name(config, path) not in config.stash[INVENTORY]["new"]:
                note_file(config, "uncompared", path)
