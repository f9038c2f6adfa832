import cmath
import functools

import numpy as np
import pytest
import ufl
from helpers import assert_same_table
from scipy.special import i0, i1

import tdgl
from tdgl import meshes
from tdgl.meshes import shapes
from tdgl.meshes.arrays import from_arrays

slow = pytest.mark.slow


@functools.cache
def vortex_run(shape, M, step):
    mesh, H, end = (
        (meshes.rectangle(cells=M), 3.5, 20) if shape == "square" else (meshes.l_shape(M), 5, 40)
    )
    return tdgl.simulate(tdgl.Problem(mesh, kappa=10, applied_field=H, psi0=0.6 + 0.8j), end, step)


@pytest.mark.weekly
@pytest.mark.parametrize(
    ("run", "vortices", "expected"),
    [
        (("square", 32, 0.05), 4, (0.250162, 0.666789, -0.002125)),
        (("square", 64, 0.025), 4, (0.245727, 0.673517, -0.001288)),
        (("lshape", 32, 0.05), 1, (0.197377, 0.674299, -0.036802)),
    ],
)
def test_vortex_runs_match_ngsolve(run, vortices, expected):
    last = vortex_run(*run).observables.iloc[-1]
    assert last["vortices"] == vortices
    np.testing.assert_allclose(
        last[["energy", "mean_density", "magnetization"]], expected, rtol=0, atol=1e-6
    )


def test_fluxoids_are_whole():
    result = vortex_run("square", 32, 0.05)
    x, y = result.vortices().iloc[0][["x", "y"]]
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    loops = {
        4: 0.5 + 0.45 * square,
        1: (x, y) + 0.1 * square,
        -1: (x, y) + 0.1 * square[::-1],
        0: 0.5 + 0.03 * square,
    }
    for quanta, loop in loops.items():
        assert result.fluxoid(loop).total == pytest.approx(quanta, abs=0.01)
    # The flux is not whole: it is the induction, within 2% of H here, times the area.
    assert result.fluxoid(loops[4]).flux == pytest.approx(3.5 * 0.81 * 10 / (2 * np.pi), rel=0.02)
    with pytest.raises(tdgl.InputError, match="leaves the sample"):
        result.fluxoid(square)


@pytest.mark.parametrize(("order", "rate"), [(0, 1.9), pytest.param(1, 1.9, marks=slow)])
def test_the_meissner_disk(order, rate):
    """σ = H I₀(r) / I₀(R). The polygonal boundary holds every order to 2."""
    H, errors = 1e-3, []
    radii = np.linspace(0, 1.9, 200)
    points = np.column_stack([radii * np.cos(9 * radii), radii * np.sin(9 * radii)])
    for h in (0.2, 0.05):
        result = tdgl.simulate(tdgl.Problem(meshes.disk(2, cell_size=h), 1, H), 20, 1, order=order)
        errors.append(np.linalg.norm(result.values("induction", points) - H * i0(radii) / i0(2)))
    assert np.log2(errors[0] / errors[1]) / 2 > rate
    assert result.measurements["magnetization"] == pytest.approx(H * (i1(2) / i0(2) - 1), rel=2e-3)
    line = result.along("current", (0.5, 0), (1.9, 0))
    screening = -H * i1(line["x"]) / i0(2)
    np.testing.assert_allclose(line["current_y"], screening, atol=0.03 * H)
    np.testing.assert_allclose(
        result.along("supercurrent", (0.5, 0), (1.9, 0))["supercurrent_y"], screening, atol=0.03 * H
    )


def test_a_rising_field_induces_faradays_electric_field():
    """In a normal disk, once the transient is over, E = −(dH/dt) r / 2 around the axis."""
    problem = tdgl.Problem(meshes.disk(1, cell_size=0.05), 1, "0.2 * t", psi0=0)
    E = tdgl.simulate(problem, 4, 0.1).along("electric_field", (0.2, 0), (0.9, 0))
    np.testing.assert_allclose(E["electric_field_y"], -0.1 * E["x"], atol=0.004)


@pytest.mark.parametrize(("eta", "epsilon"), [(1, 1), (3, 1), (0.5, 0.6)])
def test_uniform_relaxation(eta, epsilon):
    """η ρ′ = 2ρ (ε − ρ)"""
    problem = tdgl.Problem(meshes.rectangle(cells=2), 1, psi0=0.3j, eta=eta, epsilon=epsilon)
    table = tdgl.simulate(problem, 2, 0.005, method="bdf2").observables
    expected = epsilon / (1 + (epsilon / 0.09 - 1) * np.exp(-2 * epsilon * table["time"] / eta))
    np.testing.assert_allclose(table["mean_density"], expected, rtol=3e-4)


@pytest.mark.weekly
def test_a_normal_inclusion_as_formula_expression_or_function():
    mesh = meshes.rectangle(cells=16)
    x, _ = ufl.SpatialCoordinate(mesh)
    results = [
        tdgl.simulate(tdgl.Problem(mesh, 10, epsilon=epsilon), 10, 0.5)
        for epsilon in (
            "where(x < 0.5, 1, -1)",
            ufl.conditional(x < 0.5, 1, -1),
            lambda x, t: ufl.sign(0.5 - x[0]),
        )
    ]
    # The first integral of ψ″/κ² = (ψ² − ε) ψ gives |ψ|² = 1/4 at the interface.
    np.testing.assert_allclose(
        results[0].values("density", [(0, 0.5), (0.5, 0.5), (1, 0.5)]), (1, 0.25, 0), atol=0.015
    )
    for other in results[1:]:
        assert_same_table(other.observables, results[0].observables)


@slow
@pytest.mark.parametrize(("field", "survives"), [(1.4, True), (2.1, False)])
def test_surface_superconductivity(field, survives):
    """Between H_c2 = κ and H_c3 = 1.69 κ only the rim superconducts."""
    problem = tdgl.Problem(
        meshes.disk(1, cell_size=0.07), 8, 8 * field, tdgl.initial.noise(0.5, background=0)
    )
    result = tdgl.simulate(problem, 60, 0.25, order=3, every=60)
    centre, rim = result.values("density", [(0, 0), (0.99, 0)])
    assert centre < 1e-6
    assert rim > 0.05 if survives else result.measurements["max_abs_psi"] < 1e-3


def short_run(points, cells, H=5, psi0=0.6 + 0.8j):
    problem = tdgl.Problem(from_arrays(points, cells), 10, H, psi0)
    return tdgl.simulate(problem, 12, 0.1, solver_tolerance=1e-11)


def test_symmetries():
    points, cells = shapes.l_shape(24).arrays()
    plain = short_run(points, cells)
    assert plain.vortices()["charge"].tolist() == [1]

    shifted = short_run(points, cells, psi0=cmath.exp(2j))
    turn = np.array([[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]])
    rotated = short_run(points @ turn, cells)
    random = np.random.default_rng(0)
    order = random.permutation(len(points))
    renumbered = short_run(points[order], random.permutation(np.argsort(order)[cells]))
    for other in (shifted, rotated, renumbered):
        assert_same_table(other.observables, plain.observables)
    np.testing.assert_allclose(
        rotated.vortices()[["x", "y"]], plain.vortices()[["x", "y"]] @ turn, atol=1e-7
    )

    reversed_ = short_run(points, cells, H=-5)
    assert_same_table(
        reversed_.observables, plain.observables.eval("magnetization = -magnetization")
    )
    assert_same_table(reversed_.vortices(), plain.vortices().eval("charge = -charge"))


@pytest.mark.weekly
def test_renumbering_changes_nothing_in_3d_with_an_inclusion():
    points, cells = shapes.box(cells=4).arrays()
    random, tables = np.random.default_rng(0), []
    for _ in range(2):
        order = random.permutation(len(points))
        mesh = from_arrays(points[order], random.permutation(np.argsort(order)[cells]))
        problem = tdgl.Problem(mesh, 2, (0, 0, 1), epsilon="where(hypot(x - t, y) < 0.55, -1, 1)")
        tables.append(tdgl.simulate(problem, 0.3, 0.1, solver_tolerance=1e-11).observables)
    assert_same_table(*tables)


def test_imprinted_vortices_are_found_where_they_were_put():
    psi0 = tdgl.initial.vortices([(0.31, 0.4), (0.7, 0.62)], charges=[1, -1])
    result = tdgl.simulate(
        tdgl.Problem(meshes.rectangle(cells=32), 10, psi0=psi0), 0.01, 0.01, snapshots=1
    )
    np.testing.assert_allclose(
        result.snapshots[0].vortices(), [(0.31, 0.4, 1), (0.7, 0.62, -1)], atol=0.003
    )


@pytest.mark.slow
def test_a_vortex_line_runs_through_a_box():
    problem = tdgl.Problem(meshes.box(cells=8), 4, (0, 0, 2), tdgl.initial.vortices([(0.45, 0.52)]))
    result = tdgl.simulate(problem, 0.02, 0.01)
    (line,) = result.vortex_lines()
    np.testing.assert_allclose(line[[0, -1], 2], (0, 1), atol=1e-12)
    assert abs(line[:, :2] - (0.45, 0.52)).max() < 0.03
    loop = [(0.1, 0.1, 0.2), (0.9, 0.1, 0.3), (0.9, 0.9, 0.8), (0.1, 0.9, 0.5)]
    assert result.fluxoid(loop).total == pytest.approx(1, abs=0.01)
    assert len(result.plot(normal="x", at=0.3).axes) == 8


def test_noise_is_seeded_and_has_its_amplitude():
    points = np.random.default_rng(0).uniform(0, 100, (4000, 2))
    first, again, other = (tdgl.initial.noise(0.1, seed).values(points, 2) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).all()
    assert np.std(first) == pytest.approx(0.1, rel=0.05)


def test_a_sweep_shows_hysteresis():
    problem = tdgl.Problem(meshes.disk(1, cell_size=0.12), 4)
    result = tdgl.sweep(problem, [0, 0.1, 2.2, 3], hold=60, step=0.25, steady=1e-4)
    loop = result.loop
    assert loop["applied_field"].tolist() == [0, 0.1, 2.2, 3, 2.2, 0.1, 0]
    assert loop["magnetization"][1] == pytest.approx(0.1 * (2 * i1(1) / i0(1) - 1), rel=0.02)
    rising, top, falling = loop["vortices"][2:5]
    assert rising == 0 and top >= falling > 0
    assert len(result.snapshots) == 7
    assert result.snapshots[3].measurements["energy"] == pytest.approx(loop["energy"][3])
