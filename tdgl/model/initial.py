"""Initial states for `psi0`. They are functions of position, so any mesh or ranks get the same."""

import itertools
import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tdgl.errors import InputError
from tdgl.support import checks
from tdgl.support.hashing import hashed

NOISE_MODES = 64
PATCH_SIDE = 2  # In coherence lengths.


@dataclass(frozen=True)
class InitialState:
    """An initial ψ: (background + noise) × a factor for each vortex.

    If it is `cooled`, the applied field fills the sample at the start. If it is `at_rest`, a run
    starts from the minimum downhill. Use `noise`, `vortices`, `field_cooled` and `at_rest` to make
    one.
    """

    background: complex = 1
    amplitude: float = 0
    seed: int = 0
    positions: tuple[tuple[float, ...], ...] = ()
    charges: tuple[int, ...] = ()
    cooled: bool = False
    at_rest: bool = False

    def values(self, points: np.ndarray, kappa: float, A: np.ndarray | None = None) -> np.ndarray:
        """Return ψ at the points. Given A there, the noise follows its gauge."""
        psi = np.full(len(points), complex(self.background))
        if self.amplitude and A is not None:
            psi += self.amplitude * _random_patches(kappa * points, A, self.seed)
        elif self.amplitude:
            psi += self.amplitude * _random_waves(kappa * points, self.seed)
        for (x, y), charge in zip(self.positions, self.charges, strict=True):
            z = kappa * ((points[:, 0] - x) + 1j * np.sign(charge) * (points[:, 1] - y))
            psi *= (z / np.sqrt(abs(z) ** 2 + 2)) ** abs(charge)
        return psi


def noise(amplitude: float = 0.1, seed: int = 0, background: Any = 1) -> InitialState:
    """Return a `psi0` with complex noise that is correlated over a coherence length.

    amplitude: the noise's root mean square.
    seed: it repeats the noise, on any mesh and any number of ranks.
    background: the number or the initial state to which the noise is added.

    >>> start = tdgl.initial.noise(0.05, seed=1)
    >>> problem = tdgl.Problem(tdgl.meshes.l_shape(8), 1, psi0=start)
    """
    return replace(
        _as_state(background),
        amplitude=checks.positive("the noise's amplitude", amplitude),
        seed=checks.whole("seed", seed, least=0),
    )


def field_cooled(amplitude: float = 0.1, seed: int = 0) -> InitialState:
    """Return a `psi0` for a sample that was cooled in its field: H fills it, and ψ is noise.

    amplitude, seed: those of the noise.

    >>> problem = tdgl.Problem(tdgl.meshes.l_shape(8), 4, 3, psi0=tdgl.initial.field_cooled())
    """
    return replace(noise(amplitude, seed, background=0), cooled=True)


def at_rest(start: Any = 1) -> InitialState:
    """Return a `psi0` for a run that starts at rest, in its field and under its current at t = 0.

    Contacts become superconducting leads, a circuit starts settled, and heat and noise act from
    t = 0 on. A current above the critical one is refused.

    start: the number or the initial state from which the search for that state goes downhill.

    >>> ends = {"in": tdgl.Contact("x < 1e-6", 0.3), "out": tdgl.Contact("x > 9.999", -0.3)}
    >>> wire = tdgl.Problem(tdgl.meshes.rectangle((10, 1)), 1, surroundings="unscreened")
    >>> biased = wire.replace(contacts=ends, psi0=tdgl.initial.at_rest())
    >>> round(tdgl.simulate(biased, end=1).measurements["mean_density"], 3)
    0.885
    """
    return replace(_as_state(start), at_rest=True)


def vortices(positions: Any, charges: Any = None, background: Any = 1) -> InitialState:
    """Return a `psi0` with vortices at given points. In 3D they are lines along z.

    positions: the points (x, y), in penetration depths.
    charges: a winding number for each, by default 1.
    background: the number or the initial state in which the vortices lie.

    >>> pair = tdgl.initial.vortices([(1, 1), (3, 1)], charges=[1, -1])
    >>> problem = tdgl.Problem(tdgl.meshes.rectangle((4, 2)), 1, psi0=pair)
    """
    points = [checks.point("a vortex", p, 2) for p in checks.sequence("vortices", positions)]
    charges = [1] * len(points) if charges is None else charges
    charges = [checks.whole("a charge", q, -100, 100) for q in checks.sequence("charges", charges)]
    if len(charges) != len(points):
        raise InputError(f"there are {len(points)} vortices but {len(charges)} charges")
    state = _as_state(background)
    return replace(
        state,
        positions=state.positions + tuple(map(tuple, points)),
        charges=state.charges + tuple(charges),
    )


def _as_state(background: Any) -> InitialState:
    if isinstance(background, InitialState):
        return background
    if not isinstance(background, numbers.Complex):
        raise InputError(f"an initial state needs a number as background, not {background!r:.60}")
    parts = checks.point("the background", (background.real, background.imag))
    return InitialState(complex(*parts))


def _random_waves(points: np.ndarray, seed: int) -> np.ndarray:
    # Unlike default_rng, RandomState promises the same stream in every NumPy release.
    random = np.random.RandomState(seed % 2**32)
    wavevectors = random.normal(size=(NOISE_MODES, 3))[:, : points.shape[1]]
    phases = random.uniform(0, 2 * np.pi, NOISE_MODES)
    total = np.zeros(len(points), complex)
    for k, phase in zip(wavevectors, phases, strict=True):
        total += np.exp(1j * (points @ k + phase))
    return total / np.sqrt(NOISE_MODES)


def _random_patches(points: np.ndarray, A: np.ndarray, seed: int) -> np.ndarray:
    """Return noise with a random phase at each point of a grid, carried along A around it.

    Plane waves would only seed ψ where A happens to be as small as their wave numbers.
    """
    total, lowest = np.zeros(len(points), complex), np.floor(points / PATCH_SIDE)
    for corner in itertools.product((0, 1), repeat=points.shape[1]):
        offsets = points - PATCH_SIDE * (lowest + corner)
        weights = np.cos(np.pi / 2 * offsets / PATCH_SIDE).prod(axis=1)
        phases = hashed(lowest + corner, seed) * (2 * np.pi / 2.0**64)
        phases += np.einsum("px,px->p", A, offsets)
        total += weights * np.exp(1j * phases)
    return total
