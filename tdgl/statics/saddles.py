"""The saddle point between two minima, by the string method and then by following its mode."""

import contextlib
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tdgl.errors import SolverError
from tdgl.statics.constraints import PenaltyConstraints
from tdgl.statics.minima import push_along, stationary
from tdgl.statics.slips import Resistive, SlipWatch
from tdgl.statics.spectra import MARGINAL, StaticSolvers
from tdgl.support import progress

IMAGES, STRING_STEPS, PHASES = 15, 60, 12
MOST_CLIMBS, MOST_DESCENTS = 150, 150
# The most that ψ changes at any node in a step.
STRIDE = 0.1
# A ridge that slopes less than this is level. Only its mesh tilts that of a round sample.
LEVEL = 1e-5


class SaddlePoint(NamedTuple):
    """A `path` over the saddle, which is its entry `top`, and the `rate` of its unstable mode."""

    path: list[np.ndarray]
    top: int
    residual: float
    rate: float = np.nan


class Summit(NamedTuple):
    """A saddle point with its residual, and its unstable mode with that mode's negative rate."""

    x: np.ndarray
    residual: float
    mode: np.ndarray
    rate: float


def distances(solvers: StaticSolvers, path: list[np.ndarray] | np.ndarray) -> np.ndarray:
    """Return the distance along a path at each of its states, in the fields' root mean square."""
    coordinates, steps = solvers.coordinates, np.diff(path, axis=0)
    squares = [coordinates.dot(step, coordinates.masses * step) for step in steps]
    return np.cumsum(np.sqrt([0, *squares])) / coordinates.volume**0.5


def saddle_between(
    solvers: StaticSolvers, first: np.ndarray, last: np.ndarray, target: float
) -> SaddlePoint:
    """Return the saddle between two minima, with forces below the `target`."""
    with progress.within(0, 0.3):
        string = relaxed_string(solvers, _lowest_line(solvers, first, last))
    top, onward, _ = top_of(solvers, string)
    with progress.within(0.3, 0.85):
        saddle, residual, mode, rate = climb(solvers, top, onward, target)
    coordinates = solvers.coordinates
    mode *= np.sign(coordinates.dot(mode, coordinates.masses * onward)) / coordinates.peak(mode)
    before, after = (list(_downhill(solvers, saddle + s * STRIDE / 2 * mode)) for s in (-1, 1))
    return SaddlePoint([*before[::-1], saddle, *after], len(before), residual, rate)


def top_of(solvers: StaticSolvers, string: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Return a string's highest point, its direction there, and its place among the images."""
    fine = resampled(string, np.arange(len(string)), 6 * IMAGES)
    top = int(np.argmax([solvers.functional(x)[0] for x in fine[1:-1]])) + 1
    return fine[top], fine[top + 1] - fine[top - 1], top / (len(fine) - 1) * (len(string) - 1)


def _lowest_line(solvers: StaticSolvers, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Return the straight string to `last`, with the global phase that gives the lowest top."""

    def turned() -> Iterator[np.ndarray]:
        for angle in 2 * np.pi * (np.arange(PHASES) + 0.01) / PHASES:
            solvers.coordinates.psi(x := last.copy())[:] *= np.exp(1j * angle)
            yield x

    def top(end: np.ndarray) -> float:
        return max(solvers.functional(x)[0] for x in np.linspace(first, end, 7))

    ends = solvers.twists.equivalents(last) if solvers.functional.leads else turned()
    return np.linspace(first, min(ends, key=top), IMAGES)


def resampled(string: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
    """Return so many images at even distances, given the `places` of the present ones."""
    at = np.interp(np.linspace(0, places[-1], count), places, np.arange(len(string)))
    below = np.minimum(at.astype(int), len(string) - 2)
    return string[below] + (at - below)[:, None] * (string[below + 1] - string[below])


def relaxed_string(solvers: StaticSolvers, string: np.ndarray, is_cut: bool = False) -> np.ndarray:
    """Return the string after its images have gone downhill, and been spaced evenly again.

    If it `is_cut`, it ends where it has passed its top and falls below its start.
    """
    level = solvers.functional(string[0])[0]
    solvers.functional(string[len(string) // 2])
    solvers.preconditioner.refresh(1.5 * max(solvers.coordinates.peak(string[0]), 0.5) ** 2)
    for count in range(STRING_STEPS):
        progress.report(count / STRING_STEPS)
        heights = np.zeros(len(string))
        for k, x in enumerate(string[1:-1], 1):
            value, gradient = solvers.functional(x)
            heights[k], step = value - level, solvers.preconditioner(gradient)
            x -= step * min(0.6, STRIDE / max(solvers.coordinates.peak(step), 1e-12))
        string = string[: end_of_barrier(heights)] if is_cut else string
        string = resampled(string, distances(solvers, string), IMAGES)
    return string


def end_of_barrier(heights: np.ndarray) -> int:
    """Return how many states a path has up to the first one past its top that lies below 0."""
    top = int(heights.argmax())
    return max(top + next(iter(np.flatnonzero(heights[top:] < 0).tolist()), len(heights)), 2) + 1


def climb(
    solvers: StaticSolvers,
    x: np.ndarray,
    mode: np.ndarray,
    target: float,
    pins: np.ndarray | None = None,
) -> Summit:
    """Return the saddle near x, given about its mode. Penalties hold the rows `pins` as they are.

    Each round takes Newton's step up the lowest mode, and then goes downhill in all others.
    """
    functional, coordinates, modes = solvers.functional, solvers.coordinates, [mode]
    pinned = PenaltyConstraints(functional, np.zeros((0, len(x))) if pins is None else pins, x)
    damping, residual = 0.03, np.inf
    for _ in range(MOST_CLIMBS):
        before, residual = residual, functional.residual(gradient := pinned(x)[1])
        is_there = residual < target or before / 2 < residual < LEVEL
        zero_modes = solvers.symmetries.zero_mode_constraints(x, motions=False).joined(pinned)
        solvers.preconditioner.refresh(0.01)
        done = np.log(residual + 1e-99) / np.log(target) if target < 1 else 1
        with progress.within(*2 * [float(np.clip(done, 0, 1))]):
            spectrum = solvers.spectrum(zero_modes, 1 + is_there, (1e-4, 0.03), modes)
        (rate, *others), modes = spectrum
        if is_there and rate < -MARGINAL < others[0]:
            return Summit(x, residual, modes[0], rate)
        if is_there and rate < -MARGINAL:
            x = push_along(solvers, x, modes[1])
            continue
        force, most = coordinates.dot(gradient, modes[0]), 2 * STRIDE / coordinates.peak(modes[0])
        step = np.clip(force / max(abs(rate), MARGINAL), -most, most)
        strength = (20 * max(abs(rate), 0.01)) ** 0.5
        constraint = PenaltyConstraints(
            functional, strength * solvers.dissipation(modes[0])[None], x, strength * step
        ).joined(pinned)
        while True:
            objective, enough = (
                partial(_with_damping, constraint, damping),
                max(residual / 30, target / 3),
            )
            moved = stationary(solvers, objective, x, enough, rounds=8, least_shift=damping)[0]
            if (distance := coordinates.peak(moved - x - step * modes[0])) < 3 * STRIDE:
                break
            damping *= 4
        x, damping = (
            moved,
            damping / (8 if distance < STRIDE / 4 else 2 if distance < STRIDE else 1),
        )
    raise SolverError(
        f"no saddle was found: the residual stays at {residual:.2g}. The two minima may be too far "
        "apart; take two that differ by one vortex"
    )


def _with_damping(
    constraint: PenaltyConstraints, damping: float, x: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the constrained energy plus a pull to the anchor, and its gradient.

    A ridge may be almost level, and far along it the constraint would no longer hold x on its
    crest.
    """
    coordinates, (value, gradient) = constraint.functional.coordinates, constraint(x)
    pull = damping * coordinates.masses * (x - constraint.anchor)
    return value + coordinates.dot(pull, x - constraint.anchor) / 2, gradient + pull


def _downhill(solvers: StaticSolvers, x: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the states of short implicit steps downhill, and at last the minimum."""
    functional, (value, gradient) = solvers.functional, solvers.functional(x)
    highest = 0.0
    for _ in range(MOST_DESCENTS):
        yield x
        highest = max(highest, residual := functional.residual(gradient))
        if residual < highest / 300:
            break
        solvers.preconditioner.refresh(min(residual, 1))
        step = solvers.preconditioner(gradient)
        step *= min(1, STRIDE / solvers.coordinates.peak(step))
        while (lower := functional(x - step))[0] > value and solvers.coordinates.peak(step) > 1e-6:
            step /= 2
        x, (value, gradient) = x - step, lower
    watch = SlipWatch(solvers, x) if functional.leads else lambda x: None
    with contextlib.suppress(Resistive):  # The path then ends on its way down.
        yield stationary(solvers, functional, x, 1e-6, watch=watch)[0]
