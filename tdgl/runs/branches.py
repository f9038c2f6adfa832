"""Follows a state at rest along one parameter, and measures each point."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from tdgl.errors import ModelWarning, ResolutionWarning
from tdgl.runs.at_rest import StaticSearch
from tdgl.runs.controls import CurrentControl
from tdgl.statics.continuation import RESIDUAL, BranchPoint, Continuation
from tdgl.statics.crowding import advice, crowded_contact
from tdgl.statics.diagrams import Diagram
from tdgl.storage.record import Record
from tdgl.support.progress import Progress


class FollowedBranch:
    """The `points` of a branch, from the search's start to the value `to`, and their `table`."""

    def __init__(self, search: StaticSearch, to: float, unstable: bool, jumps: bool) -> None:
        assert search.control
        self.search, self.control, self.to = search, search.control, to
        self.points: list[BranchPoint] = []
        rows, first = [], self.control.first
        with Progress("branch", search.is_shown) as bar:
            for state, point in self._states(unstable, jumps):
                rows.append({"state": state} | self._row(point))
                self.points.append(point)
                bar.update((point.value - first) / (to - first))
        self.table = pd.DataFrame(rows)
        search.check_cells()
        limits = (p for p, row in zip(self.points, rows, strict=True) if not row["state"])
        self.limit = next((point for point in limits if point.is_limit), None)
        if self.limit and (name := crowded_contact(search.solvers, self.points[0].x, self.limit.x)):
            search.warn(advice(name), ModelWarning)

    def _states(self, unstable: bool, jumps: bool) -> Iterator[tuple[int, BranchPoint]]:
        search, first = self.search, self.control.first
        steps = 60 if jumps else 24 if unstable else 8
        continuation = Continuation(search.solvers, search.set, abs(self.to - first), steps)
        start = continuation.with_stability(search.relaxed(search.start(), RESIDUAL)[0], first)
        diagram = Diagram(
            continuation, first, self.to, partial(search.warn, kind=ResolutionWarning)
        )
        return diagram.states(start) if jumps else diagram.one_state(start, unstable)

    def _row(self, point: BranchPoint) -> dict[str, Any]:
        search = self.search
        search.set(point.value)
        row = {self.control.name: point.value, "stable": point.spectrum.is_stable or point.is_limit}
        row |= {"eigenvalue": point.spectrum.rates[0], "limit": point.is_limit}
        if search.has_leads:
            control = self.control
            if not isinstance(control, CurrentControl):
                control = CurrentControl(search.problem, search.time)
            twists = search.solvers.twists
            row["phase_difference"] = -twists.leads.currents(control.way) @ twists.phases(point.x)
        search.solvers.functional.store(point.x)
        row |= {"winding": search.observer.net_winding()} if search.problem.dimension == 2 else {}
        return row | search.observer.row()

    def record(self, row: int) -> Record:
        """Return the state of a row of the table."""
        self.search.set(self.points[row].value)
        return self.search.record(self.points[row].x, RESIDUAL)
