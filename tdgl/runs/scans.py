"""Takes a scan through its points, and keeps each finished one."""

import math
import warnings
from array import array
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from tdgl.errors import ResolutionWarning
from tdgl.model.problem import Problem
from tdgl.observables import resolution
from tdgl.results.curve import Curve
from tdgl.runs import workers
from tdgl.runs.bias import Bench, terminals
from tdgl.runs.supervision import Output
from tdgl.runs.switching import critical_point
from tdgl.schemes import discretize, suited
from tdgl.settings import Settings
from tdgl.storage.record import History, Position, Record
from tdgl.storage.store import Store
from tdgl.support.progress import Progress

Row = dict[str, float]


@contextmanager
def scanned(
    base: Problem, settings: Settings, progress: bool, output: Output | None, jobs: int | None
) -> Iterator[tuple[Curve, Store | None]]:
    """With an `output`, its folder stays locked while the caller adds to it."""
    scan = settings.schedule.scan
    assert scan
    terminals(base, scan)
    options = suited(settings.options, base)
    resolution.check_film(base)
    if not settings.schedule.refine:
        resolution.check_cores(base, options)
    with ExitStack() as stack:
        store = None
        if output:
            store = Store(output.path, base, settings, output.resume, output.overwrite)
            stack.enter_context(store)
        # Independent points leave no state behind, so theirs is an empty one.
        history = History([discretize(base, options).state(0.0)], Position(), {})
        if store and store.resumes:
            history = store.resumed().history
        record = Record(base, settings, history, [])
        done = set(history.columns.get("stage", ()))
        left = {stage: value for stage, value in enumerate(scan.points) if stage not in done}
        rows = _independent(record, left, jobs) if scan.independent else _in_turn(record, left)

        shown = progress and base.mesh.comm.rank == 0
        with Progress(scan.kind, shown, len(done) / len(scan.points)) as bar:
            bar.update(len(done) / len(scan.points))
            for stage, row in rows:
                for name, value in {"stage": stage, **row}.items():
                    history.columns.setdefault(name, array("d")).append(value)
                if store and output:
                    if not done:
                        store.start([])
                    store.save(record)
                    store.write(output.texts)
                done.add(stage)
                bar.update(len(done) / len(scan.points))
        curve = Curve(record)
        _warn_of_unsettled_points(curve)
        yield curve, store


def _in_turn(record: Record, currents: dict[int, float]) -> Iterator[tuple[int, Row]]:
    """Each point starts from the one before, whose state the record keeps."""
    if not currents:
        return
    history, first = record.history, next(iter(currents.values()))
    earlier = history if history.columns else None
    bench = Bench(record.base, record.settings, len(currents), first, earlier)
    for stage, current in currents.items():
        row = _voltage_point(bench, record.settings, stage, current)
        history.levels, history.position = bench.run.levels(), bench.run.position.copy()
        yield stage, row


def _independent(
    record: Record, points: dict[int, float], jobs: int | None
) -> Iterator[tuple[int, Row]]:
    tasks = {i: partial(_point, settings=record.settings, value=x) for i, x in points.items()}
    return workers.completed(record.base, tasks, jobs)


def _point(problem: Problem, settings: Settings, value: float) -> Row:
    assert settings.schedule.scan
    if settings.schedule.scan.kind == "critical_current":
        return critical_point(problem, settings, value)
    return _voltage_point(Bench(problem, settings, 1, value), settings, 0, value)


def _voltage_point(bench: Bench, settings: Settings, seed: int, current: float) -> Row:
    assert settings.schedule.scan
    bench.set(current, seed)
    point = bench.read(settings.schedule.scan.precision)
    return {
        "current": current,
        "voltage": point.voltage,
        "voltage_uncertainty": point.uncertainty,
        "period": point.duration if point.settled else math.nan,
        "settled": point.settled,
    }


def _warn_of_unsettled_points(curve: Curve) -> None:
    table, record = curve.table, curve.record
    if not table["settled"].all() and record.base.mesh.comm.rank == 0:
        warnings.warn(
            f"{(~table['settled']).sum()} of {len(table)} points were neither at rest nor periodic "
            f"after a time of {record.schedule.end:g}; see the column settled, or hold them longer",
            ResolutionWarning,
            stacklevel=5,
        )
