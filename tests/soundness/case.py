"""One call of the product, and how its answer is held against the oracle's."""

import inspect
import math
import random
import re
from fractions import Fraction

import cirq
import numpy as np
import qiskit
import sympy
from qiskit.circuit import library
from qiskit.circuit.classical import expr, types

import pytest_autoq
from tests.soundness.sets import WIDTHS

TIMEOUT = 10
_VOCABULARY = {
    **{name: getattr(pytest_autoq, name) for name in pytest_autoq.__all__},
    **{name: pytest_autoq.bits(name, width) for name, width in WIDTHS.items()},
    **dict(zip("abcd", pytest_autoq.symbols("a b c d"), strict=True)),
    "cirq": cirq,
    "np": np,
    "qiskit": qiskit,
    "sympy": sympy,
    "library": library,
    "expr": expr,
    "types": types,
    "Fraction": Fraction,
    "pi": math.pi,
    "q": cirq.LineQubit.range(64),
}
_PARAMETERS = {
    name: inspect.signature(getattr(pytest_autoq, name)).parameters
    for name in ("check_triple", "check_equivalent", "load_circuit")
}


class MismatchError(AssertionError):
    """The product and the oracle disagree."""


class WrongVerdictError(MismatchError):
    """They disagree on the verdict itself."""


class MissingOptionError(Exception):
    """The release under test is older than an option."""


def require(condition, complaint):
    if not condition:
        raise MismatchError(complaint)


def require_verdict(condition, complaint):
    if not condition:
        raise WrongVerdictError(complaint)


def require_truth(result, holds):
    """For a claim that is plainly true or plainly false."""
    require_verdict(holds or result.verdict != "proved", "wrong proof")
    require_verdict(not holds or result.verdict != "refuted", "wrong refutation")
    return result.verdict


def require_warning(result, *, needed, allowed):
    """A release from before warnings is not held to them."""
    if result.verdict == "proved" and hasattr(result, "warnings"):
        # Random specs make comparisons that cannot fail and sums that wrap, and are rightly flagged for it.
        warnings = [each for each in result.warnings if not re.search("is (always|never) true|modulo 2", each)]
        require(warnings or not needed, "a weak proof has no warning")
        require(allowed or not warnings, "a warning has no cause")


class Case:
    """Calls are written as Python, so that the transcript of a failure is its reproducer."""

    def __init__(self, seed, number):
        self.rng = random.Random(f"{seed}/{number}")
        self.transcript = []
        self.topic = ""
        """What the case was drawn to try, for the counts."""
        self._names, self._causes = dict(_VOCABULARY), []

    def restart(self):
        """For another draw."""
        self.transcript, self.topic, self._causes = [], "", []

    def may_refuse(self, cause):
        """Allows an `InputError` that matches the pattern."""
        self._causes.append(cause)

    def allows(self, error):
        return isinstance(error, pytest_autoq.InputError) and any(re.search(c, str(error)) for c in self._causes)

    def __getitem__(self, name):
        return self._names[name]

    def define(self, **circuits):
        self._names |= circuits
        for name, circuit in circuits.items():
            if isinstance(circuit, str):
                is_plain = circuit.replace("\n", "").isprintable() and "\\" not in circuit
                self.transcript.append(f'{name} = """{circuit}"""' if is_plain else f"{name} = {circuit!r}")
            else:
                self.transcript.append(f"{name} = cirq.Circuit({[*circuit.all_operations()]})")

    def execute(self, source):
        self.transcript.append(source)
        exec(source, self._names)

    def evaluate(self, text):
        self.transcript.append(text)
        return eval(text, self._names)

    def call(self, name, function, *arguments, **options):
        """Gives the name to what the function returns. Arguments and options are Python text."""
        if missing := options.keys() - _PARAMETERS[function].keys():
            raise MissingOptionError(f"{function} has no option {min(missing)}")
        listed = [*arguments, *[f"{option}={text}" for option, text in options.items()]]
        self.execute(f"{name} = {function}({', '.join(listed)})")
        return self[name]

    def check(self, function, *arguments, **options):
        result = self.call("result", function, *arguments, **options, timeout=TIMEOUT)
        self.transcript.append(str(result))
        return result


def tolerances(result, atol):
    """A refutation must be off by more than the first, and a proof by less than the second."""
    return (1e-13, 2e-11) if result.exact else (atol * 0.999 - 1e-12, atol * 1.001 + 1e-12)


def vector(state):
    amplitudes = np.zeros(2**state.num_qubits, complex)
    for string, amplitude in state.amplitudes().items():
        amplitudes[int(string, 2)] = amplitude
    return amplitudes
