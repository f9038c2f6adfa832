"""Mesh files as people save them, brought down to points and simplices. It needs no Firedrake."""

import contextlib
import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from tdgl.errors import InputError
from tdgl.meshes import validity
from tdgl.meshes.simplices import signed_volumes
from tdgl.support import limits, text

MAX_MESH_BYTES = 4_000_000_000
FORMATS = ".msh .vtu .vtk .xdmf .med .mesh .inp .bdf .stl .obj .ply .off"
_GMSH = (".msh", ".msh2", ".msh4")
# Formats that may be text, and how a whole text file ends. Some have no better mark than a newline.
_ENDINGS = {
    **dict.fromkeys((*_GMSH, ".vtu"), rb""),
    **dict.fromkeys((".inp", ".obj", ".off", ".ply", ".vtk"), rb"\n\s*$"),
    ".bdf": rb"(?i)enddata",
    ".mesh": rb"End\s*$",
    ".stl": rb"(?i)endsolid.*\s*$",
}


def read_arrays(path: Path) -> tuple[np.ndarray, np.ndarray]:
    mesh = _parse(path)
    try:
        return validity.checked(*_simplices(mesh, path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(path: Path) -> meshio.Mesh:
    data, suffix = text.read_bytes(path, MAX_MESH_BYTES), path.suffix.lower()
    if not data.strip():
        raise InputError(f"{path} is empty")
    if suffix in (".geo", ".step", ".stp", ".iges", ".igs", ".brep", ".dxf"):
        raise InputError(
            f"{path} is a geometry, not a mesh; mesh it with Gmsh and save a .msh file"
        )
    gmsh = suffix in _GMSH
    if not gmsh and suffix not in meshio.extension_to_filetypes:
        raise InputError(f"{path} has no known mesh format; use one of {FORMATS}")
    if suffix not in _ENDINGS:
        return _with_meshio(path, path)  # It may refer to files beside it.
    data = _plain(data, path)
    if b"\0" not in data and not re.search(_ENDINGS[suffix], data[-500:]):
        raise InputError(f"{path} is cut short: its last line is missing or unfinished")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "mesh.msh" if gmsh else f"mesh{suffix}")
        copy.write_bytes(_gmsh_geometry(data, path) if gmsh else data)
        mesh = _with_meshio(copy, path)
    declared = suffix == ".vtk" and re.search(rb"CELL_TYPES\s+(\d+)", data)
    if declared and int(declared[1]) != sum(len(block) for block in mesh.cells):
        raise InputError(f"{path} is cut short: some of its cells are missing")
    return mesh


def _plain(data: bytes, path: Path) -> bytes:
    """Text as UTF-8 with plain line ends, and binary data as they are."""
    is_text = text.wide_encoding(data) or b"\0" not in data
    return text.decode(data, path).encode() if is_text else data


def _gmsh_geometry(data: bytes, path: Path) -> bytes:
    """The sections that hold nodes and cells. Tags are not used, and some of them trip meshio."""
    header = re.search(rb"\$MeshFormat\s+(\S+)\s+([01])\s", data[:100_000])
    if not header:
        raise InputError(f"{path} is not a Gmsh mesh of version 2 or 4; save it again from Gmsh")
    if header[2] == b"0":
        lines = (line.strip() for line in data.splitlines())
        data = b"\n".join(filter(None, lines))
    sections = []
    for name in (b"MeshFormat", b"Nodes", b"Elements"):
        start = re.search(rb"\$%b\r?\n" % name, data)
        end = data.find(b"$End" + name, start.end()) if start else -1
        if not start or end < 0:
            cause = (
                "is cut short: it has no end of"
                if start
                else "is cut short, or was saved unmeshed: it has no"
            )
            raise InputError(f"{path} {cause} section ${name.decode()}; mesh it and save it again")
        sections.append(b"$%b\n%b$End%b\n" % (name, data[start.end() : end], name))
    return b"".join(sections)


def _with_meshio(file: Path, shown: Path) -> meshio.Mesh:
    kind = (
        "gmsh" if file.suffix == ".msh" else meshio.extension_to_filetypes[file.suffix.lower()][0]
    )
    # meshio prints and exits on some faults, and raises whatever comes on others.
    said = io.StringIO()
    try:
        with (
            contextlib.redirect_stdout(said),
            contextlib.redirect_stderr(said),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")
            return meshio.read(file, kind)
    except (Exception, SystemExit) as error:
        cause = " ".join(
            (
                said.getvalue().partition("Error:")[0]
                if isinstance(error, SystemExit)
                else str(error)
            ).split()
        )
        remedy = (
            "save it again without parametric coordinates"
            if "parametric" in cause
            else "it may be cut short or damaged; save it again"
        )
        raise InputError(
            f"cannot read {shown} as {kind}{f' ({cause:.100})' if cause else ''}: {remedy}"
        ) from None


def _simplices(mesh: Any, path: Path) -> tuple[np.ndarray, np.ndarray]:
    dimension = max((block.dim for block in mesh.cells if len(block.data)), default=0)
    if dimension < 2:
        raise InputError(
            "it has no triangles or tetrahedra; mesh the surface or volume, and in Gmsh put it "
            "in a physical group or set Mesh.SaveAll = 1"
        )
    blocks = [block for block in mesh.cells if block.dim == dimension and len(block.data)]
    limits.check_cells(sum(len(block.data) for block in blocks))
    points = np.asarray(mesh.points, float)
    if any(block.data.min() < 0 or block.data.max() >= len(points) for block in blocks):
        raise InputError("a cell names a node that the file does not have; save it again")
    used = np.unique(np.concatenate([block.data.ravel() for block in blocks]))
    if not np.isfinite(points[used]).all():
        raise InputError("a node's coordinates are not finite")
    if dimension == 2 and points.shape[1] == 3:
        _check_flat(points[used])
    points = points[:, :dimension]

    cells, higher_order = [], False
    for block in blocks:
        kind = block.type.rstrip("0123456789")
        corners = {"triangle": 3, "quad": 4, "tetra": 4}.get(kind)
        if corners is None:
            raise InputError(
                f"it has {kind} cells; use triangles or tetrahedra (in Gmsh, without Recombine)"
            )
        higher_order |= block.data.shape[1] > corners
        data = block.data[:, :corners].astype(int)
        cells.append(_split(points, data) if kind == "quad" else data)
    if higher_order:
        warnings.warn(
            f"{path} has cells of higher order; only their corners are used",
            stacklevel=1,
        )
    return points, np.vstack(cells)


def _check_flat(points: np.ndarray) -> None:
    extent = np.ptp(points, axis=0)
    if extent[2] <= 1e-6 * extent.max():
        return
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if spread[-1] <= 1e-6 * spread[0]:
        raise InputError("it is flat, but not parallel to the x-y plane; rotate it into that plane")
    raise InputError(
        "it is a surface mesh, with no tetrahedra inside; mesh the volume (gmsh -3), and put it "
        "in a physical group if there are any"
    )


def _split(points: np.ndarray, quads: np.ndarray) -> np.ndarray:
    """Two triangles each, along the diagonal that leaves the smaller one larger."""
    ways = quads[:, [[(0, 1, 2), (0, 2, 3)], [(0, 1, 3), (1, 2, 3)]]]
    areas = signed_volumes(points[ways.reshape(-1, 3)]).reshape(-1, 2, 2)
    smaller = (areas * np.sign(areas.sum(axis=2, keepdims=True))).min(axis=2)
    second = smaller[:, 1] > smaller[:, 0] + 1e-9 * abs(smaller[:, 0])
    return ways[np.arange(len(quads)), second.astype(int)].reshape(-1, 3)
