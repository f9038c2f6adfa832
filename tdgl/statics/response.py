"""The linear response of a minimum to a drive that goes as exp(iωt).

Small changes obey (K + iω M) δx = f, with the Hessian K and the dissipation M of the modes.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from tdgl.discretization.composition import Discretization
from tdgl.observables.voltage import Voltmeter
from tdgl.solvers.resolvent import Resolvent
from tdgl.statics.spectra import StaticSolvers
from tdgl.support.parallel import summed


class LinearResponse:
    """The responses of the states of one functional, each at its minimum x."""

    def __init__(self, solvers: StaticSolvers) -> None:
        self._solvers, self._functional = solvers, solvers.functional

    def _resolvent(self, x: np.ndarray) -> Resolvent:
        solvers = self._solvers
        constraints = solvers.symmetries.zero_mode_constraints(x, motions=False)
        solvers.preconditioner.refresh(0.001)
        solvers.dissipation.refresh()
        operators = constraints.curvature, solvers.dissipation, solvers.preconditioner
        return Resolvent(*operators, solvers.comm)

    def inductances(
        self, x: np.ndarray, load: np.ndarray, frequencies: Sequence[float]
    ) -> Iterator[complex]:
        """Yield the impedance over iω, for the load of a unit current.

        The voltage is that between the probes, or without them the one that works on the current.
        """
        resolvent, problem = self._resolvent(x), self._functional.problem
        for frequency in frequencies:
            change = resolvent.solve(frequency, load + 0j)
            if problem.probe_paths:
                yield self._flux(np.array(change.real)) + 1j * self._flux(np.array(change.imag))
            else:
                yield summed(self._solvers.comm, load @ change)

    def _flux(self, change: np.ndarray) -> float:
        """Return the integral over time of the probes' voltage, for a change of the state."""
        self._solvers.dissipation(change)
        return self._voltmeter()["voltage"]

    @cached_property
    def _voltmeter(self) -> Callable[[], dict[str, float]]:
        problem, E = self._functional.problem, self._solvers.dissipation.electric_field
        degree = self._functional.discretization.options.psi_degree
        return Voltmeter(problem.layout, problem.probes, problem.probe_paths, E, degree)

    def susceptibilities(
        self, x: np.ndarray, probe: Discretization, frequencies: Sequence[float]
    ) -> Iterator[complex]:
        """Yield the change of the moment for a unit of the probe's field, over the volume.

        It is minus the second derivative in that field, once all else has followed.
        """
        resolvent, comm = self._resolvent(x), self._solvers.comm
        mixed, own = self._derivatives(probe)
        for frequency in frequencies:
            factors = np.array([1, 1j * frequency])
            followed = summed(comm, factors @ mixed @ resolvent.solve(frequency, factors @ mixed))
            yield (followed - factors @ own) / self._solvers.coordinates.volume

    def _derivatives(self, probe: Discretization) -> tuple[np.ndarray, np.ndarray]:
        """Return the probe's columns of K and of M, and its own entry in each."""
        functional, coordinates = self._functional, self._solvers.coordinates
        if not functional.field_energy.profiles:
            load, own = functional.field_energy.probed_by(probe)
            return np.outer([1, 0], coordinates.gathered({"A": load})), np.array([own, 0])
        # Without screening the field is a part of A, so it induces currents too.
        with coordinates.probe_released() as unit:
            columns = np.array([functional.curvature(unit), self._solvers.dissipation(unit)])
        return np.where(coordinates.is_idle, 0, columns), summed(coordinates.comm, columns @ unit)
