import numpy as np
import pandas as pd
import pytest
from helpers import (
    CASE,
    DEVICE,
    assert_same_table,
    execute,
    observables,
    python,
    tdgl_command,
    write_case,
)

import tdgl
from tdgl.verification.rows import ERRORS

slow = pytest.mark.slow
weekly = [slow, pytest.mark.weekly]
pytestmark = pytest.mark.mpi
BOX = """
[model]
kappa = 3
applied_field = [0.3, 0, 2]
epsilon = "where(hypot(x - 0.7, y - t) < 0.3, -1, 1)"
[mesh]
shape = "box"
cells = 6
[initial]
vortices = [[0.45, 0.52]]
[time]
end = 0.3
step = 0.1
"""
RING = """
[model]
kappa = 1.5
applied_field = [0.2, 0, 1]
surroundings = "vacuum"
[mesh]
shape = "ring"
inner_radius = 0.6
outer_radius = 1.5
height = 0.6
cell_size = 0.4
[time]
end = 0.3
step = 0.1
"""
SOLID = """
[model]
kappa = 1
surroundings = "unscreened"
probes = [[0.7, 1.1, 0.2], [3.4, 1.7, 0.4]]
[dipole]
moment = [0, 0, "t"]
position = [1, 1, 4]
[contacts]
source = { where = "x < 1e-6", current = 0.3, normal = false }
drain = { where = "x > 3.999", current = -0.3, normal = false }
[mesh]
shape = "box"
size = [4, 3, 0.6]
cells = [4, 3, 1]
[numerics]
order = 2
[time]
end = 0.3
step = 0.1
"""
BULK = """
[model]
kappa = 2
flux_quanta = 1
[mesh]
shape = "periodic_box"
size = [2, 2, 1]
cells = [4, 4, 2]
[initial]
field_cooled = true
[numerics]
order = 2
[time]
end = 2
step = 0.5
"""
SLAB = BULK.replace("flux_quanta = 1", "applied_field = [0, 1.8, 0]").replace(
    "cells =", 'periodic = "xy"\ncells ='
)
# Large enough for each rank to factor its own part.
COOLED = """
[model]
kappa = 2
applied_field = "1.5 * (1 + floor(x / 6) / 10)"
[mesh]
shape = "rectangle"
size = [16, 16]
cells = 72
[initial]
field_cooled = true
[time]
end = 2
step = 0.25
method = "bdf2"
"""


@pytest.mark.parametrize(
    ("text", "ranks", "solver"),
    [
        pytest.param(CASE, 2, "auto", marks=slow, id="2D"),
        pytest.param(CASE, 3, "multigrid", marks=weekly, id="2D, 3 ranks"),
        pytest.param(CASE, 2, "direct", marks=weekly, id="2D, direct"),
        pytest.param(
            CASE + '[numerics]\nscheme = "lagrange"', 2, "auto", marks=weekly, id="Lagrange"
        ),
        pytest.param(DEVICE, 2, "auto", marks=slow, id="device"),
        pytest.param(
            DEVICE.replace('"unscreened"', '"vacuum"\ngamma = 10'),
            3,
            "auto",
            marks=weekly,
            id="vacuum",
        ),
        pytest.param(DEVICE, 2, "direct", marks=weekly, id="device, direct"),
        pytest.param(DEVICE.replace("unscreened", "film"), 2, "auto", marks=weekly, id="film"),
        # Its ranks end with unlike garbage, and would hang without `prepare_exit`.
        pytest.param(RING, 2, "auto", marks=weekly, id="body"),
        pytest.param(SOLID, 2, "auto", marks=weekly, id="solid"),
        pytest.param(SOLID.replace("unscreened", "vacuum"), 2, "auto", marks=weekly, id="wires"),
        pytest.param(BULK, 2, "auto", marks=weekly, id="bulk"),
        pytest.param(SLAB, 3, "auto", marks=weekly, id="slab"),
        pytest.param(COOLED, 2, "auto", marks=weekly, id="covariant"),
        pytest.param(
            BOX + '[numerics]\nbasis = "covariant"', 2, "auto", marks=weekly, id="3D, covariant"
        ),
        pytest.param(BOX, 2, "multigrid", marks=weekly, id="3D"),
        pytest.param(BOX, 3, "split", marks=weekly, id="3D, 3 ranks"),
    ],
)
def test_ranks_give_the_serial_run_and_one_of_them_prints(tmp_path, text, ranks, solver):
    case = write_case(tmp_path, text)
    tdgl_command("run", case, "--out", tmp_path / "serial")
    done = tdgl_command(
        "run", case, "--out", tmp_path / "parallel", "--solver", solver, ranks=ranks
    )
    assert done.stdout.count("The results are in") == 1
    # In 3D the points that sample a magnet, or integrate |ψ|² ψ, depend on the numbering.
    tolerance = 1e-5 if text is SOLID else 1e-7
    assert_same_table(*(observables(tmp_path / name) for name in ("parallel", "serial")), tolerance)
    serial, parallel = (
        np.load(tmp_path / name / "checkpoint.npz") for name in ("serial", "parallel")
    )
    np.testing.assert_allclose(parallel["field_A"], serial["field_A"], atol=tolerance)


@slow
@pytest.mark.parametrize(
    ("case", "M", "ranks"), [("lshape", 16, 2), pytest.param("cube", 8, 3, marks=weekly)]
)
def test_convergence_tables(tmp_path, case, M, ranks):
    tdgl_command("converge", case, "-M", M, "--csv", tmp_path / "a.csv", ranks=ranks)
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "a.csv")[ERRORS], tdgl.converge(case, [M])[ERRORS], rtol=1e-6
    )


ANSWERS = """
import numpy, tdgl
def field(x, t):
    return 1 + numpy.sin(9 * t) * numpy.hypot(x[0], x[1])
psi0 = tdgl.initial.noise(0.05, background=tdgl.initial.vortices([(0.3, 0.1), (-0.4, -0.2)]))
problem = tdgl.Problem(tdgl.meshes.disk(cell_size=0.15), 4, field, psi0)
result = tdgl.simulate(problem, 0.2, tolerance=1e-2, solver_tolerance=1e-11)
fluxoid = result.fluxoid([(-0.8, -0.5), (0.8, -0.5), (0.1, 0.9)])
answers = [*result.vortices().values.flat, *fluxoid, *result.values("density", [(0, 0), (0, 0.5)])]
if result.problem.mesh.comm.rank == result.problem.mesh.comm.size - 1:
    print(*answers)
"""


@slow
def test_every_rank_gets_the_whole_answer():
    serial, parallel = (
        np.array(execute(python("-c", ANSWERS, ranks=n)).stdout.split(), float) for n in (1, 2)
    )
    assert len(serial) == 11
    np.testing.assert_allclose(parallel, serial, atol=1e-7)


PROCESSES = """
import sys, tdgl
from ufl import grad, inner
class Magnet(tdgl.physics.Process):
    m = tdgl.physics.Unknown("0.5 + x / 4")
    def energy(self, fields):
        return inner(grad(fields.m), grad(fields.m)) + fields.m**4 * inner(fields.psi, fields.psi)
physics = [Magnet(), tdgl.physics.Surface(0.5, lambda x, t: x[0] + x[1] > 1.2)]
material = {"mass": (1, 2), "conductivity": "1 + x", "physics": physics}
problem = tdgl.Problem(tdgl.meshes.rectangle((1.5, 1), (12, 8)), 4, 2, **material)
options = {"tolerance": 1e-2, "method": "bdf2", "basis": "covariant", "every": 0.25}
tdgl.simulate(problem, float(sys.argv[2]), out=sys.argv[1], resume=True, **options)
assert tdgl.load(sys.argv[1]).measurements["magnet_energy"] > 0
"""


@pytest.mark.weekly
def test_processes_go_on_with_other_ranks(tmp_path):
    for name, end, ranks in (("serial", 1, 1), ("parallel", 0.5, 2), ("parallel", 1, 1)):
        execute(python("-c", PROCESSES, tmp_path / name, end, ranks=ranks))
    assert_same_table(observables(tmp_path / "parallel"), observables(tmp_path / "serial"), 1e-7)


MULTIGRID = """
import tdgl
from tdgl.runs.loop import Run
from tdgl.settings import Settings
from tdgl.settings.schedule import Schedule
problem = tdgl.Problem(tdgl.meshes.box(cells=10), 10, (0, 0, 5), 0.6 + 0.8j)
options = tdgl.Options(solver="multigrid", basis="plain")
run = Run(problem, Settings(options, Schedule(0.1, 0.1)), observe=False)
run.advance()
counts = [i.count_iterations(1e-8) for i in run.integrator.solvers[1].preconditioner.inverses]
if problem.mesh.comm.rank == 0:
    print(*counts)
"""


@pytest.mark.weekly
def test_multigrid_takes_about_as_many_iterations_on_several_ranks():
    """On this mesh, undamped Gauss-Seidel sweeps on each rank diverge."""
    serial, *parallel = (
        np.array(execute(python("-c", MULTIGRID, ranks=n)).stdout.split(), int) for n in (1, 2, 3)
    )
    np.testing.assert_allclose(parallel, [serial, serial], rtol=0.3)


FAILING = """
import sys
from tdgl import cli
from tdgl.runs import loop
advance = loop.Run.advance
def failing(self):
    if self.base.mesh.comm.rank == 1:
        raise MemoryError
    advance(self)
loop.Run.advance = failing
sys.exit(cli.main(["run", "case.toml", "--out", "out"]))
"""


@slow
def test_an_error_on_one_rank_ends_all(tmp_path):
    write_case(tmp_path)
    done = execute(python("-c", FAILING, ranks=2), status=1, timeout=300, cwd=tmp_path)
    assert "rank 1: tdgl: out of memory" in done.stderr


@pytest.mark.slow
def test_a_shared_error_is_printed_once(tmp_path):
    case = write_case(tmp_path, CASE.replace("field = 2", 'field = "1 / x"'))
    assert (
        tdgl_command("run", case, "--out", tmp_path, ranks=2, status=2).stderr.count("not finite")
        == 1
    )


@pytest.mark.weekly
def test_a_curve_on_two_ranks(tmp_path):
    text = DEVICE.partition("[time]")[0].replace("1.5 * min(t, 1)", "0")
    case = write_case(tmp_path, text + "[iv_curve]\ncurrents = [0.1, 1.2]\nback = false")
    for ranks in (1, 2):
        tdgl_command("run", case, "--out", tmp_path / str(ranks), ranks=ranks)
    serial, parallel = (pd.read_csv(tmp_path / name / "curve.csv")["voltage"] for name in "12")
    np.testing.assert_allclose(parallel, serial, rtol=3e-3, atol=1e-5)


AT_REST = """
import tdgl
ends = {"in": tdgl.Contact("x < 1e-6", "0.3 + t / 1e5")}
ends["out"] = tdgl.Contact("x > 12 - 1e-6", "-0.3 - t / 1e5")
given = {"contacts": ends, "probes": [(0, 1), (12, 1)], "surroundings": "unscreened"}
result = tdgl.simulate(tdgl.Problem(tdgl.meshes.rectangle((12, 3)), 1, 0.1, **given), 1e4)
found = result.steps, result.measurements["energy"], result.measurements["voltage"]
if not result.state.mesh.comm.rank:
    print(*found)
"""


@slow
@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=weekly), pytest.param(5, marks=weekly)])
def test_ranks_take_long_steps_with_their_shared_factors(ranks):
    one, several = (execute(python("-c", AT_REST, ranks=n)).stdout.split() for n in (1, ranks))
    assert int(several[0]) < 200
    assert [*map(float, several[1:])] == pytest.approx([*map(float, one[1:])], rel=1e-4)


DETECTOR = """
import tdgl
from tdgl.physics import Circuit, Photon, TwoTemperatures
ends = {"in": tdgl.Contact("x < 1e-6", 0.3), "out": tdgl.Contact("x > 29.999", -0.3)}
heat = TwoTemperatures(escape_time=3, photon=Photon(10, (15, 0.5), 0, 1, 1))
film = {"surroundings": "unscreened", "contacts": ends, "physics": [heat, Circuit(2, 200)]}
wire = tdgl.Problem(tdgl.meshes.rectangle((30, 1)), 1, 0, tdgl.initial.at_rest(), gamma=2, **film)
result = tdgl.simulate(wire, 600, progress=False)
pulse, resistance = result.pulse(), result.contact_resistances().sum()
if not result.state.mesh.comm.rank:
    print(pulse["pulse_height"], pulse["fall_time"], resistance)
"""


@pytest.mark.weekly
def test_ranks_give_a_detectors_pulse():
    one, two = (execute(python("-c", DETECTOR, ranks=n)).stdout.split() for n in (1, 2))
    assert [*map(float, two)] == pytest.approx([*map(float, one)], rel=0.01)
