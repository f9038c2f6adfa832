"""What depends on the surroundings in measuring the sample's own field."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import Constant
from ufl.core.expr import Expr

from tdgl.inputs.evaluation import ANYWHERE
from tdgl.meshes.arrays import centroid
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.observables.outside import field_at
from tdgl.physics import terms
from tdgl.schemes.film import InducedPotential
from tdgl.schemes.rims import Rims


class ImposedField:
    """Its energy is the integral of `density` over the sample, plus what `update` returns.

    `responses` are integrated too, and the magnetization is divided by the integral of `volume`.
    """

    def __init__(
        self, problem: Problem, A: Expr, sigma: Expr, H: Expr, stream: Any, J: Expr
    ) -> None:
        self._problem, self._A, self._H, self._stream, self._J = problem, A, H, stream, J
        self.responses, self.volume = {"magnetization": sigma - H}, 1

    def density(self, declared: Expr) -> Expr:
        return declared

    def update(self) -> float:
        return 0

    def integrands(self, at: Callable[[Expr], Expr], E: Expr) -> dict[str, Expr]:
        """Further ones, for `columns`. `at` puts the fields in the equations' symbols."""
        return {}

    def columns(self, integrals: dict[str, float]) -> dict[str, float]:
        return {}

    @staticmethod
    def in_holes(problem: Problem, state: State) -> np.ndarray | float:
        """The mean induction, which a field that varies along the rims does not tell."""
        H = problem.applied_field
        return H.values(ANYWHERE, [state.time]).item() if H.is_uniform else np.nan


class FreeField(ImposedField):
    def __init__(self, problem: Problem, *fields: Expr) -> None:
        super().__init__(problem, *fields)
        self._r = ufl.SpatialCoordinate(problem.mesh) - Constant(centroid(problem.mesh))
        d = problem.thickness.expression
        self.responses["moment"] = terms.magnetic_moment(self._r, d * self._J)
        if problem.is_thin:  # A sheet has no field of its own to average.
            self.responses["magnetization"], self.volume = self.responses["moment"], d

    @staticmethod
    def in_holes(problem: Problem, state: State) -> np.ndarray:
        rims = Rims(problem.sample, problem.applied_field, state.sigma.function_space())
        excess = rims.inductance and rims.inductance * rims.in_holes(state.stream)
        return rims.applied_flux(state.time) / problem.boundary.hole_areas + excess


class CylinderField(FreeField):
    @cached_property
    def _rims(self) -> Rims:
        return Rims(
            self._problem.sample,
            self._problem.applied_field,
            self._stream.function_space().collapse(),
        )

    def update(self) -> float:
        """The energy in the holes."""
        ties = self._rims.ties
        return ties.masses @ self._rims.in_holes(self._stream) ** 2 if ties else 0


class FilmField(FreeField):
    """Outside too, ∫ |B − H|² is the current times its own vector potential."""

    def density(self, declared: Expr) -> Expr:
        self._induced = InducedPotential(self._problem.sample, self._stream)
        return ufl.dot(self._induced.expression, self._induced.current)

    def update(self) -> float:
        self._induced.update()
        return 0

    @staticmethod
    def in_holes(problem: Problem, state: State) -> np.ndarray:
        """Biot and Savart's law is far more accurate here than A along the rim."""
        points, weights, numbers = problem.boundary.hole_quadrature(1)
        B = field_at(problem, state, np.pad(points, ((0, 0), (0, 1))), applied=True)[:, 2]
        return np.bincount(numbers, weights * B) / problem.boundary.hole_areas


class BodyField(FreeField):
    """As for a film."""

    def density(self, declared: Expr) -> Expr:
        return ufl.dot(self._A - terms.symmetric_potential(self._H, self._r), self._J)


class CellField(ImposedField):
    """H is ½ dF/dB, by the virial theorem.

    As the cell and all in it shrink by μ, gradients and A grow as μ, and B as μ².
    """

    def __init__(self, problem: Problem, A: Expr, sigma: Expr, *fields: Expr) -> None:
        super().__init__(problem, A, sigma, *fields)
        self._sigma, self.responses = sigma, {}
        self.volume = problem.thickness.expression

    def density(self, declared: Expr) -> Expr:
        return self.volume * self._sigma**2 if self._problem.is_screened else ufl.zero()

    def integrands(self, at: Callable[[Expr], Expr], E: Expr) -> dict[str, Expr]:
        virial = self.volume * at(self._problem.equations.growth_with_gradients()) / 4
        return {"virial": virial, "electric_field_x": E[0], "electric_field_y": E[1]}

    def columns(self, integrals: dict[str, float]) -> dict[str, float]:
        assert self._problem.cell
        B, H = self._problem.cell.induction, 0.0
        if B:
            H = (integrals["virial"] + integrals["magnetic_energy"]) / (B * integrals["volume"])
        row = {"applied_field": H, "magnetization": B - H}
        if not self._problem.is_screened:
            row = {"applied_field": B, "magnetization": -H}
        return row | {
            f"electric_field_{x}": integrals[f"electric_field_{x}"] / integrals["size"]
            for x in "xy"
        }


def own_field(problem: Problem) -> type[ImposedField]:
    if problem.cell:
        return CellField
    vacuum = CylinderField if problem.dimension == 2 else BodyField
    kinds = {"imposed": ImposedField, "unscreened": FreeField, "film": FilmField, "vacuum": vacuum}
    return kinds[problem.surroundings]
