"""Reads sets of states from text, in AutoQ's Extended Dirac notation and this project's additions to it."""

from __future__ import annotations

from collections.abc import Mapping

from pytest_autoq.errors import InputError
from pytest_autoq.spec.dirac.parser import DiracParser
from pytest_autoq.spec.dirac.scanner import Scanner
from pytest_autoq.spec.probability import ProbabilityClaim
from pytest_autoq.spec.states import StateSet


def dirac(text: str) -> StateSet:
    """Reads a set of states from Dirac text.

    Args:
        text: The set, such as `"(|00> + |11>)/sqrt2"`. The manual's page "Dirac text" gives the notation.

    Returns:
        The set that the text describes.

    Raises:
        InputError: If the text cannot be read, or if it states a probability.

    Examples:
        >>> from pytest_autoq import dirac, ket
        >>> dirac("{|0i> : |i|=3}") == ket("0***")
        True
    """
    if not isinstance(text, str):
        raise InputError(f"dirac() takes text, not {text!r}")
    states = read(text, None, {})
    if not isinstance(states, StateSet):
        raise InputError("a probability is no set of states; pass the text itself as the postcondition")
    return states


def read(text: str, file: str | None, names: Mapping[str, int]) -> StateSet | ProbabilityClaim:
    """Reads Dirac text, which may use the named values in `names`, of these widths, without declaring them."""
    return DiracParser(Scanner(text, file, names), names).document()
