"""Random numbers that follow from whole numbers alone, and so from no order of drawing."""

import numpy as np

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = [
    (np.uint64(shift), np.uint64(factor))
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))
]


def mixed(state: np.ndarray, numbers: np.ndarray | int) -> np.ndarray:
    """Return the 64-bit states after they have taken in the numbers, by SplitMix64's mixing."""
    state = state + np.asarray(numbers).astype(np.int64).view(np.uint64) + _GOLDEN
    for shift, factor in _ROUNDS:
        state = (state ^ (state >> shift)) * factor
    return state


def hashed(rows: np.ndarray, seed: int) -> np.ndarray:
    """Return a 64-bit state for each row of whole numbers."""
    state = mixed(np.full(len(rows), seed % 2**64, np.uint64), 0)
    for column in rows.T:
        state = mixed(state, column)
    return state


def normal_pairs(states: np.ndarray) -> np.ndarray:
    """Return two standard normal numbers for each state, as a complex one (Box and Muller)."""
    high, low = np.divmod(states, np.uint64(2**32))
    return np.sqrt(-2 * np.log((high + 0.5) / 2**32)) * np.exp(2j * np.pi / 2**32 * low)


def uniform_at(points: np.ndarray, seed: int) -> np.ndarray:
    """Return a number between −1 and 1 for each point, from its place to a thousandth alone."""
    return hashed(np.floor(points * 1e3 + 0.137), seed) / 2.0**63 - 1
