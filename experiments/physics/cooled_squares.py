"""Squares and a slab, cooled in a field, with κ = 4 and H = 3.

The seed decides how many vortices stay, so each is run with four. `initial.field_cooled` does not
depend on the mesh, so all runs of one side start alike. The reference of the small square is the
paper's plain basis, at an order high enough for ψ's phase. That of the large one is its finest run.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tdgl
from tdgl.verification import latex
from tdgl.verification.experiment import Claim, Experiment

KAPPA, FIELD, END, STEP, AMPLITUDE, SEEDS = 4, 3, 40, 0.25, 0.4, 4
# The order and the basis of each side's reference.
REFERENCES = {4: (6, "plain"), 8: (4, "auto")}


@dataclass(frozen=True)
class Cooling:
    side: int
    order: int
    cell_size: float | None = None  # None is the default mesh.
    height: float | None = None
    basis: str = "auto"
    timed = False

    @property
    def name(self) -> str:
        mesh = f"cells of {self.cell_size * KAPPA:g} xi" if self.cell_size else "default mesh"
        return ("slab; " if self.height else "") + mesh

    @property
    def label(self) -> str:
        return f"cooling a side of {self.side}, r={self.order}, {self.name}"

    @property
    def cost(self) -> float:
        return 5e5 * self.side**2 * (20 if self.height else 1)

    def compute(self) -> list[dict[str, Any]]:
        size = (self.side, self.side, *([self.height] if self.height else []))
        make = tdgl.meshes.box if self.height else tdgl.meshes.rectangle
        mesh = make(size, cell_size=self.cell_size, kappa=KAPPA)
        field, rows = (0, 0, FIELD) if self.height else FIELD, []
        cooled = tdgl.Problem(mesh, KAPPA, field, tdgl.initial.field_cooled())
        for seed in range(SEEDS):
            problem = cooled.replace(psi0=tdgl.initial.field_cooled(AMPLITUDE, seed))
            result = tdgl.simulate(
                problem, END, STEP, every=END, order=self.order, basis=self.basis
            )
            last = result.observables.iloc[-1]
            vortices = len(result.vortex_lines() if self.height else result.vortices())
            rows.append((vortices, last["energy"] / (self.height or 1), last["mean_density"]))
        table = pd.DataFrame(rows, columns=["vortices", "energy", "mean_density"])
        names = {"side": self.side, "order": self.order, "mesh": self.name, "basis": self.basis}
        spread = {"spread": table["mean_density"].max() - table["mean_density"].min()}
        return [names | table.mean().to_dict() | spread]


QUICK = [Cooling(4, 0), Cooling(4, 2, 1 / KAPPA)]
JOBS = [
    *QUICK,
    Cooling(4, 6, 1 / KAPPA, basis="plain"),
    Cooling(8, 0),
    Cooling(8, 0, basis="plain"),
    *(Cooling(8, r, h / KAPPA) for r, h in ((2, 1), (2, 1.4), (3, 2), (4, 2))),
    Cooling(4, 2, 1 / KAPPA, height=1 / KAPPA),
]


def present(table: pd.DataFrame, stem: Path) -> None:
    columns = {"side": ("side", "d"), "order": ("$r$", "d"), "mesh": ("mesh", "")}
    columns |= {
        "basis": ("basis", ""),
        "vortices": ("vortices", ".1f"),
        "energy": ("energy", ".4f"),
    }
    columns |= {"mean_density": ("mean density", ".4f"), "spread": ("its range", ".4f")}
    caption = f"Field-cooled squares at $t = {END}$, in the mean over {SEEDS} seeds."
    latex.write_columns(table.sort_values("side", kind="stable"), stem, caption, columns, ["side"])


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    bounds = {
        (0, "default mesh"): 0.06,
        (2, "cells of 1 xi"): 0.03,
        (2, "slab; cells of 1 xi"): 0.03,
    }
    densities = table.set_index(["side", "order", "basis"])["mean_density"].sort_index()
    for row in table.query("basis == 'auto'").itertuples():
        key = row.side, *REFERENCES[row.side]  # The quick rows lack it, and must only not drift.
        if (bound := bounds.get((row.order, row.mesh))) and key in densities:
            (reference,) = np.atleast_1d(densities[key])
            error = abs(row.mean_density / reference - 1)
            yield Claim(f"side {row.side}, {row.mesh}: error of the density", error, most=bound)
    energies = table.query("side == 4 and order == 2")["energy"].to_numpy()
    if len(energies) == 2:
        yield Claim("the slab's energy against 2D", abs(energies[1] / energies[0] - 1), most=0.005)


EXPERIMENT = Experiment(
    "cooled-squares",
    JOBS,
    QUICK,
    present,
    claims=claims,
    keys=("side", "order", "mesh", "basis"),
    measured=("energy", "mean_density"),
    drift=0.005,  # Rounding may decide whether a vortex leaves.
)
