import gc
import os
import sys

os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

import tdgl  # noqa: F401  Its settings must come before a test module imports Firedrake.

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=150, database=None
)
settings.load_profile("seeded")


def pytest_configure():
    sys.argv[1:] = []  # PETSc would take them for its own.
    gc.set_threshold(100_000)  # Code generation makes many objects, and little garbage.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("weekly"):
            item.add_marker("slow")


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
