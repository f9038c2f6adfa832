"""Programs that were written against earlier releases."""

import functools
import importlib
import inspect
import re

import pytest
from helpers import ROOT, execute, python

from tdgl.compatibility.paths import OLD_PATHS

RELEASED = {}
for listing in sorted(ROOT.glob("tests/fixtures/names_*.txt")):
    _, *parts = re.split(r"\[(.*)\]\n", listing.read_text())
    for path, names in zip(parts[::2], parts[1::2], strict=True):
        RELEASED[path] = RELEASED.get(path, "") + names


def test_the_table_lists_only_released_modules():
    assert {f"tdgl.{old}" for old in OLD_PATHS} <= set(RELEASED)


@pytest.mark.parametrize("path", RELEASED)
def test_every_name_is_there_and_takes_its_arguments(path):
    module = importlib.import_module(path)
    for line in RELEASED[path].splitlines():
        name, call, parameters = line.rstrip(")").partition("(")
        found = functools.reduce(getattr, name.split("."), module)
        if not call:
            continue
        signature, given = inspect.signature(found), list(filter(None, parameters.split(", ")))
        own = ["self"] * ("self" in signature.parameters)
        ordered = own + [p.rstrip("?") for p in given if p[-1] != "="]
        keywords = {p[:-1]: 0 for p in given if p[-1] == "="}
        assert list(signature.parameters)[: len(ordered)] == ordered, line
        signature.bind(*own, *(p for p in given if p[-1] not in "?="), **keywords)


PROGRAM = """
import pickle
import tdgl.simulation
from tdgl import limits
from tdgl.driver import drive
from tdgl.model.problem import Problem
from tdgl.options import *
from tdgl.run import Run
from tdgl.schedule import Schedule

assert pickle.loads(b"ctdgl.options\\nOptions\\n.") is Options is tdgl.Options
assert limits.affordable(Options(), 100, 2).solver == "split"
problem = Problem(tdgl.meshes.rectangle(cells=2), 1, psi0=0.5)
run = Run(problem, Options(), schedule=Schedule(0.5, 0.5), observe=False)
run.advance()
print(run.scheme.new.psi.dat.data_ro.max())
print(drive(problem, Options(), Schedule(0.5, 0.5), None, False).measurements["max_abs_psi"])
print(tdgl.simulation.simulate(problem, 0.5, 0.5, every=None).measurements["max_abs_psi"])
assert tdgl.io.folder.CHECKPOINT == "checkpoint.npz"
"""


@pytest.mark.slow
def test_an_old_program_runs():
    """One Euler step takes ψ to ψ / (1 + τ (ψ² − 1))."""
    found = execute(python("-c", PROGRAM)).stdout.split()
    assert list(map(float, found)) == pytest.approx(3 * [0.8])
