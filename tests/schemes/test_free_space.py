"""Films with screening and bodies in vacuum, against closed forms and dense sums."""

import firedrake as fd
import numpy as np
import pytest
import shapely
from helpers import DEVICE, assert_same_table, write_case
from scipy import special

import tdgl
from tdgl.cases.case import read_case
from tdgl.meshes import air, grids, shapes
from tdgl.surroundings.film import InducedPotential

slow = pytest.mark.slow
FIELD = 1e-4


def run(problem, end=15, step=0.5, **options):
    return tdgl.simulate(problem, end, step, progress=False, **{"order": 2} | options)


@pytest.fixture(scope="module")
def disk():
    """Λ/R = 0.1"""
    mesh = tdgl.meshes.disk(20, cell_size=2)
    problem = tdgl.Problem(mesh, 0.2, FIELD, surroundings="film", thickness=0.5)
    return run(problem, solver_tolerance=1e-11)


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    text = DEVICE.replace('"unscreened"', '"film"\nthickness = "0.8 + x / 40"')
    return read_case(write_case(tmp_path_factory.mktemp("film"), text)).problem()


def test_the_convolution_gives_the_dense_sum():
    """Points for the cells far apart, and for near ones the exact integral over a triangle."""
    mesh = tdgl.meshes.polygon([(0, 0), (3, 0), (3, 1), (1, 1), (1, 2), (0, 2)], cell_size=0.25)
    x, y = fd.SpatialCoordinate(mesh)
    s = fd.Function(fd.FunctionSpace(mesh, "CG", 1)).interpolate(fd.sin(2 * x + y) + x * y)
    problem = tdgl.Problem(mesh, 1, surroundings="film", thickness=0.1)
    a = InducedPotential(problem.sample, s)
    a.update()

    corners, K = problem.layout.corners, problem.layout.gather(fd.curl(s), 1)[:, 0]
    points = (np.array([(4, 1, 1), (1, 4, 1), (1, 1, 4)]) / 6 @ corners).reshape(-1, 1, 1, 2) @ (
        1,
        1j,
    )
    start = corners @ (1, 1j) - points
    end = np.roll(start, -1, axis=2)
    start, end = (z * (end - start).conj() / abs(end - start) for z in (start, end))
    height = start.imag + 1e-300
    each = abs(
        (height * (np.arcsinh(end.real / abs(height)) - np.arcsinh(start.real / abs(height)))).sum(
            axis=2
        )
    )
    areas = shapely.area(shapely.polygons(corners))
    dense = np.sum((np.repeat(K * areas[:, None] / 3, 3, axis=0) @ K.T) * each) / (4 * np.pi)
    assert fd.assemble(fd.dot(a.expression, a.current) * fd.dx) == pytest.approx(dense, rel=5e-3)


@pytest.mark.slow
def test_a_disk_has_the_integral_equations_moment(disk):
    last = disk.measurements
    assert last["moment"] / (20**3 * FIELD) == pytest.approx(-1.4950, rel=0.01)
    assert last["energy"] == pytest.approx(-FIELD * last["moment"], rel=1e-4)
    # At first the field is shut out altogether, as at Λ = 0.
    assert disk.observables["moment"][0] / (20**3 * FIELD) == pytest.approx(-8 / 3, rel=0.05)
    assert np.diff(disk.observables["energy"]).max() < 1e-9 * last["energy"]


def test_the_field_outside_joins_that_inside_and_a_dipoles(disk):
    inside, above, far = disk.field_at([(3, 1, 0), (3, 1, 0.01), (0, 0, 600)], applied=False)
    assert above[2] == pytest.approx(inside[2], rel=0.01)
    assert above[:2] == pytest.approx(
        0.25 * disk.values("current", (3, 1))[0, ::-1] * (1, -1), rel=0.01
    )
    assert far[2] == pytest.approx(disk.measurements["moment"] / (2 * np.pi * 600**3), rel=2e-3)
    assert disk.field_at([(0, 0, 600)])[0, 2] == pytest.approx(FIELD + far[2])
    assert disk.plot_field_above(2).axes[0].get_xlim()[1] > 20


def test_the_field_of_an_unscreened_disk_on_its_axis():
    """Loops of radius r with the current −H r d / 2."""
    mesh = tdgl.meshes.disk(1, cell_size=0.1)
    result = run(tdgl.Problem(mesh, 1, FIELD, surroundings="unscreened", thickness=0.2), 0.1, 0.1)
    for z in (0.02, 0.5):
        exact = -FIELD * 0.2 / 4 * ((1 + 2 * z**2) / np.hypot(1, z) - 2 * z)
        assert result.field_at((0, 0, z), False)[0, 2] == pytest.approx(exact, rel=5e-3)


def mutual_inductance(a, b):
    """Maxwell's, of two circles in a plane."""
    m = 4 * a * b / (a + b) ** 2
    return np.sqrt(a * b / m) * ((2 - m) * special.ellipk(m) - 2 * special.ellipe(m))


@pytest.mark.filterwarnings("ignore:the film is too thick")
def test_inductances_of_narrow_rings():
    """With an even current each has μ₀ R (ln 8R/w − ½), and the kinetic part 2πRΛ/w."""
    origin = shapely.Point(0, 0)
    rings = [origin.buffer(r + 0.25, 32) - origin.buffer(r - 0.25, 32) for r in (5, 10)]
    mesh = tdgl.meshes.polygon(shapely.MultiPolygon(rings), cell_size=0.7)
    problem = tdgl.Problem(mesh, 1, surroundings="film", thickness=0.5)
    M, kinetic = (
        tdgl.inductances(p).to_numpy()
        for p in (problem, problem.replace(surroundings="unscreened"))
    )
    assert pytest.approx(M.T, rel=1e-6) == M
    # The outer ring's hole is the gap, so its current runs back around the inner ring.
    loops = np.array([[1, 1], [0, 1]])
    M, kinetic = (loops.T[::-1, ::-1] @ each @ loops[::-1, ::-1] for each in (M, kinetic))
    assert np.diag(kinetic) == pytest.approx(2 * 2 * np.pi * np.array([10, 5]) / 0.5, rel=0.01)
    assert np.diag(M - kinetic) == pytest.approx(
        [r * (np.log(8 * r / 0.5) - 0.5) for r in (10, 5)], rel=0.03
    )
    assert M[0, 1] == pytest.approx(mutual_inductance(5, 10), rel=0.01)


def test_a_ring_holds_the_flux_that_its_field_has():
    mesh = tdgl.meshes.ring(10, 20, cell_size=2)
    result = run(tdgl.Problem(mesh, 0.2, FIELD, surroundings="film", thickness=0.5))
    assert result.measurements["moment"] / (20**3 * FIELD) == pytest.approx(-1.4656, rel=0.01)

    # The ring as 400 wire loops, each with no fluxoid.
    width, r = 0.025, np.arange(10.0125, 20, 0.025)
    M = mutual_inductance(r[:, None], r + width * np.exp(-1.5) * np.eye(len(r)))
    currents = np.linalg.solve(M + np.diag(4 * np.pi * r / width), -np.pi * r**2 * FIELD)
    induction = FIELD + mutual_inductance(10, r) @ currents / (100 * np.pi)
    assert result.holes()["induction"][0] == pytest.approx(induction, rel=0.01)


@pytest.mark.weekly
def test_a_film_works_with_contacts_adaptive_steps_and_resume(device, tmp_path):
    options = {"method": "bdf2", "tolerance": 1e-5, "every": 1}
    whole = run(device, 3, None, solver_tolerance=1e-11, **options)
    assert whole.current_through([(2, -3), (2, 3)]) == pytest.approx(1.5)
    fixed = run(device, 3, 0.02, method="bdf2").measurements
    for name in ("voltage", "moment", "mean_density"):
        assert whole.measurements[name] == pytest.approx(fixed[name], rel=5e-3)
    run(device, 2, None, out=tmp_path, **options)
    assert_same_table(tdgl.simulate(tdgl.load(tmp_path), 3).observables, whole.observables, 1e-7)


def test_refusals_and_the_warning_of_a_thick_film(device, disk):
    with pytest.raises(tdgl.InputError, match="dense"):
        run(device, solver="direct")
    with pytest.warns(tdgl.ModelWarning, match="too thick for a sheet: 3 penetration depths"):
        run(disk.problem.replace(thickness=3), 0.5)
    box = tdgl.meshes.box(cells=1)
    with pytest.raises(tdgl.InputError, match="for 2D samples"):
        tdgl.Problem(box, 1, surroundings="film")
    with pytest.raises(tdgl.InputError, match="no field in vacuum"):
        tdgl.Problem(box, 1, [0, 0, "x"], surroundings="vacuum")
    with pytest.raises(tdgl.InputError, match="has no holes"):
        tdgl.inductances(disk.problem)
    with pytest.raises(tdgl.InputError, match="the field outside needs"):
        run(tdgl.Problem(tdgl.meshes.rectangle(cells=2), 1), 0.5).field_at((0, 0, 1))


def without(cells, points, low, high):
    centres = points[cells].mean(axis=1)
    return cells[~((centres > low) & (centres < high)).all(axis=1)]


def test_the_air_has_a_field_for_each_handle_and_fills_cavities():
    points, cells = grids.grid([5, 3, 3], [5, 3, 3])
    cavity = without(cells, points, (1, 1, 1), (2, 2, 2))
    tunnels = without(without(cells, points, (1, 1, 0), (2, 2, 3)), points, (3, 1, 0), (4, 2, 3))
    for body, handles in ((cells, 0), (cavity, 0), (tunnels, 2)):
        meshed = air.around(points, body)
        assert air.circulations(meshed)[1].shape[1] == handles
        centres = meshed.points[meshed.cells].mean(axis=1)
        assert (abs(centres - 1.5).max(axis=1) < 0.5).any() == (body is not cells)
    assert air.circulations(air.around(*shapes.ring(1, 3, 0.3, 0.5).arrays()))[1].shape[1] == 1


@pytest.fixture(scope="module")
def ball():
    return tdgl.Problem(
        tdgl.meshes.ball(2, 0.5), 0.5, (0, 0.6 * FIELD, 0.8 * FIELD), surroundings="vacuum"
    )


@pytest.mark.weekly
def test_a_sphere_pushes_the_field_aside(ball):
    """The radius is that of the flat-faced ball's volume."""
    result = run(ball, order=1, solver_tolerance=1e-11)
    R = (3 * fd.assemble(1 * fd.dx(ball.mesh)) / (4 * np.pi)) ** (1 / 3)
    last = result.measurements
    exact = -2 * np.pi * R**3 * FIELD * (1 - 3 / (R * np.tanh(R)) + 3 / R**2)
    moment = [last[f"moment_{axis}"] for axis in "xyz"]
    assert moment == pytest.approx(exact * np.array([0, 0.6, 0.8]), abs=0.005 * abs(exact))
    assert last["energy"] == pytest.approx(-FIELD * np.dot(moment, (0, 0.6, 0.8)), rel=1e-4)
    # A sphere's mean field is H + ⅔ M.
    assert last["magnetization_z"] == pytest.approx(moment[2] / (2 * np.pi * R**3), rel=0.005)
    assert np.diff(result.observables["energy"]).max() < 1e-9 * last["energy"]


@pytest.mark.weekly
def test_a_body_works_with_the_other_features(tmp_path):
    mesh, cooled = tdgl.meshes.ring(0.6, 1.5, 0.6, cell_size=0.4), tdgl.initial.field_cooled(0.5)
    problem = tdgl.Problem(mesh, 1.5, (0.2, 0, "1 + t / 4"), cooled, surroundings="vacuum")
    options = {"order": 0, "method": "bdf2", "basis": "covariant", "solver_tolerance": 1e-11}
    whole = run(problem, 1, 0.1, **options)
    assert abs(whole.observables["moment_z"][0]) < 1e-6
    assert_same_table(
        run(problem, 1, 0.1, solver="direct", **options).observables, whole.observables, 1e-7
    )
    run(problem, 0.5, 0.1, out=tmp_path, **options)
    assert_same_table(tdgl.simulate(tdgl.load(tmp_path), 1).observables, whole.observables, 1e-7)
    adaptive = run(problem, 1, None, tolerance=1e-4, **options).measurements
    assert adaptive["moment_z"] == pytest.approx(whole.measurements["moment_z"], rel=0.02)
    swept = tdgl.sweep(problem.replace(psi0=1), [FIELD, 2 * FIELD], 12, 0.5, back=False, noise=0)
    assert swept.loop["moment_z"][1] == pytest.approx(2 * swept.loop["moment_z"][0], rel=1e-3)
    assert swept.plot_loop().axes[0].get_ylabel() == "moment"


def test_a_calm_film_takes_steps_as_long_as_a_cylinders():
    """Both are limited by stability alone."""
    mesh = tdgl.meshes.ring(3, 8, cell_size=1.5)
    film, cylinder = (
        run(
            tdgl.Problem(mesh, 1, 0.02, surroundings=each), 100, None, tolerance=1e-4, method="bdf2"
        ).steps
        for each in ("film", "vacuum")
    )
    assert film < 1.5 * cylinder


@pytest.mark.slow
def test_an_unscreened_disk_has_a_field_of_its_own_in_its_plane():
    """With J = −H r / 2, the field at the centre is −H d R / 4."""
    disk = tdgl.meshes.disk(1, cell_size=0.2)
    problem = tdgl.Problem(disk, 1, 1e-3, surroundings="unscreened", thickness=0.1)
    result = tdgl.simulate(problem, 0.1, 0.1, order=3)
    found = result.field_at([(0, 0, 0)], applied=False)[0]
    assert found == pytest.approx([0, 0, -1e-3 * 0.1 / 4], rel=0.01, abs=1e-12)
