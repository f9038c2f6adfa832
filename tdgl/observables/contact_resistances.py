"""The resistance that a contact adds where a normal current turns into a supercurrent.

In a steady state the phase of ψ turns evenly, and the potential μ beyond that turn obeys

    div (d σₙ ∇μ) = d κ² η |ψ|² μ / √(1 + γ²|ψ|²)

It decays from each contact over the length of charge imbalance. A further band adds its own term.
"""

import math

import pandas as pd
import ufl
from firedrake import (
    Constant,
    Function,
    FunctionSpace,
    TestFunction,
    TrialFunction,
    assemble,
    solve,
)
from ufl import grad, inner

from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.observables.fields import at_state
from tdgl.physics.terms import times_i
from tdgl.solvers.inverses import MUMPS_CHOLESKY

# Below this, in units of 1/size², no condensate takes the current up.
LEAST_CONVERSION = 1e-2


def contact_resistances(problem: Problem, state: State) -> pd.Series:
    """Return each contact's resistance by name: 0 for a lead, and NaN on a normal sample."""
    equations, d = problem.equations, problem.thickness.expression
    friction = ufl.zero()
    for name in equations.charged:
        turn = times_i(equations.symbols[name])
        rates = {f"rate.{name}": turn, f"test.{name}": turn, "rate.density": 0}
        friction += at_state(problem, state, equations.symbols.put(equations.friction(name), rates))
    dx, ds = (each(state.mesh, degree=4 * state.degree) for each in (ufl.dx, ufl.ds))
    conversion = d * Constant(problem.kappa**2) * friction
    is_normal = not assemble(conversion * dx) * problem.size**2 > LEAST_CONVERSION * problem.volume

    space = FunctionSpace(state.mesh, "CG", state.psi.ufl_element().embedded_superdegree)
    mu, u, q = Function(space), TrialFunction(space), TestFunction(space)
    matrix = (
        d * problem.conductivity.expression * inner(grad(u), grad(q)) + conversion * u * q
    ) * dx
    found = {}
    for k, (name, contact) in enumerate(problem.contacts.items()):
        found[name] = 0.0 if contact.lead else math.nan
        if not (contact.lead or is_normal):
            share = problem.terminals.density(k)
            solve(matrix == share * q * ds, mu, solver_parameters=MUMPS_CHOLESKY)
            found[name] = assemble(share * mu * ds)
    return pd.Series(found, name="contact_resistance", dtype=float)
