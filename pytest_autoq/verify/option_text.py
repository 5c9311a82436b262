"""The options of a check as they are typed, in a QASM comment or on the command line."""

from __future__ import annotations

import re
from collections.abc import Callable

from pytest_autoq.errors import InputError
from pytest_autoq.run_context import AMBIENT_OPTIONS


def _up_to(text: str) -> str | None:
    # The check knows which of the other values it takes.
    return None if text.lower() == "none" else text.replace("-", "_")


def _flag(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ValueError
    return text.lower() == "true"


def _flag_or_none(text: str) -> bool | None:
    return None if text.lower() == "none" else _flag(text)


def _u(text: str) -> str:
    if text not in AMBIENT_OPTIONS["u"]:
        raise ValueError
    return text


def _bit_names(text: str) -> list[str]:
    is_bracketed = text[:1] + text[-1:] in ("[]", "()")
    return re.findall(r"""[^\s,"']+""", text[1:-1] if is_bracketed else text)


def _positions(text: str) -> list[int]:
    return [int(word) for word in re.findall(r"[^\s,]+", text.strip("[]()"))]


def _qubits(text: str) -> list[int | str]:
    return [int(word) if word.isdecimal() else word for word in re.findall(r"[^\s,]+", text)]


_READERS: dict[str, tuple[Callable[[str], object], str]] = {
    "up_to": (_up_to, ""),
    "equal": (_flag, "true or false"),
    "drop_final_measurements": (_flag, "true or false"),
    "coherent": (_flag_or_none, "true, false or none"),
    "strict": (_flag, "true or false"),
    "u": (_u, "qiskit or specification"),
    "atol": (float, "a number, such as 1e-6"),
    "timeout": (float, "a number of seconds"),
    "qubits": (_qubits, "a list of names or positions"),
    "permutation": (_positions, "a list of positions, such as 1,0,2"),
    "ignore": (_positions, "a list of positions, such as 2,3"),
    "ignore_bits": (_bit_names, "a list of bits or registers, such as c[0],flags"),
}
TYPED_OPTIONS = frozenset(_READERS)


def option_value(name: str, text: str) -> object:
    reader, wanted = _READERS[name]
    try:
        return reader(text.strip().strip("\"'"))
    except ValueError:
        raise InputError(f"{name} must be {wanted}, not {text!r}") from None
