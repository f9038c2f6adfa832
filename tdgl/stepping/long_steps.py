"""Steps of any length, for the times when a state rests or follows its data slowly.

An ordinary step lags its nonlinear terms, and that bounds its length. A long step is fully
implicit, and needs no forms of its own. Each of its stages seeks the state U, with the slope V that
the stage's formula gives it, such that an ordinary step along the line U + (t − end) V ends in U.
That is implicit projective integration (Gear and Kevrekidis, SIAM J. Sci. Comput. 24, 1091).

The stages are those of the L-stable SDIRK method of second order (Alexander, SIAM J. Numer. Anal.
14, 1006). It would damp an instability too, so each step ends with a test of stability.
"""

import math
from typing import NamedTuple

import numpy as np

from tdgl.errors import SolverError
from tdgl.solvers.anderson import anderson
from tdgl.stepping.changes import ChangeNorm
from tdgl.stepping.control import AdaptiveSteps, even_step_end
from tdgl.stepping.integrator import Integrator
from tdgl.stepping.lookahead import Lookahead
from tdgl.stepping.rest import StepMap

GAMMA = 1 - 0.5**0.5
# In ordinary steps: the shortest long step, the first, and the shortest run that tries any.
SHORTEST, FIRST, LEAST_RUN = 8, 32, 200
MOST_GROWTH, MOST_ITERATIONS = 4, 60
# Long steps may cost so many ordinary ones more than they save, and one evaluation costs this.
ALLOWANCE, EVALUATION_COST = 300, 2
STEPS_BETWEEN_LOOKS, LEAST_PATIENCE = 4, 16
# Growth in an ordinary step that is below this share cannot be told from none.
NEUTRAL = 3e-5


class _Stage(NamedTuple):
    state: np.ndarray
    slope: np.ndarray
    rotation: float


class LongSteps:
    """Takes a long step in place of ordinary ones, where that is accurate and costs less."""

    def __init__(self, integrator: Integrator, norm: ChangeNorm, lookahead: Lookahead) -> None:
        self._integrator, self._norm, self._lookahead = integrator, norm, lookahead
        self.map = StepMap(integrator)
        self._tested: tuple[np.ndarray, float, float] | None = None

    def advance(self, control: AdaptiveSteps, stop: float, longest: float) -> bool:
        """Take one long step towards `stop` if that can be done, and return whether it was."""
        self._ordinary, self._tolerance = control.largest, control.tolerance
        # A step's estimate is of second order, as the error of a whole slow decay is.
        self._most_error = control.tolerance ** (2 / 3 if self.map.has_leads else 1)
        shortest, start = SHORTEST * control.largest, self._integrator.time
        now, error = self._present(control.long_step or FIRST * control.largest)
        if not control.long_step:
            control.wait = STEPS_BETWEEN_LOOKS
            if error > 0.5:
                return False
            control.long_step, control.credit = FIRST * control.largest, ALLOWANCE
        saved = self._integrator.saved_history()
        while control.credit > 0:
            end = even_step_end(start, stop, min(control.long_step, longest))
            spent = self.map.evaluations
            if end - start < shortest:
                break
            error = self._attempt(now, start, end)
            control.credit -= EVALUATION_COST * (self.map.evaluations - spent)
            control.long_step = (end - start) * np.clip(
                0.8 / math.sqrt(error + 1e-9), 0.3, MOST_GROWTH
            )
            if error <= 1:
                control.credit = min(control.credit + (end - start) / control.largest, ALLOWANCE)
                control.long_steps, control.wait = control.long_steps + 1, 0
                control.long_patience *= end - start < ALLOWANCE * control.largest
                return True
            self._integrator.restore_history(saved)
        control.long_patience = max(2 * control.long_patience, LEAST_PATIENCE)
        control.long_step, control.wait = 0, control.long_patience
        return False

    def _size(self, change: np.ndarray, state: np.ndarray) -> float:
        changes = self.map.parts(change)
        relative = self._norm.where_small(changes, self.map.parts(state))
        return max(self._norm.of_error(*changes), relative)

    def _present(self, step: float) -> tuple[_Stage, float]:
        """Return the present state, and a forecast of a step's error over the tolerance."""
        steps, times = self.map, self._integrator.times
        state, *earlier = map(steps.level, range(3))
        self._start = times[0]
        self._frame = steps.nodal_angles(earlier[1], earlier[0]) / (times[1] - times[2])
        turned = steps.turned(state, self._ordinary * self._frame) - state
        self._frame_speed = math.sqrt(steps.dot(turned, turned)) / self._ordinary
        earlier = [self._in_frame(each, t) for each, t in zip(earlier, times[1:], strict=False)]
        angles = [steps.angle(each, state) for each in earlier]
        last, before = map(steps.turned, earlier, angles)
        slope, old_slope = (
            (state - last) / (times[0] - times[1]),
            (last - before) / (times[1] - times[2]),
        )
        bend = (slope - old_slope) * 2 / (times[0] - times[2])
        error = min(step * self._size(slope, state), step**2 / 5 * self._size(bend, state))
        rotation = angles[0] / (times[0] - times[1])
        if steps.has_leads:  # The newest level has the last stage's error, which is no slope.
            slope, rotation = old_slope, (angles[1] - angles[0]) / (times[1] - times[2])
        return _Stage(state, slope, rotation), error / self._most_error

    def _attempt(self, now: _Stage, start: float, end: float) -> float:
        """Return a step's error over the tolerance, and take the step if that is below 1."""
        step, steps = end - start, self.map
        if not self._lookahead.is_smooth(start, start + GAMMA * step, end):
            return 4
        try:
            first = self._stage(now.state, now, start + GAMMA * step, step)
            last = self._stage(now.state + (1 - GAMMA) * step * first.slope, first, end, step)
            # The distance from the embedded method of first order.
            error = (
                self._size(GAMMA * step * (last.slope - first.slope), last.state) / self._most_error
            )
            if error > 1:
                return error
            if self._growth(last, end, step) * step / self._ordinary > 0.5:
                return 9
            angle = step * ((1 - GAMMA) * first.rotation + GAMMA * last.rotation)
            earlier = [steps.turned(state, angle) for state in self._history(last, end, 3)]
            allowed = self._allowed(last, step) / 10
            with self._integrator.solving_to(allowed), steps.relieved(GAMMA * step):
                steps(end, self._ordinary, earlier)
        except SolverError:
            return 9
        self._integrator.accept(end)
        self._integrator.renew_predictors()
        return error

    def _in_frame(self, state: np.ndarray, time: float) -> np.ndarray:
        return self.map.turned(state, (self._start - time) * self._frame)

    def _history(self, stage: _Stage, time: float, count: int = 2) -> list[np.ndarray]:
        """Return the ordinary levels before a stage at that time, out of the nodes' frames."""
        return [
            self.map.turned(
                stage.state - age * stage.slope,
                (time - age - self._start) * self._frame - age * stage.rotation,
            )
            for age in self._ordinary * np.arange(1, count + 1)
        ]

    def _allowed(self, guess: _Stage, step: float) -> float:
        """Return how far from a stage its ordinary step may end.

        A slow change adds that up over all the ordinary steps that the stage stands for. A voltage
        may be proportional to the slope, so that must be right too.
        """
        speed = math.sqrt(self.map.dot(guess.slope, guess.slope) + self._frame_speed**2)
        drift = min(0.1 * self._tolerance / (GAMMA * step), max(0.01 * speed, 1e-8))
        if self.map.has_leads:  # The slowest unknowns are relieved, so they add nothing up.
            drift = min(0.3 * self._most_error / max(GAMMA * step, 100), max(0.01 * speed, 1e-7))
        return max(drift * self._ordinary, 1e-12)

    def _stage(self, base: np.ndarray, guess: _Stage, time: float, step: float) -> _Stage:
        """Solve U = base + γ step V for a stage, with the rotation as one more unknown."""
        steps, ordinary, is_first = self.map, self._ordinary, self.map.comm.rank == 0

        def stage_of(x: np.ndarray) -> _Stage:
            return _Stage(x[:-1], (x[:-1] - base) / (GAMMA * step), x[-1])

        def correction(x: np.ndarray) -> np.ndarray:
            stage = stage_of(x)
            reached = self._in_frame(steps(time, ordinary, self._history(stage, time)), time)
            angle = steps.angle(stage.state, reached)
            return np.append(steps.turned(reached, -angle) - stage.state, 1.5 * angle / ordinary)

        x = np.append(base + GAMMA * step * guess.slope, guess.rotation)
        allowed = self._allowed(guess, step) / max(math.sqrt(steps.dot(base, base)), 1)
        weights = np.append(steps.weights, ordinary * is_first)
        inner = math.inf if steps.has_leads else allowed / 10
        with self._integrator.solving_to(inner), steps.relieved(GAMMA * step):
            return stage_of(
                anderson(correction, x, weights, allowed, MOST_ITERATIONS, steps.comm)[0]
            )

    def _growth(self, stage: _Stage, time: float, step: float) -> float:
        """Return a bound on the share by which a small change may grow in an ordinary step."""
        steps, small = self.map, 0.5 * self._ordinary / step
        if self._tested and self._lookahead.are_equal(self._tested[1], time):
            tested, _, bound = self._tested
            if (bound := bound + self._sensitivity * steps.distance(stage.state, tested)) < small:
                return bound
        history = self._history(stage, time)
        growth, doubt = steps.growth(
            time, self._ordinary, history, stage.rotation, min(small, NEUTRAL)
        )
        # The iteration cannot follow the tiny start of an instability, so it must have none.
        bound = math.inf if growth - doubt > NEUTRAL else growth + doubt
        self._tested = stage.state, time, bound
        return bound

    @property
    def _sensitivity(self) -> float:
        """The change of a step's growth for each change of the state, with a wide margin."""
        problem = self._integrator.discretization.problem
        if not self.map.has_leads:
            return 10
        # The slow changes that remain are those of |ψ|.
        return 15 * self._ordinary / (problem.eta * math.hypot(1, problem.gamma))
