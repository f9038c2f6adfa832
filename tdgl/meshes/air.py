"""The air around a body, as tetrahedra that share its surface. It needs no Firedrake."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from tdgl.errors import InputError
from tdgl.meshes.neighbours import Neighbours, locate
from tdgl.meshes.simplices import facets_of, longest_edges, outer_facets
from tdgl.meshes.unstructured import with_gmsh

# The air ends at this many times the radius of the sphere around the body.
REACH = 4


class Air(NamedTuple):
    """The mesh of the air around a body and in its cavities.

    `centre` and `radius` are those of its far boundary.
    """

    points: np.ndarray
    cells: np.ndarray
    centre: np.ndarray
    radius: float


def around(points: np.ndarray, cells: np.ndarray) -> Air:
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    size = np.linalg.norm(points - centre, axis=1).max()
    used, facets = np.unique(outer_facets(cells), return_inverse=True)
    facets, scaled = facets.reshape(-1, 3), (points[used] - centre) / size
    # Cells grow with the distance, so that the air is refined along with the body.
    far_size = REACH * np.clip(1.5 * longest_edges(scaled[facets]).mean(), 0.15, 0.4)
    try:
        found, blocks = with_gmsh("around", scaled, facets, REACH, far_size)
    except InputError as error:
        raise InputError(f"Gmsh could not mesh the air around the body: {error}") from None
    numbers, found = Neighbours(found).nearest(scaled), centre + size * found
    found[numbers] = points[used]
    air = np.vstack([np.zeros((0, 4), int), *(block.data for block in blocks if block.dim == 3)])
    air = air[locate(points[cells], found[air].mean(axis=1))[0] < 0]
    both = np.vstack([np.sort(numbers[facets]), outer_facets(air)])
    if len(both) - len(np.unique(both, axis=0)) != len(facets):
        raise InputError("Gmsh could not fit the air to the body's surface; mesh the body again")
    return Air(found, air, centre, REACH * size)


def circulations(air: Air, currents: Callable | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return the air's edges, and a field [edge, field] for each way through a hole of the body.

    Such a field has no curl, and yet is no gradient. It is 0 on a spanning tree. From there each
    triangle with two known edges gives its third, and where none does, an edge gets a new field.

    `currents` gives the flux [triangle, current] through triangles [triangle, corner, axis]. For
    each of them, a field with that curl comes first.
    """
    triangles = np.unique(facets_of(np.sort(air.cells)), axis=0)
    fluxes = currents(air.points[triangles]) if currents else np.zeros((len(triangles), 0))
    count = fluxes.shape[1]
    edges, sides = np.unique(facets_of(triangles), axis=0, return_inverse=True)
    sides, signs = sides.reshape(-1, 3), np.array([1, -1, 1])
    graph = sparse.csr_array((1 + np.arange(len(edges)), edges.T), 2 * (len(air.points),))
    known, values = np.zeros(len(edges), bool), np.zeros((len(edges), count))
    # Broad trees leave few false starts.
    labels = csgraph.connected_components(graph)[1]
    for root in edges[np.unique(labels[edges[:, 0]], return_index=True)[1], 0]:
        known[csgraph.breadth_first_tree(graph, root, directed=False).data.astype(int) - 1] = True
    waiting = np.arange(len(sides))

    def misfits(some: Any) -> np.ndarray:
        curls = np.einsum("s,tsf->tf", signs, values[sides[some]])
        curls[:, :count] -= fluxes[some]
        return curls

    while not known.all():
        missing = (~known[sides[waiting]]).sum(axis=1)
        ready, waiting = waiting[missing == 1], waiting[missing > 1]
        if len(ready):
            place = np.argmin(known[sides[ready]], axis=1)
            last = sides[ready, place]
            values[last] = -signs[place, None] * misfits(ready)
        else:
            last = np.flatnonzero(~known)[:1]
            values = np.column_stack([values, np.arange(len(edges)) == last[0]])
        known[last] = True
    (driven, free), (left, curls) = (np.hsplit(a, [count]) for a in (values, misfits(slice(None))))
    if curls.any():
        driven = driven - free @ np.linalg.lstsq(curls, left)[0]
        free = free @ linalg.null_space(curls.T @ curls)
    return edges, np.hstack([driven, free])
