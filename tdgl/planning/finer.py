"""The mesh and the settings of a run that shows the error of a given one."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tdgl.accuracy import meshing
from tdgl.errors import InputError
from tdgl.meshes.arrays import cell_count
from tdgl.model.problem import Problem
from tdgl.observables.coarseness import cell_sizes
from tdgl.planning import choosing
from tdgl.planning.resolving import resolved_settings, static_options
from tdgl.settings import Settings, accuracy
from tdgl.settings.options import ACCURACIES, Options
from tdgl.storage.record import Record
from tdgl.support.parallel import stacked

# By dimension: the ratio of the two runs' errors.
GAIN = {2: 5, 3: 3}
# At the same order, a mesh with fewer than this many times the cells is no refinement.
LEAST_GROWTH = 1.5


class FinerRun(NamedTuple):
    """A planned finer run. `refinement` says in one line how it differs from the given one."""

    problem: Problem
    settings: Settings
    refinement: str


def finer_run(record: Record) -> FinerRun:
    """Plan a run that is finer than a recorded one, or refuse one that would not fit in memory."""
    record.check_whole()
    problem, settings = record.problem if record.is_static else record.base, record.settings
    tighter, named = _tighter(problem, record)
    try:
        has_higher_degree = tighter.options.psi_degree > settings.options.psi_degree
        dimension, given = problem.dimension, cell_count(problem.mesh)
        least = 0 if has_higher_degree else LEAST_GROWTH * given
        moved, chosen = _chosen(problem, tighter, named, least)
        degree, cells = chosen.options.psi_degree, cell_count(moved.mesh)
        if not has_higher_degree:
            # The error falls as the cells' size to the power 2 × degree.
            growth = GAIN[dimension] ** (dimension / (2 * degree))
            cells = cells if cells >= least else round(growth * given)
            if refine := chosen.schedule.refine:
                chosen = chosen.changed(
                    {"refine": replace(refine, cells=round(growth * refine.cells))}
                )
        _check_memory(moved, chosen, cells, record.is_static)
        moved = meshing.with_cells(moved, cells)
        _check_memory(moved, chosen, 0, record.is_static)
    except InputError as error:
        raise InputError(f"check cannot make its finer run: {error}") from None
    before, after = (
        _numerics(*run, record.is_static) for run in ((problem, settings), (moved, chosen))
    )
    each = (f"{name} {was} → {after[name]}" for name, was in before.items() if was != after[name])
    return FinerRun(moved, resolved_settings(chosen, moved), ", ".join(each))


def _chosen(
    problem: Problem, settings: Settings, named: set[str], least_cells: float
) -> tuple[Problem, Settings]:
    """Tighten the accuracy until a new mesh has enough cells, as bisection leaves curves coarse."""
    while True:
        moved, chosen = choosing.chosen(problem, settings, named)
        tighter = (settings.options.accuracy or 0) / 1.5
        is_enough = cell_count(moved.mesh) >= least_cells or tighter < ACCURACIES[0]
        if is_enough or not meshing.may_mesh_anew(problem):
            return moved, chosen
        settings = settings.changed({"accuracy": tighter})


def _check_memory(problem: Problem, settings: Settings, cells: int, is_static: bool) -> None:
    if is_static:
        static_options(settings.options, problem, cells)
    else:
        resolved_settings(settings, problem, cells)


def _numerics(problem: Problem, settings: Settings, is_static: bool) -> dict[str, str]:
    options, schedule = settings.options, settings.schedule
    cells = schedule.refine.cells if schedule.refine else cell_count(problem.mesh)
    found = {"scheme": options.scheme_name, "order": str(options.order), "cells": f"{cells:,}"}
    numbers = {"step": schedule.step, "tolerance": options.tolerance}
    in_time = {"method": options.method, "step_control": options.step_control} | {
        n: f"{x or 0:.2g}" for n, x in numbers.items()
    }
    return found if is_static else found | in_time


def _tighter(problem: Problem, record: Record) -> tuple[Settings, set[str]]:
    """Return tighter settings, and the names of those that their accuracy must leave alone."""
    options, schedule, dimension = record.options, record.schedule, problem.dimension
    size = float(np.median(stacked(problem.mesh.comm, cell_sizes(problem))))
    met = options.accuracy or min(
        accuracy.bulk_error(size, options.psi_degree, dimension), 2 * accuracy.USUAL
    )
    met = max(met, ACCURACIES[0])
    gain, candidates = GAIN[dimension], np.geomspace(ACCURACIES[0], met, 200)
    aims = [*map(accuracy.aimed, candidates)]
    asked = float(np.interp(aims[-1] / gain, aims, candidates))
    # In 3D, smaller cells cost less than an order above 2.
    refines_order = dimension == 2
    order = options.psi_degree + 1 if refines_order else max(options.psi_degree, 2)
    if meshing.may_mesh_anew(problem):
        order = max(order, accuracy.usual_order(asked, dimension))

    # Euler's error is so much larger that BDF2 needs no shorter steps, unless for its stability.
    is_euler = options.method == "euler"
    steps: dict[str, Any] = {"tolerance": None, "step": schedule.step}
    if options.tolerance:
        steps["tolerance"] = max(options.tolerance / (2 if is_euler else gain**1.5), 1e-10)
    if schedule.step:
        steps["step"] = schedule.step / (1.5 if is_euler and not problem.noise else 2)
    if options.tolerance and schedule.every:  # Adaptive steps end at each row, so this limits them.
        steps["every"] = schedule.every / 2
    position = record.history.position
    if position.control and position.control.long_steps and options.step_control == "stability":
        steps["step_control"] = "cautious"  # A largest step would forbid the long ones.
    elif position.control and np.isfinite(position.control.largest):
        # Where stability sets the steps, a tighter tolerance alone would repeat them.
        steps["step"] = position.control.largest / 2
    if schedule.scan:
        steps["scan"] = replace(schedule.scan, precision=schedule.scan.precision / 2)
    elif not (schedule.sweep or position.is_steady(schedule.steady)):
        steps["end"] = record.state.time or schedule.end
    chosen = vars(Options(order, method="bdf2", accuracy=asked)) | steps | {"snapshots": None}
    return record.settings.changed(chosen), {"order", *steps}
