import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

pytest_plugins = ["browsing", "shared_studies"]
ROOT = Path(__file__).resolve().parents[1]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a study run in one process, as do those of one file."""
    for item in items:
        shared = {"awkward", "real"} & set(item.fixturenames)
        item.add_marker(pytest.mark.xdist_group("studies" if shared else item.path.stem))


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings, morphologies and published tables."""
    folder = Path(os.environ.get("RGCSTIM_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        reason = f"{folder} is absent; set RGCSTIM_TEST_DATA to the folder of public test data"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder
