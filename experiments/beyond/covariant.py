"""The covariant basis keeps the plain one's orders, and a constant in A changes nothing."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from tdgl.plotting.convergence import write_errors
from tdgl.settings.options import Options
from tdgl.verification import latex, rates
from tdgl.verification.experiment import Claim, Experiment
from tdgl.verification.rows import ERRORS, FINE_TOLERANCE, Row

SHIFT = 50


@dataclass(frozen=True)
class BasisRow(Row):
    shift: float = 0

    def compute(self) -> list[dict[str, Any]]:
        if self.shift:
            from .shifted import errors_with_shift

            record = self.record(*errors_with_shift(self, self.shift))
        else:
            (record,) = super().compute()
        return [record | {"basis": self.options.basis, "shift": self.shift}]


def rows(case: str, order: int, sizes: tuple[int, ...], steps: int) -> list[BasisRow]:
    """In both bases. All sizes take the same steps, so the orders are those of space alone."""
    options = Options(order, method="bdf2", solver_tolerance=FINE_TOLERANCE)
    return [
        BasisRow(case, M, steps, replace(options, basis=basis))
        for basis in ("plain", "covariant")
        for M in sizes
    ]


def shifted(some: list[BasisRow]) -> list[BasisRow]:
    return [replace(row, shift=SHIFT) for row in some if row.options.basis == "covariant"]


SQUARE, FINE = rows("square", 0, (16, 32), 64), rows("square", 2, (6, 12), 256)
CUBE = rows("cube", 0, (6, 9), 16)
QUICK = [*SQUARE, *shifted(SQUARE), *FINE, *rows("lshape", 0, (32, 64), 16), *CUBE]
ROWS = [
    *QUICK,
    *shifted([*FINE, *CUBE]),
    *rows("square", 1, (8, 16), 128),
    *rows("square", 3, (3, 6), 1024),
    *rows("cube", 1, (6, 8), 32),
    *rows("cube", 2, (4, 6), 48),
]
STUDY = ["case", "order", "basis", "shift"]


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(rates.with_orders(part) for _, part in table.groupby(STUDY, sort=False))


def present(table: pd.DataFrame, stem: Path) -> None:
    columns = {"case": ("case", ""), "order": ("$r$", "d"), "basis": ("basis", "")}
    columns |= {"shift": ("added to $A$", "g"), "M": ("$M$", "d"), **latex.ERROR_COLUMNS}
    latex.write_columns(table, stem, "$L^2$ errors in both bases.", columns, ["case", "order"])
    shown = table.query("basis == 'covariant' and shift == 0")
    write_errors(shown, stem, "M", lambda row: f"{row['case']}, $r$ = {row['order']}")


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    for (case, order), some in table.groupby(["case", "order"], sort=False):
        plain, covariant, moved = (
            some[(some["basis"] == basis) & (some["shift"] == shift)]
            for basis, shift in (("plain", 0), ("covariant", 0), ("covariant", SHIFT))
        )
        # On coarse meshes the plain basis may show more than the orders that it tends to.
        wanted = plain[rates.RATES].iloc[-1].clip(upper=[max(order, 1) + 1, order + 1, order + 1])
        loss = (wanted - covariant[rates.RATES].iloc[-1]).max()
        yield Claim(f"{case}, r = {order}: orders lost to the plain basis", loss, most=0.15)
        if len(moved):
            change = abs(moved[ERRORS].to_numpy() / covariant[ERRORS].to_numpy() - 1).max()
            yield Claim(
                f"{case}, r = {order}: change of errors with A + {SHIFT}", change, most=1e-4
            )


EXPERIMENT = Experiment("covariant", ROWS, QUICK, present, tabulate, claims, keys=(*STUDY, "M"))
