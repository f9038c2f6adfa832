"""`make bench-hypre`: hypre's AMS and ADS beside our multigrid, on the two problems of a 3D step.

It needs a PETSc with hypre, as that of the binary installation is.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tdgl
from tdgl.support.writing import make_folder
from tdgl.verification.results import write_csv

ALPHA = 10.7  # Of the benchmarks' 3D vortex run.
# A step's inner solves ask for the first of these.
REDUCTIONS = {"rough": 0.03, "fine": 1e-8}
# hypre's defaults, and cheaper multigrid inside, with multiplicative and with additive cycles.
_CHEAP = {"amg_alpha_options": "10,1,6,6,4", "amg_beta_options": "10,1,6,6,4"}
SETTINGS: dict[str, dict[str, Any]] = {
    "ams": {
        "defaults": {},
        "aggressive": _CHEAP | {"cycle_type": 13},
        "additive": _CHEAP | {"cycle_type": 14},
        "vector": _CHEAP | {"cycle_type": 1},
    },
    "ads": {
        "defaults": {},
        "additive": {"cycle_type": 14, "ams_cycle_type": 14},
        "aggressive": {"amg_options": "10,1,6,6,4", "ams_options": "10,1,6,6,4"},
        "vector": {"cycle_type": 1, "ams_cycle_type": 13},
    },
}


def timed(action: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = action()
    return time.perf_counter() - start, result


def solves(inverse: Any, load: np.ndarray) -> dict[str, float]:
    """Both reduce the true residual, as their own norms differ."""
    from firedrake.petsc import PETSc

    found = {}
    inverse.ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    for name, reduction in REDUCTIONS.items():
        inverse.ksp.setTolerances(rtol=reduction)
        found[f"seconds_{name}"] = min(timed(partial(inverse, load))[0] for _ in range(2))
        found[f"iterations_{name}"] = inverse.ksp.getIterationNumber()
    return found


def rows(cells: int) -> Iterator[dict[str, Any]]:
    """At the lowest order. hypre builds its embeddings for that alone."""
    import firedrake as fd

    from tdgl.solvers import matrices
    from tdgl.solvers.inverses import PLAIN_CG, Inverse
    from tdgl.solvers.multigrid import AuxiliarySpaces

    mesh = tdgl.meshes.box(cells=cells)
    P, Q, U = (fd.FunctionSpace(mesh, family, 1) for family in ("CG", "N1curl", "RT"))
    gradient, curl = matrices.derivative(fd.grad, P, Q), matrices.derivative(fd.curl, Q, U)

    def matrix(space: Any, d: Callable, alpha: float) -> Any:
        u, v = fd.TrialFunction(space), fd.TestFunction(space)
        return matrices.integral(fd.Constant(alpha) * fd.inner(u, v) + fd.inner(d(u), d(v)))

    problems = [
        matrices.constrained(matrix(space, d, ALPHA), matrices.boundary_rows(space))
        for space, d in ((Q, fd.curl), (U, fd.div))
    ]
    curl_curl = matrix(Q, fd.curl, 0)

    def own() -> AuxiliarySpaces:
        spaces = AuxiliarySpaces(Q, U, curl, curl_curl)
        spaces.set_matrices(problems[0], problems[1], ALPHA)
        return spaces

    def theirs(kind: str, problem: Any, settings: dict[str, Any]) -> Inverse:
        options = {f"pc_hypre_{kind}_{name}": value for name, value in settings.items()}
        inverse = Inverse(PLAIN_CG | {"pc_type": "hypre"} | options, mesh.comm)
        inverse.ksp.setOperators(problem)
        pc = inverse.ksp.getPC()
        pc.setType("hypre")
        pc.setHYPREType(kind)
        pc.setHYPREDiscreteGradient(gradient)
        if kind == "ads":
            pc.setHYPREDiscreteCurl(curl)
        pc.setCoordinates(mesh.coordinates.dat.data_ro.copy())
        inverse.set_matrix(problem)
        return inverse

    own()  # It compiles kernels.
    set_up, ours = timed(own)
    for kind, space, problem, inverse in zip(
        SETTINGS, (Q, U), problems, ours.inverses, strict=True
    ):
        load = np.random.default_rng(0).normal(size=space.dof_dset.size)
        load[matrices.boundary_rows(space)] = 0
        known = {"M": cells, "problem": kind, "unknowns": space.dim()}
        # Our two problems share their set-up.
        yield known | {"solver": "tdgl", "set_up": set_up / 2} | solves(inverse, load)
        for name, settings in SETTINGS[kind].items():
            seconds, inverse = timed(partial(theirs, kind, problem, settings))
            yield known | {"solver": f"hypre, {name}", "set_up": seconds} | solves(inverse, load)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--quick", action="store_true", help="a coarse mesh")
    arguments = parser.parse_args()
    sys.argv[1:] = []  # PETSc would take them for its own.
    from firedrake.petsc import PETSc

    if not PETSc.Sys.hasExternalPackage("hypre"):
        sys.exit("this PETSc has no hypre; use make install TDGL_INSTALL=binary")
    make_folder(arguments.out)
    table = pd.DataFrame(rows(6 if arguments.quick else 32))
    write_csv(table, arguments.out / "hypre.csv")
    print(table.to_string(index=False, float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
