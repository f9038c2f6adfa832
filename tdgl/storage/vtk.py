"""Fields for ParaView. Firedrake's own writer cannot be made atomic, nor go on after a crash."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import meshio
import numpy as np
from ufl.core.expr import Expr

from tdgl.inputs.packing import packed, unpacked
from tdgl.meshes import lattice
from tdgl.meshes.ordering import Layout
from tdgl.meshes.simplices import signed_volumes
from tdgl.observables.lines import length_of
from tdgl.support.parallel import on_first_rank
from tdgl.support.writing import atomic, write_text

POLYLINE = 4  # VTK's number for that kind of cell.


def write_fields(path: Path, fields: Mapping[str, Expr], layout: Layout, degree: int) -> None:
    """Write a .vtu file of the fields at the nodes of `degree`, averaged where cells meet."""
    expressions = list(fields.values())
    values = layout.gather(packed(expressions), degree)

    def write() -> None:
        points, cells, means = _joined(layout, degree, values)
        data = {
            name: part[:, 0] if part.shape[1] == 1 else part if name == "psi" else _spatial(part)
            for name, part in zip(fields, unpacked(means, expressions), strict=True)
        }
        data["phase"] = np.arctan2(data["psi"][:, 1], data["psi"][:, 0])
        kind = "triangle" if layout.dimension == 2 else "tetra"
        with atomic(path) as temporary:
            meshio.vtu.write(temporary, meshio.Mesh(_spatial(points), [(kind, cells)], data))

    on_first_rank(layout.mesh.comm, write)


def _joined(layout: Layout, degree: int, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the points, the small cells and the mean values of a field on shared nodes."""
    # A node is named by the vertices that it is a mean of.
    nodes = lattice.nodes(layout.dimension, degree)
    corners = np.array([np.repeat(np.arange(len(node)), node) for node in nodes])
    names, numbers = np.unique(
        layout.cells[:, corners].reshape(-1, degree), axis=0, return_inverse=True
    )
    sums = [np.bincount(numbers, column) for column in values.reshape(len(numbers), -1).T]
    points = np.zeros((len(names), layout.dimension))
    points[numbers] = layout.positions(degree).reshape(len(numbers), -1)
    cells = numbers.reshape(-1, len(nodes))[:, lattice.subcells(layout.dimension, degree)]
    cells = cells.reshape(-1, layout.dimension + 1)
    flipped = signed_volumes(points[cells]) < 0
    cells[flipped, :2] = cells[flipped, 1::-1]
    return points, cells, (sums / np.bincount(numbers)).T


def _spatial(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def write_lines(path: Path, lines: Sequence[np.ndarray]) -> None:
    """Write a .vtu file with a polyline for each vortex line. meshio has no such cells."""
    points, ends = np.vstack([np.zeros((0, 3)), *lines]), np.cumsum([*map(len, lines)], dtype=int)

    def array(name: str, values: Any, kind: str = "Int64", components: int = 1) -> str:
        head = f'type="{kind}" Name="{name}" NumberOfComponents="{components}" format="ascii"'
        return f"<DataArray {head}>{' '.join(map(str, np.ravel(values).tolist()))}</DataArray>"

    parts = [
        '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="0.1"><UnstructuredGrid>',
        f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(lines)}">',
        f"<Points>{array('Points', points, 'Float64', 3)}</Points><Cells>",
        array("connectivity", np.arange(len(points))),
        array("offsets", ends),
        array("types", np.full(len(lines), POLYLINE), "UInt8"),
        f"</Cells><CellData>{array('length', [*map(length_of, lines)], 'Float64')}</CellData>",
        "</Piece></UnstructuredGrid></VTKFile>\n",
    ]
    write_text(path, "\n".join(parts))


def write_series(path: Path, files: Sequence[tuple[float, str]]) -> None:
    """Write a .pvd file, which lists the .vtu files with their times."""
    lines = [f'<DataSet timestep="{time!r}" file={quoteattr(name)}/>' for time, name in files]
    opening = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>'
    write_text(path, "\n".join([opening, *lines, "</Collection>\n</VTKFile>\n"]))
