"""Real processes, really killed."""

import os
import random
import signal
import subprocess
import time

import psutil
import pytest
from helpers import (
    CASE,
    DEVICE,
    ENVIRONMENT,
    assert_same_table,
    execute,
    observables,
    python,
    tdgl_command,
    write_case,
)

import tdgl

slow, weekly = pytest.mark.slow, pytest.mark.weekly
pytestmark = pytest.mark.mpi
# With a checkpoint after every step, most moments lie inside a write.
OFTEN = "\n[output]\ncheckpoint_seconds = 0\nsnapshots = 0.5\n"
LONG = CASE.replace("end = 1", "end = 12")
CASES = {
    "bdf2": LONG + 'method = "bdf2"' + OFTEN,
    "adaptive steps": LONG + 'method = "bdf2"\ntolerance = 1e-4' + OFTEN,
    "adapted meshes": LONG + 'method = "bdf2"\n[refine]\ncells = 500\nevery = 2' + OFTEN,
    "sweep": CASE.replace("end = 1", "end = 2.5") + "[sweep]\nfields = [2, 2.2, 2.4]" + OFTEN,
}


def started(case, out, checkpoints, *flags):
    """A run that has written the given number of new checkpoints."""

    def stamp():
        return (
            (out / "checkpoint.npz").stat().st_mtime_ns if (out / "checkpoint.npz").exists() else 0
        )

    stamps, deadline = {stamp()}, time.monotonic() + 600
    command = python("-m", "tdgl", "run", case, "--out", out, "--resume", *flags)
    process = subprocess.Popen(
        command, env=ENVIRONMENT, stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    while len(stamps) <= checkpoints:
        assert process.poll() is None and time.monotonic() < deadline, process.communicate()[1]
        stamps.add(stamp())
        time.sleep(0.001)
    return process


@slow
@pytest.mark.parametrize(
    "kind",
    [pytest.param(kind, marks=weekly) for kind in CASES],
)
def test_kills_at_many_moments_and_a_change_of_ranks(tmp_path, kind):
    case, out, moments = write_case(tmp_path, CASES[kind]), tmp_path / "killed", random.Random(0)
    tdgl_command("run", case, "--out", tmp_path / "whole")
    for kill in range(6):
        process = started(case, out, moments.randint(2, 25))
        if kill % 2:
            while process.poll() is None and not list(out.glob(".partial-*checkpoint.npz")):
                pass
        else:
            time.sleep(moments.uniform(0, 0.03))
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        assert process.returncode == -signal.SIGKILL
    assert 0 < tdgl.load(out).time < 12
    tdgl_command("run", case, "--out", out, "--resume", ranks=2)
    assert_same_table(observables(out), observables(tmp_path / "whole"))
    assert (out / "fields.pvd").read_text() == (tmp_path / "whole/fields.pvd").read_text()
    assert not list(out.rglob(".partial*"))


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_exits(tmp_path, number):
    case = write_case(
        tmp_path, CASE.replace("end = 1", "end = 1e5") + "[output]\ncheckpoint_seconds = 1e9"
    )
    process = started(case, tmp_path / "out", 1)
    assert (
        "another run is writing"
        in tdgl_command("run", case, "--out", tmp_path / "out", "--resume", status=2).stderr
    )
    process.send_signal(number)
    message = process.communicate(timeout=120)[1]
    saved = tdgl.load(tmp_path / "out")
    assert process.returncode == 130
    assert f"checkpoint of t = {saved.time:g} is saved" in message and "Traceback" not in message
    assert len(observables(tmp_path / "out")) == saved.steps + 1


@slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_curves_workers_end_with_it(tmp_path, number):
    text = DEVICE.partition("[time]")[0].replace("1.5 * min(t, 1)", "0")
    points = f"[iv_curve]\ncurrents = {[0.1] + 400 * [3]}\nindependent = true"
    case = write_case(tmp_path, text + points)
    process = started(case, tmp_path / "out", 1, "--jobs", 2)
    workers = psutil.Process(process.pid).children()
    process.send_signal(number)
    message = process.communicate(timeout=60)[1]  # Workers that lived on would hold this open.
    alive = psutil.wait_procs(workers, 10)[1]
    assert len(workers) >= 2 and all(each.status() == psutil.STATUS_ZOMBIE for each in alive)
    if number == signal.SIGTERM:
        assert process.returncode == 130 and "--resume" in message and "Traceback" not in message
    assert len(tdgl.load(tmp_path / "out").table) >= 1


MEMORY = """
import psutil, sys, tdgl
from tdgl.runs.loop import Run
advance, sizes = Run.advance, []
def watched(run):
    advance(run)
    if run.position.steps in (4000, 20000):
        sizes.append(psutil.Process().memory_info().rss / 1e6)
Run.advance = watched
problem = tdgl.Problem(tdgl.meshes.rectangle(cells=8), 4, "1 + sin(t / 50)")
tdgl.simulate(problem, 1000, 0.05, method="bdf2", snapshots=25, out=sys.argv[1])
assert sizes[1] - sizes[0] < 25, sizes
"""


@pytest.mark.weekly
@pytest.mark.parametrize("ranks", [1, 2])
def test_memory_stays_flat_over_20000_steps(tmp_path, ranks):
    execute(python("-c", MEMORY, tmp_path, ranks=ranks))
    assert len(observables(tmp_path)) == 20001
