"""Which solver and which preconditioner serve a system."""

from typing import Protocol

from tdgl.solvers.direct import DirectSolver
from tdgl.solvers.inverses import (
    AMG_GMRES,
    CHOLMOD,
    COMPLEX_LU,
    ILU_KRYLOV,
    MUMPS_CHOLESKY,
    MUMPS_LU,
    PETSC_CHOLESKY,
    PETSC_LU,
    Inverse,
)
from tdgl.solvers.iterative import IterativeSolver
from tdgl.solvers.preconditioners import FrozenMatrix, Preconditioner, SaddleSplit
from tdgl.solvers.system import LinearSystem

Solver = DirectSolver | IterativeSolver


class Request(Protocol):
    @property
    def solver(self) -> str: ...

    @property
    def solver_tolerance(self) -> float: ...


def make_solver(system: LinearSystem, options: Request) -> Solver:
    if options.solver == "direct":
        return DirectSolver(system)
    preconditioner = _preconditioner(system, options.solver == "multigrid")
    return IterativeSolver(system, preconditioner, options.solver_tolerance)


def _preconditioner(system: LinearSystem, multigrid: bool) -> Preconditioner:
    comm = system.unknown.comm
    plane = system.unknown.subfunctions[0].function_space().mesh().geometric_dimension == 2
    if system.saddle_shift is not None:
        cholesky = MUMPS_CHOLESKY if comm.size > 1 else PETSC_CHOLESKY if plane else CHOLMOD
        cost = 3 if multigrid else 30 if plane else 80
        return SaddleSplit(system, None if multigrid else cholesky, cost)
    if multigrid:
        return FrozenMatrix(system, Inverse(AMG_GMRES, comm), refresh_cost=6)
    if plane and system.is_complex and comm.size == 1:
        return FrozenMatrix(system, Inverse(COMPLEX_LU, comm), refresh_cost=12)
    if plane:
        return FrozenMatrix(system, Inverse(PETSC_LU if comm.size == 1 else MUMPS_LU, comm), 25)
    return FrozenMatrix(system, Inverse(ILU_KRYLOV, comm), refresh_cost=3)
