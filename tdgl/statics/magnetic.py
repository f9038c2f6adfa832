"""The part of the energy that the surroundings own, as a function of A's coefficients."""

from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from firedrake import Constant, Function, TestFunction, TrialFunction, assemble
from firedrake.petsc import PETSc
from ufl import curl, div, inner

from tdgl.discretization.composition import Discretization
from tdgl.discretization.starting import to_coulomb_gauge
from tdgl.solvers import matrices, vectors
from tdgl.solvers.operators import Operator
from tdgl.solvers.preconditioners import DenseSplit, SaddleSplit
from tdgl.solvers.system import FixedNodes
from tdgl.statics.leads import Leads
from tdgl.support.parallel import summed

# The preconditioner puts this in the place of |ψ|².
TYPICAL_DENSITY = 0.5
# The relative error of a film's inverse inductance: in forces and modes, and in Newton's steps.
EXACT, ROUGH = 1e-11, 1e-4


def conditions_of(discrete: Discretization) -> Any:
    """Return the mixed scheme's `FieldConditions`, or None for another scheme."""
    return vars(discrete.scheme).get("conditions")


class UnscreenedField:
    """The A of an unscreened film, which is the applied field's, times a `strength`."""

    is_varied, profiles = False, cast(Any, None)

    def __init__(self, discrete: Discretization, time: float) -> None:
        self._discrete, self.strength = discrete, 1.0
        discrete.follow_field()
        self._unit = vectors.read(discrete.A(discrete.new))
        self.space = discrete.A(discrete.new).function_space().collapse()

    @property
    def values(self) -> np.ndarray:
        """The coefficients of the part of A that is given."""
        return self.strength * self._unit

    def store(self, A: np.ndarray) -> None:
        self._discrete.follow_field()


class ScreenedField:
    """Half of L(s, s) + ω ‖div A‖². Call it with A, for its value and its gradient.

    L is the surroundings' inductance, and L(s, χ) = (A, curl χ) − (H, χ) gives s. The other term
    fixes the gauge, and is 0 at rest. `strength` multiplies H.

    With leads, s has the boundary values of their currents, and the value includes their work.
    """

    is_varied, values, profiles = True, 0, None
    tolerance = EXACT  # That of `linearized`.

    def __init__(self, discrete: Discretization, time: float, leads: Leads | None = None) -> None:
        self._discrete, problem, self.strength = discrete, discrete.problem, 1.0
        self._conditions, self._leads, self._time = conditions_of(discrete), leads, time
        if leads:
            self._conditions.open_contacts()
        self._thickness, Q, U = problem.greatest_thickness, self._conditions.Q, self._conditions.U
        chi, A, v, self.space = TestFunction(Q), TrialFunction(U), TestFunction(U), U
        self._fixed = self._conditions.fixed[self._conditions.fixed < Q.dof_dset.size]

        curls = matrices.integral(inner(A, curl(chi)))
        self._flux, self._curl = map(vectors.product, (curls, curls.transpose(PETSc.Mat())))
        self._applied = _applied_flux(discrete, time)
        self._fed: dict[tuple, tuple[np.ndarray, np.ndarray]] = {}
        # The longest wave of div A must cost as much as a current does.
        self._omega = max(problem.size**2 / 10, 1)
        self._divergences = matrices.integral(div(A) * div(v))
        self._divergences.scale(self._omega * self._thickness)
        self._gauge = vectors.product(self._divergences)

    def __call__(self, A: np.ndarray) -> tuple[float, np.ndarray]:
        (value, s), gauge = self._energy_and_stream(A), self._gauge(A)
        return summed(self._discrete.mesh.comm, value + A @ gauge / 2), self._curl(s) + gauge

    def _energy_and_stream(self, A: np.ndarray) -> tuple[float, np.ndarray]:
        """Return this rank's part of the largest (A, curl s) − (H, s) − ½ L(s, s), and that s."""
        flux, (fed, induced) = self._flux(A) - self.strength * self._applied, self._fed_stream()
        s = self._stream(flux - induced)
        return fed @ (flux - induced / 2) + s @ (flux - induced) / 2, fed + s

    def _fed_stream(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the boundary values of s for the present currents, and L times them."""
        if not self._leads:
            return 0 * self._applied, 0 * self._applied
        currents = self._discrete.problem.terminals.at(self._time)
        if (key := tuple(currents)) not in self._fed:
            s = self._conditions.boundary_stream(currents)
            self._fed = {key: (s, self._times_inductance(s))}
        return self._fed[key]

    @cached_property
    def _times_inductance(self) -> Operator:
        return self._conditions.times_inductance()

    def probed_by(self, probe: Discretization) -> tuple[np.ndarray, float]:
        """Return the second derivatives in a probe's field: with A, and with itself."""
        flux = _applied_flux(probe, 0.0)
        s = self._stream(flux.copy())
        return -self._curl(s), summed(self._discrete.mesh.comm, s @ flux)

    def linearized(self, change: np.ndarray) -> np.ndarray:
        """Return the Hessian times a change of A."""
        return self._curl(self._stream(self._flux(change), self.tolerance)) + self._gauge(change)

    def _stream(self, flux: np.ndarray, tolerance: float = EXACT) -> np.ndarray:
        flux[self._fixed] = 0
        return self._inverse_inductance(flux, tolerance)

    @cached_property
    def _inverse_inductance(self) -> Any:
        return self._conditions.inverse_inductance()

    @cached_property
    def _split(self) -> SaddleSplit:
        system = self._discrete.systems.potential
        # A body's exterior must find its unknown at 0.
        zero = Function(space := system.unknown.function_space())
        nodes = self._conditions.fixed, self._conditions.fixed_A
        system = replace(
            system,
            rate=Constant(0),
            fixed=tuple(FixedNodes(space.sub(k), each) for k, each in enumerate(nodes)),
            saddle_shift=TYPICAL_DENSITY / self._discrete.problem.ranges["mass"][1],
            diffusivity=self._omega,
            saddle_weights=(self._conditions.inductance, Constant(1 / self._thickness)),
            ties=system.ties and system.ties.for_unknown(zero, 1),
        )
        split = (DenseSplit if system.dense else SaddleSplit)(system, self._conditions.factors, 0)
        split.refresh()
        return split

    def inverse(self, load: np.ndarray) -> np.ndarray:
        """Apply an approximate inverse of the whole energy's second derivative in A."""
        count = len(self._applied)
        return self._split(np.concatenate([np.zeros(count), load]))[count:] / self._thickness

    def in_usual_gauge(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the coefficients of the new level's A: in its own space, and for the leads."""
        assert self._leads
        return vectors.read(self._conditions.A), self._leads.coefficients(self._conditions.A)

    def in_leads_gauge(self, A: np.ndarray, twists: np.ndarray) -> np.ndarray:
        """Return A's coordinates for a field in the leads' gauge, with these twists added."""
        assert self._leads
        vectors.write(self._leads.field, A - twists @ self._leads.gradients)
        return self._projection()

    @cached_property
    def _projection(self) -> Any:
        """It takes the leads' field to the nearest one in A's space that has no divergence."""
        assert self._leads
        A, v, fixed = TrialFunction(self.space), TestFunction(self.space), self._conditions.fixed_A
        matrix, fixed = matrices.integral(inner(A, v)), fixed[fixed < self.space.dof_dset.size]
        matrix.axpy(1e4 / self._thickness, self._divergences)
        inverse, is_free = self._conditions.factors(), np.ones(self.space.dof_dset.size)
        inverse.set_matrix(matrices.constrained(matrix, fixed))
        is_free[fixed], form = 0, inner(self._leads.field, v) * self._discrete.dx
        return lambda: inverse(is_free * vectors.read(assemble(form)))

    def store(self, A: np.ndarray) -> None:
        """Write A, and the σ or s that belongs to it, into the new level, in the usual gauge."""
        vectors.write(self._conditions.A, A)
        self._conditions.set_stream(self._energy_and_stream(A)[1])
        if self._leads:
            to_coulomb_gauge(self._discrete, self._conditions.A, self._discrete.problem.size**2)
            self._conditions.remove_gradient()


def _applied_flux(discrete: Discretization, time: float) -> np.ndarray:
    """Return the load (H, χ), with the flux through the holes."""
    conditions = conditions_of(discrete)
    flux = np.zeros(conditions.Q.dof_dset.size)
    for term in conditions.applied_flux(TestFunction(conditions.Q)):
        flux += float(term.weight(time)) * vectors.read(assemble(term.profile))
    if ties := conditions.ties:
        ties.add_own_terms(flux, 0 * flux, -ties.load(time))
    return flux
