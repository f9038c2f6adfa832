"""What is stored comes back, and goes on as it was."""

import math
import shutil

import numpy as np
import pandas as pd
import pytest
import ufl
from helpers import CASE, ROOT, assert_same_table, ends, observables, write_case

import tdgl
from tdgl import cli

pytestmark = pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")
FORMAT_1 = """
model = { kappa = 6, eta = 2.5, applied_field = "4 * min(t, 1)" }
mesh = { shape = "rectangle", size = [1, 1], cells = 8 }
time = { end = 1, step = 0.1 }
"""


def run(*arguments):
    assert cli.main(["run", *map(str, arguments)]) == 0


@pytest.mark.parametrize("way", ["case", "python"])
def test_a_run_of_format_1_keeps_its_basis(tmp_path, way):
    """The values are those that release 3065d5f gives."""
    out = shutil.copytree(ROOT / "tests/fixtures/format1_ramp", tmp_path / "run")
    if way == "case":
        run(write_case(tmp_path, FORMAT_1), "--out", out, "--resume", "--end", 2)
    else:
        problem = tdgl.Problem(tdgl.meshes.rectangle(cells=8), 6, "4 * min(t, 1)", eta=2.5)
        tdgl.simulate(problem, 2, out=out, resume=True)
    last = observables(out).iloc[-1]
    assert (last["mean_density"], last["magnetization"]) == pytest.approx(
        (0.728, -0.0893), rel=1e-3
    )


def test_only_named_settings_change(tmp_path):
    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=6), 2, 1)
    named = {
        "method": "bdf2",
        "solver": "direct",
        "every": 0.2,
        "snapshots": 0.2,
        "basis": "covariant",
    }
    first = tdgl.simulate(problem, 0.4, 0.1, out=tmp_path, solver_tolerance=1e-9, **named).record
    second = tdgl.simulate(problem, 0.8, out=tmp_path, resume=True).record
    assert second.settings == first.settings.changed({"end": 0.8})
    third = tdgl.simulate(problem, 1, 0.05, out=tmp_path, resume=True, every=False).record
    assert third.settings == first.settings.changed({"end": 1, "step": 0.05, "every": None})

    tdgl.sweep(problem, [1, 2], 0.1, 0.1, back=False, noise=0.2, out=tmp_path, overwrite=True)
    swept = tdgl.sweep(problem, [1, 2, 3], 0.1, out=tmp_path, resume=True).record.schedule.sweep
    assert (swept.fields, swept.noise) == ((1, 2, 3), 0.2)


@pytest.mark.slow
def test_a_key_that_leaves_the_case_file_keeps_its_value(tmp_path):
    full, out = CASE + 'method = "bdf2"\n[output]\nevery = 0.25\n', tmp_path / "out"
    run(write_case(tmp_path, full), "--out", tmp_path / "whole")
    run(tmp_path / "case.toml", "--out", out, "--end", 0.5)
    run(write_case(tmp_path, CASE.replace("step = 0.05", "")), "--out", out, "--resume")
    assert_same_table(observables(out), observables(tmp_path / "whole"))
    assert 'method = "bdf2"' in (out / "resolved.toml").read_text()
    tdgl.simulate(tdgl.load(out), 1.1, out=out, resume=True)
    assert not (out / "fields.png").exists()  # It would show an earlier time.


@pytest.mark.parametrize(
    "field", [lambda x, t: math.sin(t), lambda x, t: math.sin(t) * (1 + float(x[0]))]
)
def test_each_snapshot_comes_back_with_the_data_of_its_time(tmp_path, field):
    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=6), 2, field)
    table = tdgl.simulate(problem, 1, 0.25, snapshots=0.25, out=tmp_path / "a").observables
    tdgl.load(tmp_path / "a").save(tmp_path / "b")
    for name in "ab":
        found = [
            each.measurements["magnetization"] for each in tdgl.load(tmp_path / name).snapshots
        ]
        assert found == pytest.approx(table["magnetization"].tolist())
    other = problem.replace(applied_field=lambda x, t: field(x, t) + t * (1 - float(t)))
    with pytest.raises(tdgl.InputError, match="applied_field has other values"):
        tdgl.simulate(other, 2, out=tmp_path / "a", resume=True)


@pytest.fixture(scope="module")
def bar():
    mesh, probes = tdgl.meshes.rectangle((6, 2), (6, 2)), [(1, 1), (5, 1)]
    normal = {"psi0": 0, "epsilon": -1, "surroundings": "unscreened"}
    return tdgl.Problem(mesh, 1, contacts=ends(6, 1), probes=probes, **normal)


@pytest.mark.slow
@pytest.mark.parametrize("place", [3, pytest.param(3.4, marks=pytest.mark.weekly)])
def test_a_step_of_the_thickness_loads(bar, tmp_path, place):
    x = ufl.SpatialCoordinate(bar.mesh)
    problem = bar.replace(thickness=ufl.conditional(x[0] < place, 0.1, 1))
    result = tdgl.simulate(problem, 0.1, 0.1, order=3, out=tmp_path)
    loaded = tdgl.load(tmp_path)
    assert loaded.measurements["voltage"] == pytest.approx(
        result.measurements["voltage"], rel=1e-6 if place == 3 else 0.2
    )
    assert tdgl.simulate(problem, 0.2, out=tmp_path, resume=True).steps == 2


@pytest.mark.weekly
def test_a_body_in_a_field_that_is_a_function_loads(tmp_path):
    ball = tdgl.meshes.ball(1, 0.7)
    problem = tdgl.Problem(ball, 1, lambda x, t: (0, 0, math.sin(t)), surroundings="vacuum")
    result = tdgl.simulate(problem, 0.2, 0.1, out=tmp_path)
    assert tdgl.load(tmp_path).measurements == pytest.approx(result.measurements)


@pytest.mark.slow
def test_a_curve_gets_more_points_on_its_way_out(bar, tmp_path):
    options = {"order": 3, "out": tmp_path}
    tdgl.iv_curve(bar, [1, 2], precision=0.01, **options)
    (tmp_path / "curve.csv").write_text("stale")
    tdgl.iv_curve(bar, [1, 2], resume=True, **options)
    assert len(pd.read_csv(tmp_path / "curve.csv")) == 3
    table = tdgl.iv_curve(bar, [1, 2, 3], resume=True, out=tmp_path).table
    assert table["voltage"].tolist() == pytest.approx([2, 4, 6, 4, 2], rel=1e-5)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "curve.csv"), table)
    assert tdgl.load(tmp_path).record.schedule.scan.precision == 0.01


@pytest.mark.slow
@pytest.mark.parametrize("independent", [False, True])
def test_a_longer_hold_lets_unsettled_points_go_on(bar, tmp_path, independent):
    options = {"order": 3, "out": tmp_path, "independent": independent, "jobs": 1}
    assert not tdgl.iv_curve(bar, [1, 2], 0.5, **options).table["settled"].any()
    assert tdgl.iv_curve(bar, [1, 2], 50, resume=True, **options).table["settled"].all()


@pytest.mark.parametrize("independent", [False, True])
def test_a_curve_refuses_another_drive(bar, tmp_path, independent):
    def driven(rate):
        pair = zip(bar.contacts.items(), (1, -1), strict=True)
        drives = {
            n: tdgl.Contact(c.where, lambda t, s=s: s * np.sin(rate * t)) for (n, c), s in pair
        }
        return bar.replace(contacts=drives)

    options = {"order": 3, "out": tmp_path, "independent": independent}
    tdgl.iv_curve(driven(2 * np.pi), [1], 1, 0.1, **options)
    with pytest.raises(tdgl.InputError, match="other currents"):
        tdgl.iv_curve(driven(4 * np.pi), [1, 2], resume=True, **options)


def test_a_curve_of_format_3_keeps_its_contacts_and_goes_on(tmp_path):
    """It drove those with the most and the least current, which are not the first two."""
    out = shutil.copytree(ROOT / "tests/fixtures/format3_curve", tmp_path / "run")
    before = tdgl.load(out)
    table = tdgl.iv_curve(before.problem, [1, 2, 3], out=out, resume=True).table
    assert table["current"].tolist() == [1, 2, 3, 2, 1]
    assert table["voltage"][:2].tolist() == pytest.approx(
        before.table["voltage"][:2].tolist(), 1e-5
    )


@pytest.mark.slow
def test_a_drawing_of_format_3_goes_on_with_its_own_mesh(tmp_path):
    out = shutil.copytree(ROOT / "tests/fixtures/format3_drawing", tmp_path / "run")
    resolved = out / "resolved.toml"  # It names the drawing by its whole path.
    resolved.write_text(resolved.read_text().replace('"junction.gds"', f'"{out}/junction.gds"'))
    cells = len(tdgl.load(out).problem.layout.cells)
    for end in (0.4, 0.6):
        run(out / "case.toml", "--out", out, "--resume", "--end", end)
    assert (tdgl.load(out).time, len(tdgl.load(out).problem.layout.cells)) == (0.6, cells)
