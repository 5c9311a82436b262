"""Settings shared by the tests and the examples."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

pytest_plugins = ["pytester"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever modules happen to be loaded, so a test's examples would depend on
# the tests that ran before it in the same xdist worker. It has no setting for that.
if hasattr(providers, "_get_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session")
def corpus():
    """The folder of public circuits, which is not part of the project."""
    folder = Path(os.environ.get("AUTOQ_CORPUS", Path(__file__).parent.parent / "shared" / "corpus"))
    if not folder.is_dir():
        pytest.skip("no corpus: set AUTOQ_CORPUS to its folder")
    return folder
