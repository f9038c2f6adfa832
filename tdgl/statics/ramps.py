"""Raises the current through a state at rest, for as long as some state at rest remains."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tdgl.errors import NoStateAtRest, SolverError
from tdgl.model.units import shown
from tdgl.statics.minima import minimum, newton_root
from tdgl.statics.slips import NORMAL, Resistive
from tdgl.statics.spectra import StaticSolvers
from tdgl.support import progress
from tdgl.support.polynomials import polynomial_weights

DEPAIRING = 2 / 27**0.5
RESIDUAL, MOST_TRIALS = 1e-6, 200
# The first rise as a share of the scale, and the largest one as a share of the current.
STRIDE = 0.3
# Newton's method may change ψ by this much at any node. Further off it may be on another branch.
MOST_CORRECTION = 0.15
# The first limit is found to this share of the precision.
SHARPNESS = 0.25


class Ramp(NamedTuple):
    """How far a current could rise.

    entry, first: the current at which the first state stops being stable, and that state there.
    current, last: the largest current with some state at rest, and that state.
    uncertainty: of that current. It is 0 if the ramp has come to its end.
    """

    entry: float
    first: np.ndarray
    current: float
    last: np.ndarray
    uncertainty: float


def ramp(
    solvers: StaticSolvers,
    x: np.ndarray,
    set_current: Callable[[float], None],
    scale: float,
    precision: float,
    end: float = math.inf,
) -> Ramp:
    """Raise the current from the minimum x at 0, up to the `end`.

    Continuation follows the first state to its limit, which is expected below the `scale`. Then
    each rise is followed by a descent to the next minimum, and is halved if there is none.
    """
    steps, least = _NewtonSteps(solvers, x, set_current), scale / 1000
    with progress.within(0, 0.6):
        low, high = _bracket(steps, 0, STRIDE * scale, SHARPNESS * precision, least, end)
    entry, states = (low + high) / 2, steps.states[-1:]

    def comes_to_rest(current: float) -> bool:
        set_current(current)
        try:
            states[1:] = [minimum(solvers, states[-1], RESIDUAL)[0]]
        except Resistive:
            return False
        return True

    with progress.within(0.6, 1):
        rise = precision * max(low, least)
        low, high = _bracket(comes_to_rest, low, rise, 2 * precision, least, end)
    # The first limit is sharper than this bracket, and no state was found beyond it.
    current = entry if len(states) == 1 and low < end else (low + high) / 2
    return Ramp(entry, states[0], current, states[-1], high - current)


def _bracket(
    is_held: Callable[[float], bool], low: float, rise: float, gap: float, least: float, end: float
) -> tuple[float, float]:
    """Return the last current that `is_held`, and a higher one within the share `gap` that is not.

    The rises double, and after a failure they bisect. A long rise may fail where short ones would
    not, so no failure is final unless its rise is within the gap.
    """
    high = math.inf
    for trial in range(MOST_TRIALS):
        if low >= end:
            return end, end
        close = gap * max(low, least)
        left = 2 + max(math.log2(min(high - low, 4 * rise) / close), 0)
        with progress.within(*2 * [trial / (trial + left)]):
            progress.report(0)
            if is_held(tried := min(low + rise, end)):
                low, high = tried, high if tried < high - close / 100 else math.inf
            elif tried - low <= 1.001 * close:
                return low, tried
            else:
                high = tried
        if high == math.inf:
            rise = max(rise, min(2 * rise, STRIDE * low))
        else:
            rise = (high - low) / (1 if high - low <= gap * max(low, least) else 2)
    raise SolverError(f"the device still comes to rest at a current of {low:g}")


class _NewtonSteps:
    """Call it with a higher current, for whether the last of its `states` goes on stably to there.

    Newton's method starts from an extrapolation, and the inertia of the Hessian judges its result.
    """

    def __init__(
        self, solvers: StaticSolvers, x: np.ndarray, set_current: Callable[[float], None]
    ) -> None:
        self._solvers, self._set_current = solvers, set_current
        self._currents, self.states, self._has_factors = [0.0], [x], False

    def __call__(self, current: float) -> bool:
        if not self._has_factors:
            self._set_current(self._currents[-1])
            self._solvers.functional(self.states[-1])
            self._solvers.preconditioner.refresh(0)
        self._set_current(current)
        guess = polynomial_weights(current, self._currents) @ self.states
        found = _stable_state_near(self._solvers, guess)
        if found is not None:
            self._currents, self.states = (
                [*self._currents[-2:], current],
                [*self.states[-2:], found],
            )
        self._has_factors = found is not None
        return self._has_factors


def _stable_state_near(solvers: StaticSolvers, guess: np.ndarray) -> np.ndarray | None:
    found = newton_root(solvers, guess, 10 * RESIDUAL)
    if found is None or solvers.coordinates.peak(found - guess) > MOST_CORRECTION:
        return None
    constraints = solvers.symmetries.zero_mode_constraints(found, motions=False)
    return found if solvers.is_strict_minimum(constraints) else None


def biased_gently(solvers: StaticSolvers, x: np.ndarray) -> np.ndarray:
    """Return the state at rest that x leads to when the leads' currents rise slowly from 0."""
    functional, problem = solvers.functional, solvers.functional.problem
    currents = problem.terminals.at(functional.time)
    largest = abs(currents).max()

    def set_current(value: float) -> None:
        functional.set_currents(currents * value / (largest or 1))

    set_current(0)
    check_superconducting(solvers, x := minimum(solvers, x, RESIDUAL)[0])
    found = ramp(solvers, x, set_current, min(largest, DEPAIRING * problem.section), 0.01, largest)
    set_current(largest)
    if found.uncertainty:
        given, critical = (
            shown("current", each, problem.material) for each in (largest, found.current)
        )
        raise NoStateAtRest(
            f"the current {given} is above the critical current, which is about {critical}, so "
            "there is no state at rest; use tdgl.simulate"
        )
    return found.last


def check_superconducting(solvers: StaticSolvers, x: np.ndarray) -> None:
    if solvers.coordinates.peak(x) < NORMAL:
        raise NoStateAtRest(
            "the sample is normal, so it carries no supercurrent; check the field and epsilon"
        )
