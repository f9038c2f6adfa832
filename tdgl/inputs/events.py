"""The times at which data switch, found by bisection on the labels of `tracing.py`."""

from collections.abc import Callable, Iterator

import numpy as np

# A bracket is cut into so many parts at a time, until it has this share of its time.
PARTS, RESOLUTION = 8, 1e-13
EARLIEST_SCALE = 1e-3
EVENTS_A_SEARCH, MOST_SEARCHES = 32, 16
# A search looks this many times as far as it is asked to, so that most steps need none.
FORESIGHT = 64
# The distances from an event at which data are probed, as shares of the interval.
LADDER = np.outer((-1, 1), 4.0 ** -np.arange(1, 17)).ravel()


class Events:
    """A search for the times at which a datum switches.

    `labels` maps times to an array [time, label], which is the same on all ranks.
    """

    def __init__(self, labels: Callable[[np.ndarray], np.ndarray]) -> None:
        self._labels = labels
        self._searched, self._brackets = (0.0, 0.0), np.zeros((0, 2))

    def probes(self, start: float, end: float) -> Iterator[np.ndarray]:
        """Yield times between the two that meet every pulse there, a few events at a time.

        They lie at each event and ever closer around it. Only the first 512 events count.
        """
        reached = start
        for _ in range(MOST_SEARCHES):
            if not self._searched[0] <= reached < self._searched[1]:
                self._search(reached, reached + FORESIGHT * (end - start))
            low, high = self._brackets.T
            if len(near := self._brackets[(high > reached) & (low < end)]):
                times = np.union1d(near, near[:, :1] + (end - start) * LADDER)
                if len(times := times[(start < times) & (times < end)]):
                    yield times
            if (reached := self._searched[1]) >= end:
                return

    def has_reached(self, end: float) -> bool:
        """Return whether the last `probes` up to that time met all of the events."""
        return self._searched[1] >= end

    def _search(self, start: float, end: float) -> None:
        brackets = np.array([[start, end]])
        while (np.diff(brackets) > RESOLUTION * np.maximum(brackets[:, 1:], EARLIEST_SCALE)).any():
            times = np.linspace(brackets[:, 0], brackets[:, 1], PARTS + 1, axis=1)
            labels = self._labels(times.ravel()).reshape(*times.shape, -1)
            changes = (labels[:, 1:] != labels[:, :-1]).any(axis=2)
            brackets = np.column_stack([times[:, :-1][changes], times[:, 1:][changes]])
            if len(brackets) > EVENTS_A_SEARCH:
                end, brackets = brackets[EVENTS_A_SEARCH, 0], brackets[:EVENTS_A_SEARCH]
        self._searched, self._brackets = (start, end), brackets
