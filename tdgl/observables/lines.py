"""Vortex lines, joined from the points at which they enter and leave small tetrahedra."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

# A line's points lie at least this share of a face's size apart. Nearer ones add only their errors.
SPACING = 1 / 3


class Crossings(NamedTuple):
    """The faces by which lines enter their tetrahedra, or those by which they leave.

    names: a row for each face, which is the same from both of its sides.
    steepness: 1 where a round core crosses the face at a right angle, and 0 where it grazes it.
    """

    names: np.ndarray
    points: np.ndarray
    sizes: np.ndarray
    steepness: np.ndarray


def joined(entries: Crossings, exits: Crossings) -> list[np.ndarray]:
    """Return the points of each line, in an order that does not depend on the ranks."""
    steps, lines = exits.points - entries.points, []
    starts, ends = ([*map(tuple, each.names.tolist())] for each in (entries, exits))
    # A closed line begins at its steepest crossing, however the ranks number the faces.
    order = np.lexsort((*entries.points.round(9).T, -entries.steepness.round(6)))
    for path in _paths(starts, ends, order):
        first, *later, last = np.cumsum([entries.points[path[0]], *steps[path]], axis=0)
        # On a face that the line grazes, a small error of ψ moves the zero far.
        least, kept = np.median(exits.steepness[path]) / 2, [first]
        for point, k in zip(later, path, strict=False):
            gap = min(np.linalg.norm(point - kept[-1]), np.linalg.norm(point - last))
            if exits.steepness[k] >= least and gap > SPACING * exits.sizes[k]:
                kept.append(point)
        lines.append(np.array([*kept, last]))
    return sorted(lines, key=lambda line: tuple(line.mean(axis=0).round(9)))


def length_of(line: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(line, axis=0), axis=1).sum())


def _paths(starts: list[tuple], ends: list[tuple], order: np.ndarray) -> list[list[int]]:
    """Join segments into open paths first, then into closed loops, and return their numbers."""
    leaving = defaultdict(list)
    for number, start in enumerate(starts):
        leaving[start].append(number)
    paths = []
    for place in itertools.chain(sorted(set(starts) - set(ends)), (starts[k] for k in order)):
        path = []
        while leaving[place]:
            path.append(leaving[place].pop())
            place = ends[path[-1]]
        if path:
            paths.append(path)
    return paths
