"""A grid of parameters gives one table, and loses nothing to a failure or a kill."""

import os
import pickle
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
from helpers import ENVIRONMENT, ends, execute, python, tdgl_command, write_case

import tdgl
from tdgl.experiments.references import strips
from tdgl.planning.plans import plan
from tdgl.runs.parcels import packed

slow, weekly = pytest.mark.slow, pytest.mark.weekly


def test_the_table_has_each_point_in_order_with_all_kinds_of_result():
    table = tdgl.study(
        lambda a, b: {"z": a + 1j * b, "name": "=$x"}, {"a": [2, 1], "b": np.arange(2)}, jobs=1
    )
    assert table.values.tolist() == [[a, b, a + 1j * b, "=$x"] for a in (2, 1) for b in (0, 1)]
    assert tdgl.plot_study(table) and tdgl.plot_study(table.query("a == 1"), "z")
    rows = tdgl.study(lambda n: pd.DataFrame({"k": range(n), "n": 7}), {"n": [1, 2]}, jobs=1)
    assert rows.to_dict("list") == {"n": [1, 2, 2], "k": [0, 0, 1], "n_result": [7] * 3}


def test_a_failed_point_keeps_the_others_and_is_tried_again(tmp_path):
    calls, blocked = [], tmp_path / "blocked"

    def root(x):
        calls.append(x)
        if x == 4 and blocked.exists():
            raise tdgl.SolverError("no root")
        return complex(x) ** 0.5

    blocked.touch()
    with pytest.warns(tdgl.ResolutionWarning, match="1 of 3 points failed. At x = 4: no root"):
        table = tdgl.study(root, {"x": [1, 4, 9]}, out=tmp_path / "out", jobs=1)
    assert table["failure"].dropna().to_dict() == {1: "SolverError: no root"}
    blocked.unlink()
    table = tdgl.study(root, {"x": [16, 9.0, 4, 1]}, out=tmp_path / "out", jobs=1)
    assert table["value"].tolist() == [4, 3, 2, 1] and calls == [1, 4, 9, 16, 4]
    assert pd.read_csv(tmp_path / "out/study.csv")["value_real"].tolist() == [4, 3, 2, 1]


def test_points_of_another_function_are_kept_only_on_request(tmp_path):
    def scaled(factor, **more):
        return tdgl.study(lambda x: factor * x, {"x": [1]}, out=tmp_path, **more)["value"].item()

    assert scaled(2) == 2
    with pytest.raises(tdgl.InputError, match="resume=True.*overwrite=True"):
        scaled(3)
    assert [scaled(3, resume=True), scaled(4, overwrite=True)] == [2, 4]
    with pytest.raises(tdgl.InputError, match="holds points in x"):
        tdgl.study(lambda y: y, {"y": [1]}, out=tmp_path, resume=True)


@pytest.mark.parametrize(
    ("function", "grid", "cause"),
    [
        (lambda x: x, {"y": [1]}, "cannot take the grid's y"),
        (lambda x: x, {"x": []}, "no value of x"),
        (lambda x: x, [1, 2], "a grid is a dict"),
        (lambda x: x, {"x": [0.3, 0.1 + 0.2]}, "one point twice"),
        (lambda x: x, {"x": [object()]}, "takes numbers, texts and lists"),
        (lambda x: None, {"x": [1]}, "must return a number"),
        ("f", {"x": [1]}, "needs a function"),
    ],
)
def test_bad_input_is_refused(tmp_path, function, grid, cause):
    with pytest.raises(tdgl.InputError, match=cause):
        tdgl.study(function, grid, out=tmp_path)


@slow
def test_a_worker_that_dies_takes_one_point_with_it():
    def fragile(x):
        return os.kill(os.getpid(), signal.SIGKILL) if x == 1 else os.getpid()

    with pytest.warns(tdgl.ResolutionWarning, match="1 of 4 points failed.* killed"):
        table = tdgl.study(fragile, {"x": range(4)}, jobs=2)
    assert table["value"].isna().tolist() == [False, True, False, False]
    assert os.getpid() not in table["value"].tolist()


SCRIPT = """
import time, tdgl
def slow_square(x):
    time.sleep(0.3)
    with open("finished", "a") as log:
        print(x, file=log)
    return x * x
print(tdgl.study(slow_square, {"x": range(12)}, out="out", jobs=2)["value"].tolist())
"""


@slow
def test_a_kill_loses_and_repeats_no_stored_point(tmp_path):
    process = subprocess.Popen(python("-c", SCRIPT), cwd=tmp_path, env=ENVIRONMENT)
    while len([*tmp_path.glob("out/points/[!.]*.json")]) < 4 and process.poll() is None:
        time.sleep(0.01)
    process.kill()
    process.wait()
    time.sleep(1)  # Its workers end with it.
    stored = len([*tmp_path.glob("out/points/[!.]*.json")])
    (tmp_path / "finished").unlink()
    assert execute(python("-c", SCRIPT), cwd=tmp_path).stdout == f"{[x * x for x in range(12)]}\n"
    assert 4 <= stored < 12 == stored + len((tmp_path / "finished").read_text().split())


@pytest.mark.weekly
def test_workers_get_a_problem_that_the_function_holds():
    wire = tdgl.Problem(
        tdgl.meshes.rectangle((20, 1)), 1, surroundings="unscreened", contacts=ends(20)
    )

    def critical(epsilon):
        return tdgl.critical_current(wire.replace(epsilon=epsilon), [0], progress=False)

    table = tdgl.study(critical, {"epsilon": [0.5, 1]}, jobs=2, check=True)
    misses = abs(table["critical_current"] - 2 / 27**0.5 * table["epsilon"] ** 1.5)
    assert (misses < table["critical_current_error"]).all() and misses.max() < 0.002


@slow
def test_an_ensemble_goes_on_with_more_seeds(tmp_path):
    warm = {"surroundings": "unscreened", "physics": [tdgl.physics.Noise(0.01)]}
    square, calls = tdgl.Problem(tdgl.meshes.rectangle((3, 3)), 1, **warm), []

    def measure(result):
        calls.append(result.problem.noise.seed)
        return {}

    given = {"out": tmp_path, "jobs": 1, "measure": measure}
    first = tdgl.ensemble(square, 0.1, 2, **given).runs
    with pytest.raises(tdgl.InputError, match="holds a run already"):
        tdgl.ensemble(square, 0.1, 3, **given)
    with pytest.raises(tdgl.InputError, match="another problem or settings"):
        tdgl.ensemble(square.replace(epsilon=0.9), 0.1, 3, resume=True, **given)
    pd.testing.assert_frame_equal(
        tdgl.ensemble(square, 0.1, 3, resume=True, **given).runs[:2], first
    )
    assert calls == [0, 1, 2] and len(pd.read_csv(tmp_path / "runs.csv")) == 3


WIRE = """
[model]
kappa = 1
eta = 5.79
surroundings = "unscreened"
[mesh]
shape = "rectangle"
size = [20, 1]
[contacts.in]
where = "x < 1e-6"
current = 0.3
[contacts.out]
where = "x > 19.999"
current = -0.3
"""


@pytest.mark.weekly
def test_a_case_file_has_a_study_of_a_response(tmp_path):
    text = WIRE + "[response]\nfrequencies = [0.1, 1]\n[study]\nmodel.eta = [1, 5.79]\n"
    tdgl_command("run", write_case(tmp_path, text), "--out", tmp_path / "out")
    for row in pd.read_csv(tmp_path / "out/study.csv").to_dict("records"):
        exact = 20 * strips.resistivity(0.3, row["frequency"], row["model.eta"])
        assert complex(row["impedance_real"], row["impedance_imag"]) == pytest.approx(exact, 1e-4)
    assert (tmp_path / "out/study.png").exists()


@weekly
@pytest.mark.parametrize(
    ("section", "name", "exact"),
    [
        ('[branch]\nparameter = "current"\nto = 0.5', "limit", 2 / 27**0.5),
        ("[barrier]\nacross = [[10, 0], [10, 1]]", "height", strips.phase_slip_barrier(0.3)),
        ("[critical_current]\nfields = [0]", "critical_current", 2 / 27**0.5),
        ("[response]\nfrequencies = [1]", "impedance", 20 * strips.resistivity(0.3, 1, 5.79).real),
    ],
)
def test_the_command_finds_each_with_its_error(tmp_path, section, name, exact):
    tdgl_command("run", write_case(tmp_path, WIRE + section), "--out", tmp_path / "out", "--check")
    row = pd.read_csv(tmp_path / "out/check.csv").set_index("measurement").loc[name]
    assert row.get("value", row.get("value_real")) == pytest.approx(exact, 2e-3)
    assert row["error"] < 0.01 * exact
    tdgl_command("run", tmp_path / "out/resolved.toml", "--out", tmp_path / "again")


@pytest.mark.parametrize("shape", ["disk", "notched_disk", "rectangle"])
def test_a_problem_that_is_sent_to_a_worker_is_meshed_alike(shape):
    problem = tdgl.Problem(getattr(tdgl.meshes, shape)(3), 1)
    here, there = (plan(each, {"end": 1}) for each in (problem, pickle.loads(packed(problem))))
    np.testing.assert_allclose(here.problem.layout.points, there.problem.layout.points)
