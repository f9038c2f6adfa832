"""Graded and adaptive meshes on Table 2's L-shape: the errors against the unknowns N."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from tdgl.plotting.convergence import write_errors
from tdgl.settings.options import Options
from tdgl.verification import latex, rates
from tdgl.verification.experiment import Claim, Experiment
from tdgl.verification.rows import Row

from ..paper import published

SIZES = {
    (0, "uniform"): (16, 32, 64, 128),
    (0, "graded"): (16, 32, 64, 128),
    (0, "adaptive"): (16, 24, 40, 64),
    (1, "uniform"): (16, 24, 40, 64),
    (1, "graded"): (16, 24, 40, 64),
    (1, "adaptive"): (12, 16, 24, 40),
}
ROWS = [
    Row("lshape", M, 32 * (order + 1), Options(order, method="bdf2"), side=2, mesh=mesh)
    for (order, mesh), sizes in SIZES.items()
    for M in sizes
]
LEAST_RATE = {0: 0.45, 1: 0.9}
TABLE2_UNKNOWNS = 1_183_747  # Of its finest row.


def present(table: pd.DataFrame, stem: Path) -> None:
    caption = "$L^2$ errors on the L-shape. Orders are powers of the number of unknowns $N$."
    latex.write_convergence(table, stem, caption, latex.plain_heading, "unknowns", "$N={unknowns}$")
    write_errors(table, stem, "unknowns", lambda row: f"$r$ = {row['order']}, {row['mesh']}", 1 / 3)


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    table = table[table["mesh"] != "uniform"]
    for block in rates.blocks(table):
        order, mesh = block.iloc[0][["order", "mesh"]]
        rate = rates.overall(block, "unknowns")[1]
        yield Claim(f"r = {order}, {mesh}: A's rate in N", rate, least=LEAST_RATE[order])
    best = published.table().query("table == 2")["error_A"].min()
    fewest = table.loc[table["error_A"] <= best, "unknowns"].min()
    yield Claim("unknowns for Table 2's best A, over its own", fewest / TABLE2_UNKNOWNS, most=0.1)


EXPERIMENT = Experiment(
    "refinement",
    ROWS,
    [row for i, row in enumerate(ROWS) if i % 4 < 3 and row.mesh != "uniform"],
    present,
    lambda table: rates.with_orders(table, "unknowns"),
    claims,
    # Rounding decides between cells with equal indicators, so another processor may refine others.
    drift=0.03,
)
