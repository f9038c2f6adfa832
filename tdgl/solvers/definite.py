"""Inverses of positive definite matrices, by the factors of `cholesky.py` where those serve."""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from tdgl.solvers.cholesky import MOST_RANKS, Cholesky, NotPositiveDefinite
from tdgl.solvers.inverses import MUMPS_CHOLESKY, Inverse
from tdgl.solvers.system import Entries
from tdgl.support.parallel import summed

# Nested dissection takes longer than minimum degree, and repays that on more nodes than this.
LEAST_DISSECTED, LEAST_DISSECTED_IF_RENEWED = {2: 200_000, 3: 0}, 40_000
# Over the square of a sample's size, a mass that gives a potential's constant an equation.
SMALL_MASS = 1e-8
# Shares by which the diagonal of a preconditioner is raised, until it is positive definite.
RAISES = 0, *np.geomspace(1e-4, 100, 7)


def definite_inverse(comm: Any, dimension: int) -> Inverse:
    """Return the exact inverse that is fastest for a symmetric positive definite matrix."""
    return (
        CholeskyInverse(comm, dimension)
        if comm.size <= MOST_RANKS
        else Inverse(MUMPS_CHOLESKY, comm)
    )


def _ordering(nodes: int, dimension: int, is_renewed: bool = False) -> str:
    if nodes < (LEAST_DISSECTED_IF_RENEWED if is_renewed else LEAST_DISSECTED[dimension]):
        return "amd"
    return "metisnd" if PETSc.Sys.hasExternalPackage("metis") else "amd" if dimension == 2 else "nd"


def factors_of(matrix: Entries, comm: Any, is_single: bool = False, dimension: int = 2) -> Cholesky:
    """Return a factorization that is prepared for the pattern of a matrix."""
    rows, columns, values, nodes = matrix
    ordering = _ordering(nodes, dimension, is_renewed=is_single and dimension == 2)
    return Cholesky(rows, columns, nodes, comm, values.shape[1], is_single, ordering)


class CholeskyInverse(Inverse):
    """The exact inverse of a PETSc matrix. MUMPS takes over if that is not positive definite."""

    def __init__(self, comm: Any, dimension: int) -> None:
        super().__init__(MUMPS_CHOLESKY, comm)
        self.factors: Any = None
        self._dimension, self._is_own, self._pattern = dimension, False, (np.zeros(0), np.zeros(0))

    def set_matrix(self, matrix: PETSc.Mat, preconditioner: Any = None) -> None:
        if not self.set_definite(matrix):
            super().set_matrix(matrix)

    def set_definite(self, matrix: PETSc.Mat) -> bool:
        PETSc.garbage_cleanup(matrix.comm)
        *pattern, values = matrix.getValuesCSR()
        if summed(self._comm, int(not all(map(np.array_equal, pattern, self._pattern)))):
            self._analyze(*pattern, *matrix.getOwnershipRange())
        try:
            self.factors.factor(values[self._is_kept] * self._counts)
            self._is_own = True
        except NotPositiveDefinite:
            self._is_own = False
        return self._is_own

    def _analyze(self, starts: np.ndarray, columns: np.ndarray, first: int, end: int) -> None:
        """Keep one half of the matrix: that by which the ranks share fewer nodes."""
        self._pattern, self.factors = (starts, columns), None
        rows = np.repeat(np.arange(first, end, dtype=columns.dtype), np.diff(starts))
        shared = [len(np.unique(columns[beyond])) for beyond in (columns < first, columns >= end)]
        lower, upper = summed(self._comm, np.array(shared))
        self._is_kept = columns <= rows if lower < upper else columns >= rows
        rows, columns = rows[self._is_kept], columns[self._is_kept]
        self._counts = np.where(rows == columns, 1, 2).astype(np.int8)
        ordering = _ordering(end - first, self._dimension)
        self.factors = Cholesky(rows, columns, end - first, self._comm, ordering=ordering)

    def __call__(self, right_hand_side: np.ndarray) -> np.ndarray:
        if not self._is_own:
            return super().__call__(right_hand_side)
        self.solves += 1
        return self.factors(right_hand_side)


class RoughInverse:
    """The inverse of a plane matrix's symmetric part, in single precision: a preconditioner."""

    def __init__(self, comm: Any) -> None:
        self._comm, self.solves = comm, 0
        self.factors: Any = None

    def set_matrix(self, matrix: Entries) -> None:
        """Factor a matrix, whose entries must lie where those of any earlier one did."""
        self.factors = self.factors or factors_of(matrix, self._comm, is_single=True)
        for raised in RAISES:
            try:
                return self.factors.factor(matrix.values, raised)
            except NotPositiveDefinite:
                if raised == RAISES[-1]:
                    raise
        return None

    def __call__(self, right_hand_side: np.ndarray) -> np.ndarray:
        self.solves += 1
        return self.factors(right_hand_side)
