"""Finds the saddle point from a minimum, to another one or across a line, and measures its path."""

import math
from functools import cached_property, partial

import numpy as np
import pandas as pd

from tdgl.errors import InputError, ModelWarning
from tdgl.meshes.crossings import crossing
from tdgl.runs.at_rest import StaticSearch
from tdgl.statics import saddles
from tdgl.statics.crossings import saddle_across
from tdgl.statics.ramps import check_superconducting
from tdgl.storage.record import Record
from tdgl.support.parallel import summed
from tdgl.support.progress import Progress


class FoundBarrier:
    """The saddle from the search's start to the `other` minimum, or else across the `line`.

    height: its energy above the start. With leads that is the Gibbs energy.
    table: the measurements along its path.
    """

    def __init__(
        self, search: StaticSearch, other: Record | None, line: np.ndarray | None, residual: float
    ) -> None:
        self.search, self.other, self.line, self.residual = search, other, line, residual
        functional = search.solvers.functional
        with Progress("barrier", search.is_shown) as bar:
            self._rest = search.relaxed(search.start(), residual)[0]
            with bar.part(0, 1):
                self._found = self._between(other) if other else self._across(line)
        rows, path = [], self._found.path
        for x in path:
            functional.store(x)
            rows.append(search.observer.row())
        heights = 2 * (np.array([functional(x)[0] for x in path]) - functional(self._rest)[0])
        self.table, self.height = pd.DataFrame(rows), float(heights[self._found.top])
        self.table.insert(0, "distance", saddles.distances(search.solvers, path))
        self.table["height"] = heights
        self.saddle = search.record(path[self._found.top], self._found.residual)

    def _across(self, line: np.ndarray | None) -> saddles.SaddlePoint:
        assert line is not None
        search, warn = self.search, partial(self.search.warn, kind=ModelWarning)
        check_superconducting(search.solvers, self._rest)
        place = crossing(search.problem.boundary.sample, line)
        return saddle_across(search.solvers, self._rest, place, self.residual, warn)

    def _between(self, other: Record) -> saddles.SaddlePoint:
        search, solvers = self.search, self.search.solvers
        ends = self._rest, search.relaxed(search.start(other), self.residual)[0]
        first, last = map(solvers.coordinates.psi, ends)
        pairs = (first, last), (first, first), (last, last)
        overlap, *squares = (summed(search.comm, np.vdot(a, b)) for a, b in pairs)
        if abs(sum(squares) - 2 * abs(overlap)) <= 1e-6 * abs(sum(squares)) + 1e-9:
            raise InputError(
                "the two states relax to the same minimum, so no barrier lies between them"
            )
        found = saddles.saddle_between(solvers, *ends, self.residual)
        height = solvers.functional(found.path[found.top])[0] - solvers.functional(ends[0])[0]
        # A slip lowers the Gibbs energy, and leaves the state as it was.
        reached, meant = (
            [*map(self._energy, each)] for each in (found.path[:: len(found.path) - 1], ends)
        )
        if not np.allclose(reached, meant, 0, 0.02 * height):
            search.warn(
                "other minima lie between the two: this is the highest saddle of a string between "
                "them, and its path ends in their neighbours",
                ModelWarning,
            )
        return found

    def _energy(self, x: np.ndarray) -> float:
        self.search.solvers.functional.store(x)
        return self.search.observer.energy()

    @property
    def rest(self) -> Record:
        """The minimum from which the height is counted."""
        return self.search.record(self._rest, self.residual)

    def record(self, row: int) -> Record:
        """Return the state of a row of the table."""
        return self.search.record(self._found.path[row], None)

    @cached_property
    def attempt_rate(self) -> float:
        """Kramers's √(λ₀ |λ₋|) / 2π, from the lowest rates of the minimum and of the saddle."""
        solvers = self.search.solvers
        constraints = solvers.symmetries.zero_mode_constraints(self._rest, motions=True)
        solvers.preconditioner.refresh(0.003)
        slowest = solvers.spectrum(constraints, 1, (1e-5, 0.01)).rates[0]
        return math.sqrt(abs(slowest * self._found.rate)) / (2 * math.pi)
