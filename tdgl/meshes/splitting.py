"""Finer simplices, by new points on their edges. It needs no Firedrake."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from tdgl.meshes.neighbours import Neighbours
from tdgl.meshes.simplices import faces, outer_facets, signed_volumes
from tdgl.support import limits

Arrays = tuple[np.ndarray, np.ndarray]
MOST_ROUNDS = 60


def edges_of(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of each edge, and the numbers of each cell's edges."""
    pairs = np.sort(faces(cells, 2), axis=2)
    keys, numbers = np.unique(_keys(pairs), return_inverse=True)
    return np.column_stack(np.divmod(keys, 2**32)), numbers.reshape(len(cells), -1)


def edges_and_sides(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the edges of a closed surface, and the numbers of the two triangles beside each."""
    edges, own = edges_of(triangles)
    order = np.argsort(own, axis=None, kind="stable")
    starts = np.searchsorted(own.ravel()[order], np.arange(len(edges)))
    return edges, order[starts] // 3, order[starts + 1] // 3


def split(
    points: np.ndarray, cells: np.ndarray, edges: np.ndarray, at: np.ndarray, periods: Any = ()
) -> Arrays:
    """Cut the edges `at` new points. All cells cut theirs in this order, so that they still fit.

    In a box with those `periods`, an edge's images on the opposite sides are cut with it.
    """
    if not len(edges):
        return points, cells
    for period in periods:
        edges, at = _with_images(points, edges, at, period)
    keys = _keys(np.sort(edges, axis=1))
    order, finished = np.argsort(keys), []
    sides = np.array(list(itertools.combinations(range(cells.shape[1]), 2)))
    while len(cells):
        own = _keys(np.sort(cells[:, sides], axis=2))
        ranks = order[np.searchsorted(keys, own, sorter=order).clip(max=len(keys) - 1)]
        ranks[keys[ranks] != own] = len(keys)
        is_cut = ranks.min(axis=1) < len(keys)
        finished.append(cells[~is_cut])
        ranks, halves = ranks[is_cut], np.stack([cells[is_cut]] * 2)
        for half, corner in zip(halves, sides[ranks.argmin(axis=1)].T, strict=True):
            half[np.arange(len(half)), corner] = len(points) + ranks.min(axis=1)
        cells = halves.reshape(-1, cells.shape[1])
    return np.vstack([points, at]), np.vstack(finished)


def _with_images(
    points: np.ndarray, edges: np.ndarray, at: np.ndarray, period: np.ndarray
) -> Arrays:
    """Put the cut of each edge's image on the opposite side right after its own."""
    depths = points @ period / (period @ period)
    steps = 1.0 * (depths - depths.min() < 1e-8) - (depths.max() - depths < 1e-8)
    (sides,), images = np.nonzero(steps), np.arange(len(points))
    images[sides] = sides[
        Neighbours(points[sides]).nearest(points[sides] + steps[sides, None] * period)
    ]
    is_on = steps[edges[:, 0]] * steps[edges[:, 1]] > 0
    pairs = np.hstack([edges, np.where(is_on[:, None], images[edges], edges)]).reshape(-1, 2)
    places = np.hstack([at, at + (is_on * steps[edges[:, 0]])[:, None] * period])
    firsts = np.sort(np.unique(_keys(np.sort(pairs, axis=1)), return_index=True)[1])
    return pairs[firsts], places.reshape(len(pairs), -1)[firsts]


def halved(points: np.ndarray, cells: np.ndarray, periods: Any) -> Arrays:
    """Halve every edge, the longer ones first."""
    edges = edges_of(cells)[0]
    edges = edges[_longest_first(points, edges)]
    return split(points, cells, edges, points[edges].mean(axis=1), periods)


def _longest_first(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    return np.argsort(-np.round(lengths / lengths.max(), 9), kind="stable")


def bisected(
    points: np.ndarray, cells: np.ndarray, marked: np.ndarray, periods: Any = ()
) -> Arrays:
    """Halve the longest edge of each marked cell, and of each cell that this cuts."""
    edges, own = edges_of(cells)
    order = _longest_first(points, edges)
    longest = order[np.argsort(order)[own].min(axis=1)]
    is_cut = np.zeros(len(edges), bool)
    while not is_cut[longest[marked]].all():
        is_cut[longest[marked]] = True
        marked = is_cut[own].any(axis=1)
    chosen = edges[order[is_cut[order]]]
    limits.check_cells(len(cells) + 2 * marked.sum())
    return split(points, cells, chosen, points[chosen].mean(axis=1), periods)


def bisected_while(
    points: np.ndarray,
    cells: np.ndarray,
    too_large: Callable[[np.ndarray], np.ndarray],
    periods: Any = (),
) -> Arrays:
    for _ in range(MOST_ROUNDS):
        if not (marked := too_large(points[cells])).any():
            break
        points, cells = bisected(points, cells, marked, periods)
    return points, cells


def rounded(points: np.ndarray, cells: np.ndarray, onto: Callable, gap: float) -> Arrays:
    """Refine a mesh until its facets stray by at most `gap` from the surface that `onto` gives."""
    reach = 1e-4 * np.ptp(points, axis=0).max()
    for _ in range(8):
        facets = outer_facets(cells)
        ends, numbers = np.unique(facets, return_inverse=True)
        is_on = np.linalg.norm(onto(points[ends]) - points[ends], axis=1) < reach
        is_side = is_on[numbers.reshape(facets.shape)].all(axis=1)
        if points.shape[1] == 3:  # The lids of a prism are flat.
            is_side &= np.ptp(points[facets, 2], axis=1) > 0
        if not is_side.any():
            break
        edges = edges_of(facets[is_side])[0]
        middles = points[edges].mean(axis=1)
        gaps = np.linalg.norm(onto(middles) - middles, axis=1)
        if not len(chosen := np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps > gap)]):
            break
        flat, finer = split(points, cells, edges[chosen], middles[chosen])
        moved = np.vstack([points, onto(middles[chosen])])
        if (signed_volumes(moved[finer]) / signed_volumes(flat[finer]) < 0.05).any():
            break
        points, cells = moved, finer
    return points, cells


def _keys(pairs: np.ndarray) -> np.ndarray:
    return pairs[..., 0].astype(np.int64) * 2**32 + pairs[..., 1]
