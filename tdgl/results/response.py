"""What `response` returns."""

from functools import partial
from typing import TYPE_CHECKING

from tdgl.results.result import Result
from tdgl.results.tables import Checkable
from tdgl.runs import static_checks
from tdgl.runs.responses import MeasuredResponse

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Response(Checkable):
    """The result of `tdgl.response`, with a row for each frequency and each bias.

    table: the angular `frequency`, and the complex `impedance`, `susceptibility` or `resistivity`.
        An impedance comes with its `current`, and its `kinetic_inductance` Im Z / ω. In `si` the
        frequency counts cycles.
    rest: the state, as a `Result`.
    """

    def __init__(self, measured: MeasuredResponse) -> None:
        self.table, self.rest = measured.table, Result(measured.rest)
        self.problem, self.choice = measured.search.problem, measured.search.choice
        self._check = partial(static_checks.of_response, measured)

    def plot(self) -> "Figure":
        """Plot the response against the frequency, or at a single one against the current."""
        from tdgl.plotting import statics

        return statics.response(self._shown)
