"""Periodic boxes, and the vortex lines in them."""

from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import ends

import tdgl
from tdgl.meshes import grids, periodic_box, splitting
from tdgl.meshes.parallelograms import Parallelogram
from tdgl.meshes.simplices import outer_facets

pytestmark = pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")
weekly = pytest.mark.weekly


def slab(field=0, **more):
    return tdgl.Problem(periodic_box((1, 1, 4), "xy", (2, 2, 8)), 2, field, **more)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: periodic_box(1, "xz"), "periodic"),
        (lambda: periodic_box(1, "xy", (1, 2, 1)), "along a periodic side"),
        (lambda: slab((0, 0.1, 0.1)), "parallel to its surfaces"),
        (lambda: slab((0, "z", 0)), "uniform field"),
        (lambda: slab(flux_quanta=1), "no flux_quanta"),
        (lambda: slab(contacts=ends(1)), "no contacts"),
        (lambda: slab(surroundings="vacuum"), "imposed"),
        (lambda: tdgl.branch(slab(), 1), "a direction without z"),
        (lambda: tdgl.critical_current(slab(), [0]), "no net current"),
        (lambda: tdgl.Problem(periodic_box(1, cells=2), 1, (0, 0, 0.3)), "give flux_quanta"),
        (lambda: tdgl.Problem(tdgl.meshes.l_shape(2, height=1), 1, flux_quanta=1), "without holes"),
    ],
)
def test_what_a_box_cannot_have_is_refused(make, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        make()


def test_bisection_keeps_opposite_sides_alike():
    (points, cells), random = grids.grid((1, 2, 3), (2, 2, 3)), np.random.default_rng(0)
    box = Parallelogram.of(points, cells)
    for _ in range(6):
        points, cells = splitting.bisected(
            points, cells, random.random(len(cells)) < 0.1, box.periods
        )
        assert not len(box.lacking(points[outer_facets(cells)].mean(axis=1)))


@weekly
def test_a_slab_screens_a_slow_and_a_fast_field():
    rest = tdgl.equilibrium(slab((0.003, 0.004, 0)), order=2).measurements
    found = rest["magnetization_x"] / 0.003, rest["magnetization_y"] / 0.004
    assert found == pytest.approx(2 * [np.tanh(2) / 2 - 1], 1e-3)
    z, response = 2 * (1 + 2j) ** 0.5, tdgl.response(slab(), [2], direction=(0, 1, 0), order=2)
    assert response.table["susceptibility"].item() == pytest.approx(np.tanh(z) / z - 1, 1e-3)


@weekly
def test_only_a_slabs_surfaces_are_coated():
    """ψ = tanh(κ (z + z₀) / √2) has ψ′ = ψ / length where √2 (1 − ψ²) = ψ."""
    rest = tdgl.equilibrium(slab(physics=tdgl.physics.Surface(1)), order=2)
    found = rest.values("density", [(0, 0, 0), (0.3, 0.6, 4)])
    np.testing.assert_allclose(found, 0.5, 0.01)


@pytest.mark.slow
def test_straight_lines_in_the_bulk_have_the_energy_of_the_square_lattice():
    start = {"psi0": tdgl.initial.field_cooled(), "flux_quanta": 1}
    plane = tdgl.Problem(tdgl.meshes.periodic((2, 0), (0, 2), 0.5), 2, **start)
    bulk = tdgl.Problem(periodic_box((2, 2, 1), cells=(4, 4, 2)), 2, **start)
    found, known = (tdgl.simulate(each, 30, 0.5, order=2).measurements for each in (bulk, plane))
    for name in ("energy", "applied_field"):
        assert found[name] == pytest.approx(known[name], 1e-3)
    assert (found["vortex_lines"], found["vortex_length"]) == pytest.approx((1, 1), 1e-3)


@weekly
@pytest.mark.parametrize("surroundings", ["imposed", "unscreened"])
def test_the_bulk_has_ohms_law_and_the_depairing_current(surroundings):
    bulk = tdgl.Problem(periodic_box(1, cells=2), 1, surroundings=surroundings)
    normal = bulk.replace(psi0=0, epsilon=-1, current_density=(0.1, 0.2, 0.3))
    found = tdgl.simulate(normal, 1, 0.5, order=2).measurements
    assert [found[f"electric_field_{x}"] for x in "xyz"] == pytest.approx([0.1, 0.2, 0.3], 1e-5)
    found = tdgl.critical_current(bulk, [0], order=2).table["critical_current"].item()
    assert found == pytest.approx(2 / 3**1.5, 0.01)


@pytest.mark.slow
def test_a_ring_is_one_line_of_its_length_and_is_written_for_paraview(tmp_path):
    ring = ("hypot(x - 1.01, y - 1.02) - 0.6", "z - 0.52")
    problem = tdgl.Problem(tdgl.meshes.box((2, 2, 1), (12, 12, 3)), 1, psi0=ring)
    result = tdgl.simulate(problem, 1e-6, 1e-6, order=2, snapshots=1e-6, out=tmp_path)
    assert result.observables["vortex_lines"].tolist() == [1, 1]
    assert result.vortex_lengths() == pytest.approx([1.2 * np.pi], 5e-3)
    (*_, last) = ElementTree.parse(tmp_path / "lines.pvd").iter("DataSet")
    assert (tmp_path / last.get("file")).read_text() == result.write_lines(
        tmp_path / "a.vtu"
    ).read_text()
    arrays = {
        a.get("Name"): np.array(a.text.split(), float)
        for a in ElementTree.parse(tmp_path / "a.vtu").iter("DataArray")
    }
    x, y, z = arrays["Points"].reshape(-1, 3).T
    sagitta = (1.25 / 36) / (8 * 0.6)  # Over the longest edge between two nodes.
    np.testing.assert_allclose([np.hypot(x - 1.01, y - 1.02), z + 0.08], 0.6, atol=sagitta)
    assert arrays["offsets"].tolist() == [len(x)]


@weekly
def test_a_line_that_winds_across_the_seams_is_one_line():
    """ψ vanishes on x = y − 0.13 in the middle of the slab, and on the line half a period away."""
    problem = tdgl.Problem(
        periodic_box((1, 1, 2), "xy", (4, 4, 4)), 1, psi0=("sin(2*pi*(x - y + 0.13))", "z - 1.03")
    )
    result = tdgl.simulate(problem, 1e-6, 1e-6, order=2)
    assert result.vortex_lengths() == pytest.approx(2 * [2**0.5], 5e-3)


@weekly
def test_a_stored_slab_stays_a_slab(tmp_path):
    stored = tdgl.simulate(slab((0, 0.3, 0)), 1, 0.5, order=2, out=tmp_path)
    loaded = tdgl.load(tmp_path)
    assert loaded.measurements == pytest.approx(stored.measurements, abs=1e-9)
    box = tdgl.Problem(tdgl.meshes.box((1, 1, 4), (2, 2, 8)), 2, (0, 0.3, 0))
    with pytest.raises(tdgl.InputError, match="periodic slab"):
        tdgl.simulate(box, 2, out=tmp_path, resume=True)


@weekly
def test_a_straight_line_on_coarse_cells_is_as_long_as_the_sample_is_high():
    """It grazes faces of the mesh, and passes near their edges."""
    start = tdgl.initial.vortices([(0.17, 0)])
    disk = tdgl.Problem(
        tdgl.meshes.disk(2, 0.8), 1.67, (0, 0, 0.7), start, surroundings="unscreened"
    )
    lengths = tdgl.simulate(disk, 10, accuracy=0.05).observables["vortex_length"]
    np.testing.assert_allclose(lengths, 0.8, 0.05)
