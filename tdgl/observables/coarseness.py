"""Cells that are too coarse for what ψ may do in them. They matter once it does that."""

import numpy as np
from firedrake import Function

from tdgl.inputs.evaluation import Sites
from tdgl.meshes.arrays import cell_corners, node_positions
from tdgl.meshes.corners import reentrant_corners
from tdgl.meshes.simplices import longest_edges
from tdgl.model.problem import Problem
from tdgl.settings.accuracy import bulk_error, tip_error
from tdgl.support.parallel import summed

MOST_ERROR = 0.03
# By dimension: the longest edge of a typical cell of size 1.
LONGEST_EDGE = {2: 1.27, 3: 1.7}
# The density at a tip below which a vortex is about to enter there.
WEAK_TIP = 0.1
# The share of the cells in which ψ is steep that may be too coarse.
SHARE = 0.25


def cell_sizes(problem: Problem) -> np.ndarray:
    """Return the sizes of this rank's cells in coherence lengths, which a mass shortens."""
    stretch = np.sqrt(problem.mass.values(Sites(problem.mesh), [0])[0])[:, None]
    longest = longest_edges(stretch * cell_corners(problem.mesh))
    return problem.kappa * longest / LONGEST_EDGE[problem.dimension]


class CoarseMeshDetector:
    """Watches ψ for vortex cores and notches that the mesh does not resolve."""

    def __init__(self, problem: Problem, psi: Function) -> None:
        space, degree = psi.function_space(), psi.ufl_element().embedded_superdegree
        self._psi, self._comm = psi, problem.mesh.comm
        sizes, nodes = cell_sizes(problem), space.cell_node_map().values
        is_inner = ~np.isin(nodes, problem.terminals.normal_nodes(space)).any(axis=1)
        self._nodes, self._sizes = nodes[is_inner], sizes[is_inner]
        self._is_coarse = bulk_error(self._sizes, degree, problem.dimension) > MOST_ERROR
        self._has_coarse_cells = summed(self._comm, int(self._is_coarse.any()))
        has_notches = problem.contacts and problem.dimension == 2
        self._tips = _coarse_tips(problem, degree) if has_notches else np.zeros((0, 2))
        points = node_positions(space) if len(self._tips) else np.zeros((0, 2))
        near = 1e-9 * problem.size
        self._tip_nodes = [np.flatnonzero(abs(points - p).max(axis=1) < near) for p in self._tips]

    def finding(self) -> str | None:
        """Return what the mesh is too coarse for in ψ as it stands, or None."""
        if not (self._has_coarse_cells or len(self._tips)):
            return None
        density = abs(self._psi.dat.data_ro_with_halos.view(complex).ravel()) ** 2
        # A ψ that is small everywhere has no vortex to let in.
        is_strong = summed(self._comm, int(density.max(initial=0) > 5 * WEAK_TIP))
        weak = np.array([(density[nodes] < WEAK_TIP).any() for nodes in self._tip_nodes], int)
        for tip in self._tips[summed(self._comm, weak) > 0] if is_strong else ():
            place = (tip.round(6) + 0).tolist()  # The sum turns −0.0 into 0.0.
            return f"the notch at {place}, where vortices enter"
        if self._has_coarse_cells:
            # Across a vortex's core, the density changes by about this.
            is_steep = np.ptp(density[self._nodes], axis=1) > np.minimum(self._sizes / 4, 0.4)
            weights = is_steep * self._sizes**2
            if summed(self._comm, weights @ (self._is_coarse - SHARE)) > 0:
                return "the cores of vortices, or other changes of psi within a coherence length"
        return None


def _coarse_tips(problem: Problem, degree: int) -> np.ndarray:
    """Return the coarse re-entrant corners, where a current crowds and vortices enter."""
    points, cells = problem.layout.points, problem.layout.cells
    sizes = problem.kappa * longest_edges(points[cells]) / LONGEST_EDGE[2]
    totals = np.bincount(cells.ravel(), np.repeat(sizes, 3)) / np.bincount(cells.ravel())
    tips = reentrant_corners(points, cells).items()
    return points[[i for i, angle in tips if tip_error(totals[i], angle, degree) > MOST_ERROR]]
