"""Meshes of common shapes, of polygons and from files. Each function returns a Firedrake mesh.

Shapes that Gmsh meshes take a `cell_size`, or else `kappa`, from which they choose one that
resolves the coherence length 1/κ.
"""

from collections.abc import Sequence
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


def rectangle(
    size: Sequence[float] = (1, 1),
    cells: int | Sequence[int] | None = None,
    *,
    cell_size: Size = None,
    kappa: Size = None,
    comm: Any = None,
) -> "MeshGeometry":
    """(0, size[0]) × (0, size[1]), in equal squares that are cut from bottom left to top right."""
    return build(shapes.rectangle(size, cells, cell_size, kappa), comm)


def box(
    size: Sequence[float] = (1, 1, 1),
    cells: int | Sequence[int] | None = None,
    *,
    cell_size: Size = None,
    kappa: Size = None,
    comm: Any = None,
) -> "MeshGeometry":
    """As `rectangle`, with six tetrahedra a cube."""
    return build(shapes.box(size, cells, cell_size, kappa), comm)


def l_shape(
    M: int | None = None,
    side: float = 1,
    *,
    height: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
    comm: Any = None,
) -> "MeshGeometry":
    """(−side/2, side/2)² without its fourth quadrant, with M cells per unit length."""
    return build(shapes.l_shape(M, side, height, cell_size, kappa), comm)


def disk(
    radius: float = 1,
    *,
    height: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
    comm: Any = None,
) -> "MeshGeometry":
    """A disk around the origin; with a height, a cylinder."""
    return build(shapes.disk(radius, height, cell_size, kappa), comm)


def notched_disk(
    radius: float = 1,
    depth: Size = None,
    width: Size = None,
    *,
    height: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
    comm: Any = None,
) -> "MeshGeometry":
    """A disk with a V-shaped notch on its right, by default a quarter of the radius each way."""
    return build(shapes.notched_disk(radius, depth, width, height, cell_size, kappa), comm)


def ring(
    inner_radius: float = 0.5,
    outer_radius: float = 1,
    *,
    height: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
    comm: Any = None,
) -> "MeshGeometry":
    """A ring around the origin. The applied field is imposed in its hole too."""
    return build(shapes.ring(inner_radius, outer_radius, height, cell_size, kappa), comm)


def ball(
    radius: float = 1, *, cell_size: Size = None, kappa: Size = None, comm: Any = None
) -> "MeshGeometry":
    """A ball around the origin."""
    return build(shapes.ball(radius, cell_size, kappa), comm)


def polygon(
    points: Any,
    holes: Sequence[Any] = (),
    *,
    height: Size = None,
    scale: Size = None,
    cell_size: Size = None,
    kappa: Size = None,
    comm: Any = None,
) -> "MeshGeometry":
    """A polygon with holes; with a height, its extrusion along z.

    Each outline is a list of (x, y), or the path of a file with two columns. `scale` multiplies
    them, to bring them to penetration depths.
    """
    return build(shapes.polygon(points, holes, height, scale, cell_size, kappa), comm)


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
    from tdgl.parallel import on_first_rank

    comm = comm or COMM_WORLD
    return from_arrays(*on_first_rank(comm, shape.arrays), comm)
