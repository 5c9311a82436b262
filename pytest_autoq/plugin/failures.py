"""The text of a failure that has no frame of the user's to show."""

from __future__ import annotations

import pytest


def place_of(item: pytest.Item) -> tuple[str, int]:
    """The file and line of a test, as reports name them."""
    path, line, _ = item.location
    return path, (line or 0) + 1


def standalone_text(item: pytest.Item, error: BaseException) -> str:
    """The message, its notes (Hypothesis puts the failing example there), and the place, as pytest ends a traceback."""
    path, line = place_of(item)
    return "\n\n".join([str(error), *getattr(error, "__notes__", ()), f"{path}:{line}: {type(error).__name__}"])
