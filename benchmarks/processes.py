"""What heat, noise and a circuit add to the cost of a step."""

import argparse
import itertools
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import tdgl
from benchmarks import peers, specimens
from tdgl.support.writing import make_folder
from tdgl.verification.results import write_csv

DEVICES = ("quickstart", "ten times its area", "screened, slipping")
# Each with the method that it is run with. Noise takes no γ.
PROCESSES = {
    "heat": (tdgl.physics.Heating(cooling=1), "bdf2"),
    "noise": (tdgl.physics.Noise(0.01), "euler"),
    "circuit": (tdgl.physics.Circuit(100, 10, 0.01), "bdf2"),
}


def rows(steps: int, devices: Any = DEVICES, kinds: Any = PROCESSES) -> Iterator[dict[str, Any]]:
    """Both runs have the mesh and the options of a 1% run without the process, and fixed steps."""
    from tdgl.planning.plans import plan
    from tdgl.runs.loop import Run

    for name, kind in itertools.product(devices, kinds):
        process, method = PROCESSES[kind]
        given = {"end": 0.1 * steps, "step": 0.1, "accuracy": 0.01, "method": method}
        problem = specimens.problem_of(specimens.DEVICES[name]).replace(gamma=0)
        problem, settings = plan(problem, given | {"tolerance": False})
        runs = [Run(problem.replace(physics=each), settings) for each in ([], [process])]
        seconds = [0.0, 0.0]
        # The two take turns, so that a drift of the machine's speed affects both alike.
        for step, i in itertools.product(range(steps), (0, 1)):
            start = time.perf_counter()
            runs[i].advance()
            seconds[i] += (time.perf_counter() - start) / (steps - 3) if step > 2 else 0
        row = {"device": name, "scheme": settings.options.scheme, "process": kind}
        yield row | {"without": seconds[0], "with": seconds[1], "ratio": seconds[1] / seconds[0]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--quick", action="store_true", help="few steps, whose times mean little")
    arguments = parser.parse_args()
    sys.argv[1:] = []  # PETSc would take them for its own.
    make_folder(arguments.out)
    table = pd.DataFrame(map(peers.announced, rows(10 if arguments.quick else 300)))
    write_csv(table, arguments.out / "processes.csv")


if __name__ == "__main__":
    main()
