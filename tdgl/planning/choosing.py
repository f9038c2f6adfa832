"""The scheme, the order, the steps and the mesh for an accuracy. What the user names stays."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from tdgl.accuracy import meshing, spots
from tdgl.accuracy.scales import ProblemScales
from tdgl.meshes.arrays import cell_corners, cell_count, is_curved
from tdgl.meshes.simplices import longest_edges, signed_volumes
from tdgl.model.problem import Problem
from tdgl.planning.resolving import resolved
from tdgl.schemes import class_of
from tdgl.schemes.potential import Potential
from tdgl.settings import Settings, accuracy, memory
from tdgl.settings.accuracy import Choice, MeshRequirements
from tdgl.settings.options import Options
from tdgl.support.parallel import stacked


def chosen(
    problem: Problem, settings: Settings, named: Collection[str]
) -> tuple[Problem, Settings]:
    """Return the problem on a mesh that meets the accuracy, and settings that do so too."""
    options, scales = settings.options, ProblemScales(problem, settings.schedule)
    asked = options.accuracy
    assert asked

    def choose(**values: object) -> Options:
        return replace(options, **{n: value for n, value in values.items() if n not in named})  # type: ignore[arg-type]

    has_choice = "mixed scheme" not in problem.environment.refusals
    scheme = "mixed" if has_choice and Potential.obstacle(problem, options) else "potential"
    options = choose(
        scheme=scheme, coupling="sequential", method="euler" if problem.noise else "bdf2"
    )
    has_A = scales.field or problem.A0.terms
    is_covariant = has_A and "covariant basis" in class_of(options).features
    # A state that is driven on and on does not forget its errors, as one that comes to rest does.
    in_time = asked * (accuracy.DRIVEN if problem.drives or problem.contacts else 1)
    options = choose(
        order=_order(scales, options),
        tolerance=None if problem.noise else accuracy.tolerance(in_time, options.method),
        basis="covariant" if is_covariant else "auto",
        step_control="stability",
    )
    local_error = options.tolerance or accuracy.tolerance(asked, "bdf2")
    if problem.noise and not settings.schedule.step:
        settings = settings.changed(
            {"step": accuracy.noisy_step(asked, problem.eta / math.hypot(1, problem.gamma))}
        )
    settings.schedule.require_step(options.tolerance)
    options = choose(solver_tolerance=float(np.clip(local_error / 100, 1e-10, 2e-5)))
    # Any refusal comes before the meshing. The solver is decided on the true mesh.
    options = replace(resolved(options, problem, _cells(scales, options)), solver=options.solver)
    settings, moved = replace(settings, options=options), problem
    if problem.meshed_for != settings.mesh_demands:
        moved = meshing.meshed(
            scales, demands(options, problem), may_curve=not settings.schedule.refine
        )
    if moved is not problem:
        moved.meshed_for = settings.mesh_demands
    choice = Choice(summary(moved, problem, options), fingerprint(problem))
    return moved, replace(settings, choice=choice)


def demands(options: Options, problem: Problem) -> MeshRequirements:
    """Return what the options' accuracy requires of the mesh."""
    assert options.accuracy
    asked = accuracy.for_device(options.accuracy) if problem.contacts else options.accuracy
    return MeshRequirements(asked, options.psi_degree, problem.dimension)


def fingerprint(problem: Problem) -> list[float]:
    """Return a few numbers that identify a problem's mesh."""
    corners = problem.layout.corners
    waves = 1.5 + np.cos(corners.mean(axis=1) @ np.sqrt([2, 3, 5])[: problem.dimension])
    return [len(corners), float(waves.sum()), float(waves @ abs(signed_volumes(corners)))]


def _order(scales: ProblemScales, options: Options) -> int:
    """Return the usual order, or on the user's own cells the order with the least work."""
    assert options.accuracy
    usual = accuracy.usual_order(options.accuracy, dimension := scales.problem.dimension)
    if meshing.may_mesh_anew(scales.problem):
        return usual

    def work(order: int) -> float:
        candidate = replace(options, order=order)
        return order * memory.unknowns(_cells(scales, candidate), dimension, candidate)

    return min(range(2, usual + 1), key=work)


def _cells(scales: ProblemScales, options: Options) -> float:
    """Estimate the number of cells, apart from those around corners and other spots."""
    problem = scales.problem
    grading, corners = spots.grading_for(scales, demands(options, problem)), problem.layout.corners
    if meshing.may_mesh_anew(problem):
        return (
            accuracy.CELLS[problem.dimension]
            * problem.layout.volume
            / grading.size**problem.dimension
        )
    excess = grading.excess(corners)
    return np.where(excess > 1, 1.5 * excess**problem.dimension, 1).sum()


def summary(problem: Problem, given: Problem, options: Options) -> str:
    """Return what an accuracy chose, in one line."""
    mesh = problem.mesh
    sizes = stacked(mesh.comm, longest_edges(cell_corners(mesh))) * problem.kappa
    kind = "curved cells" if is_curved(mesh) else "cells"
    cells = f"{cell_count(mesh):,} {kind} of {sizes.min():.2g} to {sizes.max():.2g} ξ"
    steps = f"to a tolerance of {options.tolerance:g}" if options.tolerance else "in fixed steps"
    return (
        f"accuracy {options.accuracy:g}: {options.scheme_name} scheme, order {options.order}, "
        f"{options.basis} basis, {options.method} {steps}, "
        f"{'your ' * (problem is given)}{cells}"
    )
