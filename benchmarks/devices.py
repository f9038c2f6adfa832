"""Devices in tdgl and in pyTDGL: the time from the geometry to an answer that is right to 1%.

tdgl is asked for that accuracy, and for nothing else. pyTDGL climbs ladders of ever finer meshes.
Its time is that of the first rung from which on a ladder stays within 1%, on its best ladder. So no
lucky cancellation counts. Errors are against tdgl at an accuracy of 0.1%.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import peers
from benchmarks.specimens import DEVICES, Device, in_tdgl, period, simulated
from tdgl.support.writing import make_folder
from tdgl.verification.results import write_csv

Rows = Iterator[dict[str, Any]]
ERROR, REFERENCE = 0.01, 1e-3
# For one run of pyTDGL: tuned, and with its defaults.
MOST_SECONDS = {True: 200, False: 60}
# For each ladder of pyTDGL, how much finer its mesh is at re-entrant corners, and its cell sizes.
# Without that factor the mesh is from its own mesher.
LADDERS: dict[str, dict] = {
    "quickstart": {None: (0.8, 0.6, 0.45), 1: (0.56, 0.4, 0.28), 4: (1.1, 0.8, 0.56, 0.4)},
    "ten times its area": {None: (0.8,), 1: (0.56, 0.4), 4: (0.8, 0.56, 0.4)},
    "strip, γ = 0": {None: (0.8, 0.56, 0.4, 0.28), 4: (0.8, 0.56, 0.4, 0.28)},
    "strip, γ = 10": {None: (0.8, 0.56), 2: (0.56, 0.4), 4: (0.8, 0.56, 0.4)},
    "screened, at rest": {1: (2, 1.5, 1.1, 0.8)},
    "screened, slipping": {1: (0.8,), 4: (1.1, 0.8)},
}
# One iteration a step. Its default is to iterate until the induced A has converged.
POLYAK = {"screening_tolerance": 1e9, "screening_step_size": 0.5, "screening_step_drag": 1}


def in_pytdgl(
    peer: Callable, device: Device, size: float, finer: float | None, is_tuned: bool = True
) -> dict[str, Any]:
    """If it is not tuned, it meshes as its first example does, and steps as it does by default."""
    case = device.drawn(size if finer else 0.6 * size) | {
        "size": size,
        "most_seconds": MOST_SECONDS[is_tuned],
    }
    case |= {"step": 0.25 * size, "smoothing": 10} if is_tuned else {"step": None, "smoothing": 100}
    case["screening"] = {"include_screening": device.is_screened} | (POLYAK if is_tuned else {})
    start = time.perf_counter()
    if finer:
        case |= peers.smooth_mesh(case["outline"], case["holes"], size, finer)
    meshing = time.perf_counter() - start
    if "failure" in (found := peer(case)):
        return found
    found["seconds"] += meshing
    value = (
        period(found.pop("times"), found.pop("voltages")) if device.current else found.pop("moment")
    )
    return found | {"value": value}


def quickest(run: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Of three, if they are short: the machine's noise only adds time."""
    found = [run()]
    found += [run() for _ in range(2) if found[0].get("seconds", np.inf) < 5]
    return min(found, key=lambda each: each.get("seconds", np.inf))


def rows(name: str, peer: Callable, quick: bool) -> Rows:
    device = DEVICES[name]
    in_tdgl(short := replace(device, end=0.5), ERROR)  # Both codes compile off the clock.
    in_pytdgl(peer, short, 1.1, 1)
    ours, theirs = ({"device": name, "code": code} for code in ("tdgl", "pyTDGL"))
    yield ours | {"ladder": "accuracy", "size": ERROR} | quickest(partial(in_tdgl, device, ERROR))
    yield ours | {"ladder": "reference", "size": REFERENCE} | in_tdgl(device, REFERENCE)
    for finer, sizes in LADDERS[name].items():
        ladder = (
            "Gmsh" + f", {finer} times finer at corners" * (finer > 1)
            if finer
            else "its own mesher"
        )
        for size in sizes[: 1 if quick else None]:
            found = quickest(partial(in_pytdgl, peer, device, size, finer))
            yield theirs | {"ladder": ladder, "size": size} | found
    if not quick:
        yield (
            theirs | {"ladder": "defaults", "size": 0.5} | in_pytdgl(peer, device, 0.5, None, False)
        )


def with_errors(table: pd.DataFrame) -> pd.DataFrame:
    reference = table[table["ladder"] == "reference"].set_index("device")["value"]
    return table.assign(error=abs(table["value"] / table["device"].map(reference) - 1))


def summary(table: pd.DataFrame) -> Rows:
    """If no ladder of pyTDGL reaches the error, their quickest last rung is a lower bound."""
    for name, part in table.groupby("device", sort=False):
        ours, usual = (part[part["ladder"] == each].squeeze() for each in ("accuracy", "defaults"))
        runs = part[(part["code"] == "pyTDGL") & (part["ladder"] != "defaults")]
        runs = runs.dropna(subset="seconds")
        within = runs[::-1].assign(ok=runs["error"] <= ERROR).groupby("ladder")["ok"].cummin()
        reached = runs["seconds"][within[runs.index]]
        theirs = reached.min() if len(reached) else runs.groupby("ladder")["seconds"].max().min()
        row = {"device": name, "tdgl": ours["seconds"], "error": ours["error"], "pyTDGL": theirs}
        row |= {"ratio": theirs / ours["seconds"], "ratio_is_a_lower_bound": not len(reached)}
        if len(usual):
            row |= {"its_defaults": usual["seconds"], "their_error": usual["error"]}
        yield row


def checks(names: list[str]) -> Rows:
    """What check() costs, in runs."""
    for name in names:
        for _ in range(2):  # The first pass loads the kernels.
            start = time.perf_counter()
            result = simulated(DEVICES[name], ERROR)
            run = time.perf_counter() - start
            result.check(progress=False)
        yield {"device": name, "run": run, "check_in_runs": (time.perf_counter() - start) / run - 1}


def draw(table: pd.DataFrame, path: Path) -> None:
    from tdgl.plotting.figures import panels, publish

    figure, axes = panels(table["device"].nunique(), size=(3.6, 4.2))
    for ax, (name, part) in zip(axes, table.groupby("device", sort=False), strict=True):
        for (code, ladder), runs in part[part["error"] > 0].groupby(["code", "ladder"], sort=False):
            style, label = ("ko", code) if code == "tdgl" else ("s--", f"{code}: {ladder}")
            ax.loglog(runs["seconds"], runs["error"], style, markersize=5, label=label)
        ax.axhline(ERROR, color="0.6", linewidth=0.8)
        ax.set(title=name, xlabel="seconds", ylabel="error")
        ax.tick_params(which="minor", labelbottom=False, labelleft=False)
        ax.legend(fontsize=7, loc="upper center", bbox_to_anchor=(0.5, -0.2))
    publish(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(DEVICES), help="of the devices")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--quick", action="store_true", help="the first rungs only")
    arguments = parser.parse_args()
    sys.argv[1:] = []  # PETSc would take them for its own.
    make_folder(arguments.out)
    with peers.started("with_pytdgl.py") as peer:
        found = (row for name in arguments.names for row in rows(name, peer, arguments.quick))
        table = with_errors(pd.DataFrame(map(peers.announced, found)))
    tables = {
        "devices": table,
        "devices_summary": pd.DataFrame(summary(table)),
        "devices_checks": pd.DataFrame(checks(arguments.names[:1])),
    }
    for name, each in tables.items():
        write_csv(each, arguments.out / f"{name}.csv")
        print(each.to_string(index=False, float_format="{:.4g}".format))
    draw(table, arguments.out / "devices.png")


if __name__ == "__main__":
    main()
