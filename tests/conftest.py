"""Settings for every test, and the check that none of them leaves a file in the checkout."""

import gc
import os

import pytest
from hypothesis import settings

from ovua_feeder.common.caps import COLLECT_EVERY
from support import ROOT, SHARED

gc.set_threshold(COLLECT_EVERY)  # as in the tool's own processes

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")

FILES_AT_START = pytest.StashKey[set]()


def files_in_checkout():
    """Hidden folders and Python's own caches are the tools', and not the tests'."""
    found = set()
    for folder, folders, files in os.walk(ROOT):
        folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
        if "pyvenv.cfg" in files:
            folders.clear()
        found |= {os.path.relpath(f"{folder}/{name}", ROOT) for name in files if name[0] != "."}
    return found


def pytest_sessionstart(session):
    if not hasattr(session.config, "workerinput"):  # The main process looks, and not xdist's.
        session.stash[FILES_AT_START] = files_in_checkout()


def pytest_collection_finish():
    gc.freeze()  # The collector need not search every imported module again and again.


def pytest_sessionfinish(session):
    if FILES_AT_START not in session.stash:
        return
    if left := sorted(files_in_checkout() - session.stash[FILES_AT_START]):
        reporter = session.config.pluginmanager.get_plugin("terminalreporter")
        reporter.write_line(f"\nThe tests left files in the checkout: {', '.join(left)}", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_runtest_setup(item):
    if item.get_closest_marker("needs_shared") and not SHARED.is_dir():
        pytest.skip("no public feeders: set OVUA_PUBLIC_DATA")
