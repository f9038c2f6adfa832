"""Linearized backward differentiation: backward Euler as in the paper, and BDF2."""

from typing import NamedTuple

from tdgl.errors import SolverError
from tdgl.schemes.scheme import Scheme
from tdgl.solvers import vectors
from tdgl.stepping.guesses import Predictor
from tdgl.stepping.trajectory import Trajectory, Turned


class StepFormula(NamedTuple):
    """∂u/∂t ≈ rate × (u − past). `past` and `lagged` weigh the earlier values, newest first."""

    rate: float
    past: tuple[float, ...]
    lagged: tuple[float, ...]


def euler(step: float) -> StepFormula:
    return StepFormula(rate=1 / step, past=(1.0,), lagged=(1.0,))


def bdf2(step: float, previous_step: float) -> StepFormula:
    """For equal steps, ∂u/∂t ≈ (3uⁿ − 4uⁿ⁻¹ + uⁿ⁻²) / 2τ, and lagged = 2uⁿ⁻¹ − uⁿ⁻²."""
    w = step / previous_step
    return StepFormula(
        rate=(1 + 2 * w) / ((1 + w) * step),
        past=((1 + w) ** 2 / (1 + 2 * w), -(w**2) / (1 + 2 * w)),
        lagged=(1 + w, -w),
    )


class Integrator:
    """Advances a scheme from the state in its new level. A step is attempted, then accepted."""

    def __init__(self, scheme: Scheme, time: float) -> None:
        self.scheme = scheme
        self.solvers = scheme.solvers
        self.restart(time)

    def restart(self, time: float) -> None:
        """Forget the history, as after a jump in the data."""
        comm, tolerance = self.scheme.mesh.comm, self.scheme.options.solver_tolerance
        new = self.scheme.new
        self.trajectories = type(new)(*(Trajectory(time, vectors.read(u)) for u in new))
        # A turned history is no sequence that a predictor could learn from.
        learns = self.scheme.turning() is None
        self._predictors = [
            Predictor(each, tolerance, comm) for each in self.trajectories if learns
        ]

    @property
    def times(self) -> list[float]:
        """The times of the stored levels, newest first."""
        return self.trajectories.psi.times

    @property
    def time(self) -> float:
        return self.times[0]

    def formula(self, time: float) -> StepFormula:
        step = time - self.time
        if self.scheme.options.method == "bdf2" and len(self.times) > 1:
            previous_step = self.time - self.times[1]
            # After a much shorter step, BDF2 would magnify that step's errors.
            if step < 5 * previous_step:
                return bdf2(step, previous_step)
        return euler(step)

    def attempt(self, time: float) -> None:
        """Solve for the new level at `time`."""
        scheme, formula = self.scheme, self.formula(time)
        scheme.rate.assign(formula.rate)
        psi, *others = self.trajectories
        for i, trajectory in enumerate(others, 1):
            self._prepare(i, trajectory, formula, time)
        if (rates := scheme.turning()) is not None:
            psi = Turned(psi, time, rates, scheme.options.time_order + 1)
        self._prepare(0, psi, formula, time)
        self.histories = psi, *others
        scheme.set_time(time)
        ages = [time - earlier for earlier in self.times[: len(formula.past)]]
        scheme.begin_step(
            [psi[age] for age in range(len(ages))], ages, formula.past, formula.lagged
        )
        self.solutions = []
        for solver in self.solvers:
            try:
                self.solutions.append(solver.solve(time))
                scheme.after_solve(solver.system)
            except SolverError as error:
                self.recall()
                raise SolverError(
                    f"the solve for {solver.system.name} failed at t = {time:.6g}: {error}; "
                    "check the data, or try a smaller step"
                ) from None

    def _prepare(self, i: int, history: Trajectory, formula: StepFormula, time: float) -> None:
        """An unknown's past and lagged values, and the first guess of its new ones."""
        scheme = self.scheme
        vectors.write(scheme.lagged[i], history.combination(formula.lagged))
        if scheme.systems[i].is_fixed:
            return
        vectors.write(scheme.past[i], history.combination(formula.past))
        if self._predictors:
            guess = history.combination(self._predictors[i].weights(time))
        else:
            guess = history.extrapolated(time, scheme.options.time_order + 1)
        vectors.write(scheme.new[i], guess)

    def accept(self, time: float) -> None:
        for i, solution in enumerate(self.solutions):
            self.trajectories[i].append(time, solution)
        for predictor in self._predictors:
            predictor.learn()

    def recall(self, age: int = 0) -> None:
        """Put a stored level into the scheme's new level."""
        for unknown, trajectory in zip(self.scheme.new, self.trajectories, strict=True):
            vectors.write(unknown, trajectory[age])
        self.scheme.problem.time.assign(self.times[age])

    def remember(self, time: float) -> None:
        """Store what is in the scheme's new level, as if a step had led to it."""
        self.solutions = [vectors.read(unknown) for unknown in self.scheme.new]
        self.accept(time)
