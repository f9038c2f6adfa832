"""Table 4 with one more row: r = 0 and M = 64, five million unknowns, by multigrid."""

import dataclasses
import resource
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tdgl.plotting.convergence import write_errors
from tdgl.settings.options import Options
from tdgl.verification import latex
from tdgl.verification.experiment import Claim, Experiment
from tdgl.verification.rows import Row

from . import published


@dataclasses.dataclass(frozen=True)
class MeasuredRow(Row):
    """It also records multigrid's iterations to gain 8 digits, and the peak memory so far."""

    def record(self, run: Any, errors: Any) -> dict[str, Any]:
        record = super().record(run, errors)
        inverses = [i for solver in run.integrator.solvers for i in solver.preconditioner.inverses]
        for name, inverse in zip(("psi", "sigma", "A"), inverses, strict=True):
            record[f"iterations_{name}"] = inverse.count_iterations(1e-8)
        return record | {"peak_GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9}


row = partial(MeasuredRow, "cube", options=Options(data="interpolated", solver="multigrid"))
ROWS = [row(M, M) for M in (8, 16, 32, 64)]


def present(table: pd.DataFrame, stem: Path) -> None:
    latex.write_convergence(table, stem, "$L^2$ errors on the unit cube, solved by multigrid.")
    write_errors(table, stem, "M", lambda row: "multigrid", slope=1)


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    yield from published.agreement(table[table["M"] < 64], "", psi=0.001, A=0.001, sigma=0.001)
    yield Claim("A's order on the last pair", table["order_A"].iloc[-1], least=0.95)
    yield Claim("peak memory in GB", table["peak_GB"].max(), most=16)
    counts = table[table["M"] >= 16].filter(like="iterations_")
    yield Claim("growth of iterations from M = 16", (counts.max() / counts.min()).max(), most=1.3)


EXPERIMENT = Experiment("table4-large", ROWS, ROWS[:2], present, published.beside, claims)
