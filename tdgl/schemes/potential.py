"""The scheme for an unscreened sample. A is the applied field's, so φ is the only other unknown.

The gauge is Coulomb's, with A · n = 0 and a φ of mean 0. With the thickness d, each step solves

    η (d D_τ ψ, ω) + (d (i/κ ∇ + Aⁿ) ψⁿ, (i/κ ∇ + Aⁿ) ω) + (d (|ψⁿ⁻¹|² − ε) ψⁿ, ω) = (d g, ω)
    (d σₙ ∇φⁿ, ∇q) = (d (Jₛ(ψⁿ, Aⁿ) + f − σₙ D_τ A), ∇q) + Σ current × the mean of q on its contact

φ has ψ's nodes, so its term iκφψ is integrated exactly: in D_τ ψ, each node's earlier values are
turned by the phase that φ gives them until the new time.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np
import ufl
from firedrake import Constant, Function, FunctionSpace, TestFunction
from firedrake.functionspaceimpl import WithGeometry
from ufl import Form, grad, inner
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.model.state import State
from tdgl.physics.terms import covariant_gradient, density, supercurrent
from tdgl.schemes.declarations import FEATURES
from tdgl.schemes.interface import BaseScheme, Step, TimeLevel
from tdgl.settings.options import Options
from tdgl.solvers import vectors
from tdgl.solvers.definite import SMALL_MASS
from tdgl.solvers.system import LinearSystem
from tdgl.support.terms import Term


class Potential(BaseScheme, name="potential"):
    """ψ and φ in Lagrange elements of one degree."""

    gauge, features = "omega", frozenset(FEATURES) - {"normal trace"}
    solves_for_A = False

    def potential_space(self) -> WithGeometry:
        return FunctionSpace(self.mesh, "CG", self.options.psi_degree)

    def psi_equation(self, psi: Expr, omega: Expr, step: Step) -> Form:
        """η (d D_τ ψ, ω) + (d D ψⁿ, D ω) + (d (|ψⁿ⁻¹|² − ε) ψⁿ, ω)"""
        A, kappa = step.basis.potential(step.new.A), step.kappa
        D_tau_psi = step.rate * (psi - step.past.psi)
        D_psi, D_omega = covariant_gradient(psi, A, kappa), covariant_gradient(omega, A, kappa)
        terms = (
            step.eta * inner(D_tau_psi, omega)
            + inner(D_psi * step.inverse_mass, D_omega)
            + (density(step.lagged.psi) - step.epsilon) * inner(psi, omega)
        )
        return step.thickness * terms * step.dx

    def potential_system(self) -> LinearSystem:
        """(d σₙ ∇φⁿ, ∇q) = (d (Jₛ + f − σₙ D_τ A), ∇q) + Σ current × mean of q on the contact"""
        step, phi, sample = self.step, self.step.new.potential, self.surroundings.sample
        q, d = TestFunction(phi.function_space()), sample.thickness.expression
        mass = Constant(SMALL_MASS * sample.least_thickness / sample.size**2)
        left = (d / step.resistivity * inner(grad(phi), grad(q)) + mass * phi * q) * step.dx
        right = d * inner(self._ohms_law(step.new, self._induced_field), grad(q)) * step.dx

        def inflow(k: int) -> Term:
            ds = ufl.ds(self.mesh, degree=self.options.psi_degree)
            return Term(lambda t: step.inflows(t)[k], sample.terminals.density(k) * q * ds)

        contacts = map(inflow, range(len(sample.terminals.names)))
        load = Term(lambda t: 1, right, changing=True), *contacts
        return LinearSystem("φ", phi, left, load, step.rate, is_fixed=True)

    def _ohms_law(self, level: TimeLevel, E: Expr) -> Expr:
        """J = Jₛ + f + σₙ E"""
        step = self.step
        J_s = step.inverse_mass * supercurrent(level.psi, step.basis.potential(level.A), step.kappa)
        return J_s + step.added_current(level) + E / step.resistivity

    @classmethod
    def obstacle(cls, problem: Any, options: Options) -> str | None:
        """Return what the scheme would need for this problem, and lacks."""
        H, environment = problem.applied_field, problem.environment
        needs = {
            'surroundings = "unscreened"': not environment.is_screened,
            "a sample with edges": environment.has_boundary,
            "its own gauge, and so no omega": problem.nears_coulomb_gauge,
            "a field that is uniform or steady": problem.dimension == 3
            or H.is_uniform
            or not H.depends_on_time,
            "a steady conductivity": not problem.conductivity.depends_on_time,
            "processes whose currents do not depend on the current": not (
                problem.physics
                and problem.equations.uses("A") & {"current", "electric_field", "supercurrent"}
            ),
            "the default element and data": (options.element, options.data) == ("RT", "exact"),
        }
        return next((need for need, is_met in needs.items() if not is_met), None)

    @classmethod
    def check(cls, problem: Any, options: Options) -> None:
        if need := cls.obstacle(problem, options):
            is_alone = "mixed scheme" in problem.environment.refusals
            remedy = "surroundings = 'vacuum'" if is_alone else "the scheme 'mixed'"
            raise InputError(f"the potential scheme needs {need}; use {remedy}")
        if options.solver == "multigrid" and problem.dimension == 2:
            raise InputError("the multigrid solver takes no films; use the solver 'auto'")
        super().check(problem, options)

    @classmethod
    def quadrature_degree(cls, options: Options, dimension: int) -> int:
        return 2 * options.psi_degree + 2

    # A follows the applied field.

    @cached_property
    def _applied(self) -> Any:
        return cast(Any, self.surroundings).given_potential(self.options.psi_degree, self.sources)

    def A(self, potential: Function) -> Function:
        return self._applied.A

    def impose(self, time: float) -> None:
        if not self.step.basis.is_field_free:
            self._applied.set_time(time)

    def begin_step(self, past: Sequence[float], times: Sequence[float]) -> None:
        if self.surroundings.applied_field.depends_on_time:
            self._applied.set_rate(self.step.rate.values()[0], past, times)

    def A_rate(self) -> np.ndarray | None:
        is_steady = not self.surroundings.applied_field.depends_on_time
        return None if is_steady else self._applied.rate.dat.data_ro

    @property
    def _induced_field(self) -> Expr:
        return ufl.zero(len(self._applied.A)) if self.A_rate() is None else -self._applied.rate

    @property
    def sigma(self) -> Expr:
        return self.surroundings.applied_field.expression

    def copy_of_sigma(self) -> Function:
        return self._applied.induction()

    # φ follows ψ.

    def electric_field(self, level: TimeLevel) -> Expr:
        return self._induced_field - grad(level.potential)

    def electric_potential(self, potential: Expr) -> Expr:
        return potential

    def current(self, level: TimeLevel) -> Expr:
        return self._ohms_law(level, self.electric_field(level))

    def gauge_potential(self) -> Expr:
        return ufl.zero()

    def phase_rates(self) -> np.ndarray:
        return -self.surroundings.kappa * self._lagged_phi

    @cached_property
    def _lagged_phi(self) -> np.ndarray:
        return self.step.lagged.potential.dat.data_ro

    def error_weights(self) -> np.ndarray:
        return 0 * vectors.read(self.step.new.potential)

    # States

    def start(self, A0: Expr | None) -> None:
        self.impose(0.0)

    def set_potential(self, A: Expr, sigma: Expr) -> None:
        """The applied field decides both."""

    def restore(self, state: State) -> None:
        self.impose(state.time)
        self.step.new.potential.interpolate(state["potential"])
        self._applied.rate.interpolate(state["A_rate"])

    def own_fields(self, time: float) -> dict[str, Function]:
        self.impose(time)
        return {"potential": self.step.new.potential, "A_rate": self._applied.rate}
