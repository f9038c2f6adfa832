import dataclasses
import shutil

import pandas as pd
import pytest
from helpers import ROOT, execute, python

import tdgl.experiments
from tdgl.experiments.paper import published, table1
from tdgl.physics import terms
from tdgl.schemes import gao_sun
from tdgl.support.text import read_table
from tdgl.verification import latex, results, runner
from tdgl.verification.rows import Row

TABLES = ROOT / "paper_tables"
NAMES = tdgl.experiments.PAPER + tdgl.experiments.BEYOND + tdgl.experiments.ON_REQUEST
SMALL = dataclasses.replace(table1.EXPERIMENT, quick=table1.ROWS[:1], claims=lambda table: ())


def failures(path, cache):
    return [
        c.text for c in results.verify([(SMALL, path)], True, cache, processes=1) if not c.holds
    ]


@pytest.mark.slow
def test_verification_passes_and_a_wrong_sign_fails_it(tmp_path, monkeypatch):
    assert failures(TABLES / "table1.csv", tmp_path / "cache") == []
    monkeypatch.setattr(gao_sun, "times_i", lambda psi: -terms.times_i(psi))
    assert "table1: drift of error_psi from the stored table" in failures(
        TABLES / "table1.csv", tmp_path / "cache"
    )


@pytest.mark.slow
def test_a_changed_digit_fails_verification(tmp_path):
    table = pd.read_csv(shutil.copy(TABLES / "table1.csv", tmp_path))
    table.loc[0, "error_psi"] *= 1.001
    table.to_csv(tmp_path / "table1.csv", index=False)
    assert failures(tmp_path / "table1.csv", tmp_path / "cache") == [
        "table1: drift of error_psi from the stored table"
    ]


@pytest.mark.parametrize("name", NAMES)
def test_the_committed_tables_are_full_and_keep_their_claims(name):
    experiment = tdgl.experiments.load(name)
    assert set(experiment.quick) <= set(experiment.jobs)
    folder = TABLES if name in tdgl.experiments.PAPER else TABLES / "beyond"
    assert results.provenance(folder)[name]["quick"] is False
    if experiment.jobs:
        table = pd.read_csv(folder / f"{name}.csv")
        assert len(table) >= len(experiment.jobs)
        columns = [*experiment.keys, *experiment.measured]
        pd.testing.assert_frame_equal(
            read_table(folder / f"{name}.csv", columns), table[columns], check_dtype=False
        )
        assert [str(claim) for claim in experiment.claims(table) if not claim.holds] == []


def test_all_69_published_errors_are_compared():
    comparison = pd.read_csv(TABLES / "reproduction.csv")
    computed = pd.concat(pd.read_csv(TABLES / f"table{n}.csv") for n in range(1, 5))
    assert len(comparison) == 69
    pd.testing.assert_frame_equal(comparison, published.comparison(computed), atol=2e-4, rtol=0)


def test_rows_are_cached_by_code_and_parameters(tmp_path, monkeypatch):
    computed = []
    monkeypatch.setattr(Row, "compute", lambda row: computed.append(row.M) or [{"M": row.M}])
    runner.run_jobs([Row("square", 2, 2)], tmp_path, 1)
    runner.run_jobs([Row("square", 2, 2), Row("square", 4, 2)], tmp_path, 1)
    monkeypatch.setattr(runner, "code_digest", lambda: "edited")
    runner.run_jobs([Row("square", 2, 2)], tmp_path, 1)
    assert computed == [2, 4, 2]


def test_text_stays_text_in_latex():
    assert latex.escape(r"50% a_b \input") == r"50\% a\_b \textbackslash{}input"


def test_no_table_starts_mpi_when_it_is_loaded():
    """Its rows would then all be computed on one core."""
    code = f"import sys, tdgl.experiments as e; [*map(e.load, {NAMES})]"
    assert execute(python("-c", code + "; print('mpi4py.MPI' in sys.modules)")).stdout == "False\n"
