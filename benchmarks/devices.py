"""Devices in tdgl and in pyTDGL: the error of the period against the time that a run takes.

Each code climbs ladders of ever finer runs. Its time to an error is that of the first rung from
which on a ladder stays within that error, on its best ladder. So no lucky cancellation counts.
"""

import argparse
import itertools
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tdgl
from benchmarks import peers
from tdgl.observables.periods import average
from tdgl.settings import DEVICE_COUPLING, Settings
from tdgl.support.writing import make_folder
from tdgl.verification.results import write_csv

Rows = Iterator[dict[str, Any]]


@dataclass(frozen=True)
class Device:
    """In units of ξ = λ. Any current runs between its two ends."""

    outline: tuple
    holes: tuple
    probes: tuple
    current: float
    field: float
    gamma: float
    end: float
    eta: float = 5.79
    thickness: float = 1


def _hole(y: float) -> tuple:
    angles = np.arange(12) * np.pi / 6
    return tuple(zip(1.2 * np.cos(angles), y + 1.2 * np.sin(angles), strict=True))


NOTCHED = (-10, -3), (10, -3), (10, 3), (1, 3), (0, 0), (-1, 3), (-10, 3)
STRIP = Device(NOTCHED, (), ((-5, 0), (5, 0)), 1.6, 0, 0, 120)
FILM = (-15, -6), (15, -6), (15, 6), (-15, 6)
DEVICES = {
    "strip, γ = 0": STRIP,
    "strip, γ = 10": replace(STRIP, gamma=10, end=400),
    "film with holes": Device(FILM, (_hole(2.5), _hole(-2.5)), ((-9, 0), (9, 0)), 2.6, 0.1, 0, 300),
}
# Order, cell size, any order that the mesh is graded for, and step. The last is the reference.
OURS: dict[str, list] = {
    "strip, γ = 0": [
        (3, 3, 1, 0.4),
        (3, 3, 1, 0.3),
        (3, 3, 1, 0.2),
        (4, 3, 1, 0.1),
        (4, 2, 2, 0.1),
        (4, 1.2, 2, 0.04),
    ],
    "strip, γ = 10": [(3, 3, 1, 0.2), (3, 3, 1, 0.16), (4, 3, 1, 0.1), (4, 2, 2, 0.05)],
    "film with holes": [
        (3, 3, None, 0.8),
        (3, 2.5, None, 0.6),
        (4, 3, None, 0.35),
        (4, 1.5, None, 0.2),
        (4, 0.6, None, 0.1),
    ],
}
# For each ladder of pyTDGL, how much finer its mesh is at re-entrant corners, and its cell sizes.
# Without that factor the mesh is from its own mesher.
THEIRS: dict[str, dict] = {
    "strip, γ = 0": {
        None: (0.8, 0.56, 0.4, 0.28),
        2: (0.56, 0.4, 0.28, 0.2),
        4: (0.8, 0.56, 0.4, 0.28, 0.2),
    },
    "strip, γ = 10": {None: (0.8, 0.56), 1: (0.56, 0.4, 0.28), 2: (0.56, 0.4, 0.28, 0.2)},
    "film with holes": {None: (0.8, 0.56, 0.4), 1: (0.62, 0.4, 0.31, 0.21)},
}
ERRORS = 0.01, 0.003


def _period(times: Any, voltages: Any) -> float:
    found = average(np.asarray(times), np.asarray(voltages), 0.03)
    return found.duration if found.is_periodic else np.nan


def in_tdgl(
    device: Device, order: int, size: float, grading: int | None, step: float
) -> dict[str, Any]:
    """As for a point of `iv_curve`, and as in pyTDGL, only the voltage is recorded."""
    from tdgl.meshes.arrays import from_arrays
    from tdgl.runs.loop import Run

    if grading is None:
        arrays = peers.smooth_mesh(device.outline, device.holes, size, 1)
        mesh = from_arrays(np.array(arrays["points"]), np.array(arrays["cells"]))
    else:
        mesh = tdgl.meshes.graded(tdgl.meshes.polygon(device.outline, cell_size=size), grading, 3)
    reach = device.outline[1][0] - 1e-6
    contacts = {
        "source": tdgl.Contact(f"x < {-reach}", device.current),
        "drain": tdgl.Contact(f"x > {reach}", -device.current),
    }
    physics: dict[str, Any] = {"eta": device.eta, "gamma": device.gamma, "probes": device.probes}
    options = {"order": order, "method": "bdf2", "solver_tolerance": 1e-4} | DEVICE_COUPLING
    for end in (2 * step, device.end):  # The first run loads the kernels.
        start, times, voltages = time.perf_counter(), [], []
        problem = tdgl.Problem(
            mesh, 1, device.field, surroundings="unscreened", contacts=contacts, **physics
        )
        run = Run(problem, Settings.named(options | {"end": end, "step": step}), observe=False)
        while not run.finished:
            run.advance()
            times.append(run.time)
            voltages.append(run.evolution.observer.voltage())
        seconds = time.perf_counter() - start
    unknowns = sum(u.function_space().dim() for u in run.scheme.new)
    return {
        "unknowns": unknowns,
        "step": step,
        "seconds": seconds,
        "period": _period(times, voltages),
    }


def in_pytdgl(peer: Any, device: Device, size: float, finer: float | None) -> dict[str, Any]:
    case = asdict(device) | {"size": size, "step": 0.25 * size}
    if finer:
        case |= peers.smooth_mesh(device.outline, device.holes, size, finer)
    found = peer(case)
    return {"period": _period(found.pop("times"), found.pop("voltages"))} | found


def rows(name: str, peer: Any, quick: bool) -> Rows:
    device, kept = DEVICES[name], slice(2 if quick else None)
    for order, size, grading, step in OURS[name][kept]:
        found = in_tdgl(device, order, size, grading, step)
        yield {
            "device": name,
            "code": "tdgl",
            "ladder": "Gmsh",
            "order": order,
            "size": size,
        } | found
    for finer, sizes in THEIRS[name].items():
        ladder = (
            "its own mesher"
            if finer is None
            else "Gmsh" + f", {finer} times finer at corners" * (finer > 1)
        )
        for size in sizes[: 1 if quick else None]:
            found = in_pytdgl(peer, device, size, finer)
            yield {"device": name, "code": "pyTDGL", "ladder": ladder, "size": size} | found


def with_errors(table: pd.DataFrame, of: str = "period") -> pd.DataFrame:
    reference = table[table["code"] == "tdgl"].groupby("device")[of].last()
    return table.assign(error=abs(table[of] / table["device"].map(reference) - 1))


def summary(table: pd.DataFrame) -> Rows:
    """If no ladder of a code reaches an error, its longest run is a lower bound."""
    for (name, part), error in itertools.product(table.groupby("device", sort=False), ERRORS):
        row = {"device": name, "error": error}
        for code, runs in part.groupby("code", sort=False):
            within = runs[::-1].assign(ok=runs["error"] <= error).groupby("ladder")["ok"].cummin()
            seconds = runs["seconds"][within[runs.index]]
            row |= {code: seconds.min() if len(seconds) else runs["seconds"].max()}
        yield row | {
            "ratio": row["pyTDGL"] / row["tdgl"],
            "ratio_is_a_lower_bound": not len(seconds),
        }


def draw(table: pd.DataFrame, path: Path, of: str = "period") -> None:
    from tdgl.plotting.figures import panels, save

    figure, axes = panels(table["device"].nunique(), size=(4.4, 4.4))
    for ax, (name, part) in zip(axes, table.groupby("device", sort=False), strict=True):
        for (code, ladder), runs in part[part["error"] > 0].groupby(["code", "ladder"], sort=False):
            style, label = ("ko-", code) if code == "tdgl" else ("s--", f"{code}: {ladder}")
            ax.loglog(runs["seconds"], runs["error"], style, markersize=4, label=label)
        ax.axhline(ERRORS[0], color="0.6", linewidth=0.8)
        ax.set(title=name, xlabel="seconds", ylabel=f"error of the {of}")
        ax.legend(fontsize=7, loc="upper center", bbox_to_anchor=(0.5, -0.2))
    save(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--quick", action="store_true", help="the first rungs only")
    arguments = parser.parse_args()
    sys.argv[1:] = []  # PETSc would take them for its own.
    make_folder(arguments.out)
    # The long steps overshoot as the current is switched on, which the period does not feel.
    warnings.simplefilter("ignore", tdgl.ResolutionWarning)
    with peers.started("with_pytdgl.py") as peer:
        found = (row for name in DEVICES for row in rows(name, peer, arguments.quick))
        table = with_errors(pd.DataFrame(map(peers.announced, found)))
    for name, each in (("devices", table), ("devices_summary", pd.DataFrame(summary(table)))):
        write_csv(each, arguments.out / f"{name}.csv")
        print(each.to_string(index=False, float_format="{:.4g}".format))
    draw(table, arguments.out / "devices.png")


if __name__ == "__main__":
    main()
