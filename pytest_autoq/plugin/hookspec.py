"""Declares the hooks that other plugins and `conftest.py` files may implement.

Mark an implementation with `@pytest.hookimpl(optionalhook=True)`, or pytest fails to start where this plugin is off.
"""

from __future__ import annotations

import pytest

from pytest_autoq.result import Result


@pytest.hookspec(firstresult=True)
def pytest_autoq_load_circuit(obj: object) -> object | None:
    """Turn a circuit of a type that no built-in reader knows into one that `load_circuit` takes.

    Return None for an object that is not yours. In a `conftest.py`, it serves the tests of that folder and below.
    """


@pytest.hookspec
def pytest_autoq_result(result: Result, item: pytest.Item | None) -> None:
    """See the result of each check, whatever its verdict, in the process that ran it.

    `item` is the running test, or None outside any test, as when a module is imported. In a `conftest.py`, it sees
    the tests of that folder and below.
    """
