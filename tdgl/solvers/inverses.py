"""PETSc's ways to apply the inverse of one matrix, and the options that choose among them."""

import itertools
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from tdgl.errors import SolverError
from tdgl.solvers.operators import cause_of
from tdgl.solvers.vectors import ArrayMap

Parameters = dict[str, Any]

_MUMPS = {"ksp_type": "preonly", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 100}
MUMPS_SHORT_OF_WORKSPACE = (-8, -9, -11, -14, -17, -20)
MOST_MUMPS_WORKSPACE = 5000  # In percent of its estimate.
MUMPS_LU = _MUMPS | {"pc_type": "lu"}
MUMPS_CHOLESKY = _MUMPS | {"pc_type": "cholesky"}
CHOLMOD = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "cholmod"}
# In 2D factors have small dense blocks, and PETSc's plain loops beat calls of BLAS threefold.
PETSC_CHOLESKY = {
    "ksp_type": "preonly",
    "pc_type": "cholesky",
    "pc_factor_mat_ordering_type": "amd",
}
PETSC_LU = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_ordering_type": "amd"}
COMPLEX_LU = {
    "ksp_type": "preonly",
    "pc_type": "python",
    "pc_python_type": "tdgl.solvers.complex_lu.ComplexLU",
}
ILU_KRYLOV = {
    "ksp_type": "bcgs",
    "ksp_rtol": 1e-3,
    "ksp_max_it": 300,
    "pc_type": "bjacobi",
    "sub_pc_type": "ilu",
}
MASS_CG = {"ksp_type": "cg", "ksp_rtol": 1e-13, "pc_type": "bjacobi", "sub_pc_type": "icc"}
AMG_CYCLE = {
    "ksp_type": "preonly",
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.0,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}
# An inner solve is only a preconditioner, so it need not be accurate.
PLAIN_CG = {
    "ksp_type": "cg",
    "ksp_rtol": 0.03,
    "ksp_max_it": 500,
    "ksp_norm_type": "natural",
    "pc_type": "python",
}
AMG_CG = PLAIN_CG | AMG_CYCLE | {"ksp_type": "cg"}
AMG_GMRES = AMG_CYCLE | {"ksp_type": "gmres", "ksp_rtol": 0.03, "ksp_max_it": 500}

_prefixes = (f"tdgl_{number}_" for number in itertools.count())


def cholesky(comm: Any, dimension: int) -> Parameters:
    """Return the options of the Cholesky factors that are fastest to apply many times."""
    return PETSC_CHOLESKY if comm.size == 1 and dimension == 2 else MUMPS_CHOLESKY


class Inverse:
    """Applies a matrix's inverse to plain arrays, by a PETSc KSP."""

    def __init__(self, parameters: Parameters, comm: Any) -> None:
        self.solves = self.iterations = 0
        self._comm = comm
        self._restart(parameters)

    def _restart(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.ksp = PETSc.KSP().create(self._comm)
        self.ksp.setOptionsPrefix(next(_prefixes))

    @property
    def takes_blocks(self) -> bool:
        return self.parameters["pc_type"] not in ("gamg", "python")

    def set_matrix(self, matrix: PETSc.Mat, preconditioner: Any = None) -> None:
        """Take a new matrix, or new values in the same one, and factor it.

        `preconditioner` is the Python object that the type "python" asks for.
        """
        # On several ranks, discarded matrices keep their memory until this call.
        PETSc.garbage_cleanup(matrix.comm)
        options = PETSc.Options(self.ksp.getOptionsPrefix())
        for name, value in self.parameters.items():
            options[name] = value
        try:
            self.ksp.setOperators(matrix)
            self.ksp.setFromOptions()
            if preconditioner:
                self.ksp.getPC().setPythonContext(preconditioner)
            self.ksp.setUp()
            self.ksp.getPC().setUpOnBlocks()
        except PETSc.Error as error:
            raise cause_of(error) from None
        finally:
            for name in self.parameters:
                del options[name]
        self._solve = ArrayMap(self.ksp.solve, *matrix.createVecs())
        if self.parameters.get("pc_factor_mat_solver_type") == "mumps":
            self._check_mumps(matrix)

    def set_definite(self, matrix: PETSc.Mat) -> bool:
        """Factor a symmetric matrix, and return whether it is positive definite."""
        if "mat_mumps_icntl_14" in self.parameters:  # Or it cannot count its negative pivots.
            self.parameters = self.parameters | {"mat_mumps_icntl_13": 1, "mat_mumps_icntl_24": 1}
        self.set_matrix(matrix)
        pc = self.ksp.getPC()
        return not pc.getFailedReason() and pc.getFactorMatrix().getInertia()[:2] == (0, 0)

    def _check_mumps(self, matrix: PETSc.Mat) -> None:
        """Factor again with more workspace, if pivoting has overrun MUMPS's guess of it."""
        code = self.ksp.getPC().getFactorMatrix().getMumpsInfog(1)
        extra = self.parameters["mat_mumps_icntl_14"]
        if code in MUMPS_SHORT_OF_WORKSPACE and extra < MOST_MUMPS_WORKSPACE:
            self._restart(self.parameters | {"mat_mumps_icntl_14": max(4 * extra, 100)})
            Inverse.set_matrix(self, matrix)
        elif code < 0:
            hint = ", for lack of memory" if code in (-13, *MUMPS_SHORT_OF_WORKSPACE) else ""
            raise SolverError(f"MUMPS stopped with its error {code}{hint}")

    def __call__(self, right_hand_side: np.ndarray) -> np.ndarray:
        try:
            solution = self._solve(right_hand_side)
        except PETSc.Error as error:
            raise cause_of(error) from None
        self.solves += 1
        self.iterations += self.ksp.getIterationNumber()
        if (reason := self.ksp.getConvergedReason()) < 0:
            names = {
                code: name
                for name, code in vars(PETSc.KSP.ConvergedReason).items()
                if name.isupper()
            }
            raise SolverError(f"PETSc's solver stopped with {names[reason]}")
        return solution

    def count_iterations(self, reduction: float) -> int:
        """Count the iterations that reduce a random residual by the given factor."""
        usual = self.ksp.getTolerances()
        self.ksp.setTolerances(rtol=reduction)
        self(np.random.default_rng(0).normal(size=self.ksp.getOperators()[0].getLocalSize()[0]))
        self.ksp.setTolerances(*usual)
        return self.ksp.getIterationNumber()
