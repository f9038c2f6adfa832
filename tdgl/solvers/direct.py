"""The reference solver: assemble everything and factor it, at every step."""

import numpy as np
from firedrake import Constant

from tdgl.errors import SolverError
from tdgl.solvers import vectors
from tdgl.solvers.assembly import SystemMatrix, assembler
from tdgl.solvers.inverses import MUMPS_LU, Inverse
from tdgl.solvers.system import LinearSystem
from tdgl.support.parallel import summed


class DirectSolver:
    def __init__(self, system: LinearSystem, inverse: Inverse | None = None) -> None:
        self.system = system
        self.iterations = self.factorizations = 0
        self._weights = [Constant(0.0) for _ in system.load]
        residual = system.residual
        for weight, term in zip(self._weights, system.load, strict=True):
            residual -= weight * term.profile
        self._assemble_residual = assembler(residual)
        self._fixed = vectors.fixed_indices(system.unknown.function_space(), system.fixed)
        self._matrix = SystemMatrix(system, "aij")
        self._inverse = inverse or Inverse(MUMPS_LU, system.unknown.comm)

    def solve(self, time: float) -> np.ndarray:
        system = self.system
        for weight, term in zip(self._weights, system.load, strict=True):
            weight.assign(float(term.weight(time)))
        system.expose(vectors.read(system.unknown))
        defect = -system.tested(vectors.read(self._assemble_residual()))
        defect[self._fixed] = 0
        self._check_finite(defect)
        solution, matrix = vectors.read(system.unknown), self._matrix()
        if ties := system.ties:
            ties.add_own_terms(defect, solution, ties.load(time))
            self._inverse.set_matrix(ties.reduced(matrix))
            solution += ties.solve(self._inverse, defect)
        else:
            self._inverse.set_matrix(matrix)
            solution += self._inverse(defect)
        self._check_finite(solution)
        vectors.write(system.unknown, solution)
        self.iterations += 1
        self.factorizations += 1
        return solution

    def _check_finite(self, values: np.ndarray) -> None:
        if summed(self.system.unknown.comm, int(not np.isfinite(values).all())):
            raise SolverError("its values are not finite")
