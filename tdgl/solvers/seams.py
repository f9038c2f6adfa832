"""Unknowns that follow others, as those on a periodic cell's far sides follow the near ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from firedrake import Function, VectorFunctionSpace
from firedrake.functionspaceimpl import WithGeometry
from firedrake.petsc import PETSc
from scipy import sparse

from tdgl.meshes.arrays import entity_centres, node_positions
from tdgl.meshes.neighbours import Neighbours
from tdgl.solvers import matrices, vectors
from tdgl.support.parallel import stacked

Wrapping = Callable[[np.ndarray], np.ndarray]


class Seams:
    """The matrix T that fills in the unknowns that follow others.

    It serves a system as `Ties` do.
    """

    def __init__(
        self, space: WithGeometry, nodes: np.ndarray, leaders: np.ndarray, factors: np.ndarray
    ) -> None:
        """Make each of this rank's `nodes` a square factor times a leader, by its global number.

        A node that is named several times is the sum of those.
        """
        count, size, comm = space.dof_dset.size, space.block_size, space.comm
        first, followers = comm.scan(count) - count, np.unique(nodes)
        others, unit = np.setdiff1d(np.arange(count), followers), np.eye(size)

        def matrix(rows: np.ndarray, columns: np.ndarray, blocks: np.ndarray) -> PETSc.Mat:
            """Return a sparse matrix of whole blocks, so that a complex matrix stays one."""
            order = np.lexsort((columns, rows))
            parts = blocks[order], columns[order], rows[order].searchsorted(np.arange(count + 1))
            csr = sparse.bsr_array(parts, (count * size, space.dim())).tocsr()
            indices = (each.astype(PETSc.IntType) for each in (csr.indptr, csr.indices))
            return PETSc.Mat().createAIJ(
                2 * [(count * size, None)], csr=(*indices, csr.data), comm=comm
            )

        blocks = np.tile(unit, (len(others) + len(nodes), 1, 1))
        blocks[len(others) :] = factors
        self._T = matrix(np.append(others, nodes), np.append(first + others, leaders), blocks)
        own = np.arange(count)
        self._units = matrix(own, first + own, np.isin(own, followers)[:, None, None] * unit)
        self.followers = (size * followers[:, None] + np.arange(size)).ravel()
        self.spread = vectors.product(self._T)
        self.gather = vectors.ArrayMap(self._T.multTranspose, *self._T.createVecs())

    def for_unknown(self, unknown: Any, mass_factor: float) -> "Seams":
        return self

    def load(self, time: float) -> np.ndarray:
        return np.zeros(0)

    def add_own_terms(self, defect: np.ndarray, values: np.ndarray, load: np.ndarray) -> None:
        pass

    def reduced(self, matrix: PETSc.Mat, mass_factor: float = 1) -> PETSc.Mat:
        """Return Tᵀ matrix T, where the followers get rows of the identity."""
        result = matrix.ptap(self._T)
        result.axpy(1, self._units)
        return result

    def solve(self, inverse: Callable[[np.ndarray], np.ndarray], load: np.ndarray) -> np.ndarray:
        return self.spread(inverse(self.gather(load)))


def nodal_seams(space: WithGeometry, wrapped: Wrapping, twists: Wrapping | None = None) -> Seams:
    """Return the seams of a Lagrange field. Its points on the far sides are `wrapped` to near ones.

    `twists` gives the phase by which a complex field leads at such points.
    """
    rows = matrices.boundary_rows(space)
    points = node_positions(space)[rows]
    is_far = (wrapped(points) != points).any(axis=1)
    near = Neighbours(stacked(space.comm, points[~is_far]))
    numbers = stacked(space.comm, space.dof_dset.lgmap.block_indices[rows[~is_far]])
    factors = np.eye(space.block_size)
    if twists:
        angles = twists(points[is_far])[:, None, None]
        factors = np.cos(angles) * factors + np.sin(angles) * np.array([[0, -1], [1, 0]])
    return Seams(space, rows[is_far], numbers[near.nearest(wrapped(points[is_far]))], factors)


def moment_seams(space: WithGeometry, wrapped: Wrapping) -> Seams:
    """Return the seams of a field in H(curl) or H(div).

    The moments on an edge or a face are sums of those on its image, with factors that depend on how
    the element orients the two. They hold for all periodic fields, so random ones tell them.
    """
    mesh, rows, comm = space.mesh(), matrices.boundary_rows(space), space.comm
    centres = entity_centres(space)[rows]
    is_far = (wrapped(centres) != centres).any(axis=1)
    field = Function(VectorFunctionSpace(mesh, "CG", space.ufl_element().embedded_superdegree))
    periodic, random = (
        nodal_seams(field.function_space(), wrapped),
        np.random.default_rng(comm.rank),
    )
    entities = space.finat_element.entity_dofs()
    samples = []
    for _ in range(4 + max(len(entities[k][0]) for k in range(mesh.geometric_dimension))):
        vectors.write(field, periodic.spread(random.normal(size=field.dat.data_ro.size)))
        samples.append(Function(space).interpolate(field).dat.data_ro[rows])
    moments, numbers = np.column_stack(samples), space.dof_dset.lgmap.block_indices[rows]
    # An entity's moments are numbered in a row, on one rank.
    near = [stacked(comm, each[~is_far]) for each in (centres, moments, numbers)]
    starts = np.flatnonzero(np.diff(near[0], axis=0, prepend=np.inf).any(axis=1))
    images = Neighbours(near[0][starts]).nearest(wrapped(centres[is_far]))
    counts, parts = np.diff(starts, append=len(near[0]))[images], [np.zeros((3, 0))]
    for count in np.unique(counts):
        theirs = starts[images[counts == count], None] + np.arange(count)
        factors = moments[is_far][counts == count, None] @ np.linalg.pinv(near[1][theirs])
        each = np.repeat(rows[is_far][counts == count], count), near[2][theirs], factors
        parts.append(np.array([*map(np.ravel, each)])[:, abs(factors).ravel() > 1e-9])
    nodes, leaders, factors = np.hstack(parts)
    return Seams(space, nodes.astype(int), leaders.astype(int), factors[:, None, None])
