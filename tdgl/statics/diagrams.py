"""The states that a field between two values leads through, as it rises and falls."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from tdgl.statics.continuation import RESIDUAL, Follower, Lost, Point
from tdgl.statics.minima import minimum

# How far past a limit the field goes, as a share of it, to find the state that follows.
BEYOND = 0.005
MOST_STATES = 60
# Two minima whose energies agree to this share are one, but for a turn or a mirroring.
SAME = 2e-5


class Diagram:
    """Its methods give the points of each state in turn, with that state's number."""

    def __init__(
        self, follower: Follower, first: float, last: float, warn: Callable[[str], None]
    ) -> None:
        self._follower, self._first, self._last, self._warn = follower, first, last, warn

    def _followed(self, start: Point, end: float, past_limit: bool) -> Iterator[Point]:
        try:
            yield from self._follower.points(start, end, past_limit) if start.field != end else ()
        except Lost as error:
            self._warn(str(error))

    def one_state(self, start: Point, past_limit: bool) -> Iterator[tuple[int, Point]]:
        points = itertools.chain([start], self._followed(start, self._last, past_limit))
        return ((0, point) for point in points)

    def states(self, start: Point) -> Iterator[tuple[int, Point]]:
        known: list[list[Point]] = []
        starts, (low, high) = [start], sorted((self._first, self._last))
        while starts and len(known) < MOST_STATES:
            if self._is_known(start := starts.pop(0), known):
                continue
            back, on = ([*self._followed(start, end, False)] for end in (self._first, self._last))
            known.append(points := [*back[::-1], start, *on])
            yield from ((len(known) - 1, point) for point in points)
            for end, way in ((points[-1], self._last), (points[0], self._first)):
                beyond = BEYOND * max(abs(end.field), (high - low) / 10)
                field = end.field + np.copysign(beyond, way - end.field)
                if end.is_limit and low < field < high:
                    starts.append(self._follower.judged(self._relaxed(end, field)[0], field))
        if starts:
            self._warn(
                f"the diagram ends after {MOST_STATES} states; take a smaller range of fields"
            )

    def _relaxed(self, point: Point, field: float) -> tuple[np.ndarray, float]:
        """With its energy."""
        self._follower.set_field(field)
        x = minimum(self._follower.terrain, point.x, RESIDUAL)[0]
        return x, self._follower.terrain.landscape(x)[0]

    def _is_known(self, start: Point, known: list[list[Point]]) -> bool:
        for points in known:
            distances = np.array([point.field - start.field for point in points])
            if distances.min() <= 0 <= distances.max():
                distances[[point.is_limit for point in points]] = np.inf
                near = points[abs(distances).argmin()]
                own, other = (self._relaxed(each, start.field)[1] for each in (start, near))
                if abs(own - other) <= SAME * abs(own):
                    return True
        return False
