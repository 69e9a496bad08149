import os
import shutil

import pytest

import rrcone as rr
from rrcone import report
from tests.report.browser import browsing
from tests.report.samples import ellipsoid


@pytest.fixture(scope="session")
def comparison():
    return report.compare(rr.minimax_regret(rr.Utility(2.0), ellipsoid("ABC")))


@pytest.fixture(scope="session")
def tab(tmp_path_factory):
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None or os.name != "posix":
        end = pytest.fail if os.environ.get("RRCONE_REQUIRE_SHARED") else pytest.skip
        end("Chromium is not installed")
    with browsing(program, tmp_path_factory.mktemp("profile")) as opened:
        yield opened
