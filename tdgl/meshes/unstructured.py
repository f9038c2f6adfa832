"""Unstructured meshes, made by Gmsh."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tdgl.errors import InputError, TDGLError
from tdgl.meshes.simplices import signed_volumes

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
    """Triangles of size h inside the outline and outside the holes; with a height, tetrahedra."""
    # Gmsh's tolerances are absolute, so it works near the origin and on a shape of size 1.
    polygonal = isinstance(outline, np.ndarray)
    centre = np.mean(outline, axis=0) if polygonal else np.zeros(2)
    unit = float(np.ptp(outline, axis=0).max() if polygonal else outline)

    outline, *holes = (
        (shape - centre) / unit if isinstance(shape, np.ndarray) else shape / unit
        for shape in (outline, *holes)
    )
    # Cells grow slowly away from short edges, which is best unless that makes too many of them.
    short_edges = sum(
        np.count_nonzero(np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1) < h / unit / 2)
        for ring in (outline, *holes)
        if isinstance(ring, np.ndarray)
    )
    for follow_boundary in (True, False)[int(short_edges > MOST_SHORT_EDGES) :]:
        points, cells = _simplices(2, "region", outline, holes, h / unit, follow_boundary)
        implied = 2.3 * abs(signed_volumes(points[cells])).sum() * (unit / h) ** 2
        if not short_edges or len(cells) <= MOST_CELLS_OVER_IMPLIED * implied:
            break
    points = points * unit + centre
    return _extruded(points, cells, height, layers) if height else (points, cells)


def ball(radius: float, h: float) -> tuple[np.ndarray, np.ndarray]:
    points, cells = _simplices(3, "ball", h / radius)
    return radius * points, cells


def _extruded(
    points: np.ndarray, triangles: np.ndarray, height: float, layers: int
) -> tuple[np.ndarray, np.ndarray]:
    """Three tetrahedra a prism. Sorted corners make neighbours cut their common side alike."""
    z = np.repeat(np.linspace(0, height, layers + 1), len(points))
    prisms = np.hstack([np.sort(triangles), np.sort(triangles) + len(points)])
    layer = np.vstack([prisms[:, first : first + 4] for first in range(3)])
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
    """The mesh that a function of gmsh_program.py leaves."""
    points, blocks = _answer(task, arguments)
    return points, [Block(*block) for block in blocks]


def physical_groups(path: str) -> tuple[np.ndarray, list[tuple[tuple[str, ...], list[Block]]]]:
    points, groups = _answer("groups", (path,))
    return points, [(names, [Block(*block) for block in blocks]) for names, blocks in groups]


def _answer(task: str, arguments: tuple) -> Any:
    # A Gmsh that is built with MPI must not take itself for one of our ranks.
    variables = {k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "PMI"))}
    variables["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer")
        done = subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("gmsh_program.py"), answer],
            input=pickle.dumps((task, arguments)),
            capture_output=True,
            env=variables,
            start_new_session=True,  # Or a hang-up that we ignore would end it.
        )
        if done.returncode < 0:
            raise InputError(f"Gmsh stopped with signal {-done.returncode}")
        if not answer.exists():
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise TDGLError(
                f"Gmsh does not load ({cause}); on Debian it needs libglu1-mesa, libxcursor1, "
                "libxft2 and libxinerama1, and on aarch64 it comes as python3-gmsh"
            )
        found = pickle.loads(answer.read_bytes())
    if isinstance(found, str):
        raise InputError(found)
    return found
