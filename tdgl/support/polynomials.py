"""Interpolation by a polynomial through given nodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def polynomial_weights(place: Any, nodes: Sequence[float]) -> np.ndarray:
    """Return Lagrange's weights of the values at the nodes, for a place or an array of places."""
    weights = [1.0] * len(nodes)
    for j, own in enumerate(nodes):
        for other in nodes:
            if other != own:
                weights[j] *= (place - other) / (own - other)
    return np.array(weights)
