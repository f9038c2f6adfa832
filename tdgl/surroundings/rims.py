"""The stream function s on the boundary.

Along the boundary, s falls by the current that flows in. So it is constant between contacts: known
on the outer boundary, and one more unknown on the rim of each free hole.
"""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function, TestFunction
from firedrake.functionspaceimpl import WithGeometry
from ufl import curl, inner
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.data import Field
from tdgl.inputs.evaluation import ANYWHERE, Points
from tdgl.meshes.arrays import node_positions
from tdgl.meshes.boundary import OUTSIDE
from tdgl.samples.sample import Sample
from tdgl.solvers.definite import definite_inverse
from tdgl.solvers.direct import DirectSolver
from tdgl.solvers.system import FixedNodes, LinearSystem
from tdgl.solvers.ties import Ties
from tdgl.support.terms import Term


class Rims:
    """The boundary values of s in a Lagrange space, on the outer boundary and on holes' rims.

    fixed: the nodes of the outer boundary.
    ties: they join the nodes around each hole, whose flux is its area × (H + `inductance` × s).
    """

    def __init__(
        self, sample: Sample, H: Field, space: WithGeometry, inductance: float = 0
    ) -> None:
        self._space = space
        self._sample, self._H = sample, H
        boundary, points = sample.boundary, node_positions(space, flat=True)
        nodes, edges, along = boundary.locate(points)
        self.fixed = nodes[boundary.hole[edges] == OUTSIDE]
        own = nodes < space.dof_dset.size
        self._nodes, edges, along = nodes[own], edges[own], along[own]
        self._loops, self._on_hole = boundary.loop[edges], boundary.hole[edges] != OUTSIDE
        self._currents = self._values = np.zeros(0)
        if sample.terminals:
            starts = boundary.edges[:, 0]
            self._first_edges = np.flatnonzero(np.diff(boundary.loop, prepend=-1))
            self._at_starts = self._profiles(starts, np.arange(len(starts)), np.zeros(len(starts)))
            self._at_nodes = self._profiles(points[self._nodes], edges, along)
        self.ties = None
        if boundary.holes:
            tied, holes = self._nodes[self._on_hole], boundary.hole[edges[self._on_hole]]
            masses = inductance * boundary.hole_areas
            self.ties = Ties(space.comm, tied, holes, masses, lambda t: -self.applied_flux(t))

    def with_open_contacts(self) -> "Rims":
        """Return rims on which s is free along the outer contacts, and fixed at their ends."""
        opened, boundary = copy.copy(self), self._sample.boundary
        if not self._sample.terminals.is_covered[boundary.hole == OUTSIDE].all():
            insulated = self._sample.terminals.insulated_nodes(self._space)
            opened.fixed = np.intersect1d(self.fixed, insulated)
        return opened

    def _profiles(self, points: np.ndarray, edges: np.ndarray, along: np.ndarray) -> np.ndarray:
        """Return s for a unit current into each contact, from 0 where a loop starts."""
        terminals, boundary = self._sample.terminals, self._sample.boundary
        inflow = boundary.before(terminals.shares)[:, edges] + along * terminals.shares[:, edges]
        for hole, shares in terminals.sources.items():
            # The radial current brings part of the inflow, in proportion to the angle.
            ends, z = (
                (x - boundary.hole_centres[hole]) @ (1, 1j) for x in (boundary.edges, points)
            )
            angles = boundary.before(np.angle(ends[:, 1] / ends[:, 0]))[edges]
            inflow += np.outer(shares, angles + np.angle(z / ends[edges, 0])) / (2 * np.pi)
        return -inflow

    def _from_leads(self, currents: np.ndarray) -> np.ndarray:
        if not len(currents):
            return np.zeros(len(self._nodes))
        if not np.array_equal(currents, self._currents):
            self._currents, self._values = currents, self._for_currents(currents)
        return self._values.copy()

    def _for_currents(self, currents: np.ndarray) -> np.ndarray:
        at_starts, firsts = currents @ self._at_starts, self._first_edges
        # Symmetric leads: their own field makes the extremes of s opposite, as ±I/2 for two.
        middles = (
            np.maximum.reduceat(at_starts, firsts) + np.minimum.reduceat(at_starts, firsts)
        ) / 2
        return currents @ self._at_nodes - middles[self._loops]

    def impose(self, stream: Function, currents: np.ndarray) -> None:
        """Give s its boundary values for the contacts' currents. Each hole keeps its mean."""
        values, data = self._from_leads(currents), stream.dat.data
        if ties := self.ties:
            values[self._on_hole] += ties.means(data[ties.nodes] - values[self._on_hole])[
                ties.groups
            ]
        data[self._nodes] = values

    def in_holes(self, stream: Function) -> np.ndarray:
        """Return the value of s on each hole's rim."""
        return self.ties.means(stream.dat.data_ro[self.ties.nodes]) if self.ties else np.zeros(0)

    @cached_property
    def _quadrature(self) -> tuple[Points, np.ndarray, np.ndarray]:
        points, weights, holes = self._sample.boundary.hole_quadrature(4)
        return Points(self._sample.mesh, points), weights, holes

    @cached_property
    def _constant_flux(self) -> np.ndarray:
        return self._integral(0.0)

    def _integral(self, time: float) -> np.ndarray:
        points, weights, holes = self._quadrature
        try:
            values = self._H.without_magnets.values(points, [time])[0, :, 0]
        except InputError as error:
            raise InputError(f"applied_field is needed in the holes too, but {error}") from None
        values = np.broadcast_to(values, len(weights))
        for point in points.points[~np.isfinite(values)]:
            raise InputError(f"applied_field is not finite in a hole, at {point.round(6).tolist()}")
        return np.bincount(holes, weights * values) + self._flux_of_magnets(time)

    def _flux_of_magnets(self, time: float) -> np.ndarray | float:
        """Return ∮ A · dl around each hole, which is right however near to it a magnet is."""
        if not self._H.magnets:
            return 0
        boundary = self._sample.boundary
        on = boundary.hole != OUTSIDE
        points = boundary.along(np.linspace(0, 1, 17))[on]
        middles = Points(self._sample.mesh, (points[:, 1:] + points[:, :-1]).reshape(-1, 2) / 2)
        A = self._H.magnets.potential(middles, [time]).reshape(len(points), -1, 3)[..., :2]
        # A hole lies on the right of its edges.
        return -np.bincount(boundary.hole[on], (A * np.diff(points, axis=1)).sum(axis=(1, 2)))

    def applied_flux(self, time: float) -> np.ndarray:
        """Return ∫ H over each hole."""
        H = self._H
        if H.is_uniform:
            return self._sample.boundary.hole_areas * H.values(ANYWHERE, [time]).item()
        changes = H.smooth or any(term.changing for term in H.terms)
        return self._integral(time) if changes else self._constant_flux

    def stream_function(
        self,
        dx: ufl.Measure,
        source: Callable[[Expr], ufl.Form],
        resistance: Any = 1,
        flux_time: float | None = None,
        currents: np.ndarray | None = None,
    ) -> Function:
        """Return the w with (resistance × curl w, curl χ) = source(χ).

        On the boundary w is constant, or falls by the contacts' `currents`. Given a `flux_time`,
        the applied flux through each hole at that time adds to the source.
        """
        w, chi, ties = Function(self._space), TestFunction(self._space), self.ties
        if currents is not None:
            self.impose(w, currents)
        if ties:
            zeros = np.zeros(len(ties.masses))
            flux = zeros if flux_time is None else self.applied_flux(flux_time)
            ties = replace(ties, masses=zeros, load=lambda time: flux)
        residual = resistance * inner(curl(w), curl(chi)) * dx
        load, fixed = (Term(lambda time: 1, source(chi)),), (FixedNodes(self._space, self.fixed),)
        system = LinearSystem("s", w, residual, load, Constant(0), fixed, ties=ties)
        DirectSolver(system, definite_inverse(w.comm, 2)).solve(0.0)
        return w
