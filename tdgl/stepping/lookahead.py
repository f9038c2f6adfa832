"""What the data do between the times at which a step sees them."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import Sites
from tdgl.support.parallel import largest, summed

# Data are sampled at the multiples of these, so a pulse that lasts longer is sure to be seen.
UNIFORM_SPACING, SPATIAL_SPACING = 2.0**-8, 2.0**-4
# The search for the data's last change spreads at most this many samples over the time left.
MOST_UNIFORM_SAMPLES, MOST_SPATIAL_SAMPLES = 2**20, 2**14
VALUES_AT_ONCE = 2**18


class Lookahead:
    """It samples each coefficient that depends on time, at the centres of the cells."""

    def __init__(self, drives: list[Field], epsilon: Field, centres: Sites) -> None:
        self._centres, self._epsilon = centres, epsilon
        self._signals = [_Signal(field, centres) for field in drives]
        self.has_changing_data = bool(self._signals)

    def missed(self, earlier: list[float], time: float) -> float:
        """About the change of state that a step to `time`, after the `earlier` ones, overlooks."""
        miss = max((signal.departure(earlier[:2], time) for signal in self._signals), default=0)
        return miss * min(time - earlier[0], 1)

    def pulse(self, start: float, end: float) -> float:
        """How far, between two times, the data leave the range of their values at them."""
        return max((signal.excursion(start, end) for signal in self._signals), default=0)

    def next_change(self, start: float, end: float, size: float) -> float | None:
        """A time up to `end` by which some coefficient has changed by more than `size`."""
        changes = (signal.next_change(start, end, size) for signal in self._signals)
        return max((time for time in changes if time is not None), default=None)

    def largest_epsilon(self, times: Any) -> float:
        times = times if self._epsilon.depends_on_time else times[:1]
        each = (self._epsilon.values(self._centres, [t]).max(initial=-np.inf) for t in times)
        return largest(self._centres.mesh.comm, max(each))


class _Signal:
    def __init__(self, field: Field, centres: Sites) -> None:
        self._field, self._centres, self._comm = field, centres, centres.mesh.comm
        # A sum of products is sampled by its weights, and a uniform field at one site.
        few = field.is_uniform or field.smooth
        self._spacing = UNIFORM_SPACING if few else SPATIAL_SPACING
        self._most_samples = MOST_UNIFORM_SAMPLES if few else MOST_SPATIAL_SAMPLES
        sites = 1 if few else len(centres.points)
        self._all_sites = summed(self._comm, sites)
        self._chunk = max(VALUES_AT_ONCE // int(largest(self._comm, max(sites, 64))), 1)

    def _values(self, times: Any) -> np.ndarray:
        """[time, site, component]"""
        if self._field.smooth:
            return np.array(
                [[[float(term.weight(t)) for term in self._field.terms]] for t in times]
            )
        return self._field.values(self._centres, times)

    def _between(self, start: float, end: float, spacing: float) -> Iterator[np.ndarray]:
        """The multiples of `spacing` and the field's windows that lie between, some at a time."""
        windows = self._field.windows
        if len(windows := windows[(start < windows) & (windows < end)]):
            yield windows
        first, stop = math.floor(start / spacing) + 1, math.ceil(end / spacing)
        for k in range(first, stop, self._chunk):
            yield spacing * np.arange(k, min(k + self._chunk, stop))

    def departure(self, earlier: list[float], end: float) -> float:
        """From the line through the step's ends, and from the parabola that BDF2 assumes.

        A jump counts by its mean over the sample, and a pulse by its height, however small a spot.
        """
        nodes, start = [end, *earlier], earlier[0]
        known, departure = self._values(nodes), 0.0
        quarters = start + (end - start) * np.array([0.25, 0.5, 0.75])
        grid = self._between(start, end, self._spacing)
        for times in itertools.chain([np.append(quarters, next(grid, []))], grid):
            values = self._values(times)
            line, parabola = (
                abs(values - np.tensordot(_interpolation(nodes[:n], times), known[:n], 1))
                for n in (2, 3)
            )
            off = np.nan_to_num(np.minimum(line, parabola))
            mean = summed(self._comm, off.max(axis=2).sum(axis=1)).max() / self._all_sites
            peak = np.minimum(off, _outside(values, known[:2])).max(initial=0)
            departure = max(departure, mean, largest(self._comm, peak))
        return departure

    def excursion(self, start: float, end: float) -> float:
        if end - start <= self._spacing and not len(self._field.windows):
            return 0
        ends, times = self._values([start, end]), self._between(start, end, self._spacing)
        each = (_outside(self._values(some), ends).max(initial=0) for some in times)
        return largest(self._comm, max(each, default=0))

    def next_change(self, start: float, end: float, size: float) -> float | None:
        spacing, now = max(self._spacing, (end - start) / self._most_samples), self._values([start])
        for times in itertools.chain(self._between(start, end, spacing), [np.array([end])]):
            changed = abs(self._values(times) - now).max(axis=(1, 2), initial=0) > size
            if (changed := summed(self._comm, changed.astype(int))).any():
                return float(times[np.flatnonzero(changed)[0]])
        return None


def _interpolation(nodes: list[float], times: np.ndarray) -> np.ndarray:
    """Lagrange's weights, as [time, node]."""
    factors = (math.prod((times - b) / (a - b) for b in nodes if b != a) for a in nodes)
    return np.array(list(factors)).T


def _outside(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.nan_to_num(abs(values - np.clip(values, ends.min(axis=0), ends.max(axis=0))))
