"""Advances a discretization in time by a linearly implicit multistep method."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from tdgl.discretization.composition import Discretization
from tdgl.errors import SolverError
from tdgl.solvers import vectors
from tdgl.solvers.iterative import IterativeSolver
from tdgl.stepping.guesses import Predictor
from tdgl.stepping.methods import METHODS, StepFormula, bdf2, euler
from tdgl.stepping.trajectory import PhaseAdvanced, Trajectory, polynomial_weights

__all__ = ["Integrator", "StepFormula", "bdf2", "euler"]


class Integrator:
    """Keeps the history of each unknown, from the state in the new level at the given time on.

    A step is first attempted, and then accepted. `scheme` is the whole `Discretization`.
    """

    def __init__(self, scheme: Discretization, time: float) -> None:
        self.discretization = self.scheme = scheme
        self.method, self.solvers = METHODS[scheme.options.method], scheme.solvers
        is_fixed = {name: solver.system.is_fixed for name, solver in self.solvers._asdict().items()}
        # Charged fields come last, as their history may turn with the lagged potential.
        order = sorted(enumerate(scheme.new._fields), key=lambda item: item[1] in scheme.charged)
        self._order = [(i, name in scheme.charged, is_fixed.get(name, False)) for i, name in order]
        self._new, self._past, self._lagged = (
            [vectors.Coefficients(unknown) for unknown in level]
            for level in (scheme.new, scheme.past, scheme.lagged)
        )
        self._rate = scheme.rate.dat.data
        self.restart(time)

    def restart(self, time: float) -> None:
        """Forget the history, as after a jump in the data."""
        self.replace_history([time], [[vectors.read(unknown) for unknown in self.scheme.new]])
        self.renew_predictors()

    def replace_history(self, times: Sequence[float], levels: Sequence[list[np.ndarray]]) -> None:
        """Take these levels as the history, newest first. First guesses are then extrapolated."""
        trajectories = [Trajectory(times[-1], values) for values in levels[-1]]
        for time, level in zip(times[-2::-1], levels[-2::-1], strict=True):
            for trajectory, values in zip(trajectories, level, strict=True):
                trajectory.append(time, values)
        self.trajectories, self._predictors = self.scheme.new._make(trajectories), list[Predictor]()

    def renew_predictors(self) -> None:
        discrete = self.discretization
        comm, tolerance = discrete.mesh.comm, discrete.options.solver_tolerance
        # A history whose phases are advanced is no sequence that a predictor could learn from.
        learns = discrete.scheme.phase_rates() is None
        each = self.trajectories if learns else ()
        self._predictors = [Predictor(trajectory, tolerance, comm) for trajectory in each]

    def saved_history(self) -> tuple:
        """Return what `restore_history` needs to undo a `replace_history`."""
        return self.trajectories, self._predictors

    def restore_history(self, saved: tuple) -> None:
        self.trajectories, self._predictors = saved
        self.recall()

    @contextmanager
    def solving_to(self, tolerance: float) -> Iterator[None]:
        """Solve the linear systems strictly to that tolerance, for the time being.

        With an infinite one, each solve is a single correction of its guess.
        """
        with ExitStack() as stack:
            for solver in self.solvers:
                if isinstance(solver, IterativeSolver):
                    is_once = tolerance == np.inf
                    stack.enter_context(
                        solver.correcting_once() if is_once else solver.solving_to(tolerance)
                    )
            yield

    @property
    def times(self) -> list[float]:
        """The times of the stored levels, newest first."""
        return self.trajectories[0].times

    @property
    def time(self) -> float:
        return self.trajectories[0].times[0]

    def formula(self, time: float) -> StepFormula:
        """Return the time method's weights for a step to that time."""
        return self.method.formula(self._steps(time))

    def _steps(self, time: float) -> list[float]:
        last, *earlier = self.trajectories[0].times[:2]
        return [time - last, last - earlier[0]] if earlier else [time - last]

    def attempt(self, time: float) -> None:
        """Solve for the new level at that time, without adding it to the history."""
        steps = self._steps(time)
        formula, share = self.method.formula(steps), self.method.stage(steps)
        if share == 1:
            self._solve(time, formula)
        else:
            self._solve(stage := self.time + share * (time - self.time), formula)
            self._extrapolate(stage, time)

    def _solve(self, time: float, formula: StepFormula) -> None:
        discrete = self.discretization
        self._rate[0] = formula.rate
        self.histories = histories = list(self.trajectories)
        points = self.method.order + 1
        guess = polynomial_weights(time, histories[0].times[:points])
        for i, is_charged, is_fixed in self._order:
            if is_charged and (rates := discrete.scheme.phase_rates()) is not None:
                histories[i] = PhaseAdvanced(histories[i], time, rates, points)
            filled: list = [(self._lagged[i], formula.lagged)]
            if not is_fixed:
                guess = self._predictors[i].weights(time) if self._predictors else guess
                filled += [(self._past[i], formula.past), (self._new[i], guess)]
            for level, weights in filled:
                histories[i].combination(weights, level.array)
                level.changed()
        discrete.set_time(time)
        ages = range(len(formula.past))
        levels = {
            name: [histories[i][age] for age in ages] for i, name in enumerate(discrete.charged)
        }
        discrete.begin_step(levels, self.times[: len(ages)], formula.past, formula.lagged)
        try:
            self.solutions = discrete.solve(time)
        except SolverError:
            self.recall()
            raise

    def _extrapolate(self, stage: float, time: float) -> None:
        """Carry the solutions from the time of the stage to the end of the step, along a line.

        For an unknown with no time derivative, such as σ, the line through the last level would
        keep any inconsistency alive as an oscillation. That through the level before damps it.
        """
        discrete, rates = self.discretization, self.discretization.scheme.phase_rates()
        for i, (name, solution) in enumerate(
            zip(discrete.new._fields, self.solutions, strict=True)
        ):
            history = self.trajectories[i]
            if name in discrete.charged and rates is not None:
                history = PhaseAdvanced(history, time, rates, self.method.order + 1)
                solution = PhaseAdvanced(Trajectory(stage, solution), time, rates, 1)[0]
            slopes = [(solution - history[age]) / (stage - self.times[age]) for age in (0, 1)]
            slope = np.where(discrete.slaved_coefficients(name), slopes[1], slopes[0])
            vectors.write(discrete.new[i], solution + (time - stage) * slope)
            self.histories[i] = history
        discrete.set_time(time)
        self.solutions = [vectors.read(unknown) for unknown in discrete.new]

    def accept(self, time: float) -> None:
        """Add the last attempt to the history."""
        for trajectory, solution in zip(self.trajectories, self.solutions, strict=True):
            trajectory.append(time, solution)
        for predictor in self._predictors:
            predictor.learn()

    def recall(self, age: int = 0) -> None:
        """Put a stored level into the new level. The newest has the age 0."""
        for unknown, trajectory in zip(self.discretization.new, self.trajectories, strict=True):
            vectors.write(unknown, trajectory[age])
        self.discretization.problem.time.assign(self.times[age])

    def remember(self, time: float) -> None:
        """Add what is in the new level to the history, as if a step had led to it."""
        self.solutions = [vectors.read(unknown) for unknown in self.discretization.new]
        self.accept(time)
