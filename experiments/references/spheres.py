"""London's sphere around the origin, under a dipole on the z axis that points along z."""

from typing import NamedTuple

import numpy as np
from scipy import special

ORDERS = np.arange(1, 80)


class Sphere(NamedTuple):
    """A sphere of that `radius` with a unit dipole at that `height`, as a sum of multipoles."""

    radius: float
    height: float

    @property
    def multipoles(self) -> np.ndarray:
        """The factors of Pₗ / rˡ⁺¹ in the sphere's own scalar potential, for l from 1 on."""
        n, R = ORDERS, self.radius
        applied = -(n + 1) / (4 * np.pi * self.height ** (n + 2.0))
        screening = special.ive(n + 1.5, R) / special.ive(n - 0.5, R)
        return applied * n / (n + 1) * screening * R ** (2.0 * n + 1)

    @property
    def moment(self) -> float:
        return 4 * np.pi * self.multipoles[0]

    def field(self, z: float) -> float:
        """Return the sphere's own B_z on the axis, above it."""
        return self.multipoles @ ((ORDERS + 1) / z ** (ORDERS + 2.0))

    @property
    def force(self) -> float:
        """The force 2 m ∂B/∂z on the dipole. The energy density of a field is B²."""
        return -2 * self.multipoles @ ((ORDERS + 1) * (ORDERS + 2) / self.height ** (ORDERS + 3.0))
