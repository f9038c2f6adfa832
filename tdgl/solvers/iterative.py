"""The fast solver: correct a good first guess with factors that are kept from step to step."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from tdgl.errors import SolverError
from tdgl.solvers import vectors
from tdgl.solvers.anderson import Contraction, anderson
from tdgl.solvers.assembly import loads, residual_of
from tdgl.solvers.preconditioners import Preconditioner
from tdgl.solvers.system import LinearSystem
from tdgl.support.parallel import largest, summed

MAX_ITERATIONS = 300


class IterativeSolver:
    """Solves a system by iteration, to its true solution however old the preconditioner is.

    The preconditioner is refreshed once the iterations lost to its age would have paid for that.
    Counts decide, not clocks, so that all ranks agree and runs repeat.
    """

    def __init__(
        self,
        system: LinearSystem,
        preconditioner: Preconditioner,
        tolerance: float,
        is_loose: bool = False,
    ) -> None:
        self._contraction = Contraction() if is_loose else None
        self.system, self.preconditioner, self.tolerance = system, preconditioner, tolerance
        self.iterations = self.factorizations = 0
        space = system.unknown.function_space()
        self._residual = residual_of(system)
        self._load = loads(system)
        self._fixed = vectors.fixed_indices(space, system.fixed)
        self._comm, self._lost_iterations = space.comm, np.inf
        self._fewest_iterations = 0

    @contextlib.contextmanager
    def solving_to(self, tolerance: float) -> Iterator[None]:
        """Solve strictly to that tolerance, for the time being."""
        usual = self.tolerance, self._contraction
        self.tolerance, self._contraction = min(max(tolerance, 1e-13), self.tolerance), None
        self._fewest_iterations = MAX_ITERATIONS  # Counts at other tolerances do not compare.
        try:
            yield
        finally:
            self.tolerance, self._contraction = usual

    @contextlib.contextmanager
    def correcting_once(self) -> Iterator[None]:
        """Correct the guess only once, for the time being. An outer iteration does the rest."""
        usual = self.tolerance, self._contraction
        self.tolerance, self._contraction = math.inf, None
        try:
            yield
        finally:
            self.tolerance, self._contraction = usual

    def solve(self, time: float) -> np.ndarray:
        preconditioner = self.preconditioner
        guess, load = self.system.coefficients.read(), self._load.at(time)
        if self.system.ties:
            self._tied_load = self.system.ties.load(time)
        preconditioner.follow(guess)
        solution = None
        if outdated := preconditioner.outdated:
            # Factors for another step may need no more iterations, if the guess is good. But they
            # leave much of each correction undone, and over many steps that adds up.
            is_urgent = self.tolerance == math.inf or self._has_tiny_values(guess)
            self._lost_iterations += np.inf if is_urgent else 1
            if self._contraction:
                self._contraction.forget()
        if preconditioner.is_constant and not outdated:
            solution = self._iterate(guess, load, MAX_ITERATIONS)
        elif self._lost_iterations < preconditioner.refresh_cost:
            # A failure that is not the old preconditioner's fault comes again below.
            with contextlib.suppress(SolverError):
                solution = self._iterate(guess, load, 4 + int(preconditioner.refresh_cost))
        if solution is None:
            preconditioner.refresh()
            self.factorizations += 1
            self._lost_iterations, self._fewest_iterations = 0, MAX_ITERATIONS
            solution = self._iterate(guess, load, MAX_ITERATIONS)
        self.system.coefficients.write(solution)
        return solution

    def _has_tiny_values(self, guess: np.ndarray) -> bool:
        """Return whether a part that may grow again is too small for the iteration to judge."""
        if not self.system.may_regrow:
            return False
        moduli = abs(guess.view(complex))
        least = min(1e3 * self.tolerance, 1e-4) * largest(self._comm, moduli.max(initial=0))
        return summed(self._comm, np.count_nonzero((moduli > 0) & (moduli < least))) > 0

    def _iterate(self, guess: np.ndarray, load: np.ndarray, limit: int) -> np.ndarray:
        def correction(values: np.ndarray) -> np.ndarray:
            self.iterations += 1
            self.system.expose(values)
            defect = self.system.tested(load - self._residual())
            if self.system.ties:
                self.system.ties.add_own_terms(defect, values, self._tied_load)
            defect[self._fixed] = 0
            return self.preconditioner(defect)

        with np.errstate(all="ignore"):
            solution, count = anderson(
                correction,
                guess,
                self.preconditioner.weights,
                self.tolerance,
                limit,
                self._comm,
                self._contraction,
            )
        self._fewest_iterations = min(self._fewest_iterations, count)
        self._lost_iterations += count - self._fewest_iterations
        return solution
