"""The scheme with one scalar potential, against closed forms and against the mixed scheme."""

import numpy as np
import pytest
from helpers import DEVICE, assert_same_table, ends, observables, tdgl_command, write_case

import tdgl
from tdgl.cases.case import read_case

POTENTIAL = {"scheme": "potential", "order": 3, "method": "bdf2", "basis": "covariant"}
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def device(tmp_path):
    return read_case(write_case(tmp_path, DEVICE)).problem()


def test_a_normal_bar_obeys_ohms_law():
    mesh, probes = tdgl.meshes.rectangle((6, 2), (6, 2)), [(1.3, 0.4), (4.9, 1.7)]
    film = {"surroundings": "unscreened", "thickness": 0.5, "psi0": 0}
    bar = tdgl.Problem(mesh, 1, contacts=ends(6, 3), probes=probes, **film)
    result = tdgl.simulate(bar, 0.2)
    assert result.options.scheme == "potential"
    assert result.observables["voltage"].to_numpy() == pytest.approx(3 * 3.6 / (2 * 0.5))
    assert result.current_through([(2.5, -1), (3, 3)]) == pytest.approx(3)


@pytest.mark.weekly
def test_a_rising_field_drives_eddy_currents_in_a_normal_disk():
    disk = tdgl.Problem(tdgl.meshes.disk(2), 1, "0.1 * t", 0, surroundings="unscreened")
    result = tdgl.simulate(disk, 1)
    assert result.measurements["moment"] == pytest.approx(-np.pi * 2**4 * 0.1 / 8, rel=0.01)
    assert result.values("electric_field", [(1, 0)])[0] == pytest.approx([0, -0.05], abs=5e-4)


@pytest.mark.weekly
def test_it_agrees_with_the_mixed_scheme_in_every_answer(device):
    ours, mixed = (
        tdgl.simulate(device, 3, accuracy=0.002, **POTENTIAL | {"scheme": each})
        for each in ("potential", "mixed")
    )
    assert ours.measurements == pytest.approx(mixed.measurements, rel=0.01)
    assert_same_table(ours.holes(), mixed.holes(), 0.01)
    for name in ("current", "supercurrent", "potential", "induction", "A", "electric_field"):
        one, other = (each.values(name, [(-2.4, 1.1), (2.2, -0.7)]) for each in (ours, mixed))
        assert one == pytest.approx(other, abs=0.02 * abs(other).max()), name
    one, other = (each.field_at([(1, 1, 2)], applied=False) for each in (ours, mixed))
    assert one == pytest.approx(other, rel=0.01, abs=1e-4)


def test_it_is_stored_whole(tmp_path, device):
    device, options = device.replace(applied_field="0.1 * t"), POTENTIAL | {"snapshots": 0.5}
    whole = tdgl.simulate(device, 2, 0.1, solver_tolerance=1e-11, **options).observables
    tdgl.simulate(device, 1, 0.1, out=tmp_path / "run", **options)
    stored = tdgl.load(tmp_path / "run")
    assert stored.snapshots[1].measurements == pytest.approx(whole.iloc[5, 1:].to_dict())
    assert_same_table(tdgl.simulate(stored, 2).observables, whole)


@pytest.mark.parametrize(
    ("changes", "need"),
    [
        ({"surroundings": "vacuum"}, "unscreened"),
        ({"omega": 3}, "no omega"),
        ({"applied_field": "x * t"}, "uniform or steady"),
        ({"conductivity": "1 + t"}, "steady conductivity"),
    ],
)
def test_what_it_cannot_solve_is_refused(device, changes, need):
    with pytest.raises(tdgl.InputError, match=need):
        tdgl.simulate(device.replace(**changes), 1, 0.1, **POTENTIAL)


@pytest.mark.weekly
@pytest.mark.mpi
def test_two_ranks_choose_and_find_the_same(tmp_path):
    text = DEVICE.partition("cell_size")[0] + "[time]\nend = 2\n"
    for ranks in (1, 2):
        tdgl_command("run", write_case(tmp_path, text), "--out", tmp_path / str(ranks), ranks=ranks)
    one, two = (tdgl.load(tmp_path / ranks) for ranks in "12")
    assert one.choice == two.choice and "potential" in one.choice
    assert_same_table(*(observables(tmp_path / ranks).tail(1) for ranks in "12"), 1e-3)


def test_a_sweep_that_returns_to_no_field_has_no_moment():
    disk = tdgl.Problem(tdgl.meshes.disk(2), 1, surroundings="unscreened")
    moments = tdgl.sweep(disk, [0, 0.2], 15, noise=0).loop["moment"]
    assert moments[1] < -1 and abs(moments[2]) < 1e-4
