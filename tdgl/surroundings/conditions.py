"""What surroundings add to the mixed scheme's system for (σ, A).

With s = d (σ − H), where d is the thickness, the scheme's equation for σ reads

    L(s, χ) + (H, χ) = (A, curl χ)

and the magnetic energy is L(s, s). The inductance L has up to three parts, which the time step,
the static solvers and the observables all share: `inductance` × (s, χ), the term (a, curl χ) of
an `induced_potential` a, and the `ties` to the fields in holes or outside the sample.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from firedrake import DirichletBC, Function, TestFunction, TrialFunction, solve
from ufl import curl, inner
from ufl.core.expr import Expr

from tdgl.inputs.sources import Sources
from tdgl.solvers import matrices, vectors
from tdgl.solvers.definite import definite_inverse
from tdgl.solvers.inverses import MASS_CG, Inverse
from tdgl.solvers.operators import Operator
from tdgl.solvers.seams import Seams
from tdgl.support.terms import Term


class FieldConditions(ABC):
    """The surroundings on one pair of spaces Q × U. The unknown in Q is σ, or else s.

    fixed, fixed_A: the nodes of Q and of U whose values are given, those of the halo included.
    ties, A_seams: constraints among the other nodes.
    A_offset: the part of A that the seams leave out.
    """

    name: str
    inductance: float
    ties: Any = None
    A_seams: Seams | None = None
    A_offset: Function | None = None
    stream: Function | None = None
    time = 0.0  # That of the stream function's boundary values.

    def __init__(self, surroundings: Any, unknown: Function, sources: Sources) -> None:
        self.surroundings, self.sample, self.sources = surroundings, surroundings.sample, sources
        self.H, self.unknown = surroundings.applied_field, unknown
        self.first, self.A = unknown.subfunctions
        self.Q, self.U = (space.collapse() for space in unknown.function_space())
        self.fixed, self.fixed_A = (V.boundary_nodes("on_boundary") for V in (self.Q, self.U))

    @property
    @abstractmethod
    def sigma(self) -> Expr:
        """The induction σ of the unknown as it stands."""

    @abstractmethod
    def equation_terms(self, first: Expr) -> tuple[Expr, Expr, ufl.Measure]:
        """Return what stands for σ and for curl σ in the scheme, and a measure for σ's equation."""

    @abstractmethod
    def load(self, chi: Expr, v: Expr) -> tuple[Term, ...]:
        """Return the applied field's terms in the right-hand sides."""

    @abstractmethod
    def current(self, first: Function) -> Expr:
        """Return the current density J = curl (σ − H)."""

    @abstractmethod
    def impose(self, time: float, currents: np.ndarray) -> None:
        """Give the unknown its boundary values, for the currents that enter the contacts."""

    @abstractmethod
    def set_stream(self, s: np.ndarray) -> None:
        """Set the unknown in Q from the coefficients of s."""

    @abstractmethod
    def copy_of_sigma(self) -> Function: ...

    @property
    def saddle_weights(self) -> tuple[float, Any]:
        """The factors of the unknown in the scheme's terms σ and curl σ, for the preconditioner."""
        return 1, 1

    def induced_potential(self, s: Function) -> Any:
        """Return the vector potential of the current that s describes, if L has such a part."""
        return None

    def applied_flux(self, chi: Expr) -> tuple[Term, ...]:
        """Return the terms of (H, χ). The flux through holes belongs to the ties."""
        return self.sources.load(self.H.terms, chi)

    def start(self, A0: Expr | None, sigma0: Function | None) -> None:  # noqa: B027
        """Complete an initial state whose A has been set from A0. `sigma0` is its σ, if known."""

    def remove_gradient(self) -> None:
        """Bring A to Coulomb's gauge, in which div A = 0 and A · n = 0."""
        raise NotImplementedError

    def follow_field(  # noqa: B027
        self, currents: np.ndarray, resistivity: Any, electric_field: Callable[[Expr], Expr]
    ) -> None:
        """Make s agree with A at the start. `electric_field` gives E for a current J."""

    def _local_inductance(self) -> Any:
        mass = matrices.integral(inner(TrialFunction(self.Q), TestFunction(self.Q)))
        mass.scale(self.inductance)
        return mass

    def times_inductance(self) -> Operator:
        """Return the map from an s that is 0 on the holes' rims to the load L(s, χ)."""
        return vectors.product(self._local_inductance())

    def inverse_inductance(self) -> Callable[..., np.ndarray]:
        """Return the map from a load to the s with L(s, χ) = load(χ), and 0 at the fixed nodes.

        A second argument is the relative error that an iteration may leave.
        """
        mass = self._local_inductance()
        ties = self.ties and self.ties.for_unknown(Function(self.Q), 1)
        inverse, fixed = self.factors(), self.fixed[self.fixed < self.Q.dof_dset.size]
        inverse.set_matrix(matrices.constrained(ties.reduced(mass) if ties else mass, fixed))
        return lambda load, tolerance=0: ties.solve(inverse, load) if ties else inverse(load)

    def factors(self) -> Inverse:
        """Return a new Cholesky solver for a matrix on this mesh."""
        return definite_inverse(self.Q.comm, self.sample.mesh.geometric_dimension)

    def weak_curl(self, A: Expr, *fixed: DirichletBC) -> Function:
        """Return the projection of curl A onto Q, taken by parts so that A may jump."""
        chi, n, dx = TestFunction(self.Q), ufl.FacetNormal(self.sample.mesh), self.sources.data_dx
        load = inner(A, curl(chi)) * dx
        if not fixed:
            n_cross_A = inner(ufl.perp(n), A) if len(n) == 2 else ufl.cross(n, A)
            load += inner(n_cross_A, chi) * ufl.ds(metadata=dx.metadata())
        sigma, mass = Function(self.Q, name="sigma"), inner(TrialFunction(self.Q), chi)
        solve(mass * self.sources.dx == load, sigma, list(fixed), solver_parameters=MASS_CG)
        return sigma
