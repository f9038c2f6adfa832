"""The fields that follow from a state, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ufl
from firedrake import (
    Constant,
    DirichletBC,
    Function,
    FunctionSpace,
    TestFunction,
    TrialFunction,
    project,
    solve,
)
from ufl import curl, inner
from ufl.core.expr import Expr

from tdgl.inputs.data import AppliedField
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.physics import terms
from tdgl.solvers.inverses import MASS_CG


def _in_local_gauge(state: State) -> dict[str, Expr]:
    charged = {name: local.psi for name, local in state.charged_fields.items()}
    return {**state, **charged, "A": state.local.A, **state.local.gauge}


def at_state(problem: Problem, state: State, term: Expr) -> Expr:
    """Return an expression in the equations' symbols with a state's fields in their place."""
    fields = _in_local_gauge(state)
    if problem.equations.symbols.used(term) & {"current", "electric_field"}:
        fields["current"] = current(problem, state)
        if (E := _known_electric_field(problem, state)) is not None:
            fields["electric_field"] = E
    return problem.equations.at(term, fields)


def supercurrent(problem: Problem, state: State) -> Expr:
    return at_state(problem, state, problem.equations.supercurrent)


def magnetization(problem: Problem, state: State) -> Expr:
    """Return σ − H."""
    return state.sigma - AppliedField(problem.applied_field, state.sigma).expression


def current(problem: Problem, state: State) -> Expr:
    """Return the current density curl (σ − H): the supercurrent and the normal one together."""
    if state.stream is not None:
        return problem.current(state.stream)
    if (E := _known_electric_field(problem, state)) is not None:
        return problem.equations.current(E, _in_local_gauge(state))
    sigma = state.sigma
    excess = sigma if problem.applied_field.is_uniform else magnetization(problem, state)
    if sigma.ufl_element().sobolev_space == ufl.L2:
        # The Lagrange scheme's σ jumps between cells, and the jumps carry current too.
        space = sigma.function_space()
        family = "CG" if problem.dimension == 2 else "N1curl"
        degree = space.ufl_element().embedded_superdegree + 1
        excess = project(excess, FunctionSpace(space.mesh(), family, degree))
    return curl(excess)


def _known_electric_field(problem: Problem, state: State) -> Expr | None:
    """Return E where the state tells it more exactly than Ohm's law for each point would.

    In the temporal gauge E = −∂A/∂t lies in A's space, and A's equation gives it.
    """
    if state.omega or state.stream is not None or state.electric_field is not None:
        return state.electric_field
    space, conductivity = state.A.function_space(), problem.conductivity.expression
    E, v, dx = Function(space), TestFunction(space), ufl.dx(degree=4 * state.degree + 2)
    carried = problem.equations.current(ufl.zero(problem.dimension), _in_local_gauge(state))
    if space.ufl_element().sobolev_space == ufl.HDiv:
        total, fixed = (
            inner(curl(magnetization(problem, state)), v),
            [DirichletBC(space, 0, "on_boundary")],
        )
    else:
        total, fixed = inner(curl(state.A) - problem.applied_field.expression, curl(v)), []
    mass = conductivity * inner(TrialFunction(space), v) * dx
    solve(mass == (total - inner(carried, v)) * dx, E, fixed, solver_parameters=MASS_CG)
    return E


def potential(problem: Problem, state: State) -> Expr:
    """Return the electric potential φ, which is −ω div A unless the scheme solves for it."""
    if state.potential is not None:
        return state.potential
    omega = Constant(state.omega)
    if state.A.ufl_element().sobolev_space != ufl.L2:
        return -omega * ufl.div(state.A)
    # An A that jumps between cells has only a weak divergence.
    space = FunctionSpace(state.mesh, "CG", state.psi.ufl_element().embedded_superdegree)
    phi, q = Function(space), TestFunction(space)
    load = omega * inner(state.A, ufl.grad(q)) * ufl.dx
    solve(TrialFunction(space) * q * ufl.dx == load, phi, solver_parameters=MASS_CG)
    return phi


def electric_field(problem: Problem, state: State) -> Expr:
    return at_state(problem, state, problem.equations.electric_field)


FIELDS: dict[str, Callable[[Problem, State], Expr]] = {
    "psi": lambda problem, state: state.local.true_psi,
    "density": lambda problem, state: terms.density(state.local.psi),
    "phase": lambda problem, state: ufl.atan2(state.local.true_psi[1], state.local.true_psi[0]),
    "A": lambda problem, state: state.A,
    "induction": lambda problem, state: state.sigma,
    "magnetization": magnetization,
    "supercurrent": supercurrent,
    "current": current,
    "electric_field": electric_field,
    "normal_current": lambda problem, state: at_state(
        problem, state, problem.equations.normal_current
    ),
    "potential": potential,
}


def fields_of(problem: Problem) -> dict[str, Callable[[Problem, State], Expr]]:
    """Return the function that gives each field of a problem, with those of its processes."""
    observables = problem.equations.observables.items()
    own: dict[str, Any] = {name: partial(at_state, term=term) for name, term in observables}
    own |= {f"{name}_phase": partial(_phase, name=name) for name in problem.equations.charged[1:]}
    return own | {name: partial(_unknown, name=name) for name in problem.unknowns} | FIELDS


def _unknown(problem: Problem, state: State, name: str) -> Expr:
    return state.between_nodes(name)


def _phase(problem: Problem, state: State, name: str) -> Expr:
    return ufl.atan2(*reversed([*state.between_nodes(name)]))
