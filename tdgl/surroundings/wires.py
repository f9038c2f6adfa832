"""The wires that feed a body in vacuum.

Each one has its contact as its cross-section, and goes on along that contact's mean normal to
infinity. Its current is spread evenly, and does not answer to the field.
"""

import math

import numpy as np
import shapely
from scipy import linalg

from tdgl.errors import InputError
from tdgl.inputs.fields import across
from tdgl.meshes import lattice
from tdgl.samples.terminals import Terminals

# The cosine of the largest angle between a wire and the normal of a facet that it starts from.
LEAST_COSINE = 0.1
# For its field, a facet's wire is this number squared of filaments.
STRANDS = 3


class Wires:
    """The straight wires of a body's contacts.

    patterns: a basis [contact, pattern] of the currents that balance on each piece of the body.
    """

    def __init__(self, terminals: Terminals) -> None:
        self._terminals, boundary = terminals, terminals.boundary
        self.patterns = linalg.null_space(terminals.by_piece)
        means = terminals.shares @ boundary.normals
        self._directions = means / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-12)

    def check(self) -> None:
        """Refuse a contact whose wire has no direction, or runs into the body."""
        terminals, boundary = self._terminals, self._terminals.boundary
        remedy = 'let it face away from the sample, or use surroundings = "unscreened"'
        for k, (name, on) in enumerate(zip(terminals.names, terminals.on, strict=True)):
            if (boundary.normals[on] @ self._directions[k]).min() < LEAST_COSINE:
                raise InputError(
                    f"the contact {name!r} faces several ways, so its wire has no direction; "
                    f"{remedy}"
                )
            others = boundary.facets[~on]
            for hit in others[abs(self._through(others, k)) > 1e-9][:1]:
                raise InputError(
                    f"the straight wire of the contact {name!r} runs into the sample at "
                    f"{hit.mean(axis=0).round(6).tolist()}; {remedy}"
                )

    def fluxes(self, triangles: np.ndarray) -> np.ndarray:
        """Return the current [triangle, pattern] through triangles, by the right-hand rule."""
        each = [self._through(triangles, k) for k in range(len(self._directions))]
        return np.column_stack(each) @ self.patterns

    def _through(self, triangles: np.ndarray, k: int) -> np.ndarray:
        """Return the flux of a unit current into contact k, from the overlaps along its wire."""
        terminals, direction = self._terminals, self._directions[k]
        frame, on = np.vstack([across(direction), direction]).T, terminals.on[k]
        facets, theirs = terminals.boundary.facets[on] @ frame, triangles @ frame
        normals = np.cross(*(theirs[:, 1:] - theirs[:, :1]).swapaxes(0, 1))
        seen = np.flatnonzero(abs(normals[:, 2]) > 1e-10 * np.linalg.norm(normals, axis=1))
        low, high = facets.min(axis=(0, 1)), facets.max(axis=(0, 1))
        seen = seen[(theirs[seen].max(axis=1) >= low - 1e-9 * (high - low).max()).all(axis=1)]
        sections, shadows = (shapely.polygons(each[..., :2]) for each in (facets, theirs[seen]))
        shadow, facet = shapely.STRtree(sections).query(shadows)
        overlaps = shapely.intersection(shadows[shadow], sections[facet])
        shares = shapely.area(overlaps) / shapely.area(sections[facet])
        facet, triangle, overlaps = (a[shares > 1e-12] for a in (facet, seen[shadow], overlaps))
        centres = shapely.get_coordinates(shapely.centroid(overlaps))
        gaps = _depths(theirs[triangle], centres) - _depths(facets[facet], centres)
        is_ahead = gaps > -1e-7 * (high - low).max()
        currents = terminals.shares[k, on][facet] * shares[shares > 1e-12] * is_ahead
        return -np.sign(normals[:, 2]) * np.bincount(triangle, currents, len(triangles))

    def field(self, points: np.ndarray, currents: np.ndarray) -> np.ndarray:
        """Return the wires' field. It is blurred over the gaps between their filaments."""
        terminals, boundary, total = self._terminals, self._terminals.boundary, 0 * points
        places = lattice.nodes(2, STRANDS)[lattice.subcells(2, STRANDS)].mean(axis=1) / STRANDS
        for on, shares, way, current in zip(
            terminals.on, terminals.shares, self._directions, currents, strict=True
        ):
            for facet in np.flatnonzero(on):
                core = boundary.measures[facet] / len(places) / math.pi
                each = _half_line(points[:, None] - places @ boundary.facets[facet], way, core)
                total -= current * shares[facet] * each.mean(axis=1)
        return total

    def far_field(self, points: np.ndarray, centre: np.ndarray, core: float) -> np.ndarray:
        """Return the field [pattern, point, axis] of thin wires that go on to the body's centre."""
        middles = self._terminals.shares @ self._terminals.boundary.facets.mean(axis=1)
        each = []
        for middle, way in zip(middles, self._directions, strict=True):
            inward = (centre - middle) / (np.linalg.norm(centre - middle) or 1)
            inner = _half_line(points - middle, inward, core)
            inner -= _half_line(points - centre, inward, core)
            each.append(inner - _half_line(points - middle, way, core))
        return np.einsum("kpx,km->mpx", each, self.patterns)


def _depths(triangles: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the third coordinate of each triangle's plane, above a point of the first two."""
    normals = np.cross(*(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1))
    rises = ((triangles[:, 0, :2] - points) * normals[:, :2]).sum(axis=1) / normals[:, 2]
    return triangles[:, 0, 2] + rises


def _half_line(r: np.ndarray, way: np.ndarray, core: float) -> np.ndarray:
    """Return the field of a unit current from r = 0 to infinity. `core` is its squared radius."""
    around = np.cross(way, r)
    squares = np.maximum((around**2).sum(axis=-1), core)
    along = r @ way
    return around * ((1 + along / np.sqrt(squares + along**2)) / (4 * math.pi * squares))[..., None]
