"""Solves (K + iω M) x = f + iω g for many frequencies ω, in one subspace that they share."""

from typing import Any

import numpy as np

from tdgl.errors import SolverError
from tdgl.solvers.operators import Operator
from tdgl.support.parallel import summed

TOLERANCE, MOST_VECTORS, MOST_ROUNDS = 1e-7, 400, 3000


class Resolvent:
    """Galerkin's method in a real subspace that preconditioned residuals extend, as in Davidson's.

    The `stiffness` K and the `mass` M are symmetric, and `inverse` is a rough inverse of K.
    """

    def __init__(self, stiffness: Operator, mass: Operator, inverse: Operator, comm: Any) -> None:
        self._operators, self._inverse, self._comm = (stiffness, mass), inverse, comm
        self._count, self._vectors = 0, np.zeros((3, 0, 0))  # The basis, times K, and times M.
        self._small = np.zeros((2, MOST_VECTORS, MOST_VECTORS))

    def solve(self, frequency: float, load: np.ndarray) -> np.ndarray:
        """Return the complex solution for a complex load."""
        factors, size = np.array([1, 1j * frequency]), self._corrections(load)[1]
        if not self._vectors.size:
            self._vectors = np.zeros((3, 8, len(load)))
        for _ in range(MOST_ROUNDS):
            count = self._count
            basis, *images = self._vectors[:, :count]
            matrix = np.tensordot(factors, self._small[:, :count, :count], 1)
            weights = np.linalg.solve(matrix, summed(self._comm, _times(basis, load)))
            x = _times(basis.T, weights)
            residual = (
                load - _times(images[0].T, weights) - factors[1] * _times(images[1].T, weights)
            )
            corrections, error = self._corrections(residual)
            if error <= TOLERANCE * size:
                return x
            if count + 2 > MOST_VECTORS:
                self._count, corrections = 0, [x.real, x.imag, *corrections]
            if not any([self._extend(each) for each in corrections]):  # noqa: C419
                return x
        raise SolverError(f"the response at the frequency {frequency:g} did not converge")

    def _corrections(self, residual: np.ndarray) -> tuple[list[np.ndarray], float]:
        parts = [np.array(residual.real), np.array(residual.imag)]
        corrections = [self._inverse(part.copy()) for part in parts]
        return corrections, abs(summed(self._comm, np.vdot(parts, corrections))) ** 0.5

    def _extend(self, vector: np.ndarray) -> bool:
        """Add a vector to the basis, and return whether the basis did not hold it yet."""
        count, comm = self._count, self._comm
        basis, before = self._vectors[0, :count], summed(comm, vector @ vector)
        for _ in range(2):
            vector = vector - summed(comm, basis @ vector) @ basis
        if (square := summed(comm, vector @ vector)) <= 1e-20 * before:
            return False
        if count == self._vectors.shape[1]:
            self._vectors = np.concatenate([self._vectors, self._vectors], axis=1)
        vector, self._count = vector / square**0.5, count + 1
        self._vectors[:, count] = vector, *(each(vector) for each in self._operators)
        columns = summed(comm, self._vectors[1:, count] @ self._vectors[0, : count + 1].T)
        self._small[:, count, : count + 1] = self._small[:, : count + 1, count] = columns
        return True


def _times(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Multiply complex values by a real matrix, without making a complex copy of that."""
    pairs = np.ascontiguousarray(values, complex).view(float).reshape(-1, 2)
    return (matrix @ pairs) @ (1, 1j)
