"""A system whose matrix never changes: one factorization, and then one back-solve a step."""

import math
from collections.abc import Callable

import numpy as np

from tdgl.errors import SolverError
from tdgl.solvers import vectors
from tdgl.solvers.assembly import SystemEntries, SystemMatrix, loads, residual_of
from tdgl.solvers.cholesky import MOST_RANKS
from tdgl.solvers.definite import factors_of
from tdgl.solvers.inverses import MUMPS_CHOLESKY, Inverse
from tdgl.solvers.system import LinearSystem
from tdgl.support.parallel import summed


class FactoredSolver:
    def __init__(self, system: LinearSystem) -> None:
        self.system, self._load, self._comm = system, loads(system), system.unknown.comm
        self.iterations, self.factorizations = 0, 1
        space, residual = system.unknown.function_space(), residual_of(system)
        self.inverse: Callable[[np.ndarray], np.ndarray]
        if residual.has_cell_matrices and self._comm.size <= MOST_RANKS:
            entries, dimension = SystemEntries(system)(), space.mesh().geometric_dimension
            self.inverse = factors_of(entries, self._comm, dimension=dimension)
            self.inverse.factor(entries.values)
        else:
            self.inverse = Inverse(MUMPS_CHOLESKY, self._comm)
            self.inverse.set_matrix(SystemMatrix(system, "aij")())
        volumes = vectors.node_volumes(space)
        self._shares = volumes / summed(self._comm, volumes.sum())

    def solve(self, time: float) -> np.ndarray:
        self.iterations += 1
        solution = self.inverse(self._load.at(time))
        if not math.isfinite(mean := summed(self._comm, self._shares @ solution)):
            raise SolverError("its values are not finite")
        solution -= mean
        self.system.coefficients.write(solution)
        return solution
