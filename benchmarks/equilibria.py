"""Equilibria and entry fields, found directly and by time stepping at its best.

A lattice has the same mesh and elements on both sides. Kernels are compiled off the clock.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tdgl
from benchmarks import peers
from tdgl.support.writing import make_folder
from tdgl.verification.results import write_csv

Rows = Iterator[dict[str, Any]]
RESIDUAL = 1e-6
# Stepping gets so many times the direct solver's time, after which its ratio is a lower bound.
PATIENCE = 10
# Rest needs no accuracy in time. Euler's steps may be the longest, and are stable below 1.
STEPS = {"step": 0.9, "method": "euler", "coupling": "sequential", "solver_tolerance": 1e-5}
ENTRY = 1.01736


def lattice(side: float) -> "tdgl.Problem":
    return tdgl.Problem(tdgl.meshes.rectangle((side, side)), 4, 3, tdgl.initial.field_cooled())


def stepped(rest: "tdgl.Result", seconds: float) -> dict[str, Any]:
    """Its residual is the change in a unit of time. Nothing is measured on the way."""
    from tdgl.runs.loop import Run

    start, settings = time.perf_counter(), rest.record.settings
    settings = settings.changed(STEPS | {"end": 1e7, "tolerance": False})
    run = Run(rest.problem, replace(settings, choice=None), observe=False)
    residual = np.inf
    while residual > RESIDUAL and time.perf_counter() - start < seconds:
        for _ in range(20):
            run.advance()
        residual = run.evolution.norm.latest_rate(run.integrator)
    return {"stepping": time.perf_counter() - start, "steps": run.position.steps, "left": residual}


def minima(sides: list[float]) -> Rows:
    stepped(tdgl.equilibrium(lattice(2), accuracy=0.01, progress=False), 0.1)
    for side in sides:
        start = time.perf_counter()
        rest = tdgl.equilibrium(lattice(side), residual=RESIDUAL, accuracy=0.01, progress=False)
        seconds = time.perf_counter() - start
        row: dict[str, Any] = {
            "task": f"{rest.measurements['vortices']} vortices",
            "direct": seconds,
        }
        row |= stepped(rest, PATIENCE * seconds)
        yield row | {"ratio_is_a_lower_bound": row["left"] > RESIDUAL}


def swept(problem: "tdgl.Problem", hold: float) -> tuple[float, float]:
    """The seconds and the entry field of a sweep in steps of 1%, which knows where to stop.

    It takes large steps up to 80% of that field, and leaves each as soon as it is steady.
    """
    fields = [0.3, 0.6, *0.8 * 1.01 ** np.arange(27)]
    start = time.perf_counter()
    loop = tdgl.sweep(problem, fields, hold, back=False, steady=1e-5, progress=False).loop
    first = np.argmax([*(loop["vortices"] > 0), True])
    return time.perf_counter() - start, np.mean([*fields, np.inf][first - 1 : first + 1])


def entry() -> Rows:
    """Of a cylinder. The sweep has the shortest hold with which it is right to 1%."""
    problem = tdgl.Problem(tdgl.meshes.disk(3), 2)
    swept(problem, 0.1)
    for _ in range(2):
        start = time.perf_counter()
        limit = tdgl.branch(problem, 1.05, unstable=False, progress=False).limit
        seconds = time.perf_counter() - start
    for hold in (25 * 2**k for k in range(7)):
        stepping, found = swept(problem, hold)
        if abs(found / ENTRY - 1) < 0.01:
            break
    row = {"task": "entry field", "direct": seconds, "stepping": stepping, "hold": hold}
    yield row | {"direct_error": (limit or np.nan) / ENTRY - 1, "sweep_error": found / ENTRY - 1}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--quick", action="store_true", help="a small lattice alone")
    arguments = parser.parse_args()
    sys.argv[1:] = []  # PETSc would take them for its own.
    make_folder(arguments.out)
    warnings.simplefilter("ignore", tdgl.StepWarning)
    rows = [*map(peers.announced, minima([4] if arguments.quick else [8, 23.5]))]
    table = pd.DataFrame(rows + [*map(peers.announced, () if arguments.quick else entry())])
    table["ratio"] = table["stepping"] / table["direct"]
    write_csv(table, arguments.out / "equilibria.csv")


if __name__ == "__main__":
    main()
