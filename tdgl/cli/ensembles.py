"""`tdgl run` for a case with an [ensemble]. Its tables are written anew after each run."""

from functools import partial
from typing import Any

from tdgl.api.ensembles import files_of
from tdgl.model.problem import Problem
from tdgl.plotting.figures import save
from tdgl.results.ensemble import Ensemble
from tdgl.runs.ensembles import checked_seeds, growing
from tdgl.settings import Settings
from tdgl.storage.folder import Output
from tdgl.support.parallel import on_first_rank


def stored_ensemble(
    problem: Problem, settings: Settings, keys: dict[str, Any], output: Output, jobs: int | None
) -> Ensemble:
    seeds, files = checked_seeds(problem, keys["seeds"]), partial(files_of, problem)
    *_, rows = growing(problem, settings, seeds, keys["until"], None, jobs, True, output, files)
    found = Ensemble(problem, rows)
    on_first_rank(problem.mesh.comm, lambda: save(found.plot(), output.path / "ensemble.png"))
    return found
