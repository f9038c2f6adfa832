"""Approximate inverses of a step's matrices that stay good for many steps."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from firedrake import TestFunction, TrialFunction
from firedrake.petsc import PETSc
from ufl import curl, div, inner

from tdgl.solvers import matrices, vectors
from tdgl.solvers.assembly import SystemEntries, SystemMatrix
from tdgl.solvers.definite import RoughInverse
from tdgl.solvers.embedding import Turns
from tdgl.solvers.inverses import Inverse, Parameters
from tdgl.solvers.multigrid import AuxiliarySpaces
from tdgl.solvers.shifts import ShiftedInverses
from tdgl.solvers.system import LinearSystem


class Preconditioner(ABC):
    is_constant = False  # Whether its matrix changes with the step's size alone.
    inverses: tuple[Any, ...]
    weights: np.ndarray  # They make the entries of a solution comparable, for norms.

    def __init__(self, system: LinearSystem, refresh_cost: float) -> None:
        """Take the system, and the `refresh_cost` counted in iterations."""
        self.refresh_cost, self._system, self._alpha = refresh_cost, system, np.inf

    @property
    def outdated(self) -> bool:
        """Whether the preconditioner was made for a step of another size."""
        return abs(self._system.alpha / self._alpha - 1) > 0.02

    def refresh(self) -> None:
        self._alpha = self._system.alpha

    def follow(self, guess: np.ndarray) -> None:  # noqa: B027
        """Adapt to the next solve, as far as that is cheap."""

    @abstractmethod
    def __call__(self, residual: np.ndarray) -> np.ndarray:
        """Return the correction for a residual, which this may overwrite."""


class FrozenMatrix(Preconditioner):
    """The inverse of the system's own matrix, as it was at an earlier step."""

    def __init__(
        self, system: LinearSystem, inverse: Inverse | RoughInverse, refresh_cost: float
    ) -> None:
        super().__init__(system, refresh_cost)
        self.inverses = (inverse,)
        self.weights = np.ones(system.unknown.dat.data_ro.size)
        self._matrix: Callable[[], Any]
        if isinstance(inverse, RoughInverse):
            self._matrix = SystemEntries(system)
            return
        # A condition on one component cannot be imposed on a matrix of blocks.
        is_whole = all(each.function_space().component is None for each in system.fixed)
        storage = "baij" if is_whole and inverse.takes_blocks and not system.ties else "aij"
        self._matrix = SystemMatrix(system, storage)

    def refresh(self) -> None:
        super().refresh()
        ties, matrix = self._system.ties, self._matrix()
        self.inverses[0].set_matrix(ties.reduced(matrix) if ties else matrix)

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        ties, (inverse,) = self._system.ties, self.inverses
        return ties.solve(inverse, residual) if ties else inverse(residual)


class FixedMatrix(FrozenMatrix):
    """An approximate inverse of a matrix that never changes."""

    is_constant = True

    @property
    def outdated(self) -> bool:
        return self._alpha == np.inf


class TurnedMatrix(FrozenMatrix):
    """An earlier inverse of an oriented system, turned by the phase that each node has gained."""

    def follow(self, guess: np.ndarray) -> None:
        self._latest = guess
        if self._alpha < np.inf:
            self._turns.follow(guess)

    def refresh(self) -> None:
        super().refresh()
        self._turns: Turns = Turns(self._latest)

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        turns = self._turns
        return turns.applied(super().__call__(turns.applied(residual, -1)), 1)


class SaddleSplit(Preconditioner):
    """The exact inverse of the saddle point with a constant α, from two positive definite solves.

        (σ, χ) − (A, curl χ)                     = r(χ)
        α (A, v) + (div A, div v) + (curl σ, v)  = s(v)

    curl maps σ's space into A's, and div curl = 0. So the choice v = curl χ removes A:

        α (σ, χ) + (curl σ, curl χ) = α r(χ) + s(curl χ)
        α (A, v) + (div A, div v)   = s(v) − (curl σ, v)

    The system's weights and diffusivity, left out here, multiply these terms as they do its own.
    """

    is_constant = True

    def __init__(
        self,
        system: LinearSystem,
        factorization: Parameters | Callable[[], Inverse] | None,
        refresh_cost: float,
    ) -> None:
        """Prepare both problems: by the `factorization`, or without one by multigrid."""
        super().__init__(system, refresh_cost)
        Q, U = (space.collapse() for space in system.unknown.function_space())
        self._fixed = [
            bc.nodes[bc.nodes < bc.function_space().dof_dset.size] for bc in system.fixed
        ]
        a, b = system.saddle_weights
        self._mass_factors, self._ties = (a, 1), (system.ties, system.second_ties)

        sigma, chi, A, v = TrialFunction(Q), TestFunction(Q), TrialFunction(U), TestFunction(U)
        degree = None if isinstance(b, int) else 2 * U.ufl_element().embedded_superdegree + 2
        curl_matrix = matrices.derivative(curl, Q, U)
        curl_transpose = curl_matrix.transpose(PETSc.Mat())
        curl_sigma = matrices.integral(b * inner(curl(sigma), v), degree)
        self._masses = matrices.integral(inner(sigma, chi)), matrices.integral(inner(A, v))
        self._stiffnesses = curl_transpose.matMult(curl_sigma), matrices.integral(div(A) * div(v))
        self._stiffnesses[1].scale(system.diffusivity)
        self._test_with_curl = vectors.product(curl_transpose)
        self._curl_sigma = vectors.product(curl_sigma)
        self.weights = np.sqrt(np.concatenate([m.getDiagonal().array_r for m in self._masses]))
        self._sigma_size = Q.dof_dset.size
        self._multigrid = None
        if factorization:
            self.inverses = _inverse(factorization, Q.comm), _inverse(factorization, Q.comm)
        else:
            self._multigrid = AuxiliarySpaces(Q, U, curl_matrix, self._stiffnesses[0])
            self.inverses = self._multigrid.inverses

    def refresh(self) -> None:
        super().refresh()
        if self._multigrid:
            self._multigrid.set_matrices(self._matrix(0), self._matrix(1), self._alpha)
        else:
            for i, inverse in enumerate(self.inverses):
                inverse.set_matrix(self._matrix(i))

    def _matrix(self, i: int) -> PETSc.Mat:
        matrix = self._stiffnesses[i].copy()
        matrix.axpy(self._alpha * self._mass_factors[i], self._masses[i])
        if ties := self._ties[i]:
            matrix = ties.reduced(matrix, self._alpha)
        return matrices.constrained(matrix, self._fixed[i])

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        r, s = residual[: self._sigma_size], residual[self._sigma_size :]
        sigma = self._solve(0, self._alpha * r + self._test_with_curl(s))
        return np.concatenate([sigma, self._solve(1, s - self._curl_sigma(sigma))])

    def _solve(self, i: int, load: np.ndarray) -> np.ndarray:
        load[self._fixed[i]] = 0
        if ties := self._ties[i]:
            return ties.solve(self.inverses[i], load)
        return self.inverses[i](load)


class DenseSplit(SaddleSplit):
    """A `SaddleSplit` for a system with a dense term, in which σ's problem is solved roughly."""

    def __init__(
        self, system: LinearSystem, factorization: Callable[[], Inverse], refresh_cost: float
    ) -> None:
        super().__init__(system, factorization, refresh_cost)
        self._shifted = ShiftedInverses(system, factorization)
        self.inverses = self.inverses[1:]

    def refresh(self) -> None:
        Preconditioner.refresh(self)
        self._shifted.fit(self._alpha)
        self.inverses[0].set_matrix(self._matrix(1))

    def _solve(self, i: int, load: np.ndarray) -> np.ndarray:
        load[self._fixed[i]] = 0
        return self.inverses[0](load) if i else self._shifted(load)


class DenseAlone(Preconditioner):
    """A rough inverse of σ's problem alone, with a dense term and the system's rate as α."""

    is_constant = True

    def __init__(self, system: LinearSystem, factorization: Callable[[], Inverse]) -> None:
        super().__init__(system, refresh_cost=0)
        self._shifted = ShiftedInverses(system, factorization)
        self.weights = self._shifted.weights

    def refresh(self) -> None:
        super().refresh()
        self._shifted.fit(self._alpha)

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        return self._shifted(residual)


class ForwardSubstitution(Preconditioner):
    """The exact inverse of a block triangular system, from the factors of its diagonal blocks."""

    is_constant = True

    def __init__(
        self, system: LinearSystem, factorization: Parameters | Callable[[], Inverse]
    ) -> None:
        super().__init__(system, refresh_cost=10)
        space, self._matrix = system.unknown.function_space(), SystemMatrix(system, "aij")
        self._parts = space.dof_dset.field_ises
        self.inverses = tuple(_inverse(factorization, space.comm) for _ in self._parts)
        self._ends = np.cumsum([0, *(part.getLocalSize() for part in self._parts)])
        self.weights = np.ones(self._ends[-1])

    def refresh(self) -> None:
        super().refresh()
        matrix, self._couplings = self._matrix(), []
        for i, (rows, inverse) in enumerate(zip(self._parts, self.inverses, strict=True)):
            *earlier, own = (matrix.createSubMatrix(rows, part) for part in self._parts[: i + 1])
            inverse.set_matrix(own)
            used = ((j, block) for j, block in enumerate(earlier) if block.norm())
            self._couplings.append([(j, vectors.product(block)) for j, block in used])

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        parts: list[np.ndarray] = []
        loads = np.split(residual, self._ends[1:-1])
        for load, inverse, couplings in zip(loads, self.inverses, self._couplings, strict=True):
            parts.append(inverse(load - sum(product(parts[j]) for j, product in couplings)))
        return np.concatenate(parts)


def _inverse(factorization: Parameters | Callable[[], Inverse], comm: Any) -> Inverse:
    return factorization() if callable(factorization) else Inverse(factorization, comm)
