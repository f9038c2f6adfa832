"""The benchmarks still run. Their times are not judged here."""

import pandas as pd
import pytest
from helpers import ENVIRONMENT

from benchmarks import compare, devices, lattices, measure, scaling, screening, specimens, targets
from benchmarks.cases import CASES


@pytest.fixture(autouse=True)
def outside_mpi(monkeypatch):
    monkeypatch.setattr(measure.os, "environ", ENVIRONMENT)


@pytest.mark.weekly
def test_a_comparison_measures_and_agrees(monkeypatch):
    monkeypatch.delitem(compare.AGREEMENT, "ngsolve")  # Only `make bench` installs it.
    ours, direct = compare.compare("square", CASES["square-r0"].coarse(), repeats=1)
    assert ours["unknowns"] == direct["unknowns"] == 3 * 33**2 + 3 * 32**2 + 2 * 32
    assert direct["disagreement"] < compare.AGREEMENT["direct"]
    assert 0 < ours["share_solves"] < 1


@pytest.mark.weekly
def test_scaling_measures_and_draws(tmp_path):
    table = pd.DataFrame(scaling.row(solver, 1, 4) for solver in ("multigrid", "split"))
    assert table["norm_A"][0] == pytest.approx(table["norm_A"][1], rel=1e-6)
    scaling.draw(table, tmp_path / "scaling.png")
    assert (tmp_path / "scaling.png").exists()


@pytest.mark.weekly
def test_the_bases_agree_on_a_small_lattice():
    plain, covariant = (
        measure.measure("auto", lattices.cooled(1, 2, 8, 20, basis), 20)
        for basis in ("plain", "covariant")
    )
    assert covariant["energy"] == pytest.approx(plain["energy"], rel=1e-3)


def test_a_lucky_rung_does_not_count(tmp_path):
    runs = [
        ("tdgl", "accuracy", 2, 10.02),
        ("tdgl", "reference", 8, 10),
        ("pyTDGL", "a", 0.5, 10.001),
        ("pyTDGL", "a", 3, 10.2),
        ("pyTDGL", "a", 12, 10.09),
        ("pyTDGL", "a", None, None),
        ("pyTDGL", "b", 20, 10.05),
        ("pyTDGL", "defaults", 1, 10.03),
    ]
    table = pd.DataFrame(runs, columns=["code", "ladder", "seconds", "value"]).assign(device="d")
    (row,) = devices.summary(table := devices.with_errors(table))
    assert (row["ratio"], row["ratio_is_a_lower_bound"], row["its_defaults"]) == (12 / 2, False, 1)
    (row,) = devices.summary(table[:4])
    assert (row["ratio"], row["ratio_is_a_lower_bound"]) == (3 / 2, True)
    devices.draw(table, tmp_path / "devices.png")
    assert (tmp_path / "devices.png").exists()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")
def test_our_side_of_the_comparisons_with_pytdgl():
    """pyTDGL's finest mesh gives a period of 12.04."""
    assert specimens.in_tdgl(specimens.QUICKSTART, 0.01)["value"] == pytest.approx(12.04, rel=0.01)
    assert screening.one_size(4)["mean_step"] > 0


@pytest.mark.weekly
def test_our_side_of_the_comparison_with_pytdgl3d():
    """With the weights of finite elements, its meshes of 0.2 and 0.14 ξ extrapolate to −1.2978."""
    from benchmarks import solids

    assert solids.cone_in_tdgl()["moment"] == pytest.approx(-1.2978, rel=0.01)


def test_a_target_needs_its_ratio_and_a_right_answer():
    rows = [
        {"ratio": 5, "least": 4, "error": 0.002},
        {"ratio": 3, "least": 4, "error": 0.002},
        {"ratio": 5, "least": 4, "error": 0.02},
        {"ratio": 1.2, "most": 1.3},
        {"ratio": 1.4, "most": 1.3},
    ]
    assert targets.judged(pd.DataFrame(rows))["is_met"].tolist() == [
        True,
        False,
        False,
        True,
        False,
    ]


@pytest.mark.weekly
def test_a_screened_devices_period_has_the_accuracy_asked_for():
    """The period is that of a run with 2.5 times the nodes, of one order more."""
    found = specimens.in_tdgl(specimens.DEVICES["screened, slipping"], 0.01)
    assert found["value"] == pytest.approx(9.119, rel=0.01)
