"""The mixed scheme for devices: the stream function s of the sheet current takes σ's place.

The surroundings choose only the boundary values of s, which are in rims.py, and the inductance L.
In a long cylinder σ = H + s/d, so L(s, χ) = (s/d, χ). In an unscreened film σ = H, and L = 0.
film.py and body.py have the other two.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

from firedrake import Constant, DirichletBC, Function, TestFunction, TestFunctions
from firedrake.functionspaceimpl import WithGeometry
from ufl import Form, curl, inner, split
from ufl.core.expr import Expr

from tdgl.schemes import step
from tdgl.schemes.gauges import stream_function, to_coulomb_gauge
from tdgl.schemes.mixed import MixedScheme
from tdgl.schemes.rims import Rims
from tdgl.schemes.scheme import Level, Scheme
from tdgl.solvers.choice import Solver, make_solver
from tdgl.solvers.system import DenseTerm, FixedNodes, LinearSystem
from tdgl.solvers.ties import Ties
from tdgl.support.terms import Term


class StreamScheme(MixedScheme):
    @cached_property
    def rims(self) -> Any:
        return Rims(
            self.problem.sample, self.problem.applied_field, self.stream.function_space().collapse()
        )

    def inductance(self, s: Function) -> tuple[Callable[[Expr, Expr], Expr], DenseTerm | None]:
        """The integrand of L(s, χ), and the dense term that it needs for this s."""
        return (lambda s, chi: Constant(self.rims.inductance) * inner(s, chi)), None

    def potential_system(self) -> LinearSystem:
        problem, space = self.problem, self.new.potential.function_space()
        s, A = split(self.new.potential)
        chi, v = TestFunctions(space)
        L, dense = self.inductance(self.stream)
        residual = step.sigma_equation(L(s, chi), A, chi, self.dx)
        residual += step.A_equation(self, A, problem.current(s), v)
        fixed = FixedNodes(space.sub(0), self.rims.fixed), self.A_conditions(space.sub(1))
        load = self.applied_flux(-chi)
        weights = self.rims.inductance, 1 / problem.thickness.expression
        return self.saddle_system(
            "(s, A)", residual, load, fixed, weights, ties=self.rims.ties, dense=dense
        )

    def A_conditions(self, space: WithGeometry) -> DirichletBC:
        return DirichletBC(space, 0, "on_boundary")

    def current(self, level: Level) -> Expr:
        return self.problem.current(level.potential.subfunctions[0])

    def set_time(self, time: float) -> None:
        Scheme.set_time(self, time)
        self.rims.impose(self.stream, self.inflows(time))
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

    def error_weights(self) -> Level:
        """Without screening A has no dynamics of its own. It follows H, even through a jump."""
        weights = super().error_weights()
        return weights._replace(potential=weights.potential * self.problem.is_screened)

    def start_potential(self, A0: Expr) -> None:
        Scheme.start_potential(self, A0)

    def set_initial_state(self) -> None:
        super().set_initial_state()
        problem, A = self.problem, self.A(self.new)
        if problem.A0.terms and problem.nears_coulomb_gauge and not self.starts_in_its_gauge():
            # A large ω would make a huge potential of any other A.
            to_coulomb_gauge(self.new.psi, A, self.kappa, problem.omega, self.dx)
            A.interpolate(curl(self._stream_function(lambda chi: inner(A, curl(chi)) * self.dx)))
        self.follow_field()

    def follow_field(self) -> None:
        problem = self.problem
        s = self._screened_stream() if problem.is_screened else self._unscreened_stream()
        self.stream.dat.data_wo[:] = s.dat.data_ro

    def _screened_stream(self) -> Function:
        """s follows from A, by σ's equation."""
        system, rims = self.static_system(1, 0), self.rims
        s, chi, ties = system.unknown, TestFunction(system.unknown.function_space()), system.ties
        rims.impose(s, self.inflows(0.0))
        if isinstance(ties, Ties):
            ties = replace(ties, load=lambda t: -rims.applied_flux(t))
        load = Term(lambda t: 1, inner(self.A(self.new), curl(chi)) * self.dx)
        system = replace(system, load=(load, *self.applied_flux(-chi)), ties=ties)
        self.static_solver(system).solve(0.0)
        return s

    def _unscreened_stream(self) -> Function:
        """The field is the applied one from the start, and s follows from Ohm's law."""
        problem, A = self.problem, self.A(self.new)

        def missing_flux(chi: Expr) -> Form:
            applied = (Constant(term.weight(0.0)) * term.profile for term in self.applied_flux(chi))
            return sum(applied, -inner(A, curl(chi)) * self.dx)

        in_holes = self.rims.applied_flux(0.0) if self.rims.ties else 0
        w = self._stream_function(missing_flux, in_holes=in_holes)
        A.assign(A + Function(A.function_space()).interpolate(curl(w)))
        self.basis.follow(A)
        self.basis.localize(self.new.psi, self.psi)
        fields = {"psi": self.psi, "A": self.basis.potential(A), **self.others(self.new)}
        fields |= self.basis.gauge | {"current": problem.current(Function(w.function_space()))}
        E = problem.equations.at(problem.equations.electric_field, fields)
        resistance = self.resistivity / problem.thickness.expression
        return self._stream_function(
            lambda chi: -inner(E, curl(chi)) * self.dx,
            resistance=resistance,
            currents=self.inflows(0.0),
        )

    def _stream_function(self, source: Callable[[Expr], Form], **more: Any) -> Function:
        Q = self.stream.function_space().collapse()
        return stream_function(self.rims, Q, self.dx, source, **more)

    def static_system(self, inductance: float, resistance: Any) -> LinearSystem:
        """inductance × L(w, χ) + (resistance × curl w, curl χ) = 0, for a w on s's space."""
        Q, ties = self.stream.function_space().collapse(), self.rims.ties
        w, chi = Function(Q), TestFunction(Q)
        L, dense = self.inductance(w) if inductance else (lambda w, chi: 0, None)
        residual = (
            Constant(inductance) * L(w, chi) + resistance * inner(curl(w), curl(chi))
        ) * self.dx
        # The preconditioner of a dense term expects some resistance, and scales to none.
        weights = (0, resistance) if resistance else (0, Constant(1e-9 / self.problem.size))
        return LinearSystem(
            "s",
            w,
            residual,
            (),
            Constant(inductance),
            (FixedNodes(Q, self.rims.fixed),),
            is_solved_often=False,
            saddle_weights=weights,
            ties=ties and ties.for_unknown(w, inductance),
            dense=dense,
        )

    def static_solver(self, system: LinearSystem) -> Solver:
        solver = "split" if system.dense else "direct"
        return make_solver(system, replace(self.options, solver=solver, solver_tolerance=1e-10))
