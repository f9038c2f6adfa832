"""Takes a scan through its points, and keeps each finished one."""

import itertools
import math
import warnings
from array import array
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial

from tdgl.discretization.composition import discretize
from tdgl.errors import InputError, ResolutionWarning
from tdgl.model.problem import Problem
from tdgl.observables import resolution
from tdgl.runs import signals, workers
from tdgl.runs.bias import BiasedRun, source_and_drain
from tdgl.runs.bulk import check_scan
from tdgl.runs.critical_currents import critical_row, obstacle_to_continuation
from tdgl.settings import Settings
from tdgl.settings.options import Options
from tdgl.settings.scan import Scan
from tdgl.storage.folder import CHECKPOINT, Output
from tdgl.storage.record import Frame, History, Position, Record
from tdgl.storage.store import Store
from tdgl.support.progress import Progress
from tdgl.surroundings.periodic import Periodic

Row = dict[str, float]


def suited_scan(problem: Problem, scan: Scan, options: Options = Options()) -> Scan:  # noqa: B008
    """Return the scan with its contacts and its way named, or refuse one that cannot be made."""
    problem.environment.require(scan.kind)
    if isinstance(problem.environment, Periodic):
        check_scan(problem, scan)
        return scan
    if scan.by != "steps" and len(problem.contacts) > 1:
        reason = obstacle_to_continuation(problem, scan, options)
        if reason and not (scan.by == "auto" and problem.probe_paths):
            raise InputError(
                f"continuation cannot find this critical current, since {reason}. Time steps can, "
                'with probes and by="steps"'
            )
        scan = replace(scan, by="steps") if reason else scan
    source, drain = source_and_drain(problem, scan)
    return replace(scan, source=source, drain=drain, by_current=False)


@contextmanager
def scanned(
    base: Problem, settings: Settings, progress: bool, output: Output | None, jobs: int | None
) -> Iterator[tuple[Record, Store | None]]:
    """Measure a scan's points, and yield its record. Any folder stays locked for the caller."""
    assert settings.schedule.scan
    scan = suited_scan(base, settings.schedule.scan, settings.options)
    settings, options = settings.changed({"scan": scan}), settings.options
    resolution.check_before(base, options, bool(settings.schedule.refine))
    with ExitStack() as stack:
        # Independent points leave no state behind, so theirs is an empty one.
        history = History([discretize(base, options).state(0.0)], Position(), {})
        record, store = Record(base, settings, history, []), None
        if output:
            store = Store(output.path, base, settings, output.resume, output.overwrite)
            stack.enter_context(store)
            record = _still_valid(store.resumed(), settings) if store.resumes else record
        _measure(record, progress, jobs, store, output)
        _warn_of_unsettled_points(record)
        yield record, store


def _measure(
    record: Record, progress: bool, jobs: int | None, store: Store | None, output: Output | None
) -> None:
    scan, columns = record.schedule.scan, record.history.columns
    assert scan
    done, is_new = set(columns.get("stage", ())), bool(store and not store.resumes)
    left = {stage: value for stage, value in enumerate(scan.points) if stage not in done}
    rows = _independent(record, left, jobs) if scan.independent else _in_turn(record, left)

    def saved() -> str:
        if not output or is_new or not (output.path / CHECKPOINT).exists():
            return "no point is stored"
        return f"the finished points are stored in {output.path}; {signals.HOW_TO_RESUME}"

    shown = progress and record.base.mesh.comm.rank == 0
    with (
        signals.ending_at_once(saved, wanted=bool(store)),
        closing(rows),
        Progress(scan.kind, shown, len(done) / len(scan.points)) as bar,
    ):
        bar.update(len(done) / len(scan.points))
        for stage, row in _reporting(rows, bar, len(done), len(scan.points)):
            for name, value in {"stage": stage, **row}.items():
                # Earlier releases stored fewer columns.
                columns.setdefault(name, array("d", [math.nan] * len(done))).append(value)
            if store and output:
                if is_new:
                    store.start([])
                    is_new = False
                if not scan.independent:
                    frame = Frame.holding(record.history.levels[0], stage)
                    record.frames.append(store.keep(stage, frame))
                store.save(record)
                store.write(output.texts)
            done.add(stage)
            bar.update(len(done) / len(scan.points))
    if store and output and not left:  # A kill may have come between the checkpoint and the tables.
        store.save(record)
        store.write(output.texts)


def _reporting(rows: Iterator, bar: Progress, done: int, count: int) -> Iterator[tuple[int, Row]]:
    """Yield the rows, and show how far each has come while it is measured in this process."""
    for stage in itertools.count(done):
        with bar.part(stage / count, (stage + 1) / count):
            row = next(rows, None)
        if row is None:
            return
        yield row


def _still_valid(stored: Record, settings: Settings) -> Record:
    """Return a stored scan without the points that must be measured again.

    Those are the way back if the way out has grown, and unsettled ones if they now get longer.
    """
    old, new, history = stored.schedule.scan, settings.schedule.scan, stored.history
    assert old and new
    rows = history.table().to_dict("records")
    is_longer = new.longest(settings.schedule.end) > old.longest(stored.schedule.end)

    def is_valid(row: Row) -> bool:
        stage = int(row["stage"])
        is_same = new.points[stage : stage + 1] == old.points[stage : stage + 1]
        return is_same and bool(row["settled"] or not is_longer)

    kept = [*(filter if new.independent else itertools.takewhile)(is_valid, rows)]
    frames = [frame for frame in stored.frames if frame.stage < len(kept)]
    if len(kept) < len(rows) and not new.independent:
        # Format 3 has the state after the last point alone.
        kept = kept[: frames[-1].stage + 1] if frames else []
        history = History([frames[-1].state()] if frames else history.levels, Position(), {})
    columns = {name: array("d", (row[name] for row in kept)) for name in (kept or [{}])[0]}
    return Record(stored.base, settings, replace(history, columns=columns), frames)


def _in_turn(record: Record, currents: dict[int, float]) -> Generator[tuple[int, Row], None, None]:
    """Yield the points in turn. Each starts from the one before, whose state the record keeps."""
    if not currents:
        return
    history, first = record.history, next(iter(currents.values()))
    earlier = history if history.columns else None
    biased_run = BiasedRun(record.base, record.settings, len(currents), first, earlier)
    for stage, current in currents.items():
        row = _voltage_point(biased_run, record.settings, stage, current)
        history.levels, history.position = biased_run.run.levels(), biased_run.run.position.copy()
        yield stage, row


def _independent(
    record: Record, points: dict[int, float], jobs: int | None
) -> Generator[tuple[int, Row], None, None]:
    tasks = {i: partial(_point, settings=record.settings, value=x) for i, x in points.items()}
    may_be_quick = bool(record.schedule.scan and record.schedule.scan.by != "steps")
    return workers.completed(record.base, tasks, jobs, may_be_quick)


def _point(problem: Problem, settings: Settings, value: float) -> Row:
    assert settings.schedule.scan
    if settings.schedule.scan.kind == "critical_current":
        return critical_row(problem, settings, value)
    return _voltage_point(BiasedRun(problem, settings, 1, value), settings, 0, value)


def _voltage_point(biased_run: BiasedRun, settings: Settings, seed: int, current: float) -> Row:
    assert settings.schedule.scan
    biased_run.set(current, seed)
    point = biased_run.read(settings.schedule.scan.precision)
    resolution.check_after(biased_run.run.discretization)
    return {
        "current": current,
        "voltage": point.voltage,
        "voltage_uncertainty": point.uncertainty,
        "period": point.duration if point.settled else math.nan,
        "settled": point.settled,
    }


def _warn_of_unsettled_points(record: Record) -> None:
    table = record.history.points()
    if not table["settled"].all() and record.base.mesh.comm.rank == 0:
        warnings.warn(
            f"{(~table['settled']).sum()} of {len(table)} points were neither at rest nor periodic "
            f"after a time of {record.schedule.end:g} or more; see the column settled, or hold "
            "them longer",
            ResolutionWarning,
            stacklevel=5,
        )
