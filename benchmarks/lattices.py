"""The covariant basis: its cost a step, its time to an answer, and its growth with the lattice."""

import argparse
import itertools
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.cases import CASES, Case
from benchmarks.measure import measure
from tdgl.support.writing import make_folder
from tdgl.verification.results import write_csv

Rows = Iterator[dict[str, Any]]
ENERGY_ERROR = 0.01


def cooled(side: float, order: int, cells: int, steps: int = 160, basis: str = "covariant") -> Case:
    """A square with κ = 4, cooled in H = 3, in steps of 0.25."""
    return Case("cooled", order, cells, steps, steps, steps / 4, (side, side), 4, 3, basis)


def steps(quick: bool) -> Rows:
    """Meshes on which both bases are right, so that both have the same work to do."""
    from benchmarks.with_tdgl import Contender

    cases = {
        "2D, r = 0": cooled(3, 0, 150, 100),
        "2D, r = 2": cooled(4, 2, 64, 100),
        "2D, r = 4": replace(CASES["vortices-2d"], steps=100, end=20),
        "3D, r = 0": replace(CASES["vortices-3d"], steps=60, end=6),
    }
    for name, case in cases.items():
        case = case.coarse() if quick else case
        runs = {b: Contender(replace(case, basis=b), "auto") for b in ("plain", "covariant")}
        seconds = dict.fromkeys(runs, 0.0)
        # The two take turns, so that a drift of the machine's speed affects both alike.
        for step, (basis, run) in itertools.product(range(case.steps), runs.items()):
            start = time.perf_counter()
            run.advance()
            seconds[basis] += (time.perf_counter() - start) / (case.steps - 1) if step else 0
        ratio, unknowns = seconds["covariant"] / seconds["plain"], run.details()["unknowns"]
        yield {"case": name, "unknowns": unknowns, **seconds, "ratio": ratio}


# For each basis and order, the cells along an edge that are tried until the energy is right.
LADDERS = {
    ("covariant", 0): (64, 80, 96, 128),
    ("covariant", 2): (16, 20, 24, 32),
    ("covariant", 3): (10, 12, 16, 20),
    ("plain", 3): (48, 56, 64, 80),
    ("plain", 4): (32, 40, 48, 56),
    ("plain", 6): (16, 20, 24, 32),
}


def accuracy(quick: bool) -> Rows:
    """Whole runs with about 100 vortices, against the covariant basis at r = 3 with cells of ξ."""
    side, shrink = (2, 4) if quick else (8, 1)
    reference = measure("auto", cooled(side, 3, 32 // shrink), 160)["energy"]
    for (basis, order), ladder in LADDERS.items():
        for cells in ladder if order < 3 or not quick else ():
            found = measure("auto", cooled(side, order, cells // shrink, basis=basis), 160)
            error = abs(found["energy"] / reference - 1)
            shown = {key: found[key] for key in ("unknowns", "vortices", "energy", "seconds")}
            yield {"basis": basis, "order": order, "M": cells, **shown, "error": error}
            if error < ENERGY_ERROR:
                break


def sizes(quick: bool) -> Rows:
    """At r = 2 with cells of ξ, to t = 20."""
    for side, ranks in ((8, 1), (24, 1), (48, 1), (72, 1), (48, 2)):
        side //= 4 if quick else 1
        found = measure("auto", cooled(side, 2, 4 * side, 80), 80, ranks)
        shown = (
            "solver",
            "unknowns",
            "vortices",
            "set_up",
            "mean_step",
            "seconds",
            "peak_GB",
            "energy",
        )
        each = {"microseconds_a_vortex": 1e6 * found["mean_step"] / max(found["vortices"], 1)}
        yield {"side": side, "ranks": ranks} | {key: found[key] for key in shown} | each


STUDIES: dict[str, Callable[[bool], Rows]] = {f.__name__: f for f in (steps, accuracy, sizes)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+", choices=STUDIES)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--quick", action="store_true", help="small cases, whose times mean little")
    arguments = parser.parse_args()
    sys.argv[1:] = []  # PETSc would take them for its own.
    make_folder(arguments.out)
    for name in arguments.studies:
        table = pd.DataFrame(STUDIES[name](arguments.quick))
        write_csv(table, arguments.out / f"lattice_{name}.csv")
        print(table.to_string(index=False, float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
