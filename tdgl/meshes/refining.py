"""Finer meshes from coarse ones: everywhere, where asked, or toward re-entrant corners.

PETSc cuts each marked triangle into four like it, so a cell's size falls by steps of 2. An accuracy
needs smaller steps and cuts at given points, and so uses the bisection of `splitting.py`.
"""

from collections.abc import Callable

import numpy as np
from firedrake import COMM_SELF, Function, FunctionSpace
from firedrake.mesh import MeshGeometry

from tdgl.errors import InputError
from tdgl.meshes import curving, tags
from tdgl.meshes.arrays import cell_corners, from_arrays, is_curved
from tdgl.meshes.corners import CORNER_ANGLE, reentrant_corners
from tdgl.meshes.ordering import Layout
from tdgl.meshes.provenance import provenance
from tdgl.meshes.simplices import longest_edges
from tdgl.meshes.splitting import Arrays, halved
from tdgl.support import checks, limits
from tdgl.support.parallel import on_first_rank

__all__ = [
    "CORNER_ANGLE",
    "derived",
    "graded",
    "rebuilt",
    "reentrant_corners",
    "refine_while",
    "refined",
]

MAX_ROUNDS = 30


def refine_while(
    points: np.ndarray,
    cells: np.ndarray,
    too_large: Callable[[np.ndarray], np.ndarray],
    rounds: int = MAX_ROUNDS,
) -> Arrays:
    """Bisect the edges of each cell whose corners `too_large` marks, until it marks none.

    This runs on one rank, because ties between equal edges are broken by their numbers, and the
    mesh should not depend on the number of ranks.
    """
    mesh = from_arrays(points, cells, COMM_SELF)
    for _ in range(rounds):
        marked = too_large(cell_corners(mesh))
        if not marked.any():
            break
        limits.check_cells(len(marked) + marked.sum() * 2 ** points.shape[1])
        marker = Function(FunctionSpace(mesh, "DG", 0))
        marker.dat.data_wo[marker.cell_node_map().values[:, 0]] = marked
        mesh = mesh.refine_marked_elements(marker)
    layout = Layout(mesh)
    return layout.points, layout.cells


def rebuilt(mesh: MeshGeometry, build: Callable[[np.ndarray, np.ndarray], Arrays]) -> MeshGeometry:
    """Return the mesh that `build` makes of this one's points and cells, on the same ranks."""
    layout = Layout(mesh)
    return derived(mesh, on_first_rank(mesh.comm, lambda: build(layout.points, layout.cells)))


def derived(mesh: MeshGeometry, arrays: Arrays) -> MeshGeometry:
    """Return the mesh of these points and cells, with the ranks and the tags of the given one.

    If that is curved, they must refine its flat version.
    """
    if is_curved(mesh):
        return curving.of_refinement(mesh, *arrays)
    return tags.inherited(from_arrays(*arrays, mesh.comm), mesh)


def refined(mesh: MeshGeometry, levels: int = 1) -> MeshGeometry:
    levels = checks.whole("levels", levels, least=0, most=MAX_ROUNDS)

    def build(points: np.ndarray, cells: np.ndarray) -> Arrays:
        limits.check_cells(len(cells) * 2.0 ** (points.shape[1] * levels))
        if points.shape[1] == 2 or not (count := provenance(mesh).periods):
            return refine_while(points, cells, lambda corners: np.ones(len(corners), bool), levels)
        for _ in range(levels):  # PETSc would cut opposite sides in different ways.
            points, cells = halved(points, cells, np.diag(np.ptp(points, axis=0))[:count])
        return points, cells

    return rebuilt(mesh, build) if levels else mesh


def graded(mesh: MeshGeometry, order: int = 0, radius: float | None = None) -> MeshGeometry:
    """Shrink the cells toward each re-entrant corner, so that elements of `order` keep their rate.

    At a corner of angle ω, A behaves like ρ^(π/ω − 1). Cells at distance ρ get the size
    h (ρ / radius)^(1 − μ), with μ a little below (π/ω) / (order + 1). `radius` is by default a
    quarter of the mesh's extent.
    """
    order = checks.whole("order", order, least=0)
    if radius is not None:
        checks.positive("radius", radius)
    if mesh.geometric_dimension != 2:
        raise InputError("graded meshes are for 2D; in 3D use adaptive refinement")

    def build(points: np.ndarray, cells: np.ndarray) -> Arrays:
        reach = radius or np.ptp(points, axis=0).max() / 4
        sizes = longest_edges(points[cells])
        corners = [
            (points[i], sizes[(cells == i).any(axis=1)].max(), 0.9 * np.pi / angle / (order + 1))
            for i, angle in reentrant_corners(points, cells).items()
        ]

        def too_large(triangles: np.ndarray) -> np.ndarray:
            centres, wanted = triangles.mean(axis=1), np.full(len(triangles), np.inf)
            for corner, h, mu in corners:
                distance = np.linalg.norm(centres - corner, axis=1) / reach
                wanted = np.minimum(
                    wanted, np.where(distance < 1, h * distance ** (1 - mu), np.inf)
                )
            # Smaller cells than this would cost the linear solvers their accuracy.
            return longest_edges(triangles) > np.maximum(1.5 * wanted, 2e-6 * reach)

        return refine_while(points, cells, too_large)

    return rebuilt(mesh, build)
