"""The three ways to a result: simulate, sweep and load."""

import dataclasses
from pathlib import Path
from typing import Any

from firedrake import COMM_WORLD

from tdgl import checks
from tdgl.driver import Output, drive, stored_run
from tdgl.errors import InputError
from tdgl.io import descriptions
from tdgl.io.checkpoints import Checkpoint
from tdgl.io.folder import CHECKPOINT
from tdgl.model.problem import Problem
from tdgl.options import STORED_SOLVER_TOLERANCE, Options
from tdgl.record import Record
from tdgl.result import Result
from tdgl.schedule import Refinement, Schedule, Sweep


def simulate(
    problem: Problem | Result,
    end: float,
    step: float | None = None,
    *,
    every: float | None = None,
    snapshots: float | None = None,
    steady: float | bool | None = None,
    refine: Refinement | None = None,
    progress: bool = True,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    **options: Any,
) -> Result:
    """Solve a problem from t = 0 to `end`, or go on from a result with its settings.

    step: the time step. With the option `tolerance`, steps adapt and this is the largest one.
    every: the time between rows of observables; by default each step has one.
    snapshots: the time between kept fields, for animations and ParaView.
    steady: stop once |ψ| and A change by less than this per unit time; True means 1e-5.
    refine: a `tdgl.Refinement`, to adapt the mesh.
    out: a folder to checkpoint to. `resume` goes on from it, and `overwrite` replaces it.
    options: those of `tdgl.Options`, such as order, method, tolerance and solver.
    """
    timing = {
        "step": step,
        "every": every,
        "snapshots": snapshots,
        "steady": steady,
        "refine": refine,
    }
    given: dict[str, Any] = {name: value for name, value in timing.items() if value is not None}
    output = _output(out, resume, overwrite)
    if not isinstance(problem, Result):
        return _run(problem, _options(options, out), Schedule(end, **given), None, progress, output)

    earlier = problem._record
    chosen = Options.named(dataclasses.asdict(earlier.options) | options)
    schedule = dataclasses.replace(earlier.schedule, end=end, **given)
    _check_continuation(earlier, chosen, schedule)
    return _run(earlier.base, chosen, schedule, earlier, progress, output)


def sweep(
    problem: Problem,
    fields: Any,
    hold: float,
    step: float | None = None,
    *,
    back: bool = True,
    direction: Any = None,
    noise: float = Sweep.noise,
    every: float | None = None,
    snapshots: float | None = None,
    steady: float | bool | None = None,
    refine: Refinement | None = None,
    progress: bool = True,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    **options: Any,
) -> Result:
    """Hold each of the applied `fields` in turn, and if `back`, return through them.

    Each starts from the state before it, plus `noise` that lets unstable states decay. It lasts
    for the time `hold`, or until it is `steady`. In 3D the field points along `direction`, by
    default z. The result's `loop` is M(H). The other arguments are those of `simulate`.
    """
    _check_problem(problem)
    stages = Sweep.through(fields, back, direction, problem.dimension, noise)
    schedule = Schedule(
        checks.positive("hold", hold), step, every, snapshots, steady, refine, stages
    )
    return _run(
        problem, _options(options, out), schedule, None, progress, _output(out, resume, overwrite)
    )


def load(folder: str | Path, comm: Any = None) -> Result:
    """The run that is stored in a folder, as of its last checkpoint."""
    path = checks.path("folder", folder)
    return Result(
        Checkpoint(path.parent if path.name == CHECKPOINT else path, comm or COMM_WORLD).record()
    )


def _run(
    problem: Problem,
    options: Options,
    schedule: Schedule,
    earlier: Record | None,
    progress: bool,
    output: Output | None,
) -> Result:
    _check_problem(problem)
    schedule.require_step(options.tolerance)
    if output is None:
        return drive(problem, options, schedule, earlier, progress)
    with stored_run(problem, options, schedule, earlier, progress, output) as (result, _):
        return result


def _options(given: dict[str, Any], out: str | Path | None) -> Options:
    stored = {} if out is None else {"solver_tolerance": STORED_SOLVER_TOLERANCE}
    return Options.named(stored | given)


def _output(out: str | Path | None, resume: bool, overwrite: bool) -> Output | None:
    if out is None and resume:
        raise InputError("resume needs out, the folder of the run")
    return None if out is None else Output(checks.path("out", out), resume, overwrite)


def _check_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"the first argument must be a tdgl.Problem, not {problem!r:.60}")


def _check_continuation(earlier: Record, options: Options, schedule: Schedule) -> None:
    if earlier.sampled:
        raise InputError(
            f"{earlier.sampled[0]} was a UFL expression or a function, of which a checkpoint keeps "
            "only samples; go on with simulate(problem, ..., out=folder, resume=True)"
        )
    if earlier.schedule.sweep:
        raise InputError(
            "to extend a sweep, call sweep again with more fields, out and resume=True"
        )
    old = descriptions.describe(earlier.base, earlier.options, earlier.schedule)
    new = descriptions.describe(earlier.base, options, schedule)
    if found := list(descriptions.differences(old, new)):
        raise InputError(f"cannot go on from this result: {'; '.join(found)}")
