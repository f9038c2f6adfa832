"""A periodic cell or box, whose opposite sides are one seam. It needs no Firedrake."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from tdgl.errors import InputError
from tdgl.meshes import grids, splitting
from tdgl.meshes.neighbours import Neighbours
from tdgl.meshes.provenance import provenance
from tdgl.meshes.simplices import outer_facets, signed_volumes
from tdgl.meshes.splitting import Arrays

# As a share of a side.
ROUNDING = 1e-8


class Parallelogram(NamedTuple):
    """The cell of a lattice, or in 3D a box. `vectors` has its sides as rows.

    It repeats along all of them, or along all but the last if it `has_surfaces`.
    """

    origin: np.ndarray
    vectors: np.ndarray
    has_surfaces: bool = False

    @classmethod
    def of(cls, points: np.ndarray, cells: np.ndarray) -> "Parallelogram":
        """Return the parallelogram or the box that a mesh fills, or refuse the mesh."""
        if points.shape[1] == 3:
            box = cls(points.min(axis=0), np.diag(np.ptp(points, axis=0)))
            if math.isclose(box.area, abs(signed_volumes(points[cells])).sum(), rel_tol=1e-7):
                return box
            raise InputError(
                "in 3D flux_quanta is for a box without holes; see tdgl.meshes.periodic_box"
            )
        slack = ROUNDING * np.ptp(points, axis=0).max()
        corners = shapely.get_coordinates(shapely.MultiPoint(points).convex_hull)[:-1]
        ring = np.roll(corners, -np.argmin(corners @ (1, math.pi)), axis=0)
        corners = shapely.get_coordinates(shapely.LineString([*ring, ring[0]]).simplify(slack))
        if len(corners) == 5 and abs((1, -1, 1, -1) @ corners[:4]).max() <= slack:
            found = cls(corners[0], corners[[3, 1]] - corners[0])
            if math.isclose(found.area, abs(signed_volumes(points[cells])).sum(), rel_tol=1e-7):
                return found
        raise InputError(
            "flux_quanta is for a periodic cell, which is a parallelogram without holes; see "
            "tdgl.meshes.periodic"
        )

    @property
    def area(self) -> float:
        """Its area, or in 3D its volume."""
        return abs(float(np.linalg.det(self.vectors)))

    @property
    def centre(self) -> np.ndarray:
        return self.origin + self.vectors.sum(axis=0) / 2

    @property
    def periods(self) -> np.ndarray:
        """The vectors along which it repeats."""
        return self.vectors[: len(self.vectors) - self.has_surfaces]

    def shares(self, points: np.ndarray) -> np.ndarray:
        """Return the points' coordinates along the periods, from 0 to 1."""
        return ((points - self.origin) @ np.linalg.inv(self.vectors))[..., : len(self.periods)]

    def wraps(self, points: np.ndarray) -> np.ndarray:
        """Return 1 for each period that takes a point from a far side to a near one, else 0."""
        return (self.shares(points) > 1 - ROUNDING).astype(int)

    def wrapped(self, points: np.ndarray) -> np.ndarray:
        """Return the points, with those on the far sides moved to the near ones."""
        return points - self.wraps(points) @ self.periods

    def is_on_seam(self, points: np.ndarray) -> np.ndarray:
        return (abs(self.shares(points) - 0.5) > 0.5 - ROUNDING).any(axis=1)

    def is_on_surface(self, points: np.ndarray) -> np.ndarray:
        shares = ((points - self.origin) @ np.linalg.inv(self.vectors))[:, -1]
        return self.has_surfaces & (abs(shares - 0.5) > 0.5 - ROUNDING)

    def distance_to_seams(self, point: np.ndarray) -> float:
        widths = 1 / np.linalg.norm(np.linalg.inv(self.vectors), axis=0)[: len(self.periods)]
        return float((widths * (0.5 - abs(self.shares(np.asarray(point)) - 0.5))).min())

    def lacking(self, points: np.ndarray) -> np.ndarray:
        """Return the points' images on the opposite sides, where those are not among the points."""
        shares = self.shares(points := points[self.is_on_seam(points)])
        steps = np.where(abs(shares - 0.5) > 0.5 - ROUNDING, np.sign(0.5 - shares), 0)
        images = points + steps @ self.periods
        return images[_distances(points, images) > ROUNDING * abs(self.vectors).max()]


def outline_of(mesh: Any) -> Parallelogram:
    """Return the parallelogram of a periodic cell's mesh, or refuse a mesh that is no such cell."""
    from tdgl.meshes.ordering import Layout

    def checked() -> Parallelogram:
        layout, has_surfaces = (
            Layout(mesh),
            provenance(mesh).periods == 2 < mesh.geometric_dimension,
        )
        outline = Parallelogram.of(layout.points, layout.cells)._replace(has_surfaces=has_surfaces)
        for point in outline.lacking(layout.points):
            raise InputError(
                "the opposite sides of a periodic cell need the same vertices, and this mesh has "
                f"none at {point.round(6).tolist()}; see tdgl.meshes.periodic"
            )
        for point in outline.lacking(layout.points[outer_facets(layout.cells)].mean(axis=1)):
            raise InputError(
                "the opposite sides of a periodic box need the same triangles, and this mesh has "
                f"none around {point.round(6).tolist()}; see tdgl.meshes.periodic_box"
            )
        return outline

    return provenance(mesh).cached("outline", checked)


def _distances(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[Neighbours(points).nearest(others)] - others, axis=1)


def grid(vectors: np.ndarray, size: float) -> Arrays:
    """Return a grid of small boxes or parallelograms, the latter cut along the shorter diagonal."""
    counts = [max(math.ceil(length / size - 1e-9), 2) for length in np.linalg.norm(vectors, axis=1)]
    shares, cells = grids.grid([1] * len(counts), counts)
    if vectors[0] @ vectors[1] > 0:
        shares[:, 0] = 1 - shares[:, 0]
    return shares @ vectors, cells


def matched(points: np.ndarray, cells: np.ndarray) -> Arrays:
    """Return the mesh refined so that each vertex of a side lies on the opposite side too."""
    for image in Parallelogram.of(points, cells).lacking(points):
        edges = outer_facets(cells)
        first, second = (np.linalg.norm(points[ends] - image, axis=1) for ends in edges.T)
        detours = (first + second) / np.linalg.norm(np.subtract(*points[edges.T]), axis=1)
        points, cells = splitting.split(points, cells, edges[[detours.argmin()]], image[None])
    return points, cells
