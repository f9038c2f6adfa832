"""Long calls say how far they are, and stop at once when they are asked to."""

import _thread
import re
import signal
import time

import pytest
from helpers import ends

import tdgl
from tdgl.support import progress


@pytest.fixture
def talkative(monkeypatch):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)


def test_parts_of_the_work_count_within_each_other(talkative, capsys):
    with progress.Progress("work") as bar:
        bar.update(0)
        with bar.part(0.5, 1), progress.within(0.2, 0.6):
            progress.report(0.5)
        progress.report(0.9)  # It belongs to no part.
    assert re.fullmatch(r"work: 70%, 00:00 left", capsys.readouterr().err.splitlines()[-1])


def test_work_that_reports_nothing_still_shows_life(talkative, capsys):
    with progress.Progress("work"):
        time.sleep(0.5)
    assert "work: 0%, 00:00 so far" in capsys.readouterr().err


@pytest.mark.parametrize(("shown", "lines"), [(True, 1), (False, 0)])
def test_compiling_is_said_once_unless_progress_is_off(shown, lines, capsys):
    inner = progress.announcing(lambda progress=True, say=progress.compiling: say())
    progress.announcing(lambda progress: [inner(), inner()])(progress=shown)
    assert capsys.readouterr().err.count("compiling kernels") == lines


@pytest.fixture(scope="module")
def calls():
    disk = tdgl.Problem(tdgl.meshes.disk(2.5), 1, 0.7, surroundings="unscreened")
    empty = tdgl.equilibrium(disk, accuracy=0.01)
    one = tdgl.equilibrium(
        empty.problem.replace(psi0=tdgl.initial.vortices([(0, 0)])), accuracy=0.01
    )
    given = {"contacts": ends(8), "probes": [(2, 1), (6, 1)], "surroundings": "unscreened"}
    strip, run = tdgl.Problem(tdgl.meshes.rectangle((8, 2)), 1, **given), tdgl.simulate(disk, 5)
    return {
        "critical_current": lambda: tdgl.critical_current(strip, [0], precision=0.05),
        "branch": lambda: tdgl.branch(empty, 0.5),
        "barrier": lambda: tdgl.barrier(empty, one),
        "modes": empty.modes,
        "tdgl": run.check,
    }


@pytest.fixture
def keyboard():
    """A job that a shell starts in the background ignores Ctrl-C, and so would these tests."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.slow
@pytest.mark.usefixtures("keyboard")
@pytest.mark.parametrize("label", ["critical_current", "branch", "barrier", "modes", "tdgl"])
def test_a_long_call_gives_its_time_left_and_stops_at_ctrl_c(calls, label, monkeypatch, capsys):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    update, shares = progress.Progress.update, []

    def interrupting(bar, done):
        update(bar, done)
        shares.append(done)
        if 0.3 < done < 1 and done > shares[0]:
            shares.append(None)
            _thread.interrupt_main()

    monkeypatch.setattr(progress.Progress, "update", interrupting)
    with pytest.raises(KeyboardInterrupt):
        calls[label]()
    assert shares.index(None) == len(shares) - 1
    assert re.search(rf"{label}: \d+%, [\d:]+ left", capsys.readouterr().err)
