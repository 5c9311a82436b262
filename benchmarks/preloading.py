"""Imports every module of the checks, which would otherwise load some of them while the stopwatch runs."""

import importlib
import pkgutil

from pytest_autoq import verify

for _module in pkgutil.walk_packages(verify.__path__, f"{verify.__name__}."):
    importlib.import_module(_module.name)
