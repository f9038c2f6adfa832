"""What the results that are a table have in common."""

from collections.abc import Callable, Mapping

import pandas as pd

from tdgl.errors import InputError
from tdgl.model.problem import Problem
from tdgl.model.units import in_si
from tdgl.support.progress import announcing


class Tabular:
    """A result that prints as its `table`, in SI units if the problem has a material."""

    table: pd.DataFrame
    problem: Problem
    _kinds: Mapping[str, str | None] = {}  # The kinds of quantity of any further columns.

    @property
    def si(self) -> pd.DataFrame:
        """The table in SI units, for a problem with a material."""
        return in_si(self.table, self.problem.material, self.problem.column_units | {**self._kinds})

    @property
    def _shown(self) -> pd.DataFrame:
        return self.si if self.problem.material else self.table

    def __repr__(self) -> str:
        return self._shown.to_string(index=False, float_format="{:.5g}".format, na_rep="")

    def _repr_html_(self) -> str:
        return self._shown.to_html(index=False, float_format="{:.5g}".format, na_rep="")


class Checkable(Tabular):
    """A table whose search can be repeated more accurately."""

    _check: Callable[[bool], pd.DataFrame] | None = None

    @announcing
    def check(self, progress: bool = True) -> pd.DataFrame:
        """Search again more accurately, and return a table of each `value` and its `error`.

        `progress` says whether that search's progress is shown.
        """
        if not self._check:
            raise InputError("this result does not know how it was found")
        return self._check(progress)
