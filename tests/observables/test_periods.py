import numpy as np
import pytest

from tdgl.observables.periods import average

TIMES = np.sort(np.random.default_rng(0).uniform(0, 60, 20_000))


def test_a_shunted_junction_has_its_mean_voltage():
    """V = (i² − 1) / (i + cos ωt), with ω = √(i² − 1) its mean, after a transient."""
    omega = np.sqrt(1.2**2 - 1)
    found = average(TIMES, omega**2 / (1.2 + np.cos(omega * TIMES)) + 5 * np.exp(-TIMES), 1e-3)
    assert found.is_periodic
    assert (found.mean, found.duration) == pytest.approx((omega, 2 * np.pi / omega), rel=1e-4)


def test_a_period_may_hold_unequal_swings():
    found = average(TIMES, 2 + np.sin(2 * TIMES) + 0.3 * np.sin(TIMES + 1), 1e-3)
    assert (found.mean, found.duration) == pytest.approx((2, 2 * np.pi), rel=1e-4)


@pytest.mark.parametrize(
    "values",
    [np.exp(-TIMES / 10) * np.sin(2 * TIMES), np.sin(TIMES**1.5), np.exp(-TIMES), 0 * TIMES],
)
def test_other_signals_are_not_periodic(values):
    found = average(TIMES, 1 + values, 1e-3)
    assert not found.is_periodic and found.mean == pytest.approx(1, abs=0.01)
