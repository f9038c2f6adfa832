"""The critical current of a ring with two weak links has the period of one flux quantum."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tdgl
from tdgl.plotting.figures import panels, publish
from tdgl.verification import latex
from tdgl.verification.experiment import Claim, Experiment

INNER, OUTER = 7, 8
# With this flux through it, a thin ring's fluxoid of one quantum carries no net current.
AREA = np.pi * (OUTER**2 - INNER**2) / (2 * np.log(OUTER / INNER))


@dataclass(frozen=True)
class Point:
    flux: float
    timed = False
    cost = 1e7

    @property
    def label(self) -> str:
        return f"a SQUID with {self.flux} quanta"

    def compute(self) -> list[dict[str, Any]]:
        # Where its contacts end does not change a period.
        warnings.filterwarnings("ignore", "the contact .* ends inside edges")
        rim = f"hypot(x, y) > {(INNER + OUTER) / 2} and "
        problem = tdgl.Problem(
            tdgl.meshes.ring(INNER, OUTER, cell_size=1),
            1,
            epsilon="1 - 2.5 * exp(-x^2)",
            surroundings="unscreened",
            contacts={
                "source": tdgl.Contact(rim + "x < -7.8", normal=False),
                "drain": tdgl.Contact(rim + "x > 7.8", normal=False),
            },
            probes=[(-5.3, 5.3), (5.3, 5.3)],
        )
        # The contacts lie on the ring itself, where leads would bar its circling current.
        curve = tdgl.critical_current(
            problem,
            [2 * np.pi * self.flux / AREA],
            order=3,
            precision=0.005,
            by="steps",
            reverse=False,
        )
        return [{"flux": self.flux, "critical_current": curve.table["critical_current"][0]}]


def present(table: pd.DataFrame, stem: Path) -> None:
    columns = {"flux": (r"$\Phi/\Phi_0$", ".2f"), "critical_current": ("$I_c$", ".4f")}
    latex.write_columns(table, stem, "The critical current of a SQUID.", columns)
    figure, (ax,) = panels(1, size=(5, 3.2))
    ax.plot(table["flux"], table["critical_current"], "o-")
    ax.set(xlabel="flux quanta", ylabel="critical current", ylim=(0, None))
    publish(figure, stem.with_suffix(".png"))


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    current = table.set_index("flux")["critical_current"]
    for flux in current.index[current.index >= 1]:
        change = current[flux] / current[flux - 1] - 1
        yield Claim(f"change from {flux - 1} to {flux} quanta", change, -0.03, 0.03)
    # With these, no shorter period would do.
    first = current[current.index <= 0.5]
    yield Claim(
        "least fall over the first half quantum", -np.diff(first).max() / first[0], least=0.05
    )


JOBS = [Point(k / 4) for k in range(9)]
EXPERIMENT = Experiment(
    "squid",
    JOBS,
    [JOBS[k] for k in (0, 1, 5)],
    present,
    claims=claims,
    keys=("flux",),
    measured=("critical_current",),
    drift=0.015,  # Rounding may decide the search's last trial.
)
