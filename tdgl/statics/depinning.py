"""The largest mean current that a periodic cell carries at rest.

A spring drags the mean of A, and with it the vortices, once through the cell. Its force is the mean
supercurrent, and beyond the largest one no state is pinned.
"""

import math
from typing import NamedTuple, cast

import numpy as np
import ufl
from firedrake import Constant, TestFunction, assemble

from tdgl.errors import SolverError
from tdgl.solvers import vectors
from tdgl.statics.constraints import PenaltyConstraints
from tdgl.statics.minima import stationary
from tdgl.statics.spectra import StaticSolvers
from tdgl.surroundings.periodic import Periodic

# The current for each unit that the spring is stretched by. A superconductor's own is 1 or less.
STIFFNESS = 5
# A step moves the vortices by this share of ξ, or changes A by that much without any.
STRIDE, MOST_CHANGE = 0.35, 0.05
RESIDUAL, MOST_STEPS, MOST_HALVINGS = 1e-6, 400, 10
# Less than this is the mesh's own pinning.
LEAST_CURRENT = 1e-5


class PinnedState(NamedTuple):
    shift: float
    current: float
    x: np.ndarray


def mean_of_A(solvers: StaticSolvers, way: np.ndarray) -> np.ndarray:
    """Return the row that takes the coordinates to the mean of A along a unit vector."""
    functional = solvers.functional
    area = cast(Periodic, functional.problem.environment).outline.area
    v = TestFunction(functional.local["A"].function_space())
    mean = ufl.dot(Constant(way / area), v) * functional.discretization.dx
    return solvers.coordinates.gathered({"A": vectors.read(assemble(mean))})


def depinning(
    solvers: StaticSolvers, x: np.ndarray, way: np.ndarray, precision: float
) -> tuple[float, float]:
    """Return the critical current density along the unit vector `way`, and its uncertainty.

    The search starts from the minimum x.
    """
    functional, coordinates, problem = (
        solvers.functional,
        solvers.coordinates,
        solvers.functional.problem,
    )
    cell = cast(Periodic, problem.environment)
    strength = math.sqrt(STIFFNESS * coordinates.volume)
    row = strength * mean_of_A(solvers, way)

    def relaxed_at(start: np.ndarray, shift: float) -> PinnedState:
        constraint = PenaltyConstraints(functional, row[None], x, -strength * shift)
        for _ in range(20):
            start, residual = stationary(solvers, constraint, start, RESIDUAL)
            if residual >= RESIDUAL:
                break
            zero_modes = solvers.symmetries.zero_mode_constraints(start, motions=False)
            spectrum = solvers.spectrum(
                PenaltyConstraints(functional, np.vstack([zero_modes.rows, row]), start)
            )
            if spectrum.rates[0] > -1e-3:
                return PinnedState(
                    shift, STIFFNESS * constraint.violations(start)[0] / strength, start
                )
            start = start + 0.1 * spectrum.modes[0] / coordinates.peak(spectrum.modes[0])
        raise SolverError("the vortices come to no rest, even at a fixed mean of A")

    B = abs(cell.induction)
    step = min(STRIDE * B / problem.kappa or math.inf, MOST_CHANGE * (1 if not B else 3))
    states, length = (
        [PinnedState(0, 0, x)],
        B * np.linalg.norm(cell.outline.vectors, axis=1).max(),
    )
    while len(states) < MOST_STEPS:
        states.append(last := relaxed_at(states[-1].x, states[-1].shift + step))
        is_falling = last.current < 0.8 * max(each.current for each in states)
        if last.shift > length and (is_falling or last.shift > 2 * length + 2 * bool(not B)):
            break

    for _ in range(MOST_HALVINGS):
        top = max(range(1, len(states)), key=lambda k: states[k].current)
        before, best, step = states[top - 1], states[top], step / 2
        gain = best.current - before.current
        if gain < max(precision * best.current, LEAST_CURRENT):
            break
        states = [before, relaxed_at(before.x, best.shift - step), best]
        states.append(relaxed_at(best.x, best.shift + step))
    return best.current + gain / 2, max(gain / 2, LEAST_CURRENT)
