"""The longest fixed step with which the uniform superconducting state is stable."""

import itertools

import numpy as np

from tdgl.discretization.composition import Discretization
from tdgl.meshes.arrays import cell_corners
from tdgl.meshes.simplices import longest_edges
from tdgl.stepping.methods import METHODS
from tdgl.support.parallel import largest


def stable_step(discrete: Discretization, epsilon: float, step: float) -> float:
    """Return the longest stable step, or some limit above `step` if that is stable."""
    problem, options = discrete.problem, discrete.options
    epsilon = max(epsilon, 1e-9)
    times = problem.eta / epsilon, *(1 / band.growth_rate for band in problem.bands)
    limit = METHODS[options.method].stable_step * min(times)
    fineness = largest(
        discrete.mesh.comm, (1 / longest_edges(cell_corners(discrete.mesh))).max(initial=0)
    )
    wave_numbers = np.geomspace(0.1, 5 * options.psi_degree * fineness, 24)
    candidate = min(step, limit)
    if not _waves_grow(discrete, epsilon, wave_numbers, candidate):
        return limit
    while _waves_grow(discrete, epsilon, wave_numbers, candidate):
        candidate *= 0.9
    return candidate


def _waves_grow(
    discrete: Discretization, epsilon: float, wave_numbers: np.ndarray, step: float
) -> bool:
    """Return whether waves of ψ's phase κθ and of A = ∇a grow.

    They drive each other through the lagged terms, marked ~:

    ∂θ/∂t + ωk² ã + ck² (θ − ã) = 0,    ∂a/∂t + ωk² a + e (a − θ̃) = 0

    Here c = √(1 + γ²ε) / ηκ²m and e = ε / mσₙ. A further band adds to e, and has its own c.
    """
    method = METHODS[discrete.options.method]
    formula, share = method.formula([step, step]), method.stage([step, step])
    # Each is a polynomial in the factor by which a wave grows in a step.
    newest, last = np.eye(len(formula.past) + 1)[:2]
    new, lagged = share * newest + (1 - share) * last, np.array([0, *formula.lagged])
    derivative = formula.rate * (new - (0, *formula.past))
    seen = new if discrete.options.coupling == "sequential" else lagged
    problem, omega = discrete.problem, discrete.omega
    extremes = {*itertools.product(problem.ranges["mass"], problem.ranges["conductivity"])}
    screening = sum(band.screening for band in problem.bands)
    frictions = None, *(band.phase_friction for band in problem.bands)
    for (mass, conductivity), friction, k2 in itertools.product(
        extremes, frictions, wave_numbers**2
    ):
        c = (1 + problem.gamma**2 * epsilon) ** 0.5 / (problem.eta * problem.kappa**2 * mass)
        c = 1 / (friction * problem.kappa**2) if friction else c
        e = (epsilon / mass + screening) / conductivity
        own = np.convolve(derivative + c * k2 * new, derivative + (omega * k2 + e) * new)
        mutual = (omega - c) * k2 * e * np.convolve(lagged, seen)
        if abs(np.roots(own + mutual)).max() > 1 + 1e-7:
            return True
    return False
