"""The critical current density of a periodic cell."""

from typing import cast

import numpy as np

from tdgl.errors import InputError
from tdgl.inputs.evaluation import ANYWHERE
from tdgl.model.problem import Problem
from tdgl.runs.at_rest import StaticSearch
from tdgl.settings import Settings
from tdgl.settings.scan import Scan
from tdgl.statics.depinning import RESIDUAL, depinning
from tdgl.statics.minima import minimum
from tdgl.surroundings.periodic import Periodic


def check_scan(problem: Problem, scan: Scan) -> None:
    """Refuse a curve that a periodic cell cannot have."""
    if problem.current_density.depends_on_time:
        raise InputError("critical_current takes a steady current_density, for its direction")
    StaticSearch.check(problem.replace(current_density=0), is_frozen=False)
    for field in scan.points:
        cast(Periodic, problem.environment).quanta_in(field)


def bulk_point(
    problem: Problem, settings: Settings, field: float, sign: int = 1
) -> dict[str, float]:
    """Return the row of one field. The current is along the problem's, or else along x."""
    assert settings.schedule.scan
    quanta, way = cast(Periodic, problem.environment).quanta_in(field), np.eye(problem.dimension)[0]
    if problem.is_driven:
        way = problem.current_density.values(ANYWHERE, [0]).ravel()
    search = StaticSearch(problem.replace(flux_quanta=quanta, current_density=0), settings, False)
    x = minimum(search.solvers, search.start(), RESIDUAL)[0]
    precision = settings.schedule.scan.precision
    current, uncertainty = depinning(search.solvers, x, sign * way / np.linalg.norm(way), precision)
    return {
        "applied_field": quanta * problem.matching_field,
        "critical_current": current,
        "current_uncertainty": uncertainty,
        "flux_quanta": quanta,
        "settled": True,
        "by_continuation": True,
    }
