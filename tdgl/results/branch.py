"""What `branch` returns."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from tdgl.model.problem import Problem
from tdgl.model.units import shown
from tdgl.results.result import Result
from tdgl.results.tables import Checkable
from tdgl.support import checks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Branch(Checkable):
    """The result of `tdgl.branch`: equilibria along a range of one parameter.

    table: a row for each point, with its measurements and its lowest `eigenvalue`.
    parameter: the name of the parameter's column.
    limit: the value at which the first state stops being stable, or None. `check` gives its error.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        problem: Problem,
        axis: Any,
        result: Callable[[int], Result],
        choice: str | None,
        parameter: tuple[str, str | None] = ("applied_field", "field"),
        check: Callable[[bool], pd.DataFrame] | None = None,
    ) -> None:
        self.table, self.problem, self.choice = table, problem, choice
        self._axis, self._result, self._check = axis, result, check
        self.parameter, self._kinds = parameter[0], dict([parameter])
        limits = table[self.parameter][table["limit"] & (table["state"] == 0)]
        self.limit: float | None = float(limits.iloc[0]) if len(limits) else None

    def at(self, row: int) -> Result:
        """Return the state of a row of the table, as a `Result`."""
        return self._result(checks.whole("row", row, -len(self.table), len(self.table) - 1))

    @property
    def verdict(self) -> str:
        """A sentence that gives the limit, in SI units if the problem has a material."""
        if self.limit is None:
            return "It has no limit"
        name = "H" if self.parameter == "applied_field" else self.parameter
        value = shown(self._kinds[self.parameter], self.limit, self.problem.material, digits=6)
        return f"It is stable up to {name} = {value}"

    def plot(self) -> "Figure":
        """Plot the energy and the response against the parameter. Unstable parts are dashed.

        The response to a current is the phase difference, and otherwise the magnetization.
        """
        from tdgl.plotting import statics

        return statics.diagram(self._shown, self._axis, self.parameter)
