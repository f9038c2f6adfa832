"""Steps respect the data and the physics."""

import re

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import tdgl
from tdgl import meshes
from tdgl.experiments.references import squares
from tdgl.experiments.references.radial import Radial

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("error::tdgl.StepWarning")
ADAPTIVE = {"method": "bdf2", "tolerance": 1e-4}
# Linear elements err by about (κ × cell size)² / 12 of a change of the density.
CELL, CYLINDER = 0.125, Radial(1, 2, points=14)
ERROR = (2 * CELL) ** 2 / 12


@pytest.fixture(scope="module")
def disk():
    return meshes.disk(1, cell_size=CELL)


@pytest.fixture(scope="module")
def square():
    return meshes.rectangle(cells=4)


def box_pulse(t):
    return 3 if abs(t - 21) < 1 else 0


@pytest.mark.parametrize(
    ("field", "exact"),
    [
        ("where(abs(t-21)<1, 3, 0)", box_pulse),
        ("3*exp(-((t-21)/0.5)^2)", lambda t: 3 * np.exp(-(((t - 21) / 0.5) ** 2))),
        (lambda x, t: box_pulse(t), box_pulse),
    ],
)
def test_a_pulse_of_the_field_is_seen(disk, field, exact):
    table = tdgl.simulate(tdgl.Problem(disk, 2, field), 50, **ADAPTIVE).observables
    lowest = CYLINDER.in_time(exact, np.linspace(19, 22.2, 161))["mean_density"].min()
    assert table["mean_density"].min() == pytest.approx(lowest, abs=ERROR)


def after_quench(duration):
    """ρ′ = 2ρ (ε − ρ) from ρ = 1, with ε = −1."""
    return 1 / (2 * np.exp(2 * duration) - 1)


@pytest.mark.parametrize(
    ("epsilon", "duration", "options"),
    [
        ("where(abs(t - 299.1) < 0.002, -1, 1)", 0.004, {}),
        (lambda x, t: -1 if 290 < t < 290.25 else 1, 0.25, {"method": "euler", "tolerance": 1e-6}),
        ("where(abs(t - 298.1) < 0.04 + 1e-9 * x, -1, 1)", 0.08, {}),
        ("where(abs(t - 299.001) < 5e-4, -1, 1)", 0.001, {"stops": [299.001], "tolerance": 1e-6}),
    ],
)
def test_the_shortest_pulses_are_seen_after_a_long_calm(square, epsilon, duration, options):
    result = tdgl.simulate(tdgl.Problem(square, 2, epsilon=epsilon), 300, **ADAPTIVE | options)
    drop = 1 - result.observables["mean_density"].min()
    assert drop == pytest.approx(1 - after_quench(duration), rel=0.04)


PULSES = {
    "(abs(s) < 1)": lambda s: abs(s) < 1,
    "exp(-s^2)": lambda s: np.exp(-(s**2)),
    "max(0, 1 - s^2)": lambda s: max(0, 1 - s**2),
}


@pytest.mark.weekly
@settings(max_examples=5, phases=[Phase.generate])
@given(
    st.sampled_from(["applied_field", "epsilon"]),
    st.sampled_from(list(PULSES)),
    st.integers(100, 250),
    st.integers(5, 100),
)
def test_adaptive_steps_agree_with_the_radial_equations(disk, name, shape, centre, width):
    centre, width = centre / 100, width / 100
    pulse = shape.replace("abs", "ABS").replace("s", f"((t - {centre}) / {width})")
    problem = tdgl.Problem(disk, 2, **{name: f"{name == 'epsilon':d} - 2 * {pulse}"})
    found = tdgl.simulate(problem, 3, every=0.5, method="bdf2", tolerance=1e-6).observables

    def lowered(by):
        return lambda t: -2 * by * PULSES[shape]((t - centre) / width)

    field, shift = lowered(name == "applied_field"), lowered(name == "epsilon")
    exact = CYLINDER.in_time(field, np.arange(301) / 100, lambda t: 1 + shift(t))["mean_density"]
    assert exact[::50].min() < 0.999
    np.testing.assert_allclose(found["mean_density"], exact[::50], atol=ERROR)


def half_way(table):
    later = table[table["time"] > 25]
    return later["time"][later["mean_density"] > 0.5].iloc[0]


@pytest.mark.parametrize(
    ("epsilon", "expected"),
    # 1/ρ follows the linear equation u′ = 2 − 2εu, which gives these times.
    [("where(t < 20, -1, 1)", 40.35), ("min(1, -1 + t/30)", 60.34)],
)
def test_a_sample_recovers_from_the_normal_state_at_the_right_time(square, epsilon, expected):
    table = tdgl.simulate(tdgl.Problem(square, 2, epsilon=epsilon), 100, **ADAPTIVE).observables
    assert half_way(table) == pytest.approx(expected, abs=0.5)
    assert table["mean_density"].iloc[-1] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("epsilon", [1, 1.000001])
def test_an_island_recovers_beside_one_that_stayed_superconducting(epsilon):
    points, cells = meshes.shapes.rectangle(cells=4).arrays()
    both = np.vstack([points, points + (5, 0)]), np.vstack([cells, cells + len(points)])
    mesh = meshes.build(meshes.shapes.Shape(2, 64, lambda: both))
    problem = tdgl.Problem(mesh, 2, epsilon=f"where(t < 20 and x > 3, -1, {epsilon})")
    table = tdgl.simulate(problem, 60, **ADAPTIVE).observables
    assert half_way(table.eval("mean_density = 2 * mean_density - 1")) == pytest.approx(40.35, 0.02)


@pytest.mark.parametrize("steps", [ADAPTIVE, {"step": 0.25}])
def test_steady_waits_for_the_data(disk, steps):
    result = tdgl.simulate(tdgl.Problem(disk, 2, "0.5*(t>1)"), 30, steady=True, **steps)
    assert result.steady and 1 < result.time < 30
    exact = CYLINDER.at_rest(0.5)["magnetization"]
    assert result.measurements["magnetization"] == pytest.approx(exact, rel=ERROR)


def test_a_steady_result_goes_on_to_a_later_change(square):
    first = tdgl.simulate(
        tdgl.Problem(square, 2, epsilon="1 - 0.5 * (t > 9)"), 5, 0.25, steady=True
    )
    assert first.time < 1
    assert tdgl.simulate(first, 50).measurements["mean_density"] == pytest.approx(0.5, abs=1e-3)


def test_a_tiny_psi_that_grows_is_not_steady(square):
    result = tdgl.simulate(tdgl.Problem(square, 2, 0.5, 1e-20), 100, 0.1, steady=True)
    assert result.steady and result.measurements["mean_density"] > 0.9


@pytest.mark.parametrize(("method", "step"), [("bdf2", 1), ("bdf2", 2), ("euler", 5)])
def test_a_long_fixed_step_is_named_with_a_safe_one(method, step):
    mesh = meshes.rectangle((2, 2), kappa=4)
    problem = tdgl.Problem(mesh, 4, 1.5, tdgl.initial.noise(0.05))
    with pytest.warns(tdgl.StepWarning, match=f"the step {step} .*use a step of") as caught:
        tdgl.simulate(problem, 2 * step, step, method=method)
    safe = float(str(caught[0].message).split("use a step of ")[1].split(",")[0])
    last = tdgl.simulate(problem, 60, safe, method=method, every=60).measurements
    exact = squares.mean_density(2, 4, 1.5, degree=10)
    assert (last["mean_density"], last["vortices"]) == pytest.approx((exact, 0), abs=0.02)


def test_an_unphysical_psi_is_never_silent(square):
    """One Euler step takes ψ to ψ / (1 + τ (ψ² − 1))."""
    problem = tdgl.Problem(square, 2, psi0=0.2, epsilon=1)
    with pytest.warns(tdgl.StepWarning, match=r"\|ψ\| is 1.47 at t = 0.9"):
        tdgl.simulate(problem, 0.9, 0.9)


def test_a_pulse_between_fixed_steps_is_named_and_a_stop_cures_that(square):
    problem = tdgl.Problem(square, 2, "where(abs(t - 0.6) < 0.05, 1, 0)")
    with pytest.warns(tdgl.StepWarning, match="the step 0.25 passes over a pulse of 1 "):
        tdgl.simulate(problem, 1, 0.25)
    table = tdgl.simulate(problem, 1, 0.25, stops=0.6, every=1).observables
    assert table["time"].tolist() == [0, 0.6, 1] and table["magnetization"][1] < -0.01


def test_a_slow_psi_does_not_make_a_long_step_safe():
    """With η = 20 the reaction allows steps of 13, but the lagged current does not.

    All stable steps end in the same state of rest.
    """
    problem = tdgl.Problem(meshes.rectangle(cells=6), 2, 1.5, eta=20)
    with pytest.warns(tdgl.StepWarning, match="stable below") as caught:
        long = tdgl.simulate(problem, 160, 0.8, method="bdf2")
    named = float(re.search(r"stable below (\d\.\d+)", str(caught[0].message))[1])
    short, euler = (tdgl.simulate(problem, 160, 0.95 * named, method=m) for m in ("bdf2", "euler"))
    assert short.measurements["energy"] == pytest.approx(euler.measurements["energy"], rel=1e-6)
    assert long.measurements["energy"] > 1.01 * euler.measurements["energy"]


def test_a_psi_that_underflows_is_not_lost_in_silence(square):
    problem = tdgl.Problem(square, 2, psi0=1e-135, epsilon="where(t < 10, -3, 1)")
    with pytest.warns(tdgl.ResolutionWarning, match="may never grow back"):
        tdgl.simulate(problem, 10, 0.1)
