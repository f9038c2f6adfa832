"""The geometry of simplices that are given as an array [cell, corner, axis]."""

import numpy as np


def signed_volumes(corners: np.ndarray) -> np.ndarray:
    dimension = corners.shape[2]
    return np.linalg.det(corners[:, 1:] - corners[:, :1]) / (2 if dimension == 2 else 6)


def longest_edges(corners: np.ndarray) -> np.ndarray:
    first, second = np.triu_indices(corners.shape[1], 1)
    return np.linalg.norm(corners[:, first] - corners[:, second], axis=2).max(axis=1)
