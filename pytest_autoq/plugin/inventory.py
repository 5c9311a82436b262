"""Keeps what a run learnt about QASM files and baselines, beyond the results of its tests."""

from __future__ import annotations

import os
from pathlib import Path

import pytest

AGAINST = "against"
"""This is the name of the test that compares a file with a commit."""

KINDS = {
    "unchanged": "unchanged since {ref}",
    "new": "new since {ref}",
    "accepted": "changed on purpose since {ref}",
    "removed": "removed since {ref}",
    "uncompared": "left out of this run, so not compared with {ref}",
    "ignored": "in autoq_files that pytest is set to ignore",
    "unreadable": "that could not be searched for autoq_files",
    "unchecked": "that nothing checks",
    "stored": "stored by --autoq-update",
    "unmatched": "in autoq_files with no matching file",
}

INVENTORY = pytest.StashKey[dict[str, set[str]]]()
"""It maps each of `KINDS` to paths relative to the rootdir, except that "unmatched" has globs."""


def heading(kind: str, count: int, ref: str | None) -> str:
    noun = {"unmatched": "glob", "unreadable": "folder"}.get(kind, "file")
    return f"{count} {noun}{'s' * (count != 1)} {KINDS[kind].format(ref=ref)}"


def short_name(config: pytest.Config, path: Path) -> str:
    try:
        return os.path.relpath(path, config.rootpath).replace(os.sep, "/")
    except ValueError:  # On another Windows drive.
        return path.as_posix()


def note_file(config: pytest.Config, kind: str, path: Path) -> None:
    config.stash[INVENTORY][kind].add(short_name(config, path))
