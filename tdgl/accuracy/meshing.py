"""A problem on a mesh that meets the demands of an accuracy."""

import contextlib
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import ufl

from tdgl.accuracy import borders, features, spots
from tdgl.accuracy.scales import ProblemScales
from tdgl.errors import InputError
from tdgl.inputs.clock import source_of, terminals
from tdgl.meshes import curving, splitting, tags
from tdgl.meshes.arrays import from_arrays, is_curved
from tdgl.meshes.grading import Grading
from tdgl.meshes.provenance import provenance
from tdgl.meshes.refining import derived
from tdgl.meshes.simplices import longest_edges, outer_facets
from tdgl.meshes.splitting import Arrays
from tdgl.model.problem import Problem
from tdgl.settings.accuracy import MeshRequirements
from tdgl.support.parallel import on_first_rank

# On a new mesh, a contact's width may differ by this share and by its longest edge before.
MOST_CHANGE = 0.03
# Facets that turn by less than this angle look round, and flat cells cost less.
VISIBLE_BEND = 0.15
# A large cell at a tip has its centre so far from it that it may pass there. New meshes have none.
REACH = {2: 4.5, 3: np.inf}


def may_mesh_anew(problem: Problem) -> bool:
    """Return whether the problem's shape was given no cell size, and so may be meshed again."""
    shape = provenance(problem.mesh).shape
    return bool(shape and shape.anew) and not _is_bound(problem)


def meshed(
    scales: ProblemScales, demands: MeshRequirements, anew: bool = True, may_curve: bool = True
) -> Problem:
    """Return the problem on a mesh that meets the requirements.

    Its own mesh is refined, unless its shape may be meshed anew.
    """
    problem, grading = scales.problem, spots.grading_for(scales, demands)
    shape, layout = provenance(problem.mesh).shape, problem.layout
    if anew and may_mesh_anew(problem):
        points, cells, named = on_first_rank(problem.mesh.comm, lambda: shape.anew(grading))
        # Prisms are graded across the re-entrant edges, and need not be along them.
        has_tips = problem.dimension == 3 and shape.onto
        finer = grading if has_tips else spots.with_tips(grading, points, cells)
        # Contacts, probes and maps may hold for the given facets alone.
        with contextlib.suppress(InputError):
            arrays = _refined(points, cells, finer, scales, demands)
            moved = on_mesh(problem, _new_mesh(problem, arrays, named, may_curve))
            if _has_same_contacts(moved, problem):
                return moved

    points, cells = layout.points, layout.cells
    grading = replace(spots.with_tips(grading, points, cells), reach=REACH[problem.dimension])
    has_flat_outline = shape and shape.onto and not is_curved(problem.mesh)
    if has_flat_outline and not _is_bound(problem) and not _has_tagged_facets(problem):
        gap = min(grading.sagitta, demands.accuracy * layout.depth / 4)
        rounded = splitting.rounded(points, cells, shape.onto, gap)
        with contextlib.suppress(InputError):
            moved = _on(problem, _refined(*rounded, grading, scales, demands))
            if _has_same_contacts(moved, problem):
                return moved
    return _on(problem, _refined(points, cells, grading, scales, demands))


def with_fine_surface(scales: ProblemScales, demands: MeshRequirements) -> Problem:
    """Return the problem with smaller cells along its boundary.

    A limit of stability is decided within about ξ of the surface, where vortices enter.
    """
    problem, size = scales.problem, scales.length * demands.surface
    points, cells, environment = problem.layout.points, problem.layout.cells, problem.environment
    for _ in range(3):
        outer = np.unique(outer_facets(cells))
        is_outer = np.isin(cells, outer[environment.is_on_surface(points[outer])]).any(axis=1)
        if (marked := is_outer & (longest_edges(points[cells]) > size)).any():
            points, cells = splitting.bisected(points, cells, marked, environment.box_periods)
    return _on(problem, (points, cells))


def with_cells(problem: Problem, least: int) -> Problem:
    """Return the problem with all cells bisected until there are at least so many."""
    points, cells = problem.layout.points, problem.layout.cells
    while len(cells) < least:
        points, cells = splitting.bisected(
            points, cells, np.ones(len(cells), bool), problem.environment.box_periods
        )
    return _on(problem, problem.environment.conforming(points, cells))


def _refined(
    points: np.ndarray,
    cells: np.ndarray,
    grading: Grading,
    scales: ProblemScales,
    demands: MeshRequirements,
) -> Arrays:
    for end in spots.place_ends(scales.problem):
        points, cells = _with_vertex_near(points, cells, end)
    points, cells = splitting.bisected_while(
        points, cells, lambda each: grading.excess(each) > 1, scales.problem.environment.box_periods
    )
    points, cells = borders.cut_along(points, cells, scales.problem)
    return scales.problem.environment.conforming(*features.followed(points, cells, scales, demands))


def _with_vertex_near(points: np.ndarray, cells: np.ndarray, place: np.ndarray) -> Arrays:
    """Return the mesh with a boundary vertex at the place, unless one is almost there."""
    edges = outer_facets(cells)
    starts, spans = points[edges[:, 0]], points[edges[:, 1]] - points[edges[:, 0]]
    shares = np.clip(((place - starts) * spans).sum(axis=1) / (spans**2).sum(axis=1), 0, 1)
    feet = starts + shares[:, None] * spans
    nearest = np.argmin(np.linalg.norm(feet - place, axis=1), keepdims=True)
    nearest = nearest[abs(shares[nearest] - 0.5) < 0.5 - features.MARGIN]
    return splitting.split(points, cells, edges[nearest], feet[nearest])


def _on(problem: Problem, arrays: Arrays) -> Problem:
    """Return the problem on a refinement of its mesh."""
    is_same = len(arrays[1]) == len(problem.layout.cells)
    return problem if is_same else on_mesh(problem, derived(problem.mesh, arrays))


def _new_mesh(problem: Problem, arrays: Arrays, named: list[tags.Tag], may_curve: bool) -> Any:
    """Return a new mesh of the problem's shape, curved on request or where facets would show."""
    old, record = problem.mesh, provenance(problem.mesh)
    mesh = tags.inherited(from_arrays(*arrays, old.comm), old)
    tags.tagged(mesh, lambda: named, tags.drawing_scale(old))
    provenance(mesh).arcs = record.arcs
    if record.shape.degree or not record.arcs:
        return curving.for_degree(mesh, record.shape.degree or 1)
    edges = longest_edges(arrays[0][outer_facets(arrays[1])])
    is_wanted = problem.dimension == 2 and edges.max() > VISIBLE_BEND * min(record.arcs.radii)
    # Noise and voltages are set up on the cells' flat versions.
    is_possible = problem.takes_curved_cells and not (problem.noise or problem.probe_paths)
    if is_wanted and is_possible and may_curve:
        with contextlib.suppress(InputError):
            return curving.for_degree(mesh, 2)
    return mesh


def curved_for(problem: Problem, degree: int) -> Problem:
    """Return the problem on cells of that degree, if its mesh leaves that open and it can be."""
    is_possible = problem.takes_curved_cells and not (_is_bound(problem) or problem.probe_paths)
    mesh = curving.for_degree(problem.mesh, degree) if is_possible else problem.mesh
    return problem if mesh is problem.mesh else on_mesh(problem, mesh)


def on_mesh(problem: Problem, mesh: Any) -> Problem:
    """Return the problem on another mesh of its shape, without repeating its warnings."""
    provenance(mesh).shape = provenance(problem.mesh).shape
    with warnings.catch_warnings(action="ignore"):  # The problem has given its own already.
        return problem.replace(mesh=mesh)


def _is_bound(problem: Problem) -> bool:
    """Return whether a datum is a function on this very mesh, so that its boundary must stay."""
    given = (each for each in problem.given.values() for each in _expressions(each))
    held = (each for expression in given for each in terminals(expression))
    is_given = any(isinstance(each, ufl.Coefficient) and not source_of(each) for each in held)
    return is_given or any(trial.uses_functions for trial in problem.trials.values())


def _expressions(value: Any) -> list:
    if isinstance(value, dict | list | tuple):
        parts = value.values() if isinstance(value, dict) else value
        return [each for part in parts for each in _expressions(part)]
    return [value] if isinstance(value, ufl.core.expr.Expr) else []


def _has_tagged_facets(problem: Problem) -> bool:
    return not all(tag.is_region for tag in tags.tags_of(problem.mesh))


def _has_same_contacts(moved: Problem, given: Problem) -> bool:
    widths = given.terminals.widths
    rims = 1 if given.dimension == 2 else 2 * np.sqrt(widths)
    slack = MOST_CHANGE * widths + rims * given.terminals.longest_edges
    return bool((abs(moved.terminals.widths - widths) <= slack).all())
