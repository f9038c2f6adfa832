"""Joins a mixed scheme's equations for σ and A to the surroundings, as one linear system."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
import ufl
from firedrake import Function, TestFunctions
from ufl import Form, Measure, div, split
from ufl.core.expr import Expr

from tdgl.model.state import State
from tdgl.schemes.interface import BaseScheme, Step, TimeLevel
from tdgl.solvers.system import FixedNodes, LinearSystem
from tdgl.surroundings.conditions import FieldConditions


class SaddlePointScheme(BaseScheme):
    """The base class of a scheme that solves for ψ, and then for the pair (σ, A).

    A subclass states its `gauge`, and defines `potential_space` and the three equations. The
    right-hand sides and the boundary conditions are added for it. In devices, the stream function
    takes the place of σ.
    """

    features = frozenset({"devices", "physics", "element", "normal trace"})

    @abstractmethod
    def sigma_equation(self, sigma: Expr, A: Expr, chi: Expr, dx: Measure) -> Form:
        """Return the equation that defines σ, for the test function χ."""

    @abstractmethod
    def A_equation(self, A: Expr, curl_sigma: Expr, v: Expr, step: Step) -> Form:
        """Return the left-hand side of A's equation for the test function v, linear in A."""

    @property
    def fixed_A(self) -> np.ndarray:
        nodes = self.conditions.fixed_A
        return nodes[nodes < self.conditions.U.dof_dset.size]

    @cached_property
    def conditions(self) -> FieldConditions:
        return self.surroundings.conditions(self.step.new.potential, self.sources)

    def potential_system(self) -> LinearSystem:
        step, conditions, space = (
            self.step,
            self.conditions,
            self.step.new.potential.function_space(),
        )
        (first, A), (chi, v) = split(step.new.potential), TestFunctions(space)
        sigma, curl_sigma, dx = conditions.equation_terms(first)
        # A film's own field is no local term in σ. It is the curl of the potential that it induces.
        induced = conditions.induced_potential(conditions.first)
        residual = self.sigma_equation(sigma, A - induced.expression if induced else A, chi, dx)
        residual += self.A_equation(A, curl_sigma, v, step) + step.added_A_terms(A, v)
        v, (a, b) = step.resistivity * v, conditions.saddle_weights
        return LinearSystem(
            conditions.name,
            step.new.potential,
            residual,
            conditions.load(chi, v) + self.sources.load(step.A_source, v),
            step.rate,
            (
                FixedNodes(space.sub(0), conditions.fixed),
                FixedNodes(space.sub(1), conditions.fixed_A),
            ),
            saddle_shift=step.typical_screening,
            diffusivity=float(step.gauge),
            saddle_weights=(a, b * step.resistivity),
            ties=conditions.ties,
            second_ties=conditions.A_seams,
            dense=induced,
        )

    def impose(self, time: float) -> None:
        self.conditions.impose(time, self.step.inflows(time))

    def A(self, potential: Function) -> Function:
        return potential.subfunctions[1]

    @property
    def sigma(self) -> Expr:
        return self.conditions.sigma

    @property
    def stream(self) -> Function | None:
        return self.conditions.stream

    def current(self, level: TimeLevel) -> Expr:
        return self.conditions.current(level.potential.subfunctions[0])

    def electric_potential(self, potential: Expr) -> Expr:
        return -self.step.gauge * div(split(potential)[1])

    def start(self, A0: Expr | None) -> None:
        super().start(A0)
        state = State.of(A0)
        has_sigma = state and A0 is state.A and state.sigma.ufl_element().sobolev_space != ufl.L2
        self.conditions.start(A0, state.sigma if state and has_sigma else None)

    def remove_gradient(self) -> None:
        self.conditions.remove_gradient()

    def follow_field(self, electric_field: Callable[[Expr], Expr]) -> None:
        currents = self.step.inflows(self.conditions.time)
        self.conditions.follow_field(currents, self.step.resistivity, electric_field)

    def set_potential(self, A: Expr, sigma: Expr) -> None:
        super().set_potential(A, sigma)
        self.conditions.first.interpolate(sigma)

    def copy_of_sigma(self) -> Function:
        return self.conditions.copy_of_sigma()
