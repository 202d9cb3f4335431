import os
from pathlib import Path

import pytest
from browser import find_chromium
from hypothesis import HealthCheck, settings
from sheetwork import KEY, sources_of, write_files

from queuekit.sheets.release import release

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def bank_data():
    """The folder with the Anonymous Bank's call logs, which may not be redistributed."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("QUEUEKIT_BANK_DATA", beside))
    if not (folder / "bank-tuesday.csv").exists():
        pytest.skip("The bank's call logs are not here; QUEUEKIT_BANK_DATA names their folder.")
    return folder


@pytest.fixture(scope="session")
def chromium():
    if not find_chromium():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No Chromium on PATH or in QUEUEKIT_CHROMIUM.")


@pytest.fixture(scope="session")
def key(tmp_path_factory):
    return write_files(tmp_path_factory.mktemp("key"), {"quiz.ipynb": KEY}) / "quiz.ipynb"


@pytest.fixture(scope="session")
def blank(key):
    """The cells of the released sheet."""
    return sources_of(*release(key, key.parent / "handout"))
