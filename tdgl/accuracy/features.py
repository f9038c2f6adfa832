"""Cells that follow the data: small where those vary fast, and with edges along their jumps."""

import numpy as np

from tdgl.accuracy.scales import ProblemScales
from tdgl.inputs.data import Field
from tdgl.meshes import lattice, splitting
from tdgl.meshes.grading import LONGEST_EDGE
from tdgl.meshes.simplices import longest_edges
from tdgl.meshes.splitting import Arrays
from tdgl.settings.accuracy import MeshRequirements

# By dimension: of the lattice at which a cell's data are sampled.
SAMPLE_DEGREE = {2: 8, 3: 5}
POINTS_AN_EDGE, HALVINGS = 9, 24
# As a share of the datum's largest value.
LEAST_JUMP = 0.02
# A jump that is nearer to the end of an edge than this share of it stays where it is.
MARGIN = 0.004


def followed(
    points: np.ndarray, cells: np.ndarray, scales: ProblemScales, demands: MeshRequirements
) -> Arrays:
    """Return the mesh refined where the data vary fast, and cut along their jumps."""
    periods = scales.problem.environment.box_periods
    for field in scales.data.values():
        if scales.at(field, points[cells[:1, 0]]) is None:
            continue
        datum = _Datum(field, scales, demands, points[cells])
        points, cells = splitting.bisected_while(points, cells, datum.is_missed, periods)
        for _ in range(2):  # An edge may cross both sides of a thin barrier.
            edges = splitting.edges_of(cells)[0]
            crossing, places = datum.jumps(points[edges])
            points, cells = splitting.split(points, cells, edges[crossing], places, periods)
    return points, cells


class _Datum:
    """One coefficient of a problem, sampled to find the cells that cannot represent it."""

    def __init__(
        self, field: Field, scales: ProblemScales, demands: MeshRequirements, corners: np.ndarray
    ) -> None:
        self._field, self._scales, dimension = field, scales, corners.shape[2]
        self._smallest = LONGEST_EDGE[dimension] * scales.length * demands.jump
        degree = SAMPLE_DEGREE[dimension]
        # Just inside, as a jump along an edge does no harm.
        self._places = (1 - MARGIN) * lattice.nodes(dimension, degree) / degree
        self._places += MARGIN / (dimension + 1)
        basis = lattice.basis_values(self._places, min(demands.degree, degree - 2))
        self._misfit = np.eye(len(basis)) - basis @ np.linalg.pinv(basis)
        self._largest, self._allowed = 0.0, 0.3 * demands.accuracy**0.5

    def _at(self, points: np.ndarray) -> np.ndarray:
        """Return the values at the points, with a last axis for the times and the components."""
        values = self._scales.at(self._field, points.reshape(-1, points.shape[-1]))
        assert values is not None
        self._largest = max(self._largest, abs(values).max(initial=0))
        return values.reshape(*points.shape[:-1], np.prod(values.shape[1:]))

    def is_missed(self, corners: np.ndarray) -> np.ndarray:
        """Mark the cells in which polynomials cannot follow the datum, and which may be smaller."""
        misfits = np.zeros(len(corners))
        large = np.flatnonzero(longest_edges(corners) > self._smallest)
        for some in np.array_split(large, len(large) // 2000 + 1):
            misfit = self._misfit @ self._at(self._places @ corners[some])
            misfits[some] = abs(misfit).max(axis=(1, 2), initial=0)
        return misfits > self._allowed * self._largest

    def jumps(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers of the edges that cross a jump, and the point where each does."""
        shares = np.linspace(MARGIN, 1 - MARGIN, POINTS_AN_EDGE)[:, None]
        points = edges[:, :1] + shares * (edges[:, 1:] - edges[:, :1])
        changes = np.vstack(
            [
                abs(np.diff(self._at(some), axis=1)).max(axis=2)
                for some in np.array_split(points, len(points) // 10000 + 1)
            ]
        )
        found = np.flatnonzero(changes.max(axis=1) > LEAST_JUMP * self._largest)
        steepest, each = changes[found].argmax(axis=1), np.arange(len(found))
        x = np.stack([points[found, steepest], points[found, steepest + 1]])
        f = self._at(x)
        for _ in range(HALVINGS if len(found) else 0):
            between = self._at(middles := x.mean(axis=0))
            calmer = abs(f - between).max(axis=2).argmin(axis=0)
            x[calmer, each], f[calmer, each] = middles, between
        is_jump = abs(f[1] - f[0]).max(axis=1, initial=0) > LEAST_JUMP * self._largest
        return found[is_jump], x.mean(axis=0)[is_jump]
