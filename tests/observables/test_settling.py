"""Verdicts on the voltage of a resistively shunted junction, dφ/dt = V = i − sin φ."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import tdgl
from tdgl.inputs.evaluation import Sites
from tdgl.observables import settling
from tdgl.stepping.drives import drive_of


def verdicts(current, slowness, end):
    """What would be said at each of many times."""
    times = np.arange(0.1, end, 0.1)
    phase = solve_ivp(
        lambda t, p: current - np.sin(p), (0, end), [0], t_eval=times, rtol=1e-11, atol=1e-13
    )
    voltages = (current - np.sin(phase.y[0])) / slowness
    for count in np.geomspace(10, len(times), 60).astype(int):
        trace = settling.Trace(slowness * times[:count], voltages[:count], 1, 1e-15)
        yield (
            settling.at_rest(trace, 0.003)
            or settling.periodic(trace, 0.003)
            or settling.unsettled(trace)
        )


@pytest.mark.parametrize("slowness", [1, 1e4])
@pytest.mark.parametrize("current", [0.1, 0.9, 0.999, 1.0001, 1.01, 2])
def test_every_error_bar_covers_the_truth(current, slowness):
    truth = np.sqrt(max(current**2 - 1, 0)) / slowness
    points = list(verdicts(current, slowness, 60 / abs(current**2 - 1) ** 0.5))
    for point in points:
        assert abs(point.voltage - truth) <= point.uncertainty + 2e-3 * truth
    assert points[-1].settled and points[-1].uncertainty < 0.003 * current / slowness


@pytest.mark.parametrize(
    ("drive", "period", "start"),
    [
        ("0.1 * sin(2 * t)", np.pi, 0),
        ("sin(t) + 2 * sin(3 * t)", 2 * np.pi, 0),
        ("(t % 7 < 2)", 7, 0),
        ("(t > 50) * sin(t)", 2 * np.pi, 50),
        ("min(t / 30, 1)", None, 30),
        ("sin(t) + sin(sqrt(2) * t)", None, np.inf),
    ],
)
def test_a_drives_period_is_found(drive, period, start):
    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=1), 1, drive)
    found = drive_of(problem.drives, Sites(problem.mesh), 0, 800)
    assert found.period == (period and pytest.approx(period, rel=1e-9))
    assert found.start == pytest.approx(start, abs=0.2)
