"""Sets of states as text: AutoQ's Extended Dirac notation and this project's additions to it."""

from __future__ import annotations

from collections.abc import Mapping

from pytest_autoq.errors import InputError
from pytest_autoq.spec.dirac.parser import DiracParser
from pytest_autoq.spec.dirac.scanner import Scanner
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.spec.states import StateSet


def dirac(text: str) -> StateSet:
    """The set of states that `text` describes, such as "(|00> + |11>)/sqrt2" or "{|0i> : |i|=3}"."""
    if not isinstance(text, str):
        raise InputError(f"dirac() takes text, not {text!r}")
    states = read(text, None, {})
    if not isinstance(states, StateSet):
        raise InputError("a probability is no set of states; pass the text itself as the postcondition")
    return states


def read(text: str, file: str | None, names: Mapping[str, int]) -> StateSet | ProbabilityClaim:
    """`names` are the named values, with their widths, that the text may use without declaring them."""
    return DiracParser(Scanner(text, file, names), names).document()
