"""The error of a result or a curve, from a run that is several times as accurate."""

import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tdgl.errors import InputError, ResolutionWarning
from tdgl.inputs.evaluation import Sites
from tdgl.model.units import column_in_si
from tdgl.observables import probes, summaries
from tdgl.physics.terms import density
from tdgl.planning.finer import GAIN, FinerRun, finer_run
from tdgl.runs.at_rest import StaticSearch
from tdgl.runs.scans import scanned
from tdgl.runs.supervision import run_in_memory
from tdgl.settings import Settings
from tdgl.statics.spectra import MARGINAL
from tdgl.storage.record import Record
from tdgl.support.parallel import stacked

# Two runs have parted if the difference of their densities has this share of the spread of one.
MOST_DISTANCE = 0.5
MOST_POINTS, BATCHES = 4000, 4
STATIC_RESIDUAL = 1e-8
UNCERTAINTIES = {
    "voltage": "voltage_uncertainty",
    "critical_current": "current_uncertainty",
    "reverse_critical_current": "reverse_current_uncertainty",
}
MEASURED_IN_CURVES = [*UNCERTAINTIES, "period", "normal_resistance", "diode_efficiency"]
MEASURED_IN_CURVES += ["entry_current", "reverse_entry_current"]


def of_run(record: Record, progress: bool) -> pd.DataFrame:
    """Return each last measurement's `value` and `error`, from a finer run."""
    finer = announced_plan(record, progress)
    if record.is_static:
        table = _of_equilibrium(record, finer, progress)
    elif record.schedule.sweep:
        table = _of_sweep(record, run_in_memory(finer.problem, finer.settings, None, progress))
    else:
        other = run_in_memory(finer.problem, _with_every_row(finer.settings), None, progress)
        table = _compared(record, other, progress)
    return reported(table, finer)


def _of_sweep(record: Record, other: Record) -> pd.DataFrame:
    loops = record.history.stages(), other.history.stages()
    given = [*summaries.NOT_MEASURED, *loops[0].filter(regex="^applied_field")]
    ours, theirs = (loop.drop(columns=given, errors="ignore") for loop in loops)
    if "vortices" in ours and (parted := np.flatnonzero(ours.vortices != theirs.vortices)).size:
        _warn(record, f"with other numbers of vortices at the stages {parted.tolist()}")
    return by_point(ours, errors_of(record, ours, theirs.loc[ours.index]), "stage")


def _of_equilibrium(record: Record, finer: FinerRun, progress: bool) -> pd.DataFrame:
    if StaticSearch(record, {}, False).spectrum(1).rates[0] < -MARGINAL:
        raise InputError("check is for minima; for a saddle, repeat the call with a finer accuracy")
    other = StaticSearch(record, finer.settings, progress, on=finer.problem).minimize(
        STATIC_RESIDUAL
    )
    ours, theirs = (summaries.last_values(each.history.table()) for each in (record, other))
    if ours.get("vortices") != theirs.get("vortices"):
        _warn(record, "with other numbers of vortices")
    table = pd.DataFrame({"value": ours, "error": errors_of(record, ours, theirs)})
    return table.rename_axis("measurement")


def of_curve(record: Record, progress: bool, jobs: int | None) -> pd.DataFrame:
    """Return the `value` and the `error` of each point's measurements, from a finer curve."""
    finer, ours = announced_plan(record, progress), record.history.points()
    with scanned(finer.problem, finer.settings, progress, None, jobs) as (other, _):
        theirs = other.history.points().loc[ours.index]
    names = ours.columns.intersection(MEASURED_IN_CURVES, sort=False)
    errors = errors_of(record, ours[names], theirs[names])
    for name in names.intersection([*UNCERTAINTIES]):
        errors[name] = np.hypot(errors[name], ours[UNCERTAINTIES[name]])
    return reported(by_point(ours[names], errors, "point"), finer)


def announced_plan(record: Record, progress: bool) -> FinerRun:
    """Plan a finer run, and with `progress` say how it differs."""
    finer = finer_run(record)
    if progress and record.base.mesh.comm.rank == 0:
        print(f"check: {finer.refinement}", file=sys.stderr)
    return finer


def _with_every_row(settings: Settings) -> Settings:
    """Return settings with the same steps that record each of them."""
    schedule, stops = settings.schedule, [*settings.schedule.stops]
    if schedule.every and settings.options.tolerance:
        stops += np.arange(schedule.every, schedule.end, schedule.every).tolist()
    return settings.changed({"every": None, "stops": stops})


def reported(table: pd.DataFrame, finer: FinerRun, kinds: Mapping = {}) -> pd.DataFrame:
    """Add the refinement, and with a material each value and error in SI, by the rows' `kinds`."""
    table.attrs["refinement"], problem = finer.refinement, finer.problem
    if not problem.material:
        return table
    rows = zip(table.index.get_level_values(0), table["value"], table["error"], strict=True)
    kinds, shown = problem.column_units | {**kinds}, []
    for name, value, error in rows:
        (value, error, zero), unit = column_in_si(
            name, np.array([value, error, 0]), problem.material, kinds
        )
        shown.append((value, (error - zero).real, unit))
    table["value_si"], table["error_si"], table["unit"] = zip(*shown, strict=True)
    return table


def errors_of(record: Record, ours: Any, theirs: Any) -> Any:
    """Return the errors for the two runs' values, allowing for the finer run's own error."""
    gain = GAIN[record.base.dimension]
    return gain / (gain - 1) * _by_vector(abs(ours - theirs))


def _by_vector(changes: Any) -> Any:
    """Give each component of a vector the length of its change, as one may stay put by chance."""
    squares = changes.T**2  # A row for each measurement.
    vectors = squares.index.str.replace(
        r"^(magnetization|moment|electric_field)_[xyz]$", r"\1", regex=True
    )
    return squares.groupby(vectors).transform("sum", min_count=1).T ** 0.5


def by_point(values: pd.DataFrame, errors: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return a table with a row for each measurement at each point, whose index is `name`."""
    table = pd.DataFrame({"value": values.unstack(), "error": errors.unstack()})
    return table.rename_axis(["measurement", name])


def _compared(record: Record, other: Record, progress: bool) -> pd.DataFrame:
    whole, problem, has_parted = record, record.problem, _have_parted(record, other)
    if record.schedule.every and (has_parted or problem.noise or problem.probe_paths):
        # Periods and means need the rows that were left out.
        settings = _with_every_row(record.settings.changed({"end": record.state.time}))
        whole = run_in_memory(record.base, settings, None, progress)
    ours, theirs = (summaries.last_values(each.history.table()) for each in (whole, other))
    ours.update(record.history.table().iloc[-1])
    # Two periodic runs drift apart in their phase alone.
    has_parted = has_parted and not ("period" in ours and "period" in theirs)
    errors = errors_of(record, ours, theirs.reindex(ours.index))
    if has_parted and not problem.noise:
        _warn(record, "so values are means over the later half of the time")
    if has_parted := bool(has_parted or problem.noise):
        own, finer_means = (
            summaries.means(
                each.history.table(), np.linspace(0.5, 1, BATCHES + 1) * each.state.time
            )
            for each in (whole, other)
        )
        ours = own.mean()
        errors = np.hypot(ours - finer_means.mean(), own.sem())
    table = pd.DataFrame({"value": ours, "error": errors}).rename_axis("measurement")
    table.attrs["averaged"] = has_parted
    return table


def _have_parted(record: Record, other: Record) -> bool:
    mesh = record.state.mesh
    points = stacked(mesh.comm, Sites(mesh, "CG", record.options.psi_degree).points)
    points = points[np.lexsort(points.round(9).T)][:: len(points) // MOST_POINTS + 1]
    densities = (density(each.state.local.psi) for each in (record, other))
    ours, theirs = (probes.values_at(each, points) for each in densities)
    return np.nanvar(ours - theirs) > MOST_DISTANCE**2 * max(np.nanvar(ours), 0.01)


def _warn(record: Record, how: str) -> None:
    if record.base.mesh.comm.rank == 0:
        message = f"this run and a finer one part ways, as when vortices enter chaotically, {how}"
        warnings.warn(message, ResolutionWarning, stacklevel=5)
