"""Times one named call in a process of its own, and prints its seconds and its peak memory as JSON.

The call is first made for a short time, so that compiling is off the clock.
"""

import json
import resource
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import tdgl
from benchmarks import solids, specimens

# A call takes the share of its full length, and returns what it has found.
Call = Callable[[float], dict[str, Any]]
SHORT, MOST_REPEATS, ENOUGH_SECONDS = 0.004, 5, 8


def device(name: str, **changes: Any) -> Call:
    given = replace(specimens.DEVICES[name], **changes)
    return lambda share: specimens.in_tdgl(replace(given, end=share * given.end), 0.01)


def run(problem: Callable[[float], Any], end: float, **options: Any) -> Call:
    """The problem takes a factor on its size, which is small for the first call."""

    def call(share: float) -> dict[str, Any]:
        made = problem(1 if share == 1 else 0.25)
        result = tdgl.simulate(made, end * max(share, 0.02), progress=False, **options)
        return {"steps": result.steps, "value": result.measurements["energy"]}

    return call


def table(case: str, order: int, cells: int, steps: int) -> Call:
    def call(share: float) -> dict[str, Any]:
        size, count = (cells, steps) if share == 1 else (2, 2)
        rows = tdgl.converge(case, [size], order=order, steps=count)
        return {"steps": count, "value": rows["error_psi"].item()}

    return call


def lattice(size: float) -> Any:
    return tdgl.Problem(tdgl.meshes.rectangle(30 * size), 4, 3, tdgl.initial.field_cooled())


def wide_strip(size: float, **more: Any) -> Any:
    half = 100 * size
    ends = {
        "in": tdgl.Contact("x < 1e-6", 0.3 * half),
        "out": tdgl.Contact(f"x > {2 * half - 1e-6}", -0.3 * half),
    }
    mesh = tdgl.meshes.rectangle((2 * half, half))
    return tdgl.Problem(mesh, 1, 0.02, contacts=ends, probes=[(0, 1), (2 * half, 1)], **more)


def cube(size: float) -> Any:
    return tdgl.Problem(tdgl.meshes.box(cells=round(20 * size)), 6, (0, 0, 4))


def body(size: float) -> Any:
    return tdgl.Problem(
        tdgl.meshes.box(cells=round(12 * size)), 6, (0, 0, 4), surroundings="vacuum"
    )


LARGE: dict[str, Call] = {
    "a lattice": run(lattice, 20),
    "a device": run(lambda size: wide_strip(size, surroundings="unscreened"), 12),
    "a screened device": run(lambda size: wide_strip(size / 2, surroundings="film"), 6),
    "a 3D sample": run(cube, 4, step=0.05),
    "a 3D body in vacuum": run(body, 4, step=0.05),
}
PAPER: dict[str, Call] = {
    "Table 1, r = 0": table("square", 0, 128, 128),
    "Table 1, r = 2": table("square", 2, 16, 2048),
    "Table 2": table("lshape", 0, 64, 64),
    "Table 4, r = 0": table("cube", 0, 16, 16),
}
CALLS = {name: device(name) for name in specimens.DEVICES} | LARGE | PAPER
CALLS["cone"] = lambda _: solids.cone_in_tdgl()


def measured(call: Call) -> dict[str, Any]:
    """Return the quickest of a few calls, since the machine's noise only adds time."""
    from firedrake import COMM_WORLD

    with warnings.catch_warnings(action="ignore"):  # Its mesh may be far too coarse.
        call(SHORT)
    times: list[float] = []
    while len(times) < MOST_REPEATS and sum(times) < ENOUGH_SECONDS:
        start, found = time.perf_counter(), call(1)
        times.append(max(COMM_WORLD.allgather(time.perf_counter() - start)))
    peak = COMM_WORLD.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) / 2**20
    return found | {"seconds": min(times), "peak_GB": peak, "rank": COMM_WORLD.rank}


if __name__ == "__main__":
    name, sys.argv[1:] = sys.argv[1], []  # PETSc would take them for its own.
    if not (row := measured(CALLS[name])).pop("rank"):
        print(json.dumps(row))
