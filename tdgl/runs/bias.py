"""A device on the bench: set a current, wait, and read the voltage."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from firedrake import Constant

from tdgl.errors import InputError
from tdgl.model.initial import InitialState
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.observables import periods
from tdgl.runs.loop import Run
from tdgl.settings import Settings
from tdgl.settings.scan import Scan
from tdgl.storage.record import History
from tdgl.support import checks

# A state is at rest when |ψ| changes by less than this per unit time.
AT_REST = 1e-5
# Enough to let an unstable state decay, and too little to end a stable one.
NOISE = 1e-3
STEPS_BETWEEN_LOOKS = 10


class Point(NamedTuple):
    """The `duration` is the period, or if it is not `settled` the time that was averaged over."""

    voltage: float
    uncertainty: float
    duration: float
    settled: bool


def terminals(problem: Problem, scan: Scan) -> tuple[str, str]:
    """Unless they are named, the contacts with the most and the least current."""
    if not problem.leads or len(problem.contacts) < 2 or not problem.probe_paths:
        raise InputError(f"{scan.kind} needs a problem with two contacts or more, and with probes")
    now = dict(zip(problem.contacts, problem.leads.values([0])[0], strict=True))
    source, drain = (
        None if name is None else checks.choice("contact", name, now)
        for name in (scan.source, scan.drain)
    )
    source = source or max((name for name in now if name != drain), key=now.__getitem__)
    drain = drain or min((name for name in now if name != source), key=now.__getitem__)
    if source == drain:
        raise InputError(f"the source and the drain are both {source!r}")
    return source, drain


def biased(problem: Problem, scan: Scan, current: Constant) -> Problem:
    """The current replaces the source's, or is added to a drive. The drain takes up the change."""
    assert problem.leads
    source, drain = terminals(problem, scan)
    given = dict(zip(problem.contacts, problem.leads.currents, strict=True))
    change, contacts = current, dict(problem.contacts)
    if not given[source].depends_on_time:
        change = current - given[source].expression
    for name, sign in ((source, 1), (drain, -1)):
        contacts[name] = replace(contacts[name], current=given[name].expression + sign * change)
    return problem.replace(contacts=contacts)


class Bench:
    """One run, which lasts for up to `count` settings of the current."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        count: int,
        current: float,
        history: History | None = None,
    ) -> None:
        schedule = settings.schedule
        assert schedule.scan
        self._current, self._hold, self._rest = Constant(current), schedule.end, schedule.steady
        end = (history.levels[0].time if history else 0) + (count + 1) * (self._hold + 10)
        whole = replace(settings, schedule=replace(schedule, end=end, scan=None, steady=None))
        start = history and History(history.levels, history.position, {})
        self.run = Run(biased(problem, schedule.scan, self._current), whole, start, observe=False)

    def set(self, current: float, seed: int, state: State | None = None) -> None:
        self._current.assign(current)
        self.run.restart(InitialState(0, NOISE, seed), state)

    def read(
        self, precision: float, enough: Callable[[Point], bool] = lambda point: False
    ) -> Point:
        """Wait for rest, or for periods that agree, or for `enough` of an irregular voltage."""
        run, start, rates = self.run, self.run.time, [math.inf] * 3
        times: list[float] = []
        voltages: list[float] = []
        while True:
            for _ in range(max(STEPS_BETWEEN_LOOKS, len(times) // 50)):
                run.advance()
                times.append(run.time)
                voltages.append(run.evolution.observer.voltage())
                if is_over := run.time >= start + self._hold:
                    break
            rates = [*rates[1:], run.evolution.norm.latest_rate(run.integrator)]
            if run.time < start + run.problem.eta and not is_over:
                continue
            if self._is_at_rest(rates, start):
                return Point(voltages[-1], np.ptp(voltages[-STEPS_BETWEEN_LOOKS:]), math.nan, True)
            if len(times) < 2:
                return Point(voltages[-1], math.nan, math.nan, False)
            point = Point(*periods.average(np.array(times), np.array(voltages), precision))
            if point.settled or is_over or enough(point):
                return point

    def _is_at_rest(self, rates: list[float], start: float) -> bool:
        """A small change that is growing is an instability."""
        limit, run = self._rest or AT_REST, self.run
        if max(rates) >= limit or rates[-1] > max(rates[0], limit / 100):
            return False
        return run.evolution.lookahead.next_change(run.time, start + self._hold, limit) is None
