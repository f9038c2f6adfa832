"""Figure 2: at a fixed step, refining the mesh never makes the scheme unstable.

The paper gives no numbers for it, so it uses the scheme as printed.
"""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from tdgl.options import Options
from tdgl.plotting.convergence import write_errors
from tdgl.verification.experiment import Claim, Experiment
from tdgl.verification.rows import ERRORS, Row

ROWS = [
    Row("square", M, steps, Options(order=1))
    for steps in (10, 100, 1000)
    for M in (8, 16, 32, 64, 128)
]


def present(table: pd.DataFrame, stem: Path) -> None:
    write_errors(table, stem, "M", lambda row: rf"$\tau$ = {1 / row['steps']:g}")


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    for steps, rows in table[table["steps"] <= 100].groupby("steps"):
        change = (rows[ERRORS].iloc[-1] / rows[ERRORS].iloc[-2]).max()
        yield Claim(f"step {1 / steps:g}, the errors' growth on the last pair", change, most=1.5)


EXPERIMENT = Experiment(
    "figure2", ROWS, [row for row in ROWS if row.M <= 32], present=present, claims=claims
)
