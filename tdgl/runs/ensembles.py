"""One noisy problem, run with many seeds."""

import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from tdgl.errors import InputError, ResolutionWarning
from tdgl.model.problem import Problem
from tdgl.model.units import kind_of
from tdgl.observables import resolution
from tdgl.runs.loop import Run
from tdgl.runs.studies import Study
from tdgl.settings import Settings
from tdgl.settings.ensemble import Threshold, seeds_of
from tdgl.storage.folder import Output
from tdgl.storage.record import Record
from tdgl.support import checks

Measure = Callable[[Record], dict[str, float]]


def checked_seeds(problem: Problem, seeds: Any) -> list[int]:
    if not problem.noise:
        raise InputError("an ensemble needs a problem with Noise, or all of its runs are the same")
    return seeds_of(seeds, problem.noise.seed)


def growing(
    problem: Problem,
    settings: Settings,
    seeds: list[int],
    until: str | None,
    measure: Measure | None,
    jobs: int | None,
    progress: bool,
    output: Output | None = None,
    files: Callable[[dict[int, dict]], dict[str, str]] = lambda rows: {},
) -> Iterator[dict[int, dict]]:
    """Run each seed, and yield the rows so far, by seed, whenever one has finished.

    With an `output` each run is stored, and so are the `files` of the rows so far.
    """
    jobs = None if jobs is None else checks.whole("jobs", jobs)
    resolution.check_before(problem, settings.options, bool(settings.schedule.refine))
    # This refuses what no run could do, and compiles the kernels once for all workers.
    columns = list(Run(problem, settings).columns)
    threshold = None if until is None else _threshold(until, problem, columns)
    task = partial(_one, problem, settings=settings, threshold=threshold, measure=measure)
    work = problem, replace(settings, choice=None), until, getattr(measure, "__wrapped__", measure)
    study = Study(task, [{"seed": seed} for seed in seeds], work)
    rows, is_first_rank = {}, problem.mesh.comm.rank == 0
    with study.stored_in(output, is_strict=True):
        for _ in itertools.chain([None], study.finishing("ensemble", jobs, progress)):
            if rows := {seeds[k]: row for k, (row,) in study.rows.items()}:
                study.write(files(rows) if output else {})
                yield rows
    if threshold and (late := sum(not row["passed"] for row in rows.values())) and is_first_rank:
        warnings.warn(
            f"{late} of {len(rows)} runs ended before {until}, which biases the means; see the "
            "column passed, or give a later end",
            ResolutionWarning,
            stacklevel=3,
        )


def _threshold(until: str, problem: Problem, columns: list[str]) -> Threshold:
    threshold = Threshold.of(until)
    checks.known_names("column", [threshold.column], columns)
    kind = kind_of(threshold.column, problem.equations.column_units)
    return threshold.reduced(kind, problem.material)


def _one(
    problem: Problem,
    point: Mapping[str, int],
    settings: Settings,
    threshold: Threshold | None,
    measure: Measure | None,
) -> list[dict[str, Any]]:
    (key,) = (member.prefix + "seed" for member in problem.added if member.noises)
    run = Run(problem := problem.replace(**{key: point["seed"]}), settings)

    def watched() -> dict[str, float]:
        """Return what each step needs measured, whether or not `every` gives it a row."""
        if run.columns["time"][-1] == run.time:
            return {name: values[-1] for name, values in run.columns.items()}
        if threshold:
            return run.row()
        return {"voltage": run.evolution.observer.voltage()} if problem.probe_paths else {}

    row: dict[str, Any] = watched()
    flux = 0.0
    while not (run.finished or (threshold and threshold.is_passed(row[threshold.column]))):
        before = run.time
        run.advance()
        row = watched()
        flux += (run.time - before) * row.get("voltage", 0)  # It is the mean over that step.
    if run.columns["time"][-1] < run.time:  # The threshold ended it, and measured its last row.
        run.record(row)
    resolution.check_after(run.discretization)
    for bias in problem.terminals.at(run.time)[:1]:
        row["bias"] = bias
    if "voltage" in row and run.time:
        row["mean_voltage"] = flux / run.time
    row |= {"passed": threshold.is_passed(row[threshold.column])} if threshold else {}
    return [row | (measure(Record(problem, settings, run.history(), [])) if measure else {})]
