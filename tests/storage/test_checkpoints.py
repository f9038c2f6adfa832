import errno
import json
import shutil
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import shapely
import ufl
from helpers import (
    DEVICE,
    ROOT,
    assert_same_table,
    observables,
    relative_distances,
    tdgl_command,
    write_case,
)
from PIL import Image

import tdgl
from tdgl.cases.case import read_case
from tdgl.storage import folder

SETTINGS = {
    "euler": {"step": 0.05},
    "bdf2": {"step": 0.05, "method": "bdf2"},
    "adaptive steps": {"tolerance": 1e-3, "method": "bdf2", "every": 0.25},
    "adapted meshes": {"step": 0.05, "method": "bdf2", "refine": tdgl.Refinement(600, every=0.2)},
}


@pytest.fixture(scope="module")
def problem():
    psi0 = tdgl.initial.vortices([(0.45, 0.42), (1.1, 0.55)], background=0.6 + 0.8j)
    return tdgl.Problem(tdgl.meshes.rectangle((1.5, 1), (12, 8)), 4, 2, psi0)


@pytest.mark.parametrize(
    "settings",
    [
        pytest.param(s, id=n, marks=[pytest.mark.slow] * ("refine" in s))
        for n, s in SETTINGS.items()
    ],
)
def test_a_resumed_or_loaded_run_equals_an_uninterrupted_one(tmp_path, problem, settings):
    whole = tdgl.simulate(problem, 1, out=tmp_path / "whole", **settings)
    tdgl.simulate(problem, 0.5, out=tmp_path, **settings)
    assert_same_table(tdgl.simulate(tdgl.load(tmp_path), 1).observables, whole.observables)
    resumed = tdgl.simulate(problem, 1, out=tmp_path, resume=True, **settings)
    assert_same_table(observables(tmp_path), whole.observables)
    assert relative_distances(resumed.state, whole.state).max() < 1e-8


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")
@pytest.mark.parametrize(
    ("dimension", "options"),
    [
        (3, {}),
        pytest.param(3, {"order": 1}, marks=pytest.mark.weekly),
        (2, {"order": 3}),
        (2, {"element": "BDM"}),
        (2, {"scheme": "lagrange"}),
    ],
)
def test_every_element_is_stored_whole(tmp_path, problem, dimension, options):
    if dimension == 3:
        problem = problem.replace(mesh=tdgl.meshes.box(cells=3), applied_field=(0.3, 0, 2))
    tdgl.simulate(problem, 0.2, 0.1, out=tmp_path, **options)
    whole = tdgl.simulate(problem, 0.4, 0.1, **options)
    assert_same_table(tdgl.simulate(tdgl.load(tmp_path), 0.4).observables, whole.observables)


def test_a_sweep_gets_more_fields(tmp_path, problem):
    settings = {"hold": 0.2, "step": 0.05, "back": False}
    tdgl.sweep(problem, [1, 2], out=tmp_path, **settings)
    resumed = tdgl.sweep(problem, [1, 2, 3], out=tmp_path, resume=True, **settings)
    assert_same_table(resumed.observables, tdgl.sweep(problem, [1, 2, 3], **settings).observables)
    with pytest.raises(tdgl.InputError, match="the sweep's fields"):
        tdgl.sweep(problem, [1, 2.5, 3], out=tmp_path, resume=True, **settings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kappa": 5}, "kappa was 4 and is now 5"),
        ({"applied_field": "2 + t"}, "applied_field was 2 and is now '2 \\+ t'"),
        ({"psi0": 1}, "psi0 was"),
        ({"mesh": ((1.5, 1), (12, 10))}, "had 192 cells and now has 240"),
        ({"mesh": ((1.4, 1), (12, 8))}, "another shape or size"),
    ],
)
def test_other_physics_is_refused_by_name(tmp_path, problem, changes, message):
    tdgl.simulate(problem, 0.1, 0.1, out=tmp_path)
    before = (tmp_path / "checkpoint.npz").read_bytes()
    if "mesh" in changes:
        changes = {"mesh": tdgl.meshes.rectangle(*changes["mesh"])}
    with pytest.raises(tdgl.InputError, match=message):
        tdgl.simulate(problem.replace(**changes), 0.2, 0.1, out=tmp_path, resume=True)
    assert (tmp_path / "checkpoint.npz").read_bytes() == before
    assert (
        tdgl.simulate(
            problem.replace(applied_field="2.0"), 0.1, 0.1, out=tmp_path, resume=True
        ).steps
        == 1
    )


@pytest.mark.slow
def test_ufl_data_are_compared_by_samples(tmp_path, problem):
    x, _ = ufl.SpatialCoordinate(problem.mesh)
    result = tdgl.simulate(problem.replace(epsilon=1 - x), 0.1, 0.1, out=tmp_path)
    assert tdgl.load(tmp_path).measurements == pytest.approx(result.measurements)
    with pytest.raises(tdgl.InputError, match="epsilon was a UFL expression"):
        tdgl.simulate(tdgl.load(tmp_path), 0.2)
    with pytest.raises(tdgl.InputError, match="epsilon has other values"):
        tdgl.simulate(problem.replace(epsilon=2 - x), 0.2, 0.1, out=tmp_path, resume=True)
    assert (
        tdgl.simulate(problem.replace(epsilon=1 - x), 0.2, 0.1, out=tmp_path, resume=True).steps
        == 2
    )


def test_results_are_replaced_only_when_asked(tmp_path, problem):
    (tmp_path / "notes.txt").write_text("mine")
    old = tdgl.simulate(problem, 0.3, 0.1, snapshots=0.1, out=tmp_path)
    with pytest.raises(tdgl.InputError, match="holds a run already"):
        tdgl.simulate(problem, 0.1, 0.1, out=tmp_path)
    with pytest.raises(tdgl.InputError, match="not finite"):
        tdgl.simulate(problem.replace(epsilon="1 / (1 - t)"), 1, 0.1, out=tmp_path, overwrite=True)
    old.save(tmp_path, overwrite=True)
    assert [s.time for s in tdgl.load(tmp_path).snapshots] == [0, 0.1, 0.2, 0.3]

    tdgl.simulate(problem, 0.1, 0.1, out=tmp_path, overwrite=True)
    assert len(observables(tmp_path)) == 2 and len(list(tmp_path.glob("fields/*"))) == 1
    assert (tmp_path / "notes.txt").read_text() == "mine"
    with pytest.raises(tdgl.InputError, match="another run"):
        old.snapshots[0]


def test_a_run_killed_before_its_first_checkpoint_is_resumed(tmp_path, problem):
    (tmp_path / "fields").mkdir()
    (tmp_path / "fields/000000.vtu").touch()
    assert tdgl.simulate(problem, 0.1, 0.1, out=tmp_path, resume=True).steps == 1


def test_two_runs_cannot_share_a_folder(tmp_path, problem):
    with folder.lock(tmp_path), pytest.raises(tdgl.InputError, match="another run is writing"):
        tdgl.simulate(problem, 0.1, 0.1, out=tmp_path, overwrite=True)


def test_a_full_disk_leaves_the_last_checkpoint(tmp_path, problem, monkeypatch):
    tdgl.simulate(problem, 0.2, 0.1, out=tmp_path)

    def half_written(file, **arrays):
        file.write(b"PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(np, "savez", half_written)
    with pytest.raises(tdgl.StorageError, match="No space left.*\n.*checkpoint of t = 0.2"):
        tdgl.simulate(problem, 0.4, 0.1, out=tmp_path, resume=True)
    assert tdgl.load(tmp_path).time == 0.2
    assert not list(tmp_path.rglob(".partial*"))


def test_a_diverging_solve_leaves_the_last_checkpoint(tmp_path, problem):
    exploding = problem.replace(applied_field="where(t > 0.25, 1e200, 2)")
    tdgl.simulate(exploding, 0.2, 0.1, out=tmp_path)
    with pytest.raises(tdgl.SolverError, match="t = 0.3.*\n.*checkpoint of t = 0.2"):
        tdgl.simulate(exploding, 1, 0.1, out=tmp_path, resume=True)
    assert np.isfinite(tdgl.load(tmp_path).observables).all(axis=None)


def test_paraview_files_and_pictures(tmp_path, problem):
    result = tdgl.simulate(problem, 0.2, 0.05, snapshots=0.1, out=tmp_path)
    series = ElementTree.parse(tmp_path / "fields.pvd").findall("*/DataSet")
    assert [float(entry.get("timestep")) for entry in series] == [0, 0.1, 0.2]
    last = meshio.read(tmp_path / series[-1].get("file"))
    assert len(last.points) == 13 * 9
    for name in ("density", "induction"):
        np.testing.assert_allclose(
            last.point_data[name], result.values(name, last.points[:, :2]), atol=1e-10
        )

    loaded = tdgl.load(tmp_path)
    marks = loaded.plot("density").axes[0].collections[0].get_offsets()
    np.testing.assert_allclose(marks, result.vortices()[["x", "y"]], atol=1e-9)
    np.testing.assert_array_equal(
        loaded.plot_series("energy").axes[0].lines[0].get_ydata(), result.observables["energy"]
    )
    with Image.open(loaded.animate(tmp_path / "film.gif")) as film:
        assert film.n_frames == 3
    assert "<th>vortices</th>\n      <td>2</td>" in loaded._repr_html_()


def test_damaged_and_future_checkpoints_are_refused(tmp_path):
    data = (ROOT / "tests/fixtures/format1/checkpoint.npz").read_bytes()
    for damaged in (b"", data[:-100], data[:5000] + b"\xff" * 9 + data[5009:]):
        (tmp_path / "checkpoint.npz").write_bytes(damaged)
        with pytest.raises(tdgl.InputError, match="damaged"):
            tdgl.load(tmp_path)
    np.savez(
        tmp_path / "checkpoint.npz", meta=np.frombuffer(json.dumps({"format": 99}).encode(), "u1")
    )
    with pytest.raises(tdgl.InputError, match="format 99"):
        tdgl.load(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(f"format{k}", marks=[pytest.mark.weekly] * (k not in (1, 3, 7, 10)))
        for k in range(1, 11)
    ],
)
def test_a_stored_run_of_each_format_opens_whole_and_goes_on(tmp_path, name):
    """The fixtures must never be regenerated: they stand for what users have stored."""
    stored = shutil.copytree(ROOT / "tests/fixtures" / name, tmp_path / "run")
    result, table = tdgl.load(stored), observables(stored)
    assert_same_table(result.observables, table, tolerance=1e-14)
    assert len(result.snapshots) == 3
    for snapshot in (*result.snapshots, result):
        row = table.set_index("time").loc[snapshot.time]
        assert snapshot.measurements == pytest.approx(row[list(snapshot.measurements)].to_dict())
    later = tdgl.simulate(result, 0.75).observables
    assert later["time"].iloc[-1] == 0.75 and later["vortices"].iloc[-1] == 1
    tdgl_command("run", stored / "resolved.toml", "--out", stored, "--resume", "--end", 0.75)
    assert_same_table(observables(stored), later)
    assert len(list(tdgl.load(stored).snapshots)) == 4


@pytest.mark.slow
@pytest.mark.parametrize("surroundings", ["unscreened", "vacuum"])
def test_a_device_is_stored_whole(tmp_path, surroundings):
    problem = read_case(write_case(tmp_path, DEVICE)).problem().replace(surroundings=surroundings)
    options = {"order": 2, "method": "bdf2", "solver_tolerance": 1e-11, "snapshots": 0.5}
    whole = tdgl.simulate(problem, 2, 0.1, **options).observables
    tdgl.simulate(problem, 1, 0.1, out=tmp_path, **options)
    stored = tdgl.load(tmp_path)
    assert stored.snapshots[1].measurements == pytest.approx(whole.iloc[5, 1:].to_dict())
    assert_same_table(tdgl.simulate(stored, 2).observables, whole)
    contacts = {name: tdgl.Contact(each.where) for name, each in problem.contacts.items()}
    for changes, cause in (
        ({"gamma": 1}, "gamma was 0 and is now 1"),
        ({"contacts": contacts}, "current of 'source' was"),
        ({"probes": None}, "probes was"),
    ):
        with pytest.raises(tdgl.InputError, match=cause):
            tdgl.simulate(problem.replace(**changes), 2, 0.1, out=tmp_path, resume=True, **options)

    def ramp(sign):
        return lambda t: sign * 1.5 * min(t, 1)

    places = shapely.box(-5, -3, -4, 3), lambda x, t: x[0] > 3.999
    contacts = {n: tdgl.Contact(w, ramp(s)) for n, w, s in zip("ab", places, (1, -1), strict=True)}
    problem, folder = problem.replace(contacts=contacts), tmp_path / "functions"
    tdgl.simulate(problem, 1, 0.1, out=folder, **options)
    assert tdgl.load(folder).problem.terminals.values([0.5])[0] == pytest.approx([0.75, -0.75])
    resumed = tdgl.simulate(problem, 2, 0.1, out=folder, resume=True, **options)
    assert_same_table(resumed.observables, whole)
