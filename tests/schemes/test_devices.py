"""Contacts, holes, thickness and γ against closed forms."""

import warnings

import numpy as np
import pytest
import shapely
from helpers import DEVICE, assert_same_table, ends, write_case
from scipy import integrate, special

import tdgl
from tdgl.cases.case import read_case

NORMAL = {"psi0": 0, "epsilon": -1, "surroundings": "unscreened"}


def run(problem, end=0.2, step=0.1, **options):
    return tdgl.simulate(problem, end, step, progress=False, **{"order": 2} | options)


@pytest.fixture(scope="module")
def bar():
    return tdgl.meshes.rectangle((6, 2), (12, 4))


@pytest.fixture(scope="module")
def ring():
    return tdgl.meshes.ring(1, 2, cell_size=0.15)


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    return read_case(write_case(tmp_path_factory.mktemp("device"), DEVICE)).problem()


@pytest.mark.parametrize("order", [0, 2])
def test_ohms_law_holds_between_any_points(bar, order):
    probes = [(1.13, 0.4), (4.9, 1.7), (6, 2)]
    problem = tdgl.Problem(bar, 1, thickness=0.5, contacts=ends(6, 3), probes=probes, **NORMAL)
    result = run(problem, 1, order=order)
    J = 3 / (2 * 0.5)
    assert result.observables["voltage"].to_numpy() == pytest.approx(J * 3.77, rel=1e-7)
    assert result.measurements["voltage_3"] == pytest.approx(J * 4.87, rel=1e-7)
    assert result.values("normal_current", (2, 1))[0] == pytest.approx([J, 0], abs=1e-7)
    if order:
        assert result.values("potential", (2.1, 1.2))[0] == pytest.approx(J * 0.9, rel=1e-6)


@pytest.mark.weekly
def test_resistances_add_along_a_varying_thickness(bar):
    probes, thickness = [(1, 1), (5, 1)], "where(x < 3, 1 + x, 0.5)"
    problem = tdgl.Problem(
        bar, 1, thickness=thickness, contacts=ends(6, 2), probes=probes, **NORMAL
    )
    assert run(problem).measurements["voltage"] == pytest.approx(np.log(2) + 4, rel=1e-5)


@pytest.mark.weekly
def test_a_corbino_disk_has_the_logarithmic_resistance(ring):
    contacts = {
        "in": tdgl.Contact("hypot(x, y) < 1.5", 3),
        "out": tdgl.Contact("hypot(x, y) > 1.5", -3),
    }
    result = run(tdgl.Problem(ring, 1, contacts=contacts, probes=[(1.2, 0), (0, 1.8)], **NORMAL))
    assert result.measurements["voltage"] == pytest.approx(3 * np.log(1.5) / (2 * np.pi), rel=1e-3)
    square = [(1.2, -1.2), (1.2, 1.2), (-1.2, 1.2), (-1.2, -1.2), (1.2, -1.2)]
    assert result.current_through(square) == pytest.approx(3)
    assert result.current_through(square[:2]) == pytest.approx(3 / 4, rel=1e-3)


def test_three_contacts_share_the_current(bar):
    contacts = ends(6, 1) | {
        "drain": tdgl.Contact("x > 5.999", lambda t: -1 - np.sin(t)),
        "gate": tdgl.Contact(shapely.box(2.5, 1.9, 3.5, 3), "sin(t)"),
    }
    result = run(tdgl.Problem(bar, 1, contacts=contacts, **NORMAL))
    assert result.current_through([(1, -1), (2, 3)]) == pytest.approx(1)
    assert result.current_through([(5, 2), (4, 1), (5, 0)]) == pytest.approx(-1 - np.sin(0.2))


def test_a_slab_carries_its_current_at_its_faces():
    """B = (I / 2) sinh(y − 1) / sinh(1) across a slab, far from its ends."""
    mesh = tdgl.meshes.rectangle((14, 2), (28, 4))
    result = run(tdgl.Problem(mesh, 2, contacts=ends(14, 0.04), thickness=2), 12, 0.3)
    y = np.linspace(0, 2, 5)
    found = result.values("induction", [(7, each) for each in y])
    assert found == pytest.approx(0.01 * np.sinh(y - 1) / np.sinh(1), abs=5e-6)


def test_a_hollow_cylinder_shields_its_hole(ring):
    result = run(tdgl.Problem(ring, 2, 1e-3, surroundings="vacuum"), 25, 0.5)
    expected = 2 / (special.i0(2) * special.kn(2, 1) - special.k0(2) * special.iv(2, 1))
    (hole,) = result.holes().itertuples()
    assert hole.induction == pytest.approx(1e-3 * expected, rel=2e-3)
    assert hole.fluxoid == 0
    # In the linear regime the energy is −H m, the field in the hole included.
    last = result.measurements
    assert last["energy"] == pytest.approx(-1e-3 * last["moment"], rel=1e-4)
    assert np.diff(result.observables["energy"]).max() < 1e-15


def test_an_unscreened_ring_has_londons_moment(ring):
    """J = −H r / 2, and with a fluxoid n also n / κr."""
    problem = tdgl.Problem(ring, 8, 1e-3, surroundings="unscreened", thickness=0.1)
    expected = -0.1 * 1e-3 * np.pi * 15 / 8
    assert run(problem).observables["moment"].to_numpy() == pytest.approx(expected, rel=5e-3)
    wound = run(problem.replace(psi0=["x / hypot(x, y)", "y / hypot(x, y)"]), 3)
    assert wound.holes()["fluxoid"].tolist() == [1]
    assert wound.measurements["moment"] == pytest.approx(expected + 0.1 * np.pi * 1.5 / 8, rel=0.01)


def test_a_whole_quantum_inside_the_hole_changes_nothing(ring):
    """Aharonov and Bohm's effect, with a field that does not touch the sample."""
    solenoid = "4 / 0.64 * max(1 - (x^2 + y^2) / 0.64, 0)"
    problem = tdgl.Problem(ring, 2, f"({solenoid}) / 2", surroundings="unscreened")
    result = run(problem.replace(psi0=["x / hypot(x, y)", "y / hypot(x, y)"]), 1)
    assert result.holes()["flux"][0] == pytest.approx(1, rel=1e-3)
    assert result.measurements["energy"] < 1e-4 * run(problem, 0.1).measurements["energy"]


def test_an_island_in_a_hole_is_part_of_its_flux():
    origin = shapely.Point(0, 0)
    shape = (origin.buffer(3) - origin.buffer(2)) | origin.buffer(1, quad_segs=8)
    mesh = tdgl.meshes.polygon(shape, cell_size=0.25)
    result = run(tdgl.Problem(mesh, 4, 1e-3, surroundings="unscreened"))
    assert result.values("current", [(2.5, 0), (0.5, 0)])[:, 1] == pytest.approx(
        [-1.25e-3, -0.25e-3], rel=5e-3
    )


def test_a_rising_field_induces_a_voltage_along_the_straight_line():
    """E = −r Ḣ / 2 in a normal disk."""
    mesh = tdgl.meshes.disk(1, cell_size=0.05)
    problem = tdgl.Problem(mesh, 1, "t", probes=[(-0.6, 0.6), (0.6, 0.6)], **NORMAL)
    assert run(problem, order=0).measurements["voltage"] == pytest.approx(0.36, rel=0.03)


@pytest.mark.parametrize("basis", ["plain", "covariant"])
@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_gamma_slows_the_relaxation(basis, dimension):
    """η √(1 + γ² f²) f′ = f (1 − f²)"""
    mesh = tdgl.meshes.rectangle(cells=2) if dimension == 2 else tdgl.meshes.box(cells=2)
    problem = tdgl.Problem(mesh, 1, psi0=0.12 + 0.16j, eta=1.5, gamma=10)
    found = run(problem, 10, 0.1, method="bdf2", order=0, basis=basis).measurements["max_abs_psi"]
    time = integrate.quad(lambda f: 1.5 * np.hypot(1, 10 * f) / (f - f**3), 0.2, found)[0]
    assert time == pytest.approx(10, rel=1e-3)


def test_the_gauge_changes_no_physics(device):
    usual, other = (run(device.replace(omega=w), 3, 0.01, method="bdf2") for w in (None, 30))
    for name in ("voltage", "moment", "mean_density"):
        assert other.measurements[name] == pytest.approx(usual.measurements[name], rel=5e-3)


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {}),
        ({"gamma": 10}, {}),
        ({"gamma": 10}, {"basis": "plain"}),
        pytest.param(
            {"surroundings": "vacuum"}, {"element": "BDM", "order": 1}, marks=pytest.mark.weekly
        ),
        pytest.param(
            {"thickness": "1 + x / 8", "psi0": tdgl.initial.field_cooled(0.5)},
            {"method": "euler"},
            marks=pytest.mark.weekly,
        ),
    ],
)
@pytest.mark.slow
def test_the_fast_solver_gives_the_direct_ones_run(device, changes, options):
    fast, direct = (
        run(
            device.replace(**changes),
            1,
            solver_tolerance=1e-11,
            **{"method": "bdf2", "solver": s} | options,
        )
        for s in ("auto", "direct")
    )
    assert_same_table(fast.observables, direct.observables, 1e-7)


@pytest.mark.weekly
def test_adaptive_steps_and_meshes_follow_the_fixed_run(device):
    fixed = run(device, 3, 0.01, method="bdf2").measurements
    adaptive = {"method": "bdf2", "tolerance": 1e-5}
    for more in ({}, {"refine": tdgl.Refinement(200, 1)}):
        found = run(device, 3, None, **adaptive, **more).measurements
        for name in ("voltage", "moment", "mean_density"):
            assert found[name] == pytest.approx(fixed[name], rel=0.03 if more else 2e-3)


def test_adaptive_steps_see_a_pulse_of_current_and_pass_a_jump_of_the_field(bar):
    contacts = ends(6, "2 * (30.1 < t < 30.3)")
    problem = tdgl.Problem(
        bar, 1, "0.1 * (t > 5)", contacts=contacts, probes=[(1, 1), (5, 1)], **NORMAL
    )
    rows = run(problem, 60, None, method="bdf2", tolerance=1e-4).observables
    rows = rows[rows["time"] > 10]
    charge = np.trapezoid(rows["voltage"], rows["time"])
    assert charge == pytest.approx(4 * 0.2, rel=5e-3)


def test_a_sweep_gives_the_runs_at_its_fields(ring):
    problem = tdgl.Problem(ring, 2, surroundings="unscreened")
    swept = tdgl.sweep(problem, [0.01, 0.02], 3, 0.25, back=False, order=2, progress=False)
    assert swept.loop["moment"].to_numpy() == pytest.approx(
        -np.pi * 15 / 8 * np.array([0.01, 0.02]), rel=5e-3
    )
    assert swept.plot_loop().axes[0].get_ylabel() == "moment"


@pytest.mark.slow
def test_a_state_in_another_gauge_is_carried_into_ours(bar):
    """The symmetric gauge, shifted. It has A · n ≠ 0, and div A ≠ 0."""
    problem = tdgl.Problem(bar, 1, 0.1, surroundings="unscreened")
    usual = run(problem.replace(A0=["-0.05 * y", "0.05 * x"]), 1)
    phase = "0.05 * x^2"
    shifted = problem.replace(
        A0=["-0.05 * y + 0.1 * x", "0.05 * x"], psi0=[f"cos({phase})", f"sin({phase})"]
    )
    assert_same_table(run(shifted, 1).observables, usual.observables, 2e-3)
    again = run(problem.replace(psi0=usual.state.psi, A0=usual.state.A)).observables.iloc[0]
    assert again["energy"] == pytest.approx(usual.measurements["energy"], rel=1e-7)


def test_contacts_hold_no_vortices(bar):
    problem = tdgl.Problem(
        bar, 1, psi0=-0.6 + 0.8j, contacts=ends(6, 0.3), surroundings="unscreened"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = run(problem, 5)
    assert not result.observables["vortices"].any() and result.vortices().empty
    assert result.values("density", [(0, 1), (6, 0.3)]) == pytest.approx(0, abs=1e-12)


@pytest.mark.slow
def test_probes_serve_in_3d():
    """A source f drives the normal sample to E = −f, in the Lorentz gauge."""
    mesh, probes = tdgl.meshes.box(cells=3), [(0.1, 0.2, 0.3), (0.9, 0.6, 0.5)]
    problem = tdgl.Problem(mesh, 1, psi0=0, epsilon=-1, A_source=[1, 0, 2], probes=probes)
    assert run(problem, 3, 0.5, order=0).measurements["voltage"] == pytest.approx(-1.2, rel=1e-3)
