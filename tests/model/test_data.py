"""Data mean what the user wrote."""

import functools
import math

import numpy as np
import pytest
import scipy.interpolate
import scipy.special
import ufl
from helpers import assert_same_table
from hypothesis import given, settings
from hypothesis import strategies as st

import tdgl
from tdgl import meshes

slow = pytest.mark.slow
TIMES = np.linspace(0, 2, 201)
SPLINE = scipy.interpolate.CubicSpline(TIMES, np.sin(TIMES))


@pytest.fixture(scope="module")
def square():
    return meshes.rectangle(cells=6)


def edge_field(mesh, field, end=1.5):
    result = tdgl.simulate(tdgl.Problem(mesh, 2, field), end, end / 6)
    return result.values("induction", [(0, 0.5)])[0]


def guarded(x, t):
    try:
        return math.sin(t)
    except Exception:
        return 0


@pytest.mark.parametrize(
    "function",
    [
        lambda x, t: math.sin(t),
        lambda x, t: np.sin(t),
        lambda x, t: np.sin(float(t)),
        lambda x, t: math.exp(t) * math.sin(t) / math.exp(1.5),
        lambda x, t: np.interp(t, TIMES, np.sin(TIMES)),
        lambda x, t: SPLINE(t),
        lambda x, t: 0 if t < 1 else math.sin(t),
        lambda x, t: math.sin(1.5) if t else 0,
        lambda x, t: math.sin(1.5) if t == 1.5 else 0,
        lambda x, t: math.sin(1.5) * (t > 1),
        lambda x, t: math.sin(t) * ufl.exp(-x[0]),
        lambda x, t: math.sin(t) * np.exp(-x[0]),
        lambda t: math.sin(t),
        guarded,
    ],
)
def test_no_function_is_frozen_at_its_first_time(square, function):
    assert edge_field(square, function) == pytest.approx(math.sin(1.5), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1/(1+exp(-(t-8)/0.01))", 0),
        ("1/(1+exp(-(t-1)/0.0001))", 1),
        ("(1 + x) / (1 + exp(-(t - 1 + x) / 0.0001))", 1),
        ("2 * exp(1000 * t) / (1 + exp(1000 * t))", 2),
        ("1 / cosh(1000 * t)^2 + sech(t)", 1 / math.cosh(1.5)),
        ("erf(t)", math.erf(1.5)),
        ("floor(t)", 1),
        ("3 * t % 2", 0.5),
        ("(x + t) % 2", 1.5),
        ("(1 < t < 2) + (t < 1 or t > 3) + (t > 1 & x < 0.5)", 2),
    ],
)
def test_formulas_that_physicists_type(square, text, expected):
    assert edge_field(square, text) == pytest.approx(expected, abs=1e-9)


GRID = np.linspace(0, 1, 11)
MAP = 1 - np.add.outer(GRID, 2 * GRID) / 4
REGULAR = scipy.interpolate.RegularGridInterpolator((GRID, GRID), MAP)
BIVARIATE = scipy.interpolate.RectBivariateSpline(GRID, GRID, MAP)


@pytest.mark.parametrize(
    ("function", "text"),
    [
        (lambda x, t: REGULAR((x[0], x[1])), "1 - (x + 2 * y) / 4"),
        (lambda x, t: REGULAR(x), "1 - (x + 2 * y) / 4"),
        (lambda x, t: BIVARIATE(x[0], x[1]), "1 - (x + 2 * y) / 4"),
        (lambda x, t: 1 - np.linalg.norm(x) ** 2 * t, "1 - (x^2 + y^2) * t"),
        (lambda x, t: -1 if x[0] < 0.5 and t > 0.15 else 1, "where(x < 0.5 and t > 0.15, -1, 1)"),
        (lambda x, t: np.where(x[0] < 0.5, -1, 1), "where(x < 0.5, -1, 1)"),
    ],
)
def test_a_function_of_position_is_sampled(square, function, text):
    tables = (
        tdgl.simulate(tdgl.Problem(square, 2, epsilon=epsilon), 0.3, 0.1).observables
        for epsilon in (function, text)
    )
    assert_same_table(*tables, 1e-7)


@pytest.mark.weekly
@settings(max_examples=8)
@given(
    st.sampled_from(["applied_field", "epsilon"]),
    st.sampled_from([-0.5, 0.25, 1.0]),
    st.sampled_from([0, 0.5]),
    st.sampled_from([0, 0.75]),
)
def test_every_way_to_give_data_gives_the_same_run(square, name, level, slope, rate):
    base = tdgl.Problem(square, 2, 0.3, 0.7)
    x = ufl.SpatialCoordinate(square)
    ways = [
        f"{level} + {slope} * x * y + {rate} * sin(t)",
        level + slope * x[0] * x[1] + rate * ufl.sin(base.time),
        lambda x, t: level + slope * x[0] * x[1] + rate * ufl.sin(t),
        lambda x, t: level + slope * x[0] * x[1] + rate * math.sin(t),
        lambda x, t: level + slope * np.prod(np.array(x, float), axis=0) + rate * np.sin(t),
        *([] if slope or rate else [level]),
    ]
    first, *others = (tdgl.simulate(base.replace(**{name: way}), 0.6, 0.2) for way in ways)
    for other in others:
        assert_same_table(other.observables, first.observables, 1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"epsilon": lambda x, t: None}, "is a return missing"),
        ({"epsilon": lambda x, t: 1j * math.cos(t)}, "a real number is needed"),
        ({"epsilon": lambda x, t: 1 / float(t)}, "t = 0 .ZeroDivisionError"),
        ({"epsilon": lambda x, t: np.sqrt(0.55 - t)}, "not finite at t = 0.6"),
        ({"applied_field": SPLINE}, "write lambda x, t: f"),
        ({"A0": lambda x, t: np.exp(x[0])}, "2 are needed"),
    ],
)
def test_a_faulty_function_is_named_before_the_run(square, changes, message):
    with pytest.raises(tdgl.InputError, match=message):
        tdgl.simulate(tdgl.Problem(square, 2, **changes), 1, 1e-7)


def test_none_is_the_default(square):
    result = tdgl.simulate(tdgl.Problem(square, 2, None, None, epsilon=None), 1, 0.5)
    assert result.measurements["mean_density"] == pytest.approx(1)


def test_a_complex_function_starts_psi(square):
    problem = tdgl.Problem(square, 2, psi0=lambda x, t: np.exp(2j * x[0]))
    start = tdgl.simulate(problem, 0.1, 0.1, snapshots=1).snapshots[0]
    assert start.values("psi", [(0.5, 0.5)])[0] == pytest.approx(np.exp(1j))


@pytest.mark.parametrize("height", ["1", "1 - r2"])
def test_a_field_may_jump_in_space(height):
    """In a normal sample the induction tends to the applied field, and no current is left."""
    text = f"where(r2 < .0625, {height}, 0)".replace("r2", "((x - 0.5)^2 + (y - 0.5)^2)")
    result = tdgl.simulate(tdgl.Problem(meshes.rectangle(cells=48), 2, text, 0), 2, 0.1)
    points = [(0.5, 0.5), (0.9, 0.5)]
    np.testing.assert_allclose(result.values("induction", points), (1, 0), atol=1e-6)
    assert abs(result.values("current", [(0.74, 0.5)])).max() < 1e-6


def test_a_superconductor_screens_a_field_that_jumps():
    """Inside a coil of radius a in a wide sample, B = H a K₁(a) I₀(r)."""
    problem = tdgl.Problem(meshes.disk(4, cell_size=0.08), 2, "0.01 * (hypot(x, y) < 0.5)")
    B = tdgl.simulate(problem, 12, 0.5).values("induction", [(0, 0)])[0]
    assert pytest.approx(0.01 * 0.5 * scipy.special.k1(0.5), rel=0.005) == B


def test_a_vector_may_have_constant_parts(square):
    start = tdgl.simulate(tdgl.Problem(square, 2, A0=[0, "x"]), 0.1, 0.1, snapshots=1).snapshots[0]
    assert start.values("induction", [(0, 0), (0.4, 0.7)]) == pytest.approx(1)


@pytest.mark.weekly
@pytest.mark.parametrize("field", [[0, 0, "x"], lambda x, t: [0, 0, float(x[0])]])
def test_a_field_in_3d_may_have_constant_parts(field):
    problem = tdgl.Problem(meshes.box(cells=3), 1, field, 0, A0=[0, "x", 0])
    result = tdgl.simulate(problem, 3, 0.25, snapshots=3, order=1)
    point = [(0.3, 0.4, 0.5)]
    np.testing.assert_allclose(result.snapshots[0].values("induction", point), [[0, 0, 1]], 0, 1e-9)
    np.testing.assert_allclose(result.values("induction", point), [[0, 0, 0.3]], atol=1e-6)


@pytest.mark.parametrize("copied", [False, True])
def test_a_run_starts_in_the_state_of_another(copied):
    problem = tdgl.Problem(meshes.disk(1, kappa=2), 2, 0.5)
    settled = tdgl.simulate(problem, 20, 0.5)
    psi, A = (u.copy(deepcopy=True) if copied else u for u in (settled.state.psi, settled.state.A))
    first = tdgl.simulate(problem.replace(psi0=psi, A0=A), 0.1, 0.1).observables.iloc[0]
    assert first.drop("time").to_dict() == pytest.approx(settled.measurements, abs=1e-7)
    assert (first["magnetization"], first["energy"]) == pytest.approx((-0.0523, 0.0830), abs=1e-4)
    if not copied:
        other = problem.replace(psi0=psi, A0=A, applied_field=0)
        first = tdgl.simulate(other, 0.1, 0.1).observables.iloc[0]
        assert first["magnetization"] == pytest.approx(0.5 - 0.0523, abs=1e-4)


def test_a_run_with_a_function_is_resumed(tmp_path, square):
    problem = tdgl.Problem(square, 2, lambda x, t: math.sin(t), epsilon="1 - (x + t) % 0.5")
    whole = tdgl.simulate(problem, 1, 0.1, method="bdf2", out=tmp_path / "whole")
    tdgl.simulate(problem, 0.5, 0.1, method="bdf2", out=tmp_path)
    resumed = tdgl.simulate(problem, 1, 0.1, method="bdf2", out=tmp_path, resume=True)
    assert_same_table(resumed.observables, whole.observables)


@pytest.mark.parametrize("shape", ["disk", pytest.param("ball", marks=slow)])
def test_points_of_a_curved_boundary_have_values(shape):
    mesh = getattr(meshes, shape)(1, cell_size=0.3)
    points = np.random.default_rng(0).normal(size=(100, mesh.geometric_dimension))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    result = tdgl.simulate(tdgl.Problem(mesh, 1), 0.1, 0.1)
    np.testing.assert_allclose(result.values("density", points), 1)
    assert np.isnan(result.values("density", 1.06 * points)).all()


def test_a_straight_boundary_has_no_such_margin(square):
    result = tdgl.simulate(tdgl.Problem(square, 1), 0.1, 0.1)
    assert np.isnan(result.values("density", [(1.0001, 0.5), (0.05, -0.0001)])).all()


@pytest.mark.parametrize(
    ("function", "is_uniform", "depends_on_time"),
    [
        (lambda x, t: math.sin(t), True, True),
        (functools.partial(lambda a, x, t: math.sin(a * t), 2), True, True),
        (lambda x, t: math.hypot(*x), False, False),
        (lambda *both: math.hypot(*both[0]), False, False),
        (lambda x, t: np.hypot(*x), False, False),
        (lambda x, t: x[0] if t > 50 else 1, False, True),
        (lambda x, t: t if x[0] > 0.9 else 1, False, True),
    ],
)
def test_what_a_function_needs_is_found_by_calling_it(function, is_uniform, depends_on_time):
    field = tdgl.Problem(tdgl.meshes.rectangle(cells=2), 1, function).applied_field
    assert (field.is_uniform, field.depends_on_time) == (is_uniform, depends_on_time)


def test_a_need_that_no_trial_showed_is_refused():
    def brief(x, t):
        return x[0] if 50.01 < t < 50.02 else 0

    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=2), 1, brief)
    with pytest.raises(tdgl.InputError, match="so seldom"):
        problem.time.assign(50.015)
