"""Follows a state in one parameter by pseudo-arclength continuation, which passes folds."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tdgl.errors import SolverError
from tdgl.solvers import nonlinear
from tdgl.statics.spectra import MARGINAL, Spectrum, StaticSolvers
from tdgl.support.parallel import summed

RESIDUAL = 1e-7
# Of the lowest rate: absolute, and relative.
TOLERANCE = 2e-4, 0.03
# The most that ψ changes at any node in a step.
MOST_CHANGE = 0.2
LEAST_SHARE, MOST_POINTS, MOST_TRIES = 1e-6, 300, 60
# The limit is found to this share of its value.
PRECISION = 1e-4
# A state whose ψ falls below this has joined the normal state.
NO_PSI = 0.03


class BranchPoint(NamedTuple):
    """An equilibrium at one value of the parameter, with its lowest decay rate."""

    x: np.ndarray
    value: float
    spectrum: Spectrum
    is_limit: bool = False

    @property
    def field(self) -> float:
        return self.value


class Continuation:
    """Steps along a branch of equilibria, with the parameter as one more coordinate.

    The first rank holds that coordinate. `way` is the width of the range of values, which takes at
    least so many `steps`. `direction` is the applied field's, or else a function that sets any
    other parameter.
    """

    def __init__(self, solvers: StaticSolvers, direction: Any, way: float, steps: int) -> None:
        self.solvers, self._way, self._share = solvers, way, 1 / steps
        along = partial(solvers.functional.set_field, direction)
        self.set_value = self.set_field = direction if callable(direction) else along
        coordinates, self._comm = solvers.coordinates, solvers.comm
        weights = coordinates.masses / coordinates.volume
        if "A" in coordinates.parts:  # It follows the parameter, and would count that again.
            weights[coordinates.parts["A"]] = 0
        self._weights, self._size = self._joined(weights, way**-2), coordinates.size

    def _joined(self, x: np.ndarray, value: float) -> np.ndarray:
        return np.append(x, [value] * (self._comm.rank == 0))

    def _split(self, z: np.ndarray) -> tuple[np.ndarray, float]:
        return z[: self._size], float(summed(self._comm, z[self._size :].sum()))

    def _dot(self, first: np.ndarray, second: np.ndarray) -> float:
        return float(summed(self._comm, first @ (self._weights * second)))

    def _correct(self, guess: np.ndarray, normal: np.ndarray) -> tuple[np.ndarray, int] | None:
        """Return the equilibrium on the plane through the guess, with Newton's count of steps."""
        solvers, functional = self.solvers, self.solvers.functional
        x, value = self._split(guess)
        self.set_value(value)
        constraints, small = (
            solvers.symmetries.zero_mode_constraints(x, motions=True),
            1e-6 * self._way,
        )
        solvers.preconditioner.refresh(0.01)
        normal, slope = normal / self._dot(normal, normal) ** 0.5, np.zeros(len(x))

        curvature = functional.rough_curvature(constraints.curvature)

        def residual(z: np.ndarray) -> np.ndarray:
            x, value = self._split(z)
            self.set_value(value + small)
            ahead = constraints(x)[1]
            self.set_value(value)
            gradient = constraints(x)[1]
            slope[:] = (ahead - gradient) / small
            return self._joined(gradient, self._dot(normal, z - guess))

        def linearized(z: np.ndarray) -> np.ndarray:
            x, value = self._split(z)
            return self._joined(curvature(x) + value * slope, self._dot(normal, z))

        def inverse(load: np.ndarray) -> np.ndarray:
            force, distance = self._split(load)
            change = self._joined(solvers.preconditioner(force), 0)
            return change + (distance - self._dot(normal, change)) * normal

        def size(load: np.ndarray) -> float:
            force, distance = self._split(np.array(load))
            return math.hypot(functional.residual(force), distance)

        return nonlinear.find_root(residual, linearized, guess, inverse, size, RESIDUAL, self._comm)

    def with_stability(
        self, x: np.ndarray, value: float, before: BranchPoint | None = None
    ) -> BranchPoint:
        """Return the point of an equilibrium, with its lowest mode."""
        self.set_value(value)
        constraints = self.solvers.symmetries.zero_mode_constraints(x, motions=True)
        if not before:
            self.solvers.preconditioner.refresh(0.01)
        guesses = before.spectrum.modes if before else ()
        return BranchPoint(x, value, self.solvers.spectrum(constraints, 1, TOLERANCE, guesses))

    def _limit(self, stable: BranchPoint, unstable: BranchPoint) -> BranchPoint:
        """Return the limit of stability between two points, approached from the stable side.

        A mesh is not quite symmetric, so it turns a sharp bifurcation into a fold, and the unstable
        point may lie on another arc.
        """
        scale = PRECISION * max(abs(stable.value), abs(unstable.value), self._way / 100)
        tangent, other, most = self._unit(stable, unstable), unstable, math.inf
        for _ in range(MOST_TRIES):
            z = self._joined(stable.x, stable.value)
            here, there = (each.spectrum.rates[0] + MARGINAL for each in (stable, other))
            apart = self._dot(self._joined(other.x, other.value) - z, tangent)
            step = apart * here / (here - there) if (here - there) * apart > 0 else abs(apart)
            step = min(step, most, 2 * abs(apart))
            corrected = self._correct(z + step * tangent, tangent)
            if not corrected or self._has_strayed(corrected[0] - z, step * tangent, False):
                most = step / 2
                continue
            found = self.with_stability(*self._split(corrected[0]), unstable)
            rate = found.spectrum.rates[0] + MARGINAL
            left = abs(rate) / max(abs(rate - here), 1e-12)  # As a share of this step.
            if left < 1 and left * abs(found.value - stable.value) < scale:
                return found._replace(is_limit=True)
            other, most = found, 2 * most
            if found.spectrum.is_stable:
                stable, other, tangent = found, stable, self._unit(stable, found)
        raise BranchLost(f"the branch is lost near its limit, at {stable.value:g}")

    def _unit(self, start: BranchPoint, end: BranchPoint) -> np.ndarray:
        secant = self._joined(end.x - start.x, end.value - start.value)
        return secant / self._dot(secant, secant) ** 0.5

    def points(self, start: BranchPoint, end: float, past_limit: bool) -> Iterator[BranchPoint]:
        """Yield points until the parameter reaches `end`, or comes back past the start's."""
        coordinates, sign = self.solvers.coordinates, math.copysign(1, end - start.value)
        point, along = start, self._joined(0 * start.x, sign * self._way)
        tangent, length = along, self._share / 2
        for _ in range(MOST_POINTS):
            z = self._joined(point.x, point.value)
            change, rise = self._split(tangent)
            length = min(length, MOST_CHANGE / max(coordinates.peak(change), 1e-9))
            length = min(length, self._share * self._way / max(abs(rise), 1e-9))
            is_last = sign * (point.value + 1.2 * length * rise - end) >= 0
            step = (end - point.value) / rise if is_last else length
            corrected = self._correct(z + step * tangent, along if is_last else tangent)
            if corrected and not self._has_strayed(
                corrected[0] - z, step * tangent, point is start
            ):
                found = self.with_stability(*self._split(corrected[0]), point)
                if self._has_vanished(point, found):
                    if length < 1e-3 or coordinates.peak(point.x) < 2 * NO_PSI:
                        yield from self._normal_end(point)
                        return
                    length /= 2
                    continue
                if point.spectrum.is_stable and not found.spectrum.is_stable:
                    yield self._limit(point, found)
                    if not past_limit:
                        return
                tangent, point = self._unit(point, found), found
                yield point
                if is_last or sign * (point.value - start.value) < 0:
                    return
                length = step * (2 if corrected[1] <= 3 else 1 if corrected[1] <= 5 else 0.6)
            elif (length := min(length, step) / 2) < LEAST_SHARE:
                break
        raise BranchLost(f"the branch could not be followed beyond {point.value:g}")

    def _has_strayed(self, step: np.ndarray, meant: np.ndarray, is_first: bool) -> bool:
        """Return whether a step was so long, or turned so far, that it may be off the branch."""
        peak = self.solvers.coordinates.peak(self._split(step)[0])
        is_sharp = self._dot(step, step) > 1.3 * self._dot(meant, meant) and peak > 0.02
        return peak > 1.5 * MOST_CHANGE or (is_sharp and not is_first)

    def _has_vanished(self, point: BranchPoint, found: BranchPoint) -> bool:
        """Return whether ψ has passed through 0, from where the arc would come back as −ψ."""
        coordinates = self.solvers.coordinates
        before, after = (coordinates.psi(each.x).view(float) for each in (point, found))
        has_psi = coordinates.peak(point.x) > 1e-4
        return has_psi and coordinates.dot(before, after) < 0.3 * coordinates.dot(before, before)

    def _normal_end(self, point: BranchPoint) -> Iterator[BranchPoint]:
        """Yield the last point as the limit: it is within about NO_PSI² of the normal state."""
        if point.spectrum.is_stable:
            yield point._replace(is_limit=True)


class BranchLost(SolverError):
    """The continuation could not find the next point."""
