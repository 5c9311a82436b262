"""Proves that two circuits are equivalent, or finds an input on which they differ."""

from pytest_autoq.verify.equivalence.checks import assert_equivalent, check_equivalent

__all__ = ["assert_equivalent", "check_equivalent"]
