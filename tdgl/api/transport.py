"""The two curves of a device: its voltage against the current, and its critical current."""

from pathlib import Path
from typing import Any

from tdgl.api.simulation import check_problem
from tdgl.model.problem import Problem
from tdgl.planning.plans import kept_by, plan
from tdgl.results.curve import Curve
from tdgl.runs.scans import scanned, suited_scan
from tdgl.settings import FIELDS
from tdgl.settings.scan import scan_of
from tdgl.storage.folder import output_at
from tdgl.support import checks
from tdgl.support.checks import present
from tdgl.support.progress import announcing


@announcing
def iv_curve(
    problem: Problem,
    currents: Any,
    hold: Any = None,
    step: Any = None,
    *,
    back: bool | None = None,
    independent: bool | None = None,
    precision: float | None = None,
    source: str | None = None,
    drain: str | None = None,
    **options: Any,
) -> Curve:
    """Measure a device's mean voltage at each of several currents, and return a `Curve`.

    problem: a `tdgl.Problem` with two contacts or more, and with probes.
    currents: those on the way out, in units of √2 B_c λ/μ₀, or with a material as "10 µA".
    hold: the time after which a point that has not settled ends, and its later half is averaged.
        Without it, a slow voltage gets more time.
    step: the time step, as for `tdgl.simulate`.
    back: whether to return through the currents; by default it does.
    precision: a point ends when its voltage is known to this share, by default 0.003: at rest, or
        over whole periods of the response and of any drive.
    independent: start each point from the problem's initial state, and use `jobs` cores for them,
        by default all. Otherwise each starts from the one before, which shows hysteresis.
    source, drain: the contacts' names, by default the first two. The scan replaces a constant
        current, and adds to one that varies.

    The other `options` are `progress`, `out`, `resume`, `overwrite` and the numerical ones of
    `simulate`, such as `accuracy`. With neither that nor a `step`, an `order` gets BDF2 and a
    tolerance of 1e-4.

    >>> ends = {"in": tdgl.Contact("x < 1e-6"), "out": tdgl.Contact("x > 15.999")}
    >>> film = {"surroundings": "unscreened", "contacts": ends, "probes": [(4, 0.5), (12, 0.5)]}
    >>> wire = tdgl.Problem(tdgl.meshes.rectangle((16, 1)), 1, **film)
    >>> tdgl.iv_curve(wire, [0.1, 1], back=False).table["voltage"].abs().round().tolist()
    [0.0, 8.0]
    """
    named = {"currents": currents, "back": back, "independent": independent}
    named |= {"precision": precision, "source": source, "drain": drain}
    return _curve(problem, "iv_curve", named, hold, step, **options)


@announcing
def critical_current(
    problem: Problem,
    fields: Any,
    hold: Any = None,
    step: Any = None,
    *,
    precision: float | None = None,
    threshold: float | None = None,
    source: str | None = None,
    drain: str | None = None,
    by: str | None = None,
    reverse: bool | None = None,
    **options: Any,
) -> Curve:
    """Find the largest current with which a device comes to rest, and return it as a `Curve`.

    problem: a `tdgl.Problem` with contacts, or a periodic cell. Time steps need probes too.
    fields: the applied fields, in units of √2 B_c, or with a material as "5 mT". They are
        independent, and use every core. In 3D they are along the problem's field, or else z.
    precision: the share to which each current is found, by default 0.01.
    source, drain: the contacts' names, by default the first two.
    by: "continuation" follows the states at rest, and "steps" waits at each trial current. By
        default it is continuation wherever that serves, unless you name a setting of the steps.
    reverse: whether to find the current from the drain to the source too, and with both the
        diode's efficiency. By default it does.
    threshold: with steps, the current rises until the phase keeps slipping between the probes, or
        until the voltage exceeds this share of the normal state's, by default 0.1.
    hold, step, options: as for `tdgl.iv_curve`.

    For a periodic cell the result is a current density, along the problem's or else along x. Its
    `fields` are mean inductions, and so multiples of `problem.matching_field`.

    >>> ends = {"in": tdgl.Contact("x < 1e-6"), "out": tdgl.Contact("x > 15.999")}
    >>> film = {"surroundings": "unscreened", "contacts": ends, "probes": [(4, 0.5), (12, 0.5)]}
    >>> wire = tdgl.Problem(tdgl.meshes.rectangle((16, 1)), 1, **film)
    >>> tdgl.critical_current(wire, [0]).table["critical_current"].round(3).item()
    0.385
    """
    named = {"fields": fields, "threshold": threshold, "by": by, "reverse": reverse}
    named |= {"precision": precision, "source": source, "drain": drain}
    return _curve(problem, "critical_current", named, hold, step, **options)


def _curve(
    problem: Problem,
    kind: str,
    named: dict[str, Any],
    hold: Any,
    step: Any,
    progress: bool = True,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    jobs: int | None = None,
    **options: Any,
) -> Curve:
    check_problem(problem)
    checks.known_names("option", options, FIELDS.keys() - {"end", "step", "scan"})
    jobs = None if jobs is None else checks.whole("jobs", jobs)
    output = output_at(out, resume, overwrite)
    timing = present({"end": hold, "step": step})
    stored = kept_by(output, problem).get(kind, {})
    scan = scan_of(kind, problem.material, named, stored, hold is not None, timing | options)
    suited_scan(problem, scan)  # Its refusals come before any meshing.
    problem, settings = plan(problem, timing | options | {"scan": scan}, output, progress)
    with scanned(problem, settings, progress, output, jobs) as (record, _):
        return Curve(record)
