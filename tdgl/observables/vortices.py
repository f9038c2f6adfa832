"""Vortices, found where the phase of ψ winds around a triangle."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from firedrake import Function
from scipy import sparse
from scipy.sparse import csgraph

from tdgl.discretization.basis import CovariantBasis, PlainBasis
from tdgl.kernels.native import Routines
from tdgl.meshes import lattice
from tdgl.meshes.arrays import cell_corners, node_positions
from tdgl.meshes.neighbours import Neighbours
from tdgl.meshes.simplices import longest_edges, signed_volumes
from tdgl.meshes.splitting import edges_of
from tdgl.model.problem import Problem
from tdgl.observables.lines import Crossings, joined
from tdgl.support.parallel import largest, stacked, summed
from tdgl.surroundings.interface import Surroundings

# Of the largest |ψ|. The density is 2% of its largest value there.
CORE_LEVEL = 0.14
# Points are put in order along this direction, in which no two of them are level.
OBLIQUE = 1, np.e, np.pi
OUTWARD_FACES = [(1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1)]

_native = Routines(__file__)


class PhaseWinding:
    """Finds vortices on the small simplices between ψ's nodes, where ψ is taken as linear.

    In the covariant basis, phase differences are taken less the integral of κA along their edge.
    """

    def __init__(self, psi: Function, basis: PlainBasis | None = None, zeros: Any = ()) -> None:
        """`zeros` are nodes at which ψ has no phase, such as those of a normal contact."""
        self._basis = basis if isinstance(basis, CovariantBasis) else None
        mesh = psi.function_space().mesh()
        self._comm = mesh.comm
        degree = psi.ufl_element().embedded_superdegree
        self._psi, space = psi, psi.function_space()
        self._points = node_positions(space)
        self._global_numbers = space.dof_dset.lgmap.block_indices

        cells = _small_simplices(space, degree)
        cells = cells[~np.isin(cells, zeros).any(axis=1)]
        flipped = signed_volumes(self._points[cells]) < 0
        cells[flipped, :2] = cells[flipped, 1::-1]
        self._cells = cells
        self._nodal: np.ndarray | None = None
        self._surroundings: Surroundings | None = None

    @classmethod
    def of(cls, problem: Problem, psi: Function, basis: PlainBasis) -> "PhaseWinding":
        winding = cls(psi, basis, problem.terminals.normal_nodes(psi.function_space()))
        winding._surroundings = problem.environment
        return winding

    def _values(self) -> np.ndarray:
        if self._basis and self._basis.gauges:
            self._potential = self._basis.nodal_potential()
            if (
                self._surroundings
            ):  # Or both sides of a seam might count a vortex on it, or neither.
                nodes = self._points, self._psi.dof_dset.size
                self._potential = self._surroundings.single_valued(self._potential, *nodes)
            self._wave_numbers = np.ascontiguousarray(self._basis.gauges.kappa * self._potential)
        if self._nodal is None or self._comm.size > 1:  # Only a halo needs to be read again.
            self._nodal = self._psi.dat.data_ro_with_halos.view(complex).reshape(-1)
        return self._nodal

    def _links(self, start: np.ndarray, end: np.ndarray) -> Any:
        """Return κ ∫ A · dl between nodes by the trapezoidal rule, which is exactly odd."""
        if not self._basis:
            return 0
        pairs = zip(self._wave_numbers.T, self._points.T, strict=True)
        return sum((k[start] + k[end]) * (x[end] - x[start]) for k, x in pairs) / 2

    def count(self) -> int:
        """Count vortices and antivortices by each core's net winding, or in 3D count lines."""
        if self._points.shape[1] == 3:
            return len(self.lines())
        values = self._values()
        triangles, charges = self._singularities(values)
        up = summed(self._comm, np.count_nonzero(charges > 0))
        down = summed(self._comm, len(charges)) - up
        if not (up and down):
            return int(up + down)
        net = np.bincount(self._cores(values, triangles), stacked(self._comm, charges))
        return int(abs(net).sum())

    def _singularities(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the triangles around which the phase winds, and their charges."""
        corners, quadrants, found, charges = self._search
        if self._basis:
            nodal = np.angle(values), self._wave_numbers, self._points
            count = _native.with_covariant_winding(*nodal, corners, found, charges)
        else:
            count = _native.sign_changes(values, corners, quadrants, found)
            count = _native.with_winding(values, corners, found, count, charges)
        return self._cells[found[:count]], charges[:count].copy()

    def _cores(self, values: np.ndarray, triangles: np.ndarray) -> np.ndarray:
        """Number the core of each rank's triangles, in turn: a connected region of small |ψ|.

        In a core of several quanta |ψ| is below the mesh's error, and its phase winds both ways.
        """
        moduli, (i, j) = abs(values), self._edges
        is_small = moduli < CORE_LEVEL * largest(self._comm, moduli.max(initial=0))
        within = is_small[i] & is_small[j]
        links = np.vstack(
            [np.column_stack([i[within], j[within]]), triangles[:, :2], triangles[:, 1:]]
        )
        links, members = (stacked(self._comm, self._names[n]) for n in (links, triangles[:, 0]))
        graph = sparse.coo_array((np.ones(len(links)), links.T), 2 * (links.max(initial=0) + 1,))
        return csgraph.connected_components(graph, directed=False)[1][members]

    @cached_property
    def _names(self) -> np.ndarray:
        """A number for each node that all ranks share, and so do both sides of a seam."""
        numbers, surroundings = self._global_numbers, self._surroundings
        names = surroundings.node_names(self._points, numbers) if surroundings else numbers
        return np.unique(stacked(self._comm, names)).searchsorted(names)

    @cached_property
    def _search(self) -> tuple[np.ndarray, ...]:
        """The simplices' corners, and the arrays that a search of them fills."""
        found, charges = np.empty((2, len(self._cells)), np.intc)
        corners = np.ascontiguousarray(self._cells, np.intc)
        return corners, np.empty(len(self._points), np.uint8), found, charges

    @cached_property
    def _edges(self) -> np.ndarray:
        """The two ends of each edge."""
        return np.ascontiguousarray(edges_of(self._cells)[0].T)

    def points(self) -> pd.DataFrame:
        """Return a table of each vortex's x, y and charge, in 2D."""
        values = self._values()
        triangles, charges = self._singularities(values)
        rows = stacked(self._comm, np.column_stack([self._zeros(values, triangles), charges]))
        order = np.lexsort(rows.round(9).T[::-1])
        rows, cores = rows[order], self._cores(values, triangles)[order] if len(rows) else order
        is_kept = np.ones(len(rows), bool)
        for core in np.intersect1d(cores[rows[:, 2] > 0], cores[rows[:, 2] < 0]):
            is_kept[cores == core] = _unpaired(rows[cores == core])
        rows = rows[is_kept]
        return pd.DataFrame(rows, columns=["x", "y", "charge"]).astype({"charge": int})

    def lines(self) -> list[np.ndarray]:
        """Return the points of each vortex line in 3D, in the direction of its flux.

        A line that crosses a seam goes on beyond it.
        """
        values, (corners, _, found, _) = self._values(), self._search
        windings = np.empty((len(corners), 4), np.int8)
        k = self._wave_numbers if self._basis else np.zeros_like(self._points)
        count = _native.crossed_tetrahedra(
            np.angle(values), k, self._points, corners, found, windings
        )
        faces = self._cells[found[:count]][:, OUTWARD_FACES].reshape(-1, 3)
        # Both tetrahedra of a face must take its corners in one order, to find the same zero.
        order = np.argsort(self._points[faces] @ OBLIQUE, axis=1)
        faces, turns = np.take_along_axis(faces, order, axis=1), windings[:count].ravel()
        # A line enters a tetrahedron by one face and leaves by another.
        entries, exits = (
            self._crossings(values, np.repeat(faces, np.maximum(sign * turns, 0), axis=0))
            for sign in (-1, 1)
        )
        return joined(entries, exits)

    def _crossings(self, values: np.ndarray, faces: np.ndarray) -> Crossings:
        corners, z = self._points[faces], self._in_one_gauge(values, faces)
        shapes = _roundness(np.stack([z.real, z.imag, 0 * z.real], axis=2)) / _roundness(corners)
        parts = self._face_names(faces), self._zeros(values, faces), longest_edges(corners), shapes
        return Crossings(*(stacked(self._comm, each) for each in parts))

    def _face_names(self, faces: np.ndarray) -> np.ndarray:
        """Return a row for each face that all ranks share, and so do both sides of a seam."""
        names, surroundings = np.sort(self._global_numbers[faces], axis=1), self._surroundings
        if surroundings and not surroundings.has_boundary:
            return surroundings.node_names(self._points[faces].mean(axis=1), names)[:, None]
        return names

    def _in_one_gauge(self, values: np.ndarray, triangles: np.ndarray) -> np.ndarray:
        return values[triangles] * np.exp(-1j * self._links(triangles[:, :1], triangles))

    def _zeros(self, values: np.ndarray, triangles: np.ndarray) -> np.ndarray:
        z = self._in_one_gauge(values, triangles)
        weights = abs((np.roll(z, -1, axis=1).conj() * np.roll(z, -2, axis=1)).imag)
        weights[weights.sum(axis=1) == 0] = 1
        weights /= weights.sum(axis=1, keepdims=True)
        return np.einsum("tc,tcx->tx", weights, self._points[triangles])


def _small_simplices(space: Any, degree: int) -> np.ndarray:
    """Return the nodes of the simplices into which a Lagrange space's nodes cut each cell."""
    dimension, nodes = space.mesh().geometric_dimension, space.cell_node_map().values
    nodes = nodes[:, np.argsort(lattice.node_numbers(lattice.element_nodes(space), degree))]
    if dimension == 3:  # The cuts depend on the order of the corners, and that on the ranks.
        ranks = (cell_corners(space.mesh()) @ OBLIQUE).argsort(axis=1).argsort(axis=1)
        for order in np.unique(ranks, axis=0):
            own = (ranks == order).all(axis=1)
            nodes[own] = nodes[own][
                :, lattice.node_numbers(lattice.nodes(3, degree)[:, order], degree)
            ]
    return nodes[:, lattice.subcells(dimension, degree)].reshape(-1, dimension + 1)


def _unpaired(rows: np.ndarray) -> np.ndarray:
    """Mark the rows (x, y, charge) that remain when near pairs of opposite charge cancel."""
    is_left = np.ones(len(rows), bool)
    while True:
        up, down = (np.flatnonzero(is_left & (sign * rows[:, 2] > 0)) for sign in (1, -1))
        if not (len(up) and len(down)):
            return is_left
        partners, firsts = np.unique(Neighbours(rows[up, :2]).nearest(rows[down, :2]), True)
        is_left[up[partners]] = is_left[down[firsts]] = False


def _roundness(triangles: np.ndarray) -> np.ndarray:
    """Return the area over the sum of the squared sides, for triangles in space."""
    sides = triangles - np.roll(triangles, 1, axis=1)
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    return areas / ((sides**2).sum(axis=(1, 2)) + 1e-300)
