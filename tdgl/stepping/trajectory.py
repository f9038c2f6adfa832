"""The last few values of an unknown, and their combinations."""

from collections.abc import Sequence

import numpy as np

from tdgl.stepping.prediction import RECURRENCE_POINTS, polynomial_weights

DEPTH = RECURRENCE_POINTS


class Trajectory:
    """Times and values, newest first."""

    def __init__(self, time: float, values: np.ndarray) -> None:
        self.times = [time]
        # A ring of rows, so that a combination of them is a matrix product or two.
        self._ring = np.zeros((DEPTH, len(values)))
        self._ring[0] = values
        self._newest = 0

    def __getitem__(self, age: int) -> np.ndarray:
        return self._ring[(self._newest + age) % DEPTH]

    def append(self, time: float, values: np.ndarray) -> None:
        self._newest = (self._newest - 1) % DEPTH
        self._ring[self._newest] = values
        self.times = [time, *self.times[: DEPTH - 1]]

    def combination(self, weights: Sequence[float] | np.ndarray) -> np.ndarray:
        """Σ weights[age] × self[age]"""
        if len(weights) == 1 and weights[0] == 1:
            return self[0]
        rows = self._ring[self._newest : self._newest + len(weights)]
        total = np.asarray(weights[: len(rows)]) @ rows
        if wrapped := len(weights) - len(rows):
            total += np.asarray(weights[len(rows) :]) @ self._ring[:wrapped]
        return total

    def extrapolated(self, time: float, points: int) -> np.ndarray:
        """The polynomial through the newest `points` values."""
        return self.combination(polynomial_weights(time, self.times[:points]))
