"""The cone of pytdgl3d's quick start, in that code and in ours."""

import math
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gmsh
import meshio
import numpy as np

import tdgl
from benchmarks import peers

# Its lower radius, its upper radius and its height are in ξ, and the field is in B_c2.
CONE: dict[str, Any] = {"cone": (2, 0.3, 3), "sides": 24}
CONE |= {"field": 0.3, "eta": 5.79, "gamma": 10, "end": 2}
SIZES = 0.9, 0.6, 0.4, 0.28, 0.2, 0.14, 0.12
# For each way to run pytdgl3d: the factor on its lengths, and how many of the sizes are tried.
WAYS = {"as it comes": (1, 4), "stretched": (math.sqrt(2), 6), "mended": (1, 7)}


def cone_mesh(size: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the points and the cells of Gmsh's mesh of the cone, which has flat sides."""
    (*radii, height), sides = CONE["cone"], CONE["sides"]

    def draw() -> None:
        occ, rims = gmsh.model.occ, []
        for radius, z in zip(radii, (0, height), strict=True):
            corners = radius * np.exp(2j * np.pi * np.arange(sides) / sides)
            ends = [occ.addPoint(corner.real, corner.imag, z) for corner in corners]
            rims.append(occ.addWire(list(map(occ.addLine, ends, ends[1:] + ends[:1]))))
        occ.addThruSections(rims, makeRuled=True)
        occ.synchronize()

    return peers.meshed(draw, 3, size)


def cone_in_tdgl(size: float = SIZES[0], **options: Any) -> dict[str, Any]:
    """Mesh the cone, read that file, and run it with the defaults."""
    with tempfile.TemporaryDirectory() as folder:
        points, cells = cone_mesh(size)
        meshio.write_points_cells(path := Path(folder, "cone.vtu"), points, [("tetra", cells)])
        mesh = tdgl.meshes.read(path)
    metal: Any = {"eta": CONE["eta"], "gamma": CONE["gamma"], "surroundings": "unscreened"}
    problem = tdgl.Problem(mesh, 1, (0, 0, CONE["field"]), **metal)
    result = tdgl.simulate(problem, CONE["end"], progress=False, **options)
    moment, loss = result.measurements["moment_z"], 1 - result.measurements["mean_density"]
    return {"steps": result.steps, "value": moment, "moment": moment, "loss": loss}


def error_of(found: dict[str, Any], reference: dict[str, Any]) -> float:
    """Return the larger relative error of the moment and of the mean loss of density."""
    return max(abs(found[name] / reference[name] - 1) for name in ("moment", "loss"))


def ladders(reference: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Run pytdgl3d on ever finer meshes, in three ways.

    Its weights of edges make the Laplacian twice too large on regular cells, which a mesh that is
    stretched by √2 offsets. For the last way we replace them by those of finite elements.
    """
    with peers.started("with_pytdgl3d.py", peers.PYTHON_3D) as peer:
        for way, (stretch, count) in WAYS.items():
            for size in SIZES[:count]:
                case, start = CONE | {"size": size, "stretch": stretch}, time.perf_counter()
                if way != "as it comes":
                    points, cells = (each.tolist() for each in cone_mesh(size))
                    case |= {"points": points, "cells": cells, "is_mended": way == "mended"}
                meshing = time.perf_counter() - start
                found = peer(case)
                found |= {
                    "seconds": found["seconds"] + meshing,
                    "error": error_of(found, reference),
                }
                yield {"way": way, "size": size} | found
