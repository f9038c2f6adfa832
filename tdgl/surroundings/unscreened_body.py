"""A 3D body that is too thin to change the applied field, so that A is that field's alone."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np
import ufl
from firedrake import Constant, Function, FunctionSpace, TestFunction, TrialFunction
from ufl import grad, inner
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.evaluation import ANYWHERE
from tdgl.inputs.sources import Sources
from tdgl.meshes.spaces import function_space
from tdgl.solvers import matrices, vectors
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.solvers.definite import SMALL_MASS
from tdgl.solvers.inverses import AMG_CG, Inverse
from tdgl.surroundings.conditions import FieldConditions
from tdgl.surroundings.free_space import Solid
from tdgl.surroundings.interface import MagneticEnergy, MagneticFields


class UnscreenedBody(Solid):
    """A 3D sample whose currents' own field is neglected. Only the potential scheme serves it."""

    is_screened = has_dynamic_A = takes_curved_cells = False
    refusals = {
        "mixed scheme": "an unscreened 3D sample has no equation for A, so it takes the scheme "
        "'potential' alone; for another one use surroundings = 'vacuum'"
    }

    def conditions(self, unknown: Function, sources: Sources) -> FieldConditions:
        raise InputError(self.refusals["mixed scheme"])

    def given_potential(self, degree: int, sources: Sources) -> "GivenPotential":
        """Return the A of the potential scheme, whose ψ has that degree."""
        return GivenPotential(self, degree)

    def magnetic_energy(self, fields: MagneticFields) -> MagneticEnergy:
        return MagneticEnergy(ufl.zero())

    def _own_field_inside(
        self, points: np.ndarray, sigma: Function, from_currents: Callable
    ) -> np.ndarray:
        """Use Biot and Savart's integral here too, whose singularity is integrable in 3D."""
        return from_currents(points)


class GivenPotential:
    """The applied field's vector potential `A` in Coulomb's gauge, and its time derivative `rate`.

    A is any potential of the field, less the gradient of the Lagrange function that is nearest to
    it. So it jumps between cells, and has div A = 0 and A · n = 0 in the weak sense.
    """

    def __init__(self, body: UnscreenedBody, degree: int) -> None:
        self._body, self._H, self._mesh = body, body.applied_field, body.sample.mesh
        self._degree = degree
        self.space = function_space(self._mesh, "DG", max(degree - self._H.is_uniform, 1), (3,))
        self.A, self.rate = Function(self.space), Function(self.space)
        # Continuous elements have symmetric nodes, so their values do not depend on the ranks.
        own_degree = self.space.ufl_element().embedded_superdegree
        self._given = Function(function_space(self._mesh, "CG", own_degree, (3,)))
        self._shown: np.ndarray | None = None
        # A step needs the levels before it too.
        self._solved = lru_cache(4)(self._solve)

    def set_time(self, time: float) -> None:
        if (values := self._at(time)) is not self._shown:
            self.A.dat.data_wo[:] = self._shown = values

    def set_rate(self, rate: float, past: Sequence[float], times: Sequence[float]) -> None:
        """Set ∂A/∂t = rate × (A − Σ past × A at the earlier times)."""
        earlier = sum(weight * self._at(time) for weight, time in zip(past, times, strict=True))
        self.rate.dat.data_wo[:] = rate * (self.A.dat.data_ro - earlier)

    def induction(self) -> Function:
        return Function(self.space, name="sigma").interpolate(self._H.expression)

    def _at(self, time: float) -> np.ndarray:
        if not self._H.is_uniform:
            return self._solved(time * self._H.depends_on_time)
        return self._for_uniform(*self._H.values(ANYWHERE, [time]).ravel().tolist())

    @cached_property
    def _for_uniform(self) -> Callable[..., np.ndarray]:
        x, direction = ufl.SpatialCoordinate(self._mesh), Constant(np.zeros(3))

        @lru_cache
        def profile(axis: int) -> np.ndarray:
            direction.assign(np.eye(3)[axis])
            return self._in_coulomb_gauge(ufl.cross(direction, x) / 2)

        zero = np.zeros_like(self.A.dat.data_ro)
        return lru_cache(4)(lambda *H: sum((h * profile(k) for k, h in enumerate(H) if h), zero))

    def _solve(self, time: float) -> np.ndarray:
        clock, potential = self._body.sample.read.time, self._body.applied_potential
        now = float(clock.values()[0])
        clock.assign(float(time))
        values = self._in_coulomb_gauge(potential.expression)
        clock.assign(now)
        return values

    def _in_coulomb_gauge(self, A: Expr) -> np.ndarray:
        self._given.interpolate(A)
        chi, load, inverse = self._poisson
        vectors.write(chi, inverse(load()))
        return Function(self.space).interpolate(self._given - grad(chi)).dat.data_ro.copy()

    @cached_property
    def _poisson(self) -> tuple[Function, RepeatedAssembly, Inverse]:
        space = FunctionSpace(self._mesh, "CG", self._degree)
        u, q = TrialFunction(space), TestFunction(space)
        mass = Constant(SMALL_MASS / self._body.sample.size**2)
        inverse = Inverse(AMG_CG | {"ksp_rtol": 1e-9}, self._mesh.comm)
        inverse.set_matrix(matrices.integral(inner(grad(u), grad(q)) + mass * u * q))
        return Function(space), RepeatedAssembly(inner(self._given, grad(q)) * ufl.dx), inverse
