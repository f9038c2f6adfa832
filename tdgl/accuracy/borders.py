"""The lines along which the contacts of a 3D sample end within one of its sides."""

import numpy as np

from tdgl.accuracy.features import HALVINGS, MARGIN
from tdgl.meshes import splitting
from tdgl.meshes.simplices import outer_facets, unit_normals
from tdgl.meshes.splitting import Arrays
from tdgl.model.problem import Problem
from tdgl.samples.coverage import ONE_SIDE, is_along


def of_contacts(problem: Problem) -> np.ndarray:
    """Return the mesh's edges [edge, end, axis] along those lines. In 2D there are none."""
    if problem.dimension == 2 or not problem.contacts:
        return np.zeros((0, 2, problem.dimension))
    boundary, on = problem.boundary, problem.terminals.is_covered
    edges, first, second = splitting.edges_and_sides(boundary.vertices)
    is_flat = (boundary.normals[first] * boundary.normals[second]).sum(axis=1) > ONE_SIDE
    return problem.layout.points[edges[is_flat & (on[first] != on[second])]]


def cut_along(points: np.ndarray, cells: np.ndarray, problem: Problem) -> Arrays:
    """Return a mesh of the problem's sample whose edges follow those lines."""
    if problem.dimension == 3:
        for k in 2 * [*range(len(problem.contacts))]:  # A second round gets nearer to corners.
            points, cells = splitting.split(points, cells, *_crossings(points, cells, problem, k))
    return points, cells


def _crossings(points: np.ndarray, cells: np.ndarray, problem: Problem, k: int) -> Arrays:
    """Return the edges of the boundary that leave contact k, and the point where each does."""
    facets, where = outer_facets(cells), [*problem.contacts.values()][k].where
    normals = unit_normals(points[facets])
    own = problem.boundary.normals[problem.terminals.on[k]]
    edges = splitting.edges_of(facets[is_along(normals, own)])[0]
    starts, spans = points[edges[:, 0]], points[edges[:, 1]] - points[edges[:, 0]]

    def holds(shares: np.ndarray) -> np.ndarray:
        places, sizes = starts + shares[:, None] * spans, np.linalg.norm(spans, axis=1)
        return problem.parameters.read.holds("a contact", where, places, sizes)

    # A nearer cut would leave a sliver.
    low, high = (np.full(len(edges), share) for share in (10 * MARGIN, 1 - 10 * MARGIN))
    crosses = (is_first := holds(low)) != holds(high)
    edges, starts, spans, is_first, low, high = (
        each[crosses] for each in (edges, starts, spans, is_first, low, high)
    )
    for _ in range(HALVINGS if len(edges) else 0):
        is_before = holds(middle := (low + high) / 2) == is_first
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return edges, starts + low[:, None] * spans
