"""Settings shared by the tests and the examples."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["pytester"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    """The folder of public circuits, which is not part of the project."""
    folder = Path(os.environ.get("AUTOQ_CORPUS", Path(__file__).parent.parent / "shared" / "corpus"))
    if not folder.is_dir():
        pytest.skip("no corpus: set AUTOQ_CORPUS to its folder")
    return folder
