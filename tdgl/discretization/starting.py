"""The initial state of a run, set in a discretization's new level."""

from dataclasses import replace
from typing import Any

import numpy as np
import ufl
from firedrake import Constant, Function, TestFunction, TrialFunction, solve
from ufl import grad, inner
from ufl.core.expr import Expr

from tdgl.discretization.basis import CellGauges
from tdgl.discretization.composition import Discretization
from tdgl.errors import InputError
from tdgl.inputs.clock import source_of, terminals
from tdgl.inputs.evaluation import Sites
from tdgl.meshes.arrays import cell_corners
from tdgl.model.initial import InitialState
from tdgl.model.state import State
from tdgl.physics.terms import symmetric_potential, turned
from tdgl.solvers import vectors
from tdgl.solvers.choice import make_solver
from tdgl.solvers.inverses import MUMPS_CHOLESKY
from tdgl.support.parallel import stacked

COOLING_STEPS = 4


def set_initial_state(discrete: Discretization) -> None:
    """Set the new level to the problem's state at t = 0."""
    problem, scheme = discrete.problem, discrete.scheme
    problem.time.assign(0.0)
    A0 = problem.A0.expression if problem.A0.terms else None
    if A0 is not None:
        given_A = Function(discrete.A(discrete.new).function_space().collapse()).interpolate(A0)
        _check_finite("A0", given_A)
    scheme.start(problem.environment.cooled_potential() if problem.is_cooled else A0)
    has_boundary = problem.environment.has_boundary
    if problem.is_cooled and scheme.solves_for_A and has_boundary:
        _fill_with_field(discrete)
    for name, field in discrete.fields(discrete.new).items():
        key = problem.equations.vocabulary.keys[name]
        start = (
            given if isinstance(given := problem.given[key], InitialState) else problem.data[key]
        )
        _set_field(discrete, field, start, name)
        _check_finite(key.rpartition(".")[2], field)
    discrete.impose_constraints()
    is_in_its_gauge = (state := State.of(A0)) and state.omega == problem.omega
    if A0 is not None and problem.nears_coulomb_gauge and has_boundary and not is_in_its_gauge:
        # A large ω would make a huge potential of any other A.
        to_coulomb_gauge(discrete, given_A, problem.omega)
        scheme.remove_gradient()
    discrete.follow_field()


def set_state_at_rest(discrete: Discretization, rest: State) -> None:
    """Put a state at rest into the new level, and settle a circuit. Other fields stay."""
    discrete.terminals.settle()
    discrete.set_state(discrete.state(0.0).with_fields({**rest}))


def _set_field(discrete: Discretization, field: Function, start: Any, name: str) -> None:
    if isinstance(start, InitialState):
        add_to_psi(discrete, start, start.cooled, name)
    elif name not in discrete.charged or any(map(source_of, terminals(start.expression))):
        field.dat.data_wo[:] = start.values(discrete.psi_nodes, [0])[0].squeeze()
    else:
        state = State.of(value := start.expression)
        field.interpolate(state.local.true_psi if state and value is state.psi else value)


def _check_finite(name: str, field: Function) -> None:
    if field.comm.allreduce(int(not np.isfinite(field.dat.data_ro).all())):
        raise InputError(f"{name} is not finite everywhere on the mesh")


def add_to_psi(
    discrete: Discretization, addition: InitialState, along_A: bool = False, name: str = "psi"
) -> None:
    """Add noise or vortices to a charged field. `along_A`, the noise follows A's gauge."""
    points, kappa, A = discrete.psi_nodes.points, discrete.problem.kappa, None
    if along_A:
        basis = CellGauges(kappa).basis(discrete.new.psi, discrete.A(discrete.new))
        A = basis.nodal_potential()[: len(points)]
    values = addition.values(points, kappa, A)
    getattr(discrete.new, name).dat.data[:] += np.column_stack([values.real, values.imag])


def to_coulomb_gauge(discrete: Discretization, A: Expr, omega: float) -> None:
    """Turn the charged fields as they turn when A loses its gradient part.

    Then div A = 0 and A · n = 0. A mass of 1e-6/`omega` fixes the constant on each piece.
    """
    space, dx = discrete.lagrange(()), discrete.dx
    angle, u, q = Function(space), TrialFunction(space), TestFunction(space)
    laplace = (inner(grad(u), grad(q)) + Constant(1e-6 / omega) * u * q) * dx
    solve(laplace == -inner(A, grad(q)) * dx, angle, solver_parameters=MUMPS_CHOLESKY)
    for field in (getattr(discrete.new, name) for name in discrete.charged):
        turn = turned(field, discrete.step.kappa * angle)
        field.assign(Function(field.function_space()).interpolate(turn))


def _fill_with_field(discrete: Discretization) -> None:
    """Set the A of a normal sample that the applied field has filled.

    It starts from A = ½ H × x for the mean H, which gives each hole its flux. A few long steps with
    ψ = 0 add a gradient that makes A · n = 0 and div A almost 0, and follow an H that varies.
    """
    mesh, H = discrete.mesh, discrete.problem.applied_field
    centres = stacked(mesh.comm, cell_corners(mesh).mean(axis=1))
    mean_H = stacked(mesh.comm, H.values(Sites(mesh), [0])[0]).mean(axis=0)
    x = ufl.SpatialCoordinate(mesh) - Constant(centres.mean(axis=0))
    discrete.A(discrete.past).interpolate(symmetric_potential(Constant(mean_H.squeeze()), x))

    # The slowest part of div A decays in about the square of the sample's size.
    discrete.rate.assign(0.1 / max(np.ptp(centres, axis=0).max(), 1) ** 2)
    system = replace(discrete.systems[len(discrete.charged)], is_solved_often=False)
    if system.saddle_shift is not None:
        system = replace(system, saddle_shift=0.0)
    solver = make_solver(system, replace(discrete.options, solver_tolerance=1e-10))
    for _ in range(COOLING_STEPS):
        discrete.set_time(0.0)
        vectors.write(discrete.past.potential, solver.solve(0.0))
