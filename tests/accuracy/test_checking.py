"""check() against errors that closed forms give, and the warnings of a coarse mesh."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import constants, special

import tdgl
from tdgl.experiments.beyond.unlike_cases import CASES
from tdgl.experiments.physics import noise
from tdgl.experiments.references import squares
from tdgl.experiments.references.radial import Radial
from tdgl.runs import checking
from tdgl.support import limits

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
    junction = CASES["junction"]
    curve = tdgl.iv_curve(junction.problem(cell_size=1), [0.35], order=2, step=0.3, method="bdf2")
    assert_is_fair(curve.check().loc["period"].loc[0], junction.outside()["period"][0])


@pytest.mark.weekly
def test_runs_that_part_ways_are_compared_by_their_means():
    """On a perfect disk the mesh alone decides where vortices enter."""
    disk = tdgl.Problem(tdgl.meshes.disk(10), 1, 0.35, surroundings="unscreened")
    result = tdgl.simulate(disk, 150)
    with pytest.warns(tdgl.ResolutionWarning, match="part ways"):
        table = result.check()
    assert table.attrs["averaged"]
    # The energy only falls, so its mean lies between its values at the two ends of that half.
    first, last = result.observables.query("time > 75")["energy"].iloc[[0, -1]]
    assert last < table.loc["energy", "value"] < first


@pytest.mark.weekly
def test_a_noisy_run_is_compared_by_its_means():
    """With T = v, a grain's density has a normal distribution that is cut off at 0."""
    grain = tdgl.Problem(tdgl.meshes.rectangle((0.1, 0.1), 1), 1, physics=tdgl.physics.Noise(0.01))
    table = tdgl.simulate(grain, 400, 0.02).check()
    exact, error = noise.grain_moment(1, lambda rho: rho, 200)
    value, estimate = table.loc["mean_density"]
    assert table.attrs["averaged"] and value == pytest.approx(exact, rel=3 * error + 2 * 0.02)
    assert 1 / 3 < estimate / (exact * error) < 3


@pytest.mark.weekly
def test_a_solid_at_rest_is_checked_on_a_finer_mesh():
    """In a field along an edge, a cube is a slice of the square's cylinder."""
    cube = tdgl.Problem(tdgl.meshes.box((1, 1, 1), cells=4), 2, (0, 0, 1.5))
    table = tdgl.equilibrium(cube).check()
    ritz, one = squares.square(1, 2, True, 12)
    assert_is_fair(table.loc["energy"], ritz.energies(ritz.stationary(one, 1.5), 1.5).sum())
    before, after = re.search(r"cells (\d+) → ([\d,]+)", table.attrs["refinement"]).groups()
    assert int(after.replace(",", "")) >= 1.5 * int(before)


@pytest.fixture(scope="module")
def relaxing():
    material = tdgl.units.Material("100 nm", "100 nm", "1e7 S/m")
    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=4), material=material, psi0=0.2)
    return tdgl.simulate(problem, 2, 0.1)


def test_the_refinement_is_stated(relaxing, capsys):
    refinement = relaxing.check().attrs["refinement"]
    assert "order 0 → 2" in refinement and "method euler → bdf2" in refinement
    assert f"check: {refinement}" in capsys.readouterr().err


def test_with_a_material_the_table_has_si_too(relaxing):
    row = relaxing.check().loc["energy"]
    joule = (constants.h / (4 * np.pi * constants.e * 1e-14)) ** 2 * 1e-21 / (2 * constants.mu_0)
    assert row["unit"] == "J"
    assert [row["value_si"] / row["value"], row["error_si"] / row["error"]] == pytest.approx(
        [joule, joule], rel=1e-6, abs=0
    )


def test_a_finer_run_that_would_not_fit_is_refused_before_the_work(relaxing, monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 1e4)
    monkeypatch.setattr(checking, "run_in_memory", lambda *_: pytest.fail("it ran"))
    with pytest.raises(tdgl.InputError, match="check cannot make its finer run: .*memory"):
        relaxing.check()


def test_the_rows_that_a_run_records_do_not_change_its_check(relaxing):
    sparse = tdgl.simulate(relaxing.problem, 2, 0.1, every=1)
    pd.testing.assert_frame_equal(sparse.check(), relaxing.check())


@pytest.mark.weekly
def test_a_coarse_tip_is_warned_of_once_vortices_enter_there():
    """On such a mesh the period is 7.7, where pyTDGL's finest run has 8.65."""
    strip = CASES["notch"].problem()
    tdgl.simulate(strip, 0.5, 0.1)
    with pytest.warns(tdgl.ResolutionWarning, match=r"the notch at \[0.0, 0.0\]"):
        tdgl.simulate(strip, 30, 0.1)
    tdgl.simulate(strip.replace(mesh=tdgl.meshes.graded(strip.mesh, 1)), 30, 0.1)


@pytest.mark.weekly
def test_a_magnetization_that_almost_cancels_gets_a_fair_error():
    """The vortex ends on the rod's axis."""
    rod = CASES["rod"]
    table = tdgl.simulate(rod.problem(), 30).check()
    assert_is_fair(
        table.loc["magnetization_z"], Radial(1.2, 2, winding=1).at_rest(1.2)["magnetization"]
    )


@pytest.mark.weekly
def test_steps_that_stability_limits_are_shortened_too():
    """In a slow ramp the error of a step stays below its tolerance, however long it is."""
    ring = CASES["ring"]
    table = tdgl.simulate(ring.problem(), ring.end).check()
    assert_is_fair(table.loc["mean_density"], ring.outside()["mean_density"].iloc[-1])
