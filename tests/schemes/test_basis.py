"""The covariant basis, alone and with each other feature."""

import meshio
import numpy as np
import pytest
from helpers import assert_same_table, relative_distances

import tdgl
from tdgl import meshes
from tdgl.solvers.embedding import unit_numbers
from tdgl.verification.rates import RATES

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("error::tdgl.ResolutionWarning")
# The mean density of this square at t = 40 in the plain basis at r = 6: `make cooled-squares`.
DENSITY = 0.366


def cooled(side=4, cell_size=0.25, seed=0):
    mesh = meshes.rectangle((side, side), cell_size=cell_size, kappa=4)
    return tdgl.Problem(mesh, 4, 3, tdgl.initial.field_cooled(seed=seed))


@pytest.fixture(scope="module")
def lattice():
    return tdgl.simulate(cooled(), 40, 0.25, order=2, every=10)


def test_unit_numbers_are_exact_to_rounding():
    angles = np.random.default_rng(0).normal(size=20_000) * 30
    np.testing.assert_allclose(
        unit_numbers(angles, np.empty(len(angles), complex)), np.exp(1j * angles), 0, 5e-14
    )


def test_the_default_mesh_and_basis_give_the_lattice(lattice):
    result = tdgl.simulate(cooled(cell_size=None), 40, 0.25, every=40)
    assert result.measurements["mean_density"] == pytest.approx(DENSITY, rel=0.06)
    assert lattice.measurements["mean_density"] == pytest.approx(DENSITY, rel=0.03)
    assert lattice.measurements == pytest.approx(
        lattice.observables.iloc[-1].drop("time").to_dict()
    )


def test_the_plain_basis_is_warned_of_there():
    with pytest.warns(tdgl.ResolutionWarning, match='use basis = "covariant"'):
        result = tdgl.simulate(cooled(cell_size=None), 40, 0.25, every=40, basis="plain")
    assert result.measurements["mean_density"] < 0.2


def test_too_much_flux_in_a_cell_is_warned_of():
    problem = cooled(2, 0.17).replace(applied_field=4.5)
    with pytest.warns(tdgl.ResolutionWarning) as caught:
        tdgl.simulate(problem, 0.25, 0.25)
    assert "flux through each cell" in str(caught[-1].message)


def test_vortices_are_zeros_and_the_fluxoid_counts_them(lattice):
    vortices = lattice.vortices()
    assert (vortices["charge"] == 1).all() and 20 <= len(vortices) <= 25
    assert lattice.values("density", vortices[["x", "y"]].to_numpy()).max() < 2e-3
    rim = [(0.02, 0.02), (3.98, 0.02), (3.98, 3.98), (0.02, 3.98)]
    assert lattice.fluxoid(rim).total == pytest.approx(len(vortices), abs=0.02)
    assert len(lattice.plot("density").axes[0].collections[0].get_offsets()) == len(vortices)


def test_psi_between_the_nodes_has_its_phase(lattice):
    """J = |ψ|² (∇θ / κ − A), at a place where θ turns by three radians in a cell."""
    point, h = np.array([2.1, 0.06]), np.array([1e-5, 0])
    slope = np.angle(np.divide(*lattice.values("psi", [point + h, point - h]))) / 2e-5
    density, A, J = (lattice.values(name, point)[0] for name in ("density", "A", "supercurrent"))
    assert abs(slope) > 12 and density * (slope / 4 - A[0]) == pytest.approx(J[0], abs=1e-6)
    assert lattice.values("current", point)[0] == pytest.approx(J, abs=0.02)


@pytest.mark.parametrize("shape", ["ring", pytest.param("ball", marks=slow)])
def test_field_cooling_fills_any_shape_and_its_holes(shape):
    plane = shape == "ring"
    mesh = meshes.ring(1, 2, cell_size=0.08) if plane else meshes.ball(1, cell_size=0.25)
    H = 1.5 if plane else (0.3, 0.4, 0.5)
    problem = tdgl.Problem(mesh, 2, H, tdgl.initial.field_cooled(0.05))
    start = tdgl.simulate(problem, 0.1, 0.1, snapshots=1).snapshots[0]
    assert start.measurements["magnetic_energy"] < 1e-12
    assert start.measurements["mean_density"] == pytest.approx(0.05**2, rel=0.5)
    if plane:
        loop = 1.5 * np.exp(2j * np.pi * np.arange(400) / 400).view(float).reshape(-1, 2)
        assert start.fluxoid(loop).flux == pytest.approx(H * 1.5**2, rel=0.005)


@pytest.mark.parametrize("sweep", [False, True])
def test_auto_turns_covariant_when_the_field_rises_later(sweep):
    problem = cooled(3, None).replace(psi0=tdgl.initial.noise(0.05), applied_field="3 * (t > 5)")

    def run(**options):
        if sweep:
            return tdgl.sweep(problem, [0, 3], 25, 0.25, back=False, every=25, **options)
        return tdgl.simulate(problem, 30, 0.25, every=30, snapshots=4, **options)

    auto, covariant = run(), run(basis="covariant")
    assert (auto.snapshots[0].state.basis, auto.state.basis) == ("plain", "covariant")
    assert auto.measurements["energy"] == pytest.approx(covariant.measurements["energy"], rel=0.01)


@pytest.mark.parametrize(
    ("case", "order", "sizes", "options"),
    [
        ("square", 0, (16, 32), {"steps": 64}),
        pytest.param("square", 2, (6, 12), {"steps": 256, "coupling": "sequential"}, marks=slow),
        pytest.param("square", 0, (16, 32), {"steps": 64, "scheme": "lagrange"}, marks=slow),
    ],
)
def test_orders(case, order, sizes, options):
    table = tdgl.converge(case, sizes, order=order, method="bdf2", basis="covariant", **options)
    assert table[RATES].iloc[-1].min() > order + 0.85


@pytest.mark.parametrize("options", [{}, {"method": "bdf2", "coupling": "sequential"}])
def test_fast_solvers_agree_with_the_direct_one(options):
    problem, options = cooled(2), options | {"order": 2, "solver_tolerance": 1e-12}
    direct = tdgl.simulate(problem, 2, 0.25, solver="direct", **options).state
    assert direct.basis == "covariant"
    for solver in ("split", "multigrid"):
        fast = tdgl.simulate(problem, 2, 0.25, solver=solver, **options).state
        assert relative_distances(fast, direct).max() < 1e-8


def test_adaptive_steps_follow_small_fixed_ones_and_lower_the_energy():
    problem = cooled(2)
    adaptive = tdgl.simulate(problem, 20, method="bdf2", tolerance=1e-5, order=2)
    fixed = tdgl.simulate(problem, 20, 0.02, method="bdf2", order=2, every=20)
    assert adaptive.measurements == pytest.approx(fixed.measurements, rel=2e-3)
    assert adaptive.steps < fixed.steps / 2
    assert np.diff(adaptive.observables["energy"]).max() < 1e-7


@pytest.mark.weekly
def test_an_adapted_mesh_keeps_the_lattice(tmp_path, lattice):
    problem = lattice.problem.replace(psi0=lattice.state.psi, A0=lattice.state.A)
    settings = {"order": 2, "refine": tdgl.Refinement(1200, 0.5), "method": "bdf2"}
    tdgl.simulate(problem, 0.75, 0.25, out=tmp_path, **settings)
    table = tdgl.simulate(tdgl.load(tmp_path), 1.5).observables
    assert table["cells"].iloc[-1] > 900 and table["vortices"].nunique() == 1
    np.testing.assert_allclose(table["energy"], lattice.measurements["energy"], rtol=2e-3)


@pytest.mark.parametrize("change", ["none", pytest.param("mesh and order", marks=slow)])
def test_a_run_starts_from_a_lattice(lattice, change):
    problem, order = lattice.problem.replace(psi0=lattice.state.psi, A0=lattice.state.A), 2
    if change != "none":
        problem, order = problem.replace(mesh=meshes.rectangle((4, 4), 23)), 3
    first = tdgl.simulate(problem, 0.1, 0.1, order=order).observables.iloc[0].drop("time")
    tolerance = 1e-8 if change == "none" else 0.02
    assert first.to_dict() == pytest.approx(lattice.measurements, tolerance, tolerance / 10)


@pytest.mark.parametrize(
    "settings",
    [{"step": 0.25}, {"tolerance": 1e-3, "method": "bdf2", "every": 0.5}],
    ids=["euler", "adaptive"],
)
@pytest.mark.parametrize("field", [3, "3 * (t > 0.7)", "3 * (t > 1.2)"])
def test_a_resumed_run_equals_an_uninterrupted_one(tmp_path, field, settings):
    """The basis is covariant all along, or turns so before or after the checkpoint."""
    problem, settings = cooled(3).replace(applied_field=field), settings | {"order": 2}
    whole = tdgl.simulate(problem, 2, out=tmp_path / "whole", **settings)
    tdgl.simulate(problem, 1, out=tmp_path, **settings)
    assert_same_table(tdgl.simulate(tdgl.load(tmp_path), 2).observables, whole.observables)
    resumed = tdgl.simulate(problem, 2, out=tmp_path, resume=True, **settings)
    assert resumed.state.basis == "covariant"
    assert relative_distances(resumed.state, whole.state).max() < 1e-8


def test_files_hold_the_lattice(tmp_path, lattice):
    lattice.save(tmp_path)
    loaded = tdgl.load(tmp_path)
    assert loaded.snapshots[-1].measurements == pytest.approx(lattice.measurements)
    written = meshio.read(tmp_path / "fields/000000.vtu")
    psi = written.point_data["psi"] @ (1, 1j)
    np.testing.assert_allclose(psi, lattice.values("psi", written.points[:, :2]), atol=5e-3)


@slow
def test_a_slab_holds_straight_lines_and_the_plane_density():
    problem = tdgl.Problem(
        meshes.box((3, 3, 0.1), cell_size=0.1), 4, (0, 0, 3), tdgl.initial.field_cooled()
    )
    with pytest.warns(tdgl.ResolutionWarning):  # Both have the same coarse cells.
        slab = tdgl.simulate(problem, 30, 0.25, every=30)
        plane = tdgl.simulate(cooled(3, 0.1), 30, 0.25, every=30)
    assert slab.measurements["energy"] == pytest.approx(
        plane.measurements["energy"] / 10, rel=0.015
    )
    lines = slab.vortex_lines()
    assert abs(len(lines) - len(plane.vortices())) <= 1
    for line in lines:
        np.testing.assert_allclose(line[-1] - line[0], (0, 0, 0.1), atol=0.02)


@pytest.mark.parametrize("method", ["euler", "bdf2"])
def test_a_large_potential_that_is_pure_gauge_leaves_psi_alone(method):
    """A = ∇χ and ψ = exp(iκχ) keep |ψ| = 1, while ψ turns by up to a radian in each step."""
    chi = "2 * cos(pi * x / 4)"
    psi0, A0 = [f"cos(4 * {chi})", f"sin(4 * {chi})"], ["-pi / 2 * sin(pi * x / 4)", 0]
    problem = tdgl.Problem(meshes.rectangle((4, 0.5), (16, 2)), 4, 0, psi0, A0=A0)
    plain, covariant = (
        tdgl.simulate(problem, 0.6, 0.2, order=2, method=method, basis=basis).measurements
        for basis in ("plain", "covariant")
    )
    assert 1 - covariant["mean_density"] < (1 - plain["mean_density"]) / 10


def test_field_cooling_takes_no_other_potential():
    with pytest.raises(tdgl.InputError, match="takes no A0"):
        cooled(1).replace(A0=[0, "x"])
