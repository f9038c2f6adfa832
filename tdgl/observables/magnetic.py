"""The energy of the sample's own field, wherever that field is."""

import ufl
from firedrake import Constant, Function
from ufl.core.expr import Expr

from tdgl.meshes.arrays import centroid
from tdgl.model.problem import Problem
from tdgl.physics import terms
from tdgl.schemes.film import InducedPotential
from tdgl.schemes.rims import Rims


class MagneticEnergy:
    """It is the integral of `density` over the sample, plus what `update` returns."""

    def __init__(
        self, problem: Problem, A: Expr, sigma: Expr, H: Expr, stream: Function | None
    ) -> None:
        self._stream, self._induced, self._rims = stream, None, None
        self.density = problem.thickness.expression * terms.magnetic_energy(sigma, H)
        if stream is None or not (problem.is_screened and problem.has_free_holes):
            return
        # Outside a film or a body too, ∫ |B − H|² is the current times its own vector potential.
        if problem.is_thin:
            self._induced = InducedPotential(problem, stream)
            self.density = ufl.dot(self._induced.expression, self._induced.current)
        elif problem.dimension == 3:
            r = ufl.SpatialCoordinate(problem.mesh) - Constant(centroid(problem.mesh))
            self.density = ufl.dot(A - terms.symmetric_potential(H, r), problem.current(stream))
        else:
            self._rims = Rims(problem, stream.function_space().collapse())

    def update(self) -> float:
        """Follow the fields. Returns the energy in the holes of a cylinder."""
        if self._induced:
            self._induced.update()
        if self._rims and self._rims.ties:
            return self._rims.ties.masses @ self._rims.in_holes(self._stream) ** 2
        return 0
