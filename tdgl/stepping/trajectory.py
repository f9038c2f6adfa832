"""The last few values of an unknown, and their combinations."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from tdgl.kernels.native import Routines
from tdgl.support.polynomials import polynomial_weights

DEPTH = 12

_native = Routines(__file__)


class Trajectory:
    """The last `DEPTH` values of an unknown and their times, newest first."""

    def __init__(self, time: float, values: np.ndarray) -> None:
        self.times = [time]
        # A ring of rows, so that a new value moves no others.
        self._ring = np.zeros((DEPTH, len(values)))
        self._ring[0] = values
        self._newest = 0

    def __getitem__(self, age: int) -> np.ndarray:
        return self._ring[(self._newest + age) % DEPTH]

    def append(self, time: float, values: np.ndarray) -> None:
        self._newest = (self._newest - 1) % DEPTH
        self._ring[self._newest] = values
        self.times = [time, *self.times[: 2 * DEPTH]]

    def combination(self, weights: Any, out: np.ndarray | None = None) -> np.ndarray:
        """Return Σ weights[age] × self[age], in `out` if that is given."""
        out = np.empty(self._ring.shape[1]) if out is None else out
        _native.combine(self._ring, self._newest, np.asarray(weights, float), out)
        return out

    def extrapolated(self, time: float, points: int) -> np.ndarray:
        """Return the value at that time of the polynomial through the newest `points` values."""
        return self.combination(polynomial_weights(time, self.times[:points]))

    def advance_phases(self, time: float, rates: np.ndarray, out: np.ndarray) -> None:
        """Fill `out` with the newest complex values, whose phases go on turning until that time."""
        ages = np.array([time - earlier for earlier in self.times[: len(out)]])
        _native.advance_phases(self._ring, self._newest, rates, ages, out)


class PhaseAdvanced(Trajectory):
    """The newest values of a complex unknown, with phases that go on turning until `time`."""

    def __init__(self, trajectory: Trajectory, time: float, rates: np.ndarray, depth: int) -> None:
        self.times, self._newest = trajectory.times[:depth], 0
        self._ring = np.empty((len(self.times), 2 * len(rates)))
        trajectory.advance_phases(time, rates, self._ring)


def ages_at(time: float, times: Sequence[float]) -> tuple[float, ...]:
    """Return how long before `time` the given times lie, in units of the step to it."""
    return tuple(round((time - t) / (time - times[0]), 9) for t in times)


@lru_cache(maxsize=64)
def lagrange_weights(ages: tuple[float, ...]) -> np.ndarray:
    """Return Lagrange's weights at age 0. Row k holds those for the first k + 1 ages."""
    weights = np.zeros((len(ages), len(ages)))
    for k in range(len(ages)):
        for j, age in enumerate(nodes := ages[: k + 1]):
            weights[k, j] = math.prod(other / (other - age) for other in nodes if other != age)
    return weights
