"""Brezzi-Douglas-Marini elements for A. They are complete to degree r + 1, so A gains an order."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from tdgl.plotting.convergence import write_errors
from tdgl.settings.options import Options
from tdgl.verification import latex, rates
from tdgl.verification.experiment import Claim, Experiment
from tdgl.verification.rows import FINE_TOLERANCE, Row


def rows(case: str, order: int, sizes: tuple[int, ...], steps: int) -> list[Row]:
    options = Options(order, element="BDM", method="bdf2", solver_tolerance=FINE_TOLERANCE)
    return [Row(case, M, steps, options) for M in sizes]


QUICK = [*rows("square", 0, (8, 16, 32, 64), 256), *rows("square", 1, (4, 8, 16, 32), 1024)]
ROWS = [*QUICK, *rows("lshape", 0, (32, 64, 128, 256), 32), *rows("cube", 0, (4, 8, 16), 64)]


def present(table: pd.DataFrame, stem: Path) -> None:
    caption = "$L^2$ errors with BDM elements of degree $r + 1$, and BDF2."
    latex.write_convergence(table, stem, caption, heading=latex.plain_heading)
    write_errors(table, stem, "M", lambda row: f"{row['case']}, $r$ = {row['order']}")


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    for block in rates.blocks(table):
        last = block.iloc[-1]
        # At the corner no element does better than the solution's regularity, 2/3.
        best = 2 / 3 if last["case"] == "lshape" else last["order"] + 2
        yield Claim(
            f"{last['case']}, r = {last['order']}: A's order", last["order_A"], least=0.95 * best
        )


EXPERIMENT = Experiment("bdm", ROWS, QUICK, present, rates.with_orders, claims)
