"""Figure 2: at a fixed step, refining the mesh never makes the scheme unstable.

The paper gives no numbers for it, so it uses the scheme as printed.
"""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from tdgl.plotting.convergence import write_errors
from tdgl.settings.options import Options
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
    """A limit on τ/h would let errors grow beyond those of the coarsest mesh and of the step."""
    for steps, rows in table.groupby("steps"):
        change = (rows[ERRORS].max() / (rows[ERRORS].iloc[0] + 1 / steps)).max()
        yield Claim(
            f"step {1 / steps:g}: largest error, over the step plus M = 8's", change, most=1
        )


EXPERIMENT = Experiment(
    "figure2", ROWS, [row for row in ROWS if row.M <= 32], present=present, claims=claims
)
