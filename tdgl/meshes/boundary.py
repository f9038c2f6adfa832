"""The boundary of a plane mesh as closed loops, and the holes that they enclose."""

from functools import cached_property

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from tdgl.errors import InputError
from tdgl.meshes import arcs
from tdgl.meshes.neighbours import locate
from tdgl.meshes.ordering import Layout
from tdgl.meshes.outlines import triangles
from tdgl.meshes.simplices import signed_volumes

OUTSIDE = -1


class Boundary:
    """The boundary of a plane mesh, as closed loops of edges. Every rank holds all of it.

    `edges` are [edge, end, axis]. They run loop after loop, with the sample on their left. Each has
    its `loop`, its `piece` of the sample, and on its right its `hole` or OUTSIDE. `holes` are
    polygons, less any pieces that lie in them.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        cells, points = layout.cells.copy(), layout.points
        flipped = signed_volumes(layout.corners) < 0
        cells[flipped] = cells[flipped, ::-1]
        starts, ends = cells.ravel(), np.roll(cells, -1, axis=1).ravel()
        links = sparse.csr_array((np.ones(len(starts)), (starts, ends)), 2 * (len(points),))
        starts, ends = ((links - links.T) > 0).nonzero()
        for pinch in starts[1:][np.diff(starts) == 0]:
            raise InputError(f"the boundary touches itself at {points[pinch].round(6).tolist()}")

        loops = _loops(dict(zip(starts.tolist(), ends.tolist(), strict=True)))
        self.edges = np.vstack([points[np.column_stack([v, np.roll(v, -1)])] for v in loops])
        self.lengths = np.linalg.norm(self.edges[:, 1] - self.edges[:, 0], axis=1)
        self.loop = np.repeat(np.arange(len(loops)), [len(loop) for loop in loops])
        self.piece = csgraph.connected_components(links)[1][np.concatenate(loops)]

        self._rings = rings = [shapely.LinearRing(points[loop]) for loop in loops]
        inner = [i for i, ring in enumerate(rings) if not ring.is_ccw]
        filled = np.array([shapely.Polygon(rings[i]) for i in inner], object)
        hole = np.full(len(loops), OUTSIDE)
        hole[inner] = range(len(inner))
        for i in np.flatnonzero(hole == OUTSIDE):
            if len(around := np.flatnonzero(shapely.contains_xy(filled, *points[loops[i][0]]))):
                hole[i] = around[np.argmin(shapely.area(filled[around]))]
        self.hole = hole[self.loop]
        self.holes = [
            shapely.Polygon(rings[i], [rings[j] for j in np.flatnonzero(hole == k) if j != i])
            for k, i in enumerate(inner)
        ]
        self.on_rims = np.isin(self.loop, inner)
        self.rims = [self.edges[self.loop == i] for i in inner]
        _, weights, holes = self._bulges()
        polygons = np.array([polygon.area for polygon in self.holes])
        self.hole_areas = polygons + np.bincount(holes, weights, len(polygons))

    # The names that the boundary of a 3D mesh has too.

    facets = property(lambda self: self.edges)
    measures = property(lambda self: self.lengths)

    @cached_property
    def vertices(self) -> np.ndarray:
        return np.column_stack([np.arange(len(self.edges)), self.following])

    @cached_property
    def normals(self) -> np.ndarray:
        return (self.edges[:, 1] - self.edges[:, 0]) @ [[0, -1], [1, 0]] / self.lengths[:, None]

    def along(self, shares: np.ndarray) -> np.ndarray:
        """Return the points [edge, point, axis] at these shares of each edge, curved or not."""
        start, end = self.edges[:, :1], self.edges[:, 1:]
        flat, nodes = start + shares[:, None] * (end - start), self._layout.nodes
        return flat if nodes is None else arcs.from_flat(nodes, flat)

    def _bulges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a rule for what curved edges add to the holes: points, signed weights, holes."""
        on = (self.hole != OUTSIDE) & (self._layout.nodes is not None)
        if not on.any():
            return np.zeros((0, 2)), np.zeros(0), np.zeros(0, int)
        (s, weights), polynomials = np.polynomial.legendre.leggauss(8), np.polynomial.legendre
        values = polynomials.legvander(s, 7)
        slopes = polynomials.legvander(s, 6) @ polynomials.legder(np.linalg.inv(values))
        start, end = self.edges[on, :1], self.edges[on, 1:]
        curves, chords = self.along((s + 1) / 2)[on], start + (s[:, None] + 1) / 2 * (end - start)
        middles, gaps = (curves + chords) / 2, curves - chords
        tangents = slopes @ middles
        areas = weights * (tangents[..., 0] * gaps[..., 1] - tangents[..., 1] * gaps[..., 0])
        return middles.reshape(-1, 2), areas.ravel(), np.repeat(self.hole[on], len(s))

    @cached_property
    def sample(self) -> shapely.Geometry:
        """The sample as a polygon, in which a curved edge has many short ones."""
        if self._layout.nodes is None:
            return shapely.build_area(shapely.MultiLineString(self._rings))
        points = self.along(np.arange(128) / 128)
        loops = (points[self.loop == i].reshape(-1, 2) for i in range(len(self._rings)))
        return shapely.build_area(shapely.MultiLineString([*map(shapely.LinearRing, loops)]))

    @cached_property
    def hole_centres(self) -> np.ndarray:
        """Return the point of each hole that lies furthest from the sample."""
        radii = shapely.maximum_inscribed_circle(np.array(self.holes, object))
        return shapely.get_coordinates(radii)[::2]

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return which points lie on the boundary, on which edges, and how far along those."""
        edges, weights = locate(self.edges, points)
        found = np.flatnonzero(edges >= 0)
        return found, edges[found], weights[found, 1]

    @cached_property
    def following(self) -> np.ndarray:
        """The number of the edge that comes after each edge in its loop."""
        is_last = np.diff(self.loop, append=-1) != 0
        return np.where(is_last, self.loop.searchsorted(self.loop), np.arange(len(self.loop)) + 1)

    def before(self, amounts: np.ndarray) -> np.ndarray:
        """Sum amounts [..., edge] over the earlier edges of each edge's loop."""
        sums = np.cumsum(amounts, axis=-1) - amounts
        return sums - sums[..., np.searchsorted(self.loop, self.loop)]

    def hole_quadrature(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return points in the holes, their weights and their holes: `count` for each edge."""
        rules = [self._bulges()]
        for number, polygon in enumerate(self.holes):
            spacing = self.lengths[self.hole == number].mean() / count
            for corners in triangles(polygon):
                points, weights = _collapsed_rule(corners, spacing)
                rules.append((points, weights, np.full(len(weights), number)))
        return tuple(map(np.concatenate, zip(*rules, strict=True)))  # type: ignore[return-value]


def _loops(following: dict[int, int]) -> list[list[int]]:
    loops = []
    for start in list(following):
        loop, vertex = [], start
        while vertex in following:
            loop.append(vertex)
            vertex = following.pop(vertex)
        loops += [loop] if loop else []
    return loops


def _collapsed_rule(corners: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a triangle's Gauss points on rays from its sharpest corner, so a sliver gets few."""
    opposite = np.linalg.norm(np.roll(corners, 1, axis=0) - np.roll(corners, 2, axis=0), axis=1)
    tip, a, b = np.roll(corners, -np.argmin(opposite), axis=0)
    counts = (min(3 + int(length / spacing), 200) for length in (opposite.max(), opposite.min()))
    (r, r_weights), (s, s_weights) = (np.polynomial.legendre.leggauss(n) for n in counts)
    r, s = (r + 1) / 2, (s + 1) / 2
    points = tip + r[:, None, None] * (a - tip + np.outer(s, b - a))
    weights = np.outer(r * r_weights, s_weights) * abs(signed_volumes(corners[None])) / 2
    return points.reshape(-1, 2), weights.ravel()
