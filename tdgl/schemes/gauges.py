"""The two parts of a plane vector field: a gradient, and the curl of a stream function."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function, TestFunction, TrialFunction, solve
from firedrake.functionspaceimpl import WithGeometry
from ufl import curl, grad, inner
from ufl.core.expr import Expr

from tdgl.physics.terms import turned
from tdgl.schemes.rims import Rims
from tdgl.solvers.direct import DirectSolver
from tdgl.solvers.inverses import MUMPS_CHOLESKY
from tdgl.solvers.system import FixedNodes, LinearSystem
from tdgl.support.terms import Term


def to_coulomb_gauge(psi: Function, A: Expr, kappa: Expr, omega: float, dx: ufl.Measure) -> None:
    """Turn ψ as it turns when A loses its gradient part, so that div A = 0 and A · n = 0."""
    space = psi.function_space().sub(0).collapse()
    angle, u, q = Function(space), TrialFunction(space), TestFunction(space)
    # The small mass fixes the constant on each piece.
    laplace = (inner(grad(u), grad(q)) + Constant(1e-6 / omega) * u * q) * dx
    solve(laplace == -inner(A, grad(q)) * dx, angle, solver_parameters=MUMPS_CHOLESKY)
    psi.assign(Function(psi.function_space()).interpolate(turned(psi, kappa * angle)))


def stream_function(
    rims: Rims,
    Q: WithGeometry,
    dx: ufl.Measure,
    source: Callable[[Expr], ufl.Form],
    resistance: Any = 1,
    in_holes: Any = 0,
    currents: np.ndarray | None = None,
) -> Function:
    """The w with (resistance × curl w, curl χ) = source(χ), plus `in_holes` for each hole's χ.

    On the boundary w is constant, or falls by the contacts' `currents`.
    """
    w, chi, ties = Function(Q), TestFunction(Q), rims.ties
    if currents is not None:
        rims.impose(w, currents)
    if ties:
        none = np.zeros(len(ties.masses))
        ties = replace(ties, masses=none, load=lambda time: none + in_holes)
    residual = resistance * inner(curl(w), curl(chi)) * dx
    load, fixed = (Term(lambda time: 1, source(chi)),), (FixedNodes(Q, rims.fixed),)
    DirectSolver(LinearSystem("s", w, residual, load, Constant(0), fixed, ties=ties)).solve(0.0)
    return w
