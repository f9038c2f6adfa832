"""Mass, conductivity and surfaces. `make materials` has their closed forms."""

import numpy as np
import pytest
import shapely
from helpers import CASE, assert_same_table, ends, write_case

import tdgl
from tdgl.cases.case import read_case
from tdgl.inputs.evaluation import Sites
from tdgl.observables import resolution
from tdgl.physics import Surface

slow, weekly = pytest.mark.slow, pytest.mark.weekly
BDF2 = {"method": "bdf2", "solver_tolerance": 1e-11}


@pytest.fixture(scope="module")
def bar():
    outline, pad = shapely.box(0, 0, 6, 2), shapely.box(0, 0, 2, 2)
    mesh = tdgl.meshes.polygon(outline, regions={"pad": pad}, cell_size=0.7)
    return tdgl.Problem(mesh, 1, surroundings="unscreened")


@pytest.mark.parametrize(
    ("mass", "left", "right"),
    [
        (2, [2], [2]),
        ((1, 4), [1, 4], [1, 4]),
        (("1 + (x < 2)", 4), [2, 4], [1, 4]),
        ({"pad": 3}, [3], [1]),
        ({"pad": (2, 3), "rest": 5}, [2, 3], [5, 5]),
        (lambda x, t: 3 if x[0] < 2 else 1, [3], [1]),
        (lambda x, t: (3 if x[0] < 2 else 1, 4), [3, 4], [1, 4]),
    ],
)
def test_every_way_to_give_a_mass(bar, mass, left, right):
    centres = Sites(bar.mesh)
    expected = np.where(centres.points[:, :1] < 2, left, right)
    values = bar.replace(mass=mass).mass.values(centres, [0])[0]
    assert np.broadcast_to(values, expected.shape) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"mass": (1, 2, 3)}, "mass needs 2 components"),
        ({"mass": (1, 0)}, "mass must be positive"),
        ({"conductivity": "x - 1"}, "conductivity must be positive"),
        ({"conductivity": "1e7 S/m"}, "needs a material"),
        ({"physics": Surface(0)}, "surface.length must not be 0"),
        ({"physics": Surface("x - 3.1")}, "nor change its sign"),
        ({"physics": Surface(1, "x > 7")}, "surface.where is empty"),
        ({"physics": Surface(1, "edge")}, "no tag 'edge'"),
    ],
)
def test_refusals(bar, changes, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        bar.replace(**changes)


def test_a_mass_that_will_not_stay_positive_is_refused_before_the_run(bar):
    with pytest.raises(tdgl.InputError, match="mass must be positive"):
        tdgl.simulate(bar.replace(mass="1 - t"), 2, 0.1)


def test_a_heavy_mass_needs_smaller_cells(bar):
    with pytest.warns(tdgl.ResolutionWarning, match="in the mass's metric"):
        resolution.check_cores(bar.replace(mass=(1, 25)), tdgl.Options(2))


def test_a_case_file_has_them_all_with_units(tmp_path):
    text = CASE.replace("kappa = 4", 'mass = [1, "2 + x"]\nconductivity = "5e6 S/m"')
    text += '[material]\npenetration_depth = "100 nm"\ncoherence_length = "50 nm"\n'
    text += 'conductivity = "1e7 S/m"\n[[surface]]\nlength = "30 nm"\nwhere = "x < 1 nm"\n'
    case = read_case(write_case(tmp_path, text + "[[surface]]\nlength = -2"))
    for each in (case, read_case(write_case(tmp_path, case.resolved()))):
        ranges = each.problem().ranges
        assert ranges["mass"] == (1, 3.5) and ranges["conductivity"] == pytest.approx((0.5, 0.5))
        assert (ranges["surface.length"][0], ranges["surface_2.length"][0]) == pytest.approx(
            (0.3, -2)
        )
    for section, cause in (
        ("[surface]", "Surface needs length"),
        ("[surface]\nlenght = 1", "'length'"),
    ):
        with pytest.raises(tdgl.InputError, match=cause):
            read_case(write_case(tmp_path, CASE + section))


@slow
@pytest.mark.parametrize(
    ("where", "length"), [(None, 16), ("pad", 6), (shapely.box(5.9, -1, 7, 3), 2), ("y > 1.99", 6)]
)
def test_a_surface_has_its_energy_on_its_place_and_is_stored(tmp_path, bar, where, length):
    problem = bar.replace(physics=[Surface(4, where)], thickness=0.5)
    whole = tdgl.simulate(problem, 0.4, 0.1, **BDF2).observables
    assert whole["surface_energy"][0] == pytest.approx(0.5 * length / 4)
    tdgl.simulate(problem, 0.2, 0.1, out=tmp_path, **BDF2)
    assert_same_table(tdgl.simulate(tdgl.load(tmp_path), 0.4).observables, whole)
    assert_same_table(tdgl.simulate(problem, 0.4, out=tmp_path, resume=True).observables, whole)
    with pytest.raises(tdgl.InputError, match="surface.where was"):
        tdgl.simulate(problem.replace(physics=Surface(4, "x < 1")), 1, out=tmp_path, resume=True)


@weekly
def test_metals_in_series_have_their_resistance_in_a_curve_and_when_loaded(tmp_path, bar):
    device = bar.replace(
        psi0=0,
        epsilon=-1,
        conductivity=lambda x, t: 0.25 if x[0] < 2 else 4,
        physics=[Surface(1, shapely.box(2, 1, 4, 3))],
        contacts=ends(6, 1),
        probes=[(0.5, 1), (5.5, 1)],
    )
    resistance = (1.5 / 0.25 + 3.5 / 4) / 2
    curve = tdgl.iv_curve(device, [1, 2], independent=True, jobs=2)
    assert curve.table["voltage"].tolist() == pytest.approx([resistance, 2 * resistance], rel=1e-5)
    tdgl.simulate(device, 0.1, 0.1, out=tmp_path)
    loaded = tdgl.load(tmp_path)
    assert loaded.observables["voltage"].to_numpy() == pytest.approx(resistance, rel=1e-5)
    assert loaded.values("electric_field", [(1, 1), (4, 1)])[:, 0] == pytest.approx([2, 1 / 8])
    assert loaded.values("normal_current", [(1, 1), (4, 1)])[:, 0] == pytest.approx(0.5)


@weekly
@pytest.mark.parametrize(
    ("dimension", "surroundings", "options"),
    [
        (2, "imposed", {"solver": "multigrid"}),
        (2, "imposed", {"refine": tdgl.Refinement(300, 0.2)}),
        (2, "vacuum", {"basis": "covariant"}),
        (2, "film", {}),
        (3, "imposed", {"solver": "multigrid"}),
        (3, "vacuum", {}),
    ],
)
def test_they_amount_to_a_change_of_units(dimension, surroundings, options):
    """With m = 4 and σₙ = 1/4, λ doubles and ξ halves, and the unit of time stays."""

    def run(size, kappa, field, **changes):
        make = tdgl.meshes.rectangle if dimension == 2 else tdgl.meshes.box
        mesh, H = make(dimension * (size,), 4), field if dimension == 2 else (0, 0, field)
        thin = {"thickness": size / 10} if surroundings == "film" else {}
        problem = tdgl.Problem(
            mesh, kappa, H, surroundings=surroundings, omega=size**2 / 4, **thin, **changes
        )
        own = options | ({"solver": "auto"} if size == 1 else {})
        return tdgl.simulate(problem, 0.6, 0.1, **BDF2, **own).observables["mean_density"]

    heavy = run(2, 0.5, 1, mass=4, conductivity=0.25, physics=Surface(8))
    assert heavy.to_numpy() == pytest.approx(run(1, 2, 1, physics=Surface(1)).to_numpy(), rel=1e-5)


@slow
def test_a_mass_multiplies_the_kinetic_inductance():
    ring = tdgl.Problem(tdgl.meshes.ring(1, 2, cell_size=0.2), 1, surroundings="unscreened", mass=3)
    assert tdgl.inductances(ring).iloc[0, 0] == pytest.approx(3 * 2 * np.pi / np.log(2), rel=0.01)
    with pytest.raises(tdgl.InputError, match="a mass for each axis"):
        tdgl.inductances(ring.replace(mass=(1, 2)))
