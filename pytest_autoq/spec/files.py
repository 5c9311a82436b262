"""Reads specifications from files and from text."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path

from pytest_autoq.errors import InputError
from pytest_autoq.spec import dirac, timbuk
from pytest_autoq.spec.expressions import Automaton
from pytest_autoq.spec.probability import Probability, ProbabilityClaim
from pytest_autoq.spec.states import StateSet
from pytest_autoq.textfile import read_text

_TIMBUK_START = re.compile(r"(?:\s*(?://|#).*)*\s*(?:Ops|Automaton|States|Final States|Root States)\b")
_SPEC_MARKS = re.compile(r"[|\n]|probability\s*\(")


def load_states(path: str | os.PathLike[str]) -> StateSet:
    """Reads a set of states from a file.

    Args:
        path: A `.aut` (Timbuk) or `.hsl` (Extended Dirac) file. With any other suffix, the content tells which it is.

    Returns:
        The set that the file describes.

    Raises:
        InputError: If the file cannot be read, or describes no set of states.

    Examples:
        >>> import pathlib, tempfile
        >>> from pytest_autoq import ket, load_states
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "pre.hsl")
        ...     _ = path.write_text("{|0i> : |i|=2}")
        ...     load_states(path) == ket("0**")
        True
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load_states() takes a path, not {path!r}")
    return read_states(Path(path), f"{path}", {})


def read_spec(spec: object, role: str, names: Mapping[str, int]) -> StateSet | ProbabilityClaim:
    """Reads a specification that is given as a set, a claim on probabilities, Dirac text or a path.

    `role` is what errors call it, and `names` are the named values that the precondition declared.
    """
    if isinstance(spec, StateSet | ProbabilityClaim):
        return spec
    if isinstance(spec, str) and _SPEC_MARKS.search(spec):
        return dirac.read(spec, None, names)
    if isinstance(spec, str) and not spec.strip("01+-*_ "):
        raise InputError(f"{role} is the bare string {spec[:40]!r}; write it as a ket, such as '|01>' or ket('01')")
    if isinstance(spec, str | os.PathLike):
        text, suffix = read_text(Path(spec)), Path(spec).suffix.lower()
        if suffix == ".aut" or (suffix != ".hsl" and _TIMBUK_START.match(text)):
            return StateSet(Automaton(timbuk.read(text, f"{spec}")))
        return dirac.read(text, f"{spec}", names)
    if isinstance(spec, Probability):
        raise InputError(f"{role} must compare {spec!r} with a number, such as >= 0.99")
    raise InputError(f"{role} must be a StateSet, Dirac text or a path, not {type(spec).__name__}")


def read_states(spec: object, role: str, names: Mapping[str, int]) -> StateSet:
    """Reads a specification as `read_spec` does, and refuses a claim on probabilities."""
    states = read_spec(spec, role, names)
    if not isinstance(states, StateSet):
        raise InputError(f"{role} must be a set of states; a probability can only be a postcondition")
    return states
