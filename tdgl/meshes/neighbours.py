"""Nearest points."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree


class Neighbours:
    """A k-d tree over points that are moved away from 0.

    Loading a kernel built with -ffast-math makes the whole process flush subnormal numbers to 0.
    SciPy then never finishes splitting points that share the coordinate 0, and fills the memory.
    """

    def __init__(self, points: np.ndarray) -> None:
        self._origin = points.min(axis=0) - (np.ptp(points, axis=0).max() or 1)
        self._tree = KDTree(points - self._origin)

    def nearest(self, points: np.ndarray, k: Any = 1) -> np.ndarray:
        return self._tree.query(points - self._origin, k)[1]

    def pairs(self, distance: float) -> np.ndarray:
        return self._tree.query_pairs(distance, output_type="ndarray")
