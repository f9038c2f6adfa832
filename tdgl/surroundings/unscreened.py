"""A film that is too thin to change the applied field: σ = H, and the inductance L is 0."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function, FunctionSpace
from ufl import Form, curl, inner
from ufl.core.expr import Expr

from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import ANYWHERE
from tdgl.inputs.probing import values_at
from tdgl.inputs.sources import Sources
from tdgl.meshes.neighbours import Neighbours, locate
from tdgl.meshes.simplices import longest_edges
from tdgl.surroundings.free_space import FiniteSample
from tdgl.surroundings.interface import MagneticEnergy, MagneticFields
from tdgl.surroundings.rims import Rims
from tdgl.surroundings.stream import StreamConditions


class Unscreened(FiniteSample):
    """A 2D sheet whose currents' own field is neglected."""

    is_thin = True
    is_screened = has_dynamic_A = False

    def conditions(self, unknown: Function, sources: Sources) -> StreamConditions:
        return UnscreenedConditions(self, unknown, sources)

    def given_potential(self, degree: int, sources: Sources) -> "AppliedPotential":
        """Return the A of the potential scheme, in the space that the mixed scheme has."""
        return AppliedPotential(self, sources.degree, sources)

    def magnetic_energy(self, fields: MagneticFields) -> MagneticEnergy:
        return MagneticEnergy(ufl.zero())

    def induction_in_holes(
        self, time: float, sigma: Function, stream: Function | None, current: Expr
    ) -> np.ndarray:
        rims = Rims(self.sample, self.applied_field, sigma.function_space())
        return rims.applied_flux(time) / self.sample.boundary.hole_areas

    def _own_field_inside(
        self, points: np.ndarray, sigma: Function, from_currents: Callable
    ) -> np.ndarray:
        """Extrapolate from two small heights, as the solution has the applied field alone."""
        corners, field = self.sample.layout.corners, np.full(points.shape, np.nan)
        inside = ~np.isnan(values_at(sigma, points[:, :2])[:, 0])
        nearest = Neighbours(corners.mean(axis=1)).nearest(points[inside, :2])
        holders = locate(corners, points[inside, :2])[0]
        sizes = longest_edges(corners[np.where(holders < 0, nearest, holders)])
        lift = np.outer(sizes / 30, (0, 0, 1))
        near, far = (from_currents(points[inside] + k * lift) for k in (1, 2))
        # The components along the sheet jump across it, and their mean is 0.
        field[inside] = (2 * near - far) * (0, 0, 1)
        return field


class UnscreenedConditions(StreamConditions):
    _open_rims: Rims | None = None

    def open_contacts(self) -> None:
        self._open_rims = self.rims.with_open_contacts()

    def follow_field(
        self, currents: np.ndarray, resistivity: Any, electric_field: Callable[[Expr], Expr]
    ) -> None:
        """Give A the applied field as its curl, and then solve Ohm's law for s."""
        A, dx = self.A, self.sources.dx

        def missing_flux(chi: Expr) -> Form:
            applied = (Constant(t.weight(self.time)) * t.profile for t in self.applied_flux(chi))
            return sum(applied, -inner(A, curl(chi)) * dx)

        w = self.rims.stream_function(dx, missing_flux, flux_time=self.time)
        A.assign(A + Function(A.function_space()).interpolate(curl(w)))
        E = electric_field(self.current(Function(self.Q)))
        resistance = resistivity / self.sample.thickness.expression
        s = (self._open_rims or self.rims).stream_function(
            dx, lambda chi: -inner(E, curl(chi)) * dx, resistance, currents=currents
        )
        self.set_stream(s.dat.data_ro)


class AppliedPotential:
    """The applied field's vector potential `A` in Coulomb's gauge, and its time derivative `rate`.

    The field must be uniform or steady, so that A is one profile times a `strength`.
    """

    def __init__(self, surroundings: Any, degree: int, sources: Sources) -> None:
        self._sample, self._H = surroundings.sample, surroundings.applied_field
        self._degree, self._sources, self.strength = degree, sources, 0.0
        space = FunctionSpace(self._sample.mesh, "RT", degree)
        self.A, self.rate = Function(space), Function(space)

    @cached_property
    def _profile(self) -> np.ndarray:
        H = Field.of(Constant(1.0)) if self._H.is_uniform else self._H
        rims = Rims(self._sample, H, FunctionSpace(self._sample.mesh, "CG", self._degree))
        w = rims.stream_function(
            self._sources.dx, lambda chi: H.expression * chi * self._sources.data_dx, flux_time=0.0
        )
        return Function(self.A.function_space()).interpolate(curl(w)).dat.data_ro

    def _strengths(self, times: Any) -> np.ndarray:
        H = self._H
        return H.values(ANYWHERE, times)[:, 0, 0] if H.is_uniform else np.ones(len(times))

    def set_time(self, time: float) -> None:
        (strength,) = self._strengths([time])
        if strength != self.strength:
            self.strength, self.A.dat.data_wo[:] = strength, strength * self._profile

    def set_rate(self, rate: float, past: Sequence[float], times: Sequence[float]) -> None:
        """Set ∂A/∂t = rate × (A − Σ past × A at the earlier times)."""
        change = self.strength - np.dot(past, self._strengths(np.array(times)))
        self.rate.dat.data_wo[:] = rate * change * self._profile

    def induction(self) -> Function:
        sigma = Function(FunctionSpace(self._sample.mesh, "CG", self._degree), name="sigma")
        if not self._H.is_uniform:
            return sigma.interpolate(self._H.expression)
        sigma.dat.data_wo[:] = self.strength
        return sigma
