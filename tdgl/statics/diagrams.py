"""The states that a parameter between two values leads through, as it rises and falls."""

import contextlib
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from tdgl.statics.continuation import RESIDUAL, BranchLost, BranchPoint, Continuation
from tdgl.statics.minima import minimum
from tdgl.statics.slips import Resistive

# How far past a limit the parameter goes, as a share of it, to find the state that follows.
BEYOND = 0.005
MOST_STATES = 60
# Two minima whose energies agree to this share are one, but for a turn or a mirroring.
SAME = 2e-5


class Diagram:
    """Traces states between two values, and yields each point with the number of its state."""

    def __init__(
        self, continuation: Continuation, first: float, last: float, warn: Callable[[str], None]
    ) -> None:
        self._continuation, self._first, self._last, self._warn = continuation, first, last, warn

    def _follow(self, start: BranchPoint, end: float, past_limit: bool) -> Iterator[BranchPoint]:
        try:
            yield from (
                self._continuation.points(start, end, past_limit) if start.value != end else ()
            )
        except BranchLost as error:
            self._warn(str(error))

    def one_state(self, start: BranchPoint, past_limit: bool) -> Iterator[tuple[int, BranchPoint]]:
        """Yield the points of the start's own branch."""
        points = itertools.chain([start], self._follow(start, self._last, past_limit))
        return ((0, point) for point in points)

    def states(self, start: BranchPoint) -> Iterator[tuple[int, BranchPoint]]:
        """Yield the stable points of the start's state, and of each state that a limit leads to."""
        known: list[list[BranchPoint]] = []
        starts, (low, high) = [start], sorted((self._first, self._last))
        while starts and len(known) < MOST_STATES:
            if self._is_known(start := starts.pop(0), known):
                continue
            back, on = ([*self._follow(start, end, False)] for end in (self._first, self._last))
            known.append(points := [*back[::-1], start, *on])
            yield from ((len(known) - 1, point) for point in points)
            for end, way in ((points[-1], self._last), (points[0], self._first)):
                beyond = BEYOND * max(abs(end.value), (high - low) / 10)
                value = end.value + np.copysign(beyond, way - end.value)
                if end.is_limit and low < value < high:
                    with contextlib.suppress(Resistive):  # No state follows.
                        x = self._relax(end, value)[0]
                        starts.append(self._continuation.with_stability(x, value))
        if starts:
            self._warn(f"the diagram ends after {MOST_STATES} states; take a smaller range")

    def _relax(self, point: BranchPoint, value: float) -> tuple[np.ndarray, float]:
        """Return the minimum that a point relaxes to at another value, and its energy."""
        self._continuation.set_value(value)
        x = minimum(self._continuation.solvers, point.x, RESIDUAL)[0]
        return x, self._continuation.solvers.functional(x)[0]

    def _is_known(self, start: BranchPoint, known: list[list[BranchPoint]]) -> bool:
        for points in known:
            distances = np.array([point.value - start.value for point in points])
            if distances.min() <= 0 <= distances.max():
                distances[[point.is_limit for point in points]] = np.inf
                near = points[abs(distances).argmin()]
                own, other = (self._relax(each, start.value)[1] for each in (start, near))
                if abs(own - other) <= SAME * abs(own):
                    return True
        return False
