"""Tells a state that is on its way to rest from one whose phase keeps slipping."""

import numpy as np

from tdgl.errors import SolverError
from tdgl.observables import circuits
from tdgl.observables.vortices import PhaseWinding
from tdgl.statics.spectra import StaticSolvers

# The slips that a state may make beyond those that its own vortices explain.
MOST_SLIPS = 1.5
# A state whose largest |ψ| is below this is normal.
NORMAL = 1e-3


class Resistive(SolverError):
    """The current keeps the phase slipping, so no state at rest lies downhill."""


class SlipWatch:
    """Call it with each state of a descent from x. It raises `Resistive` if they keep slipping.

    A flux quantum that enters and stays, or that leaves, slips the phase by less than a turn. So
    a larger count of turns shows that vortices have crossed the whole sample.
    """

    def __init__(self, solvers: StaticSolvers, x: np.ndarray) -> None:
        self._solvers, self._start, self._allowed = solvers, x, MOST_SLIPS
        self._slipped = solvers.twists.slipped(x)

    def __call__(self, x: np.ndarray) -> None:
        turns = abs(self._solvers.twists.slipped(x) - self._slipped).max()
        if turns <= self._allowed:
            return
        if self._solvers.coordinates.peak(x) > NORMAL:
            (before, held), (now, holds) = map(self._quanta, (self._start, x))
            self._allowed = MOST_SLIPS + before + now + np.nansum(abs(holds - held))
        if turns > self._allowed:
            raise Resistive("the phase keeps slipping")

    def _quanta(self, x: np.ndarray) -> tuple[int, np.ndarray]:
        """Return the number of vortices, and the fluxoid of each hole."""
        functional = self._solvers.functional
        discrete, problem = functional.discretization, functional.problem
        functional.store(x)
        discrete.localize()
        fluxoids = np.zeros(0)
        if problem.boundary.holes:
            fluxoids = np.array(
                circuits.windings_of_holes(problem, discrete.state(functional.time))
            )
        return PhaseWinding.of(problem, discrete.new.psi, discrete.basis).count(), fluxoids
