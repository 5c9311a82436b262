"""Defines the errors that users see."""

from __future__ import annotations

from typing import Self

from pytest_autoq import run_context
from pytest_autoq.result import Result


class InputError(ValueError):
    """A circuit, specification or option cannot be used.

    The message names the cause and, in a file, the line and column.

    Examples:
        >>> from pytest_autoq import ket
        >>> ket()
        Traceback (most recent call last):
        pytest_autoq.InputError: ket() needs at least one string or Bits, such as ket('01')
    """

    __module__ = "pytest_autoq"


class CheckError(AssertionError):
    """A check ended without a proof that counts."""

    def __init__(self, result: Result) -> None:
        super().__init__(str(result))
        self.result = result

    def __reduce__(self) -> tuple[type[Self], tuple[Result]]:
        return type(self), (self.result,)


class RefutedError(CheckError):
    """An `assert_` function found that its claim is false. It is an `AssertionError`, whose message is the report.

    Attributes:
        result: The `Result`, whose `counterexample` shows why.

    Examples:
        >>> import pytest
        >>> from pytest_autoq import RefutedError, assert_triple
        >>> with pytest.raises(RefutedError) as raised:
        ...     assert_triple("|0>", "qreg q[1]; x q;", "|0>")
        >>> print(raised.value.result.counterexample.output)
        |1⟩
    """

    __module__ = "pytest_autoq"


class InconclusiveError(CheckError):
    """An `assert_` function, `run` or a question about a set could not decide. It is an `AssertionError`.

    Attributes:
        result: The `Result`, whose report says what stopped the check.

    Examples:
        >>> import pytest
        >>> from pytest_autoq import InconclusiveError, assert_triple
        >>> with pytest.raises(InconclusiveError) as raised:
        ...     assert_triple("|0>", "qreg q[1]; x q;", "|1>", timeout=0)
        >>> print(raised.value.result.verdict)
        unknown
    """

    __module__ = "pytest_autoq"


class WeakProofError(CheckError):
    """The claim was proved with warnings, and strict mode is on."""

    def __str__(self) -> str:
        return (
            f"Weak proof, which fails in strict mode.\n\n{super().__str__()}\n\n"
            "To accept it, mark the test @pytest.mark.autoq(strict=False), or give an annotation strict=false."
        )


def require_proved(result: Result) -> Result:
    """Returns a result that counts as a proof, and raises the matching error for any other."""
    __tracebackhide__ = True
    if result.verdict == "refuted":
        raise RefutedError(result)
    if result.verdict != "proved":
        raise InconclusiveError(result)
    if result.warnings and run_context.is_strict():
        raise WeakProofError(result)
    return result
