"""The phases of a state with leads: how it gets into their gauge, and how far it has slipped."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import ufl
from firedrake import Constant, TestFunction, assemble

from tdgl.physics.terms import density, supercurrent
from tdgl.solvers import vectors
from tdgl.solvers.nonlinear import Objective
from tdgl.statics.energy import EnergyFunctional
from tdgl.statics.leads import Leads
from tdgl.support.parallel import summed

# Below this share of the largest density, the phase counts less and less.
LEAST_DENSITY = 0.01
# The wall around the twists: its distance in radians for each ξ, and its current for each radian.
WINDING, STIFFNESS = 0.15, 0.2


class Twists:
    """Works on the phase of a state, at the coordinates x of an energy functional."""

    def __init__(self, functional: EnergyFunctional) -> None:
        self._functional, self._coordinates = functional, functional.coordinates
        self.leads = functional.leads or Leads(functional.discretization, are_connected=False)
        self._kappa, self._least = functional.problem.kappa, Constant(1.0)

    def _phase_gradient(self, peak: float) -> np.ndarray:
        """Return ∇θ/κ of the state that the functional saw last, whose largest |ψ| is `peak`."""
        functional, psi = self._functional, self._functional.local["psi"]
        self._least.assign(LEAST_DENSITY * peak**2 + 1e-30)
        J_s = supercurrent(psi, functional.fields["A"], functional.discretization.step.kappa)
        return self.leads.coefficients(J_s / (density(psi) + self._least) + functional.local["A"])

    def read(self, has_even_phases: bool) -> np.ndarray:
        """Return the coordinates of the discretization's new level, which is in the usual gauge.

        Unless it `has_even_phases` along the leads already, they are evened out.
        """
        functional, coordinates, leads = self._functional, self._coordinates, self.leads
        x, fields = coordinates.read(), coordinates.fields
        psi = np.array([vectors.read(fields[name]).view(complex) for name in coordinates.charged])
        own_A, A = functional.field_energy.in_usual_gauge()
        functional.expose({name: vectors.read(u) for name, u in fields.items()} | {"A": own_A})
        slopes, chi = self._phase_gradient(coordinates.peak(x)), leads.fitted(A, True)
        if not functional.problem.environment.has_open_leads:  # Only the gauge changes.
            chi, has_even_phases = leads.fitted(slopes, True), True
        evened = chi if has_even_phases else leads.fitted(slopes, True)
        twists = leads.twists(slopes)
        psi *= np.exp(-1j * self._kappa * (evened + twists @ leads.potentials[leads.free]))
        angles = self._angles(psi[0])
        coordinates.psi(x)[:] = (psi * np.exp(-1j * angles @ leads.potentials)).ravel()
        twists += leads.relative(angles) / self._kappa
        A = functional.field_energy.in_leads_gauge(A - leads.gradient(chi), twists)
        x[coordinates.parts["A"]] = A
        return np.where(coordinates.is_idle, 0, x)

    def _angles(self, psi: np.ndarray) -> np.ndarray:
        """Return ψ's phase on each lead, along which it may change sign."""
        leads, comm = self.leads, self._coordinates.comm
        on, psi = leads.potentials[:, leads.nodes] > 0.5, psi[leads.nodes]
        angles = np.angle(summed(comm, on @ psi**2)) / 2
        angles += np.pi * ((summed(comm, on @ psi) * np.exp(-1j * angles)).real < 0)
        angles[leads.free] -= 2 * np.pi * np.round(leads.relative(angles) / (2 * np.pi))
        return angles

    def turned(self, x: np.ndarray, phases: np.ndarray) -> np.ndarray:
        """Return x with these phases added at ψ's nodes. They must be even on each lead."""
        leads, coordinates, x = self.leads, self._coordinates, x.copy()
        angles = leads.values(phases)
        turns = np.exp(1j * (phases - angles @ leads.potentials))
        coordinates.psi(x)[:] *= np.tile(turns, len(coordinates.charged))
        if len(leads.free):
            x[coordinates.parts["A"]] += leads.relative(angles) / self._kappa @ self._directions
        return np.where(coordinates.is_idle, 0, x)

    @cached_property
    def _directions(self) -> np.ndarray:
        """The change of A's coordinates for a unit of each twist."""
        in_gauge, zero = self._functional.field_energy.in_leads_gauge, 0 * self.leads.gradients[0]
        return np.array([in_gauge(zero, unit) for unit in np.eye(len(self.leads.free))])

    def equivalents(self, x: np.ndarray) -> Iterator[np.ndarray]:
        """Yield other coordinates of the same state: with either sign, and a turn more or less."""
        leads, coordinates = self.leads, self._coordinates
        for twists in (*np.eye(len(leads.free)), *-np.eye(len(leads.free)), 0 * leads.free):
            turned, phases = x.copy(), 2 * np.pi * twists @ leads.potentials[leads.free]
            coordinates.psi(turned)[:] *= np.tile(np.exp(-1j * phases), len(coordinates.charged))
            turned[coordinates.parts["A"]] += 2 * np.pi / self._kappa * twists @ self._directions
            for sign in (1, -1):
                coordinates.psi(turned)[:] *= sign
                yield np.where(coordinates.is_idle, 0, turned)

    @cached_property
    def rows(self) -> np.ndarray:
        """The linear map from the coordinates to each free lead's gauge-invariant phase."""
        functional, leads, loads = self._functional, self.leads, []
        v, d = TestFunction(functional.field_energy.space), functional.problem.thickness.expression
        for gradient in leads.gradients:
            vectors.write(leads.field, gradient)
            load = assemble(d * ufl.inner(leads.field, v) * functional.discretization.dx)
            loads.append(self._coordinates.gathered({"A": vectors.read(load)}))
        return -self._kappa * np.linalg.solve(leads.conductances, np.array(loads))

    def phases(self, x: np.ndarray) -> np.ndarray:
        return summed(self._coordinates.comm, self.rows @ x)

    def bounded(self, objective: Objective, anchor: np.ndarray) -> Objective:
        """Return the objective with a wall around the anchor's twists.

        The Gibbs energy has no lower bound, so a line search could otherwise go any distance.
        """
        conductances, problem = self.leads.conductances.diagonal(), self._functional.problem
        # A supercurrent may wind the phase by about half a radian in each ξ between the leads.
        reach = np.pi + WINDING * self._kappa * problem.section / conductances
        stiffness, start = STIFFNESS * problem.section / self._kappa, self.phases(anchor)

        def within_walls(x: np.ndarray) -> tuple[float, np.ndarray]:
            (value, gradient), change = objective(x), self.phases(x) - start
            excess = change - np.clip(change, -reach, reach)
            value += stiffness * excess @ excess / 2
            return value, gradient + stiffness * excess @ self.rows

        return within_walls

    def slipped(self, x: np.ndarray) -> np.ndarray:
        """Return the part of each free lead's phase, in turns, that no supercurrent carries.

        A vortex adds the share of the current that it has crossed, so each phase slip adds 1.
        """
        self._functional(x)
        slopes = self._phase_gradient(self._coordinates.peak(x))
        return -self._kappa * self.leads.twists(slopes) / (2 * np.pi)
