"""Gao and Sun's scheme: A in H(div) elements, and σ = curl A as an unknown of its own."""

import math
import statistics
from functools import cached_property
from typing import Any

import ufl
from firedrake import (
    DirichletBC,
    Function,
    FunctionSpace,
    TestFunction,
    TestFunctions,
    TrialFunction,
    solve,
)
from firedrake.functionspaceimpl import WithGeometry
from ufl import curl, inner, split
from ufl.core.expr import Expr

from tdgl.inputs.data import AppliedField, is_uniform
from tdgl.model.state import State
from tdgl.schemes import step
from tdgl.schemes.scheme import Level, Scheme, copy_of
from tdgl.solvers.inverses import MASS_CG
from tdgl.solvers.system import LinearSystem, Superposition
from tdgl.support.terms import Term

# The solver's preconditioner puts this in the place of |ψ|². It changes no result.
TYPICAL_DENSITY = 0.7


class MixedScheme(Scheme):
    def potential_space(self) -> WithGeometry:
        """Q × U, such that curl maps Q into U. Firedrake's degree is the paper's r + 1."""
        degree, element = self.options.order + 1, self.options.element
        sigma_degree = degree + 1 if element == "BDM" else degree
        pointwise = self.options.data == "interpolated"
        if self.problem.dimension == 2:
            family, variant = "CG", "equispaced" if pointwise else None
        else:
            family, variant = "N1curl", "point" if pointwise else None
        Q = FunctionSpace(self.mesh, family, sigma_degree, variant=variant)
        U = FunctionSpace(self.mesh, element, degree, variant="point" if pointwise else None)
        return Q * U

    def potential_system(self) -> LinearSystem:
        space = self.new.potential.function_space()
        sigma, A = split(self.new.potential)
        chi, v = TestFunctions(space)
        # σ's equation has no coefficients, so fewer points integrate it exactly.
        dx = self.dx(degree=2 * self.sigma.ufl_element().embedded_superdegree)
        residual = step.sigma_equation(inner(sigma, chi), A, chi, dx)
        residual += step.A_equation(self, A, curl(sigma), v)
        # σ × n = H × n and A · n = 0; `set_time` supplies the value.
        fixed = tuple(DirichletBC(space.sub(i), 0, "on_boundary") for i in (0, 1))
        return self.saddle_system("(σ, A)", residual, self._field_load(chi, v), fixed, (1, 1))

    def saddle_system(
        self, name: str, residual: ufl.Form, load: tuple, fixed: tuple, weights: tuple, **more: Any
    ) -> LinearSystem:
        problem, v = self.problem, TestFunctions(self.new.potential.function_space())[1]
        load += self.load(problem.A_source.terms, self.resistivity * v, self.options.order + 1)
        self._boundary_nodes = [
            bc.nodes[bc.nodes < bc.function_space().dof_dset.size] for bc in fixed
        ]
        typical = math.prod(
            statistics.geometric_mean(problem.ranges[n]) for n in ("mass", "conductivity")
        )
        return LinearSystem(
            name,
            self.new.potential,
            residual,
            load,
            self.rate,
            fixed,
            TYPICAL_DENSITY / typical,
            diffusivity=problem.omega,
            saddle_weights=(weights[0], weights[1] * self.resistivity),
            **more,
        )

    def current(self, level: Level) -> Expr | None:
        if not self.problem.physics:
            return None
        return curl(level.potential.subfunctions[0] - self._pi_H.expression)

    @cached_property
    def _pi_H(self) -> AppliedField:
        self.interpolants.append(pi_H := AppliedField(self.problem.applied_field, self.sigma))
        return pi_H

    def applied_flux(self, chi: Expr) -> tuple[Term, ...]:
        """(H, χ). The part in the holes belongs to their ties."""
        return self.load(self.problem.applied_field.terms, chi, self.options.order + 1)

    def _field_load(self, chi: Expr, v: Expr) -> tuple[Term, ...]:
        """(curl H, v), which the paper has for a smooth H.

        Any other H enters weakly. With s = σ − πₕH, σ's equation becomes
        (s, χ) + (H, χ) = (A, curl χ), and A's equation sees curl s alone.
        """
        H, v = self.problem.applied_field, self.resistivity * v
        if H.is_uniform:
            return ()
        if H.smooth:
            curls = (term.mapped(curl) for term in H.terms if not is_uniform(term.profile))
            return self.load(curls, v, self.options.order + 1)
        pi_H = self._pi_H.expression
        form = inner(curl(pi_H), v) + inner(pi_H - H.expression, chi)
        return (H.terms[0].mapped(lambda _: form * self.data_dx),)

    def set_time(self, time: float) -> None:
        super().set_time(time)
        sigma_nodes, A_nodes = self._boundary_nodes
        self.sigma.dat.data_wo[sigma_nodes] = self._boundary_field.at(time)
        self.A(self.new).dat.data_wo[A_nodes] = 0

    @cached_property
    def _boundary_field(self) -> Superposition:
        """πₕH at the boundary nodes of σ."""
        nodes, Q = self._boundary_nodes[0], self.sigma.function_space().collapse()
        terms = [self.interpolated(term, Q) for term in self.problem.applied_field.terms]
        return Superposition(terms, lambda H: H.dat.data_ro[nodes])

    def A(self, level: Level) -> Function:
        return level.potential.subfunctions[1]

    @property
    def sigma(self) -> Function:
        return self.new.potential.subfunctions[0]

    def set_potential(self, A: Expr, sigma: Expr) -> None:
        self.A(self.new).interpolate(A)
        self.sigma.interpolate(sigma)

    def start_potential(self, A0: Expr) -> None:
        """σ is A0's curl in the weak sense, so that A0 may jump."""
        super().start_potential(A0)
        if (
            (state := State.of(A0))
            and A0 is state.A
            and state.sigma.ufl_element().sobolev_space != ufl.L2
        ):
            self.sigma.interpolate(state.sigma)
            return
        Q = self.sigma.function_space().collapse()
        fixed = []
        if isinstance(A0, Function) and A0.ufl_element().sobolev_space == ufl.HDiv:
            # Such a field has no tangential trace. A run's A had the applied field there.
            H = self.problem.applied_field.expression
            fixed = [DirichletBC(Q, Function(Q).interpolate(H), "on_boundary")]
        self.sigma.assign(self.weak_curl(A0, Q, *fixed))

    def weak_curl(self, A: Expr, Q: WithGeometry, *fixed: DirichletBC) -> Function:
        chi, n = TestFunction(Q), ufl.FacetNormal(self.mesh)
        load = inner(A, curl(chi)) * self.data_dx
        if not fixed:
            n_cross_A = inner(ufl.perp(n), A) if len(n) == 2 else ufl.cross(n, A)
            load += inner(n_cross_A, chi) * ufl.ds(degree=2 * self.options.order + 6)
        sigma, mass = Function(Q, name="sigma"), inner(TrialFunction(Q), chi) * self.dx
        solve(mass == load, sigma, list(fixed), solver_parameters=MASS_CG)
        return sigma

    def copy_of_sigma(self) -> Function:
        return copy_of(self.sigma, "sigma")
