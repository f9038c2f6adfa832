"""A scheme's unknowns as one flat array, in which all that is fixed or follows a seam is 0."""

from typing import Any

import numpy as np
from firedrake import Function

from tdgl.solvers import vectors
from tdgl.support.parallel import largest, summed


class Coordinates:
    """`fields` has ψ, then A unless it is given, then the processes' unknowns."""

    def __init__(self, scheme: Any, has_A: bool) -> None:
        self.comm, self.seams, new = scheme.mesh.comm, scheme.seams, scheme.new
        self.fields: dict[str, Function] = {"psi": new.psi}
        self.fields |= ({"A": scheme.A(new)} if has_A else {}) | scheme.others(new)
        spaces = {name: field.function_space().collapse() for name, field in self.fields.items()}
        ends = np.cumsum([field.dat.data_ro.size for field in self.fields.values()])
        self.parts = dict(zip(self.fields, map(slice, [0, *ends[:-1]], ends), strict=True))
        self.size, self.is_idle = int(ends[-1]), np.zeros(ends[-1], bool)
        for name, part in self.parts.items():
            if name in self.seams:
                idle = self.seams[name].followers
            elif name == "A":
                idle = spaces[name].boundary_nodes("on_boundary")
            else:
                idle = vectors.fixed_indices(spaces[name], scheme.conditions(name))
            self.is_idle[part][idle[idle < part.stop - part.start]] = True
        self._offset = np.zeros(self.size)
        if self.seams:
            self._offset[self.parts["A"]] = vectors.read(scheme.linear_A)

        self.volume = scheme.problem.volume
        self.masses = np.concatenate([vectors.norm_weights(each) ** 2 for each in spaces.values()])
        # With these, a sum over the nodes is about an integral over the volume.
        self.masses *= 2 * self.volume / summed(self.comm, self.masses[self.parts["psi"]].sum())

    def read(self) -> np.ndarray:
        values = np.concatenate([vectors.read(field) for field in self.fields.values()])
        return np.where(self.is_idle, 0, values - self._offset)

    def changes(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """Each field's whole array, for a change of the coordinates."""
        x = np.where(self.is_idle, 0, x)
        return {
            n: self.seams[n].spread(x[p]) if self.seams else x[p] for n, p in self.parts.items()
        }

    def values(self, x: np.ndarray) -> dict[str, np.ndarray]:
        return {n: each + self._offset[self.parts[n]] for n, each in self.changes(x).items()}

    def gathered(self, loads: dict[str, np.ndarray]) -> np.ndarray:
        """The transpose of `changes`."""
        total = np.zeros(self.size)
        for name, load in loads.items():
            total[self.parts[name]] = self.seams[name].gather(load) if self.seams else load
        total[self.is_idle] = 0
        return total

    def dot(self, first: np.ndarray, second: np.ndarray) -> float:
        return float(summed(self.comm, first @ second))

    def psi(self, x: np.ndarray) -> np.ndarray:
        return x[self.parts["psi"]].view(complex)

    def peak(self, x: np.ndarray) -> float:
        """The largest |ψ|, or value of a process's unknown."""
        each = (abs(x[part]).max(initial=0) for n, part in self.parts.items() if n != "A")
        return largest(self.comm, max(abs(self.psi(x)).max(initial=0), *each))
