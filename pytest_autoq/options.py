"""Holds the one table of options. Markers, annotations, flags and the validation of arguments all derive from it.

To add an option, add a row to `TABLE` and a keyword parameter to the public functions that take it.
"""

from __future__ import annotations

import math
import numbers
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import Flag, auto
from functools import partial
from typing import Any

from pytest_autoq import run_context
from pytest_autoq.errors import InputError

DEFAULT_ATOL = 1e-6
DEFAULT_TIMEOUT = 60.0
STATES_HELP = "Dirac text, or a .hsl or .aut file"
_CONSTANTS = {"true": True, "false": False, "none": None}


class Check(Flag):
    """Names the public functions that take options. An `assert_` function and its `check_` twin count as one."""

    TRIPLE = auto()
    EQUIVALENCE = auto()
    RUN = auto()
    MUTATION = auto()


@dataclass(frozen=True)
class Option:
    """Describes one option, as a row of the table.

    Attributes:
        name: The keyword in Python, markers and annotations. The flag has hyphens in place of underscores.
        checks: The checks that take it.
        metavar: The placeholder for the flag's value, or None if the flag takes no value.
        help: The flag's help.
        default: The value that holds when nobody gives one.
        values: The allowed values, if they are few, from the tightest to the loosest.
        validate: For an option without `values`, the function that takes its name and an argument, and returns the
            argument as the provers take it.
        parse: The function that reads a value from text. Without it, text names one of `values`, or is the value.
        wanted: The words that complete "... must be" when text cannot be read.
        tightens: The function that tells whether a new value lets nothing pass that an old one fails. Without it, the
            order of `values` tells.
        none_is_unset: Whether to pass None is the same as to leave the option out.
        ambient: Whether it is no parameter of the checks, and reaches them through the run context alone.
        entry: If text gives a list one entry at a time, the name that each entry goes by.
    """

    name: str
    checks: Check
    metavar: str | None
    help: str
    default: Any = None
    values: tuple[Any, ...] = ()
    validate: Callable[[str, Any], object] = lambda name, value: value
    parse: Callable[[str], object] | None = None
    wanted: str = ""
    tightens: Callable[[Any, Any], bool] | None = None
    none_is_unset: bool = False
    ambient: bool = False
    entry: str | None = None

    def read(self, text: str) -> object:
        """Reads a value as it is typed in an annotation or on the command line."""
        word = text.strip().strip("\"'")
        try:
            if self.parse is not None:
                return self.parse(word)
            return self.values[self.values.index(_CONSTANTS.get(word.lower(), word))] if self.values else text
        except ValueError:
            raise InputError(f"{self.name} must be {self.wanted}, not {text!r}") from None

    def allows(self, value: object) -> bool:
        """Tells whether this is one of `values`, and of its type: 1 is not True."""
        return any(isinstance(value, type(choice)) and value == choice for choice in self.values)

    def checked(self, value: object) -> object:
        """Returns an argument as the provers take it, or raises `InputError`."""
        if self.values and not self.allows(value):
            listed = sorted(self.values, key=lambda choice: (choice is not None, choice is True))
            raise InputError(f"{self.name} must be one of {', '.join(map(repr, listed))}, not {value!r}")
        return self.default if value is None and self.none_is_unset else self.validate(self.name, value)

    def may_replace(self, old: object, new: object) -> bool:
        """Tells whether a marker that is added while a test runs may change the test's own value."""
        if self.tightens is not None:
            return self.tightens(old, new)
        return self.allows(old) and self.allows(new) and new in self.values[: self.values.index(old)]


def _amount(name: str, value: object, most: float = math.inf) -> float:
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not 0 <= float(value) <= most:
        raise InputError(f"{name} must be a number, zero or more, not {value!r}")
    return float(value)


def _whole(name: str, value: object, least: float = -math.inf) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise InputError(f"{name} must be at least {least}, not {value}")
    return int(value)


def _reusable(name: str, value: object) -> object:
    """Turns a generator into a list, since a check may read it more than once."""
    return list(value) if isinstance(value, Iterator) else value


def _up_to(text: str) -> str | None:
    # The check knows which of the other values it takes.
    return None if text.lower() == "none" else text.replace("-", "_")


def _bit_names(text: str) -> list[str]:
    is_bracketed = text[:1] + text[-1:] in ("[]", "()")
    return re.findall(r"""[^\s,"']+""", text[1:-1] if is_bracketed else text)


def _positions(text: str) -> list[int]:
    return [int(word) for word in re.findall(r"[^\s,]+", text.strip("[]()"))]


def _qubits(text: str) -> list[int | str]:
    return [int(word) if word.isdecimal() else word for word in re.findall(r"[^\s,]+", text)]


def _is_no_larger(old: Any, new: Any) -> bool:
    return isinstance(old, int | float) and isinstance(new, int | float) and new <= old


def _ignores_no_more(old: Any, new: Any) -> bool:
    are_lists = all(isinstance(value, list | tuple | set | range) for value in (old, new))
    return all(entry in list(old) for entry in new) if are_lists else new is None


_TRIPLES = Check.TRIPLE | Check.MUTATION
_PROOFS = _TRIPLES | Check.EQUIVALENCE
_ALL = _PROOFS | Check.RUN

# Flags are listed in this order. An option has two rows if the checks differ over it, and the wider row comes last.
# fmt: off
TABLE = (
    Option("equal", _TRIPLES, None, "also require that all of POST is reached",
           default=False, values=(True, False), wanted="true or false"),
    Option("up_to", _TRIPLES, "WHAT", "none (the default), global_phase or scale",
           values=(None, "global_phase", "scale"), parse=_up_to),
    Option("up_to", Check.EQUIVALENCE, "WHAT", "none, global_phase (the default), scale or measurement",
           default="global_phase", values=(None, "global_phase", "scale", "measurement"), parse=_up_to),
    Option("inputs", Check.EQUIVALENCE, "STATES", f"compare on these inputs only: {STATES_HELP}",
           tightens=lambda old, new: new is None),
    Option("permutation", Check.EQUIVALENCE, "LIST", "for each qubit of A, its position in B's output: 1,0,2",
           validate=_reusable, parse=_positions, wanted="a list of positions, such as 1,0,2"),
    Option("ignore", Check.EQUIVALENCE, "LIST", "output positions that hold garbage: 2,3",
           validate=_reusable, parse=_positions, wanted="a list of positions, such as 2,3", tightens=_ignores_no_more),
    Option("ignore_bits", Check.EQUIVALENCE, "LIST", "classical bits or registers to leave uncompared: 'c[0],flags'",
           validate=_reusable, parse=_bit_names, tightens=_ignores_no_more),
    Option("qubits", _ALL, "LIST", "the qubits from left to right, by name or position: 'b[0],a[0]' or 1,0",
           validate=_reusable, parse=_qubits, wanted="a list of names or positions"),
    Option("drop_final_measurements", _TRIPLES | Check.RUN, None, "leave out the measurements that end the circuit",
           default=False, values=(True, False), wanted="true or false", tightens=lambda old, new: False),
    Option("invariants", _TRIPLES, "STATES", f"once for each while loop, in source order: {STATES_HELP}",
           entry="invariant"),
    Option("coherent", _TRIPLES, "BOOL",
           "true: all inputs share one factor in each branch of the measurements; false: they need not",
           values=(True, None, False), wanted="true, false or none"),
    Option("u", _ALL, "READING", "the phase of OpenQASM's U gate: qiskit (the default) or specification",
           default="qiskit", values=("qiskit", "specification"), wanted="qiskit or specification",
           tightens=lambda old, new: False, ambient=True),
    Option("atol", _PROOFS, "DISTANCE", "how far apart approximate states may be (default: 1e-6)",
           default=DEFAULT_ATOL, validate=partial(_amount, most=sys.float_info.max), none_is_unset=True,
           parse=float, wanted="a number, such as 1e-6", tightens=_is_no_larger),
    Option("timeout", _ALL, "SECONDS", "seconds that one check may take (default: 60)",
           default=DEFAULT_TIMEOUT, validate=_amount, none_is_unset=True,
           parse=float, wanted="a number of seconds", tightens=lambda old, new: True),
    Option("mutants", Check.MUTATION, "N", "how many bugs to plant (default: 100)",
           default=100, validate=partial(_whole, least=1), parse=int, wanted="a whole number"),
    Option("seed", Check.MUTATION, "N", "chooses the bugs (default: 0)",
           default=0, validate=_whole, parse=int, wanted="a whole number"),
    Option("strict", _ALL, None, "fail on a weak proof: one that holds, and may not be what its author meant",
           default=False, values=(True, False), wanted="true or false", ambient=True),
    # This one belongs to a whole test, and to no check.
    Option("unknown", Check(0), None,
           "what becomes of a test whose check is neither proved nor refuted (default: fail)",
           default="fail", values=("fail", "skip"), wanted="fail or skip", ambient=True),
)
# fmt: on
OPTIONS: Mapping[str, Option] = {option.name: option for option in TABLE}


def options_of(checks: Check) -> dict[str, Option]:
    """Returns, by name, the options that any of these checks takes."""
    return {option.name: option for option in TABLE if option.checks & checks}


def checked_arguments(check: Check, given: Mapping[str, object]) -> dict[str, Any]:
    """Picks a check's options out of `given`, such as the `locals()` of its function, and validates them."""
    return {name: option.checked(given[name]) for name, option in options_of(check).items() if not option.ambient}


@contextmanager
def applying(options: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Puts the ambient options into the run context, and yields the others, to be passed as arguments."""
    ambient = {name: value for name, value in options.items() if name in OPTIONS and OPTIONS[name].ambient}
    around = run_context.current()
    with run_context.within(replace(around, defaults={**around.defaults, **ambient})):
        yield {name: value for name, value in options.items() if name not in ambient}
