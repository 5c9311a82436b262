"""Finds the loaded `conftest.py` files above a path.

pytest knows them only for the folders that it has entered, and `autoq_files` reaches others.
"""

from __future__ import annotations

import fnmatch
import os
from collections.abc import Callable
from pathlib import Path

import pytest


def _conftests(config: pytest.Config) -> dict[Path, object]:
    plugins = config.pluginmanager.list_name_plugin()
    return {Path(name).parent: plugin for name, plugin in plugins if name.endswith(f"{os.sep}conftest.py")}


def hook_for(config: pytest.Config, name: str, path: Path) -> Callable[..., object]:
    """Returns the caller of a hook, without the implementations in folders that do not hold `path`."""
    others = [conftest for folder, conftest in _conftests(config).items() if folder not in path.parents]
    return config.pluginmanager.subset_hook_caller(name, others)


def is_in_collect_ignore(config: pytest.Config, path: Path) -> bool:
    """Tells whether `collect_ignore` or `collect_ignore_glob` names the path.

    As in pytest, only the nearest `conftest.py` that sets each of them counts.
    """
    conftests = _conftests(config)

    def entries(name: str) -> list[str]:
        for folder in path.parents:
            if hasattr(conftests.get(folder), name):
                return [os.path.abspath(folder / entry) for entry in getattr(conftests[folder], name)]
        return []

    globs = entries("collect_ignore_glob")
    return str(path) in entries("collect_ignore") or any(fnmatch.fnmatch(str(path), glob) for glob in globs)
