"""A small problem's step is mostly C. These tests watch that, by counts and not by clocks."""

import sys

import pytest
from helpers import assert_same_table, ends

import tdgl
from tdgl.planning.plans import plan
from tdgl.runs.loop import Run


def strip(**more):
    given = {"eta": 5.79, "surroundings": "unscreened", "probes": [(2, 1), (10, 1)]}
    return tdgl.Problem(tdgl.meshes.rectangle((12, 2)), 1, contacts=ends(12, 0.85), **given | more)


def test_a_step_makes_few_calls_and_none_of_firedrakes_assembly():
    """Three hundred calls of Python would cost as much as such a step's arithmetic."""
    run, called = Run(*plan(strip(), {"end": 100})), []
    while run.time < 10:
        run.advance()
    sys.setprofile(lambda frame, event, _: event == "call" and called.append(frame.f_code))
    try:
        for _ in range(50):
            run.advance()
    finally:
        sys.setprofile(None)
    assert len(called) / 50 < 300
    assert not [code for code in called if code.co_filename.endswith(("assemble.py", "parloop.py"))]


@pytest.mark.parametrize(
    "more", [{}, pytest.param({"gamma": 1, "applied_field": 0.1}, marks=pytest.mark.slow)]
)
def test_the_fast_path_gives_the_run_of_firedrakes_own_kernels_and_mumps(more, monkeypatch):
    steps = {"accuracy": 0.01, "tolerance": False, "solver_tolerance": 2e-7}
    fast = tdgl.simulate(strip(**more), 4, 0.1, **steps)
    monkeypatch.setenv("TDGL_KERNELS", "pyop2")
    general = tdgl.simulate(fast.problem, 4, 0.1, **steps, solver="direct")
    columns = ["energy", "mean_density", "voltage"]
    assert_same_table(fast.observables[columns], general.observables[columns], 40 * 2e-7)
