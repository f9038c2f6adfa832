"""A discretization's unknowns as one flat array, in which all that is constrained is 0."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from firedrake import Function

from tdgl.discretization.composition import Discretization
from tdgl.solvers import vectors
from tdgl.support.parallel import largest, summed


class Coordinates:
    """The map between the fields and the flat array x on which the static solvers work.

    fields: the charged fields, then A unless it is given, then the processes' other unknowns.
    parts: each field's slice of x.
    is_idle: marks the entries that are fixed, or that follow a seam.
    masses: the lumped mass matrix, with which a sum over x is about an integral over the volume.
    """

    def __init__(
        self,
        discrete: Discretization,
        has_A: bool,
        profiles: Any = None,
        real_nodes: np.ndarray | None = None,
    ) -> None:
        """A is a sum of any `profiles`, and the charged fields are real at the `real_nodes`."""
        self.comm, self.seams = discrete.mesh.comm, {**discrete.seams}
        self.charged, self._profiles = discrete.charged, profiles
        fields = discrete.fields(discrete.new)
        self.fields: dict[str, Function] = {name: fields[name] for name in self.charged}
        self.fields |= ({"A": discrete.A(discrete.new)} if has_A else {}) | fields
        spaces = {name: field.function_space().collapse() for name, field in self.fields.items()}
        sizes = {name: field.dat.data_ro.size for name, field in self.fields.items()}
        sizes |= {"A": profiles.size} if profiles else {}
        ends = np.cumsum([*sizes.values()])
        self.parts = dict(zip(self.fields, map(slice, [0, *ends[:-1]], ends), strict=True))
        self.size, self.is_idle = int(ends[-1]), np.zeros(ends[-1], bool)
        self._offsets: dict[str, Any] = dict.fromkeys(self.fields, 0)
        fixed = {
            name: vectors.fixed_indices(spaces[name], discrete.conditions(name)) for name in fields
        }
        if real_nodes is not None:
            fixed |= {name: np.union1d(fixed[name], 2 * real_nodes + 1) for name in self.charged}
        fixed["A"] = np.zeros(0, int)
        if has_A and not profiles:
            conditions = vars(discrete.scheme)["conditions"]
            fixed["A"] = conditions.fixed_A
            if conditions.A_seams:
                self.seams["A"] = conditions.A_seams
                self._offsets["A"] = vectors.read(conditions.A_offset)
        self._maps = self.seams | ({"A": profiles} if profiles else {})
        for name, part in self.parts.items():
            idle = (
                np.union1d(fixed[name], self.seams[name].followers)
                if name in self.seams
                else fixed[name]
            )
            self.is_idle[part][idle[idle < part.stop - part.start]] = True

        self.volume = discrete.problem.volume
        self.masses = np.ones(self.size)
        for name in (name for name in spaces if not (profiles and name == "A")):
            self.masses[self.parts[name]] = vectors.norm_weights(spaces[name]) ** 2
        self.masses *= 2 * self.volume / summed(self.comm, self.masses[self.parts["psi"]].sum())
        if profiles:
            self.masses[self.parts["A"]] = profiles.masses.diagonal()[: profiles.size]
            self.is_idle[self.parts["A"]] = self._is_probe = (
                np.arange(profiles.size) >= profiles.free
            )

    @contextmanager
    def probe_released(self) -> Iterator[np.ndarray]:
        """Let a probing field's coordinate change for the time being, and yield its unit vector."""
        unit, part = np.zeros(self.size), self.parts["A"]
        unit[part], self.is_idle[part] = self._is_probe, False
        try:
            yield unit
        finally:
            self.is_idle[part] = self._is_probe

    def read(self) -> np.ndarray:
        """Return the coordinates of the fields as they stand. Those of profiles are 0."""
        x = np.zeros(self.size)
        for name, field in self.fields.items():
            if not (self._profiles and name == "A"):
                x[self.parts[name]] = vectors.read(field) - self._offsets[name]
        return np.where(self.is_idle, 0, x)

    def changes(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """Return the change of each field's coefficients, for a change x of the coordinates."""
        x, maps = np.where(self.is_idle, 0, x), self._maps
        return {n: maps[n].spread(x[p]) if n in maps else x[p] for n, p in self.parts.items()}

    def values(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """Return each field's coefficients at the coordinates x."""
        return {name: each + self._offsets[name] for name, each in self.changes(x).items()}

    def gathered(self, loads: dict[str, np.ndarray]) -> np.ndarray:
        """Return the load on the coordinates, for one on each field: the transpose of `changes`."""
        total, maps = np.zeros(self.size), self._maps
        for name, load in loads.items():
            total[self.parts[name]] = maps[name].gather(load) if name in maps else load
        total[self.is_idle] = 0
        return total

    def dot(self, first: np.ndarray, second: np.ndarray) -> float:
        return float(summed(self.comm, first @ second))

    def psi(self, x: np.ndarray) -> np.ndarray:
        """Return a complex view of the charged fields in x, one after the other."""
        return x[: self.parts[self.charged[-1]].stop].view(complex)

    def peak(self, x: np.ndarray) -> float:
        """Return the largest modulus in x of any field but A."""
        each = (abs(x[part]).max(initial=0) for n, part in self.parts.items() if n != "A")
        return largest(self.comm, max(abs(self.psi(x)).max(initial=0), *each))
