"""Local minima of the energy."""

from collections.abc import Callable

import numpy as np

from tdgl.errors import SolverError
from tdgl.solvers import nonlinear
from tdgl.solvers.nonlinear import Objective
from tdgl.statics.slips import SlipWatch
from tdgl.statics.spectra import StaticSolvers

MOST_ROUNDS, MOST_IDLE_ROUNDS, MOST_SADDLES = 5000, 30, 40
# The steps in a round, after which the preconditioner is made anew.
FIRST_STEPS, MOST_STEPS = 6, 30
# The preconditioner's shift, over the residual.
SHIFT = 100
# How far ψ is pushed along an unstable mode.
PUSH = 0.1


def stationary(
    solvers: StaticSolvers,
    objective: Objective,
    x: np.ndarray,
    target: float,
    rounds: int = MOST_ROUNDS,
    least_shift: float = 0,
    report: Callable[[float], None] = lambda residual: None,
    watch: Callable[[np.ndarray], None] = lambda x: None,
) -> tuple[np.ndarray, float]:
    """Return the stationary point downhill from x, and the residual that is reached.

    Symmetry may keep it on a saddle. `report` and `watch` are called after each round of steps.
    """
    functional, steps = solvers.functional, FIRST_STEPS

    def is_done(gradient: np.ndarray) -> bool:
        return functional.residual(gradient, target) < target

    level, gradient = objective(x)
    residual = least = functional.residual(gradient)
    idle = 0
    for _ in range(rounds):
        if not np.isfinite(residual):
            raise SolverError("the energy is not finite; check the data")
        if residual < target or idle > MOST_IDLE_ROUNDS:
            break
        # Far from rest, short steps keep to the valley that a time-dependent run would take.
        solvers.preconditioner.refresh(max(min(SHIFT * residual, 1), least_shift))
        bounded = solvers.twists.bounded(objective, x) if functional.leads else objective
        x = nonlinear.minimize(bounded, x, solvers.preconditioner, steps, is_done, solvers.comm)
        watch(x)
        value, gradient = objective(x)
        before, residual = residual, functional.residual(gradient)
        idle = 0 if residual < least or value < level - 1e-13 * abs(level) else idle + 1
        level, least = min(level, value), min(least, residual)
        steps = min(steps + steps // 2, MOST_STEPS) if residual > before / 10 else steps
        report(residual)
    return x, residual


def minimum(
    solvers: StaticSolvers,
    x: np.ndarray,
    target: float,
    report: Callable[[float], None] = lambda residual: None,
) -> tuple[np.ndarray, float]:
    """Return the minimum downhill from x, and its residual. Saddles are left by their mode.

    If the leads' currents allow none, this raises `Resistive`.
    """
    functional = solvers.functional
    watch = SlipWatch(solvers, x) if functional.leads else lambda x: None
    for _ in range(MOST_SADDLES):
        x, residual = stationary(solvers, functional, x, target, report=report, watch=watch)
        if residual >= target:
            raise SolverError(
                f"no equilibrium was found: the residual stays at {residual:.2g}, above "
                f"{target:g}; ask for a larger one, or start from a run that is nearly at rest"
            )
        constraints = solvers.symmetries.zero_mode_constraints(x, motions=False)
        if functional.leads and solvers.is_strict_minimum(constraints):
            return x, residual
        solvers.preconditioner.refresh(0.001)
        spectrum = solvers.spectrum(constraints)
        if spectrum.is_stable:
            return x, residual
        x = push_along(solvers, x, spectrum.modes[0])
    raise SolverError(f"no minimum was found: {MOST_SADDLES} saddles followed each other")


def newton_root(solvers: StaticSolvers, x: np.ndarray, target: float) -> np.ndarray | None:
    """Return the stationary point near x, or None. The preconditioner must suit that place."""
    constraints = solvers.symmetries.zero_mode_constraints(x, motions=False)
    operators = (
        (lambda x: constraints(x)[1]),
        solvers.functional.rough_curvature(constraints.curvature),
    )
    size = solvers.functional.residual
    found = nonlinear.find_root(*operators, x, solvers.preconditioner, size, target, solvers.comm)
    return found and found[0]


def polished(solvers: StaticSolvers, x: np.ndarray, target: float) -> np.ndarray:
    """Return the stationary point that x is very near to, or else x."""
    solvers.functional(x)
    solvers.preconditioner.refresh(0.001)
    return x if (found := newton_root(solvers, x, target)) is None else found


def push_along(solvers: StaticSolvers, x: np.ndarray, mode: np.ndarray) -> np.ndarray:
    """Return x moved along an unstable mode, so far that the energy has fallen."""
    step, level = PUSH * mode / solvers.coordinates.peak(mode), solvers.functional(x)[0]
    for _ in range(8):
        values = [solvers.functional(x + sign * step)[0] for sign in (1, -1)]
        if min(values) < level:
            break
        step /= 2
    return x + step if values[0] <= values[1] else x - step
