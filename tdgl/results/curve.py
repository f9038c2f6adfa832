"""What `iv_curve` and `critical_current` return."""

from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from tdgl.model.units import in_si
from tdgl.storage.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Curve:
    """A table with a row for each point, and its plot."""

    def __init__(self, record: Record) -> None:
        self.record, self.problem, self.options = record, record.base, record.options
        self.choice = record.settings.choice and record.settings.choice.summary

    @cached_property
    def table(self) -> pd.DataFrame:
        """docs/devices.md lists its columns."""
        return self.record.history.points()

    @property
    def si(self) -> pd.DataFrame:
        """The table in SI units, for a problem with a material."""
        return in_si(self.table, self.problem.material)

    def check(self, progress: bool = True, jobs: int | None = None) -> pd.DataFrame:
        """Measure it again, finer, for the `value` and the `error` of each point's measurements."""
        from tdgl.runs import checking

        return checking.of_curve(self, progress, jobs)

    @property
    def _shown(self) -> pd.DataFrame:
        return self.si if self.problem.material else self.table

    def plot(self) -> "Figure":
        """In SI units, if the problem has a material."""
        from tdgl.plotting.series import curve

        return curve(self._shown)

    def __repr__(self) -> str:
        return self._shown.to_string(index=False, float_format="{:.5g}".format, na_rep="")

    def _repr_html_(self) -> str:
        return self._shown.to_html(index=False, float_format="{:.5g}".format, na_rep="")
