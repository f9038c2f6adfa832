"""The faces of cells [cell, corner], and the geometry of their corners [cell, corner, axis]."""

import itertools
from collections.abc import Iterable

import numpy as np


def faces(cells: np.ndarray, count: int) -> np.ndarray:
    """Return each cell's subsets of `count` corners, such as its edges, as [cell, face, corner]."""
    return cells[:, list(itertools.combinations(range(cells.shape[1]), count))]


def facets_of(cells: np.ndarray) -> np.ndarray:
    """Return the facets of one cell after another. They lie opposite its corners, last to first."""
    return faces(cells, cells.shape[1] - 1).reshape(-1, cells.shape[1] - 1)


def outer_facets(cells: np.ndarray) -> np.ndarray:
    """Return the facets that belong to one cell only, each with sorted corners."""
    facets, counts = np.unique(facets_of(np.sort(cells)), axis=0, return_counts=True)
    return facets[counts == 1]


def signed_volumes(corners: np.ndarray) -> np.ndarray:
    dimension = corners.shape[2]
    return np.linalg.det(corners[:, 1:] - corners[:, :1]) / (2 if dimension == 2 else 6)


def outer_facets_and_cells(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the `outer_facets`, and the number of the cell that each belongs to."""
    facets, firsts, counts = np.unique(
        facets_of(np.sort(cells)), axis=0, return_index=True, return_counts=True
    )
    return facets[counts == 1], firsts[counts == 1] // cells.shape[1]


def unit_normals(triangles: np.ndarray) -> np.ndarray:
    """Return the normals of triangles [triangle, corner, axis], by the right-hand rule."""
    normals = np.cross(*(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1))
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def longest_edges(corners: np.ndarray) -> np.ndarray:
    first, second = np.triu_indices(corners.shape[1], 1)
    return np.linalg.norm(corners[:, first] - corners[:, second], axis=2).max(axis=1)


def segments(lines: Iterable[np.ndarray]) -> np.ndarray:
    """Return the edges [edge, end, axis] of lines that are given by their points."""
    return np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in lines])


def pieces_of(simplices: np.ndarray) -> np.ndarray:
    """Number the connected pieces of simplices that share vertices, and return each one's piece."""
    from scipy import sparse
    from scipy.sparse import csgraph

    count, corners = simplices.shape
    links = np.repeat(np.arange(count), corners), count + simplices.ravel()
    graph = sparse.coo_array((np.ones(simplices.size), links), 2 * (links[1].max(initial=0) + 1,))
    return csgraph.connected_components(graph, directed=False)[1][:count]


def euler_characteristic(simplices: np.ndarray) -> int:
    """Return the number of vertices, less that of edges, plus that of triangles, and so on."""
    each = (faces(np.sort(simplices), k).reshape(-1, k) for k in range(1, simplices.shape[1] + 1))
    return sum((-1) ** k * len(np.unique(parts, axis=0)) for k, parts in enumerate(each))


def pinches(cells: np.ndarray) -> np.ndarray:
    """Return the vertices at which tetrahedra touch along an edge or in a point, and by no face."""
    facets = outer_facets(cells)
    edges, counts = np.unique(facets_of(np.sort(facets)), axis=0, return_counts=True)
    # Around any other vertex, the boundary's triangles make one fan.
    centres = facets.ravel()
    spokes = np.column_stack([np.roll(facets, k, axis=1).ravel() for k in (1, 2)])
    fans = pieces_of(
        np.unique(spokes + (centres * (cells.max() + 1))[:, None], return_inverse=True)[1].reshape(
            -1, 2
        )
    )
    each = np.bincount(centres[np.unique(fans, return_index=True)[1]])
    return np.union1d(edges[counts > 2], np.flatnonzero(each > 1))
