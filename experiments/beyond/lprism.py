"""A nonconvex domain in 3D: the extruded L-shape, with a solution that is singular on its edge."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from tdgl.plotting.convergence import write_errors
from tdgl.settings.options import Options
from tdgl.verification import latex, rates
from tdgl.verification.experiment import Claim, Experiment
from tdgl.verification.rows import Row

ROWS = [
    Row("lprism", M, 16, Options(scheme=scheme, method="bdf2"))
    for scheme in ("mixed", "lagrange")
    for M in (16, 24, 32, 48)
]


def present(table: pd.DataFrame, stem: Path) -> None:
    caption = "$L^2$ errors on the extruded L-shape, with 16 steps of BDF2."
    latex.write_convergence(table, stem, caption, heading=latex.plain_heading)
    write_errors(table, stem, "M", lambda row: row["scheme"], slope=2 / 3)


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    mixed, lagrange = (block["order_A"].iloc[-1] for block in rates.blocks(table))
    yield Claim("mixed: A's order on the last pair", mixed, least=0.6)
    if table["M"].max() >= 48:  # On coarser meshes its error still has a part that converges.
        yield Claim("Lagrange: A's order on the last pair", lagrange, most=0.15)


EXPERIMENT = Experiment(
    "lprism", ROWS, [row for row in ROWS if row.M <= 24], present, rates.with_orders, claims
)
