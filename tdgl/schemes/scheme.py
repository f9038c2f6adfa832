"""What both schemes share: the equation of ψ, and the way a step's data enter."""

from abc import ABC, abstractmethod
from collections import namedtuple
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import ufl
from firedrake import Constant, Function, FunctionSpace, TestFunction, VectorFunctionSpace
from firedrake.functionspaceimpl import WithGeometry
from ufl import inner
from ufl.core.expr import Expr

from tdgl.errors import InputError
from tdgl.inputs.clock import source_of, terminals
from tdgl.inputs.data import Field, Integrable, Interpolant
from tdgl.inputs.evaluation import Sites
from tdgl.meshes.arrays import node_positions
from tdgl.model.initial import InitialState
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.physics.terms import covariant_gradient, reaction_rate, relaxation, times_i
from tdgl.schemes.basis import BASES, CellGauges
from tdgl.schemes.cooling import fill_with_field
from tdgl.settings.options import Options
from tdgl.solvers.system import FixedNodes, LinearSystem
from tdgl.solvers.vectors import norm_weights
from tdgl.support.terms import Term

# A named tuple with a function for each of a scheme's unknowns.
Level = Any


class Scheme(ABC):
    """One linearly implicit step, from which a time integrator makes its method.

    The time derivative is rate × (new − past), and nonlinear coefficients are taken at `lagged`.
    The paper's backward Euler has rate = 1/τ, and the previous step as both `past` and `lagged`.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options, self.mesh = problem, options, problem.mesh
        self.kappa, self.eta = Constant(problem.kappa), Constant(problem.eta)
        self.rate = Constant(1.0)
        # The gauge's ω. In the forms, ω is the paper's name for ψ's test function.
        self.gauge = Constant(problem.omega)
        self.psi_nodes = Sites(self.mesh, "CG", options.psi_degree)
        self._epsilon = Integrable(problem.epsilon, self.mesh, options.psi_degree + 1)
        self.interpolants: list[Interpolant] = [self._epsilon]  # They follow the time.

        spaces = self.spaces()
        level = cast(Any, namedtuple)("Level", spaces)
        self.new, self.past, self.lagged = (
            level(*map(Function, spaces.values())) for _ in range(3)
        )
        # ψ turns in time with the electric potential, unless a source drives it.
        turning = 0 if problem.psi_source.terms else problem.omega
        self.basis = BASES[options.basis](spaces["psi"], problem.kappa, turning)
        self._contact_nodes = contact_nodes(problem, spaces["psi"])
        # ψ as the forms see it.
        self.psi, self.past_psi, self.lagged_psi = (
            self.basis.local_copy(each.psi) for each in (self.new, self.past, self.lagged)
        )

        # The highest term is (|A|² ψ, ω). In 2D, two degrees more than a mass matrix are enough.
        # In 3D the rules are not symmetric, and only exact ones agree between numbers of ranks.
        beyond_mass = 2 if problem.dimension == 2 else 2 * options.psi_degree
        self.dx = ufl.dx(self.mesh, degree=2 * (options.order + 1) + beyond_mass)
        self.data_dx = ufl.dx(self.mesh, degree=2 * options.order + 6)
        self.systems = self.make_systems()

    def spaces(self) -> dict[str, WithGeometry]:
        """The unknowns by name. `potential` holds A, in the mixed scheme beside σ."""
        psi = VectorFunctionSpace(self.mesh, "CG", self.options.psi_degree, dim=2)
        return {"psi": psi, "potential": self.potential_space()}

    def make_systems(self) -> tuple[LinearSystem, ...]:
        """One for each unknown, in the order of `spaces`, in which a step solves them."""
        return self._psi_system(), self.potential_system()

    @abstractmethod
    def potential_space(self) -> WithGeometry: ...

    @abstractmethod
    def potential_system(self) -> LinearSystem: ...

    @abstractmethod
    def A(self, level: Level) -> Function:
        """The part of a level that is A."""

    @property
    @abstractmethod
    def sigma(self) -> Expr:
        """The new σ = curl A."""

    @property
    def stream(self) -> Function | None:
        """The new stream function, in a scheme that solves for it in σ's place."""
        return None

    @abstractmethod
    def set_potential(self, A: Expr, sigma: Expr) -> None: ...

    @abstractmethod
    def copy_of_sigma(self) -> Function: ...

    def _psi_system(self) -> LinearSystem:
        problem, basis, kappa, eta = self.problem, self.basis, self.kappa, self.eta
        psi, omega, epsilon = self.psi, TestFunction(basis.space), self._epsilon.expression
        A, div_A = basis.potential(self.A(self.lagged)), basis.divergence(self.A(self.lagged))
        d = 1 if problem.thickness.is_uniform else problem.thickness.expression

        change = self.rate * (psi - self.past_psi)
        turn = -kappa * self.gauge * div_A * times_i(psi)
        D_psi = change + turn
        if problem.gamma:
            D_psi = relaxation(change, turn, self.lagged_psi, Constant(problem.gamma))
        residual = (
            d
            * (
                eta * inner(D_psi, omega)
                + inner(covariant_gradient(psi, A, kappa), covariant_gradient(omega, A, kappa))
                + reaction_rate(self.lagged_psi, epsilon) * inner(psi, omega)
            )
            * self.dx
        )
        load = self.load(problem.psi_source.terms, d * basis.true(omega), self.options.psi_degree)
        if basis.embedding:
            load = tuple(replace(term, changing=True) for term in load)
        return LinearSystem(
            "ψ",
            self.new.psi,
            residual,
            load,
            self.rate,
            (FixedNodes(self.new.psi.function_space(), self._contact_nodes),)
            if problem.leads
            else (),
            is_complex=not problem.gamma,
            is_oriented=bool(problem.gamma),
            broken=(psi, basis.embedding) if basis.embedding else None,
            diffusivity=(1 + problem.gamma**2) ** 0.5 / (problem.kappa**2 * problem.eta),
        )

    @property
    def coupled_psi(self) -> Function:
        """The ψ that A's equation sees."""
        return self.psi if self.options.coupling == "sequential" else self.lagged_psi

    def load(self, terms: Iterable[Term], test: Expr, degree: int) -> tuple[Term, ...]:
        """(source, test), term by term. Interpolated data are Lagrange fields of `degree`."""
        if self.options.data == "exact":
            return tuple(term.mapped(lambda s: inner(s, test) * self.data_dx) for term in terms)
        space = self.equispaced(degree, test.ufl_shape)
        interpolants = (self.interpolated(term, space) for term in terms)
        return tuple(term.mapped(lambda s: inner(s, test) * self.dx) for term in interpolants)

    def equispaced(self, degree: int, shape: tuple[int, ...]) -> WithGeometry:
        if shape:
            return VectorFunctionSpace(self.mesh, "CG", degree, dim=shape[0], variant="equispaced")
        return FunctionSpace(self.mesh, "CG", degree, variant="equispaced")

    def interpolated(self, term: Term, space: WithGeometry) -> Term:
        interpolant = Interpolant(Field(term.profile, (term,)), space)
        self.interpolants.append(interpolant)
        return term.mapped(lambda _: interpolant.expression)

    def error_weights(self) -> list[np.ndarray]:
        """For each unknown, weights w that make |w x| its L² norm. σ follows from A, and has 0."""
        weights = [norm_weights(unknown.function_space()) for unknown in self.new]
        weights[1][: len(weights[1]) - self.A(self.new).dat.data_ro.size] = 0
        return weights

    def begin_step(
        self,
        psi_levels: Sequence[np.ndarray],
        ages: Sequence[float],
        past: Sequence[float],
        lagged: Sequence[float],
    ) -> None:
        """Adapt the basis to the lagged A, and express ψ's weighted earlier levels in it."""
        self.basis.follow(self.A(self.lagged))
        self.basis.combine(psi_levels, ages, (past, self.past_psi), (lagged, self.lagged_psi))

    def after_solve(self, system: LinearSystem) -> None:
        if system.unknown is self.new.psi and self.coupled_psi is self.psi:
            self.basis.localize(self.new.psi, self.psi)

    def set_time(self, time: float) -> None:
        """Bring the data, and the boundary values of the new level, to `time`."""
        self.problem.time.assign(time)
        for interpolant in self.interpolants:
            interpolant.update()
        self._zero_on_contacts()

    def _zero_on_contacts(self) -> None:
        if self.problem.leads:
            values, nodes = self.new.psi.dat.data, self._contact_nodes
            values[nodes[nodes < len(values)]] = 0

    def set_initial_state(self) -> None:
        problem, psi = self.problem, self.new.psi
        problem.time.assign(0.0)
        if problem.is_cooled:
            fill_with_field(self)
        elif problem.A0.terms:
            self.start_potential(problem.A0.expression)
        if isinstance(problem.psi0, InitialState):
            self.add_to_psi(problem.psi0, along_A=problem.is_cooled)
        elif any(map(source_of, terminals(problem.psi0.expression))):
            psi.dat.data_wo[:] = problem.psi0.values(self.psi_nodes, [0])[0]
        else:
            state = State.of(psi0 := problem.psi0.expression)
            psi.interpolate(state.local.true_psi if state and psi0 is state.psi else psi0)
        self.check_finite("psi0", psi)
        self._zero_on_contacts()

    def start_potential(self, A0: Expr) -> None:
        self.A(self.new).interpolate(A0)
        self.check_finite("A0", self.A(self.new))

    def check_finite(self, name: str, field: Function) -> None:
        if self.mesh.comm.allreduce(int(not np.isfinite(field.dat.data_ro).all())):
            raise InputError(f"{name} is not finite everywhere on the mesh")

    def add_to_psi(self, addition: InitialState, along_A: bool = False) -> None:
        points, kappa, A = self.psi_nodes.points, self.problem.kappa, None
        if along_A:
            basis = CellGauges(kappa).basis(self.new.psi, self.A(self.new))
            A = basis.nodal_potential()[: len(points)]
        values = addition.values(points, kappa, A)
        self.new.psi.dat.data[:] += np.column_stack([values.real, values.imag])

    def set_state(self, state: State) -> None:
        """In the same space, ψ keeps its values at the nodes, whichever basis it had."""
        self.new.psi.interpolate(state.psi)
        self.set_potential(state.A, state.partner)

    def set_local_fields(self, psi: Expr, A: Expr, sigma: Expr) -> None:
        """From ψ as the forms see it."""
        self.set_potential(A, sigma)
        self.basis.follow(self.A(self.new))
        self.basis.fit(self.new.psi, psi)

    def state(self, time: float) -> State:
        """A copy of the new level."""
        psi, A = copy_of(self.new.psi, "psi"), copy_of(self.A(self.new), "A")
        stream = None if self.stream is None else copy_of(self.stream, "stream")
        sigma, omega = self.copy_of_sigma(), self.problem.omega
        return State(time, psi, A, sigma, self.basis.gauges, stream, omega)


def contact_nodes(problem: Problem, space: WithGeometry) -> np.ndarray:
    """The nodes at which ψ = 0, those of the halo included."""
    if not problem.leads:
        return np.zeros(0, int)
    return np.flatnonzero(problem.leads.on_normal_metal(node_positions(space)))


def copy_of(field: Function, name: str) -> Function:
    copy = Function(field.function_space().collapse(), name=name)
    copy.dat.data_wo[:] = field.dat.data_ro
    return copy
