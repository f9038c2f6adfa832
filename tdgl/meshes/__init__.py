"""Meshes of common shapes, of polygons and from files. Each function returns a Firedrake mesh.

Shapes that Gmsh meshes take a `cell_size`, or else `kappa`, from which they choose one that
resolves the coherence length 1/κ.
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tdgl.meshes import shapes
from tdgl.meshes.shapes import Shape

if TYPE_CHECKING:
    from firedrake.mesh import MeshGeometry

__all__ = [
    "ball",
    "box",
    "disk",
    "graded",
    "l_shape",
    "notched_disk",
    "polygon",
    "read",
    "rectangle",
    "refined",
    "ring",
]

Size = float | None


def _meshed(describe: Callable[..., Shape]) -> Callable[..., "MeshGeometry"]:
    """A function with a shape's arguments, and `comm`, that returns its mesh."""

    @functools.wraps(describe, assigned=("__name__", "__qualname__", "__doc__"))
    def make(*arguments: Any, comm: Any = None, **keywords: Any) -> "MeshGeometry":
        return build(describe(*arguments, **keywords), comm)

    comm = inspect.signature(make, follow_wrapped=False).parameters["comm"]
    parameters = [*inspect.signature(describe).parameters.values(), comm]
    vars(make)["__signature__"] = inspect.Signature(parameters)
    return make


rectangle = _meshed(shapes.rectangle)
box = _meshed(shapes.box)
l_shape = _meshed(shapes.l_shape)
disk = _meshed(shapes.disk)
notched_disk = _meshed(shapes.notched_disk)
ring = _meshed(shapes.ring)
ball = _meshed(shapes.ball)
polygon = _meshed(shapes.polygon)


def read(path: str | Path, *, scale: Size = None, comm: Any = None) -> "MeshGeometry":
    """A mesh file in one of meshio's formats. `scale` brings its unit to penetration depths."""
    return build(shapes.file(path, scale), comm)


def refined(mesh: "MeshGeometry", levels: int = 1) -> "MeshGeometry":
    """Halve every edge, `levels` times. Curved boundaries keep the coarse mesh's facets."""
    from tdgl.meshes import refining

    return refining.refined(mesh, levels)


def graded(mesh: "MeshGeometry", order: int = 0, radius: Size = None) -> "MeshGeometry":
    """Shrink the cells within `radius` of each re-entrant corner, to suit elements of `order`."""
    from tdgl.meshes import refining

    return refining.graded(mesh, order, radius)


def build(shape: Shape, comm: Any = None) -> "MeshGeometry":
    from firedrake import COMM_WORLD

    from tdgl.meshes.arrays import from_arrays
    from tdgl.support.parallel import on_first_rank

    comm = comm or COMM_WORLD
    return from_arrays(*on_first_rank(comm, shape.arrays), comm)
