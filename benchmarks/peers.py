"""pyTDGL and SuperScreen, in an environment of their own, and the best meshes that we can give."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

PYTHON = Path(__file__).parent.parent / ".venv" / "peers" / "bin" / "python"
PYTHON_3D = PYTHON.parents[2] / "peers3d" / "bin" / "python"  # pytdgl3d needs Python 3.14.
# As they are before MPI starts, and adds its own.
VARIABLES = dict(os.environ)


@contextmanager
def started(script: str, python: Path = PYTHON) -> Iterator[Callable[[dict], dict]]:
    """A function that hands a case to the script, and returns its answer. It gets every core."""
    threads = str(len(os.sched_getaffinity(0)))
    variables = os.environ | {"OMP_NUM_THREADS": threads, "TQDM_DISABLE": "1", "MPLBACKEND": "agg"}
    command = [str(python), "-I", str(Path(__file__).with_name(script))]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=variables
    ) as process:

        def ask(case: dict) -> dict:
            assert process.stdin and process.stdout
            print(json.dumps(case), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask


def announced(row: dict[str, Any]) -> dict[str, Any]:
    print(*(f"{v:.5g}" if isinstance(v, float) else v for v in row.values()), file=sys.stderr)
    return row


def smooth_mesh(outline: Any, holes: Any, size: float, finer: float) -> dict[str, list]:
    """Nearly equilateral cells, `finer` times smaller at re-entrant corners.

    pyTDGL's step shrinks with the square of its shortest edge, which its own mesher does not mind.
    """
    corners = np.vstack([_reentrant(ring, i > 0) for i, ring in enumerate((outline, *holes))])

    def draw() -> None:
        geo, loops = gmsh.model.geo, []
        for ring in (outline, *holes):
            ends = [geo.addPoint(x, y, 0) for x, y in ring]
            loops.append(geo.addCurveLoop(list(map(geo.addLine, ends, ends[1:] + ends[:1]))))
        geo.addPlaneSurface(loops)
        tips = [geo.addPoint(x, y, 0) for x, y in corners] if finer > 1 else []
        geo.synchronize()
        if tips:
            field = gmsh.model.mesh.field
            field.setNumbers(distance := field.add("Distance"), "PointsList", tips)
            formula = f"{size} * (1 / {finer} + F{distance} / 3)"
            field.setString(wanted := field.add("MathEval"), "F", formula)
            field.setAsBackgroundMesh(wanted)

    points, cells = meshed(draw, 2, size, LcIntegrationPrecision=1e-3, Smoothing=10)
    return {"points": points.tolist(), "cells": cells.tolist()}


def meshed(
    draw: Callable[[], None], dimension: int, size: float, **options: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the points and the simplices of what `draw` makes in Gmsh, with its mesh options."""
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in (
            {"MeshSizeExtendFromBoundary": 0, "MeshSizeMax": size} | options
        ).items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        draw()
        gmsh.model.mesh.generate(dimension)
        tags, points, _ = gmsh.model.mesh.getNodes()
        kind = gmsh.model.mesh.getElementType("Triangle" if dimension == 2 else "Tetrahedron", 1)
        cells = np.searchsorted(np.sort(tags), gmsh.model.mesh.getElementsByType(kind)[1])
    finally:
        gmsh.finalize()
    used, cells = np.unique(cells, return_inverse=True)
    points = points.reshape(-1, 3)[np.argsort(tags)[used], :dimension]
    return points, cells.reshape(-1, dimension + 1)


def _reentrant(ring: Any, is_hole: bool) -> np.ndarray:
    """The ring runs counterclockwise."""
    z = np.array(ring) @ (1, 1j)
    turns = np.angle((np.roll(z, -1) - z) / (z - np.roll(z, 1)))
    return np.array(ring)[(turns if is_hole else -turns) > 0.6]
