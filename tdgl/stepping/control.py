"""The choice of time steps: fixed as in the paper, or adapted to a local error estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tdgl.errors import SolverError
from tdgl.stepping.changes import ChangeNorm
from tdgl.stepping.integrator import Integrator
from tdgl.stepping.lookahead import Lookahead, Overlooked

# Times that differ by less than this fraction of a step or an interval are the same.
ROUNDING = 1e-6
SMALLEST_STEP = 2.0**-40
# Without a floor, steps would shrink forever toward a true minimum of the energy in time.
SMALLEST_STEP_FOR_ENERGY = 2.0**-10
# No step is shortened for the data below this share of the time, where rounding would spoil it.
SHORTEST_SHARE = 1e-9
RUNG = 2**0.5
LEAST_PATIENCE, MOST_PATIENCE = 10, 80


def next_multiple(time: float, interval: float, origin: float = 0) -> float:
    """Return the first of origin + k × interval that lies after `time`."""
    k = math.floor((time - origin) / interval + ROUNDING) + 1
    return float(f"{origin + k * interval:.15g}")


def even_step_end(time: float, stop: float, longest: float) -> float:
    """Return the end of the longest step that divides the way from `time` to `stop` evenly."""
    count = math.ceil((stop - time) / longest - ROUNDING)
    return stop if count <= 1 else time + (stop - time) / count


def fixed_step(integrator: Integrator, step: float, origin: float, end: float) -> None:
    """Take one step along the grid origin + k × step. The last is cut short to reach `end`."""
    time = next_multiple(integrator.time, step, origin)
    time = end if time > end - ROUNDING * step else time
    integrator.attempt(time)
    integrator.accept(time)


@dataclass
class AdaptiveSteps:
    """Chooses steps by a local error estimate.

    They are powers of two, so they change seldom and the solvers' factors last.

    `energy`, if given, evaluates the scheme's new level, and must not rise.

    Over a period, the errors of equal steps almost cancel. So steps that `are_even` have rungs
    between the powers of two, and need ever more `patience` to grow after they had to shrink.

    The last fields belong to `long_steps.py`: the size of the next `long_step`, or 0 while steps
    are ordinary; the count of `long_steps` taken; the `credit` of ordinary steps that they may
    still waste; and the ordinary steps to `wait` before the next try, and after the next failure.
    """

    tolerance: float
    largest: float = math.inf
    step: float = 0
    easy_steps: int = 0
    rejected: int = 0
    last_energy: float | None = None
    spatial_rise: float = 0
    are_even: bool = False
    patience: int = 0
    long_step: float = 0
    long_steps: int = 0
    credit: float = 0
    wait: int = 0
    long_patience: int = 0

    def restart(self) -> None:
        # The first step has no history to be judged by, so it is small.
        self.step = 2.0 ** math.floor(math.log2(min(self.tolerance, self.largest)))
        self.easy_steps, self.last_energy, self.spatial_rise = 0, None, 0
        self.patience = self.long_step = self.wait = self.long_patience = 0

    def advance(
        self,
        integrator: Integrator,
        stop: float,
        norm: ChangeNorm,
        energy: Callable[[], float] | None,
        lookahead: Lookahead | None = None,
    ) -> None:
        """Take one accepted step, of a size that divides the way to `stop` evenly."""
        options, systems = integrator.discretization.options, integrator.discretization.systems
        # A dense term is only preconditioned roughly, so its solves leave noise in the energy.
        solver_error = max(
            1e-10, 10 * options.solver_tolerance * any(system.dense for system in systems)
        )
        order = integrator.method.order
        rises: list[float] = []
        while True:
            time = even_step_end(integrator.time, stop, min(self.step, self.largest))
            taken = time - integrator.time
            # A step that would overlook something in the data is not worth solving for.
            missed = Overlooked()
            if lookahead and lookahead.has_changing_data and taken > SHORTEST_SHARE * time:
                missed = lookahead.missed(integrator.times, time, stop)
            if missed.change > self.tolerance:
                self._halve(taken)
                continue
            try:
                integrator.attempt(time)
                error = _local_error(integrator, time, order, norm, missed.is_abrupt)
                error /= self.tolerance
            except SolverError:
                if taken < SMALLEST_STEP:
                    raise
                error = math.inf
            if error <= 1 and (
                energy is None or self._energy_allows(energy(), solver_error, taken, rises)
            ):
                break
            self.rejected += 1
            self._shrink(taken, error ** (1 / (order + 1)))
            if self.step < max(SMALLEST_STEP / 4, 1e-13 * time):
                integrator.recall()
                raise SolverError(f"no step meets the tolerance {self.tolerance:g} at t = {time:g}")

        integrator.accept(time)
        self._grow(taken, error, order)

    def _grow(self, taken: float, error: float, order: int) -> None:
        def is_easy(factor: float) -> bool:
            return error * (factor * self.step / taken) ** (order + 1) < 0.7

        self.easy_steps = self.easy_steps + 1 if is_easy(RUNG if self.are_even else 2) else 0
        wanted = 3 if is_easy(4) else max(self.patience, 3)
        if self.easy_steps >= wanted and self.step < min(self.largest, 2 * taken):
            self.step, self.easy_steps = (2 if is_easy(2) else RUNG) * self.step, 0

    def _shrink(self, taken: float, excess: float) -> None:
        if not self.are_even:
            return self._halve(taken)
        self.patience = min(max(2 * self.patience, LEAST_PATIENCE), MOST_PATIENCE)
        self.step, self.easy_steps = taken / (RUNG if excess < RUNG else 2), 0
        return None

    def _halve(self, taken: float) -> None:
        self.step, self.easy_steps = 2.0 ** (math.ceil(math.log2(taken) - ROUNDING) - 1), 0

    def _energy_allows(
        self, energy: float, solver_error: float, step: float, rises: list[float]
    ) -> bool:
        """Refuse a rise of the energy, unless no smaller step can cure it.

        Finite elements are not exactly gauge invariant, so on a coarse mesh the energy may creep
        up even as the step tends to 0. Such a rise keeps its rate when the step is halved.
        """
        if self.last_energy is not None:
            rate = (energy - self.last_energy - solver_error * max(abs(energy), 1e-6)) / step
            if rate > self.spatial_rise:
                rises.append(rate)
                persists = len(rises) >= 3 and min(rises[-3:]) >= 0.5 * max(rises[-3:])
                if not persists and step > SMALLEST_STEP_FOR_ENERGY:
                    return False
                self.spatial_rise = 2 * rate
            elif rate < 0:
                self.spatial_rise = 0
        self.last_energy = energy
        return True


def _local_error(
    integrator: Integrator, time: float, order: int, norm: ChangeNorm, is_abrupt: bool
) -> float:
    """Estimate a step's error by Milne's device, from an explicit prediction of the same order.

    Of a smooth solution the error is a share of that distance. At a jump it may be all of it.
    """
    points = min(order + 1, len(integrator.times))
    if points == 1:
        return 0
    differences: list[Any] = [None] * len(integrator.solutions)
    for i in norm.counted:
        differences[i] = integrator.solutions[i] - integrator.histories[i].extrapolated(
            time, points
        )
    share = 1 if is_abrupt else (time - integrator.time) / (time - integrator.times[points - 1])
    # A small ψ must be followed, since it may grow again. It grows or decays at about the rate 1/η,
    # which bounds its relative error; more than that is noise, or its spread into a region.
    bound = ((time - integrator.time) / integrator.discretization.problem.eta) ** (order + 1)
    relative = share * norm.where_small(differences, integrator.solutions)
    return max(share * norm.of_error(*differences), min(relative, bound))
