"""The settings for a run that shows the error of a given one."""

from typing import Any

import numpy as np

from tdgl.accuracy import meshing
from tdgl.model.problem import Problem
from tdgl.observables.coarseness import cell_sizes
from tdgl.settings import Settings, accuracy
from tdgl.settings.options import ACCURACIES, Options
from tdgl.support.parallel import stacked

# By dimension: the ratio of the two runs' errors.
GAIN = {2: 5, 3: 3}


def finer(problem: Problem, settings: Settings) -> tuple[Settings, set[str]]:
    """With the names of the options that its accuracy must leave as they are."""
    options, schedule, dimension = settings.options, settings.schedule, problem.dimension
    size = float(np.median(stacked(problem.mesh.comm, cell_sizes(problem))))
    met = options.accuracy or min(
        accuracy.bulk_error(size, options.psi_degree, dimension), 2 * accuracy.USUAL
    )
    met = max(met, ACCURACIES[0])
    gain, candidates = GAIN[dimension], np.geomspace(ACCURACIES[0], met, 200)
    aims = [*map(accuracy.aimed, candidates)]
    asked = float(np.interp(aims[-1] / gain, aims, candidates))
    # In 3D, smaller cells cost less than an order above 2.
    order = options.psi_degree + 1 if dimension == 2 else max(options.psi_degree, 2)
    if meshing.may_mesh_anew(problem):
        order = max(order, accuracy.usual_order(asked, dimension))

    # Euler's error is so much larger that BDF2 needs no shorter steps, unless for its stability.
    is_euler = options.method == "euler"
    steps: dict[str, Any] = {"tolerance": None, "step": schedule.step}
    if options.tolerance:
        steps["tolerance"] = max(options.tolerance / (2 if is_euler else gain**1.5), 1e-10)
    if schedule.step:
        steps["step"] = schedule.step / (1.5 if is_euler and not problem.noise else 2)
    chosen = vars(Options(order, method="bdf2", accuracy=asked)) | steps | {"snapshots": None}
    return settings.changed(chosen), {"order", *steps}
