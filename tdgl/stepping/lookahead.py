"""What the data do between the times at which a step sees them."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tdgl.errors import InputError
from tdgl.inputs.clock import source_of, terminals
from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import Sites
from tdgl.support.parallel import largest, summed
from tdgl.support.polynomials import polynomial_weights

# Data are sampled around their events. A compiled function shows none, so they are sampled at the
# multiples of these too.
UNIFORM_SPACING, SPATIAL_SPACING = 2.0**-8, 2.0**-4
# The search for the data's last change spreads at most this many samples over the time left.
MOST_UNIFORM_SAMPLES, MOST_SPATIAL_SAMPLES = 2**20, 2**14
VALUES_AT_ONCE = 2**18
# A smooth peak between two steps rises by up to 1/8 of the change over the next ones, and a corner
# by up to 1/2. What rises by more than this share is a pulse.
STEEPEST_PEAK = 0.6
# A pulse that is lower than this may pass between two fixed steps, unless it stands alone.
LOWEST_PULSE = 0.02
ABRUPT, ROUNDING_ERROR = 0.02, 1e-12
STEPS_AHEAD, FORMULA_SAMPLES = 32, 23.7


class Overlooked(NamedTuple):
    """The `change` of state that a step overlooks, estimated for relaxation times of 1."""

    change: float = 0
    is_abrupt: bool = False  # Whether a datum jumps, or turns sharply, for its own size.


class Lookahead:
    """Samples each coefficient that depends on time ahead of a step, at the cells' centres."""

    def __init__(self, drives: list[Field], epsilon: Field, centres: Sites) -> None:
        self._centres, self._epsilon = centres, epsilon
        self._signals = [_Signal(field, centres) for field in drives]
        self.has_changing_data = bool(self._signals)

    def missed(self, earlier: list[float], time: float, stop: float = 0) -> Overlooked:
        """Return what a step to `time`, after those to the `earlier` times, overlooks.

        Given a later `stop`, data that are linear in time for many steps are sampled only once.
        """
        unsure = (each for each in self._signals if not each.is_linear(earlier[0], time, stop))
        each = [signal.departure(earlier[:2], time) for signal in unsure]
        change = max((departure for departure, _ in each), default=0) * min(time - earlier[0], 1)
        return Overlooked(change, any(departure > ABRUPT * size for departure, size in each))

    def is_smooth(self, *times: float) -> bool:
        """Return whether all data follow their parabolas through these three times."""
        return all(signal.is_smooth([*times]) for signal in self._signals)

    def are_equal(self, first: float, second: float) -> bool:
        """Return whether all data have the same values at two times."""
        return all(signal.is_equal(first, second) for signal in self._signals)

    def pulse(self, start: float, end: float) -> float:
        """Return the height of a pulse that a step passes over or ends in, or 0 if it has none."""
        return max((signal.pulse(start, end) for signal in self._signals), default=0)

    def next_change(self, start: float, end: float, size: float) -> float | None:
        """Return a time up to `end` by which some coefficient has changed by `size`, or None."""
        changes = (signal.next_change(start, end, size) for signal in self._signals)
        return max((time for time in changes if time is not None), default=None)

    def largest_epsilon(self, times: Any) -> float:
        times = times if self._epsilon.depends_on_time else times[:1]
        each = (self._epsilon.values(self._centres, [t]).max(initial=-np.inf) for t in times)
        return largest(self._centres.mesh.comm, max(each))


class _Signal:
    def __init__(self, field: Field, centres: Sites) -> None:
        self._field, self._centres, self._comm = field, centres, centres.mesh.comm
        self._events = field.events(centres)
        # A formula shows all of its events, so a long interval needs no fine grid.
        self._shows_events = not (field.smooth or any(map(source_of, terminals(field.expression))))
        self._window, self._is_linear = (0.0, 0.0), False
        # A sum of products is sampled by its weights, and a uniform field at one site.
        few = field.is_uniform or field.smooth
        self._spacing = UNIFORM_SPACING if few else SPATIAL_SPACING
        self._most_samples = MOST_UNIFORM_SAMPLES if few else MOST_SPATIAL_SAMPLES
        sites = 1 if few else len(centres.points)
        self._all_sites = summed(self._comm, sites)
        self._chunk = max(VALUES_AT_ONCE // int(largest(self._comm, max(sites, 64))), 1)

    def _values(self, times: Any) -> np.ndarray:
        """Return the values as [time, site, component]."""
        if self._field.smooth:
            return np.array(
                [[[float(term.weight(t)) for term in self._field.terms]] for t in times]
            )
        return self._field.values(self._centres, times)

    def _between(self, start: float, end: float, spacing: float) -> Iterator[np.ndarray]:
        """Yield the times around events, and then the multiples of `spacing`, some at a time."""
        for probes in self._events.probes(start, end):
            yield from np.array_split(probes, math.ceil(len(probes) / self._chunk))
        first, stop = math.floor(start / spacing) + 1, math.ceil(end / spacing)
        for k in range(first, stop, self._chunk):
            yield spacing * np.arange(k, min(k + self._chunk, stop))

    def _stands_alone(self, values: np.ndarray, ends: np.ndarray) -> bool:
        """Return whether a pulse may be all that drives a field, so that no height is too low."""
        inside, beside = (largest(self._comm, abs(v).max(initial=0)) for v in (values, ends))
        return inside > 2 * beside + ROUNDING_ERROR

    def departure(self, earlier: list[float], end: float) -> tuple[float, float]:
        """Return the datum's distance from what a step assumes of it, and its own size.

        Euler's step assumes the line through its ends, and BDF2's a parabola; the nearer counts.
        A jump counts by its mean over the sample, and a pulse by its height, however small a spot.
        """
        nodes, start = [end, *earlier], earlier[0]
        known, departure = self._values(nodes), 0.0
        quarters = start + (end - start) * np.array([0.25, 0.5, 0.75])
        grid = self._between(start, end, self._spacing)
        for times in itertools.chain([np.append(quarters, next(grid, []))], grid):
            values = self._values(times)
            if self._stands_alone(values, known[:2]):
                return math.inf, 0
            line, parabola = (
                abs(values - np.tensordot(polynomial_weights(times, nodes[:n]).T, known[:n], 1))
                for n in (2, 3)
            )
            off = np.nan_to_num(np.minimum(line, parabola))
            mean = summed(self._comm, off.max(axis=2).sum(axis=1)).max() / self._all_sites
            peak = np.minimum(off, _outside(values, known[:2])).max(initial=0)
            departure = max(departure, mean, largest(self._comm, peak))
        return departure, largest(self._comm, abs(known[:2]).max(initial=ROUNDING_ERROR))

    def is_equal(self, first: float, second: float) -> bool:
        return not summed(self._comm, int(not np.array_equal(*self._values([first, second]))))

    def is_linear(self, start: float, end: float, stop: float) -> bool:
        """Return whether the datum is known to be linear over a step, after a look far ahead."""
        if not (self._window[0] <= start and end <= self._window[1]) and stop > end:
            self._window = start, min(start + STEPS_AHEAD * (end - start), stop)
            self._is_linear = self.is_smooth([*self._window], share=0)
        return self._is_linear and self._window[0] <= start and end <= self._window[1]

    def is_smooth(self, nodes: list[float], share: float = ABRUPT) -> bool:
        """Return whether the datum follows its polynomial through the nodes.

        It may depart by a share of its own change, so that no pulse or wave is too low to count.
        """
        known = self._values(nodes)
        rounding = ROUNDING_ERROR * largest(self._comm, abs(known).max(initial=0))
        allowed = share * np.ptp(known, axis=0) + rounding
        spread = nodes[0] + (nodes[-1] - nodes[0]) * np.sqrt([0.05, 0.2, 0.5, 0.8])
        spacing = max(self._spacing, self._shows_events * (nodes[-1] - nodes[0]) / FORMULA_SAMPLES)
        for times in itertools.chain([spread], self._between(nodes[0], nodes[-1], spacing)):
            off = abs(
                self._values(times) - np.tensordot(polynomial_weights(times, nodes).T, known, 1)
            )
            if summed(self._comm, int((off > allowed).any())):
                return False
        return self._events.has_reached(nodes[-1])

    def pulse(self, start: float, end: float) -> float:
        each = (self._height(start, end, t) for t in self._between(start, end, self._spacing))
        height, near = max(each, default=0.0), (end - start) / 4
        # A step that ends in a much shorter pulse applies it for far too long.
        if any(map(len, self._events.probes(end - near, end + near))):
            with contextlib.suppress(InputError):  # A function may end with the run.
                height = max(height, self._height(end - near, end + near, np.array([end])))
        return height

    def _height(self, start: float, end: float, times: np.ndarray) -> float:
        """Return how far the values at the times leave the range of those at the two ends."""
        ends, values = self._values([start, end]), self._values(times)
        heights = _outside(values, ends).max(axis=0)
        least = ROUNDING_ERROR if self._stands_alone(values, ends) else LOWEST_PULSE
        if largest(self._comm, heights.max(initial=0)) > least:
            with contextlib.suppress(InputError):
                around = self._values([max(2 * start - end, 0), 2 * end - start])
                heights *= heights > STEEPEST_PEAK * np.nan_to_num(abs(around - ends)).max(axis=0)
        height = largest(self._comm, heights.max(initial=0))
        return height if height > least else 0.0

    def next_change(self, start: float, end: float, size: float) -> float | None:
        spacing, now = max(self._spacing, (end - start) / self._most_samples), self._values([start])
        for times in itertools.chain(self._between(start, end, spacing), [np.array([end])]):
            changed = abs(self._values(times) - now).max(axis=(1, 2), initial=0) > size
            if (changed := summed(self._comm, changed.astype(int))).any():
                return float(times[np.flatnonzero(changed)[0]])
        return None


def _outside(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.nan_to_num(abs(values - np.clip(values, ends.min(axis=0), ends.max(axis=0))))
