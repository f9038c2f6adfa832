"""The error of a result or a curve, from a run that is several times as accurate."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tdgl.accuracy import choosing
from tdgl.accuracy.finer import GAIN, finer
from tdgl.errors import ResolutionWarning
from tdgl.inputs.evaluation import Sites
from tdgl.model.problem import Problem
from tdgl.observables import probes, summaries
from tdgl.results.curve import Curve
from tdgl.results.result import Result
from tdgl.runs.equilibria import finer_equilibrium
from tdgl.runs.interface import check_whole
from tdgl.runs.scans import scanned
from tdgl.runs.supervision import drive
from tdgl.settings import Settings
from tdgl.storage.record import Record
from tdgl.support.parallel import stacked

# Two runs have parted if the difference of their densities has this share of the spread of one.
MOST_DISTANCE = 0.5
MOST_POINTS, BATCHES = 4000, 4


def of_result(result: Result, progress: bool) -> pd.DataFrame:
    record = result.record
    if result.residual is not None:
        return _of_equilibrium(result, finer_equilibrium(result, progress))
    other = drive(*_plan(record), None, progress)
    if not record.schedule.sweep:
        return _compared(result, other)
    given = [name for name in result.loop if name.startswith("applied_field")]
    ours, theirs = (
        each.loop.drop(columns=[*summaries.NOT_MEASURED, *given], errors="ignore")
        for each in (result, other)
    )
    if "vortices" in ours and (parted := np.flatnonzero(ours.vortices != theirs.vortices)).size:
        _warn(record, f"with other numbers of vortices at the stages {parted.tolist()}")
    return _by_point(ours, _errors(record, ours, theirs.loc[ours.index]), "stage")


def _of_equilibrium(result: Result, other: Result) -> pd.DataFrame:
    ours, theirs = (summaries.last_values(each.observables) for each in (result, other))
    if ours.get("vortices") != theirs.get("vortices"):
        _warn(result.record, "with other numbers of vortices")
    table = pd.DataFrame({"value": ours, "error": _errors(result.record, ours, theirs)})
    return table.rename_axis("measurement")


def of_curve(curve: Curve, progress: bool, jobs: int | None) -> pd.DataFrame:
    with scanned(*_plan(curve.record), progress, None, jobs) as (other, _):
        ours, theirs = curve.table, other.table.loc[curve.table.index]
    names = ours.columns.intersection(
        ["voltage", "period", "critical_current", "normal_resistance"], sort=False
    )
    errors = _errors(curve.record, ours[names], theirs[names])
    (uncertainty,) = ours.filter(like="_uncertainty")
    errors[names[0]] = np.hypot(errors[names[0]], ours[uncertainty])
    return _by_point(ours[names], errors, "point")


def _plan(record: Record) -> tuple[Problem, Settings]:
    check_whole(record)
    settings, named = finer(record.base, record.settings)
    if not (
        record.schedule.sweep
        or record.schedule.scan
        or record.history.position.is_steady(record.schedule.steady)
    ):
        settings = settings.changed({"end": record.history.levels[0].time or record.schedule.end})
    if scan := record.schedule.scan:
        settings = settings.changed({"scan": replace(scan, precision=scan.precision / 2)})
    return choosing.chosen(record.base, settings, named)


def _errors(record: Record, ours: Any, theirs: Any) -> Any:
    """The finer run has an error too, on the same side as a rule."""
    gain = GAIN[record.base.dimension]
    return gain / (gain - 1) * abs(ours - theirs)


def _by_point(values: pd.DataFrame, errors: pd.DataFrame, name: str) -> pd.DataFrame:
    table = pd.DataFrame({"value": values.unstack(), "error": errors.unstack()})
    return table.rename_axis(["measurement", name])


def _compared(result: Result, other: Result) -> pd.DataFrame:
    ours, theirs = (summaries.last_values(each.observables) for each in (result, other))
    # Two periodic runs drift apart in their phase alone.
    has_parted = not ("period" in ours and "period" in theirs) and _have_parted(result, other)
    errors = _errors(result.record, ours, theirs.reindex(ours.index))
    if has_parted and not result.problem.noise:
        _warn(result.record, "so values are means over the later half of the time")
    if has_parted := bool(has_parted or result.problem.noise):
        own, finer_means = (
            summaries.means(each.observables, np.linspace(0.5, 1, BATCHES + 1) * each.time)
            for each in (result, other)
        )
        ours = own.mean()
        errors = np.hypot(ours - finer_means.mean(), own.sem())
    table = pd.DataFrame({"value": ours, "error": errors}).rename_axis("measurement")
    table.attrs["averaged"] = has_parted
    return table


def _have_parted(result: Result, other: Result) -> bool:
    mesh = result.problem.mesh
    points = stacked(mesh.comm, Sites(mesh, "CG", result.options.psi_degree).points)
    points = points[np.lexsort(points.round(9).T)][:: len(points) // MOST_POINTS + 1]
    ours, theirs = (probes.values_at(r.expression("density"), points) for r in (result, other))
    return np.nanvar(ours - theirs) > MOST_DISTANCE**2 * max(np.nanvar(ours), 0.01)


def _warn(record: Record, how: str) -> None:
    if record.base.mesh.comm.rank == 0:
        message = f"this run and a finer one part ways, as when vortices enter chaotically, {how}"
        warnings.warn(message, ResolutionWarning, stacklevel=5)
