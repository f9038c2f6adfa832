"""A system whose matrix never changes: one factorization, and then one back-solve a step."""

import numpy as np

from tdgl.errors import SolverError
from tdgl.solvers import vectors
from tdgl.solvers.assembly import SystemMatrix, loads
from tdgl.solvers.inverses import MUMPS_CHOLESKY, PETSC_CHOLESKY, Inverse
from tdgl.solvers.system import LinearSystem
from tdgl.support.parallel import summed


class FactoredSolver:
    def __init__(self, system: LinearSystem) -> None:
        self.system, self._load, self._comm = system, loads(system), system.unknown.comm
        self.iterations, self.factorizations = 0, 1
        parameters = PETSC_CHOLESKY if self._comm.size == 1 else MUMPS_CHOLESKY
        self.inverse = Inverse(parameters, self._comm)
        self.inverse.set_matrix(SystemMatrix(system, "aij")())
        volumes = vectors.node_volumes(system.unknown.function_space())
        self._shares = volumes / summed(self._comm, volumes.sum())

    def solve(self, time: float) -> np.ndarray:
        self.iterations += 1
        solution = self.inverse(self._load.at(time))
        if not np.isfinite(mean := summed(self._comm, self._shares @ solution)):
            raise SolverError("its values are not finite")
        solution -= mean
        vectors.write(self.system.unknown, solution)
        return solution
