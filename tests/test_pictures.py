"""What pictures say: their units, and a run that is watched."""

import subprocess
import time

import numpy as np
import pytest
from helpers import ENVIRONMENT, python, tdgl_command, write_case

import tdgl

MATERIAL = tdgl.units.Material("500 nm", "500 nm", conductivity="1e6 S/m")


@pytest.fixture(scope="module")
def disk():
    mesh = tdgl.meshes.disk("1 um", material=MATERIAL)
    problem = tdgl.Problem(mesh, None, "0.1 mT", surroundings="unscreened", material=MATERIAL)
    return tdgl.simulate(problem, "1 ps")


@pytest.mark.slow
def test_with_a_material_fields_are_drawn_in_si(disk):
    induction, current, *bars = disk.plot("induction", "current").axes
    assert induction.get_xlabel() == "$x$ [µm]"
    assert induction.get_xlim() == pytest.approx((-1, 1), 0.02)
    assert [bar.get_ylabel() for bar in bars] == ["mT", "MA/cm²"]
    assert np.nanmean(induction.images[0].get_array()) == pytest.approx(0.1)
    # London's J = B r / 2μ₀λ², at half the radius.
    expected, image = (
        1e-4 * 5e-7 / (2 * 4e-7 * np.pi * 500e-9**2) / 1e10,
        current.images[0].get_array(),
    )
    assert image[len(image) // 2, 3 * len(image.T) // 4] == pytest.approx(expected, 0.03)
    assert current.patches  # The streamlines' arrows.
    series = disk.plot_series("energy").axes[0]
    assert (series.get_xlabel(), series.lines[0].get_xdata()[-1]) == ("time [ps]", pytest.approx(1))


def test_watching_outside_a_notebook_names_the_command():
    with pytest.raises(tdgl.InputError, match="tdgl watch"):
        tdgl.simulate(tdgl.Problem(tdgl.meshes.rectangle(1, 2), 1), 1, watch=True)


@pytest.mark.weekly
def test_a_second_terminal_follows_a_run_to_its_end(tmp_path):
    out, picture = tmp_path / "out", tmp_path / "live.png"
    assert "holds no run" in tdgl_command("watch", out, status=2).stderr
    command = python("-m", "tdgl", "run", write_case(tmp_path), "--out", out, "--end", 20)
    with subprocess.Popen(command, env=ENVIRONMENT) as run:
        while run.poll() is None and not (out / "checkpoint.npz").exists():
            time.sleep(0.1)
        shown = tdgl_command("watch", out, "--out", picture).stdout
    times = [float(line.split()[1]) for line in shown.splitlines() if line.startswith("time")]
    assert times[-1] == 20 and picture.exists()


@pytest.mark.weekly
@pytest.mark.filterwarnings("ignore::tdgl.ResolutionWarning")
def test_a_vortex_line_is_drawn_where_it_is():
    start = tdgl.initial.vortices([(1.1, 0.9)])
    problem = tdgl.Problem(tdgl.meshes.box((2, 2, 1), (6, 6, 3)), 2, psi0=start)
    x, y, z = tdgl.simulate(problem, 0.01, 0.01).plot_lines().axes[0].lines[0].get_data_3d()
    assert (x.mean(), y.mean(), np.ptp(z)) == pytest.approx((1.1, 0.9, 1), abs=0.03)
