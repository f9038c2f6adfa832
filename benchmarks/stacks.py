"""`make bench-stacks`: the binary installation beside the build from source."""

import argparse
import dataclasses
import statistics
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.cases import CASES, Case
from benchmarks.measure import measure
from tdgl.support.writing import make_folder
from tdgl.verification.results import write_csv


def shortened(name: str, cells: int, steps: int) -> Case:
    case = CASES[name]
    return dataclasses.replace(case, cells=cells, steps=steps, sample=steps, end=steps * case.step)


# Between them they lean on the kernels, PETSc's own loops, SuperLU, CHOLMOD or MUMPS, and MPI.
RUNS = {
    "Table 1, r = 1": ("auto", shortened("square-r1", 64, 300)),
    "vortices in 2D, r = 4": ("auto", shortened("vortices-2d", 32, 40)),
    "vortices in 3D, factors": ("split", shortened("vortices-3d", 18, 20)),
    "vortices in 3D, multigrid": ("multigrid", shortened("vortices-3d", 16, 8)),
}


def row(
    name: str, ranks: int, pythons: dict[str, str], repeats: int, quick: bool
) -> dict[str, Any]:
    solver, case = RUNS[name]
    case = case.coarse() if quick else case
    # In turn, so that a drift of the machine falls on both.
    rounds = [
        {way: measure(solver, case, case.steps, ranks, python=pythons[way]) for way in pythons}
        for _ in range(repeats)
    ]
    seconds = {way: statistics.median(each[way]["seconds"] for each in rounds) for way in pythons}
    norms = zip(*(rounds[0][way]["sampled_answer"] for way in pythons), strict=True)
    return {
        "case": name,
        "ranks": ranks,
        "unknowns": rounds[0]["binary"]["unknowns"],
        **{f"seconds_{way}": value for way, value in seconds.items()},
        "ratio": seconds["binary"] / seconds["source"],
        "disagreement": max(abs(a / b - 1) for a, b in norms),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for way in ("binary", "source"):
        parser.add_argument(f"--{way}", type=Path, required=True, help="that installation's Python")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--repeats", type=int, default=3, help="the median counts")
    parser.add_argument("--quick", action="store_true", help="coarse cases")
    arguments = parser.parse_args()
    make_folder(arguments.out)
    pythons = {way: str(getattr(arguments, way).absolute()) for way in ("binary", "source")}
    table = pd.DataFrame(
        row(name, ranks, pythons, arguments.repeats, arguments.quick)
        for name in RUNS
        for ranks in (1, 2)
    )
    write_csv(table, arguments.out / "stacks.csv")
    print(table.to_string(index=False, float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
