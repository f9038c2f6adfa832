"""Measures the linear response of a state at rest, at each frequency and each bias."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tdgl.errors import InputError, ResolutionWarning
from tdgl.model.problem import Problem
from tdgl.observables import resolution
from tdgl.observables.coarseness import cell_sizes
from tdgl.runs.at_rest import StaticSearch
from tdgl.runs.controls import CurrentControl
from tdgl.settings import Settings
from tdgl.statics.depinning import mean_of_A
from tdgl.statics.response import LinearResponse
from tdgl.statics.spectra import MARGINAL
from tdgl.storage.record import Record
from tdgl.support.parallel import stacked
from tdgl.support.progress import Progress

RESIDUAL = 1e-8
# A cell follows a wave up to about so many radians for each degree of its polynomials.
MOST_RADIANS = 2


class Drive(NamedTuple):
    """What a response is to: a `control`'s current, or else a uniform one along `way` or `field`.

    currents: the biases at which it is measured, if not the state's own.
    """

    control: CurrentControl | None = None
    currents: Sequence[float] = ()
    way: Any = None
    field: Any = None


class MeasuredResponse:
    """The `table` of a state's response. The arguments are as for `StaticSearch`."""

    def __init__(
        self,
        source: Problem | Record,
        options: dict[str, Any] | Settings,
        progress: bool,
        drive: Drive,
        frequencies: Sequence[float],
        on: Problem | None = None,
    ) -> None:
        self.search = search = StaticSearch(
            source, options, progress, on=on, control=drive.control, probe=drive.field
        )
        self.drive, self.frequencies, rows = drive, frequencies, []
        self._response = LinearResponse(search.solvers)
        self._check_cells()
        with Progress("response", search.is_shown) as bar:
            if isinstance(source, Record) and not on:
                _check_minimum(source)
            x = search.relaxed(search.start(), RESIDUAL)[0]
            self.rest = search.record(x, RESIDUAL)
            for current in drive.currents or [drive.control.first if drive.control else 0]:
                if drive.currents:
                    search.set(current)
                    x = search.relaxed(x, RESIDUAL)[0]
                for frequency, row in zip(frequencies, self._rows(x, current), strict=True):
                    rows.append({"frequency": frequency} | row)
                    bar.update(len(rows) / (len(frequencies) * max(len(drive.currents), 1)))
        self.table = pd.DataFrame(rows)

    def _rows(self, x: np.ndarray, current: float) -> Iterator[dict[str, complex]]:
        search, drive, functional = self.search, self.drive, self.search.solvers.functional
        if search.probe:
            found = self._response.susceptibilities(x, search.probe, self.frequencies)
            yield from ({"susceptibility": each} for each in found)
            return
        if drive.control:
            search.set(current + 1e-3 * search.problem.section)
            ahead = functional(x)[1]
            search.set(current)
            load = (functional(x)[1] - ahead) / (1e-3 * search.problem.section)
        else:  # A mean current pulls on the mean of A.
            load = -mean_of_A(search.solvers, drive.way) * search.solvers.coordinates.volume
        inductances = self._response.inductances(x, load, self.frequencies)
        for frequency, L in zip(self.frequencies, inductances, strict=True):
            if drive.control:
                yield {
                    "current": current,
                    "impedance": 1j * frequency * L,
                    "kinetic_inductance": L.real,
                }
            else:
                yield {"resistivity": 1j * frequency * L / search.solvers.coordinates.volume}

    def _check_cells(self) -> None:
        """Warn if the cells cannot follow the skin layer, or that in which ψ relaxes."""
        search, problem, highest = self.search, self.search.problem, max(self.frequencies)
        skin = problem.ranges["conductivity"][1] / problem.kappa**2 * problem.is_screened
        size = np.median(stacked(search.comm, cell_sizes(problem)))
        wave_number = (highest * max(skin, min(problem.eta, 1))) ** 0.5
        if size * wave_number > MOST_RADIANS * search.settings.options.psi_degree:
            message = (
                f"the mesh is too coarse for the frequency {highest:g}; use {resolution.FINER}"
            )
            search.warn(message, ResolutionWarning)


def _check_minimum(record: Record) -> None:
    """Refuse a state that is not at rest, or not stable."""
    search = StaticSearch(record, {}, False)
    constraints = search.solvers.symmetries.zero_mode_constraints(
        search.at_rest("a response is that"), motions=True
    )
    search.solvers.preconditioner.refresh(0.003)
    if search.solvers.spectrum(constraints).rates[0] < -100 * MARGINAL:
        raise InputError("this state is unstable, so it has no steady response")
