import sys

import psutil  # noqa: F401  It picks its code by sys.platform when first imported.
import pytest

from pytest_autoq.budget import Budget, OutOfBudgetError


@pytest.mark.parametrize("platform", [sys.platform, "darwin"])
def test_an_earlier_peak_hides_no_growth(monkeypatch, platform):
    monkeypatch.setenv("AUTOQ_MAX_MEMORY_MIB", "20")
    monkeypatch.setattr(sys, "platform", platform)
    ballast = b"x" * (100 << 20)
    del ballast
    budget = Budget(60)
    budget._look_at_memory()
    ballast = b"x" * (50 << 20)
    with pytest.raises(OutOfBudgetError, match="AUTOQ_MAX_MEMORY_MIB"):
        budget._look_at_memory()
    del ballast
