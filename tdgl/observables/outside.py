"""The field around a film or a body, from its currents by Biot and Savart's law."""

import numpy as np
from FIAT.quadrature_schemes import create_quadrature
from FIAT.reference_element import ufc_simplex
from scipy.spatial.distance import cdist

from tdgl.errors import InputError
from tdgl.inputs.evaluation import Points
from tdgl.meshes import lattice
from tdgl.meshes.neighbours import Neighbours, locate
from tdgl.meshes.simplices import longest_edges, signed_volumes
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.observables import fields
from tdgl.observables.probes import values_at
from tdgl.support.parallel import summed

# A cell is cut up while a point is nearer to its centre than this many times its longest edge.
NEAR = 1.3
MOST_CUTS = {2: 9, 3: 6}
PAIRS_AT_ONCE = 2**17


def field_at(problem: Problem, state: State, points: np.ndarray, applied: bool) -> np.ndarray:
    """[point, component], for points in space. A film lies at z = 0."""
    if problem.cell:
        raise InputError("a periodic cell has no field outside")
    if not problem.is_thin and not (problem.dimension == 3 and problem.has_free_holes):
        raise InputError(
            "the field outside needs surroundings 'film' or 'unscreened', or in 3D 'vacuum'"
        )
    dimension, layout, comm = problem.dimension, problem.layout, problem.mesh.comm
    H = np.zeros((len(points), 3))
    sites = Points(problem.mesh, points[:, :dimension])
    along = slice(2 if dimension == 2 else 0, None)
    H[:, along] = problem.applied_field.values(sites, [state.time])[0]

    # In the sample the integral is singular, and the solution has the answer.
    field = np.full((len(points), 3), np.nan)
    candidates = (points[:, 2] == 0) | (dimension == 3)
    if candidates.any() and problem.is_screened:
        field[candidates] = 0
        field[candidates, along] = values_at(state.sigma, points[candidates, :dimension])
    outside, field = np.isnan(field).any(axis=1), field - H

    degree = max(state.sigma.ufl_element().embedded_superdegree - 1, 1)
    current = layout.gather(problem.thickness.expression * fields.current(problem, state), degree)
    own = slice(comm.rank, None, comm.size)
    cells = _Cells(layout.corners[own], current[own], degree)
    with np.errstate(all="ignore"):
        field[outside] = summed(comm, cells.field(points[outside]))
    if not problem.is_screened:  # Its solution has the applied field alone.
        holders = np.where(candidates, locate(layout.corners, points[:, :2])[0], -1)
        inside = holders >= 0
        lift = np.outer(longest_edges(layout.corners[holders[inside]]) / 30, (0, 0, 1))
        near, far = (summed(comm, cells.field(points[inside] + k * lift)) for k in (1, 2))
        # The parts along the sheet jump across it, and their mean is 0.
        field[inside] = (2 * near - far) * (0, 0, 1)
    return field + H * applied


class _Cells:
    """Simplices with a polynomial current in each: [cell, node, component]."""

    def __init__(self, corners: np.ndarray, current: np.ndarray, degree: int) -> None:
        self._dimension = dimension = corners.shape[2]
        self._corners, self._current = (
            np.pad(a, ((0, 0), (0, 0), (0, 3 - dimension))) for a in (corners, current)
        )
        self._volumes = abs(signed_volumes(corners))
        rule = create_quadrature(ufc_simplex(dimension), degree + 2)
        self._places = np.column_stack([1 - rule.get_points().sum(axis=1), rule.get_points()])
        shares = rule.get_weights() / rule.get_weights().sum()
        self._weighted = shares[:, None] * lattice.basis_values(self._places, degree) / (4 * np.pi)
        self._children = lattice.nodes(dimension, 2)[lattice.subcells(dimension, 2)] / 2
        nodes = lattice.nodes(dimension, degree) / degree
        self._inherit = np.array([lattice.basis_values(nodes @ c, degree) for c in self._children])

    def field(self, points: np.ndarray) -> np.ndarray:
        total = np.zeros((len(points), 3))
        if not len(points) or not len(self._corners):
            return total
        corners, current, volumes = self._corners, self._current, self._volumes
        cell, point = Neighbours(points).within(corners.mean(axis=1), NEAR * longest_edges(corners))
        cell, point = cell[np.argsort(point)], np.sort(point)

        # Σ J × (x − y) / r³ is two products with the matrix of 1 / r³.
        centre = corners.mean(axis=(0, 1))
        y = (self._places @ corners).reshape(-1, 3) - centre
        J = (volumes[:, None, None] * (self._weighted @ current)).reshape(-1, 3)
        sources, count = np.hstack([J, np.cross(J, y)]), max(PAIRS_AT_ONCE // len(y), 4)
        for first in range(0, len(points), count):
            x = points[first : first + count] - centre
            squares = cdist(x, y, "sqeuclidean")
            near = slice(*np.searchsorted(point, [first, first + count]))
            squares.reshape(len(x), len(corners), -1)[point[near] - first, cell[near]] = np.inf
            sums = (1 / (squares * np.sqrt(squares))) @ sources
            total[first : first + count] = np.cross(sums[:, :3], x) - sums[:, 3:]

        for some in np.array_split(np.arange(len(cell)), len(cell) // 2000 + 1):
            i = cell[some]
            self._add_near(total, points, point[some], corners[i], current[i], volumes[i])
        return total

    def _add_near(
        self,
        total: np.ndarray,
        points: np.ndarray,
        point: np.ndarray,
        corners: np.ndarray,
        current: np.ndarray,
        volumes: np.ndarray,
    ) -> None:
        """For pairs of a point and a cell."""
        for cuts_left in reversed(range(MOST_CUTS[self._dimension])):
            if not len(point):
                return
            count = len(self._children)
            corners = (self._children @ corners[:, None]).reshape(-1, *corners.shape[1:])
            current = (self._inherit @ current[:, None]).reshape(-1, *current.shape[1:])
            point, volumes = np.repeat(point, count), np.repeat(volumes / count, count)
            distances = np.linalg.norm(points[point] - corners.mean(axis=1), axis=1)
            far = (distances > NEAR * longest_edges(corners)) | (not cuts_left)
            r = points[point[far], None] - self._places @ corners[far]
            parts = (
                np.cross(self._weighted @ current[far], r)
                / np.linalg.norm(r, axis=2)[..., None] ** 3
            )
            np.add.at(total, point[far], volumes[far, None] * parts.sum(axis=1))
            point, corners, current, volumes = (a[~far] for a in (point, corners, current, volumes))
