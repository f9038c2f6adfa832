"""Approximate inverses of a step's matrices that stay good for many steps."""

from typing import Protocol

import numpy as np
import ufl
from firedrake import Constant, DirichletBC, TestFunction, TrialFunction, assemble, interpolate
from firedrake.assemble import get_assembler
from firedrake.functionspaceimpl import WithGeometry
from firedrake.petsc import PETSc
from ufl import curl, div, dx, inner

from tdgl.solvers import vectors
from tdgl.solvers.inverses import Inverse
from tdgl.solvers.system import LinearSystem


class Preconditioner(Protocol):
    # What a refresh costs, counted in iterations.
    refresh_cost: float

    @property
    def outdated(self) -> bool:
        """Whether a refresh would change anything."""

    def refresh(self) -> None: ...

    def __call__(self, residual: np.ndarray) -> np.ndarray: ...


class FrozenMatrix:
    """The inverse of the system's own matrix, as it was at an earlier step."""

    outdated = True

    def __init__(self, system: LinearSystem, inverse: Inverse, refresh_cost: float) -> None:
        self.refresh_cost, self.inverse = refresh_cost, inverse
        # A condition on one component cannot be imposed on a matrix of blocks.
        storage = "aij" if system.fixed else "baij"
        self._assembler = get_assembler(system.matrix_form, bcs=system.fixed, mat_type=storage)
        self._matrix = self._assembler.allocate()

    def refresh(self) -> None:
        self.inverse.set_matrix(self._assembler.assemble(tensor=self._matrix).petscmat)

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        return self.inverse(residual)


class SaddleSplit:
    """The exact inverse of the saddle point with a constant α, from two positive definite solves.

        (σ, χ) − (A, curl χ)                     = r(χ)
        α (A, v) + (div A, div v) + (curl σ, v)  = s(v)

    curl maps σ's space into A's, and div curl = 0. So v = curl χ removes A, and σ's share in A
    needs no solve:

        α (σ, χ) + (curl σ, curl χ) = α r(χ) + s(curl χ)
        α (B, v) + (div B, div v)   = s(v)
        A = B − curl σ / α
    """

    def __init__(
        self, system: LinearSystem, inverses: tuple[Inverse, Inverse], refresh_cost: float
    ) -> None:
        self.refresh_cost, self.inverses = refresh_cost, inverses
        self._shift = system.saddle_shift
        self._alpha = Constant(np.inf)
        self._spaces = Q, U = [space.collapse() for space in system.unknown.function_space()]
        self._fixed_sigma = vectors.fixed_indices(Q, [_boundary(Q)])
        self._sigma_size = Q.dof_dset.size
        curl_matrix = derivative_matrix(curl, Q, U)
        self._curl = vectors.product(curl_matrix)
        self._curl_transpose = vectors.product(curl_matrix.transpose(PETSc.Mat()))

    @property
    def outdated(self) -> bool:
        return abs(float(self._shift) / float(self._alpha) - 1) > 0.02

    def refresh(self) -> None:
        self._alpha.assign(float(self._shift))
        for space, d, inverse in zip(self._spaces, (curl, div), self.inverses, strict=True):
            inverse.set_matrix(riesz_matrix(space, d, self._alpha))

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        alpha = float(self._alpha)
        r, s = residual[: self._sigma_size], residual[self._sigma_size :]
        load = alpha * r + self._curl_transpose(s)
        load[self._fixed_sigma] = 0
        sigma, B = self.inverses[0](load), self.inverses[1](s)
        return np.concatenate([sigma, B - self._curl(sigma) / alpha])


def riesz_matrix(space: WithGeometry, d: type, alpha: Constant) -> PETSc.Mat:
    """α (u, v) + (du, dv), with zero boundary values."""
    u, v = TrialFunction(space), TestFunction(space)
    form = alpha * inner(u, v) * dx + inner(d(u), d(v)) * dx
    matrix = assemble(form, bcs=_boundary(space), mat_type="aij").petscmat
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    return matrix


def derivative_matrix(d: type, source: WithGeometry, target: WithGeometry) -> PETSc.Mat:
    """The matrix of grad or curl, from one space of the de Rham complex to the next."""
    return vectors.without_zeros(assemble(interpolate(d(TrialFunction(source)), target)).petscmat)


def _boundary(space: WithGeometry) -> DirichletBC:
    return DirichletBC(space, ufl.zero(*space.value_shape), "on_boundary")
