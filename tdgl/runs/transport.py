"""The two curves of a device: its voltage against the current, and its critical current."""

from pathlib import Path
from typing import Any

from tdgl.model.problem import Problem
from tdgl.results.curve import Curve
from tdgl.runs.interface import check_problem, output_at, settings_for
from tdgl.runs.scans import scanned
from tdgl.settings import FIELDS, SCAN_STEPS
from tdgl.settings.scan import Scan
from tdgl.support import checks


def iv_curve(
    problem: Problem,
    currents: Any,
    hold: Any = None,
    step: Any = None,
    *,
    back: bool = True,
    independent: bool = False,
    precision: float = 0.003,
    source: str | None = None,
    drain: str | None = None,
    **options: Any,
) -> Curve:
    """The mean voltage at each of the `currents` in turn, and if `back`, at each in reverse.

    A point ends when the state is at rest, or when three periods agree to `precision`. Otherwise
    it ends after the time `hold`, and its later half is averaged.

    independent: start each point from the problem's initial state, and use `jobs` cores for them,
        by default all. Otherwise each starts from the one before, which shows hysteresis.
    source, drain: the contacts' names, by default those with the most and the least current, or
        else the first two. The scan replaces a constant current, and adds to one that varies.

    The other `options` are `progress`, `out`, `resume`, `overwrite` and the numerical ones of
    `simulate`. Without a `step`, the defaults are BDF2 and a tolerance of 1e-4.
    """
    check_problem(problem)
    scan = Scan.of_currents(problem.material, currents, back, independent, precision, source, drain)
    return _curve(problem, scan, hold, step, **options)


def critical_current(
    problem: Problem,
    fields: Any,
    hold: Any = None,
    step: Any = None,
    *,
    precision: float = 0.01,
    threshold: float = 0.1,
    source: str | None = None,
    drain: str | None = None,
    **options: Any,
) -> Curve:
    """At each of the applied `fields`, the largest current with which the device comes to rest.

    The current rises from 0 until the phase keeps slipping between the probes, or until the voltage
    exceeds the share `threshold` of the normal state's. It is found to the share `precision`. The
    fields are independent, and use every core. The other arguments are those of `iv_curve`.
    """
    check_problem(problem)
    scan = Scan.of_fields(problem.material, fields, precision, threshold, source, drain)
    return _curve(problem, scan, hold, step, **options)


def _curve(
    problem: Problem,
    scan: Scan,
    hold: Any,
    step: Any,
    progress: bool = True,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    jobs: int | None = None,
    **options: Any,
) -> Curve:
    hold = scan.usual_hold(problem.eta, problem.gamma) if hold is None else hold
    timing = {"end": hold, "step": step, "scan": scan}
    checks.known_names("option", options, FIELDS.keys() - timing.keys())
    options = SCAN_STEPS | options if step is None else options
    jobs = None if jobs is None else checks.whole("jobs", jobs)
    settings, output = (
        settings_for(problem, timing | options, None),
        output_at(out, resume, overwrite),
    )
    with scanned(problem, settings, progress, output, jobs) as (curve, _):
        return curve
