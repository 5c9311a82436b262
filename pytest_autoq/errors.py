"""The errors that users see."""

from __future__ import annotations

from typing import Self

from pytest_autoq import run_context
from pytest_autoq.result import Result


class InputError(ValueError):
    """A circuit, specification or option cannot be used. The message names the cause and the place."""

    __module__ = "pytest_autoq"


class CheckError(AssertionError):
    """A check ended without a proof that counts."""

    def __init__(self, result: Result) -> None:
        super().__init__(str(result))
        self.result = result

    def __reduce__(self) -> tuple[type[Self], tuple[Result]]:
        return type(self), (self.result,)


class RefutedError(CheckError):
    """The claim is false; `result.counterexample` shows why."""

    __module__ = "pytest_autoq"


class InconclusiveError(CheckError):
    """The claim was neither proved nor refuted."""

    __module__ = "pytest_autoq"


class WeakProofError(CheckError):
    """The claim was proved with warnings, and strict mode is on."""

    def __str__(self) -> str:
        return (
            f"Weak proof, which fails in strict mode.\n\n{super().__str__()}\n\n"
            "To accept it, mark the test @pytest.mark.autoq(strict=False), or give an annotation strict=false."
        )


def require_proved(result: Result) -> Result:
    __tracebackhide__ = True
    if result.verdict == "refuted":
        raise RefutedError(result)
    if result.verdict != "proved":
        raise InconclusiveError(result)
    if result.warnings and run_context.is_strict():
        raise WeakProofError(result)
    return result
