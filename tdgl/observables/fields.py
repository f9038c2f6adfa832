"""The fields that follow from a state, by name."""

from collections.abc import Callable

import ufl
from firedrake import Constant, FunctionSpace, project
from ufl.core.expr import Expr

from tdgl.model import physics
from tdgl.model.fields import is_uniform
from tdgl.model.problem import Problem
from tdgl.model.state import State


def supercurrent(problem: Problem, state: State) -> Expr:
    return physics.supercurrent(state.psi, state.A, Constant(problem.kappa))


def current(problem: Problem, state: State) -> Expr:
    """curl (σ − H): the supercurrent and the normal current together."""
    sigma, H = state.sigma, problem.applied_field.expression
    if sigma.ufl_element().sobolev_space == ufl.L2:
        # The Lagrange scheme's σ jumps between cells, and the jumps carry current too.
        space = sigma.function_space()
        family = "CG" if problem.dimension == 2 else "N1curl"
        degree = space.ufl_element().embedded_superdegree + 1
        sigma = project(sigma, FunctionSpace(space.mesh(), family, degree))
    return ufl.curl(sigma) if is_uniform(H) else ufl.curl(sigma - H)


def electric_field(problem: Problem, state: State) -> Expr:
    """−∂A/∂t + ∇ div A. By A's equation it is the normal current, so no earlier state is needed."""
    return current(problem, state) - supercurrent(problem, state) - problem.A_source.expression


FIELDS: dict[str, Callable[[Problem, State], Expr]] = {
    "psi": lambda problem, state: state.psi,
    "density": lambda problem, state: physics.density(state.psi),
    "phase": lambda problem, state: ufl.atan2(state.psi[1], state.psi[0]),
    "A": lambda problem, state: state.A,
    "induction": lambda problem, state: state.sigma,
    "magnetization": lambda problem, state: state.sigma - problem.applied_field.expression,
    "supercurrent": supercurrent,
    "current": current,
    "electric_field": electric_field,
}
