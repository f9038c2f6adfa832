"""Unstructured meshes, made by Gmsh."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tdgl.errors import InputError
from tdgl.meshes.gmsh_process import answer

if TYPE_CHECKING:
    from tdgl.meshes.grading import Grading

MOST_SHORT_EDGES = 2000
MOST_CELLS_OVER_IMPLIED = 2.5

# A circle around the origin by its radius, or a polygon by its points.
Outline = float | np.ndarray


class Block(NamedTuple):
    """Cells of one kind, with meshio's names."""

    type: str
    dim: int
    data: np.ndarray


def region(
    outline: Outline, holes: Sequence[Outline], h: float, height: float | None, layers: int
) -> tuple[np.ndarray, np.ndarray]:
    """Mesh the inside of an outline less its holes, by triangles or with a height, tetrahedra."""
    return regions([(outline, holes)], h, height, layers)


def regions(
    pieces: Sequence[tuple[Outline, Sequence[Outline]]], h: float, height: float | None, layers: int
) -> tuple[np.ndarray, np.ndarray]:
    """Mesh several pieces that do not touch, each as `region` does."""
    jobs, frames = [], []
    for outline, holes in pieces:
        centre, unit = _frame(outline) if isinstance(outline, np.ndarray) else (0, outline)
        outline, *holes = (
            (shape - centre) / unit if isinstance(shape, np.ndarray) else shape / unit
            for shape in (outline, *holes)
        )
        rings = [ring for ring in (outline, *holes) if isinstance(ring, np.ndarray)]
        jobs.append(("region", (outline, holes), h / unit, _ways(rings, h / unit)))
        frames.append((centre, unit))
    return _meshed(jobs, frames, height, layers)


def faces(
    polygons: Sequence[list[np.ndarray]], h: float, height: float | None, layers: int
) -> tuple[np.ndarray, np.ndarray]:
    """Mesh polygons of closed rings that share their common edges, each as `region` does."""
    points, surfaces = _numbered(polygons)
    centre, unit = _frame(points)
    ways = _ways([ring[1:] for polygon in polygons for ring in polygon], h)
    job = "faces", ((points - centre) / unit, surfaces), h / unit, ways
    return _meshed([job], [(centre, unit)], height, layers)


def graded(
    polygons: Sequence[list[np.ndarray]], grading: "Grading", height: float | None, layers: int
) -> tuple[np.ndarray, np.ndarray]:
    """Mesh polygons as `faces` does, with cells that follow a grading."""
    from tdgl.meshes.grading import SLOPE

    points, surfaces = _numbered(polygons)
    centre, unit = _frame(points)
    spots = {size / unit: (each - centre) / unit for size, each in grading.classes.items()}
    job = "graded", ((points - centre) / unit, surfaces, spots, SLOPE), grading.size / unit, [False]
    return _meshed([job], [(centre, unit)], height, layers)


def _numbered(polygons: Sequence[list[np.ndarray]]) -> tuple[np.ndarray, list]:
    """Return the polygons' points, and each ring as the numbers of its points."""
    rings = [ring for polygon in polygons for ring in polygon]
    points, numbers = np.unique(np.vstack(rings), axis=0, return_inverse=True)
    loops = iter(np.split(numbers.ravel(), np.cumsum([len(ring) for ring in rings])))
    return points, [[next(loops).tolist() for _ in polygon] for polygon in polygons]


def _frame(points: np.ndarray) -> tuple[Any, float]:
    """Return the shape's centre and size, to normalize it by: Gmsh's tolerances are absolute."""
    return points.mean(axis=0), float(np.ptp(points, axis=0).max())


def _ways(rings: list[np.ndarray], h: float) -> tuple[bool, ...]:
    """Return whether cells follow the size of the boundary's edges, in the order to try."""
    lengths = (np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1) for ring in rings)
    short = sum(np.count_nonzero(each < h / 2) for each in lengths)
    return (False,) if short > MOST_SHORT_EDGES else (True, False) if short else (True,)


def _meshed(
    jobs: list, frames: list, height: float | None, layers: int
) -> tuple[np.ndarray, np.ndarray]:
    try:
        found = answer("plane", (jobs, MOST_CELLS_OVER_IMPLIED))
    except InputError as error:
        raise InputError(f"Gmsh could not mesh the shape: {error}") from None
    if not all(len(cells) for _, cells in found):
        raise InputError("Gmsh could not mesh the shape; try another cell_size")
    firsts = np.cumsum([0, *(len(points) for points, _ in found)])
    points = np.vstack(
        [p * unit + centre for (p, _), (centre, unit) in zip(found, frames, strict=True)]
    )
    cells = np.vstack([cells + first for (_, cells), first in zip(found, firsts, strict=False)])
    return prisms(points, cells, np.linspace(0, height, layers + 1)) if height else (points, cells)


def ball(radius: float, h: float) -> tuple[np.ndarray, np.ndarray]:
    points, cells = _simplices(3, "ball", h / radius)
    return radius * points, cells


def prisms(
    points: np.ndarray, triangles: np.ndarray, levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return three tetrahedra over each triangle, between each two of the heights in `levels`.

    Sorted corners make neighbours' cuts agree. The cells go through the triangles again and again.
    """
    z, layers = np.repeat(levels, len(points)), len(levels) - 1
    wedges = np.hstack([np.sort(triangles), np.sort(triangles) + len(points)])
    layer = np.vstack([wedges[:, first : first + 4] for first in range(3)])
    cells = np.vstack([layer + k * len(points) for k in range(layers)])
    return np.column_stack([np.tile(points, (layers + 1, 1)), z]), cells


def _simplices(dimension: int, task: str, *arguments: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        points, blocks = with_gmsh(task, *arguments)
    except InputError as error:
        raise InputError(f"Gmsh could not mesh the shape: {error}") from None
    for block in blocks:
        if block.dim == dimension:
            return points[:, :dimension], block.data
    raise InputError("Gmsh could not mesh the shape; try another cell_size")


def with_gmsh(task: str, *arguments: Any) -> tuple[np.ndarray, list[Block]]:
    """Return the mesh that a function of gmsh_program.py leaves."""
    points, blocks = answer(task, arguments)
    return points, [Block(*block) for block in blocks]


def physical_groups(path: str) -> tuple[np.ndarray, list[tuple[tuple[str, ...], list[Block]]]]:
    points, groups = answer("groups", (path,))
    return points, [(names, [Block(*block) for block in blocks]) for names, blocks in groups]
