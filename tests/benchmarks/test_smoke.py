"""The benchmarks still run. Their times are not judged here."""

import pandas as pd
import pytest
from helpers import ENVIRONMENT

from benchmarks import compare, lattices, measure, scaling
from benchmarks.cases import CASES


@pytest.fixture(autouse=True)
def outside_mpi(monkeypatch):
    monkeypatch.setattr(measure.os, "environ", ENVIRONMENT)


def test_a_comparison_measures_and_agrees(monkeypatch):
    monkeypatch.delitem(compare.AGREEMENT, "ngsolve")  # Only `make bench` installs it.
    ours, direct = compare.compare("square", CASES["square-r0"].coarse(), repeats=1)
    assert ours["unknowns"] == direct["unknowns"] == 3 * 33**2 + 3 * 32**2 + 2 * 32
    assert direct["disagreement"] < compare.AGREEMENT["direct"]
    assert 0 < ours["share_solves"] < 1


@pytest.mark.slow
def test_scaling_measures_and_draws(tmp_path):
    table = pd.DataFrame(scaling.row(solver, 1, 4) for solver in ("multigrid", "split"))
    assert table["norm_A"][0] == pytest.approx(table["norm_A"][1], rel=1e-6)
    scaling.draw(table, tmp_path / "scaling.png")
    assert (tmp_path / "scaling.png").exists()


@pytest.mark.slow
def test_the_bases_agree_on_a_small_lattice():
    plain, covariant = (
        measure.measure("auto", lattices.cooled(1, 2, 8, 20, basis), 20)
        for basis in ("plain", "covariant")
    )
    assert covariant["energy"] == pytest.approx(plain["energy"], rel=1e-3)
