"""One call of the product, and how its answer is held against the oracle's."""

import random
from fractions import Fraction

import numpy as np

import pytest_autoq
from tests.soundness.sets import WIDTHS

TIMEOUT = 10
_VOCABULARY = {
    **{name: getattr(pytest_autoq, name) for name in pytest_autoq.__all__},
    **{name: pytest_autoq.bits(name, width) for name, width in WIDTHS.items()},
    **dict(zip("abcd", pytest_autoq.symbols("a b c d"), strict=True)),
    "Fraction": Fraction,
}


class MismatchError(AssertionError):
    """The product and the oracle disagree."""


def require(condition, complaint):
    if not condition:
        raise MismatchError(complaint)


class Case:
    """Calls are written as Python, so that the transcript of a failure is its reproducer."""

    def __init__(self, seed, number):
        self.rng = random.Random(f"{seed}/{number}")
        self.transcript = []
        self._names = dict(_VOCABULARY)

    def define(self, **circuits):
        self._names |= circuits
        for name, circuit in circuits.items():
            text = f'"""{circuit}"""' if isinstance(circuit, str) else f"cirq.Circuit({[*circuit.all_operations()]})"
            self.transcript.append(f"{name} = {text}")

    def evaluate(self, text):
        self.transcript.append(text)
        return eval(text, self._names)

    def check(self, function, *arguments, **options):
        """Arguments and options are Python text."""
        listed = [*arguments, *[f"{name}={text}" for name, text in options.items()], f"timeout={TIMEOUT}"]
        result = self.evaluate(f"{function}({', '.join(listed)})")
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
