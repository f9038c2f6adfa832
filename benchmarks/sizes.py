"""Times a 3D bar with contacts in a process of its own, and prints its figures as JSON.

python -m benchmarks.sizes SURROUNDINGS CELLS_ACROSS
"""

import json
import resource
import sys
import time
from typing import Any

import tdgl
from tdgl.runs.loop import Run

CELL, STEP, STEPS, FIRST_STEPS = 0.8, 0.1, 14, 4
# What the default accuracy chooses, but for steps of one size.
OPTIONS: dict[str, Any] = {"order": 2, "method": "bdf2", "basis": "covariant"}
OPTIONS |= {"solver_tolerance": 2e-5, "step_control": "stability", "progress": False}


def run(surroundings: str, across: int) -> Any:
    """Run a bar whose cells keep their size. A body carries its current at its surface."""
    width = CELL * across
    current = 0.1 * width * (width if surroundings == "unscreened" else 1)
    ends = {
        "in": tdgl.Contact("x < 1e-6", current),
        "out": tdgl.Contact(f"x > {2 * width - 1e-6}", -current),
    }
    mesh = tdgl.meshes.box((2 * width, width, width), (2 * across, across, across))
    bar = tdgl.Problem(mesh, 1, (0, 0, 0.05), contacts=ends, surroundings=surroundings, eta=5.79)
    return tdgl.simulate(bar, STEPS * STEP, STEP, **OPTIONS)


def measured(surroundings: str, across: int) -> dict[str, Any]:
    """A step's time includes its row of observables, and leaves out the first few steps."""
    from firedrake import COMM_WORLD

    run(surroundings, 2)  # It compiles off the clock.
    marks, found, advance = [], {}, Run.advance

    def clocked(self: Run) -> None:
        advance(self)
        marks.append(time.perf_counter())
        found["unknowns"] = sum(u.function_space().dim() for u in self.discretization.new)

    Run.advance, start = clocked, time.perf_counter()  # type: ignore[method-assign]
    found["value"] = run(surroundings, across).measurements["energy"]
    peak = COMM_WORLD.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) / 2**20
    step = (marks[-1] - marks[FIRST_STEPS - 1]) / (STEPS - FIRST_STEPS)
    found |= {"seconds": time.perf_counter() - start, "step": step, "peak_GB": peak}
    return found | {"rank": COMM_WORLD.rank}


if __name__ == "__main__":
    (name, size), sys.argv[1:] = sys.argv[1:], []  # PETSc would take them for its own.
    if not (row := measured(name, int(size))).pop("rank"):
        print(json.dumps(row))
