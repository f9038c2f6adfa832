"""The fields at one time, and the questions that they answer."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from firedrake import Function
from ufl.core.expr import Expr

from tdgl.discretization.basis import basis_of
from tdgl.errors import InputError
from tdgl.meshes.ordering import Layout
from tdgl.meshes.rim import onto_facets
from tdgl.meshes.spaces import function_space
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.observables import circuits, probes
from tdgl.observables.contact_resistances import contact_resistances
from tdgl.observables.fields import current, fields_of
from tdgl.observables.integrals import Observer
from tdgl.observables.lines import length_of
from tdgl.observables.vortices import PhaseWinding
from tdgl.physics import terms
from tdgl.support import checks, quantities

VISIBLE_DENSITY = 0.02


class Inspection:
    """A state with its problem, which gives the fields and the measurements of that time."""

    def __init__(self, problem: Problem, state: State) -> None:
        self.problem, self.state = problem, state
        self.known = fields_of(problem)

    @property
    def time(self) -> float:
        """The time of the state."""
        return self.state.time

    @cached_property
    def measurements(self) -> dict[str, float]:
        """The energy and its parts, the mean density, the magnetization and so on, by name."""
        self.problem.time.assign(self.time)
        state = self.state
        fields = state.psi, state.A, state.sigma, basis_of(state), state.stream, state.others
        return Observer(self.problem, *fields, state.electric_field).row()

    def expression(self, name: str) -> Expr:
        """Return the named field as a UFL expression."""
        self.problem.time.assign(self.time)
        return self.known[checks.choice("field", name, self.known)](self.problem, self.state)

    def field(self, name: str) -> Function:
        """Return the named field as a Firedrake function, discontinuous unless it is an unknown."""
        expression = self.expression(name)
        if isinstance(expression, Function):
            return expression
        space = function_space(self.problem.mesh, "DG", 2 * self.state.degree, expression.ufl_shape)
        return Function(space, name=name).interpolate(expression)

    def values(self, name: str, points: Any) -> np.ndarray:
        """Return the named field at the points, with NaN outside the sample.

        ψ is complex. Points are in penetration depths, or with a material may have units.
        """
        name = checks.choice("field", name, self.known)
        points = self._points("points", points)
        expression = self.expression(name)
        values = probes.values_at(expression, points)
        if (outside := np.isnan(values).all(axis=1)).any():
            inside = onto_facets(Layout(self.problem.mesh), points[outside])
            values[outside] = probes.values_at(expression, inside)
        if name in self.state.charged:
            return values[:, 0] + 1j * values[:, 1]
        return values if expression.ufl_shape else values[:, 0]

    def along(self, name: str, start: Any, end: Any, samples: int = 200) -> pd.DataFrame:
        """Return a table of the named field at so many `samples` on a straight line.

        Each row also has its distance from the `start`, and its position.
        """
        ends = self._points("the line", [start, end])
        points = np.linspace(ends[0], ends[1], checks.whole("samples", samples, least=2))
        values = self.values(name, points)
        columns = {"distance": np.linalg.norm(points - ends[0], axis=1)}
        columns |= dict(zip("xyz", points.T, strict=False))
        names = [name] if values.ndim == 1 else [f"{name}_{axis}" for axis in "xyz"]
        return pd.DataFrame(columns | dict(zip(names, np.atleast_2d(values.T), strict=False)))

    def vortices(self, band: str = "psi") -> pd.DataFrame:
        """Return a table of each vortex's x, y and charge, in 2D.

        A positive field makes positive charges. `band` names the order parameter, such as "second".
        """
        if self.problem.dimension == 3:
            raise InputError("in 3D vortices are lines; use vortex_lines()")
        return PhaseWinding.of(self.problem, self._band(band), basis_of(self.state)).points()

    def _band(self, name: str) -> Function:
        return self.state[checks.choice("band", name, self.state.charged)]

    def visible(self, points: np.ndarray, band: str = "psi") -> np.ndarray:
        """Mark which of the vortices at these points show in the density, by a rim around them.

        Where ψ is almost 0 its phase still winds, but there is nothing to see.
        """
        if not len(points):
            return np.zeros(0, bool)
        axes = np.eye(self.problem.dimension)
        around = points[:, None] + np.vstack([axes, -axes]) * 1.5 / self.problem.kappa
        field = terms.density(self.state.charged_fields[band].psi)
        density = probes.values_at(field, np.vstack(around)).reshape(len(points), -1)
        inside = np.isfinite(density).sum(axis=1)
        return np.nansum(density, axis=1) >= VISIBLE_DENSITY * inside

    def vortex_lines(self, band: str = "psi") -> list[np.ndarray]:
        """Return the points of each vortex line of a `band` in 3D, in the direction of its flux.

        In a periodic box, a line that crosses a seam goes on beyond it.
        """
        if self.problem.dimension == 2:
            raise InputError("in 2D vortices are points; use vortices()")
        return PhaseWinding.of(self.problem, self._band(band), basis_of(self.state)).lines()

    def vortex_lengths(self, band: str = "psi") -> np.ndarray:
        """Return the length of each of the `vortex_lines` of a `band`, in penetration depths."""
        return np.array([length_of(line) for line in self.vortex_lines(band)])

    def fluxoid(self, loop: Any) -> probes.Fluxoid:
        """Return the fluxoid and its two parts, in quanta, around the polygon `loop`."""
        corners = self._points("the loop", loop)
        return probes.fluxoid(self.state, self.problem.kappa, corners)

    def current_through(self, line: Any) -> float:
        """Return the current across the `line` through the given points, from left to right.

        So a line that runs up along y counts the current along x. It may reach beyond the sample.
        """
        self._require_plane("current_through")
        if len(corners := self._points("the line", line)) < 2:
            raise InputError("a line needs at least 2 points")
        self.problem.time.assign(self.time)
        return circuits.current_through(self.problem, self.state, corners)

    def contact_resistances(self) -> pd.Series:
        """Return the resistance that each contact adds to a circuit while the sample is at rest.

        It is 0 for a superconducting lead, and NaN where all of the sample is normal.
        """
        self.problem.time.assign(self.time)
        return contact_resistances(self.problem, self.state)

    def holes(self) -> pd.DataFrame:
        """Return a table of each hole's centre, area, mean induction, flux and fluxoid, in 2D.

        The last two are in quanta.
        """
        self._require_plane("holes")
        self.problem.time.assign(self.time)
        return circuits.holes(self.problem, self.state)

    def field_at(self, points: Any, applied: bool = True) -> np.ndarray:
        """Return the induction at points (x, y, z) around a film or a body. A film is at z = 0.

        Without the `applied` field, it is that of the sample's currents alone.
        """
        self.problem.time.assign(self.time)
        points, applied = self._points("points", points, 3), checks.flag("applied", applied)
        fields = self.state.sigma, current(self.problem, self.state)
        return self.problem.environment.field_at(points, self.time, *fields, applied)

    def _require_plane(self, name: str) -> None:
        if self.problem.dimension == 3:
            raise InputError(f"{name} is for 2D samples")

    def _points(self, name: str, given: Any, dimension: int = 0) -> np.ndarray:
        bare = quantities.reduced(name, given, "length", self.problem.material)
        return probes.checked_points(name, bare, dimension or self.problem.dimension)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.problem!r}, time={self.time:g})"
