"""Prove things about quantum circuits in pytest.

The public interface is what this module and `pytest_autoq.strategies` export. Every other module is private.

PYTEST_DONT_REWRITE: nothing here has an assertion for users, and importing the package before pytest must not warn.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pytest_autoq.circuits.loading import load_circuit
    from pytest_autoq.errors import InconclusiveError, InputError, RefutedError
    from pytest_autoq.logic.bits import Bits, bits, concat, select
    from pytest_autoq.result import Result
    from pytest_autoq.spec.coefficients import SQRT2, phase, symbols
    from pytest_autoq.spec.dirac import dirac
    from pytest_autoq.spec.files import load_states
    from pytest_autoq.spec.probability import probability
    from pytest_autoq.spec.states import StateSet, from_transitions, from_vector, ket, sum_over
    from pytest_autoq.verify.api import assert_equivalent, assert_triple, check_equivalent, check_triple, run
    from pytest_autoq.verify.mutation import mutation_score

__all__ = [
    "SQRT2",
    "Bits",
    "InconclusiveError",
    "InputError",
    "RefutedError",
    "Result",
    "StateSet",
    "assert_equivalent",
    "assert_triple",
    "bits",
    "check_equivalent",
    "check_triple",
    "concat",
    "dirac",
    "from_transitions",
    "from_vector",
    "ket",
    "load_circuit",
    "load_states",
    "mutation_score",
    "phase",
    "probability",
    "run",
    "select",
    "sum_over",
    "symbols",
]

# pytest imports this package in every project where it is installed, so each name is loaded on first use.
_HOMES = {
    "circuits.loading": ("load_circuit",),
    "errors": ("InconclusiveError", "InputError", "RefutedError"),
    "logic.bits": ("Bits", "bits", "concat", "select"),
    "result": ("Result",),
    "spec.coefficients": ("SQRT2", "phase", "symbols"),
    "spec.dirac": ("dirac",),
    "spec.files": ("load_states",),
    "spec.probability": ("probability",),
    "spec.states": ("StateSet", "from_transitions", "from_vector", "ket", "sum_over"),
    "verify.api": ("assert_equivalent", "assert_triple", "check_equivalent", "check_triple", "run"),
    "verify.mutation": ("mutation_score",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
