"""The mixed scheme for devices: the stream function s of the sheet current takes σ's place.

The surroundings choose only the boundary values of s, which are in rims.py, and the inductance L.
In a long cylinder σ = H + s/d, so L(s, χ) = (s/d, χ). In an unscreened film σ = H, and L = 0.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from firedrake import (
    Constant,
    DirichletBC,
    Function,
    FunctionSpace,
    TestFunction,
    TestFunctions,
    TrialFunction,
    solve,
)
from ufl import curl, div, grad, inner, split
from ufl.core.expr import Expr

from tdgl.model.physics import density, phase_current, supercurrent, turned
from tdgl.model.state import State
from tdgl.schemes.mixed import TYPICAL_DENSITY, MixedScheme
from tdgl.schemes.rims import Rims
from tdgl.schemes.scheme import Scheme
from tdgl.solvers.direct import DirectSolver
from tdgl.solvers.inverses import MUMPS_CHOLESKY
from tdgl.solvers.system import FixedNodes, LinearSystem
from tdgl.support.terms import Term


class StreamScheme(MixedScheme):
    @cached_property
    def rims(self) -> Rims:
        return Rims(self.problem, self.stream.function_space().collapse())

    def potential_system(self) -> LinearSystem:
        problem, space = self.problem, self.new.potential.function_space()
        s, A = split(self.new.potential)
        chi, v = TestFunctions(space)
        psi, dx, degree = self.coupled_psi, self.dx, self.options.order + 1
        L, d = self.rims.inductance, problem.thickness.expression

        residual = (
            Constant(L) * inner(s, chi) * dx
            - inner(A, curl(chi)) * dx
            + self.rate * inner(A - self.A(self.past), v) * dx
            + self.gauge * inner(div(A), div(v)) * dx
            + inner(problem.current(s), v) * dx
            + density(psi) * inner(self.basis.potential(A), v) * dx
            - inner(phase_current(psi, self.kappa), v) * dx
        )
        load = (
            *self.load(problem.applied_field.terms, -chi, degree),
            *self.load(problem.A_source.terms, v, degree),
        )
        fixed = (
            FixedNodes(space.sub(0), self.rims.fixed),
            DirichletBC(space.sub(1), 0, "on_boundary"),
        )
        return LinearSystem(
            "(s, A)",
            self.new.potential,
            residual,
            load,
            self.rate,
            fixed,
            TYPICAL_DENSITY,
            diffusivity=problem.omega,
            saddle_weights=(L, 1 / d),
            ties=self.rims.ties,
        )

    def set_time(self, time: float) -> None:
        Scheme.set_time(self, time)
        self.rims.impose(self.stream, time)
        self.A(self.new).dat.data_wo[self._boundary_nodes[1]] = 0

    @property
    def stream(self) -> Function:
        return self.new.potential.subfunctions[0]

    @property
    def sigma(self) -> Expr:
        return self.problem.applied_field.expression + Constant(self.rims.inductance) * self.stream

    def copy_of_sigma(self) -> Function:
        Q = self.stream.function_space().collapse()
        return Function(Q, name="sigma").interpolate(self.sigma)

    def set_potential(self, A: Expr, sigma: Expr) -> None:
        """`sigma` is the stream function here."""
        self.A(self.new).interpolate(A)
        self.stream.interpolate(sigma)

    def error_weights(self) -> list[np.ndarray]:
        """Without screening A has no dynamics of its own. It follows H, even through a jump."""
        psi, potential = super().error_weights()
        return [psi, potential * self.problem.is_screened]

    def start_potential(self, A0: Expr) -> None:
        Scheme.start_potential(self, A0)

    def set_initial_state(self) -> None:
        super().set_initial_state()
        problem, A = self.problem, self.A(self.new)
        state = State.of(problem.A0.expression)
        has_our_gauge = state is not None and state.omega == problem.omega
        if problem.A0.terms and problem.nears_coulomb_gauge and not has_our_gauge:
            self._change_gauge()
        if not problem.is_screened:  # The field is the applied one from the start.
            w = self._solve(lambda w, chi: inner(A + curl(w), curl(chi)), field_sign=1)
            A.assign(A + Function(A.function_space()).interpolate(curl(w)))
        self._start_stream()

    def _change_gauge(self) -> None:
        """To div A = 0 and A · n = 0. A large ω would make a huge potential of any other A."""
        A, psi, dx = self.A(self.new), self.new.psi, self.dx
        space = FunctionSpace(self.mesh, "CG", self.options.psi_degree)
        angle, u, q = Function(space), TrialFunction(space), TestFunction(space)
        # The small mass fixes the constant on each piece.
        laplace = (inner(grad(u), grad(q)) + Constant(1e-6 / self.problem.omega) * u * q) * dx
        solve(laplace == -inner(A, grad(q)) * dx, angle, solver_parameters=MUMPS_CHOLESKY)
        psi.assign(Function(psi.function_space()).interpolate(turned(psi, self.kappa * angle)))
        A.interpolate(curl(self._solve(lambda w, chi: inner(curl(w) - A, curl(chi)))))

    def _start_stream(self) -> None:
        """From σ's equation, or without screening from Ohm's law."""
        problem, A, L = self.problem, self.A(self.new), Constant(self.rims.inductance)
        self.basis.follow(A)
        self.basis.show(self.new.psi, self.psi)
        driving = supercurrent(self.psi, self.basis.potential(A), self.kappa)
        driving += problem.A_source.expression

        def equation(s: Expr, chi: Expr) -> Expr:
            if problem.is_screened:
                return L * inner(s, chi) - inner(A, curl(chi))
            return inner(problem.current(s) - driving, curl(chi))

        s = self._solve(equation, -problem.is_screened, is_stream=True)
        self.stream.dat.data_wo[:] = s.dat.data_ro

    def _solve(self, integrand: Any, field_sign: int = 0, is_stream: bool = False) -> Function:
        """∫ integrand(w, χ) = field_sign × (H, χ), holes included. w is constant on each rim."""
        Q, rims, ties = self.stream.function_space().collapse(), self.rims, self.rims.ties
        w, chi, load = Function(Q), TestFunction(Q), tuple[Term, ...]()
        if is_stream:
            rims.impose(w, 0.0)
        if field_sign:
            H = self.problem.applied_field
            load = self.load(H.terms, field_sign * chi, self.options.order + 1)
        if ties:
            masses = ties.masses * is_stream
            ties = replace(ties, masses=masses, load=lambda t: field_sign * rims.applied_flux(t))
        residual, fixed = integrand(w, chi) * self.dx, (FixedNodes(Q, rims.fixed),)
        DirectSolver(LinearSystem("s", w, residual, load, self.rate, fixed, ties=ties)).solve(0.0)
        return w
