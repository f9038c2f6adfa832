"""The boundary of a mesh of tetrahedra, as triangles."""

import numpy as np

from tdgl.meshes.boundary import OUTSIDE
from tdgl.meshes.neighbours import locate
from tdgl.meshes.ordering import Layout
from tdgl.meshes.simplices import outer_facets_and_cells, pieces_of


class BoundarySurface:
    """The boundary of a 3D mesh, with the names that a plane `Boundary` has. Every rank holds it.

    `facets` are [facet, corner, axis], and `vertices` numbers those corners. Each facet has its
    area among the `measures`, its outward unit normal, and its `piece` of the sample.
    """

    holes: tuple = ()  # Only a plane sample has holes with a rim.

    def __init__(self, layout: Layout) -> None:
        cells, points = layout.cells, layout.points
        self.vertices, owners = outer_facets_and_cells(cells)
        self.facets = points[self.vertices]
        areas = np.cross(*(self.facets[:, 1:] - self.facets[:, :1]).swapaxes(0, 1)) / 2
        self.measures = np.linalg.norm(areas, axis=1)
        outward = self.facets[:, 0] - points[cells[owners]].mean(axis=1)
        self.normals = areas * (np.sign((areas * outward).sum(axis=1)) / self.measures)[:, None]
        self.piece, self.hole = pieces_of(cells)[owners], np.full(len(owners), OUTSIDE)

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return which points lie on the boundary, and on which facets."""
        facets = locate(self.facets, points)[0]
        return np.flatnonzero(facets >= 0), facets[facets >= 0]
