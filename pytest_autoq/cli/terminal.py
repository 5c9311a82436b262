"""Writes to a terminal that may know only ASCII."""

from __future__ import annotations

import os
import time
from typing import Self, TextIO

_QUIET_SECONDS = 0.5
_SECONDS_BETWEEN_FRAMES = 0.1
_BAR_WIDTH = 20
_PULSE = "###"


def show(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        from pytest_autoq.spec.printing import to_ascii

        text = to_ascii(text).encode(encoding, "backslashreplace").decode(encoding)
    print(text, file=stream, flush=True)


class ProgressBar:
    """Redraws one line in place, and wipes it at the end. It stays hidden for a short check, and off a terminal."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._visible = stream.isatty() and os.environ.get("TERM") != "dumb"
        self._started = time.monotonic()
        self._next_frame = self._started + _QUIET_SECONDS
        self._drawn = 0

    def update(self, stage: str, fraction: float | None) -> None:
        now = time.monotonic()
        if not self._visible or now < self._next_frame:
            return
        self._next_frame = now + _SECONDS_BETWEEN_FRAMES
        seconds = now - self._started
        if fraction is None:
            step = int(seconds / _SECONDS_BETWEEN_FRAMES) % (_BAR_WIDTH - len(_PULSE) + 1)
            bar, share = " " * step + _PULSE, ""
        else:
            bar, share = "#" * round(fraction * _BAR_WIDTH), f" {fraction:4.0%}"
        line = f"[{bar:<{_BAR_WIDTH}}]{share} {seconds:.0f} s, {stage}".encode("ascii", "replace").decode()
        # A line that wraps cannot be redrawn.
        self._draw(line[: (os.get_terminal_size(self._stream.fileno()).columns or 80) - 1])

    def _draw(self, line: str) -> None:
        self._drawn = max(self._drawn, len(line))  # First, since Ctrl-C may come in the middle of the write.
        self._stream.write(f"\r{line:<{self._drawn}}\r")
        self._stream.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._drawn:
            self._draw("")
