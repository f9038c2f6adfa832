"""The A of an unscreened film that has a few unknowns: the leads' twists, and a probing field."""

from typing import Any

import numpy as np
from scipy import linalg

from tdgl.discretization.composition import Discretization
from tdgl.solvers import vectors
from tdgl.statics.leads import Leads
from tdgl.statics.magnetic import TYPICAL_DENSITY, UnscreenedField, conditions_of
from tdgl.support.parallel import summed


class Profiles:
    """The map from a few amounts, which the first rank holds, to a sum of fields.

    masses: the matrix of the fields' products, integrated over the volume.
    free: how many of the amounts are unknowns. Any other is held at 0.
    """

    def __init__(self, fields: np.ndarray, masses: np.ndarray, free: int, comm: Any) -> None:
        self._fields, self.masses, self.free, self._comm = fields, masses, free, comm
        self.size = len(fields) * (comm.rank == 0)

    def everywhere(self, amounts: np.ndarray) -> np.ndarray:
        """Return the amounts on every rank."""
        return summed(self._comm, amounts if self.size else np.zeros(len(self._fields)))

    def spread(self, amounts: np.ndarray) -> np.ndarray:
        return self.everywhere(amounts) @ self._fields

    def gather(self, load: np.ndarray) -> np.ndarray:
        return summed(self._comm, self._fields @ load)[: self.size]


class ProfiledField(UnscreenedField):
    """An unscreened film's A in the leads' gauge. Its coordinates are the leads' twists.

    A `probe` is the same film in another applied field, whose A becomes the last profile.
    """

    is_varied = True

    def __init__(
        self, discrete: Discretization, time: float, leads: Leads, probe: Discretization | None
    ) -> None:
        super().__init__(discrete, time)
        self._leads, self._time, self.space = leads, time, leads.field.function_space()
        if len(leads.free) and (conditions := conditions_of(discrete)):
            conditions.open_contacts()
        self._unit, self._chi = self._along_leads(discrete)
        fields, masses = [-each for each in leads.gradients], leads.conductances
        if probe:
            probe.set_time(0.0)
            probe.follow_field()
            fields.append(self._along_leads(probe)[0])
            masses = linalg.block_diag(masses, discrete.problem.volume)
        self.profiles = Profiles(np.array(fields), masses, len(leads.free), discrete.mesh.comm)

    def _along_leads(self, discrete: Discretization) -> tuple[np.ndarray, np.ndarray]:
        """Return the applied field's A in the leads' gauge, and the χ₀ that takes it there."""
        A = self._leads.coefficients(discrete.A(discrete.new))
        chi = self._leads.fitted(A, along_leads_only=True)
        return A - self._leads.gradient(chi), chi

    def work(self) -> np.ndarray:
        """Return the derivative of the leads' work in each coordinate."""
        slopes = np.zeros(len(self.profiles.masses))
        if count := len(self._leads.free):
            slopes[:count] = self._leads.currents(self._discrete.problem.terminals.at(self._time))
        return slopes[: self.profiles.size]

    def inverse(self, load: np.ndarray) -> np.ndarray:
        """Apply an approximate inverse of the whole energy's second derivative in the twists."""
        size = self.profiles.size
        return np.linalg.solve(self.profiles.masses[:size, :size], load) / TYPICAL_DENSITY

    def in_usual_gauge(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the new level's A: for the functional, and for the leads. Here they are one."""
        A = self.values + self.strength * self._leads.gradient(self._chi)
        return A, A

    def in_leads_gauge(self, A: np.ndarray, twists: np.ndarray) -> np.ndarray:
        """Return A's coordinates, which are the twists alone."""
        return np.append(twists, 0)[: self.profiles.size]

    def store(self, amounts: np.ndarray) -> None:
        """Turn the new level's fields to the usual gauge, and give it their currents."""
        discrete, leads = self._discrete, self._leads
        twists = self.profiles.everywhere(amounts)[: len(leads.free)]
        chi = self.strength * self._chi + twists @ leads.potentials[leads.free]
        for name in discrete.charged:
            field = getattr(discrete.new, name)
            turned = vectors.read(field).view(complex) * np.exp(1j * discrete.problem.kappa * chi)
            vectors.write(field, turned.view(float))
        discrete.follow_field()
        if not discrete.scheme.solves_for_A:  # No normal current flows.
            discrete.new.potential.assign(0)
