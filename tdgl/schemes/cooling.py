"""The vector potential of a normal sample that the applied field has filled."""

from dataclasses import replace
from typing import Any

import numpy as np
import ufl
from firedrake import Constant

from tdgl.inputs.evaluation import Sites
from tdgl.meshes.arrays import cell_corners
from tdgl.physics.terms import symmetric_potential
from tdgl.solvers import vectors
from tdgl.solvers.choice import make_solver
from tdgl.support.parallel import stacked

LONG_STEPS = 4


def fill_with_field(scheme: Any) -> None:
    """Start from A = ½ H × x, which gives each hole its flux, and relax it with ψ = 0.

    Those steps only add a gradient, which makes A · n = 0 and div A almost 0. Where H varies in
    space, they also bring σ to it.
    """
    mesh, H = scheme.mesh, scheme.problem.applied_field
    centres = stacked(mesh.comm, cell_corners(mesh).mean(axis=1))
    mean_H = stacked(mesh.comm, H.values(Sites(mesh), [0])[0]).mean(axis=0)
    x = ufl.SpatialCoordinate(mesh) - Constant(centres.mean(axis=0))
    scheme.A(scheme.past).interpolate(symmetric_potential(Constant(mean_H.squeeze()), x))

    # The slowest part of div A decays in about the square of the sample's size.
    scheme.rate.assign(0.1 / max(np.ptp(centres, axis=0).max(), 1) ** 2)
    system = replace(scheme.systems.potential, is_solved_often=False)
    if system.saddle_shift is not None:
        system = replace(system, saddle_shift=0.0)
    solver = make_solver(system, replace(scheme.options, solver_tolerance=1e-10))
    for _ in range(LONG_STEPS):
        scheme.set_time(0.0)
        vectors.write(scheme.past.potential, solver.solve(0.0))
