"""The next value of an unknown as a combination of its last ones: the solvers' first guess."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from tdgl.parallel import stacked, summed

POLYNOMIAL_POINTS = 7
RECURRENCE_POINTS = 12
# The recurrence is fitted to this many steps. With one alone it would fit the solvers' noise.
FITTED_STEPS = 2
SAMPLE_SIZE = 1000


class Predictor:
    """Tries several rules on a sample of the entries, and follows the one that last came closest.

    Polynomials of high degree predict a smooth history best, and those of low degree a rough one.
    While vortices move, a linear recurrence fitted to the last steps comes ten times closer still.
    """

    def __init__(self, time: float, values: np.ndarray, tolerance: float, comm: Any) -> None:
        self._tolerance, self._comm = tolerance, comm
        self._sampled = slice(None, None, len(values) // SAMPLE_SIZE | 1)
        self._times, self._samples = [time], values[None, self._sampled].copy()
        self._best_points = 1
        self._recurrence = np.zeros(0)  # Empty when none is fitted.
        self._recurrence_is_best = False

    def weights(self, time: float) -> np.ndarray:
        """The weights of the last values, newest first."""
        same_step = _ages(time, self._times[:2]) == (1, 2)
        if self._recurrence_is_best and len(self._recurrence) and same_step:
            return self._recurrence
        return polynomial_weights(time, self._times[: self._best_points])

    def learn(self, time: float, values: np.ndarray) -> None:
        kept = RECURRENCE_POINTS + FITTED_STEPS - 1
        sample, ages = values[self._sampled], _ages(time, self._times[:kept])
        polynomials = _lagrange_weights(ages[:POLYNOMIAL_POINTS])
        guesses = polynomials @ self._samples[: len(polynomials)]
        fitted = self._recurrence @ self._samples[: len(self._recurrence)]
        rows = np.vstack([guesses - sample, fitted - sample, sample])
        squares = summed(self._comm, np.einsum("ij,ij->i", rows, rows))
        polynomial_misses, (recurrence_miss, size) = squares[:-2], squares[-2:]

        best = int(np.argmin(polynomial_misses)) + 1
        self._best_points = min(best + (best == len(ages)), POLYNOMIAL_POINTS)
        self._recurrence_is_best = recurrence_miss < polynomial_misses.min()
        self._times = [time, *self._times[:kept]]
        self._samples = np.vstack([sample, self._samples[:kept]])

        # A guess within the solvers' tolerance cannot be bettered, so the fit is spared.
        needed = polynomial_misses.min() > self._tolerance**2 * size
        equal_steps = next((k for k, age in enumerate(ages) if age != k + 1), len(ages))
        points = equal_steps + 1 - FITTED_STEPS
        self._recurrence = self._fit(points) if needed and points > 1 else np.zeros(0)

    def _fit(self, points: int) -> np.ndarray:
        """The weights that would have predicted the last steps best, by least squares."""
        windows = np.hstack([self._samples[k : k + points + 1] for k in range(FITTED_STEPS)])
        # Each rank's rows reduce to a small triangle with the same least-squares solution.
        rows = stacked(self._comm, np.asarray(np.linalg.qr(windows.T, mode="r")))
        return np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=1e-14)[0]


def polynomial_weights(time: float, times: Sequence[float]) -> np.ndarray:
    """The weights of the values at `times` in their polynomial's value at `time`."""
    return _lagrange_weights(_ages(time, times))[-1]


def _ages(time: float, times: Sequence[float]) -> tuple[float, ...]:
    """How long before `time` the given times lie, in units of the step to it."""
    return tuple(round((time - t) / (time - times[0]), 9) for t in times)


@lru_cache(maxsize=64)
def _lagrange_weights(ages: tuple[float, ...]) -> np.ndarray:
    """Row k holds Lagrange's weights at age 0 for the first k + 1 ages."""
    weights = np.zeros((len(ages), len(ages)))
    for k in range(len(ages)):
        for j, age in enumerate(nodes := ages[: k + 1]):
            weights[k, j] = math.prod(other / (other - age) for other in nodes if other != age)
    return weights
