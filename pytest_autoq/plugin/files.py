"""Finds the files that `autoq_files` names."""

from __future__ import annotations

import os
from collections.abc import Generator
from functools import cache, cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from pytest_autoq.errors import InputError
from pytest_autoq.plugin.conftests import hook_for, is_in_collect_ignore
from pytest_autoq.plugin.globs import QASM_SUFFIXES, Glob
from pytest_autoq.plugin.inventory import AGAINST, INVENTORY, note_file, short_name
from pytest_autoq.plugin.settings import SETTINGS

if TYPE_CHECKING:
    from pytest_autoq.plugin.history import History

# pytest's default for norecursedirs, which only guesses where no tests are.
_GUESSES = ("*.egg", ".*", "_darcs", "build", "CVS", "dist", "node_modules", "venv", "{arch}")


class Library:
    """Collects the QASM files of a run as tests, and notes those that it leaves out."""

    def __init__(self, config: pytest.Config) -> None:
        settings = config.stash[SETTINGS]
        self._config = config
        self._globs = [Glob(pattern, root) for pattern in settings.files for root in self._roots]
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
        return History(commit, self._is_gated, lambda: dict.fromkeys(self._not_ignored() + self._named()))

    def _is_gated(self, path: Path) -> bool:
        return any(glob.matches(path) for glob in self._globs)

    def _arguments(self) -> list[Path]:
        folder = self._config.invocation_params.dir
        return [Path(os.path.abspath(folder / argument.partition("::")[0])) for argument in self._config.args]

    @cached_property
    def _roots(self) -> list[Path]:
        """Lists the rootdir as the paths of the run spell it, since pytest follows no symbolic link to compare them."""
        return list(dict.fromkeys(_as_seen_from(path, self._config.rootpath) for path in self._arguments()))

    def _named(self) -> list[Path]:
        """Lists the QASM files on the command line, which need match no glob."""
        return [path for path in self._arguments() if path.suffix.lower() in QASM_SUFFIXES]

    def _is_ignored(self, path: Path) -> bool:
        """Tells whether `--ignore` or its like names the path, or it is a virtual environment or a tool's output."""
        config = self._config
        # pytest's own hook knows an ignored folder but not what is in it, and a glob may start below that folder.
        if any(path.is_relative_to(os.path.abspath(folder)) for folder in config.getoption("ignore") or ()):
            return True
        if is_in_collect_ignore(config, path):
            return True
        is_passed_over = partial(hook_for(config, "pytest_ignore_collect", path), collection_path=path, config=config)
        if not is_passed_over():
            return path.is_symlink() and path.is_dir() and _git_ignores(path)
        # The hook has no way to leave out pytest's guesses.
        patterns = config.getini("norecursedirs")
        kept, patterns[:] = patterns[:], [pattern for pattern in patterns if pattern not in _GUESSES]
        try:
            return bool(is_passed_over()) or _git_ignores(path)
        finally:
            patterns[:] = kept

    @cached_property
    def _matches(self) -> list[tuple[Glob, Path]]:
        matches = []
        for glob in self._globs:
            found = [(glob, path) for path in glob.files(partial(note_file, self._config, "unreadable"))]
            if not found:
                self._config.stash[INVENTORY]["unmatched"].add(glob.pattern)
            matches += found
        return matches

    def _not_ignored(self) -> list[Path]:
        """Lists the matches that are not ignored, going by the `conftest.py` files that are loaded so far."""
        is_ignored = cache(self._is_ignored)
        kept = (path for glob, path in self._matches if not any(map(is_ignored, [*glob.folders_to(path), path])))
        return list(dict.fromkeys(kept))

    @cached_property
    def _gated(self) -> list[Path]:
        """Lists the files to check. Ask for it only when pytest has finished its own search."""
        paths = self._not_ignored()
        for path in {path for _, path in self._matches} - {*paths} - self._collected:
            note_file(self._config, "ignored", path)
        return paths

    def pytest_collect_file(self, file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
        named = file_path.suffix.lower() in QASM_SUFFIXES and parent.session.isinitpath(file_path)
        return self._collector(file_path, parent, file_path.name) if named or self._is_gated(file_path) else None

    def _collector(self, path: Path, parent: pytest.Collector, name: str) -> pytest.Collector:
        from pytest_autoq.plugin.items import QasmFile

        return QasmFile.from_parent(parent, path=path, name=name, history=self._history)

    def pytest_collectstart(self, collector: pytest.Collector) -> None:
        """Notes a file as collected. pytest also makes collectors for files above a test path, but starts none."""
        if isinstance(collector, pytest.File):
            self._collected.add(collector.path)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(self, session: pytest.Session, items: list[pytest.Item]) -> Generator[None]:
        """Adds the files that `testpaths` or `norecursedirs` hide from pytest. With no paths, a run covers all."""
        config = self._config
        is_in_rootdir = config.invocation_params.dir in (config.rootpath, *self._roots)
        whole = config.args_source != pytest.Config.ArgsSource.ARGS and is_in_rootdir
        if whole or any(os.path.isdir(config.invocation_params.dir / argument) for argument in config.args):
            for path in self._gated:
                if path not in self._collected and (whole or any(map(session.isinitpath, path.parents))):
                    # Outside the rootdir the name is all of the id, and xdist may run only one of two equal ids.
                    items.extend(session.genitems(self._collector(path, session, short_name(config, path))))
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


def _as_seen_from(path: Path, root: Path) -> Path:
    if path.is_relative_to(root) or root.is_relative_to(path):
        return root
    real_root, real_path = Path(os.path.realpath(root)), os.path.realpath(path)
    if real_root.is_relative_to(real_path):
        return path / real_root.relative_to(real_path)
    return next((folder for folder in path.parents if Path(os.path.realpath(folder)) == real_root), root)


def _git_ignores(path: Path) -> bool:
    from pytest_autoq.plugin.git import is_ignored

    return is_ignored(path)
