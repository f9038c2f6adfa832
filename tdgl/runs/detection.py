"""The smallest bias at which a photon makes a pulse, by trial runs that start at rest."""

import math
import warnings
from bisect import bisect
from enum import Enum

from tdgl.errors import NoStateAtRest
from tdgl.model.problem import Problem
from tdgl.runs.controls import with_currents
from tdgl.runs.loop import Run
from tdgl.settings import Settings
from tdgl.support.bare_numbers import Reduced

# Until the answer lies between two trials, the bias changes by this factor.
STRIDE, MOST_STRIDES = 1.3, 12
Outcome = Enum("Outcome", "MISSED DETECTED SWITCHED")


def recovery_time(problem: Problem) -> float:
    """Return a few of the times in which |ψ| relaxes."""
    return 2 * problem.eta * math.hypot(1, problem.gamma)


def outcome(problem: Problem, settings: Settings, arrival: float, threshold: float) -> Outcome:
    """Run until the load takes the `threshold` of the bias, or the device is recovering.

    `arrival` is the time by which all of the photon's energy has come.
    """
    try:
        run = Run(problem, settings)
    except NoStateAtRest:
        return Outcome.SWITCHED
    times, currents, densities = (run.columns[n] for n in ("time", "current", "mean_density"))
    wait = recovery_time(problem)
    while not run.finished:
        run.advance()
        if 1 - currents[-1] / currents[0] >= threshold:
            return Outcome.DETECTED
        if run.time > arrival + wait:
            rows = [bisect(times, run.time - share * wait) - 1 for share in (1, 0.5, 0)]
            series = ([abs(each[k]) for k in rows] for each in (currents, densities))
            if all(values == sorted(values) for values in series):
                break
    return Outcome.MISSED


def smallest_bias(
    problem: Problem, settings: Settings, arrival: float, threshold: float, precision: float
) -> tuple[float, float]:
    """Return the smallest bias that detects the photon, and its uncertainty.

    The search starts from the problem's own bias. Both are NaN if the device switches by itself
    before it detects the photon.
    """
    given = problem.terminals.at(0)
    low, high, above, factor = 0.0, math.inf, Outcome.SWITCHED, 1.0
    # A rising bias needs no limit, as the device switches in the end.
    while high > (1 + 2 * precision) * low and factor > STRIDE**-MOST_STRIDES:
        contacts = with_currents(problem, map(Reduced, factor * given))
        with warnings.catch_warnings(action="ignore"):  # The problem has given its own already.
            trial = problem.replace(contacts=contacts)
        if (found := outcome(trial, settings, arrival, threshold)) is Outcome.MISSED:
            low = factor
        else:
            high, above = factor, found
        factor = low * STRIDE if math.isinf(high) else (low + high) / 2 if low else high / STRIDE
    if above is not Outcome.DETECTED:
        return math.nan, math.nan
    bias = abs(given[0])
    return bias * (high + low) / 2, bias * (high - low) / 2
