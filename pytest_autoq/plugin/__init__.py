"""Sets up the pytest plugin. Each feature is a small plugin of its own, registered here.

pytest loads this in every project where it is installed, so nothing imported here imports an engine or a framework.
"""

from __future__ import annotations

import pytest

from pytest_autoq.plugin import fixtures, hookspec, markers, recording, settings
from pytest_autoq.plugin.files import Library
from pytest_autoq.plugin.summary import Summary


def pytest_addhooks(pluginmanager: pytest.PytestPluginManager) -> None:
    pluginmanager.add_hookspecs(hookspec)


def pytest_addoption(parser: pytest.Parser) -> None:
    settings.add_options(parser)


def pytest_configure(config: pytest.Config) -> None:
    config.stash[settings.SETTINGS] = settings.read_settings(config)
    for description in markers.DESCRIPTIONS:
        config.addinivalue_line("markers", description)
    features = {
        "fixtures": fixtures,
        "markers": markers,
        "recording": recording,
        "summary": Summary(config),
        "library": Library(config),
    }
    for name, feature in features.items():
        config.pluginmanager.register(feature, f"autoq-{name}")
