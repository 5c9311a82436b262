"""Defines postconditions on the probability of a measurement's outcome."""

from __future__ import annotations

from typing import NamedTuple, NoReturn

from pytest_autoq.amplitudes.exact import Exact, Scalar
from pytest_autoq.errors import InputError
from pytest_autoq.logic.bits import Bits, NoTruthValueError
from pytest_autoq.spec import expressions as ex
from pytest_autoq.spec.coefficients import MOST_DECIMALS_MEANT, Factor, as_bound
from pytest_autoq.spec.number_text import number_text
from pytest_autoq.spec.states import ket
from pytest_autoq.tolerances import PROBABILITY_OVERSHOOT


class Comparison(NamedTuple):
    pattern: ex.Ket
    relation: str
    bound: Scalar

    def __repr__(self) -> str:
        ratio = self.bound.as_fraction() if isinstance(self.bound, Exact) else None
        is_decimal = ratio is not None and 10**MOST_DECIMALS_MEANT % ratio.denominator == 0
        bound = f"{float(ratio):.12g}" if ratio is not None and is_decimal else number_text(self.bound)
        return f"{Probability(self.pattern)!r} {self.relation} {bound}"


class ProbabilityClaim:
    """Holds comparisons of probabilities, all of which must hold. It is a postcondition, and `&` joins it to another.

    Examples:
        >>> from pytest_autoq import probability
        >>> (probability("0*") >= 0.25) & (probability("11") == 0)
        (probability("0*") >= 0.25) & (probability("11") == 0)
    """

    def __init__(self, comparisons: tuple[Comparison, ...]) -> None:
        ex.common_width([comparison.pattern for comparison in comparisons], "join the chances of")
        self._comparisons = comparisons

    def __and__(self, other: ProbabilityClaim) -> ProbabilityClaim:
        if not isinstance(other, ProbabilityClaim):
            raise InputError(f"a claim on a probability joins only with another, not with {other!r}")
        return ProbabilityClaim(self._comparisons + other._comparisons)

    def __bool__(self) -> NoReturn:
        raise NoTruthValueError(self)

    def __repr__(self) -> str:
        return (
            " & ".join(f"({c!r})" for c in self._comparisons)
            if len(self._comparisons) > 1
            else repr(self._comparisons[0])
        )


class Probability:
    """Stands for the probability of an outcome. Compare it with a number from 0 to 1 to get a postcondition.

    The comparisons are `==`, `>=`, `>`, `<=` and `<`.

    Examples:
        >>> from pytest_autoq import probability
        >>> probability("1") > 0.9
        probability("1") > 0.9
    """

    __array_ufunc__ = None  # NumPy's scalars then defer to the reflected operators.

    def __init__(self, pattern: ex.Ket) -> None:
        self._pattern = pattern

    def _compared(self, relation: str, other: object) -> ProbabilityClaim:
        number = as_bound(other)
        bound = None if number is None else number._scalar
        least, most = -PROBABILITY_OVERSHOOT, 1 + PROBABILITY_OVERSHOOT
        if bound is None or complex(bound).imag or not least <= complex(bound).real <= most:
            raise InputError(f"a probability is compared with a number from 0 to 1, not with {other!r}")
        return ProbabilityClaim((Comparison(self._pattern, relation, bound),))

    def __eq__(self, other: Factor) -> ProbabilityClaim:  # type: ignore[override]
        return self._compared("==", other)

    def __ne__(self, other: object) -> NoReturn:
        raise InputError("a probability is compared by ==, >=, >, <= or <, not by !=")

    def __bool__(self) -> NoReturn:
        raise NoTruthValueError(self)

    def __ge__(self, other: Factor) -> ProbabilityClaim:
        return self._compared(">=", other)

    def __gt__(self, other: Factor) -> ProbabilityClaim:
        return self._compared(">", other)

    def __le__(self, other: Factor) -> ProbabilityClaim:
        return self._compared("<=", other)

    def __lt__(self, other: Factor) -> ProbabilityClaim:
        return self._compared("<", other)

    def __repr__(self) -> str:
        parts = [
            repr(part) if isinstance(part, Bits) else f'"{part[:40]}{"..." * (len(part) > 40)}"'
            for part in self._pattern.parts
        ]
        return f"probability({', '.join(parts[:8])}{', ...' * (len(parts) > 8)})"


def probability(*pattern: str | Bits) -> Probability:
    """Names the probability that measuring the output gives a pattern.

    Args:
        *pattern: Strings of `0`, `1` and `*`, and `Bits`, which cover all the qubits from left to right. A `*` marks a
            qubit that is not looked at.

    Returns:
        A value that becomes a postcondition when it is compared with a number.

    Raises:
        InputError: If the pattern is empty, or holds anything else.

    Examples:
        >>> from pytest_autoq import check_triple, probability
        >>> bool(check_triple("|00>", "qreg q[2]; h q;", probability("1*") == 0.5))
        True
    """
    expression = ket(*pattern)._expression
    assert isinstance(expression, ex.Ket)
    if any(isinstance(part, str) and part.strip("01*") for part in expression.parts):
        raise InputError("probability() measures in the computational basis, so its pattern has only 0, 1, * and Bits")
    return Probability(expression)
