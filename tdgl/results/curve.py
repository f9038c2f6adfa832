"""What `iv_curve` and `critical_current` return."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tdgl.errors import InputError
from tdgl.results.tables import Tabular
from tdgl.runs import checking
from tdgl.storage.record import Record
from tdgl.support.progress import announcing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Curve(Tabular):
    """The result of `tdgl.iv_curve` or `tdgl.critical_current`, with a row for each point."""

    def __init__(self, record: Record) -> None:
        self.record, self.problem, self.options = record, record.base, record.options
        self.choice = record.settings.choice and record.settings.choice.summary

    @cached_property
    def table(self) -> pd.DataFrame:
        """The points, with each one's voltage or critical current, and its uncertainty."""
        return self.record.history.points()

    @announcing
    def check(self, progress: bool = True, jobs: int | None = None) -> pd.DataFrame:
        """Measure the curve again more accurately, and return each point's `value` and `error`.

        Independent points use `jobs` processes. `progress` says whether their progress is shown.
        """
        return checking.of_curve(self.record, progress, jobs)

    def hysteresis(self, threshold: float = 0.1) -> pd.DataFrame:
        """Return a table of an I–V curve's `switching_current` and `retrapping_current`.

        There V/I passes the share `threshold` of its largest value, on the way out and back. Each
        lies between two points, which give its `error`. With a material they are in µA.
        """
        if "voltage" not in self.table:
            raise InputError("hysteresis is that of an I–V curve")
        currents, voltages = self.table[["current", "voltage"]].to_numpy().T
        resistances = abs(voltages) / np.where(currents, abs(currents), np.inf)
        changes = np.diff((resistances > threshold * resistances.max()).astype(int))
        rows, shown = {}, self._shown.iloc[:, 0].to_numpy()
        for name, change in (("switching_current", 1), ("retrapping_current", -1)):
            for i in np.flatnonzero(changes == change)[:1]:
                rows[name] = shown[i : i + 2].mean(), np.ptp(shown[i : i + 2]) / 2
        return pd.DataFrame.from_dict(rows, "index", columns=["value", "error"])

    def plot(self, check: pd.DataFrame | None = None) -> "Figure":
        """Plot the curve, in SI units if the problem has a material, and return the figure.

        Its error bars are the points' uncertainties, or the whole errors that `check()` gave.
        """
        from tdgl.plotting.series import curve

        if check is None:
            return curve(self._shown)
        name = self.table.columns[1]
        errors = self.table.assign(**{name: check["error"][name].to_numpy()})
        if material := self.problem.material:
            errors = material.table(errors, self.problem.column_units)
        return curve(self._shown, errors.iloc[:, 1])
