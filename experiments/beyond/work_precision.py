"""Error against seconds on the square, for each order and integrator."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tdgl.plotting.convergence import write_errors
from tdgl.settings.options import Options
from tdgl.verification import latex, rates
from tdgl.verification.experiment import Claim, Experiment
from tdgl.verification.rows import FINE_TOLERANCE, Row

SIZES = {
    ("euler", 0): (16, 32, 64, 128),
    ("euler", 1): (8, 16, 32, 48),
    ("euler", 2): (4, 8, 12, 16),
    ("bdf2", 0): (32, 64, 128, 256),
    ("bdf2", 1): (16, 32, 64, 128),
    ("bdf2", 2): (8, 16, 32, 48),
    ("bdf2", 3): (4, 8, 16, 24),
}


def row(method: str, order: int, M: int) -> Row:
    """With a step whose error falls as fast as the mesh's."""
    options = Options(order, method=method)
    if method == "bdf2" and order >= 2:
        options = replace(options, solver_tolerance=FINE_TOLERANCE)
    steps = M ** (order + 1) if method == "euler" else math.ceil(2 * M ** ((order + 1) / 2))
    return Row("square", M, steps, options, timed=True)


ROWS = [row(*kind, M) for kind, sizes in SIZES.items() for M in sizes]


def present(table: pd.DataFrame, stem: Path) -> None:
    columns = {"method": ("method", ""), "order": ("$r$", "d"), "M": ("$M$", "d")}
    columns |= {"steps": ("steps", "d"), "seconds": ("seconds", ".2f"), **latex.ERROR_COLUMNS}
    caption = "Errors on the square, and the time of each whole run on one core."
    latex.write_columns(table, stem, caption, columns, ["method", "order"])
    write_errors(table, stem, "seconds", lambda row: f"{row['method']}, $r$ = {row['order']}")


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    for block in rates.blocks(table):
        last = block.iloc[-1]
        text = f"{last['method']}, r = {last['order']}: the steps keep A's order"
        yield Claim(text, last["order_A"], least=last["order"] + 0.8)


EXPERIMENT = Experiment(
    "work-precision",
    ROWS,
    [row for i, row in enumerate(ROWS) if i % 4 < 2],
    present,
    rates.with_orders,
    claims,
)
