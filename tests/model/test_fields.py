"""Dipoles, loops and formulas as applied fields."""

import numpy as np
import pytest
from scipy import constants

import tdgl
from tdgl.experiments.references.spheres import Sphere
from tdgl.fields import Dipole, Loop

pytestmark = pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")
POINTS = np.array([(0.3, -0.2, 0.7), (2.5, 1, -0.4), (0, 0, 1.5), (1e-7, 0, 0.2)])
AXIS = np.array([1, 2, 2]) / 3


def curl(field, points, h=1e-5):
    slopes = [(field(points + step) - field(points - step)) / (2 * h) for step in h * np.eye(3)]
    return np.column_stack([slopes[j][:, k] - slopes[k][:, j] for j, k in ((1, 2), (2, 0), (0, 1))])


def test_a_loop_has_biot_and_savarts_field():
    first, angles = np.array([2, -1, 0]) / 5**0.5, np.linspace(0, 2 * np.pi, 400)[1:, None]
    wire = 1.2 * (np.cos(angles) * first + np.sin(angles) * np.cross(AXIS, first))
    r, elements = POINTS[:, None] - wire, np.cross(AXIS, wire) * angles[0]
    exact = (np.cross(elements, r) / np.linalg.norm(r, axis=2, keepdims=True) ** 3).sum(axis=1)
    found = Loop.field(POINTS, np.array([0.7]), np.array([1.2]), AXIS)
    np.testing.assert_allclose(found, 0.7 * exact / (4 * np.pi), 1e-7)


@pytest.mark.parametrize(
    ("kind", "arguments"), [(Dipole, [AXIS]), (Loop, [np.ones(1), np.array([1.2]), AXIS])]
)
def test_a_magnets_field_is_the_curl_of_its_potential(kind, arguments):
    found = curl(lambda r: kind.potential(r, *arguments), POINTS)
    np.testing.assert_allclose(found, kind.field(POINTS, *arguments), 1e-5, 1e-8)


def test_the_series_for_a_sphere_has_the_published_values():
    sphere = Sphere(2, 3)
    assert (sphere.moment, sphere.field(2.5)) == pytest.approx((-0.0574898, -0.00174161), 3e-6)


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ((0, 0, "z"), r"no field in vacuum: \|div H\|"),
        (("y", 0, 0), r"no field in vacuum: \|curl H\|"),
        (Dipole((0, 0, 1), (0.5, 0.5, 0.5)), "the Dipole is inside the sample"),
        (Loop(1, 0.8, (1, 1, 0.5)), "Loop"),
        (Dipole((0, 0, "x"), (0, 0, 3)), "t alone"),
        (Loop(1, -1, (0, 0, 3)), "radius"),
    ],
)
def test_a_field_that_cannot_be_is_refused(field, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        tdgl.Problem(tdgl.meshes.box(cells=1), 1, field, surroundings="vacuum")


def test_a_magnet_is_refused_for_a_cylinder_and_before_it_moves_into_a_film():
    mesh, magnet = tdgl.meshes.rectangle(cells=2), Dipole((0, 0, 1), (0.5, 0.5, "2 - t"))
    with pytest.raises(tdgl.InputError, match="long cylinder"):
        tdgl.Problem(mesh, 1, magnet)
    with pytest.raises(tdgl.InputError, match="inside the sample at t = 2"):
        tdgl.simulate(tdgl.Problem(mesh, 1, magnet, surroundings="unscreened"), 4, 0.5)


@pytest.mark.slow
def test_a_narrow_ring_repels_a_dipole_as_londons_equation_says():
    """Each circle carries J = −A, so the energy is d ∫ A², and the force is minus its slope."""
    m, z, d, r = 0.01, 1.5, 0.3, np.linspace(1, 1.5, 2001)
    A = m * r / (4 * np.pi * (r**2 + z**2) ** 1.5)
    exact = d * np.trapezoid(6 * z * A**2 / (r**2 + z**2) * 2 * np.pi * r, r)
    magnet = Dipole((0, 0, m / 4), (0, 0, z)) * 2 + Dipole((0, 0, m / 2), (0, 0, z))
    ring = tdgl.Problem(tdgl.meshes.ring(1, 1.5), 1, magnet, surroundings="unscreened", thickness=d)
    assert tdgl.simulate(ring, 5).measurements["force_z"] == pytest.approx(exact, 0.01)


@pytest.mark.weekly
def test_magnets_take_si_units_and_move_and_are_stored(tmp_path):
    material = tdgl.units.Material("100 nm", "50 nm", conductivity="1e7 S/m")
    magnet = Dipole((0, 0, "1e-17 A m^2"), (0, 0, "200 nm + t * 50 nm / (1 ps)"))
    coil = Loop("1 mA", "1 um", ("0 nm", "0 nm", "-1 um"))
    film = {"surroundings": "film", "thickness": "10 nm", "material": material}
    disk = tdgl.Problem(tdgl.meshes.disk(2), applied_field=magnet + coil + "1 mT", **film)
    tdgl.simulate(disk, "2 ps", out=tmp_path)
    result = tdgl.load(tmp_path)
    applied = result.field_at([(0, 0, 1)]) - result.field_at([(0, 0, 1)], applied=False)
    exact = constants.mu_0 * (1e-17 / (2 * np.pi * 2e-7**3) + 1e-3 / (2e-6 * 2.21**1.5)) + 1e-3
    assert applied[0, 2] * material.unit("field") == pytest.approx(exact, 1e-6)


@pytest.mark.weekly
@pytest.mark.parametrize("surroundings", ["unscreened", "vacuum"])
def test_the_force_on_a_magnet_is_the_slope_of_the_energy(surroundings):
    mesh = tdgl.meshes.box((3, 3, 1), (3, 3, 1))

    def at(x):
        body = tdgl.Problem(mesh, 1, Dipole((1, 0, 2), (x, 1, 3)), surroundings=surroundings)
        return tdgl.equilibrium(body, order=2).measurements

    slope = (at(0.51)["energy"] - at(0.49)["energy"]) / 0.02
    assert at(0.5)["force_x"] == pytest.approx(-slope, 0.01)


@pytest.mark.weekly
def test_a_formula_with_a_gradient_gives_a_ball_its_quadrupole():
    """The scalar potential r² P₂ is answered by (2/3) (i₃/i₁) R⁵ P₂ / r³."""
    from scipy.special import spherical_in

    field = ("0.001 * x", "0.001 * y", "-0.002 * z")
    rest = tdgl.equilibrium(tdgl.Problem(tdgl.meshes.ball(2), 1, field, surroundings="vacuum"))
    exact = 0.001 * 2 * spherical_in(3, 2) / spherical_in(1, 2) * 2**5 / 3**4
    assert rest.field_at([(0, 0, 3)], applied=False)[0, 2] == pytest.approx(exact, 0.01)
