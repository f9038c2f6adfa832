"""Meshes of common shapes, of polygons and from files. Each function returns a Firedrake mesh.

Shapes that Gmsh meshes take a `cell_size`, or else `kappa`, from which they choose one that
resolves the coherence length 1/κ. Without a `cell_size`, a run with an `accuracy` meshes the shape
anew. With a `material`, which supplies κ, lengths may have units.

Bare lengths are in penetration depths, and a shape that looks as if it were in metres is refused.
`scale` multiplies a built-in shape's bare lengths, and the outlines alone of a polygon or a file.
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tdgl import compatibility
from tdgl.meshes import provenance, shapes, stacks, tags
from tdgl.meshes.shapes import Shape, Size

if TYPE_CHECKING:
    from firedrake.mesh import MeshGeometry

__all__ = [
    "ball",
    "box",
    "disk",
    "gds",
    "graded",
    "l_shape",
    "layout",
    "notched_disk",
    "periodic",
    "periodic_box",
    "polygon",
    "read",
    "rectangle",
    "refined",
    "ring",
    "stack",
]

_SHARED_ARGUMENTS = {
    "height": "that of the shape's extrusion along z. Without it the mesh is 2D.",
    "cell_size": "the length of the cells' edges. Without it, a run with an `accuracy` chooses it.",
    "kappa": "the Ginzburg-Landau parameter, so that the default cells resolve ξ = 1/κ.",
    "degree": "of cells that follow the round boundary; 1 keeps them flat. Without it they are\n"
    "    flat too, but `converge`, and an `accuracy` that meshes anew, curve them as needed.",
    "scale": "a factor for all lengths that have no unit, which are in penetration depths.",
    "comm": "the MPI communicator that shares the mesh; by default all ranks.",
    "material": 'a `tdgl.units.Material`. It supplies κ, and lets lengths have units, as "2 um".',
}


def _meshed(describe: Callable[..., Shape]) -> Callable[..., "MeshGeometry"]:
    """Wrap a shape's description as a function that returns its mesh."""
    own = inspect.signature(describe)
    if "scale" not in own.parameters:
        scale = inspect.Parameter("scale", inspect.Parameter.KEYWORD_ONLY, default=None)
        own = own.replace(parameters=[*own.parameters.values(), scale])

    @functools.wraps(describe, assigned=("__name__", "__qualname__", "__doc__"))
    def make(
        *arguments: Any, comm: Any = None, material: Any = None, **keywords: Any
    ) -> "MeshGeometry":
        given = own.bind(*arguments, **keywords).arguments
        return build(shapes.described(describe, given, material), comm)

    added = inspect.signature(make, follow_wrapped=False).parameters
    parameters = [parameter for name, parameter in own.parameters.items() if name not in added]
    vars(make)["__signature__"] = inspect.Signature([*parameters, added["comm"], added["material"]])
    text, prompt, example = (inspect.getdoc(describe) or "").partition(">>>")
    shared = [
        f"{name}: {meaning}\n"
        for name, meaning in _SHARED_ARGUMENTS.items()
        if name in inspect.signature(make).parameters and f"\n{name}: " not in text
    ]
    make.__doc__ = f"{text}{''.join(shared)}\n{prompt}{example}"
    return make


rectangle = _meshed(shapes.rectangle)
box = _meshed(shapes.box)
l_shape = _meshed(shapes.l_shape)
disk = _meshed(shapes.disk)
notched_disk = _meshed(shapes.notched_disk)
ring = _meshed(shapes.ring)
ball = _meshed(shapes.ball)
periodic = _meshed(shapes.periodic)
periodic_box = _meshed(shapes.periodic_box)
polygon = _meshed(shapes.polygon)
gds = _meshed(shapes.gds)
stack = _meshed(stacks.stack)
layout = compatibility.in_place_of_module(
    _meshed(shapes.layout), f"{__name__}.layout", f"{__name__}.ordering"
)


def read(
    path: str | Path,
    *,
    scale: Any = None,
    comm: Any = None,
    material: Any = None,
    degree: int | None = None,
) -> "MeshGeometry":
    """Read a mesh file, and return its triangles or tetrahedra as a Firedrake mesh.

    path: a file of Gmsh, VTK, Abaqus, FreeFEM or any other format that meshio reads.
    scale: the factor from the file's unit to penetration depths, or with a material, that unit.
    comm: the MPI communicator that shares the mesh; by default all ranks.
    material: a `tdgl.units.Material`, which lets `scale` be a length such as "1 nm".
    degree: 1 makes cells of a higher order flat. By default they stay curved.

    >>> import meshio
    >>> corners = [(0, 0, 0), (1.0, 0, 0), (0, 1, 0)]
    >>> meshio.write_points_cells("one.vtu", corners, [("triangle", [(0, 1, 2)])])
    >>> tdgl.meshes.read("one.vtu").num_cells()
    1
    """
    given = {"file": path, "scale": scale, "degree": degree}
    return build(shapes.described(shapes.file, given, material), comm)


def refined(mesh: "MeshGeometry", levels: int = 1) -> "MeshGeometry":
    """Return the `mesh` with every edge halved, `levels` times.

    Flat cells keep the coarse mesh's facets. Curved ones follow a built-in shape's true boundary.

    >>> tdgl.meshes.refined(tdgl.meshes.l_shape(M=4)).num_cells()
    96
    """
    from tdgl.meshes import refining

    return refining.refined(mesh, levels)


def graded(mesh: "MeshGeometry", order: int = 0, radius: Size = None) -> "MeshGeometry":
    """Return the `mesh` with smaller cells toward each re-entrant corner.

    order: that of the elements, whose full rate of convergence the grading restores.
    radius: how far from a corner cells shrink, in penetration depths; by default a quarter of
        the mesh's extent.

    >>> tdgl.meshes.graded(tdgl.meshes.l_shape(M=4), order=1).num_cells() > 24
    True
    """
    from tdgl.meshes import refining

    return refining.graded(mesh, order, radius)


def build(shape: Shape, comm: Any = None) -> "MeshGeometry":
    """Return a shape's Firedrake mesh, with its provenance and its tags."""
    from firedrake import COMM_WORLD

    from tdgl.meshes import arcs, curving
    from tdgl.support.parallel import on_first_rank

    comm = comm or COMM_WORLD
    arrays = on_first_rank(comm, shape.nodes or (lambda: (*shape.arrays(), None)))
    mesh = curving.from_nodes(*arrays, comm)
    tags.tagged(mesh, functools.partial(on_first_rank, comm, shape.tags), shape.scale)
    record = provenance.provenance(mesh)
    record.periods, record.is_round = shape.periods, shape.is_round
    if shape.radii and shape.onto and shape.degree != 1:
        record.arcs = arcs.Arcs(shape.radii, 3 if shape.is_sphere else 2, shape.onto)
        mesh = curving.for_degree(mesh, shape.degree or 1)
    provenance.provenance(mesh).shape = shape
    return mesh


__getattr__ = functools.partial(compatibility.old_module, __name__)
