import json

import numpy as np
import pytest
from helpers import assert_same_table, ends, execute, python

import tdgl
from tdgl.meshes import parallelograms, splitting

slow, weekly = pytest.mark.slow, pytest.mark.weekly
# With κ = 2, one quantum in this cell makes B = 1. F and H are from Fourier series.
SIDE = (2 * np.pi / 3**0.5) ** 0.5
FIRST, SECOND = np.array([SIDE, 0]), SIDE * np.array([0.5, 0.75**0.5])
F, H = 1.3891446, 1.111959


def cell(first=FIRST, second=SECOND, **more):
    return tdgl.Problem(tdgl.meshes.periodic(first, second), 2, **{"flux_quanta": 1} | more)


@pytest.mark.parametrize(
    ("first", "second", "quanta"),
    [(FIRST, SECOND, 1), (SECOND, SECOND - FIRST, -1), (-FIRST, 2 * SECOND - FIRST, 2)],
)
def test_any_cell_of_the_triangular_lattice_gives_its_energy(first, second, quanta):
    problem = cell(first, second, flux_quanta=quanta, psi0=tdgl.initial.field_cooled())
    found = tdgl.simulate(problem, 600).measurements
    assert found["energy"] / abs(quanta) / np.pi == pytest.approx(F, 5e-4)
    assert found["applied_field"] == pytest.approx(np.sign(quanta) * H, 2e-3)
    assert found["vortices"] == abs(quanta)


def test_a_normal_cell_obeys_ohms_law():
    result = tdgl.simulate(cell(psi0=0, current_density=(0.3, "-0.1 * t")), 2)
    found = result.measurements
    assert (found["electric_field_x"], found["electric_field_y"]) == pytest.approx((0.3, -0.2))
    assert result.current_through([(1, 0.1), (1, 0.6)]) == pytest.approx(0.15, 1e-3)


def test_a_refined_cell_gets_its_seams_back():
    points, cells = parallelograms.grid(np.array([FIRST, SECOND]), 0.5)
    points, cells = splitting.bisected_while(
        points, cells, lambda c: (c[:, :, 1].min(axis=1) == 0) & (np.ptp(c[:, :, 0], axis=1) > 0.2)
    )
    outline = parallelograms.Parallelogram.of(points, cells)
    assert len(outline.lacking(points))
    points, cells = parallelograms.matched(points, cells)
    assert not len(parallelograms.Parallelogram.of(points, cells).lacking(points))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cell(applied_field=0.5), "give flux_quanta and no applied_field"),
        (lambda: cell(flux_quanta=None, applied_field=0.5), "give flux_quanta"),
        (lambda: cell(flux_quanta=1.5), "whole number"),
        (lambda: cell(surroundings="film"), "images"),
        (lambda: cell(physics=[tdgl.physics.Surface(1)]), "no Surface"),
        (lambda: cell((2, 0), (0, 2), contacts=ends(2)), "no contacts"),
        (lambda: cell(current_density=("y", 0)), "mean alone"),
        (lambda: cell((1, 0), (2, 0.01)), "almost parallel"),
        (lambda: tdgl.meshes.periodic((1, 0, 0), (0, 1, 0), (0, 0, 1)), "periodic_box"),
        (lambda: tdgl.Problem(tdgl.meshes.l_shape(4), 1, flux_quanta=1), "parallelogram"),
        (lambda: tdgl.Problem(tdgl.meshes.l_shape(4), 1, current_density=(1, 0)), "needs contacts"),
        (lambda: tdgl.sweep(cell(), [0, 1], 1), "neither a sweep"),
        (lambda: tdgl.branch(cell(), 2), "no branch"),
        (lambda: tdgl.iv_curve(cell(), [1]), "no I–V curve"),
        (lambda: tdgl.critical_current(cell(), [0.5]), "multiples of problem.matching_field"),
        (lambda: tdgl.equilibrium(cell(current_density=(0.1, 0))), "transport current"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(tdgl.InputError, match=message):
        call()


@slow
def test_a_driven_cell_resumes(tmp_path):
    problem = cell(current_density=(0.05, 0.02), psi0=tdgl.initial.field_cooled(0.5))
    options = {"step": 0.1, "accuracy": 0.01, "tolerance": False, "solver_tolerance": 1e-11}
    whole = tdgl.simulate(problem, 2, **options)
    tdgl.simulate(problem, 1, out=tmp_path, **options)
    assert_same_table(tdgl.simulate(tdgl.load(tmp_path), 2).observables, whole.observables, 1e-6)


@weekly
def test_the_critical_current_parts_rest_from_flow():
    pin = "1 - 2 * exp(-((x - 2)^2 + (y - 2)^2))"
    mesh, start = tdgl.meshes.periodic((4, 0), (0, 4)), tdgl.initial.field_cooled()
    problem = tdgl.Problem(
        mesh, 1, psi0=start, epsilon=pin, flux_quanta=1, surroundings="unscreened"
    )
    critical = tdgl.critical_current(problem, [problem.matching_field]).table["critical_current"][0]
    for share, flows in ((0.97, False), (1.03, True)):
        driven = problem.replace(current_density=(f"{share * critical} * min(t / 50, 1)", 0))
        field = tdgl.simulate(driven, 500).observables.query("time > 250")["electric_field_x"]
        assert (field.max() > 1e-3) == flows


@weekly
def test_heat_and_noise_cross_the_seams():
    """A normal cell's heat is J²/cooling, and a source at its corner must keep that mean."""
    heating = tdgl.physics.Heating(cooling=2, source="exp(-x^2 - y^2)")
    hot = tdgl.simulate(cell((3, 0), (0, 3), psi0=0, current_density=(1, 0), physics=heating), 6)
    assert hot.measurements["mean_temperature"] == pytest.approx((1 + np.pi / 4 / 9) / 2, 2e-3)
    assert np.ptp(hot.values("temperature", [(0, 0), (3, 0), (0, 3), (3, 3)])) < 1e-9
    noisy = tdgl.simulate(cell(physics=tdgl.physics.Noise(0.01)), 1, accuracy=0.05)
    assert np.ptp(noisy.values("density", [0.3 * FIRST, 0.3 * FIRST + SECOND])) < 0.01


ON_RANKS = f"""
import json, tdgl
from firedrake import COMM_WORLD
problem = tdgl.Problem(tdgl.meshes.periodic({FIRST.tolist()}, {SECOND.tolist()}), 2, flux_quanta=1)
found = [tdgl.simulate(problem, 60), tdgl.equilibrium(problem, accuracy=0.01)]
found = [each.measurements["applied_field"] for each in found]
if COMM_WORLD.rank == 0:
    print(json.dumps(found))
"""


@weekly
@pytest.mark.mpi
def test_two_ranks():
    found = json.loads(execute(python("-c", ON_RANKS, ranks=2), timeout=400).stdout)
    assert found == pytest.approx([H, H], 1e-3)
