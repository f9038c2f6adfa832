"""The saddle point of one phase slip, or of one vortex that crosses the sample along a line.

The string method starts from a guessed path, and a climb along the unstable mode ends the search.
"""

import contextlib
from collections.abc import Callable

import numpy as np
import ufl
from firedrake import Constant, TestFunction, assemble

from tdgl.errors import InputError, SolverError
from tdgl.meshes.crossings import Crossing
from tdgl.physics.terms import density
from tdgl.solvers import vectors
from tdgl.statics import saddles
from tdgl.statics.saddles import SaddlePoint, Summit
from tdgl.statics.slip_paths import Guess, guessed_paths
from tdgl.statics.spectra import StaticSolvers
from tdgl.support import progress
from tdgl.support.parallel import stacked

# The pin that holds a saddle on its line: its reach in coherence lengths, and its rate.
PIN_REACH, PIN_RATE = 3, 3
# A guess that is higher than the lowest by more than this factor is not tried.
HOPELESS = 1.5
# The pin is released if the barrier changes by more than this share over a coherence length.
LEAST_SLOPE = 1e-3


def saddle_across(
    solvers: StaticSolvers,
    x: np.ndarray,
    line: Crossing,
    target: float,
    warn: Callable[[str], None],
) -> SaddlePoint:
    """Return the lowest saddle of a crossing in either direction, from the minimum x."""
    with progress.within(0, 0.1):
        guesses = [*guessed_paths(solvers, x, line)]
    guesses = [each for each in guesses if each.heights.argmax() < len(each.heights) - 1]
    if not guesses:
        raise InputError("no barrier lies across this line, as the energy rises all the way")
    tried: list[Guess] = []
    for each in sorted(guesses, key=lambda each: each.heights.max()):
        # In a symmetric sample two guesses are mirror images.
        ratios = [each.heights.max() / other.heights.max() for other in tried]
        if all(1.002 < ratio < HOPELESS for ratio in ratios):
            tried.append(each)
    found = []
    for k, guess in enumerate(tried):
        with progress.within(*(0.1 + 0.9 * np.array([k, k + 1]) / len(tried))):
            found.append(_over(solvers, guess, line, target))
    best, is_pinned = min(found, key=lambda each: solvers.functional(each[0].path[each[0].top])[0])
    if is_pinned:
        warn(
            "the barrier falls from this line toward a contact, and the saddle was held on the "
            "line; draw longer leads, or put the line at the weakest place"
        )
    return best


def _over(
    solvers: StaticSolvers, guess: Guess, line: Crossing, target: float
) -> tuple[SaddlePoint, bool]:
    """Return the saddle near a guess's top, and whether it had to be held on the line."""
    states = guess.states[: saddles.end_of_barrier(guess.heights)]
    with progress.within(0, 0.4):
        string = saddles.resampled(states, saddles.distances(solvers, states), saddles.IMAGES)
        string = saddles.relaxed_string(solvers, string, is_cut=True)
    x, onward, place = saddles.top_of(solvers, string)
    pin, slide = _pin(solvers, x, line)
    with progress.within(0.4, 0.9):
        summit = saddles.climb(solvers, x, onward, target, pin[None])
    (value, gradient), is_pinned = solvers.functional(summit.x), False
    slope = abs(solvers.coordinates.dot(gradient, slide))
    if slope > LEAST_SLOPE * (value - solvers.functional(states[0])[0]):
        is_pinned = True
        with progress.within(0.9, 1), contextlib.suppress(SolverError):
            free = saddles.climb(solvers, summit.x, summit.mode, target)
            if not _is_at_contact(solvers, free, states[0]):
                summit, is_pinned = free, False
    path = [*string[: int(place) + 1], summit.x, *string[int(place) + 1 :]]
    return SaddlePoint(path, int(place) + 1, summit.residual, summit.rate), is_pinned


def _pin(solvers: StaticSolvers, x: np.ndarray, line: Crossing) -> tuple[np.ndarray, np.ndarray]:
    """Return a row that holds x's dip on the line, and a change that moves it by about ξ."""
    functional, coordinates = solvers.functional, solvers.coordinates
    functional(x)
    kappa, normal, centre = functional.problem.kappa, 1j * line.way, (line.start + line.end) / 2
    r = ufl.SpatialCoordinate(functional.problem.mesh) - Constant((centre.real, centre.imag))
    n, psi = Constant((normal.real, normal.imag)), functional.local["psi"]
    across, along = ufl.dot(r, n), ufl.dot(r, ufl.perp(n))
    window = ufl.exp(
        -((across * Constant(kappa / PIN_REACH)) ** 2)
        - (along / Constant(0.6 * line.width + 1 / kappa)) ** 4
    )
    slope = window * ufl.dot(n, ufl.grad(density(psi))) / Constant(kappa)
    load = assemble(
        slope * ufl.inner(psi, TestFunction(psi.function_space())) * functional.discretization.dx
    )
    row = coordinates.gathered({"psi": functional.basis.embedding.reduce(vectors.read(load))})
    row *= functional.problem.greatest_thickness
    slide = row / coordinates.masses
    return (PIN_RATE / coordinates.dot(row, slide)) ** 0.5 * row, slide


def _is_at_contact(solvers: StaticSolvers, summit: Summit, rest: np.ndarray) -> bool:
    """Return whether a saddle's deepest dip lies within a few coherence lengths of a contact."""
    problem, coordinates = solvers.functional.problem, solvers.coordinates
    if not solvers.functional.leads:
        return False
    points = solvers.functional.discretization.psi_nodes.points
    dips = (abs(coordinates.psi(rest)) - abs(coordinates.psi(summit.x)))[: len(points)]
    nodes = stacked(solvers.comm, np.column_stack([dips, points]))
    place = nodes[nodes[:, 0].argmax(), 1:]
    on_leads = stacked(solvers.comm, points[solvers.functional.leads.nodes])
    return bool(np.linalg.norm(on_leads - place, axis=1).min() < PIN_REACH / 2 / problem.kappa)
