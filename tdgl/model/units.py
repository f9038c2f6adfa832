"""Between SI units and the dimensionless ones of the equations."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import constants

from tdgl.support import checks

FLUX_QUANTUM = constants.h / (2 * constants.e)


@dataclass(frozen=True)
class Material:
    """A superconductor, by its penetration depth λ and coherence length ξ in metres.

    The unit of length is λ, and that of the field is Φ₀ / 2πλξ, which is √2 B_c and B_c2 / κ.
    Each conversion takes a number, a list, an array or a column of a table.
    """

    penetration_depth: float
    coherence_length: float

    def __post_init__(self) -> None:
        checks.positive("penetration_depth", self.penetration_depth)
        checks.positive("coherence_length", self.coherence_length)

    @property
    def kappa(self) -> float:
        return self.penetration_depth / self.coherence_length

    @property
    def _field_unit(self) -> float:
        return FLUX_QUANTUM / (2 * math.pi * self.penetration_depth * self.coherence_length)

    def from_metres(self, metres: Any) -> Any:
        return _array(metres) / self.penetration_depth

    def to_metres(self, length: Any) -> Any:
        return _array(length) * self.penetration_depth

    def from_tesla(self, tesla: Any) -> Any:
        return _array(tesla) / self._field_unit

    def to_tesla(self, field: Any) -> Any:
        return _array(field) * self._field_unit

    def to_amperes_per_square_metre(self, current: Any) -> Any:
        return _array(current) * self._field_unit / (constants.mu_0 * self.penetration_depth)

    def to_seconds(self, time: Any, conductivity: float) -> Any:
        """`conductivity` is the normal state's, in siemens per metre."""
        conductivity = checks.positive("conductivity", conductivity)
        return _array(time) * constants.mu_0 * conductivity * self.penetration_depth**2


def _array(values: Any) -> Any:
    return np.asarray(values, float) if isinstance(values, list | tuple | range) else values
