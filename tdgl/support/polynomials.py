"""Interpolation by a polynomial through given nodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def polynomial_weights(time: Any, times: Sequence[float]) -> np.ndarray:
    """Return Lagrange's weights of the values at `times`, for one `time` or an array of them."""
    weights = [1.0] * len(times)
    for j, own in enumerate(times):
        for other in times:
            if other != own:
                weights[j] *= (time - other) / (own - other)
    return np.array(weights)
