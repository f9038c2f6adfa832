"""Guessed paths along which the phase slips by 2π across a line.

In a narrow wire that is a dark soliton, and in a wide strip a vortex with its images in both edges.
Points are complex numbers ζ, whose real part is the distance from the line, and whose imaginary
part runs along it. Each state has a phase difference 2β across the line, for a β from 0 to π.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tdgl.meshes.arrays import node_positions
from tdgl.meshes.crossings import Crossing
from tdgl.statics.spectra import StaticSolvers

# In coherence lengths: the widths that each kind of path serves, and the spacing of its vortices.
WIDEST_SOLITON, NARROWEST_VORTEX, SPACING = 8, 2.5, 0.7
LEAST_STATES, MOST_STATES = 12, 80


class Guess(NamedTuple):
    """A path that starts at the minimum, with the height of each of its states."""

    states: np.ndarray
    heights: np.ndarray


def guessed_paths(solvers: StaticSolvers, x: np.ndarray, line: Crossing) -> Iterator[Guess]:
    """Yield the paths from the minimum x: for either sign, and vortices from either end."""
    functional, coordinates = solvers.functional, solvers.coordinates
    kappa, points = functional.problem.kappa, functional.discretization.psi_nodes.points
    zeta, width = kappa * _beside(line, points), kappa * line.width
    side, ramp = np.where(zeta.real < 0, -1, 1), _whole_slip(solvers, line)
    # Other parts of the sample, beyond the gaps at the line's ends, are left as they are.
    beyond = np.array([-zeta.imag, zeta.imag - width]).T / (kappa * np.array(line.gaps))
    window = np.clip(2 - 3 * beyond.max(axis=1), 0, 1)
    shapes: list[Callable] = [partial(_soliton, zeta)] if width < WIDEST_SOLITON else []
    if width > NARROWEST_VORTEX:
        shapes += [partial(_vortex, each, width) for each in (zeta, zeta.conj() + 1j * width)]
    count = int(np.clip(width / SPACING, LEAST_STATES, MOST_STATES))
    # They crowd toward the edges, near which a large current has its saddle.
    angles = np.pi * np.sin(np.pi / 2 * np.arange(1, count + 1) / count) ** 2
    for shape, sign in ((shape, sign) for shape in shapes for sign in (1, -1)):
        states = [x]
        for beta in angles:
            factor = shape(beta)
            phases = beta / np.pi * ramp + window * np.angle(factor * np.exp(1j * beta * side))
            states.append(state := solvers.twists.turned(x, sign * phases))
            moduli = 1 - window * (1 - abs(factor))
            coordinates.psi(state)[:] *= np.tile(moduli, len(coordinates.charged))
        heights = np.array([functional(state)[0] for state in states])
        yield Guess(np.array(states), heights - heights[0])


def _beside(line: Crossing, points: np.ndarray) -> np.ndarray:
    return 1j * (points @ (1, 1j) - line.start) / line.way


def _whole_slip(solvers: StaticSolvers, line: Crossing) -> np.ndarray:
    """Return the harmonic phase at ψ's nodes that falls by 2π across the line."""
    leads, nodes = solvers.twists.leads, solvers.functional.discretization.psi_nodes.points
    broken = node_positions(leads.field.function_space())[: leads.field.dof_dset.size]
    before, after = np.minimum(np.array(line.gaps) / 2, solvers.functional.problem.size)
    first, last = -1j * before, 1j * (line.width + after)
    zeta, at = _beside(line, nodes), _beside(line, broken)
    angles = abs(np.angle((zeta - first) / (zeta - last))) * np.where(zeta.real < 0, 1, -1)
    slopes = line.way * (1 / (at - last) - 1 / (at - first)).conj()
    # This keeps its current within the sample, and makes it even on each lead.
    return angles - leads.fitted(slopes.view(float))


def _soliton(zeta: np.ndarray, beta: float) -> np.ndarray:
    return np.cos(beta) - 1j * np.sin(beta) * np.tanh(zeta.real / np.sqrt(2))


def _vortex(zeta: np.ndarray, width: float, beta: float) -> np.ndarray:
    """Return the factor on ψ of a vortex that has crossed the share β/π of a strip."""
    place = 1j * width * beta / np.pi
    inside = np.clip(zeta.real, -20 * width, 20 * width) + 1j * np.clip(zeta.imag, 0, width)
    own, image = (np.sinh(np.pi * (inside - each) / (2 * width)) for each in (place, -place))
    images = _core(zeta + place) * _core(zeta + place - 2j * width)
    return np.minimum(_core(zeta - place) / images, 1) * np.exp(1j * np.angle(own * image.conj()))


def _core(offset: np.ndarray) -> np.ndarray:
    """Return about the |ψ| of a vortex, at an offset in coherence lengths."""
    return (abs(offset) + 1e-9) / np.sqrt(abs(offset) ** 2 + 2)
