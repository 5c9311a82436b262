"""Matches the patterns of `autoq_files`."""

from __future__ import annotations

import fnmatch
import os
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePath

QASM_SUFFIXES = (".qasm", ".qasm2", ".qasm3")
_WILDCARD = re.compile(r"[*?[]")


class Glob:
    """Matches paths from `root` against a pattern, in which `**` is any number of folders.

    A pattern without a slash is the name of a file in any folder.
    """

    def __init__(self, pattern: str, root: Path) -> None:
        self.pattern = pattern
        parts = PurePath(pattern if "/" in pattern else f"**/{pattern}").parts or (".",)
        fixed = next((index for index, part in enumerate(parts) if _WILDCARD.search(part)), len(parts) - 1)
        self._base = Path(os.path.normpath(root.joinpath(*parts[:fixed])))
        self._parts = (*parts[fixed:], "*") if parts[-1:] == ("**",) else parts[fixed:]

    def matches(self, path: Path) -> bool:
        # "circuits/*" means the circuits there, not the specifications and notes beside them.
        if self.pattern.endswith("*") and path.suffix.lower() not in QASM_SUFFIXES:
            return False
        base = self._base.parts
        return path.parts[: len(base)] == base and _matches(self._parts, path.parts[len(base) :])

    def files(self, on_unreadable: Callable[[Path], None]) -> Iterator[Path]:
        """Yields every match, in hidden folders and behind symbolic links too.

        Links wait until last, and each is followed once: among linked folders there can be exponentially many ways.
        """
        pending: deque[tuple[Path, tuple[str, ...]]] = deque([(self._base, (os.path.realpath(self._base),))])
        followed: set[tuple[str, frozenset[tuple[str, ...]]]] = set()
        while pending:
            folder, way = pending.pop()
            try:
                with os.scandir(folder) as found:
                    entries = sorted(found, key=lambda entry: entry.name)
            except (FileNotFoundError, NotADirectoryError):
                continue
            except OSError:
                on_unreadable(folder)
                continue
            subfolders = []
            for entry in entries:
                path = folder / entry.name
                if not (os.path.isdir(entry) if entry.is_symlink() else entry.is_dir()):
                    if fnmatch.fnmatch(entry.name, self._parts[-1]) and self.matches(path):
                        yield path
                elif entry.name != ".git" and (rest := _after(self._parts, path.parts[len(self._base.parts) :])):
                    place = os.path.join(way[-1], entry.name)
                    if not entry.is_symlink():
                        subfolders.append((path, (*way, place)))
                    elif (place, rest) not in followed and (real := os.path.realpath(entry)) not in way:
                        followed.add((place, rest))
                        pending.appendleft((path, (*way, real)))
            pending += reversed(subfolders)

    def folders_to(self, match: Path) -> list[Path]:
        """Lists, from the top, the folders on the way to a match that the pattern does not spell out."""
        return [folder for folder in reversed(match.parents) if len(folder.parts) > len(self._base.parts)]


def _after(pattern: tuple[str, ...], folders: Sequence[str]) -> frozenset[tuple[str, ...]]:
    """Returns what may remain of the pattern for the files under these folders."""
    if not pattern or not folders:
        return frozenset([pattern] if pattern else [])
    if pattern[0] == "**":
        return _after(pattern[1:], folders) | _after(pattern, folders[1:])
    return _after(pattern[1:], folders[1:]) if fnmatch.fnmatch(folders[0], pattern[0]) else frozenset()


def _matches(pattern: Sequence[str], parts: Sequence[str]) -> bool:
    if not pattern or not parts:
        return not pattern and not parts
    if pattern[0] == "**":
        return _matches(pattern[1:], parts) or _matches(pattern, parts[1:])
    return fnmatch.fnmatch(parts[0], pattern[0]) and _matches(pattern[1:], parts[1:])
