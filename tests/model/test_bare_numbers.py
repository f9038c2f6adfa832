"""A number that lost its unit."""

import numpy as np
import pytest
from scipy import constants

import tdgl
from tdgl import meshes
from tdgl.physics import Circuit, Heating, Noise, Photon, Surface

pytestmark = pytest.mark.filterwarnings("error")
NBN = tdgl.units.Material("400 nm", "5 nm", "4e5 S/m", "4 K", "10 K")
# B₀²λ³/2μ₀
JOULES = (constants.h / (4 * np.pi * constants.e * 400e-9 * 5e-9)) ** 2 * 400e-9**3
JOULES /= 2 * constants.mu_0


def square(material=NBN, **given):
    return tdgl.Problem(
        meshes.rectangle(("10 nm", "10 nm"), 4, material=NBN), material=material, **given
    )


@pytest.mark.parametrize("material", [NBN, tdgl.units.Material("400 nm", "5 nm")])
def test_a_bare_temperature_is_refused_in_kelvin(material):
    kelvin = f"{4.2 * JOULES / constants.k:.3g}".replace("+", r"\+")
    with pytest.raises(tdgl.InputError, match=f'{kelvin} K, which is far above T_c; write "4.2 K"'):
        square(material, physics=Noise(4.2))
    assert square(material, physics=Noise(1e-8)).noise.temperature == 1e-8


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ({"physics": Noise("4 K", cutoff=5e-9)}, "5e-09 m"),
        ({"physics": Heating(capacity=2400)}, "2400 J/m\\^3/K"),
        ({"physics": Heating(cooling=4e14)}, "W/m\\^3/K"),
        ({"physics": Heating(source=1e15)}, "W/m\\^3"),
        ({"physics": Heating(photon=Photon(1e-19, (0.01, 0.01), 1, 0.01, 1))}, "1e-19 J"),
        ({"physics": Heating(photon=Photon(1, (0.01, 0.01), 2e-11, 0.01, 1))}, "2e-11 s"),
        ({"physics": Circuit(inductance=1e-7)}, "1e-07 H"),
        ({"physics": Circuit(capacitance=1e-12)}, "1e-12 F"),
        ({"physics": Surface(1e-8)}, "1e-08 m"),
        ({"thickness": 5e-9}, "5e-09 m"),
        ({"conductivity": 1e7}, "S/m"),
        ({"probes": [(2e-9, 5e-9), (8e-9, 5e-9)]}, "8e-09 m"),
    ],
)
def test_an_impossible_bare_number_is_refused_with_both_readings(given, meant):
    with pytest.raises(tdgl.InputError, match=f'write "[^"]*{meant}" if you meant SI, or else'):
        square(**given)


def test_an_end_in_seconds_is_refused():
    with pytest.raises(tdgl.InputError, match='write "2e-11 s"'):
        tdgl.simulate(square(), 2e-11)


@pytest.mark.slow
def test_a_value_that_had_its_unit_is_stored_and_loaded(tmp_path):
    hot = square(surroundings="unscreened", physics=Noise("400 K"))
    tdgl.simulate(hot, 0.1, 0.1, order=2, scheme="potential", out=tmp_path)
    loaded = tdgl.load(tmp_path).problem.replace(applied_field=0)
    assert loaded.noise.temperature == pytest.approx(400 * constants.k / JOULES)


def test_a_photons_bare_energy_is_in_twice_the_unit_of_energy():
    bare, in_si = (
        square(physics=Heating(photon=Photon(energy, (0.01, 0.01), 1, 0.01, 1))).given[
            "heating.photon"
        ]
        for energy in (1, f"{2 * JOULES!r} J")
    )
    assert float(bare.split()[0]) == pytest.approx(float(in_si.split()[0]))


def test_a_photon_may_not_reach_over_a_periodic_cells_edge():
    def cell(x):
        heating = Heating(photon=Photon(1, (x, 2), 0, 0.4, 1))
        return tdgl.Problem(meshes.periodic((8, 0), (3, 4), 1), 1, physics=heating)

    assert cell(3).cell
    with pytest.raises(tdgl.InputError, match="over the cell's edge"):
        cell(2.5)


IN_METRES = {
    "rectangle": [(2e-7, 1e-7)],
    "box": [(2e-7, 1e-7, 1e-7)],
    "l_shape": [None, 2e-7],
    "disk": [1e-7],
    "notched_disk": [1e-7],
    "ring": [5e-8, 1e-7],
    "ball": [1e-7],
    "periodic": [(2e-7, 0), (0, 1e-7)],
    "periodic_box": [(2e-7, 1e-7, 1e-7)],
    "polygon": [[(0, 0), (2e-7, 0), (0, 1e-7)]],
}


@pytest.mark.parametrize("shape", IN_METRES)
@pytest.mark.parametrize("material", [None, NBN])
def test_a_shape_in_metres_is_refused(shape, material):
    assert set(IN_METRES) == set(meshes.shapes.SHAPES)
    with pytest.raises(tdgl.InputError, match="looks like metres.*give scale"):
        getattr(meshes, shape)(*IN_METRES[shape], material=material)


@pytest.mark.parametrize(
    "make",
    [
        lambda: meshes.disk(1, height=2e-8),
        lambda: meshes.polygon([(0, 0), (2e-7, 0), (0, 1e-7)], height=2e-8, scale=1e7),
        lambda: meshes.rectangle(("200 nm", 1e-7), material=NBN),
    ],
)
def test_one_side_in_metres_is_refused(make):
    with pytest.raises(tdgl.InputError, match="looks like metres"):
        make()


@pytest.mark.parametrize(
    ("make", "corner"),
    [
        (lambda: meshes.rectangle((2e-7, 1e-7), cell_size=1e-7, scale=1 / 4e-7), (0.5, 0.25)),
        (lambda: meshes.rectangle((200, 100), 2, scale="nm", material=NBN), (0.5, 0.25)),
        (lambda: meshes.rectangle((2e-7, 1e-7), 2, scale=1), (2e-7, 1e-7)),
        (lambda: meshes.rectangle(("0.2 nm", "0.1 nm"), 2, material=NBN), (5e-4, 2.5e-4)),
    ],
)
def test_a_scale_or_a_unit_settles_it(make, corner):
    assert make().coordinates.dat.data_ro.max(axis=0) == pytest.approx(corner)


def test_firedrakes_own_mesh_in_metres_is_warned_of():
    from firedrake import RectangleMesh

    with pytest.warns(tdgl.ModelWarning, match="looks like metres"):
        tdgl.Problem(RectangleMesh(2, 2, 2e-7, 1e-7), 1)
