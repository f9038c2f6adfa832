"""The facets of the boundary that a contact covers."""

import warnings
from typing import Any

import numpy as np

from tdgl.errors import InputError, ResolutionWarning
from tdgl.inputs.reader import Reader
from tdgl.meshes import lattice
from tdgl.meshes.simplices import longest_edges

# A contact may differ from its facets by this share of its size.
MOST_MISFIT = 0.1
# By dimension: a facet is sampled at the centres of so many parts along each edge.
PARTS = {2: 9, 3: 4}
# The cosine of the largest angle between facets that count as one side.
ONE_SIDE = 0.7


def covered(name: str, where: Any, boundary: Any, read: Reader) -> np.ndarray:
    """Mark the facets whose centres a contact holds. Warn if that misses much of its shape."""
    user, facets, dimension = f"the contact {name!r}", boundary.facets, len(read.x)
    parts = PARTS[dimension]
    small = lattice.nodes(dimension - 1, parts)[lattice.subcells(dimension - 1, parts)]
    places = small.mean(axis=1) / parts
    points = (places @ facets).swapaxes(0, 1).reshape(-1, dimension)
    sizes = np.tile(longest_edges(facets), len(places))
    held = read.holds(user, where, points, sizes).reshape(len(places), -1)
    if dimension == 3 and read.is_plane(user, where):
        held = held & (abs(boundary.normals[:, 2]) < ONE_SIDE)  # As in 2D, it marks the rim.
    on = held[np.argmin(places.max(axis=1))]
    if not on.any():
        middles = facets.mean(axis=1)
        low, high = (corner.round(6).tolist() for corner in (middles.min(0), middles.max(0)))
        raise InputError(
            f"{user} is empty: it holds the middle of no {'edge' if dimension == 2 else 'facet'} "
            f"of the boundary, and those lie between {low} and {high}, in penetration depths"
        )
    drawn, meshed = held.mean(axis=0) @ boundary.measures, on @ boundary.measures
    # A condition such as "x < 1 nm" reaches round the corners by its margin, which is not meant.
    partly = np.flatnonzero((held != on).any(axis=0))
    partly = partly[is_along(boundary.normals[partly], boundary.normals[on])]
    misfit = (held != on).mean(axis=0)[partly] @ boundary.measures[partly]
    if misfit > MOST_MISFIT * drawn and not read.mesh.comm.rank:
        size = f"it is {meshed:.3g} wide" if dimension == 2 else f"its area is {meshed:.3g}"
        warnings.warn(
            f"{user} ends inside {'edges' if dimension == 2 else 'facets'} of the mesh, so {size} "
            f"in place of {drawn:.3g}, or shifted; make it one of the mesh's regions, or use "
            "smaller cells",
            ResolutionWarning,
            stacklevel=4,
        )
    return on


def is_along(normals: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Mark the facets that are about parallel to any of the others, by their normals."""
    return abs(normals @ np.unique(others.round(3), axis=0).T).max(axis=1) > ONE_SIDE
