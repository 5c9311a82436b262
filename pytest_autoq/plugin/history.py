"""Finds what became of each file since the commit that `--autoq-against` names."""

from __future__ import annotations

import os
import posixpath
import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path

from pytest_autoq.circuits.model import Program
from pytest_autoq.circuits.qasm import read_qasm
from pytest_autoq.errors import InputError
from pytest_autoq.plugin.git import Commit, similar_files
from pytest_autoq.textfile import decode, read_text

# Any string in a file may name an include. Taking too many only costs a look at a file that is not there.
_STRING = re.compile(r"""(?="([^"\n\0]+)"|'([^'\n\0]+)')""")


class History:
    """Pairs today's files with those of the commit, which go by their paths from the top of the work tree."""

    def __init__(self, commit: Commit, is_gated: Callable[[Path], bool], gated: Callable[[], Iterable[Path]]) -> None:
        """`is_gated` tells whether a path matches `autoq_files`, and `gated` lists the files to compare today."""
        self.commit = commit
        self._is_gated = is_gated
        self._gated = gated

    def former_name(self, path: Path) -> str | None:
        """Returns what the file was called at the commit, or None if it is new."""
        name, real_name = self._name_of(path), self._name_of(Path(os.path.realpath(path)))
        # By the name that the glob matched first: a symbolic link on the way may have led elsewhere then.
        if name is not None and self.commit.has(name):
            return name
        if name is None or real_name is None:
            raise InputError(f"{path} is outside the git repository {self.commit.top}, so it has no earlier version")
        if name in self._renames:
            return self._renames[name]
        if self.commit.has(real_name):
            return real_name
        for folder in Path(real_name).parents[:-1]:
            if (self.commit.top / folder / ".git").exists() and not self.commit.has_submodule(folder.as_posix()):
                raise InputError(
                    f"{name} is in {folder}, a submodule or another repository that {self.commit.ref} does not "
                    "have; run pytest there, or leave it out of autoq_files"
                )
        return None

    def shown(self, former: str) -> str:
        return f"{self.commit.ref}:{former}"

    def former_text(self, former: str) -> str:
        real = self.commit.real_path(former)
        if os.path.isabs(real):  # An include from outside the repository, of which only today's version is known.
            if not os.path.isfile(real):
                raise InputError(f"{self.shown(former)} leads to {real}, which is not a file")
            return read_text(Path(real))
        return decode(self.commit.read(former), self.shown(former))

    def former_program(self, former: str) -> Program:
        """Reads a circuit as it was at the commit, with its includes as they were then."""
        text = self.former_text(former)
        return read_qasm(text, self.shown(former), lambda include: self.former_text(_beside(former, include)))

    def is_unchanged(self, former: str, path: Path) -> bool:
        """Tells whether the file and everything that it may include read as they did, line ends aside."""
        pending, seen = [path.name], {path.name}
        try:
            while pending:
                name = pending.pop()
                old, new = former if name == path.name else _beside(former, name), path.parent / name
                if name != path.name and not os.path.isfile(new) and not self.commit.has(old):
                    continue
                text = read_text(new)
                if not self.commit.is_stored_form_of(old, _bytes_of(new)) and text != self.former_text(old):
                    return False
                for double, single in _STRING.findall(text) if "include" in text else ():
                    include = posixpath.normpath(_beside(name, (double or single).replace("\\", "/")))
                    if include not in seen:
                        seen.add(include)
                        pending.append(include)
        except InputError:
            return False
        return True

    def removed(self) -> list[Path]:
        moved = set(self._renames.values())
        return [self.commit.top / name for name in self._gone if name not in moved and self._was_gated(name)]

    def _was_gated(self, name: str) -> bool:
        return self._is_gated(self.commit.top / name)

    def _name_of(self, path: Path) -> str | None:
        """Returns a file's name in git, or None. Symbolic links are followed only as far as the work tree."""
        for folder in reversed(path.parents):
            if (real := Path(os.path.realpath(folder))).is_relative_to(self.commit.top):
                return (real / path.relative_to(folder)).relative_to(self.commit.top).as_posix()
        return None

    def _existed(self, name: str) -> bool:
        try:
            return self.commit.has(name)
        except InputError:
            return True  # The file's own test says what is wrong with it.

    def _former_bytes(self, name: str) -> bytes:
        try:
            return self.commit.read(name)
        except InputError:
            return b""

    @cached_property
    def _old_names(self) -> set[str]:
        return self.commit.paths()

    @cached_property
    def _gone(self) -> list[str]:
        circuits = (name for name in self._old_names if ".qasm" in name.lower() or self._was_gated(name))
        return sorted(name for name in circuits if not os.path.lexists(self.commit.top / name))

    @cached_property
    def _renames(self) -> dict[str, str]:
        """Maps each renamed file to its old name, found by git's record, by its file name, or else by its content."""
        added = [name for path in self._gated() if (name := self._name_of(path)) and not self._existed(name)]
        if not added:
            return {}
        recorded = self.commit.recorded_renames()
        renames = {name: recorded[name] for name in added if recorded.get(name) in self._old_names}

        def unpaired() -> tuple[list[str], list[str]]:
            paired = set(renames.values())
            return [name for name in self._gone if name not in paired], [name for name in added if name not in renames]

        old_files, new_files = map(_by_unique_file_name, unpaired())
        renames |= {name: old_files[file] for file, name in new_files.items() if file in old_files}
        gone, added = unpaired()
        if gone and added:
            old = {name: self._former_bytes(name) for name in gone}
            new = {name: _bytes_of(self.commit.top / name) for name in added}
            renames |= similar_files(old, new)
        return renames


def _beside(file: str, include: str) -> str:
    """Returns an include's path. It is not normalised: after a symbolic link, `..` leads to the target's parent."""
    return posixpath.join(posixpath.dirname(file), include)


def _by_unique_file_name(names: list[str]) -> dict[str, str]:
    counts = Counter(map(posixpath.basename, names))
    return {file: name for name in names if counts[file := posixpath.basename(name)] == 1}


def _bytes_of(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""  # The file's own test says what is wrong with it.
