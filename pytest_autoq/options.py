"""Holds the one table of options. Markers, annotations, flags and the validation of arguments all derive from it.

To add an option, add a row to `TABLE` and a keyword parameter to the public functions that take it.
"""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from enum import Flag, auto
from typing import Any

from pytest_autoq import run_context
from pytest_autoq.errors import InputError

DEFAULT_ATOL = 1e-6
DEFAULT_TIMEOUT = 60.0
STATES_HELP = "Dirac text, or a .hsl or .aut file"


class Check(Flag):
    """Names the public functions that take options. An `assert_` function and its `check_` twin count as one."""

    TRIPLE = auto()
    EQUIVALENCE = auto()
    RUN = auto()
    MUTATION = auto()


@dataclass(frozen=True)
class Option:
    """Describes one option, as a row of the table. The subclasses add the rules that values must follow.

    Attributes:
        name: The keyword in Python, markers and annotations. The flag has hyphens in place of underscores.
        checks: The checks that take it.
        metavar: The placeholder for the flag's value, or None if the flag takes no value.
        help: The flag's help.
        default: The value that holds when nobody gives one.
        parse: The function that reads a value from text, or None if the text itself is the value.
        wanted: The words that complete "... must be" when `parse` cannot read the text.
        tightens: Given an old and a new value, it tells whether the new one lets nothing pass that the old one fails.
        ambient: Whether it is no parameter of the checks, and reaches them through the run context alone.
        entry: If text gives a list one entry at a time, this is the name that each entry goes by.
        values: The allowed values, if the option is a `Choice`.
    """

    name: str
    checks: Check
    metavar: str | None
    help: str
    _: KW_ONLY
    default: Any = None
    parse: Callable[[str], object] | None = None
    wanted: str = ""
    tightens: Callable[[Any, Any], bool] = lambda old, new: False
    ambient: bool = False
    entry: str | None = None
    values: tuple[Any, ...] = ()

    def read(self, text: str) -> object:
        """Reads a value as it is typed in an annotation or on the command line."""
        try:
            return text if self.parse is None else self.parse(text.strip().strip("\"'"))
        except ValueError:
            raise InputError(f"{self.name} must be {self.wanted}, not {text!r}") from None

    def checked(self, value: object) -> object:
        """Returns an argument as the provers take it, or raises `InputError`."""
        return value

    def may_replace(self, old: object, new: object) -> bool:
        """Tells whether a marker that is added while a test runs may change the test's own value."""
        return self.tightens(old, new)


@dataclass(frozen=True, kw_only=True)
class Choice(Option):
    """The option has one of a few `values`. If they are `ordered`, they go from the tightest to the loosest.

    Unless the row has a `parse`, each is typed as its own name, and True, False and None in either case.
    """

    ordered: bool = True

    def read(self, text: str) -> object:
        if self.parse is not None:
            return super().read(text)
        word = text.strip().strip("\"'")
        for value in self.values:
            if word == value if isinstance(value, str) else word.lower() == str(value).lower():
                return value
        *others, last = (str(value).lower() for value in sorted(self.values, key=lambda value: value is None))
        raise InputError(f"{self.name} must be {', '.join(others)} or {last}, not {text!r}")

    def allows(self, value: object) -> bool:
        return any(isinstance(value, type(choice)) and value == choice for choice in self.values)

    def checked(self, value: object) -> object:
        if not self.allows(value):
            listed = sorted(self.values, key=lambda choice: (choice is not None, choice is True))
            raise InputError(f"{self.name} must be one of {', '.join(map(repr, listed))}, not {value!r}")
        return value

    def may_replace(self, old: object, new: object) -> bool:
        return self.ordered and self.allows(old) and self.allows(new) and new in self.values[: self.values.index(old)]


@dataclass(frozen=True, kw_only=True)
class Amount(Option):
    """The option is a number, zero or more. To pass None is the same as to leave it out."""

    may_be_infinite: bool = False

    def checked(self, value: object) -> object:
        if value is None:
            return self.default
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        amount = float(value) if is_number else math.nan  # type: ignore[arg-type]
        if not (amount >= 0 and (self.may_be_infinite or math.isfinite(amount))):
            raise InputError(f"{self.name} must be a number, zero or more, not {value!r}")
        return amount


@dataclass(frozen=True, kw_only=True)
class Whole(Option):
    """The option is a whole number, no less than `least`."""

    least: float = -math.inf

    def checked(self, value: object) -> object:
        if not isinstance(value, numbers.Integral) or isinstance(value, bool):
            raise InputError(f"{self.name} must be a whole number, not {value!r}")
        if int(value) < self.least:
            raise InputError(f"{self.name} must be at least {self.least}, not {value}")
        return int(value)


class Listing(Option):
    """The option lists qubits or bits. Its entries are checked later, against the circuits."""

    def checked(self, value: object) -> object:
        # A check may read it more than once.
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
    Choice("equal", _TRIPLES, None, "also require that all of POST is reached", values=(True, False), default=False),
    Choice("up_to", _TRIPLES, "WHAT", "none (the default), global_phase or scale",
           values=(None, "global_phase", "scale"), parse=_up_to),
    Choice("up_to", Check.EQUIVALENCE, "WHAT", "none, global_phase (the default), scale or measurement",
           values=(None, "global_phase", "scale", "measurement"), default="global_phase", parse=_up_to),
    Option("inputs", Check.EQUIVALENCE, "STATES", f"compare on these inputs only: {STATES_HELP}",
           tightens=lambda old, new: new is None),
    Listing("permutation", Check.EQUIVALENCE, "LIST", "for each qubit of A, its position in B's output: 1,0,2",
            parse=_positions, wanted="a list of positions, such as 1,0,2"),
    Listing("ignore", Check.EQUIVALENCE, "LIST", "output positions that hold garbage: 2,3",
            parse=_positions, wanted="a list of positions, such as 2,3", tightens=_ignores_no_more),
    Listing("ignore_bits", Check.EQUIVALENCE, "LIST", "classical bits or registers to leave uncompared: 'c[0],flags'",
            parse=_bit_names, tightens=_ignores_no_more),
    Listing("qubits", _ALL, "LIST", "the qubits from left to right, by name or position: 'b[0],a[0]' or 1,0",
            parse=_qubits, wanted="a list of names or positions"),
    Choice("drop_final_measurements", _TRIPLES | Check.RUN, None, "leave out the measurements that end the circuit",
           values=(True, False), ordered=False, default=False),
    Option("invariants", _TRIPLES, "STATES", f"once for each while loop, in source order: {STATES_HELP}",
           entry="invariant"),
    Choice("coherent", _TRIPLES, "BOOL",
           "true: all inputs share one factor in each branch of the measurements; false: they need not",
           values=(True, None, False)),
    Choice("u", _ALL, "READING", "the phase of OpenQASM's U gate: qiskit (the default) or specification",
           values=("qiskit", "specification"), ordered=False, default="qiskit", ambient=True),
    Amount("atol", _PROOFS, "DISTANCE", "how far apart approximate states may be (default: 1e-6)",
           default=DEFAULT_ATOL, parse=float, wanted="a number, such as 1e-6", tightens=_is_no_larger),
    Amount("timeout", _ALL, "SECONDS", "seconds that one check may take (default: 60)", may_be_infinite=True,
           default=DEFAULT_TIMEOUT, parse=float, wanted="a number of seconds", tightens=lambda old, new: True),
    Whole("mutants", Check.MUTATION, "N", "how many bugs to plant (default: 100)",
          default=100, least=1, parse=int, wanted="a whole number"),
    Whole("seed", Check.MUTATION, "N", "chooses the bugs (default: 0)", default=0, parse=int, wanted="a whole number"),
    Choice("strict", _ALL, None, "fail on a weak proof: one that holds, and may not be what its author meant",
           values=(True, False), default=False, ambient=True),
    # This one belongs to a whole test, and to no check.
    Choice("unknown", Check(0), None,
           "what becomes of a test whose check is neither proved nor refuted (default: fail)",
           values=("fail", "skip"), default="fail", ambient=True),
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
