"""Linearized BDF2: its order in time, and Table 1's best row in 1/64 of the steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tdgl.plotting.convergence import write_errors
from tdgl.settings.options import Options
from tdgl.verification import latex, rates
from tdgl.verification.experiment import Claim, Experiment
from tdgl.verification.rows import ERRORS, FINE_TOLERANCE, Row

from ..paper import published

FINE_STEPS = 2048


@dataclass(frozen=True)
class TimeStudy:
    """The error of the time steps alone: the distance to a run with tiny steps on the same mesh."""

    case: str
    M: int
    order: int
    steps: tuple[int, ...] = (16, 32, 64, 128, 256)
    cost = 1e8
    timed = False

    @property
    def label(self) -> str:
        return f"orders in time on the {self.case}"

    def _row(self, method: str, steps: int) -> Row:
        options = Options(self.order, method=method, solver_tolerance=FINE_TOLERANCE)
        return Row(self.case, self.M, steps, options)

    def compute(self) -> list[dict[str, Any]]:
        from tdgl.verification.norms import distances

        fine = self._row("bdf2", FINE_STEPS).solve()
        records = []
        for row in (self._row(method, n) for method in ("euler", "bdf2") for n in self.steps):
            run = row.solve(fine.problem.mesh)
            records.append(row.record(run, distances(run.state(), fine.state())))
        return records


STUDIES = [TimeStudy("square", 8, order=2), TimeStudy("cube", 4, order=1)]
BEST = Row("square", 32, 512, Options(order=2, method="bdf2", solver_tolerance=FINE_TOLERANCE))


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    against = ["exact solution" if M == BEST.M else f"{FINE_STEPS} steps" for M in table["M"]]
    parts = table.assign(against=against).groupby("against", sort=False)
    return pd.concat(rates.with_orders(part, "steps") for _, part in parts)


def present(table: pd.DataFrame, stem: Path) -> None:
    columns = {name: (name, "") for name in ("case", "method", "against", "steps")}
    columns |= {"order": ("$r$", "d"), "M": ("$M$", "d"), **latex.ERROR_COLUMNS}
    caption = "Errors at $t = 1$, and their orders in time."
    latex.write_columns(table, stem, caption, columns, ["case", "method", "against"])
    studies = table[table["M"] != BEST.M]
    write_errors(studies, stem, "steps", lambda row: f"{row['case']}, {row['method']}", slope=2)


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    table = table[table["method"] == "bdf2"]
    for case, rows in table[table["M"] != BEST.M].groupby("case"):
        yield Claim(
            f"{case}: least order in time", rows[rates.RATES].iloc[-2:].min(axis=None), least=1.9
        )
    paper = published.table().query("case == 'square' and order == 2").iloc[-1]
    for _, row in table[table["M"] == BEST.M].iterrows():
        yield Claim("errors over Table 1's best", (row[ERRORS] / paper[ERRORS]).max(), most=1)
        yield Claim("steps over Table 1's", row["steps"] / paper["steps"], most=1 / 50)


EXPERIMENT = Experiment("bdf2", [*STUDIES, BEST], [*STUDIES, BEST], present, tabulate, claims)
