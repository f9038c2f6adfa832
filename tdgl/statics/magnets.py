"""The part of the energy that depends on the surroundings, as a function of A's coefficients."""

from dataclasses import replace
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from firedrake import Constant, Function, TestFunction, TrialFunction, assemble
from firedrake.petsc import PETSc
from ufl import curl, div, inner

from tdgl.solvers import matrices, operators, vectors
from tdgl.solvers.assembly import RepeatedAssembly
from tdgl.solvers.inverses import Inverse, cholesky
from tdgl.solvers.operators import Operator
from tdgl.solvers.preconditioners import DenseAlone, DenseSplit, SaddleSplit
from tdgl.support.parallel import summed

# The preconditioner puts this in the place of |ψ|².
TYPICAL_DENSITY = 0.5


class AppliedPotential:
    """Without screening, A is the applied field's. `strength` multiplies the field as it is now."""

    def __init__(self, scheme: Any, time: float) -> None:
        self._scheme, self.strength = scheme, 1.0
        scheme.follow_field()
        self._unit = vectors.read(scheme.A(scheme.new))

    @property
    def values(self) -> np.ndarray:
        return self.strength * self._unit

    def store(self, A: np.ndarray) -> None:
        self._scheme.follow_field()


class Screening:
    """Half of L(s, s) + ω ‖div A‖², where the step's equation for σ gives the stream function:

        L(s, χ) = (A, curl χ) − (H, χ)

    L(s, s) is ∫ |B − H|² over all space. The other term fixes the gauge, and is 0 at rest.
    """

    def __init__(self, scheme: Any, time: float) -> None:
        self._scheme, problem, self.strength = scheme, scheme.problem, 1.0
        self._comm, self._thickness = problem.mesh.comm, problem.greatest_thickness
        Q, U = (space.collapse() for space in scheme.new.potential.function_space())
        chi, A, v = TestFunction(Q), TrialFunction(U), TestFunction(U)
        imposed = {"fixed": Q.boundary_nodes("on_boundary"), "inductance": 1 / self._thickness}
        self._rims = scheme.rims if problem.has_stream else SimpleNamespace(**imposed, ties=None)
        self._Q, self._fixed = Q, self._rims.fixed[self._rims.fixed < Q.dof_dset.size]

        curls = matrices.integral(inner(A, curl(chi)))
        self._flux, self._curl = map(vectors.product, (curls, curls.transpose(PETSc.Mat())))
        self._applied = np.zeros(Q.dof_dset.size)
        for term in scheme.applied_flux(chi):
            self._applied += float(term.weight(time)) * vectors.read(assemble(term.profile))
        if ties := self._rims.ties:
            ties.add_own_terms(self._applied, 0 * self._applied, -ties.load(time))
        # The longest wave of div A must cost as much as a current does.
        self._omega = max(problem.size**2 / 10, 1)
        divergences = matrices.integral(div(A) * div(v))
        divergences.scale(self._omega * self._thickness)
        self._gauge = vectors.product(divergences)

    def __call__(self, A: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient."""
        flux, gauge = self._flux(A) - self.strength * self._applied, self._gauge(A)
        s = self._stream(flux.copy())
        return summed(self._comm, s @ flux + A @ gauge) / 2, self._curl(s) + gauge

    def linearized(self, change: np.ndarray) -> np.ndarray:
        return self._curl(self._stream(self._flux(change))) + self._gauge(change)

    def _stream(self, flux: np.ndarray) -> np.ndarray:
        flux[self._fixed] = 0
        return self._inverse_inductance(flux)

    @cached_property
    def _inverse_inductance(self) -> Operator:
        if self._scheme.systems.potential.dense:
            return self._inverse_of_film()
        mass = matrices.integral(inner(TrialFunction(self._Q), TestFunction(self._Q)))
        mass.scale(self._rims.inductance)
        ties = self._rims.ties and self._rims.ties.for_unknown(Function(self._Q), 1)
        inverse = self._factors()
        inverse.set_matrix(matrices.constrained(ties.reduced(mass) if ties else mass, self._fixed))
        return partial(ties.solve, inverse) if ties else inverse

    def _inverse_of_film(self) -> Operator:
        system = self._scheme.static_system(1, 0)
        rough, assembled = DenseAlone(system, self._factors), RepeatedAssembly(system.residual)
        rough.refresh()

        def inductance(s: np.ndarray) -> np.ndarray:
            system.expose(s)
            return assembled()

        return lambda flux: operators.conjugate_gradients(
            inductance, rough, flux, 1e-11, self._comm
        )

    def _factors(self) -> Inverse:
        return Inverse(cholesky(self._comm, self._scheme.problem.dimension), self._comm)

    @cached_property
    def _split(self) -> SaddleSplit:
        scheme, system = self._scheme, self._scheme.systems.potential
        # A body's exterior must find its unknown at 0.
        zero = Function(system.unknown.function_space())
        weight = Constant(1 / self._thickness)
        system = replace(
            system,
            rate=Constant(0),
            saddle_shift=TYPICAL_DENSITY / scheme.problem.ranges["mass"][1],
            diffusivity=self._omega,
            saddle_weights=(self._rims.inductance, weight),
            ties=system.ties and system.ties.for_unknown(zero, 1),
        )
        split = (DenseSplit if system.dense else SaddleSplit)(system, self._factors, 0)
        split.refresh()
        return split

    def inverse(self, load: np.ndarray) -> np.ndarray:
        """A rough one, of the whole energy's second derivative in A."""
        count = len(self._applied)
        return self._split(np.concatenate([np.zeros(count), load]))[count:] / self._thickness

    def store(self, A: np.ndarray) -> None:
        scheme, s = self._scheme, self._stream(self._flux(A) - self.strength * self._applied)
        vectors.write(scheme.A(scheme.new), A)
        if scheme.stream is not None:
            vectors.write(scheme.stream, s)
        else:
            H = Function(self._Q).interpolate(scheme.problem.applied_field.expression)
            vectors.write(scheme.sigma, vectors.read(H) + s / self._thickness)
