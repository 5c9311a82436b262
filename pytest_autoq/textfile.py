"""Reads text files, in whatever encoding and with whatever line ends people's editors save them."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from pytest_autoq import limits
from pytest_autoq.errors import InputError

# The little-endian mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE = 4096
_MIB = 1 << 20
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: Path) -> str:
    most = limits.FILE_MIB.value * _MIB
    try:
        if path.is_dir():
            raise InputError(f"{path} is a directory, not a file")
        size = path.stat().st_size
        _check_size(size, str(path))
        with path.open("rb") as file:
            # Pipes and devices report no size, and may never end.
            data = file.read() if size else file.read(most + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return decode(data, str(path))


def decode(data: bytes, name: str) -> str:
    """Decodes a file's bytes, and gives its text \\n for line ends.

    A code page is never guessed. Its bytes become U+FFFD, which is harmless in a comment and refused anywhere else.
    """
    _check_size(len(data), name)
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise InputError(f"{name} is a binary file, or {encoding} text damaged at byte {error.start}") from None
        # Two bytes of a code page can spell Unicode's "next line" by chance.
        text = data.decode("utf-8", "replace").replace("\x85", "\ufffd")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name} is a binary file, not text: line {line} holds a zero byte")
    if len(_CONTROL.findall(text, 0, _SAMPLE)) > 2 + min(len(text), _SAMPLE) // 50:
        raise InputError(f"{name} is a binary file, not text")
    return normalized(text)


def normalized(text: str) -> str:
    """Drops byte-order marks (joined files have several) and DOS's end-of-file mark, and makes line ends \\n."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        # Only CR and LF end a comment, unless the text has neither, and Unicode's line ends stand outside comments.
        lines = re.split("[\x85\u2028\u2029]", text)
        text = (" " if "\n" in text or all("//" in line for line in lines[:-1]) else "\n").join(lines)
    return text.replace("\ufeff", "").rstrip("\x1a")


def _check_size(size: int, name: str) -> None:
    limits.FILE_MIB.check(-(-size // _MIB), name)


def _wide_encoding(data: bytes) -> str | None:
    """Recognises UTF-16 and UTF-32 by their mark, or by where the zero bytes of mostly ASCII text fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE]
    if sample.count(0) <= len(sample) // 8:
        return None
    first, second, third, fourth = (sample[start::4].count(0) for start in range(4))
    if min(second, third) > len(sample) // 8:
        return "utf-32-le" if fourth > first else "utf-32-be"
    return "utf-16-le" if second + fourth > first + third else "utf-16-be"
