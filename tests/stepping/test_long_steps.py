"""Steps beyond the limit of stability, against closed forms and against ordinary steps."""

import numpy as np
import pytest

import tdgl
from tdgl.stepping.rest import StepMap

ETA = 5.79


def wire(current, **more):
    ends = {
        "in": tdgl.Contact("x < 1e-6", current),
        "out": tdgl.Contact("x > 12 - 1e-6", f"-({current})"),
    }
    usual = {"eta": ETA, "surroundings": "unscreened", "probes": [(0, 0.5), (12, 0.5)]}
    return tdgl.Problem(tdgl.meshes.rectangle((12, 1)), 1, contacts=ends, **usual | more)


def uniform(**data):
    return tdgl.Problem(tdgl.meshes.rectangle((2, 1)), 1, surroundings="unscreened", **data)


@pytest.mark.parametrize(
    "problem",
    [
        lambda: wire(0.2),
        lambda: tdgl.Problem(tdgl.meshes.rectangle((2, 1)), 2, 0.5),
        pytest.param(lambda: wire(0.2, surroundings="film", thickness=1), marks=pytest.mark.weekly),
        pytest.param(
            lambda: wire(0.1, physics=[tdgl.physics.Heating(cooling=1)]), marks=pytest.mark.slow
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::tdgl.ModelWarning")
def test_rest_is_cheap_and_is_where_ordinary_steps_end(problem, monkeypatch):
    evaluations, call = [], StepMap.__call__
    monkeypatch.setattr(StepMap, "__call__", lambda *a: evaluations.append(1) or call(*a))
    result = tdgl.simulate(problem(), 10_000)
    assert result.steps < 200 and 0 < len(evaluations) < 200
    ordinary = tdgl.simulate(result.problem, 100, 1, accuracy=0.01).measurements
    for name in ordinary.keys() & {"energy", "mean_density", "voltage"}:
        assert result.measurements[name] == pytest.approx(ordinary[name], rel=1e-3)


def test_steps_grow_without_bound():
    assert tdgl.simulate(uniform(psi0=0.5), 1e9).steps < 200


def test_a_slow_ramp_is_followed():
    """The density lags ε by η (dε/dt) / 2ε.

    That lag is of first order in the step, over which ψ's slope changes by 5%.
    """
    result = tdgl.simulate(uniform(epsilon="1 - t / 20000"), 10_000)
    table = result.observables.query("time > 100")
    epsilon = 1 - table["time"] / 20_000
    np.testing.assert_allclose(20_000 * (table["mean_density"] - epsilon), 0.5 / epsilon, 0.05)
    assert result.steps < 200


@pytest.mark.parametrize(("height", "length"), [(0.5, 0.02), (1e-5, 20)])
def test_no_pulse_is_too_short_or_too_low(height, length):
    result = tdgl.simulate(uniform(epsilon=f"1 - {height} * (7000 < t < 7000 + {length})"), 10_000)
    depth = 1 - result.observables["mean_density"].min()
    assert depth == pytest.approx(height * (1 - np.exp(-2 * length)), rel=0.05)
    assert result.steps < 400


def test_a_pulse_among_very_many_events_is_seen():
    table = tdgl.simulate(uniform(epsilon="1 - 0.5 * (floor(20 * t) == 6007)"), 400).observables
    assert 1 - table["mean_density"].min() == pytest.approx(0.5 * (1 - np.exp(-0.1)), rel=0.05)


def test_a_slow_instability_grows_on_time():
    """The density is logistic, and reaches ε/2 at log(ε/ψ₀² − 1) / 2ε."""
    table = tdgl.simulate(uniform(epsilon=0.02, psi0=1e-9), 10_000).observables
    half = np.interp(0.01, table["mean_density"].cummax(), table["time"])
    assert half == pytest.approx(np.log(0.02 / 1e-18) / 0.04, rel=0.01)


@pytest.mark.slow
def test_a_hidden_instability_is_not_damped():
    """Just above its field of entry a disk seems to rest, until the mesh's asymmetry has grown."""
    disk = tdgl.Problem(tdgl.meshes.disk(3), 1, "min(0.86, t / 2000)", surroundings="unscreened")
    long, ordinary = (tdgl.simulate(disk, 3000, step, accuracy=0.01) for step in (None, 4))
    entries = [each.observables.query("vortices > 0")["time"].min() for each in (long, ordinary)]
    assert entries[0] == pytest.approx(entries[1], rel=0.01)
    assert long.steps < ordinary.steps / 4


def test_a_largest_step_and_rows_are_kept():
    table = tdgl.simulate(uniform(psi0=0.5), 2000, 50, accuracy=0.01).observables
    assert 25 < table["time"].diff().max() <= 50 * (1 + 1e-6)
    result = tdgl.simulate(uniform(psi0=0.5), 2000, every=100)
    assert result.observables["time"].tolist() == list(range(0, 2001, 100)) and result.steps < 200


def test_a_resumed_run_and_its_check_take_long_steps_too(tmp_path):
    problem = uniform(epsilon="1 - t / 20000")
    tdgl.simulate(problem, 5000, out=tmp_path)
    result = tdgl.simulate(problem, 10_000, out=tmp_path, resume=True)
    assert result.steps < 200
    assert result.measurements["mean_density"] == pytest.approx(0.5 + 1 / 20_000, abs=1e-6)
    assert "stability → cautious" in result.check().attrs["refinement"]
