"""The call `ensemble`: one noisy problem, run with many seeds."""

from collections.abc import Callable
from typing import Any

from tdgl.api.simulation import check_problem
from tdgl.model.problem import Problem
from tdgl.planning.plans import plan
from tdgl.results.ensemble import Ensemble
from tdgl.results.result import Result
from tdgl.runs.ensembles import checked_seeds, growing
from tdgl.settings import FIELDS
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
    of_record = (lambda record: measure(Result(record))) if measure else None
    *_, rows = growing(problem, settings, chosen, until, of_record, jobs, progress)
    return Ensemble(problem, rows)
