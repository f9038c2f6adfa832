"""Where a straight line crosses a plane sample."""

from typing import NamedTuple

import numpy as np
import shapely

from tdgl.errors import InputError


class Crossing(NamedTuple):
    """A segment from edge to edge of a sample. Points are complex numbers.

    gaps: how far the line is clear of the sample before the `start`, and after the `end`.
    """

    start: complex
    end: complex
    gaps: tuple[float, float]

    @property
    def width(self) -> float:
        return abs(self.end - self.start)

    @property
    def way(self) -> complex:
        return (self.end - self.start) / self.width


def crossing(sample: shapely.Geometry, line: np.ndarray) -> Crossing:
    """Return the one part of the sample that the line between two points crosses, or refuse it."""
    first, last = line @ (1, 1j)
    if (length := abs(last - first)) == 0:
        raise InputError("the line has no length, so it does not cross the sample")
    way, size = (last - first) / length, np.ptp(np.reshape(sample.bounds, (2, 2)), axis=0).sum()
    reach, slack = size + shapely.distance(shapely.Point(line[0]), sample), 1e-6 * size
    whole = shapely.LineString(
        [(z.real, z.imag) for z in (first - reach * way, last + reach * way)]
    )
    parts = shapely.get_parts(shapely.line_merge(shapely.intersection(whole, sample)))
    along = (((shapely.get_coordinates(part) @ (1, 1j) - first) / way).real for part in parts)
    spans = sorted((each.min(), each.max()) for each in along if np.ptp(each) > slack)
    met = [k for k, (low, high) in enumerate(spans) if low < length - slack and high > slack]
    if not met:
        raise InputError(f"the line does not cross the sample, which lies within {sample.bounds}")
    if len(met) > 1:
        raise InputError(f"the line crosses the sample {len(met)} times; let it cross one part")
    (low, high), spans = spans[met[0]], [(0, -np.inf), *spans, (np.inf, 0)]
    # A curved edge is known to the mesh's accuracy alone.
    if max(-low, high - length) > 0.01 * (high - low):
        raise InputError("the line does not cross the sample, but ends inside it; make it longer")
    gaps = low - spans[met[0]][1], spans[met[0] + 2][0] - high
    return Crossing(first + low * way, first + high * way, gaps)
