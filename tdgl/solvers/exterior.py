"""Unknowns outside the mesh, which decide the first unknown's values on its boundary."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from firedrake import Function
from firedrake.petsc import PETSc
from scipy import sparse

from tdgl.solvers import vectors


class Outside(NamedTuple):
    """The unknowns outside the mesh.

    `trace` takes them to this rank's `rows`. The last rank has their `matrix`. `driven` has the
    values [row, contact] that each unit current adds there. Outside, those fields are orthogonal to
    all of the unknowns' own.
    """

    rows: np.ndarray
    trace: sparse.csr_array
    matrix: sparse.csr_array | None
    driven: np.ndarray


class Exterior:
    """Couples a system to unknowns outside the mesh, which add their matrix Z to (σ, χ).

    They live in the factors alone.

    So the residual lacks their term Z σ. It need not be worked out: with P the matrix without it,
    the corrected σ is (P + Z)⁻¹ (defect + P σ). With `currents`, that holds for σ less the part
    that they drive.
    """

    def __init__(self, unknown: Function, outside: Callable[[], Outside]) -> None:
        self._unknown, self._outside, self.currents = unknown, outside, np.zeros(0)

    def driven(self, currents: np.ndarray, size: int) -> np.ndarray:
        """Return the first unknown that has the contacts' boundary values, and is 0 inside."""
        values = np.zeros(size)
        if currents.any():
            values[self._outside().rows] = self._outside().driven @ currents
        return values

    def for_unknown(self, unknown: Function, mass_factor: float) -> "Exterior":
        return Exterior(unknown, self._outside)

    def load(self, time: float) -> np.ndarray:
        return np.zeros(0)

    def add_own_terms(self, defect: np.ndarray, values: np.ndarray, load: np.ndarray) -> None:
        pass

    def reduced(self, matrix: PETSc.Mat, mass_factor: float = 1) -> PETSc.Mat:
        """Return Tᵀ matrix T + Z. The outer unknowns come last, and the boundary gets unit rows."""
        (rows, trace, outer, _), comm = self._outside(), matrix.comm
        (first, end), total = matrix.getOwnershipRange(), matrix.getSize()[0]
        inner = np.ones(end - first)
        inner[rows] = 0

        def diagonal(values: np.ndarray, columns: int) -> sparse.csr_array:
            places = np.arange(end - first), np.arange(first, end)
            return sparse.csr_array((values, places), (end - first, columns))

        placing = sparse.csr_array(
            (np.ones(len(rows)), (rows, range(len(rows)))), (len(inner), len(rows))
        )
        own = diagonal(1 - inner, total + trace.shape[1])
        if outer is not None:
            empty = sparse.csr_array((outer.shape[0], total))
            own = sparse.vstack([own, sparse.hstack([empty, mass_factor * outer])])
        spreading = in_petsc(
            sparse.hstack([diagonal(inner, total), placing @ trace]), own.shape[0], comm
        )
        result = matrix.ptap(spreading)
        result.axpy(1, in_petsc(own, own.shape[0], comm))
        self._times_matrix, self._spread = vectors.product(matrix), vectors.product(spreading)
        self._gather = vectors.ArrayMap(spreading.multTranspose, *spreading.createVecs()[::-1])
        return result

    def solve(self, inverse: Callable[[np.ndarray], np.ndarray], load: np.ndarray) -> np.ndarray:
        values = vectors.read(self._unknown)[: len(load)] - self.driven(self.currents, len(load))
        return self._spread(inverse(self._gather(load + self._times_matrix(values)))) - values


def in_petsc(rows: sparse.sparray, own_columns: int, comm: PETSc.Comm) -> PETSc.Mat:
    """Return the matrix of each rank's rows."""
    rows = sparse.csr_array(rows)
    rows.eliminate_zeros()
    rows.sort_indices()
    csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
    sizes = (rows.shape[0], None), (own_columns, rows.shape[1])
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=comm)
