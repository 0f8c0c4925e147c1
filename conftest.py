import os
import tempfile

import pytest

os.environ["AFTEACH_OFFLINE"] = "1"
_cache = tempfile.TemporaryDirectory()  # the user's own downloads must not change the results
os.environ["AFTEACH_CACHE"] = _cache.name
os.environ["AFTEACH_SCOREBOARD"] = os.path.join(_cache.name, "scoreboard.json")
if os.environ.get("AFTEACH_DATA"):  # notebooks and subprocesses run in other folders
    os.environ["AFTEACH_DATA"] = os.path.abspath(os.environ["AFTEACH_DATA"])


def pytest_configure():
    import matplotlib

    matplotlib.use("Agg")


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):  # nbval: tables are compared as plain text
        collector.skip_compare += ("text/html", "stderr")


@pytest.fixture(scope="session")
def physionet():
    """The folder of real recordings. A test that asks for it is skipped without one."""
    folder = os.environ.get("AFTEACH_DATA")
    if not folder or not os.path.isdir(folder):
        pytest.skip("needs PhysioNet recordings: set AFTEACH_DATA")
    return folder
