"""Defines the fixtures. Each imports its code when first asked for, so that other projects' runs pay nothing."""

from __future__ import annotations

from collections.abc import Callable

import pytest

import pytest_autoq
from pytest_autoq.result import Result


# Session scope lets any fixture use these two, and Hypothesis refuses function scope.
@pytest.fixture(scope="session")
def assert_triple() -> Callable[..., Result]:
    """assert_triple(pre, circuit, post, **options): prove that the circuit takes every state of pre into post."""
    return pytest_autoq.assert_triple


@pytest.fixture(scope="session")
def assert_equivalent() -> Callable[..., Result]:
    """assert_equivalent(a, b, **options): prove that two circuits agree on every input."""
    return pytest_autoq.assert_equivalent


@pytest.fixture
def autoq_baseline(request: pytest.FixtureRequest) -> Callable[..., Result]:
    """autoq_baseline(circuit, **options): prove that the circuit is equivalent to its stored copy."""
    from pytest_autoq.plugin.baselines import Baselines

    return Baselines(request.node)
