"""Conventions that the authors' program may have had, tried on the rows whose digits we miss.

Each row of the result changes one thing against the table's own definition, and gives the errors
over the published ones. None of this feeds back into the tables.
"""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tdgl.verification import latex
from tdgl.verification.experiment import Experiment
from tdgl.verification.rows import ERRORS, Row

from . import published, table1, table2, table3

RATIOS = ["ratio_psi", "ratio_A", "ratio_sigma"]
# Each field of `Variant`, with the values that are tried. A degree of 0 integrates exactly.
SPACE: dict[str, tuple] = {"g_degree": (2, 3, 0), "f_degree": (2, 3, 0), "H_degree": (1, 2, 0)}
TIME: dict[str, tuple] = {
    "g_lag": (1,),
    "f_lag": (1,),
    "boundary_lag": (1,),
    "old_psi_in": ("density", "current", "density and current"),
    "explicit": ("gauge", "reaction", "cubic", "density"),
    "new_A_in": ("gauge", "kinetic", "gauge and kinetic"),
}
TRIED: dict[int, dict[str, tuple]] = {
    1: SPACE | {"f_degree": (1, 3, 0)} | TIME | {"projected": (True,), "extra_steps": (-1, 1)},
    2: SPACE | {"old_psi_in": ("neither",), "corner_distance": (1e-3, 1e-2)},
    3: SPACE | {"old_psi_in": ("neither",), "corner_distance": (1e-3, 1e-2)},
}


@dataclass(frozen=True)
class Study:
    table: int
    row: Row
    cost = 1
    timed = False

    @property
    def label(self) -> str:
        return f"conventions of Table {self.table}, M={self.row.M}"

    def compute(self) -> list[dict[str, Any]]:
        from .variants import Trial

        trial, row = Trial(self.row), self.row
        paper = published.table().query(f"table == {self.table} and M == {row.M}")
        target = paper.loc[paper["order"] == row.options.order, ERRORS].to_numpy()[0]
        tried = [(name, value) for name, values in TRIED[self.table].items() for value in values]
        states = {change: trial.solve(dict([change])) for change in tried}
        usual = trial.solve({})
        found = {"none": trial.errors(usual)}
        found |= {_text([change]): trial.errors(state) for change, state in states.items()}
        for degree in (1, 2, 4):
            found[f"exact solution in the norm of degree {degree}"] = trial.errors(usual, degree)
        for changes in _best_combinations(tried, trial.gram(usual, list(states.values())), target):
            found[_text(changes)] = trial.errors(trial.solve(dict(changes)))
        return [
            {"table": self.table, "M": row.M, "change": change}
            | dict(zip(RATIOS, errors / target, strict=True))
            for change, errors in found.items()
        ]


def _text(changes: Any) -> str:
    return "; ".join(f"{name} = {value}" for name, value in changes)


def _best_combinations(tried: list[tuple], gram: np.ndarray, target: np.ndarray) -> list[list]:
    """The closest pair, triple and quadruple of changes. Small errors add, so none needs a run."""
    best = []
    for count in (2, 3, 4):
        misses = {}
        for chosen in itertools.combinations(range(len(tried)), count):
            if len({tried[i][0] for i in chosen}) == count:
                parts = [0, *(i + 1 for i in chosen)]
                squares = gram[:, parts][:, :, parts].sum(axis=(1, 2))
                misses[chosen] = abs(np.log(squares / target**2)).max()
        best.append([tried[i] for i in min(misses, key=misses.__getitem__)])
    return best


def present(table: pd.DataFrame, stem: Path) -> None:
    columns = {"change": ("change", "")}
    columns |= {r: (f"${u}$", ".4f") for r, u in zip(RATIOS, latex.SYMBOLS.values(), strict=True)}
    for (number, M), rows in table.groupby(["table", "M"]):
        caption = f"Table {number}, $M = {M}$: computed over published errors."
        latex.write_columns(rows, stem.with_name(f"{stem.name}_{number}"), caption, columns)


STUDIES = [Study(1, table1.ROWS[3]), Study(2, table2.ROWS[0]), Study(3, table3.ROWS[0])]
EXPERIMENT = Experiment(
    "conventions", STUDIES, STUDIES[:1], present, keys=("table", "change"), measured=RATIOS
)
