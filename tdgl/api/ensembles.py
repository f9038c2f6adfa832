"""The call `ensemble`: one noisy problem, run with many seeds."""

from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import Any

from tdgl.api.simulation import check_problem
from tdgl.model.problem import Problem
from tdgl.planning.plans import plan
from tdgl.results.ensemble import Ensemble
from tdgl.results.result import Result
from tdgl.runs.ensembles import checked_seeds, growing
from tdgl.settings import FIELDS
from tdgl.storage.folder import output_at
from tdgl.storage.record import Record
from tdgl.support import checks
from tdgl.support.checks import present
from tdgl.support.progress import announcing


@announcing
def ensemble(
    problem: Problem,
    end: Any,
    seeds: Any,
    step: Any = None,
    *,
    until: str | None = None,
    measure: Callable[[Result], dict[str, float]] | None = None,
    jobs: int | None = None,
    progress: bool = True,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    **options: Any,
) -> Ensemble:
    """Run a problem with `Noise` once for each of several seeds, and return an `Ensemble`.

    problem: a `tdgl.Problem` whose physics has a `Noise`.
    end: the last time of each run.
    seeds: a list, or a count that goes up from the noise's own seed.
    step: the time step. Without it, an accuracy chooses one.
    until: a run ends early once a column passes a level, as "mean_density < 0.5".
    measure: a function of a run's `Result`, which returns further numbers by name.
    jobs: the number of processes, by default one for each core.
    progress: whether to show a progress bar.
    out: a folder in which each run is stored as it finishes. With `resume` the ensemble goes on
        from there, and may get more seeds. With `overwrite` it starts anew.
    options: the numerical ones of `simulate`.

    Each run gives its last observables. A device adds the `bias` at that time, and with probes the
    `mean_voltage` of the whole run. Times are in units of μ₀σλ², or with a material may have units.

    >>> warm = {"surroundings": "unscreened", "physics": [tdgl.physics.Noise(0.01)]}
    >>> square = tdgl.Problem(tdgl.meshes.rectangle((3, 3)), 1, **warm)
    >>> len(tdgl.ensemble(square, end=1, seeds=3, jobs=1).runs)
    3
    """
    check_problem(problem)
    checks.known_names("option", options, FIELDS.keys() - {"end", "step", "scan", "sweep"})
    chosen = checked_seeds(problem, seeds)
    given = options | {"end": end} | present({"step": step})
    problem, settings = plan(problem, given, None, progress)
    of_record = measure and wraps(measure)(partial(_measured, measure))
    output, files = output_at(out, resume, overwrite), partial(files_of, problem)
    *_, rows = growing(problem, settings, chosen, until, of_record, jobs, progress, output, files)
    return Ensemble(problem, rows)


def _measured(measure: Callable[[Result], dict[str, float]], record: Record) -> dict[str, float]:
    return measure(Result(record))


def files_of(problem: Problem, rows: dict[int, dict]) -> dict[str, str]:
    """Return the texts of an ensemble's tables, by the names of their files."""
    found = Ensemble(problem, rows)
    tables = {"runs.csv": found.runs, "ensemble.csv": found.table}
    if problem.material:
        tables |= {"runs_si.csv": found.runs_si, "ensemble_si.csv": found.si}
    return {name: table.to_csv() for name, table in tables.items()}
