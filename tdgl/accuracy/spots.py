"""Where cells must be smaller than in the bulk: at tips, contacts and changes of material."""

import numpy as np

from tdgl.accuracy import borders
from tdgl.accuracy.scales import ProblemScales
from tdgl.inputs.reader import Reader
from tdgl.meshes import corners, paths
from tdgl.meshes.boundary import Boundary
from tdgl.meshes.grading import Grading
from tdgl.model.problem import Problem
from tdgl.settings.accuracy import MeshRequirements

# Between two cells, as a share of a datum's largest value.
LEAST_CHANGE = 0.15
# The end of a contact on a straight boundary is about as singular as a corner of this angle.
CONTACT_END = 1.5 * np.pi


def grading_for(scales: ProblemScales, demands: MeshRequirements) -> Grading:
    """Return the sizes that cells should have, except at re-entrant corners.

    Those corners are found later, on the mesh that is graded.
    """
    problem, length = scales.problem, scales.length
    # The cells of a sample that is smaller than ξ must still follow its shape.
    extent = max(problem.layout.volume ** (1 / problem.dimension), problem.size / 4)
    length = min(length, extent / demands.span)
    grading = Grading(
        min(length * demands.bulk, problem.environment.largest_cell(demands)),
        np.zeros((0, problem.dimension + 1)),
        lambda angle: length * problem.environment.tip_share * demands.tip(angle),
        length * demands.sagitta,
        demands.bend,
    )
    size = length * demands.contact
    grading = grading.with_spots(_along(problem.terminals.normal_facets, size), size)
    grading = grading.with_spots(place_ends(problem), length * demands.tip(CONTACT_END))
    size = length * demands.tip(CONTACT_END)
    grading = grading.with_spots(_along(borders.of_contacts(problem), size), size)
    if scales.data:
        first, second, middles = paths.neighbours(problem.layout)
    for key, field in scales.data.items():
        values = scales.in_cells(field)
        changes = abs(values[first] - values[second]).max(axis=(1, 2))
        steep = changes > LEAST_CHANGE * abs(values).max()
        # ψ dies away in a normal part over its own length.
        depth = np.maximum(-np.minimum(values[first], values[second]).min(axis=(1, 2)), 1)
        sizes = length * demands.interface / (depth[steep] ** 0.5 if key == "epsilon" else 1)
        grading = grading.with_spots(middles[steep], sizes)
    return grading


def with_tips(grading: Grading, points: np.ndarray, cells: np.ndarray) -> Grading:
    """Return the grading with small cells at the mesh's re-entrant corners and edges."""
    if points.shape[1] == 2:
        tips = corners.reentrant_corners(points, cells)
        return grading.with_spots(
            points[list(tips)], np.array([*map(grading.at_tip, tips.values())])
        )
    edges, angles = corners.reentrant_edges(points, cells)
    for angle in np.unique(angles.round(1)):
        size = grading.at_tip(angle)
        grading = grading.with_spots(_along(points[edges[angles.round(1) == angle]], size), size)
    return grading


def _along(simplices: np.ndarray, spacing: float) -> np.ndarray:
    """Return points that are spread over edges, or over the medians of triangles."""
    if simplices.shape[1] == 3:
        centres = np.repeat(simplices.mean(axis=1), 3, axis=0)
        simplices = np.stack([centres, simplices.reshape(-1, 3)], axis=1)
    longest = np.linalg.norm(simplices[:, 1] - simplices[:, 0], axis=1).max(initial=0)
    count = int(2 * longest / spacing) + 1
    shares = (np.arange(count)[:, None, None] + 0.5) / count
    points = (1 - shares) * simplices[:, 0] + shares * simplices[:, 1]
    return points.reshape(-1, simplices.shape[2])


def place_ends(problem: Problem) -> np.ndarray:
    """Return the points at which contacts and coatings end within a side of a 2D sample."""
    kinds = problem.parameters.declared
    places = [contact.where for contact in problem.contacts.values()]
    places += [problem.given[key] for key in kinds if kinds[key].shape == "place"]
    places = [where for where in places if where is not None and problem.dimension == 2]
    ends = (_ends(where, problem.boundary, problem.parameters.read) for where in places)
    return np.vstack([np.zeros((0, problem.dimension)), *ends])


def _ends(where: object, boundary: Boundary, read: Reader) -> np.ndarray:
    edges, lengths, after = boundary.edges, boundary.lengths, boundary.following
    tangents = (edges[:, 1] - edges[:, 0]) / lengths[:, None]
    held = read.holds("a place", where, edges.mean(axis=1), lengths)
    # A condition such as "x < 1 nm" reaches round the corners by its margin, which is not meant.
    is_straight = (tangents * tangents[after]).sum(axis=1) > 0.7
    if not len(last := np.flatnonzero((held != held[after]) & is_straight)):
        return np.zeros((0, 2))

    def point(offsets: np.ndarray) -> np.ndarray:
        """Return the points at signed distances from the vertex between two edges."""
        return (
            edges[last, 1] + offsets[:, None] * tangents[np.where(offsets < 0, last, after[last])]
        )

    low, high = -lengths[last] / 2, lengths[after[last]] / 2
    for _ in range(20):
        middle = (low + high) / 2
        is_before = read.holds("a place", where, point(middle), lengths[last]) == held[last]
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return point(low)
