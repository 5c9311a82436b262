"""Words a failure that has no frame of the user's to show."""

from __future__ import annotations

from pathlib import Path
from types import TracebackType

import pytest

from pytest_autoq.errors import InputError

_PACKAGE = str(Path(__file__).parents[1])


def place_of(item: pytest.Item) -> tuple[str, int]:
    """Returns the file and line of a test, as reports name them."""
    path, line, _ = item.location
    return path, (line or 0) + 1


def drop_our_frames(raised: pytest.ExceptionInfo[BaseException]) -> None:
    """Ends the traceback of an `InputError` at the line that called us, since the error is about that line."""
    entry: TracebackType | None = raised.tb
    last = raised.tb
    while entry is not None:
        if not Path(entry.tb_frame.f_code.co_filename).is_relative_to(_PACKAGE):
            last = entry
        entry = entry.tb_next
    last.tb_next = None


def standalone_text(item: pytest.Item, error: BaseException) -> str:
    """Joins the message, its notes (Hypothesis puts the failing example there) and the place of the test."""
    path, line = place_of(item)
    notes = "\n".join(getattr(error, "__notes__", ()))
    example, _, explanation = notes.partition("\nExplanation:")
    if _PACKAGE in explanation:  # Hypothesis blames the first line that only failures run, and that line is ours.
        notes = example
    kind = InputError if isinstance(error, InputError) else type(error)  # Its subclasses are private.
    return "\n\n".join(filter(None, [str(error), notes.strip(), f"{path}:{line}: {kind.__name__}"]))
