"""The last few values of an unknown, and the polynomials through them."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from tdgl.parallel import summed

DEPTH = 7
SAMPLE_SIZE = 1000


class Trajectory:
    """Times and values, newest first."""

    def __init__(self, time: float, values: np.ndarray, comm: Any) -> None:
        self.times = [time]
        self._comm = comm
        # A ring of rows, so that a combination of them is one matrix product.
        self._ring = np.zeros((DEPTH, len(values)))
        self._ring[0] = values
        self._newest = 0
        self._best_points = 1
        self._sampled = slice(None, None, len(values) // SAMPLE_SIZE | 1)
        self._samples = self._ring[:, self._sampled].copy()

    def __getitem__(self, age: int) -> np.ndarray:
        return self._ring[(self._newest + age) % DEPTH]

    def append(self, time: float, values: np.ndarray) -> None:
        # High degrees predict a smooth history best, and low ones a rough one. Try them all.
        sample = values[self._sampled]
        misses = self._weights(time) @ self._samples - sample
        self._samples[1:], self._samples[0] = self._samples[:-1], sample
        best = int(np.argmin(summed(self._comm, np.einsum("ij,ij->i", misses, misses)))) + 1
        self._best_points = min(best + (best == len(self.times)), DEPTH)
        self._newest = (self._newest - 1) % DEPTH
        self._ring[self._newest] = values
        self.times = [time, *self.times[: DEPTH - 1]]

    def combination(self, weights: Sequence[float] | np.ndarray) -> np.ndarray:
        """Σ weights[age] × self[age]"""
        if len(weights) == 1:
            return self[0]
        padded = np.zeros(DEPTH)
        padded[(self._newest + np.arange(len(weights))) % DEPTH] = weights
        return padded @ self._ring

    def extrapolated(self, time: float, points: int | None = None) -> np.ndarray:
        """The polynomial through the newest `points` values; by default, the best one of late."""
        points = points or self._best_points
        return self.combination(self._weights(time)[points - 1, :points])

    def _weights(self, time: float) -> np.ndarray:
        step = time - self.times[0]
        return _extrapolation_weights(tuple(round((time - t) / step, 9) for t in self.times))


@lru_cache(maxsize=64)
def _extrapolation_weights(ages: tuple[float, ...]) -> np.ndarray:
    """Row k holds Lagrange's weights at age 0 for the first k + 1 ages."""
    weights = np.zeros((len(ages), DEPTH))
    for k in range(len(ages)):
        for j, age in enumerate(nodes := ages[: k + 1]):
            weights[k, j] = math.prod(other / (other - age) for other in nodes if other != age)
    return weights
