"""Unstructured meshes, made by Gmsh."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tdgl.errors import InputError, TDGLError

# A circle around the origin by its radius, or a polygon by its points.
Outline = float | np.ndarray


def region(
    outline: Outline, holes: Sequence[Outline], h: float, height: float | None, layers: int
) -> tuple[np.ndarray, np.ndarray]:
    """Triangles of size h inside the outline and outside the holes; with a height, tetrahedra."""
    # Gmsh's tolerances are absolute, so it works near the origin and on a shape of size 1.
    polygonal = isinstance(outline, np.ndarray)
    centre = np.mean(outline, axis=0) if polygonal else np.zeros(2)
    unit = float(np.ptp(outline, axis=0).max() if polygonal else outline)

    def surface(occ: Any, shape: Outline) -> tuple[int, int]:
        if not isinstance(shape, np.ndarray):
            return 2, occ.addDisk(0, 0, 0, shape / unit, shape / unit)
        points = [occ.addPoint(x, y, 0) for x, y in (shape - centre) / unit]
        lines = [occ.addLine(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True)]
        return 2, occ.addPlaneSurface([occ.addCurveLoop(lines)])

    with _model(h / unit) as model:
        whole = surface(model.occ, outline)
        if holes:
            model.occ.cut([whole], [surface(model.occ, hole) for hole in holes])
        points, cells = _generate(model, 2)
    points = points * unit + centre
    return _extruded(points, cells, height, layers) if height else (points, cells)


def ball(radius: float, h: float) -> tuple[np.ndarray, np.ndarray]:
    with _model(h / radius) as model:
        model.occ.addSphere(0, 0, 0, 1)
        points, cells = _generate(model, 3)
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


@contextlib.contextmanager
def _model(h: float) -> Iterator[Any]:
    """A Gmsh model of our own, which leaves a user's open Gmsh session as it was."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise TDGLError(
            f"Gmsh does not load ({error}); on Debian it needs libglu1-mesa, libxcursor1, "
            "libxft2 and libxinerama1"
        ) from None
    settings = {
        "General.Terminal": 0,
        "General.NumThreads": 1,
        "Mesh.MeshSizeMax": h,
        "Mesh.MeshSizeMin": 0,
        "Mesh.MeshSizeFactor": 1,
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.MinimumCirclePoints": 16,
        "Mesh.ElementOrder": 1,
        "Mesh.RecombineAll": 0,
    }
    with contextlib.ExitStack() as cleanup:
        if gmsh.isInitialized():
            cleanup.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
        else:
            gmsh.initialize(readConfigFiles=False, interruptible=False)
            cleanup.callback(gmsh.finalize)
        for name, value in settings.items():
            cleanup.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
            gmsh.option.setNumber(name, value)
        gmsh.model.add("tdgl")
        cleanup.callback(gmsh.model.remove)
        try:
            yield gmsh.model
        except Exception as error:  # Gmsh raises nothing more specific.
            raise InputError(f"Gmsh could not mesh the shape: {error}") from None


def _generate(model: Any, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    model.occ.synchronize()
    model.mesh.generate(dimension)
    tags, coordinates, _ = model.mesh.getNodes()
    points = np.zeros((int(tags.max()) + 1, dimension))
    points[tags] = coordinates.reshape(-1, 3)[:, :dimension]
    _, cells = model.mesh.getElementsByType(2 if dimension == 2 else 4)
    return points, cells.astype(int).reshape(-1, dimension + 1)
