"""A device under bias: set a current, wait, and read the voltage."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from firedrake import Constant

from tdgl.errors import InputError
from tdgl.inputs.evaluation import Sites
from tdgl.model.initial import InitialState
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.observables import settling
from tdgl.observables.settling import Trace, VoltageReading
from tdgl.runs.loop import Run
from tdgl.settings import Settings
from tdgl.settings.scan import Scan
from tdgl.stepping.drives import drive_of
from tdgl.storage.record import History
from tdgl.support import checks, progress

# A state is at rest when |ψ| changes by less than this per unit time.
AT_REST = 1e-5
# Enough to let an unstable state decay, and too little to end a stable one.
PERTURBATION = 1e-3
STEPS_BETWEEN_LOOKS = 10
# Under a drive: steps in a period, and periods before a point is given up.
LEAST_STEPS, LEAST_PERIODS = 32, 80
# A voltage that has swung so often in the later half of its time is irregular, and not slow.
MOST_SWINGS = 12
LEAST_VOLTAGE = 1e-10


def source_and_drain(problem: Problem, scan: Scan) -> tuple[str, str]:
    """Return the names of the two contacts that a scan drives.

    Unless they are named, they are the first two. Of only two, a given current says which is the
    source.
    """
    if len(problem.contacts) < 2 or (scan.by == "steps" and not problem.probe_paths):
        probes = ", and with probes" * (scan.by == "steps")
        raise InputError(f"{scan.kind} needs a problem with two contacts or more{probes}")
    now = dict(zip(problem.contacts, problem.terminals.values([0])[0], strict=True))
    source, drain = (
        None if name is None else checks.choice("contact", str(name), now)
        for name in (scan.source, scan.drain)
    )
    if len(now) > 2 and not scan.by_current:
        now = dict.fromkeys(now, 0)
    source = source or max((name for name in now if name != drain), key=now.__getitem__)
    drain = drain or min((name for name in now if name != source), key=now.__getitem__)
    if source == drain:
        raise InputError(f"the source and the drain are both {source!r}")
    return source, drain


def biased(problem: Problem, scan: Scan, current: Constant) -> Problem:
    """Return the problem with an adjustable current from the source to the drain.

    It replaces a constant current, and is added to one that varies.
    """
    source, drain = source_and_drain(problem, scan)
    given = dict(zip(problem.contacts, problem.terminals.currents, strict=True))
    change, contacts = current, dict(problem.contacts)
    if not given[source].depends_on_time:
        change = current - given[source].expression
    for name, sign in ((source, 1), (drain, -1)):
        contacts[name] = replace(contacts[name], current=given[name].expression + sign * change)
    return problem.replace(contacts=contacts)


class BiasedRun:
    """A run whose current can be set up to `count` times, and whose voltage can be read."""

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
        self._longest, now = (
            schedule.scan.longest(schedule.end),
            history.levels[0].time if history else 0,
        )
        problem = biased(problem, schedule.scan, self._current)
        # Far enough ahead to see a slow drive repeat.
        self._drive = drive_of(problem.drives, Sites(problem.mesh), 0, 4 * self._hold)
        step, period = schedule.step, self._drive.period
        if period:  # Whole steps fill each period, so that a locked state repeats exactly.
            step = period / math.ceil(
                max(period / (step or period), LEAST_STEPS * (not step)) - 1e-3
            )
            self._hold = max(self._hold, LEAST_PERIODS * period * schedule.scan.is_patient)
            self._longest = max(self._longest, self._hold)
        end = now + (count + 1) * (self._longest + 10)
        timing = {"end": end, "step": step, "every": period, "scan": None, "steady": None}
        start = history and History(history.levels, history.position, {})
        self.run = Run(problem, settings.changed(timing), start, observe=False)
        # A reading counts on rows that lie close together, and ends soon after a state rests.
        self.run.policy = self.run.policy._replace(takes_long_steps=False)
        self._largest_step = self.run.position.control and self.run.position.control.largest

    def set(self, current: float, seed: int, state: State | None = None) -> None:
        """Change the current, and go on from the present state or from the given one."""
        self._current.assign(current)
        if control := self.run.position.control:
            control.largest = self._largest_step or control.largest
        self.run.restart(InitialState(0, PERTURBATION, seed), state)

    def read(
        self, precision: float, enough: Callable[[VoltageReading], bool] = lambda point: False
    ) -> VoltageReading:
        """Return the voltage once it rests or repeats, or there is `enough` of an irregular one."""
        if self.run.problem.noise:
            return self._averaged()
        run, start, rates = self.run, self.run.time, [math.inf] * 3
        times: list[float] = []
        voltages: list[float] = []
        while True:
            limit = start + (self._hold if run.time < start + self._hold else self._longest)
            for _ in range(max(STEPS_BETWEEN_LOOKS, len(times) // 50)):
                run.advance()
                times.append(run.time)
                voltages.append(run.evolution.observer.voltage())
                if run.time >= limit:
                    break
            progress.report((run.time - start) / self._longest)
            rates = [*rates[1:], run.evolution.norm.latest_rate(run.integrator)]
            if run.time < start + min(run.problem.eta, self._hold):
                continue
            solver_error = run.policy.solver_error * max(map(abs, voltages)) + LEAST_VOLTAGE
            trace = Trace(np.array(times), np.array(voltages), run.problem.kappa, solver_error)
            if period := self._drive.period:
                self._keep_steps_even(trace, period)
                slow = trace.by_period(period)
                trace = slow if len(slow.times) > 2 else trace
                point = self._driven(slow, period, precision)
            else:
                point = self._undriven(trace, rates, precision)
            if point:
                return point
            point = settling.unsettled(trace)
            # More time helps a slow voltage, and hardly an irregular one.
            is_slow = run.time < start + self._longest and trace.swings < MOST_SWINGS
            if enough(point) or (run.time >= start + self._hold and not is_slow):
                return point

    def _averaged(self) -> VoltageReading:
        """Return the mean voltage over the whole hold, as noise never rests or repeats."""
        run, end, rows = self.run, self.run.time + self._hold, []
        while run.time < end:
            run.advance()
            progress.report(1 - (end - run.time) / self._hold)
            rows.append((run.time, run.evolution.observer.voltage()))
        times, voltages = np.transpose(rows)
        point = settling.unsettled(Trace(times, voltages, run.problem.kappa, LEAST_VOLTAGE))
        return point._replace(duration=math.nan, settled=True)

    def _has_begun(self, trace: Trace) -> bool:
        """Return whether the data have been steady or periodic for all of the time that counts."""
        return len(trace.times) > 0 and trace.later(3 / 4).times[0] >= self._drive.start

    def _undriven(
        self, trace: Trace, rates: list[float], precision: float
    ) -> VoltageReading | None:
        if not self._has_begun(trace):
            return None
        # A small change that is growing is an instability.
        limit, run = self._rest or AT_REST, self.run
        if max(rates) < limit and rates[-1] <= max(rates[0], limit / 100):
            point = settling.at_rest(trace, precision)
            if point and not run.evolution.lookahead.next_change(
                run.time, run.time + self._hold, limit
            ):
                return point
        return settling.periodic(trace, precision)

    def _driven(self, slow: Trace, period: float, precision: float) -> VoltageReading | None:
        if not self._has_begun(slow):
            return None
        if locked := settling.at_rest(slow, precision, 2 * math.pi / (slow.kappa * period)):
            return locked._replace(duration=period)
        return settling.quasiperiodic(slow, precision)

    def _keep_steps_even(self, trace: Trace, period: float) -> None:
        """Stop the steps from growing again, as changes would disturb each period differently."""
        control, times = self.run.position.control, trace.times
        if control and np.ptp(times) > 2 * period:
            control.largest = min(
                control.largest,
                np.diff(times[times >= times[-1] - period]).min(initial=np.inf) * (1 + 1e-9),
            )
