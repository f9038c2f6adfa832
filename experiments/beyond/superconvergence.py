"""With the lowest-order elements ψ converges at second order, although A does at first.

Gao and Sun prove this in SIAM J. Numer. Anal. (2023), doi:10.1137/22m1483670.
"""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from tdgl.plotting.convergence import write_errors
from tdgl.settings.options import Options
from tdgl.verification import latex, rates
from tdgl.verification.experiment import Claim, Experiment
from tdgl.verification.rows import Row

SIZES = {"square": (16, 32, 64, 128), "cube": (4, 8, 16, 32)}
STEPS_PER_M = {"square": 4, "cube": 1}
BDF2 = Options(method="bdf2")
ROWS = [Row(case, M, STEPS_PER_M[case] * M, BDF2) for case in SIZES for M in SIZES[case]]
# Twice the steps at M = 16 show how little of the error is the time steps'.
CONTROLS = [Row(case, 16, 2 * STEPS_PER_M[case] * 16, BDF2) for case in SIZES]


def _is_control(table: pd.DataFrame) -> pd.Series:
    return table["steps"] > table["case"].map(STEPS_PER_M) * table["M"]


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([rates.with_orders(table[~_is_control(table)]), table[_is_control(table)]])


def present(table: pd.DataFrame, stem: Path) -> None:
    rows = table[~_is_control(table)]
    caption = "$L^2$ errors with $r = 0$ and BDF2."
    latex.write_convergence(rows, stem, caption, heading=latex.plain_heading)
    write_errors(rows, stem, "M", lambda row: row["case"], slope=2)


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    for case, rows in table.groupby("case"):
        yield Claim(
            f"{case}: ψ's order on the last pair", rows["order_psi"].dropna().iloc[-1], least=1.9
        )
        usual, finer = rows.loc[rows["M"] == 16, "error_psi"]
        yield Claim(
            f"{case}: change of ψ's error with half the step", abs(finer / usual - 1), most=0.05
        )


EXPERIMENT = Experiment(
    "superconvergence",
    ROWS + CONTROLS,
    [row for row in ROWS if SIZES[row.case][-1] > row.M] + CONTROLS,
    present,
    tabulate,
    claims,
)
