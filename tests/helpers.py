import contextlib
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parent.parent
# A process that has started MPI leaves variables behind that would mislead another launch.
ENVIRONMENT = {k: v for k, v in os.environ.items() if not re.match("OMPI_(?!CC|CXX)|PMI", k)}
ENVIRONMENT["OMPI_MCA_mpi_yield_when_idle"] = "1"

# Two vortices off every axis of symmetry, so that rounding decides nothing.
CASE = """\
[model]
kappa = 4
applied_field = 2

[mesh]
shape = "rectangle"
size = [1.5, 1]
cells = [12, 8]

[initial]
psi = [0.6, 0.8]
vortices = [[0.45, 0.42], [1.1, 0.55]]

[time]
end = 1
step = 0.05
"""

# A bridge with a hole, off every axis of symmetry, that a current drives into slipping.
DEVICE = """\
[model]
kappa = 1
eta = 2
applied_field = 0.15
surroundings = "unscreened"
probes = [[-3, 0.2], [3, 0.1]]

[contacts.source]
where = "x < -3.999"
current = "1.5 * min(t, 1)"

[contacts.drain]
where = "x > 3.999"
current = "-1.5 * min(t, 1)"

[mesh]
shape = "polygon"
points = [[-4, -2], [4, -2], [4, 2], [-4, 2]]
holes = [[[-1, -0.6], [0.7, -0.8], [0.5, 0.9]]]
cell_size = 1

[numerics]
order = 2

[time]
end = 2
step = 0.1
method = "bdf2"
"""


def ends(length, current=0, **keywords):
    """Contacts on the two ends of a bar from x = 0 to `length`."""
    import tdgl

    back = f"-({current})" if isinstance(current, str) else -current
    return {
        "source": tdgl.Contact("x < 1e-6", current, **keywords),
        "drain": tdgl.Contact(f"x > {length} - 1e-6", back, **keywords),
    }


def python(*arguments, ranks=1):
    root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    launcher = ["mpiexec", *root, "--oversubscribe", "--bind-to", "none", "-n", str(ranks)]
    return [*(launcher if ranks > 1 else []), sys.executable, *map(str, arguments)]


def execute(command, status=0, timeout=900, **keywords):
    keywords = {"env": ENVIRONMENT, "stdin": subprocess.DEVNULL} | keywords
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **keywords)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def tdgl_command(*arguments, ranks=1, **keywords):
    return execute(python("-m", "tdgl", *arguments, ranks=ranks), **keywords)


def write_case(folder, text=CASE, name="case.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def observables(folder):
    # The number parser of pandas 2 drops the last digits.
    return pd.read_csv(folder / "observables.csv", dtype=str).astype(float)


def assert_same_table(actual, expected, tolerance=1e-8):
    """Each column agrees to `tolerance` times its largest value."""
    assert list(actual) == list(expected)
    assert len(actual) == len(expected)
    for name in expected:
        scale = max(expected[name].abs().max(), 1e-3)
        np.testing.assert_allclose(actual[name], expected[name], 0, tolerance * scale, err_msg=name)


def relative_distances(state, other):
    pairs = (
        (getattr(s, name).dat.data_ro for s in (state, other)) for name in ("psi", "A", "sigma")
    )
    return np.array([np.linalg.norm(u - v) / np.linalg.norm(v) for u, v in pairs])


@contextlib.contextmanager
def saved_by_gmsh(path, dimension=2, **options):
    import gmsh

    if path.suffix == ".off" and gmsh.__version__.startswith("4.8."):
        pytest.skip("this Gmsh cannot write .off")
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in ({"MeshSizeMax": 0.5} | options).items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        yield gmsh.model
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(dimension)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()


def central_differences(search):
    """Along a random way, two pairs of a difference and its derivative: of energy, and of force."""
    solvers, x = search.solvers, search.start()
    solvers.functional(x)
    solvers.preconditioner.refresh(1)
    random = np.random.default_rng(0).normal(size=(2, len(x)))
    away, way = (solvers.preconditioner(each * solvers.coordinates.masses**0.5) for each in random)
    x += 0.1 * away
    ahead, behind, here = (solvers.functional(x + step * way) for step in (1e-5, -1e-5, 0))
    energy, force = ((a - b) / 2e-5 for a, b in zip(ahead, behind, strict=True))
    return (energy, here[1] @ way), (force, solvers.functional.curvature(way))
