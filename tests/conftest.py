import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=20, derandomize=True, **_COMMON)
settings.register_profile("long", max_examples=2000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("it needs POSIX signals, links or a shell")


@pytest.fixture(autouse=True)
def _forget_the_licence():
    """``solver="auto"`` remembers MOSEK's answer, which may have come from a test double."""
    yield
    if licence := sys.modules.get("rrcone.solvers.licence"):
        licence.forget()


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party data and reference values, which is not part of the project."""
    folder = Path(os.environ.get("RRCONE_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        report = pytest.fail if os.environ.get("RRCONE_REQUIRE_SHARED") else pytest.skip
        report("third-party data is absent; set RRCONE_SHARED to its folder")
    return folder
