"""Anderson's acceleration of the iteration x ← x + correction(x).

On a linear problem this is GMRES, followed by one plain iteration that costs nothing. That last
iteration is why PETSc's GMRES is not used: with a good first guess most steps need one or two
back-solves, and GMRES would spend one more only to test for convergence.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tdgl.errors import SolverError
from tdgl.kernels.native import Routines
from tdgl.support.parallel import allreduce_of

RESTART = 30
# On fine meshes rounding forbids the tightest tolerances. Below this, a stall is convergence.
ROUNDING_LEVEL = 1e-9
STALL = 5

_native = Routines(__file__)


class Contraction:
    """The share of an error that one iteration leaves, as last measured, for loose tolerances.

    With it, a solve is judged by the error that remains and not by its last correction, and so may
    end after one. It must still gain a digit, or its errors would grow from guess to guess.
    """

    DIGIT, LIFETIME = 0.1, 4

    def __init__(self) -> None:
        self.share, self._age = 1.0, 0

    def forget(self) -> None:
        self.share = 1.0

    def note_rounding(self, errors: list[float]) -> None:
        """Learn from a solve that ended at rounding. That shows a digit, but not how many."""
        if len(errors) > 1 and errors[-1] < self.DIGIT * errors[-2] and self.share > self.DIGIT:
            self.share, self._age = self.DIGIT, 0

    def has_converged(self, errors: list[float], allowed: float) -> bool:
        if len(errors) > 1:
            self.share, self._age = min(errors[-1] / errors[-2], 1), 0
        elif (age := self._age + 1) > self.LIFETIME:
            return False
        else:
            self._age = age
        return self.share * errors[-1] <= min(allowed, self.DIGIT * errors[0])


def anderson(
    correction: Callable[[np.ndarray], np.ndarray],
    guess: np.ndarray,
    weights: np.ndarray,
    tolerance: float,
    max_iterations: int,
    comm: Any,
    contraction: Contraction | None = None,
) -> tuple[np.ndarray, int]:
    """Return the fixed point and the number of iterations. Norms are those of weights × x."""
    x, norms, allreduce = guess.copy(), np.empty(2), allreduce_of(comm)
    pairs, count, errors = np.empty((4, 2 * len(x))), -1, []
    for iteration in range(1, max_iterations + 1):
        if len(pairs) < count + 3:
            pairs = np.vstack([pairs, np.empty_like(pairs[: RESTART + 2 - len(pairs)])])
        count = _native.accelerate(x, correction(x), weights, pairs, count, norms, allreduce)
        error, size = norms.tolist()
        if not math.isfinite(error + size):
            raise SolverError("its values are not finite")
        errors.append(error)
        stalled = iteration > STALL and 0.8 * errors[-1 - STALL] < error < ROUNDING_LEVEL * size
        if (
            error <= (ROUNDING_LEVEL if contraction else tolerance) * size
            or error < 1e-150
            or stalled
            or tolerance == math.inf
        ):
            if contraction:
                contraction.note_rounding(errors)
            return x, iteration
        if contraction and contraction.has_converged(errors, tolerance * size):
            return x, iteration
        count = -1 if count == RESTART else count
    raise SolverError(
        f"after {max_iterations} iterations the correction is still {error / size:.1e} of the "
        f"solution, above the solver tolerance {tolerance:g}"
    )
