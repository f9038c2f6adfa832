"""Which solver and which preconditioner serve a system."""

from functools import partial
from typing import Protocol

import ufl

from tdgl.solvers.assembly import residual_of
from tdgl.solvers.cholesky import MOST_RANKS
from tdgl.solvers.definite import RoughInverse, definite_inverse
from tdgl.solvers.direct import DirectSolver
from tdgl.solvers.factored import FactoredSolver
from tdgl.solvers.inverses import (
    AMG_CG,
    AMG_GMRES,
    COMPLEX_LU,
    ILU_KRYLOV,
    MUMPS_CHOLESKY,
    MUMPS_LU,
    PETSC_CHOLESKY,
    PETSC_LU,
    Inverse,
    Parameters,
)
from tdgl.solvers.iterative import IterativeSolver
from tdgl.solvers.overlap import OverlappingInverse
from tdgl.solvers.preconditioners import (
    DenseAlone,
    DenseSplit,
    FixedMatrix,
    ForwardSubstitution,
    FrozenMatrix,
    Preconditioner,
    SaddleSplit,
    TurnedMatrix,
)
from tdgl.solvers.system import LinearSystem

Solver = DirectSolver | FactoredSolver | IterativeSolver


class Request(Protocol):
    @property
    def solver(self) -> str: ...

    @property
    def solver_tolerance(self) -> float: ...

    @property
    def step_control(self) -> str: ...


def make_solver(system: LinearSystem, options: Request) -> Solver:
    if system.is_fixed and options.solver != "multigrid":
        return FactoredSolver(system)
    if options.solver == "direct":
        return DirectSolver(system)
    # Loose solves blur the energy. A static system has no next step to make up for their error.
    may_be_loose = options.step_control != "energy" and system.is_solved_often
    is_loose = may_be_loose and options.solver_tolerance > 1e-7
    preconditioner = _preconditioner(system, options.solver == "multigrid", is_loose)
    return IterativeSolver(system, preconditioner, options.solver_tolerance, is_loose)


def _preconditioner(system: LinearSystem, multigrid: bool, is_loose: bool) -> Preconditioner:
    comm = system.unknown.comm
    plane = system.unknown.subfunctions[0].function_space().mesh().geometric_dimension == 2

    def in_plane(on_one_rank: Parameters, on_several: Parameters) -> Inverse:
        if comm.size == 1:
            return Inverse(on_one_rank, comm)
        if not system.is_local:
            return Inverse(on_several, comm)
        return OverlappingInverse(system, on_one_rank, on_several)

    def definite() -> Inverse:
        if plane and comm.size > MOST_RANKS:
            return in_plane(PETSC_CHOLESKY, MUMPS_CHOLESKY)
        return definite_inverse(comm, 2 if plane else 3)

    if system.is_fixed:
        return FixedMatrix(system, Inverse(AMG_CG, comm), refresh_cost=0)
    if system.is_triangular:
        return ForwardSubstitution(system, partial(definite_inverse, comm, 2 if plane else 3))
    if system.dense:
        if system.saddle_shift is None:
            return DenseAlone(system, definite)
        return DenseSplit(system, definite, refresh_cost=15)
    if system.saddle_shift is not None:
        if multigrid:
            return SaddleSplit(system, None, refresh_cost=3)
        return SaddleSplit(system, definite, refresh_cost=30 if plane else 80)
    frozen = TurnedMatrix if system.is_oriented else FrozenMatrix
    if multigrid:
        return frozen(system, Inverse(AMG_GMRES, comm), refresh_cost=6)
    may_be_rough = is_loose and system.is_near_symmetric and not system.ties
    if plane and may_be_rough and comm.size <= MOST_RANKS and residual_of(system).has_cell_matrices:
        return frozen(system, RoughInverse(comm), refresh_cost=25)
    if plane and system.is_complex:
        return frozen(system, in_plane(COMPLEX_LU, MUMPS_LU), refresh_cost=12)
    if plane:
        return frozen(system, in_plane(PETSC_LU, MUMPS_LU), refresh_cost=25)
    if system.unknown.ufl_element().sobolev_space != ufl.H1:  # ILU fails on the kernel of a curl.
        return frozen(system, Inverse(MUMPS_LU, comm), refresh_cost=80)
    return frozen(system, Inverse(ILU_KRYLOV, comm), refresh_cost=3)
