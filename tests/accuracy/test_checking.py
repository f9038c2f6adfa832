"""check() against errors that closed forms give, and the warnings of a coarse mesh."""

import numpy as np
import pytest
from scipy import special

import tdgl
from tdgl.experiments.beyond.unlike_cases import CASES

pytestmark = pytest.mark.filterwarnings("error")
LONDON = 2 * special.i1(3) / 3 / special.i0(3) - 1


def assert_is_fair(row, exact):
    assert 1 / 3 < row["error"] / abs(row["value"] - exact) < 3


def test_the_error_of_long_steps():
    result = tdgl.simulate(tdgl.Problem(tdgl.meshes.rectangle(cells=4), 1, psi0=0.2), 2, 0.1)
    table = result.check()
    assert list(table) == ["value", "error"] and not table.attrs["averaged"]
    assert_is_fair(table.loc["mean_density"], 1 / (1 + 24 * np.exp(-4)))


def test_the_error_of_coarse_cells_and_facets_in_a_sweep():
    cylinder = tdgl.Problem(tdgl.meshes.disk(3, cell_size=0.5), 1)
    table = tdgl.sweep(cylinder, [0.01, 0.02], 20, 0.25, back=False, noise=0).check()
    for stage, field in enumerate([0.01, 0.02]):
        assert_is_fair(table.loc["magnetization"].loc[stage], field * LONDON)


@pytest.mark.weekly
def test_the_error_of_a_curve():
    """The notched strip's period tends to 8.62 here, and to 8.65 or less in pyTDGL."""
    strip = CASES["notch"].problem(cell_size=2)
    with pytest.warns(tdgl.ResolutionWarning):  # The cells are coarse, so that there is an error.
        curve = tdgl.iv_curve(strip, [1.6], order=3, step=0.3, method="bdf2")
    assert_is_fair(curve.check().loc["period"].loc[0], 8.63)


@pytest.mark.weekly
def test_runs_that_part_ways_are_compared_by_their_means():
    """On a perfect disk the mesh alone decides where vortices enter."""
    disk = tdgl.Problem(tdgl.meshes.disk(10), 1, 0.35, surroundings="unscreened")
    result = tdgl.simulate(disk, 150)
    with pytest.warns(tdgl.ResolutionWarning, match="part ways"):
        table = result.check()
    later = result.observables.query("time > 75")
    mean = np.trapezoid(later["energy"], later["time"]) / np.ptp(later["time"])
    assert table.attrs["averaged"]
    assert table.loc["energy", "value"] == pytest.approx(mean, rel=0.01)
    assert table.loc["energy", "error"] < 0.1 * mean


def test_a_coarse_tip_is_warned_of_once_vortices_enter_there():
    """On such a mesh the period is 7.7, where 8.6 is right."""
    strip = CASES["notch"].problem()
    tdgl.simulate(strip, 0.5, 0.1)
    with pytest.warns(tdgl.ResolutionWarning, match=r"the notch at \[0.0, 0.0\]"):
        tdgl.simulate(strip, 30, 0.1)
    tdgl.simulate(strip.replace(mesh=tdgl.meshes.graded(strip.mesh, 1)), 30, 0.1)
