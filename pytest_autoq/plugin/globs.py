"""The patterns of `autoq_files`."""

from __future__ import annotations

import fnmatch
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePath

QASM_SUFFIXES = (".qasm", ".qasm2", ".qasm3")
_WILDCARD = re.compile(r"[*?[]")


class Glob:
    """A path from `root` in which `**` is any number of folders. Without a slash, a file name in any folder."""

    def __init__(self, pattern: str, root: Path) -> None:
        self.pattern = pattern
        parts = PurePath(pattern if "/" in pattern else f"**/{pattern}").parts
        fixed = next((index for index, part in enumerate(parts) if _WILDCARD.search(part)), len(parts) - 1)
        self._base = Path(os.path.normpath(root.joinpath(*parts[:fixed])))
        self._parts = (*parts[fixed:], "*") if parts[-1:] == ("**",) else parts[fixed:]

    def matches(self, path: Path) -> bool:
        # "circuits/*" means the circuits there, not the specifications and notes beside them.
        if self.pattern.endswith("*") and path.suffix.lower() not in QASM_SUFFIXES:
            return False
        base = self._base.parts
        return path.parts[: len(base)] == base and _matches(self._parts, path.parts[len(base) :])

    def files(self, is_ignored: Callable[[Path], bool]) -> Iterator[Path]:
        for folder, subfolders, names in os.walk(self._base):
            here = Path(folder)
            deep_enough = "**" not in self._parts and len(here.parts) - len(self._base.parts) >= len(self._parts) - 1
            subfolders[:] = [] if deep_enough else sorted(name for name in subfolders if not is_ignored(here / name))
            yield from (path for name in sorted(names) if self.matches(path := here / name) and not is_ignored(path))


def _matches(pattern: Sequence[str], parts: Sequence[str]) -> bool:
    if not pattern or not parts:
        return not pattern and not parts
    if pattern[0] == "**":
        return _matches(pattern[1:], parts) or _matches(pattern, parts[1:])
    return fnmatch.fnmatch(parts[0], pattern[0]) and _matches(pattern[1:], parts[1:])
