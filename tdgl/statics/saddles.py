"""The pass between two minima: a string finds about where, and its unstable mode leads up to it."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tdgl.errors import SolverError
from tdgl.statics.minima import pushed, stationary
from tdgl.statics.spectra import MARGINAL, Terrain
from tdgl.statics.springs import Springs

IMAGES, STRING_STEPS, PHASES = 15, 60, 12
MOST_CLIMBS, MOST_DESCENTS = 150, 150
# The most that ψ changes at any node in a step.
STRIDE = 0.1
# A ridge that slopes less than this is level. Only its mesh tilts that of a round sample.
LEVEL = 1e-5


class Pass(NamedTuple):
    """`path` runs downhill from the saddle, which is its entry `top`, to a minimum on each side."""

    path: list[np.ndarray]
    top: int
    residual: float


def distances(terrain: Terrain, path: list[np.ndarray] | np.ndarray) -> np.ndarray:
    """Along it, in the root mean square of the fields."""
    coordinates, steps = terrain.coordinates, np.diff(path, axis=0)
    squares = [coordinates.dot(step, coordinates.masses * step) for step in steps]
    return np.cumsum(np.sqrt([0, *squares])) / coordinates.volume**0.5


def pass_between(terrain: Terrain, first: np.ndarray, last: np.ndarray, target: float) -> Pass:
    string = _relaxed(terrain, _lowest_line(terrain, first, last))
    fine = _spaced(string, np.arange(len(string)), 6 * IMAGES)
    top = int(np.argmax([terrain.landscape(x)[0] for x in fine[1:-1]])) + 1
    onward = fine[top + 1] - fine[top - 1]
    saddle, residual, mode = _climbed(terrain, fine[top], onward, target)
    coordinates = terrain.coordinates
    mode *= np.sign(coordinates.dot(mode, coordinates.masses * onward)) / coordinates.peak(mode)
    before, after = (list(_downhill(terrain, saddle + s * STRIDE / 2 * mode)) for s in (-1, 1))
    return Pass([*before[::-1], saddle, *after], len(before), residual)


def _lowest_line(terrain: Terrain, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The phase between the two decides where on the way ψ vanishes."""
    lines = []
    for angle in 2 * np.pi * (np.arange(PHASES) + 0.01) / PHASES:
        turned = last.copy()
        terrain.coordinates.psi(turned)[:] *= np.exp(1j * angle)
        lines.append((max(terrain.landscape(x)[0] for x in np.linspace(first, turned, 7)), turned))
    return np.linspace(first, min(lines, key=lambda line: line[0])[1], IMAGES)


def _spaced(string: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
    at = np.interp(np.linspace(0, places[-1], count), places, np.arange(len(string)))
    below = np.minimum(at.astype(int), len(string) - 2)
    return string[below] + (at - below)[:, None] * (string[below + 1] - string[below])


def _relaxed(terrain: Terrain, string: np.ndarray) -> np.ndarray:
    """All images go downhill, and are then spaced evenly again."""
    terrain.landscape(string[len(string) // 2])
    terrain.stiffness.refresh(1.5 * max(terrain.coordinates.peak(string[0]), 0.5) ** 2)
    for _ in range(STRING_STEPS):
        for x in string[1:-1]:
            step = terrain.stiffness(terrain.landscape(x)[1])
            x -= step * min(0.6, STRIDE / max(terrain.coordinates.peak(step), 1e-12))
        string = _spaced(string, distances(terrain, string), len(string))
    return string


def _climbed(
    terrain: Terrain, x: np.ndarray, mode: np.ndarray, target: float
) -> tuple[np.ndarray, float, np.ndarray]:
    """Newton's step up the lowest mode, and then downhill in all others."""
    landscape, coordinates, modes = terrain.landscape, terrain.coordinates, [mode]
    leash, residual = 0.03, np.inf
    for _ in range(MOST_CLIMBS):
        before, residual = residual, landscape.residual(gradient := landscape(x)[1])
        is_there = residual < target or before / 2 < residual < LEVEL
        held = terrain.symmetries.held(x, motions=False)
        terrain.stiffness.refresh(0.01)
        spectrum = terrain.spectrum(held, 1 + is_there, (1e-4, 0.03), modes)
        (rate, *others), modes = spectrum
        if is_there and rate < -MARGINAL < others[0]:
            return x, residual, modes[0]
        if is_there and rate < -MARGINAL:
            x = pushed(terrain, x, modes[1])
            continue
        force, most = coordinates.dot(gradient, modes[0]), 2 * STRIDE / coordinates.peak(modes[0])
        step = np.clip(force / max(abs(rate), MARGINAL), -most, most)
        strength = (20 * max(abs(rate), 0.01)) ** 0.5
        spring = Springs(landscape, strength * terrain.friction(modes[0])[None], x, strength * step)
        while True:
            objective, enough = partial(_leashed, spring, leash), max(residual / 30, target / 3)
            moved = stationary(terrain, objective, x, enough, rounds=8, least_shift=leash)[0]
            if (distance := coordinates.peak(moved - x - step * modes[0])) < 3 * STRIDE:
                break
            leash *= 4
        x, leash = moved, leash / (8 if distance < STRIDE / 4 else 2 if distance < STRIDE else 1)
    raise SolverError(
        f"no saddle was found: the residual stays at {residual:.2g}. The two minima may be too far "
        "apart; take two that differ by one vortex"
    )


def _leashed(spring: Springs, leash: float, x: np.ndarray) -> tuple[float, np.ndarray]:
    """A ridge may be almost level. Far along it, the spring would no longer hold x on its crest."""
    coordinates, (value, gradient) = spring.landscape.coordinates, spring(x)
    pull = leash * coordinates.masses * (x - spring.anchor)
    return value + coordinates.dot(pull, x - spring.anchor) / 2, gradient + pull


def _downhill(terrain: Terrain, x: np.ndarray) -> Iterator[np.ndarray]:
    """In short implicit steps, and at last to the very bottom."""
    landscape, (value, gradient) = terrain.landscape, terrain.landscape(x)
    highest = 0.0
    for _ in range(MOST_DESCENTS):
        yield x
        highest = max(highest, residual := landscape.residual(gradient))
        if residual < highest / 300:
            break
        terrain.stiffness.refresh(min(residual, 1))
        step = terrain.stiffness(gradient)
        step *= min(1, STRIDE / terrain.coordinates.peak(step))
        while (lower := landscape(x - step))[0] > value and terrain.coordinates.peak(step) > 1e-6:
            step /= 2
        x, (value, gradient) = x - step, lower
    yield stationary(terrain, landscape, x, 1e-6)[0]
