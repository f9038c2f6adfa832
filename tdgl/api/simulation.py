"""The calls that step a problem in time, `simulate` and `sweep`, and `load` for stored runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from firedrake import COMM_WORLD

from tdgl.errors import InputError
from tdgl.model.problem import Problem
from tdgl.planning.plans import kept_by, plan, plan_continuation
from tdgl.results.curve import Curve
from tdgl.results.result import Result
from tdgl.runs.supervision import run_in_folder, run_in_memory
from tdgl.runs.watching import WATCH, Shown, Watcher
from tdgl.settings import FIELDS, Settings
from tdgl.settings.schedule import Sweep
from tdgl.storage.checkpoints import Checkpoint
from tdgl.storage.folder import CHECKPOINT, Output, output_at
from tdgl.storage.record import Record
from tdgl.storage.store import Store
from tdgl.support import checks, quantities
from tdgl.support.checks import present
from tdgl.support.progress import announcing


@announcing
def simulate(
    problem: Problem | Result,
    end: float,
    step: float | None = None,
    *,
    progress: bool = True,
    watch: bool = False,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    **options: Any,
) -> Result:
    """Solve a problem in time, from t = 0 to `end`, and return a `Result`.

    problem: a `tdgl.Problem`, or a `Result` to go on from with its settings.
    end: the last time.
    accuracy: the relative error to aim for. It chooses the mesh and all options that are not named.
        A call that names none of step, order, method and tolerance has an accuracy of 0.01.
    step: the time step. With a `tolerance` or an accuracy, steps adapt and this is the largest one.
    progress: whether to show a progress bar, and what an accuracy chose.
    watch: in a notebook, show |ψ|² and a series while it runs.
    out: a folder to write checkpoints to.
    resume: go on from the checkpoint in `out`, with each stored setting that is not named here.
    overwrite: replace the results in `out`.

    The `options` are those of `tdgl.Options`, such as order, method and tolerance, and these:

    every: the time between rows of observables; by default each step has one.
    snapshots: the time between kept fields, for animations and ParaView.
    stops: times on which a step must end, such as those of a very short pulse. Each gets a row.
    steady: stop once the data have stopped changing, and |ψ| and A change by less than this per
        unit time; True means 1e-5.
    refine: a `tdgl.Refinement`, to adapt the mesh.

    Times are in units of μ₀σλ². If the material has a conductivity σ, they may have units: "2 ps".

    >>> start = tdgl.initial.noise(0.1)
    >>> disk = tdgl.Problem(tdgl.meshes.disk(3), 1, 0.9, start, surroundings="unscreened")
    >>> tdgl.simulate(disk, end=300).measurements["vortices"] > 0
    True
    """
    given = options | {"end": end} | present({"step": step})
    output = output_at(out, resume, overwrite)
    if not isinstance(problem, Result):
        check_problem(problem)
        shown = _shown(problem, progress, watch)
        return _run(*plan(problem, given, output, progress), None, shown, output)
    shown, earlier = _shown(problem.record.base, progress, watch), problem.record
    return _run(*plan_continuation(earlier, given, output), earlier, shown, output)


@announcing
def sweep(
    problem: Problem,
    fields: Any,
    hold: float,
    step: float | None = None,
    *,
    back: bool | None = None,
    direction: Any = None,
    noise: float | None = None,
    progress: bool = True,
    watch: bool = False,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    **options: Any,
) -> Result:
    """Hold each of several applied fields in turn, and return a `Result` whose `loop` is M(H).

    problem: a `tdgl.Problem`. The sweep replaces its applied field.
    fields: the strengths, each of which starts from the state before it. They are in units of
        √2 B_c, or with a material may have units.
    hold: the time at each, unless it is `steady` sooner.
    back: whether to return through them; by default it does.
    direction: of the field in 3D, by default z.
    noise: added to ψ at each change, so that unstable states decay; by default 0.01.
    step, progress, watch, out, resume, overwrite, options: as for `tdgl.simulate`.

    >>> disk = tdgl.Problem(tdgl.meshes.disk(3), 1, surroundings="unscreened")
    >>> tdgl.sweep(disk, [0.6, 0.9], hold=100).loop["vortices"].tolist()[0]
    0
    """
    check_problem(problem)
    shown = _shown(problem, progress, watch)
    fields = quantities.reduced("fields", fields, "field", problem.material)
    hold = quantities.reduced("hold", hold, "time", problem.material)
    checks.known_names("option", options, FIELDS.keys() - {"end", "step", "sweep"})
    kept = kept_by(output := output_at(out, resume, overwrite), problem)
    ways: dict[str, Any] = {"back": True, "direction": None, "noise": Sweep.noise}
    ways |= kept.get("sweep", {}) | present({"back": back, "direction": direction, "noise": noise})
    stages = Sweep.through(fields, dimension=problem.dimension, **ways)
    timing = present({"end": checks.positive("hold", hold), "step": step, "sweep": stages})
    return _run(*plan(problem, timing | options, output, progress), None, shown, output)


def load(folder: str | Path, comm: Any = None) -> Any:
    """Return the `Result` or the `Curve` that is stored in a folder, as of its last checkpoint.

    folder: the `out` of the run.
    comm: the MPI communicator to load it on, by default all ranks.

    >>> disk = tdgl.Problem(tdgl.meshes.disk(3), 1, 0.4, surroundings="unscreened")
    >>> _ = tdgl.simulate(disk, end=2, out="disk")
    >>> tdgl.load("disk").time
    2.0
    """
    path = checks.path("folder", folder)
    record = Checkpoint(
        path.parent if path.name == CHECKPOINT else path, comm or COMM_WORLD
    ).record()
    return Curve(record) if record.schedule.scan else Result(record)


def _shown(problem: Problem, progress: bool, watch: bool) -> Shown:
    if checks.flag("watch", watch):
        Watcher.check(problem.mesh.comm)
    return WATCH if watch else progress


def drive(base: Problem, settings: Settings, earlier: Record | None, progress: Shown) -> Result:
    """Return the result of a planned run that is kept in memory."""
    return Result(run_in_memory(base, settings, earlier, progress))


@contextmanager
def stored_run(
    base: Problem, settings: Settings, earlier: Record | None, progress: Shown, output: Output
) -> Iterator[tuple[Result, Store]]:
    """Yield the result of a planned run, and its folder, which stays locked for the caller."""
    with run_in_folder(base, settings, earlier, progress, output) as (record, store):
        yield Result(record), store


def _run(
    base: Problem,
    settings: Settings,
    earlier: Record | None,
    progress: Shown,
    output: Output | None,
) -> Result:
    if output is None:
        return drive(base, settings, earlier, progress)
    with stored_run(base, settings, earlier, progress, output) as (result, _):
        return result


def check_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"the first argument must be a tdgl.Problem, not {problem!r:.60}")
