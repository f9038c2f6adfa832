"""The section [mesh] of a case."""

import os
import re
from pathlib import Path
from typing import Any

from tdgl.cases.keys import DEFAULTS, FILES, SHAPE_KEYS, Table
from tdgl.errors import InputError
from tdgl.meshes import chip_files, shapes
from tdgl.support import checks


def shape_of(mesh: Table, kappa: float, material: Any, folder: Path) -> shapes.Shape:
    """Return the shape that [mesh] describes. Its paths are relative to the folder."""
    if (mesh["shape"] is None) == (mesh["file"] is None):
        raise InputError(
            f"[mesh] needs either a file or a shape, one of {', '.join(shapes.SHAPES)}"
        )
    mesh["levels"] = checks.whole("levels", mesh["levels"], least=0, most=30)
    checks.flag("graded", mesh["graded"])
    suffix = chip_files.SUFFIX.search(str(mesh["file"]))
    name = "file" if not suffix else "gds" if "gds" in suffix[0].lower() else "layout"
    name = "stack" if suffix and "layers" in mesh else name
    if mesh["shape"] is not None:
        name = mesh["shape"] = checks.choice("shape", mesh["shape"], shapes.SHAPES)
    for key in mesh.keys() - DEFAULTS["mesh"].keys() - set(SHAPE_KEYS[name]):
        raise InputError(f"a {name} takes no {key}; it takes {', '.join(SHAPE_KEYS[name])}")
    if name == "polygon" and "points" not in mesh:
        raise InputError("a polygon needs points")
    if name == "periodic" and not {"first", "second"} <= mesh.keys():
        raise InputError("a periodic cell needs its two lattice vectors, first and second")
    if name in FILES:
        mesh["file"] = located("file", mesh["file"], folder)
    if isinstance(mesh.get("points"), str):
        mesh["points"] = located("points", mesh["points"], folder)
    if isinstance(mesh.get("holes"), list):
        mesh["holes"] = [
            located("a hole", h, folder) if isinstance(h, str) else h for h in mesh["holes"]
        ]
    if isinstance(mesh.get("regions"), dict):
        mesh["regions"] = {
            name: located("a region", part, folder) if isinstance(part, str) else part
            for name, part in mesh["regions"].items()
        }
    given = {key: mesh[key] for key in SHAPE_KEYS[name] if key in mesh}
    given |= {} if name == "file" else {"kappa": kappa}
    shape = shapes.described((shapes.SHAPES | FILES)[name], given, material)
    if mesh["graded"] and shape.dimension == 3:
        raise InputError("graded meshes are for 2D; in 3D use [refine]")
    return shape


def located(name: str, given: Any, folder: Path) -> str:
    """Return a path relative to the case's folder. A Windows path is understood too."""
    if isinstance(given, str) and re.search(r"[\x00-\x1f]", given):
        raise InputError(
            f"{name} = {given!r:.60}: a backslash in double quotes is an escape; write /"
        )
    path = folder / checks.path(name, given)
    windows = folder / given.replace("\\", "/")
    return str(windows if not os.path.exists(path) and os.path.exists(windows) else path)
