"""Settings for the notebooks, which nbval collects outside tests/."""

import os

import pytest

collect_ignore = ["tests/stored"]

# A progress bar that shows only on a busy machine would look like a changed output.
os.environ["TQDM_DISABLE"] = "1"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.slow)
            item.add_marker(pytest.mark.oldest)
